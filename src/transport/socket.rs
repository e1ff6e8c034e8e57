//! GraphQL over WebSocket (`graphql-transport-ws`).
//!
//! async-graphql's own loop closes with codes that the protocol does not have, lets an id be
//! reused while it runs, and cannot be asked to stop, so the protocol is spoken here.

mod operation;
mod peer;

use std::collections::HashMap;
use std::sync::Arc;

use async_graphql::Request;
use axum::extract::ws::close_code;
use axum::extract::{FromRequestParts, WebSocketUpgrade};
use axum::http::header::{AUTHORIZATION, UPGRADE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use futures_util::StreamExt;
use futures_util::stream::{AbortHandle, BoxStream, SelectAll, abortable};
use serde_json::Value;
use tokio::sync::Semaphore;
use tracing::Instrument;

pub use self::operation::next;
use self::operation::{Context, Step};
use self::peer::{Close, Incoming, Outgoing, Peer};
use super::http::refusal;
use super::{Service, SocketHost};
use crate::authn::{Shares, TENANT_HEADER, request_id};
use crate::directory::Party;
use crate::model::{Error, RequestId, Result, limits};

pub const PROTOCOL: &str = "graphql-transport-ws";

/// The sockets of one API.
pub struct Sockets<S> {
    service: Arc<S>,
    open: Arc<Semaphore>,
    /// Reading a message takes memory, so strangers take turns. The rest wait unread.
    signing_in: Semaphore,
}

pub fn is_asked_for(headers: &HeaderMap) -> bool {
    headers
        .get(UPGRADE)
        .is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

impl<S: Service> Sockets<S> {
    pub fn new(service: Arc<S>) -> Self {
        Self {
            service,
            open: Arc::new(Semaphore::new(limits::SOCKETS)),
            signing_in: Semaphore::new(limits::SOCKETS_SIGNING_IN),
        }
    }

    pub async fn upgrade(self: Arc<Self>, mut parts: Parts) -> axum::response::Response {
        let from_server = parts.extensions.remove::<SocketHost>();
        let upgrade = WebSocketUpgrade::from_request_parts(&mut parts, &()).await;
        let upgrade = upgrade.map(|upgrade| upgrade.protocols([PROTOCOL]));
        let refuse = |error| refusal(error, &parts.headers, request_id(&parts));
        let Some(upgrade) = upgrade.ok().filter(|u| u.selected_protocol().is_some()) else {
            return refuse(Error::bad_request(format!(
                "Ask for the WebSocket protocol {PROTOCOL}."
            )));
        };
        let Some(host) = from_server else {
            return refuse(Error::internal("a socket was asked for outside a server"));
        };
        let Ok(slot) = self.open.clone().try_acquire_owned() else {
            return refuse(Error::crowded(
                "The server is over the limit of open sockets.",
            ));
        };
        let span = tracing::error_span!(
            "socket",
            request_id = request_id(&parts).map(RequestId::as_str)
        );
        upgrade
            .max_message_size(limits::BODY_BYTES)
            .max_frame_size(limits::BODY_BYTES)
            .read_buffer_size(4 * 1024)
            .on_upgrade(move |socket| {
                let serving = async move {
                    let mut peer = Peer::new(socket, host.bounds.idle_time);
                    let Err(close) = self.converse(&mut peer, parts, host).await;
                    peer.close(close).await;
                    drop(slot);
                };
                serving.instrument(span)
            })
    }

    async fn converse(
        &self,
        peer: &mut Peer,
        parts: Parts,
        host: SocketHost,
    ) -> Result<std::convert::Infallible, Close> {
        let mut stopping = host.stopping.clone();
        let sign_in_time = limits::SOCKET_SIGN_IN_TIME.min(host.bounds.idle_time);
        let (party, parts) = tokio::select! {
            signed_in = tokio::time::timeout(sign_in_time, self.await_sign_in(peer, parts)) => {
                signed_in.map_err(|_| Close::new(4408, "Connection initialisation timeout"))??
            }
            _ = stopping.changed() => return Err(Close::stopping()),
        };
        let shares: Option<Arc<Shares>> = parts.extensions.get().cloned().flatten();
        let turn = shares.as_ref().map(|shares| shares.socket(party));
        let _turn = turn.transpose().map_err(Close::refusing)?;
        peer.send(&Outgoing::ConnectionAck).await?;
        let mut operations = Operations {
            context: Arc::new(Context {
                service: self.service.clone(),
                party,
                parts: Arc::new(parts),
                host,
                shares,
            }),
            running: HashMap::new(),
            steps: SelectAll::new(),
        };
        loop {
            tokio::select! {
                heard = peer.listen() => match peer.attend(heard).await? {
                    Some(Incoming::Subscribe { id, payload }) => operations.start(peer, id, *payload).await?,
                    Some(Incoming::Complete { id }) => operations.cancel(&id),
                    Some(Incoming::ConnectionInit { .. }) => {
                        return Err(Close::new(4429, "Too many initialisation requests"));
                    }
                    _ => {}
                },
                Some((id, step)) = operations.steps.next() => operations.report(peer, &id, step).await?,
                _ = stopping.changed() => break,
            }
        }
        // Subscriptions have ended by themselves. Queries and mutations get to finish.
        while let Some((id, step)) = operations.steps.next().await {
            operations.report(peer, &id, step).await?;
        }
        Err(Close::stopping())
    }

    async fn await_sign_in(&self, peer: &mut Peer, parts: Parts) -> Result<(Party, Parts), Close> {
        let _turn = self.signing_in.acquire().await;
        loop {
            let heard = peer.listen().await;
            // Parsed, a message is many times its size, and it is kept while the database answers.
            if heard.bytes() > limits::HEADER_BYTES {
                let reason = "Before signing in, a message is over the limit of 128 KiB.";
                return Err(Close::new(close_code::SIZE, reason));
            }
            match peer.attend(heard).await? {
                Some(Incoming::ConnectionInit { payload }) => {
                    return self.sign_in(parts, &payload).await.map_err(Close::refusing);
                }
                Some(Incoming::Subscribe { .. }) => return Err(Close::new(4401, "Unauthorized")),
                _ => {}
            }
        }
    }

    /// Browsers cannot set headers on a socket, so `connection_init` may carry them instead.
    async fn sign_in(&self, mut parts: Parts, payload: &Value) -> Result<(Party, Parts)> {
        let objects = [payload, &payload["headers"]].map(Value::as_object);
        let members = objects.into_iter().flatten().flatten();
        for (name, value) in members.filter(|(_, value)| !value.is_null()) {
            let mut known = [AUTHORIZATION, TENANT_HEADER].into_iter();
            if let Some(header) = known.find(|header| name.eq_ignore_ascii_case(header.as_str())) {
                let value = value
                    .as_str()
                    .and_then(|text| HeaderValue::from_bytes(text.as_bytes()).ok());
                parts
                    .headers
                    .insert(header, value.ok_or(Error::Unauthenticated)?);
            }
        }
        Ok((self.service.sign_in(&parts).await?, parts))
    }
}

struct Operations<S> {
    context: Arc<Context<S>>,
    running: HashMap<String, AbortHandle>,
    steps: SelectAll<BoxStream<'static, (String, Step)>>,
}

impl<S: Service> Operations<S> {
    async fn start(&mut self, peer: &mut Peer, id: String, request: Request) -> Result<(), Close> {
        if id.len() > limits::OPERATION_ID_BYTES {
            let limit = limits::OPERATION_ID_BYTES;
            return Err(Close::new(
                4400,
                format!("The id is over the limit of {limit} bytes."),
            ));
        }
        if self.running.contains_key(&id) {
            return Err(Close::new(
                4409,
                format!("Subscriber for {id} already exists"),
            ));
        }
        if self.running.len() >= limits::OPERATIONS_ON_SOCKET {
            let limit = limits::OPERATIONS_ON_SOCKET;
            let too_many = format!("The socket is over the limit of {limit} running operations.");
            let failure = self.context.failure(&id, Error::TooComplex(too_many));
            self.report(peer, &id, failure).await?;
            return self.report(peer, &id, Step::Complete).await;
        }
        let (steps, handle) = abortable(self.context.start(id.clone(), request));
        self.running.insert(id.clone(), handle);
        self.steps
            .push(steps.map(move |step| (id.clone(), step)).boxed());
        Ok(())
    }

    fn cancel(&mut self, id: &str) {
        if let Some(handle) = self.running.remove(id) {
            handle.abort();
        }
    }

    async fn report(&mut self, peer: &mut Peer, id: &str, step: Step) -> Result<(), Close> {
        match step {
            Step::Next(message) => peer.send_text(message).await,
            Step::Complete => {
                self.running.remove(id);
                peer.send(&Outgoing::Complete { id }).await
            }
        }
    }
}
