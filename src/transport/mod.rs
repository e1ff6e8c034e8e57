//! GraphQL over HTTP and WebSocket, and a document's limits, whatever the schema behind them.

pub mod document;
mod fault;
pub mod http;
mod media;
pub mod nesting;
mod parameters;
mod service;
pub mod socket;

pub use fault::{coded, finish, server_error};
pub use parameters::{Parameters, Variables};
pub use service::{Begun, Service, SocketHost};
