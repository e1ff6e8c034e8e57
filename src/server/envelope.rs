//! Gives each request its id, and bounds its body and its time.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{Request, State};
use axum::http::header::ACCEPT;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Uri};
use axum::middleware::Next;
use axum::response::Response;
use futures_util::FutureExt;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use tracing::Instrument;
use url::Url;

use crate::model::{Error, RequestId, Result, limits};
use crate::{authn, decide, graphql, rest};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub async fn around(
    State(public_url): State<Arc<Url>>,
    mut request: Request,
    next: Next,
) -> Response {
    let supplied = request
        .headers()
        .get(REQUEST_ID)
        .and_then(|id| id.to_str().ok());
    let id = supplied
        .and_then(RequestId::supplied)
        .unwrap_or_else(RequestId::generate);
    request.extensions_mut().insert(id.clone());
    let (uri, accept) = (
        request.uri().clone(),
        request.headers().get(ACCEPT).cloned(),
    );

    let span = tracing::info_span!("request", id = id.as_str());
    let running = AssertUnwindSafe(run(request, next)).catch_unwind();
    let outcome = match tokio::time::timeout(limits::REQUEST_TIME, running)
        .instrument(span.clone())
        .await
    {
        Ok(Ok(outcome)) => outcome,
        Ok(Err(_)) => Err(Error::internal("a request panicked")),
        Err(_) => Err(Error::Timeout),
    };
    let mut response = outcome
        .unwrap_or_else(|error| span.in_scope(|| refusal(error, &uri, accept, &id, &public_url)));
    if let Ok(id) = HeaderValue::from_str(id.as_str()) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    response
}

async fn run(request: Request, next: Next) -> Result<Response> {
    let (parts, body) = request.into_parts();
    if decide::ignores_body(&parts.uri) {
        return Ok(next.run(Request::from_parts(parts, Body::empty())).await);
    }
    if body.size_hint().lower() > limits::BODY_BYTES as u64 {
        return Err(Error::BodyTooLarge);
    }
    let body = Limited::new(body, limits::BODY_BYTES).collect().await;
    let body = body.map_err(|error| match error.is::<LengthLimitError>() {
        true => Error::BodyTooLarge,
        false => Error::bad_request("The request body could not be read."),
    })?;
    Ok(next
        .run(Request::from_parts(parts, Body::from(body.to_bytes())))
        .await)
}

/// Refuses in the words of the door that the request was for.
fn refusal(
    error: Error,
    uri: &Uri,
    accept: Option<HeaderValue>,
    id: &RequestId,
    public_url: &Url,
) -> Response {
    let of_another_door = decide::refusal(&error, uri, id)
        .or_else(|| rest::refusal(&error, uri, id, public_url))
        .or_else(|| authn::refusal(&error, uri));
    of_another_door.unwrap_or_else(|| {
        let headers = HeaderMap::from_iter(accept.map(|accept| (ACCEPT, accept)));
        graphql::refusal(error, &headers, Some(id))
    })
}
