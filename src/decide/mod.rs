//! Decisions for other services: AuthZEN and forward-auth.

mod authzen;
mod forward_auth;
mod reply;
mod request;
mod search;

use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{Method, Uri};
use axum::response::Response;
use axum::{Json, Router, routing};
use url::Url;

use crate::authn::Authenticator;
use crate::directory::Directory;
use crate::model::{Error, RequestId, Result};
use crate::policy::Caller;
use crate::work;

const EVALUATION: &str = "/access/v1/evaluation";
const EVALUATIONS: &str = "/access/v1/evaluations";
const SUBJECT_SEARCH: &str = "/access/v1/search/subject";
const ACTION_SEARCH: &str = "/access/v1/search/action";
const RESOURCE_SEARCH: &str = "/access/v1/search/resource";
const METADATA: &str = "/.well-known/authzen-configuration";

pub struct Door {
    pub directory: Arc<Directory>,
    pub authenticator: Arc<Authenticator>,
}

/// Other services ask for these on every request that they serve, and routing one takes longer
/// than deciding it. So the server gives them to [`Door::answer_frequent`], not to the router.
pub fn is_frequent(parts: &Parts) -> bool {
    ignores_body(&parts.uri) || parts.method == Method::POST && parts.uri.path() == EVALUATION
}

impl Door {
    pub async fn answer_frequent(&self, parts: Parts, body: &[u8]) -> Response {
        match ignores_body(&parts.uri) {
            true => forward_auth::decide(self, parts).await,
            false => authzen::evaluation(self, &parts, body).await,
        }
    }

    /// `answer` parses `body`, which has been paid for by then.
    async fn within_budget<F: Future<Output = Result<Response>>>(
        &self,
        caller: &Caller,
        body: &[u8],
        answer: impl Fn() -> F,
    ) -> Result<Response> {
        let attempt = || async {
            work::admit_json(body).await?;
            answer().await
        };
        self.directory.account(Some(caller)).respond(attempt).await
    }
}

pub fn router(door: Arc<Door>, public_url: &Url) -> Router {
    let base = public_url.as_str().trim_end_matches('/');
    let metadata = Json(serde_json::json!({
        "policy_decision_point": base,
        "access_evaluation_endpoint": format!("{base}{EVALUATION}"),
        "access_evaluations_endpoint": format!("{base}{EVALUATIONS}"),
        "search_subject_endpoint": format!("{base}{SUBJECT_SEARCH}"),
        "search_resource_endpoint": format!("{base}{RESOURCE_SEARCH}"),
    "search_action_endpoint": format!("{base}{ACTION_SEARCH}"),
    }));
    Router::new()
        .route(METADATA, routing::get(metadata.clone()))
        // The specification puts the public URL's path, if it has one, after the well-known one.
        .route(&format!("{METADATA}/{{*path}}"), routing::get(metadata))
        // Here so that other methods get their 405. A POST never comes this far.
        .route(EVALUATION, routing::post(authzen::routed_evaluation))
        .route(EVALUATIONS, routing::post(authzen::evaluations))
        .route(SUBJECT_SEARCH, routing::post(search::subjects))
        .route(RESOURCE_SEARCH, routing::post(search::resources))
        .route(ACTION_SEARCH, routing::post(search::actions))
        .with_state(door)
}

/// The refusal in the words of the decision door that owns this path, if one does.
pub fn refusal(error: &Error, uri: &Uri, id: &RequestId) -> Option<Response> {
    if ignores_body(uri) {
        return Some(forward_auth::refusal(error));
    }
    uri.path()
        .starts_with("/access/")
        .then(|| reply::refusal(error, Some(id)))
}

/// Proxies put a client's headers on the request to this path, so its body means nothing.
pub fn ignores_body(uri: &Uri) -> bool {
    forward_auth::segments_of(uri.path()).is_some()
}

/// The part of a forward-auth path that is ours, and not the client's own.
pub(crate) fn own_path(uri: &Uri) -> &str {
    let path = uri.path();
    let end = forward_auth::segments_of(path).and_then(|own| path.match_indices('/').nth(own + 1));
    end.map_or(path, |(end, _)| &path[..end])
}
