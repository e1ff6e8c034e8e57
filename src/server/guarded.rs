//! The route of the guarded API.

use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::gateway::Door;
use crate::transport::socket::{self, Sockets};

pub struct Guarded {
    path: &'static str,
    pub door: Door,
    sockets: Arc<Sockets<Door>>,
}

impl Guarded {
    pub fn new(path: &'static str, door: Door) -> Self {
        let sockets = Arc::new(Sockets::new(Arc::new(door.clone())));
        Self {
            path,
            door,
            sockets,
        }
    }

    pub async fn answer(&self, parts: Parts, body: &[u8]) -> Response {
        if parts.uri.path() != self.path {
            StatusCode::NOT_FOUND.into_response()
        } else if parts.method == Method::GET && socket::is_asked_for(&parts.headers) {
            self.sockets.clone().upgrade(parts).await
        } else {
            self.door.answer(&parts, body).await
        }
    }
}
