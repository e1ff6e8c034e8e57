//! Reads a request's body within the limits, and compresses a large reply's.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::{ACCEPT_ENCODING, EXPECT};
use axum::http::{HeaderMap, HeaderValue, Request};
use axum::response::Response;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::sync::{Semaphore, SemaphorePermit};
use tower::ServiceExt;
use tower_http::CompressionLevel;
use tower_http::compression::Compression;

use crate::model::{Error, Result, limits};

/// The bound on connections already bounds bodies this small, so they pass even when large ones
/// have used up the buffer.
const UNCOUNTED_BYTES: usize = 16 * 1024;
/// A smaller reply fits into one packet anyway.
const LEAST_COMPRESSED_BYTES: u64 = 1_400;
const DISCARD_TIME: Duration = Duration::from_secs(2);

/// The body, and its share of `buffer`. Bytes count as they arrive, so promising some takes none.
pub async fn read<'a>(
    mut body: Incoming,
    headers: &HeaderMap,
    buffer: &'a Semaphore,
) -> Result<(Bytes, Option<SemaphorePermit<'a>>)> {
    if body.size_hint().lower() > limits::BODY_BYTES as u64 {
        if !headers.contains_key(EXPECT) {
            discard(body);
        }
        return Err(Error::BodyTooLarge);
    }
    let (mut bytes, mut share) = (Vec::new(), None::<SemaphorePermit>);
    while let Some(frame) = body.frame().await {
        let frame = frame.map_err(|_| Error::bad_request("The request body could not be read."))?;
        let chunk = frame.into_data().unwrap_or_default();
        let length = bytes.len() + chunk.len();
        if length > limits::BODY_BYTES {
            discard(body);
            return Err(Error::BodyTooLarge);
        }
        if length > UNCOUNTED_BYTES {
            let Ok(more) = buffer.try_acquire_many(chunk.len() as u32) else {
                discard(body);
                return Err(Error::crowded(
                    "The server is over the limit of buffered request bodies.",
                ));
            };
            match &mut share {
                Some(share) => share.merge(more),
                None => share = Some(more),
            }
        }
        if bytes.is_empty() && body.is_end_stream() {
            return Ok((chunk, share));
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok((bytes.into(), share))
}

/// Many clients read no reply until they have sent everything, and would see only a reset.
fn discard(mut body: Incoming) {
    tokio::spawn(tokio::time::timeout(DISCARD_TIME, async move {
        while let Some(Ok(_)) = body.frame().await {}
    }));
}

pub async fn compress(response: Response, accept_encoding: Option<HeaderValue>) -> Response {
    if response.body().size_hint().lower() < LEAST_COMPRESSED_BYTES {
        return response;
    }
    let mut request = Request::new(());
    (request.headers_mut()).extend(accept_encoding.map(|value| (ACCEPT_ENCODING, value)));
    let mut response = Some(response);
    let reply = tower::service_fn(move |_| {
        std::future::ready(Ok::<_, Infallible>(response.take().unwrap_or_default()))
    });
    let compressing = Compression::new(reply).quality(CompressionLevel::Fastest);
    let Ok(compressed) = compressing.oneshot(request).await;
    compressed.map(Body::new)
}
