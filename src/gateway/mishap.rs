//! What goes wrong with the upstream.

use std::sync::Arc;

use async_graphql::ServerError;
use axum::http::StatusCode;

use super::plan::{Failure, Garbled};
use crate::transport::{coded, server_error};

/// The source of an error that is the upstream's fault.
pub struct Mishap(pub StatusCode);

fn mishap(status: StatusCode, code: &str, message: String) -> ServerError {
    ServerError {
        source: Some(Arc::new(Mishap(status))),
        ..coded(code, message)
    }
}

pub fn slow() -> ServerError {
    let message = "The upstream did not answer in time.".to_owned();
    mishap(StatusCode::GATEWAY_TIMEOUT, "GATEWAY_TIMEOUT", message)
}

/// `what` ends a sentence about the upstream.
pub fn bad(what: &str) -> ServerError {
    tracing::warn!("The upstream {what}.");
    mishap(
        StatusCode::BAD_GATEWAY,
        "BAD_GATEWAY",
        format!("The upstream {what}."),
    )
}

/// The cause names addresses, so only the log gets it.
pub fn broken(error: impl std::error::Error) -> ServerError {
    let causes = std::iter::successors(error.source(), |it| it.source());
    let cause = causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"));
    tracing::warn!(cause, "The connection to the upstream failed.");
    let message = "The upstream cannot be reached, or broke off.".to_owned();
    mishap(StatusCode::BAD_GATEWAY, "BAD_GATEWAY", message)
}

impl From<Garbled> for ServerError {
    fn from(Garbled(what): Garbled) -> Self {
        bad(&format!("sent a reply that {what}"))
    }
}

impl From<Failure> for ServerError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Garbled(garbled) => garbled.into(),
            Failure::Ours(error) => server_error(error),
        }
    }
}
