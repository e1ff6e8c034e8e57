//! Runs one operation of a socket.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use async_graphql::{Request, Response, ServerError};
use axum::body::Bytes;
use axum::http::request::Parts;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, Stream, StreamExt};
use serde::Serialize;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tracing::Instrument;

use crate::authn::{Shares, request_id};
use crate::directory::{Party, Turn};
use crate::model::{Error, Result, limits};
use crate::transport::{Begun, Service, SocketHost, finish, server_error};
use crate::work;

pub enum Step {
    /// A whole `next` message.
    Next(Bytes),
    Complete,
}

enum End {
    Complete,
    /// The server is stopping. A subscription that is not completed is renewed by its client.
    Interrupted,
}

/// What the operations of one socket share.
pub struct Context<S> {
    pub service: Arc<S>,
    /// The request that opened the socket, with the headers that signed it in.
    pub parts: Arc<Parts>,
    pub host: SocketHost,
    pub party: Party,
    pub shares: Option<Arc<Shares>>,
}

/// One or the other, held while an operation runs.
type Slot = (Option<OwnedSemaphorePermit>, Option<Turn>);

type Messages = BoxStream<'static, Result<Bytes, ServerError>>;

impl<S: Service> Context<S> {
    /// Each operation is a task of its own. Were it driven by the socket, a client that stopped
    /// reading could freeze it while it held a database connection. Dropping the stream ends it.
    pub fn start(
        self: &Arc<Self>,
        id: String,
        request: Request,
    ) -> impl Stream<Item = Step> + use<S> {
        let (context, (out, mut steps)) = (self.clone(), mpsc::channel(1));
        let (slot, request) = (self.slot(&request), Box::new(request));
        let operation = async move {
            let outcome = tokio::select! {
                () = out.closed() => return,
                outcome = AssertUnwindSafe(context.run(&id, request, slot, &out)).catch_unwind() => outcome,
            };
            let panicked = |_| Err(server_error(Error::internal("an operation panicked")));
            match outcome.unwrap_or_else(panicked) {
                Ok(End::Interrupted) => return,
                Ok(End::Complete) => {}
                Err(error) => drop(out.send(context.reply_with(&id, error)).await),
            }
            drop(out.send(Step::Complete).await);
        };
        tokio::spawn(operation.in_current_span());
        futures_util::stream::poll_fn(move |task| steps.poll_recv(task))
    }

    pub fn failure(&self, id: &str, error: Error) -> Step {
        self.reply_with(id, server_error(error))
    }

    fn reply_with(&self, id: &str, error: ServerError) -> Step {
        let mut errors = vec![error];
        finish(&mut errors, request_id(&self.parts));
        next(id, &Response::from_errors(errors)).map_or(Step::Complete, |it| Step::Next(it.into()))
    }

    fn slot(&self, request: &Request) -> Result<Slot> {
        match (self.host.requests.clone().try_acquire_owned(), &self.shares) {
            (Ok(permit), _) => Ok((Some(permit), None)),
            (Err(_), Some(shares)) => {
                let turn =
                    shares.request(&self.parts.headers, || self.service.only_revokes(request))?;
                Ok((None, Some(turn)))
            }
            (Err(_), None) => Err(Error::crowded(
                "The server is over the limit of --max-requests.",
            )),
        }
    }

    /// Answers a query or a mutation. For a subscription, returns its messages and its place.
    async fn begin(
        &self,
        id: &str,
        request: Box<Request>,
        slot: Result<Slot>,
        out: &mpsc::Sender<Step>,
    ) -> Result<Option<(Messages, Option<Turn>)>, ServerError> {
        let slot = slot.map_err(server_error)?;
        let beginning = self.service.begin(&self.parts, id, &request);
        let begun = tokio::time::timeout(self.host.bounds.request_time, beginning).await;
        let (messages, weight) = match begun.map_err(|_| server_error(Error::Timeout))?? {
            Begun::Following { messages, weight } => (messages, weight),
            Begun::Answered(message) => {
                drop((slot, request));
                drop(out.send(Step::Next(message)).await);
                return Ok(None);
            }
        };
        // A subscription mostly waits, so it gives up its slot for a place among its kind.
        let variables = serde_json::to_vec(&request.variables).unwrap_or_default();
        let weight =
            weight + (request.query.len() + variables.len()) / limits::BYTES_IN_SUBSCRIPTION;
        let turn = (self.shares.as_ref()).map(|shares| shares.subscription(self.party, weight));
        Ok(Some((messages, turn.transpose().map_err(server_error)?)))
    }

    async fn run(
        &self,
        id: &str,
        request: Box<Request>,
        slot: Result<Slot>,
        out: &mpsc::Sender<Step>,
    ) -> Result<End, ServerError> {
        // Boxed, so that a subscription does not carry this large future while it waits.
        let Some((mut responses, _turn)) = Box::pin(self.begin(id, request, slot, out)).await?
        else {
            return Ok(End::Complete);
        };
        let following = async {
            while let Ok(room) = out.reserve().await
                && let Some(message) = responses.next().await
            {
                room.send(Step::Next(message?));
            }
            Ok(End::Complete)
        };
        let mut stopping = self.host.stopping.clone();
        tokio::select! {
            end = following => end,
            _ = stopping.changed() => Ok(End::Interrupted),
        }
    }
}

/// The message that carries a reply or an event.
pub fn next(id: &str, payload: &impl Serialize) -> Result<Vec<u8>> {
    #[derive(Serialize)]
    #[serde(tag = "type", rename = "next")]
    struct Next<'a, P> {
        id: &'a str,
        payload: P,
    }
    work::to_json(&Next { id, payload })
}
