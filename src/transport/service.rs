//! What a socket needs of the API that it serves, and of the server around it.

use std::sync::Arc;

use async_graphql::{Request, ServerError};
use axum::body::Bytes;
use axum::http::request::Parts;
use futures_util::stream::BoxStream;
use tokio::sync::{Semaphore, watch};

use crate::directory::Party;
use crate::model::Result;
use crate::model::limits::Bounds;

/// `parts` are those of the request that opened the socket, with the headers that signed it in.
pub trait Service: Send + Sync + 'static {
    fn sign_in(&self, parts: &Parts) -> impl Future<Output = Result<Party>> + Send;

    /// Whether the operation may use the room that a crowded server keeps for revocations.
    fn only_revokes(&self, _request: &Request) -> bool {
        false
    }

    fn begin(
        &self,
        parts: &Arc<Parts>,
        id: &str,
        request: &Request,
    ) -> impl Future<Output = Result<Begun, ServerError>> + Send;
}

/// Each reply is a whole `next` message.
pub enum Begun {
    Answered(Bytes),
    Following {
        /// Polled only once there is room to send, so that an event is authorized no sooner.
        messages: BoxStream<'static, Result<Bytes, ServerError>>,
        /// As how many subscriptions it counts, beyond the length of its text.
        weight: usize,
    },
}

/// What the server adds to a request for a socket.
#[derive(Clone)]
pub struct SocketHost {
    pub bounds: Bounds,
    /// Queries and mutations take the same slots as they do over HTTP, and then their tenant's share.
    pub requests: Arc<Semaphore>,
    /// Turns true when the server is stopping.
    pub stopping: watch::Receiver<bool>,
}
