//! GraphQL over HTTP: both media types, and their statuses.

use async_graphql::ServerError;
use axum::http::header::{ACCEPT, ALLOW, CACHE_CONTROL, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::media::{self, JSON};
use super::{finish, server_error};
use crate::authn::{add_refusal_headers, request_id};
use crate::model::{Error, RequestId};
use crate::work;

/// The media type in which to answer, or else the refusal. A form's post is refused, so that no
/// other site's page can send one.
pub fn media_type(parts: &Parts) -> Result<&'static str, Box<Response>> {
    let (status, media_type, message) = match negotiate(&parts.headers) {
        None => (
            StatusCode::NOT_ACCEPTABLE,
            JSON,
            "Accept application/graphql-response+json or application/json.",
        ),
        Some(media_type) if parts.method == Method::POST && !is_json(&parts.headers) => (
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            media_type,
            "Send the request as application/json, in UTF-8.",
        ),
        Some(media_type) => return Ok(media_type),
    };
    let error = ServerError::new(message, None);
    Err(request_error(status, media_type, error, request_id(parts)).into())
}

/// The refusal of a mutation that did not come by POST.
pub fn unsafe_method(parts: &Parts, media_type: &'static str) -> Option<Response> {
    (parts.method != Method::POST).then(|| {
        let error = ServerError::new("Send a mutation by POST.", None);
        let status = StatusCode::METHOD_NOT_ALLOWED;
        let mut response = request_error(status, media_type, error, request_id(parts));
        (response.headers_mut()).insert(ALLOW, HeaderValue::from_static("POST"));
        response
    })
}

/// The reply to a request that fails as a whole, whichever layer refused it.
pub fn refusal(error: Error, headers: &HeaderMap, request_id: Option<&RequestId>) -> Response {
    let status = StatusCode::from_u16(error.status()).unwrap_or(StatusCode::BAD_REQUEST);
    let media_type = negotiate(headers).unwrap_or(JSON);
    let mut response = request_error(status, media_type, server_error(error.clone()), request_id);
    add_refusal_headers(&error, response.headers_mut());
    response
}

/// Clients of plain JSON cannot tell our 400 from a proxy's, so the specification gives them 200.
pub fn invalid(media_type: &str) -> StatusCode {
    match media_type {
        JSON => StatusCode::OK,
        _ => StatusCode::BAD_REQUEST,
    }
}

fn negotiate(headers: &HeaderMap) -> Option<&'static str> {
    let values = headers.get_all(ACCEPT).iter();
    media::negotiate(values.filter_map(|value| value.to_str().ok()))
}

fn is_json(headers: &HeaderMap) -> bool {
    let sent = headers.get(CONTENT_TYPE);
    sent.is_some_and(|value| value.to_str().is_ok_and(media::is_json))
}

pub fn request_error(
    status: StatusCode,
    media_type: &'static str,
    error: ServerError,
    request_id: Option<&RequestId>,
) -> Response {
    let mut errors = [error];
    finish(&mut errors, request_id);
    without_data(status, media_type, &errors)
}

/// The library would write `"data": null`, which says that execution began.
pub fn without_data(
    status: StatusCode,
    media_type: &'static str,
    errors: &[ServerError],
) -> Response {
    #[derive(serde::Serialize)]
    struct Failure<'a> {
        errors: &'a [ServerError],
    }
    // If this is over a limit, the request ends with that refusal instead.
    reply(
        status,
        media_type,
        work::to_json(&Failure { errors }).unwrap_or_default(),
    )
}

pub fn reply(status: StatusCode, media_type: &'static str, body: impl IntoResponse) -> Response {
    (
        status,
        [(CONTENT_TYPE, media_type), (CACHE_CONTROL, "no-store")],
        body,
    )
        .into_response()
}
