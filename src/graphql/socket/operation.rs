//! Runs one operation of a socket.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use async_graphql::parser::types::OperationType;
use async_graphql::{Request, Response, ServerError};
use axum::http::request::Parts;
use futures_util::{FutureExt, Stream, StreamExt};
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tracing::Instrument;

use super::SocketHost;
use crate::graphql::fault::{finish, server_error};
use crate::graphql::http::Door;
use crate::model::{Call, Error};

pub enum Step {
    Next(Box<Response>),
    Complete,
}

enum End {
    Complete,
    /// The server is stopping. A subscription that is not completed is renewed by its client.
    Interrupted,
}

/// What the operations of one socket share.
#[derive(Clone)]
pub struct Context {
    pub door: Door,
    pub call: Call,
    /// The request that opened the socket, with the headers that signed it in.
    pub parts: Arc<Parts>,
    pub host: SocketHost,
}

impl Context {
    /// Each operation is a task of its own. Were it driven by the socket, a client that stopped
    /// reading could freeze it while it held a database connection. Dropping the stream ends it.
    pub fn start(&self, request: Request) -> impl Stream<Item = Step> + use<> {
        let (context, (out, mut steps)) = (self.clone(), mpsc::channel(1));
        let slot = self.host.requests.clone().try_acquire_owned().ok();
        let operation = async move {
            let outcome = tokio::select! {
                () = out.closed() => return,
                outcome = AssertUnwindSafe(context.run(request, slot, &out)).catch_unwind() => outcome,
            };
            let panicked = |_| Err(server_error(Error::internal("an operation panicked")));
            match outcome.unwrap_or_else(panicked) {
                Ok(End::Interrupted) => return,
                Ok(End::Complete) => {}
                Err(error) => drop(out.send(context.reply_with(error)).await),
            }
            drop(out.send(Step::Complete).await);
        };
        tokio::spawn(operation.in_current_span());
        futures_util::stream::poll_fn(move |task| steps.poll_recv(task))
    }

    pub fn failure(&self, error: Error) -> Step {
        self.reply_with(server_error(error))
    }

    fn reply_with(&self, error: ServerError) -> Step {
        let mut errors = vec![error];
        finish(&mut errors, self.call.request_id.as_ref());
        Step::Next(Box::new(Response::from_errors(errors)))
    }

    /// The key that signed a token may have been withdrawn since the socket opened.
    async fn verify_again(&self) -> Result<(), ServerError> {
        let call = self.door.authenticator.call(&self.parts).await;
        call.map(drop).map_err(server_error)
    }

    async fn run(
        &self,
        request: Request,
        slot: Option<OwnedSemaphorePermit>,
        out: &mpsc::Sender<Step>,
    ) -> Result<End, ServerError> {
        let busy = || server_error(Error::unavailable("over the limit of --max-requests"));
        let slot = slot.ok_or_else(busy)?;
        self.verify_again().await?;
        self.door.admit(&self.call).await.map_err(server_error)?;
        let (api, call) = (&self.door.api, self.call.clone());
        let prepared = api.prepare(request.query, request.operation_name, request.variables)?;
        if prepared.operation_type() != OperationType::Subscription {
            let response =
                tokio::time::timeout(self.host.bounds.request_time, api.execute(prepared, call));
            let response = response.await.map_err(|_| server_error(Error::Timeout))?;
            drop(slot);
            drop(out.send(Step::Next(Box::new(response))).await);
            return Ok(End::Complete);
        }
        // A subscription mostly waits, and has bounds of its own.
        drop(slot);
        let following = async {
            let mut responses = std::pin::pin!(api.subscribe(prepared, call));
            // An event is authorized only once there is room to send it.
            while let Ok(room) = out.reserve().await
                && let Some(response) = responses.next().await
            {
                self.verify_again().await?;
                room.send(Step::Next(Box::new(response)));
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
