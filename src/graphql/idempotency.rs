//! `Idempotency-Key`, for each door that changes things over HTTP.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::Api;
use crate::directory::{Once, Repeatable, without_secrets};
use crate::model::{Error, Result, limits};
use crate::policy::Caller;

const IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");
pub(crate) const IDEMPOTENCY_REPLAYED: HeaderName = HeaderName::from_static("idempotency-replayed");

/// Marks a reply that reports a fault of ours without a status that says so.
#[derive(Clone)]
pub(super) struct OurFault;

#[derive(Serialize, Deserialize)]
struct Kept {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

/// An empty header is no key.
pub(crate) fn idempotency_key(headers: &HeaderMap) -> Result<Option<&[u8]>> {
    let (mut values, limit) = (headers.get_all(IDEMPOTENCY_KEY).iter(), limits::NAME_CHARS);
    let key = values.next().map(HeaderValue::as_bytes);
    let fault = match key {
        _ if values.next().is_some() => "is repeated".to_owned(),
        Some(key) if String::from_utf8_lossy(key).chars().count() > limit => {
            format!("is over the limit of {limit} characters")
        }
        _ => return Ok(key.filter(|key| !key.is_empty())),
    };
    Err(Error::bad_request(format!(
        "The Idempotency-Key header {fault}."
    )))
}

impl Api {
    /// Gives the reply of `first`, or that of an earlier request with this key. The inner error
    /// says why the key cannot be used.
    pub(crate) async fn once(
        &self,
        caller: &Caller,
        (operation, key): (&str, &[u8]),
        request: &[&[u8]],
        first: impl Future<Output = Response> + Send + 'static,
    ) -> Result<Result<Response, &'static str>> {
        let request = Repeatable {
            operation,
            key,
            request,
            time_limit: self.time_limit,
        };
        let first = Box::pin(async { keep(first.await).await });
        Ok(match self.directory.once(caller, request, first).await? {
            Once::First(response) => Ok(response?),
            Once::Replay(kept) => Ok(replay(&kept)?),
            Once::Conflict(reason) => Err(reason),
        })
    }
}

async fn keep(response: Response) -> (Result<Response>, Option<String>) {
    let is_ours =
        response.status().is_server_error() || response.extensions().get::<OurFault>().is_some();
    let (parts, body) = response.into_parts();
    let body = match axum::body::to_bytes(body, usize::MAX).await {
        Ok(body) => body,
        Err(error) => return (Err(Error::internal(error)), None),
    };
    let kept = (!is_ours && body.len() <= limits::KEPT_REPLY_BYTES).then(|| {
        let headers = parts.headers.iter();
        let text = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
        serde_json::to_string(&Kept {
            status: parts.status.as_u16(),
            headers: headers
                .map(|(name, value)| (name.to_string(), text(value)))
                .collect(),
            body: without_secrets(String::from_utf8_lossy(&body).into_owned()),
        })
    });
    (
        Ok(Response::from_parts(parts, body.into())),
        kept.and_then(Result::ok),
    )
}

fn replay(kept: &str) -> Result<Response> {
    let Kept {
        status,
        headers,
        body,
    } = serde_json::from_str(kept).map_err(Error::internal)?;
    let mut all = HeaderMap::from_iter([(IDEMPOTENCY_REPLAYED, HeaderValue::from_static("true"))]);
    for (name, value) in headers {
        let name = HeaderName::try_from(name).map_err(Error::internal)?;
        all.append(name, value.try_into().map_err(Error::internal)?);
    }
    let status = StatusCode::from_u16(status).map_err(Error::internal)?;
    Ok((status, all, axum::body::Body::from(body)).into_response())
}
