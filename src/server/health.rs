//! Probes, which need no credential.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Router, routing};

use crate::directory::Directory;

pub fn router(directory: Arc<Directory>) -> Router {
    Router::new()
        .route("/healthz", routing::get(async || "ok\n"))
        .route("/readyz", routing::get(ready))
        .with_state(directory)
}

async fn ready(State(directory): State<Arc<Directory>>) -> (StatusCode, &'static str) {
    match directory.ping().await.inspect_err(|error| error.log()) {
        Ok(()) => (StatusCode::OK, "ready\n"),
        Err(_) => (
            StatusCode::SERVICE_UNAVAILABLE,
            "the database does not answer\n",
        ),
    }
}
