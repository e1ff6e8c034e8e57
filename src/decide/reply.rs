//! AuthZEN replies.

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::authn::{add_refusal_headers, request_id};
use crate::directory::Answer;
use crate::model::{Error, RequestId, Result};
use crate::policy::{Caller, Carrier, Decision};

pub fn json(body: impl Into<axum::body::Body>) -> Response {
    let mut response = Response::new(body.into());
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// The one exit of every AuthZEN endpoint.
pub fn finish(parts: &Parts, outcome: Result<Response>) -> Response {
    outcome.unwrap_or_else(|error| refusal(&error, request_id(parts)))
}

/// The specification makes an error's body a message string.
pub fn refusal(error: &Error, id: Option<&RequestId>) -> Response {
    error.log();
    let message = match (error.cause(), id) {
        (Some(_), Some(id)) => format!("{error} The request id is {id}."),
        _ => error.to_string(),
    };
    let status = StatusCode::from_u16(error.status()).unwrap_or(StatusCode::BAD_REQUEST);
    let mut response = (status, json(Value::from(message).to_string())).into_response();
    add_refusal_headers(error, response.headers_mut());
    response
}

pub fn bare(allowed: bool) -> &'static str {
    if allowed {
        r#"{"decision":true}"#
    } else {
        r#"{"decision":false}"#
    }
}

pub fn explained(answer: &Answer, caller: &Caller) -> String {
    let mut context = json!({"reason": answer.decision.reason().as_str()});
    if let Decision::Allowed(route) = &answer.decision {
        context["permission"] = json!(route.entry);
        if answer.authorize_route(caller).is_ok() {
            let group = (route.group.iter()).map(
                |group| json!({"type": "group", "id": group.id.to_string(), "name": group.name}),
            );
            let roles = (route.roles.iter())
                .map(|role| json!({"type": "role", "id": role.id.to_string(), "name": role.name}));
            let carrier = answer.carrier(caller).map(|carrier| match carrier {
                Carrier::Tenant(it) => json!({"type": "tenant", "id": it.id.to_string(), "name": it.name}),
                Carrier::Resource(it) => json!({"type": "resource", "id": it.id.to_string(), "name": it.name, "resource": it.key.to_json()}),
            });
            context["path"] = group.chain(roles).chain(carrier).collect();
        }
    }
    json!({"decision": answer.decision.is_allowed(), "context": context}).to_string()
}

/// One bad item of a batch is a denial that says what was wrong with it.
pub fn faulty_item(error: &Error) -> String {
    let error = json!({"status": error.status(), "message": error.to_string()});
    json!({"decision": false, "context": {"error": error}}).to_string()
}
