//! The GraphQL schema, and the doors that serve it: HTTP, WebSocket, and in process.

mod api;
mod atomic;
mod connection;
mod document;
mod door;
mod fault;
mod http;
mod idempotency;
mod loader;
mod meter;
mod mutation;
mod paging;
mod query;
mod registry;
mod scalars;
mod session;
mod settle;
mod subscription;
mod types;

pub use api::Api;
pub(crate) use document::revocation::body_only_revokes;
pub use http::router;
pub(crate) use idempotency::{IDEMPOTENCY_REPLAYED, idempotency_key};

pub use crate::transport::SocketHost;
pub use crate::transport::http::refusal;
