//! Follows one subscription at the upstream, and checks its subscriber again before each event.

use std::sync::Arc;

use async_graphql::ServerError;
use axum::body::Bytes;
use axum::http::request::Parts;
use futures_util::StreamExt;
use serde::Serialize;
use tokio::time::timeout_at;

use super::feed::{Feed, News};
use super::passage::Passage;
use super::plan::{DENIAL_CODE, Reply};
use super::visitor::Visitor;
use super::{Door, Mode, mishap};
use crate::directory::Vigil;
use crate::model::Error;
use crate::transport::socket::next;
use crate::transport::{Begun, coded, server_error};
use crate::work;

/// Each holds a connection to the upstream, and its plan.
const LEAST_WEIGHT: usize = 2;
const BYTES_IN_WEIGHT: usize = 16 << 10;

struct Subscription {
    door: Door,
    parts: Arc<Parts>,
    id: String,
    /// As of the latest check.
    visitor: Visitor,
    passage: Passage,
    vigil: Vigil,
    stage: Stage,
}

enum Stage {
    /// The upstream is asked only once the subscription has its place.
    Unopened(Bytes),
    Open(Box<Feed>),
    Over,
}

pub fn follow(
    (door, parts, id): (Door, Arc<Parts>, String),
    visitor: Visitor,
    request: Bytes,
    passage: Passage,
) -> Begun {
    let weight = LEAST_WEIGHT + passage.bytes() / BYTES_IN_WEIGHT;
    let subscription = Box::new(Subscription {
        vigil: door.directory.vigil(),
        stage: Stage::Unopened(request),
        door,
        parts,
        id,
        visitor,
        passage,
    });
    let messages = futures_util::stream::try_unfold(subscription, |mut subscription| async {
        Ok(subscription
            .next()
            .await?
            .map(|message| (message, subscription)))
    });
    let messages = messages.boxed();
    Begun::Following { messages, weight }
}

impl Subscription {
    async fn next(&mut self) -> Result<Option<Bytes>, ServerError> {
        loop {
            let feed = match &mut self.stage {
                Stage::Over => return Ok(None),
                Stage::Open(feed) => feed,
                Stage::Unopened(request) => {
                    let upstream = &self.door.gateway.upstream;
                    let headers = upstream.headers.for_request(&self.parts, &self.visitor);
                    let opening = Box::pin(Feed::open(upstream, headers, request));
                    let opened = timeout_at(self.door.deadline(), opening).await;
                    self.stage = Stage::Open(opened.map_err(|_| mishap::slow())??.into());
                    continue;
                }
            };
            let signed_in = self
                .visitor
                .call
                .as_ref()
                .zip(self.visitor.entrant.as_ref());
            let news = tokio::select! {
                news = feed.listen() => Some(news?),
                () = self.vigil.wait(signed_in) => None,
            };
            let payload = match news {
                None => None,
                Some(News::Event(payload)) => Some(payload),
                Some(News::Errors(payload)) => {
                    self.stage = Stage::Over;
                    Some(payload)
                }
                Some(News::Complete) => return Ok(None),
                Some(News::Accepted) => continue,
                Some(News::Ping) => {
                    feed.pong().await?;
                    continue;
                }
            };
            // Boxed, so that a subscription that only waits does not carry this large future.
            if let Some(message) = Box::pin(self.pass_on(payload)).await? {
                return Ok(Some(message));
            }
        }
    }

    /// An event whose object is withheld is not sent, as even a null would tell that it happened.
    async fn pass_on(&mut self, payload: Option<Bytes>) -> Result<Option<Bytes>, ServerError> {
        let was_member = self.visitor.standing().is_member;
        self.visitor = self
            .door
            .identify(&self.parts)
            .await
            .map_err(server_error)?;
        let Self {
            door,
            visitor,
            passage,
            id,
            ..
        } = self;
        if !Arc::ptr_eq(&door.gateway.edition().book, &passage.operation.book) {
            let changed = Error::crowded(
                "The schema or its rules have changed, so the subscription has ended.",
            );
            return Err(server_error(changed));
        }
        let checking = async {
            let is_member = visitor.standing().is_member;
            let passes = door
                .still_passes(visitor, passage)
                .await
                .map_err(server_error)?;
            if (!passes || was_member && !is_member) && door.gateway.mode != Mode::Report {
                return Err(coded(
                    DENIAL_CODE,
                    "A permission that the subscription needs has ended.",
                ));
            }
            let Some(payload) = &payload else {
                return Ok(None);
            };
            work::exert(payload.len() / 8).await;
            let reshaped = door
                .conclude((visitor, passage), &Reply::parse(payload)?)
                .await?;
            let body = reshaped.body.as_deref().unwrap_or(payload);
            (!reshaped.lacks_root)
                .then(|| message(id, body))
                .transpose()
        };
        let (message, lease) = visitor
            .account
            .run_once(checking)
            .await
            .map_err(server_error)?;
        Ok(message?.map(|it| lease.cover(it.into())))
    }
}

/// The `next` message for a reply that is JSON already.
pub fn message(id: &str, reply: &[u8]) -> Result<Vec<u8>, ServerError> {
    struct Verbatim<'a>(&'a [u8]);

    impl Serialize for Verbatim<'_> {
        fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
            out.serialize_bytes(self.0)
        }
    }
    next(id, &Verbatim(reply)).map_err(server_error)
}
