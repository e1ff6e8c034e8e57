//! Speaks HTTP to the application's server.

use std::sync::Arc;
use std::time::Duration;

use async_graphql::ServerError;
use axum::body::{Bytes, HttpBody};
use axum::http::header::{ACCEPT, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode, Uri};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper_rustls::{ConfigBuilderExt, HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::{TokioExecutor, TokioTimer};

use super::{Headers, mishap};
use crate::model::{Error, limits};
use crate::transport::server_error;
use crate::work::{Account, Lease};

/// Node closes an idle connection after 5 s, and a mutation sent just then could not be repeated.
const IDLE_TIME: Duration = Duration::from_secs(4);
/// Notices an upstream that has vanished under a quiet subscription.
const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// The bound on requests already bounds replies this small.
const UNCOUNTED_BYTES: usize = 64 << 10;

pub struct Upstream {
    client: Client<HttpsConnector<HttpConnector>, Full<Bytes>>,
    uri: Uri,
    pub(super) headers: Headers,
}

impl Upstream {
    pub fn new(url: &url::Url, headers: Headers) -> Result<Self, String> {
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let tls = rustls::ClientConfig::builder_with_provider(provider);
        let tls = (tls.with_safe_default_protocol_versions()).map_err(|it| it.to_string())?;
        let tls = match url.scheme() {
            "https" => tls.with_native_roots().map_err(|it| it.to_string())?,
            _ => tls.with_root_certificates(rustls::RootCertStore::empty()),
        };
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_keepalive(Some(KEEP_ALIVE));
        let connector = HttpsConnectorBuilder::new().with_tls_config(tls.with_no_client_auth());
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIME)
            .http1_max_buf_size(UNCOUNTED_BYTES)
            .build(connector.https_or_http().enable_http1().wrap_connector(tcp));
        Ok(Self {
            client,
            uri: url
                .as_str()
                .parse()
                .map_err(|_| "the URL is too long".to_owned())?,
            headers,
        })
    }

    pub(super) async fn send(
        &self,
        method: Method,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<Response<Incoming>, legacy::Error> {
        let mut request = Request::new(Full::new(body));
        (*request.method_mut(), *request.uri_mut()) = (method, self.uri.clone());
        *request.headers_mut() = headers;
        self.client.request(request).await
    }

    /// `again` makes the headers for a second try, after a kept connection proved closed.
    pub(super) async fn post(
        &self,
        (headers, body): (HeaderMap, Bytes),
        again: Option<impl FnOnce() -> HeaderMap>,
        account: &Account,
    ) -> Result<(StatusCode, Bytes), ServerError> {
        let post = |mut headers: HeaderMap| {
            let accepted = "application/graphql-response+json, application/json;q=0.9";
            headers.insert(ACCEPT, HeaderValue::from_static(accepted));
            headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
            self.send(Method::POST, headers, body.clone())
        };
        let response = match (post(headers).await, again) {
            (Err(error), Some(again)) if !error.is_connect() => Box::pin(post(again())).await,
            (first, _) => first,
        };
        let response = response.map_err(mishap::broken)?;
        Ok((
            response.status(),
            read(response.into_body(), account).await?,
        ))
    }
}

async fn read(mut body: Incoming, account: &Account) -> Result<Bytes, ServerError> {
    let too_large = || {
        let size = limits::REPLY_BYTES >> 20;
        mishap::bad(&format!(
            "sent a reply that is over the limit of {size} MiB"
        ))
    };
    let promised = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    let mut lease = match promised {
        ..=UNCOUNTED_BYTES => Lease::default(),
        _ if promised > limits::REPLY_BYTES => return Err(too_large()),
        _ => account.lease(promised).await.map_err(server_error)?,
    };
    let (mut bytes, mut room) = (Vec::new(), promised.max(UNCOUNTED_BYTES));
    while let Some(frame) = body.frame().await {
        let chunk = frame
            .map_err(mishap::broken)?
            .into_data()
            .unwrap_or_default();
        if bytes.is_empty() && body.is_end_stream() {
            return Ok(chunk);
        }
        let length = bytes.len() + chunk.len();
        if length > limits::REPLY_BYTES {
            return Err(too_large());
        }
        if length > room {
            room = length.next_power_of_two();
            // Waiting here, with memory in hand, could leave two replies waiting for each other.
            let more = account.try_lease(room - lease.bytes());
            let crowded =
                Error::crowded("The server is over the limit of memory for large replies.");
            lease.add(more.ok_or_else(|| server_error(crowded))?);
        }
        if length > bytes.capacity() {
            bytes.reserve_exact(promised.max(length.next_power_of_two()).min(room) - bytes.len());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(lease.cover(bytes.into()))
}
