//! Decisions for other services: AuthZEN and forward-auth.

mod authzen;
mod forward_auth;
mod reply;
mod request;
mod search;

use std::sync::Arc;

use axum::http::Uri;
use axum::response::Response;
use axum::{Json, Router, routing};
use url::Url;

use crate::authn::Authenticator;
use crate::directory::Directory;
use crate::model::{Error, RequestId};

const EVALUATION: &str = "/access/v1/evaluation";
const EVALUATIONS: &str = "/access/v1/evaluations";
const SUBJECT_SEARCH: &str = "/access/v1/search/subject";
const ACTION_SEARCH: &str = "/access/v1/search/action";

struct Door {
    directory: Arc<Directory>,
    authenticator: Arc<Authenticator>,
}

pub fn router(
    directory: Arc<Directory>,
    authenticator: Arc<Authenticator>,
    public_url: &Url,
) -> Router {
    let base = public_url.as_str().trim_end_matches('/');
    let metadata = Json(serde_json::json!({
        "policy_decision_point": base,
        "access_evaluation_endpoint": format!("{base}{EVALUATION}"),
        "access_evaluations_endpoint": format!("{base}{EVALUATIONS}"),
        "search_subject_endpoint": format!("{base}{SUBJECT_SEARCH}"),
        "search_action_endpoint": format!("{base}{ACTION_SEARCH}"),
    }));
    Router::new()
        .route(EVALUATION, routing::post(authzen::evaluation))
        .route(EVALUATIONS, routing::post(authzen::evaluations))
        .route(SUBJECT_SEARCH, routing::post(search::subjects))
        .route(ACTION_SEARCH, routing::post(search::actions))
        .route("/.well-known/authzen-configuration", routing::get(metadata))
        .route("/forward-auth/{*route}", routing::any(forward_auth::decide))
        .with_state(Arc::new(Door {
            directory,
            authenticator,
        }))
}

/// The refusal in the words of the decision door that owns this path, if one does.
pub fn refusal(error: &Error, uri: &Uri, id: &RequestId) -> Option<Response> {
    if uri.path().starts_with(forward_auth::PREFIX) {
        return Some(forward_auth::refusal(error));
    }
    uri.path()
        .starts_with("/access/")
        .then(|| reply::refusal(error, Some(id)))
}

/// Proxies put a client's headers on the request to this path, so its body means nothing.
pub fn ignores_body(uri: &Uri) -> bool {
    uri.path().starts_with(forward_auth::PREFIX)
}
