//! The legacy REST dialects. Each route runs a stored GraphQL operation and reshapes the result.

use std::sync::Arc;

use axum::Router;
use axum::http::Uri;
use axum::response::Response;
use url::Url;

use crate::authn::Authenticator;
use crate::graphql::Api;
use crate::model::{Error, RequestId};

pub fn router(_api: Arc<Api>, _authenticator: Arc<Authenticator>, _public_url: &Url) -> Router {
    Router::new()
}

/// The refusal in the words of the dialect that owns this path, if one does.
pub fn refusal(_error: &Error, _uri: &Uri, _id: &RequestId, _public_url: &Url) -> Option<Response> {
    None
}
