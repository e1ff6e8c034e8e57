//! Runs one operation of a socket.

use std::ops::ControlFlow::{Break, Continue};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use async_graphql::parser::types::OperationType;
use async_graphql::{Request, Response, ServerError};
use axum::body::Bytes;
use axum::http::request::Parts;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, Stream, StreamExt};
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tracing::Instrument;

use super::SocketHost;
use super::peer::Outgoing;
use crate::authn::Shares;
use crate::directory::{Party, Turn};
use crate::graphql::document::revocation::only_revokes;
use crate::graphql::fault::{finish, server_error};
use crate::graphql::http::Door;
use crate::model::{Call, Error, Result, limits};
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
pub struct Context {
    pub door: Door,
    pub call: Call,
    /// The request that opened the socket, with the headers that signed it in.
    pub parts: Parts,
    pub host: SocketHost,
    pub party: Party,
    pub shares: Option<Arc<Shares>>,
}

/// One or the other, held while an operation runs.
type Slot = (Option<OwnedSemaphorePermit>, Option<Turn>);

impl Context {
    /// Each operation is a task of its own. Were it driven by the socket, a client that stopped
    /// reading could freeze it while it held a database connection. Dropping the stream ends it.
    pub fn start(
        self: &Arc<Self>,
        id: String,
        request: Request,
    ) -> impl Stream<Item = Step> + use<> {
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
        finish(&mut errors, self.call.request_id.as_ref());
        next(id, &Response::from_errors(errors)).map_or(Step::Complete, |it| Step::Next(it.into()))
    }

    fn slot(&self, request: &Request) -> Result<Slot> {
        match (self.host.requests.clone().try_acquire_owned(), &self.shares) {
            (Ok(permit), _) => Ok((Some(permit), None)),
            (Err(_), Some(shares)) => {
                let turn = shares.request(&self.parts.headers, || only_revokes(request))?;
                Ok((None, Some(turn)))
            }
            (Err(_), None) => Err(Error::crowded(
                "The server is over the limit of --max-requests.",
            )),
        }
    }

    /// The key that signed a token may have been withdrawn since the socket opened.
    async fn verify_again(&self) -> Result<(), ServerError> {
        let call = Box::pin(self.door.authenticator.call(&self.parts)).await;
        call.map(drop).map_err(server_error)
    }

    /// Answers a query or a mutation. For a subscription, returns its messages and its place.
    async fn begin(
        &self,
        id: &str,
        request: Box<Request>,
        slot: Result<Slot>,
        out: &mpsc::Sender<Step>,
    ) -> Result<Option<(BoxStream<'static, Result<Bytes>>, Option<Turn>)>, ServerError> {
        let slot = slot.map_err(server_error)?;
        self.verify_again().await?;
        let account = self.door.admit(&self.call).await.map_err(server_error)?;
        let (api, call) = (&self.door.api, self.call.clone());
        let attempt = || async {
            let Request {
                query,
                operation_name,
                variables,
                ..
            } = &*request;
            let prepared = api.prepare(query.clone(), operation_name.clone(), variables.clone());
            Ok::<_, ServerError>(match prepared.await? {
                it if it.operation_type() == OperationType::Subscription => Continue(it),
                it => Break(next(id, &api.execute(it, call.clone()).await)),
            })
        };
        let running = tokio::time::timeout(self.host.bounds.request_time, account.run(attempt));
        let ran = running.await.unwrap_or(Err(Error::Timeout));
        let (outcome, lease) = ran.map_err(server_error)?;
        let prepared = match outcome? {
            Continue(subscription) => subscription,
            Break(message) => {
                drop((slot, request));
                let message = lease.cover(message.map_err(server_error)?.into());
                drop(out.send(Step::Next(message)).await);
                return Ok(None);
            }
        };
        // A subscription mostly waits, so it gives up its slot for a place among its kind.
        let variables = serde_json::to_vec(&request.variables).unwrap_or_default();
        let weight = 1
            + (request.query.len() + variables.len()) / limits::BYTES_IN_SUBSCRIPTION
            + prepared.selections() / limits::SELECTIONS_IN_SUBSCRIPTION;
        let turn = (self.shares.as_ref()).map(|shares| shares.subscription(self.party, weight));
        let (turn, id) = (turn.transpose().map_err(server_error)?, id.to_owned());
        let messages = api.subscribe(prepared, (call, account), move |it| next(&id, it));
        Ok(Some((messages.boxed(), turn)))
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
            // An event is authorized only once there is room to send it.
            while let Ok(room) = out.reserve().await
                && let Some(message) = responses.next().await
            {
                self.verify_again().await?;
                room.send(Step::Next(message.map_err(server_error)?));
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

fn next(id: &str, payload: &Response) -> Result<Vec<u8>> {
    work::to_json(&Outgoing::Next { id, payload })
}
