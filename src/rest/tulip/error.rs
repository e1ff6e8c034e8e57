//! Refusals in Tulip's words.

use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use serde::Serialize;
use url::Url;
use utoipa::ToSchema;

use crate::model::{Error, RequestId, UserErrorCode};
use crate::rest::input;
use crate::rest::request::reply;
use crate::rest::route::Refusal;

/// Lists such as `Accept` and `X-Forwarded-For` may rightly come as several lines.
const SINGLE_VALUED: [&str; 6] = [
    "authorization",
    "content-type",
    "host",
    "rolegate-tenant",
    "user-agent",
    "x-request-id",
];

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TulipError {
    #[schema(pattern = "^[a-zA-Z0-9.]+$")]
    error_code: String,
    message: String,
    retryable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    details: Option<TulipErrorDetails>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub enum TulipErrorDetails {
    /// The header that was repeated.
    HeaderName(String),
    /// More about the rate limit.
    Details(String),
    /// The item that a page leaves out.
    Id(String),
}

impl TulipError {
    pub fn new(code: &str, message: impl Into<String>, details: Option<TulipErrorDetails>) -> Self {
        Self {
            error_code: code.to_owned(),
            message: message.into(),
            retryable: false,
            details,
        }
    }
}

pub fn refuse(refusal: &Refusal, _: &RequestId, _: &Url) -> Response {
    let status = match refusal {
        Refusal::NoRoute | Refusal::Error(Error::UnknownTenant) => 404,
        Refusal::WrongMethod { .. } => 405,
        Refusal::KeyConflict(_) => 409,
        Refusal::Error(error) if error.is_refusal(UserErrorCode::NotFound) => 404,
        Refusal::Error(error) => error.status(),
    };
    let code = match status {
        401 => "generic.unauthenticated",
        403 => "generic.forbidden",
        404 => "generic.notFound",
        405 => "http.methodNotAllowed",
        413 => "http.bodyTooLarge",
        429 => "generic.rateLimited",
        500 => "generic.internal",
        503 => "generic.unavailable",
        _ => "generic.invalidParams",
    };
    let about_rate =
        "Each actor has a limit of requests a second. Retry-After says how long to wait.";
    let details = (status == 429).then(|| TulipErrorDetails::Details(about_rate.to_owned()));
    let body = TulipError {
        retryable: status == 503,
        ..TulipError::new(code, refusal.message(), details)
    };
    reply(status, &body)
}

/// Some clients send their Basic credential only when asked. Other doors do not ask, because a
/// browser would answer with a password prompt.
pub fn offer_basic(response: &mut Response, _: &RequestId) {
    if response.status() == StatusCode::UNAUTHORIZED {
        let challenge = HeaderValue::from_static("Basic realm=\"rolegate\"");
        response.headers_mut().append(WWW_AUTHENTICATE, challenge);
    }
}

/// Tulip has codes of its own for a request that is malformed as HTTP.
pub fn screen(parts: &Parts, body: &[u8]) -> Option<Response> {
    let mut headers = SINGLE_VALUED.into_iter();
    let fault = headers.find_map(|name| header_fault(parts, name));
    let fault = fault.or_else(|| body_fault(parts, body))?;
    Some(reply(400, &fault))
}

fn header_fault(parts: &Parts, name: &str) -> Option<TulipError> {
    let mut values = parts.headers.get_all(name).iter();
    let first = values.next()?;
    if values.next().is_some() {
        let details = Some(TulipErrorDetails::HeaderName(name.to_owned()));
        let message = format!("The {name} header is repeated.");
        return Some(TulipError::new("http.multiValueHeader", message, details));
    }
    let unreadable = |_| {
        TulipError::new(
            "http.invalidHeaders",
            format!("The {name} header is not UTF-8."),
            None,
        )
    };
    str::from_utf8(first.as_bytes()).err().map(unreadable)
}

fn body_fault(parts: &Parts, body: &[u8]) -> Option<TulipError> {
    let media_type = parts.headers.get(CONTENT_TYPE)?.to_str().ok()?;
    if body.is_empty()
        || !media_type
            .to_ascii_lowercase()
            .starts_with("application/json")
    {
        return None;
    }
    let error = input::json(body).err()?;
    Some(TulipError::new(
        "http.invalidBodyJson",
        error.to_string(),
        None,
    ))
}
