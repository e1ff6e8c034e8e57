//! From a request to a `Caller`.

mod rate;

use std::num::NonZeroU32;
use std::sync::Arc;

use axum::http::header::{AUTHORIZATION, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue};

use self::rate::RateLimit;
use crate::directory::Directory;
use crate::model::{Call, Error, Identity, Reference, RequestId, Result, Secret, SecretHash};
use crate::policy::Caller;

pub const TENANT_HEADER: HeaderName = HeaderName::from_static("rolegate-tenant");

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Requests a second for each actor; `None` for no limit.
    pub rate_limit: Option<NonZeroU32>,
    pub oidc: Option<Oidc>,
}

/// The one OpenID provider through which people sign in.
#[derive(Clone, Debug)]
pub struct Oidc {
    /// Exactly as the provider writes it in `iss`.
    pub issuer: String,
    pub audience: String,
}

pub struct Authenticator {
    directory: Arc<Directory>,
    rate_limit: Option<RateLimit>,
}

impl Authenticator {
    pub async fn new(
        directory: Arc<Directory>,
        options: Options,
        _public_url: &url::Url,
    ) -> Result<Self> {
        Ok(Self {
            directory,
            rate_limit: options.rate_limit.map(RateLimit::new),
        })
    }

    /// Verifies the request's credential as far as can be done without looking up its actor.
    pub async fn call(&self, parts: &Parts) -> Result<Call> {
        let identity = self.identity(&parts.headers).await?;
        Ok(Call {
            request_id: request_id(parts).cloned(),
            tenant: named_tenant(&parts.headers)?,
            ..Call::new(identity)
        })
    }

    /// Identifies the caller, and counts the request against its rate limit.
    /// Decisions are not counted, and use `Directory::authenticate` instead.
    pub async fn admit(&self, call: &Call) -> Result<Caller> {
        let caller = self.directory.authenticate(call).await;
        if let Some(limit) = &self.rate_limit {
            match (&caller, &call.identity) {
                (Ok(caller), _) => limit.count_actor(caller.id())?,
                (Err(Error::AmbiguousTenant), Identity::Person { subject, .. }) => {
                    limit.count_person(subject)?;
                }
                _ => {}
            }
        }
        caller
    }

    async fn identity(&self, headers: &HeaderMap) -> Result<Identity> {
        let value = only(headers, &AUTHORIZATION).map_err(|_| Error::Unauthenticated)?;
        let (scheme, credential) = value
            .and_then(|v| v.split_once(' '))
            .ok_or(Error::Unauthenticated)?;
        let credential = credential.trim();
        if scheme.eq_ignore_ascii_case("bearer") && credential.starts_with(Secret::PREFIX) {
            return Ok(Identity::Key {
                hash: SecretHash::of(credential),
                credential: None,
            });
        }
        Err(Error::Unauthenticated)
    }
}

/// The routes under `/identity`.
pub fn router(_authenticator: Arc<Authenticator>) -> axum::Router {
    axum::Router::new()
}

/// The refusal in OAuth's words, if the path is one of `router`'s.
pub fn refusal(_error: &Error, _uri: &axum::http::Uri) -> Option<axum::response::Response> {
    None
}

pub fn request_id(parts: &Parts) -> Option<&RequestId> {
    parts.extensions.get()
}

/// The headers that a refusal carries on every door.
pub fn add_refusal_headers(error: &Error, headers: &mut HeaderMap) {
    match error {
        Error::Unauthenticated => {
            headers.insert(
                WWW_AUTHENTICATE,
                HeaderValue::from_static("Bearer realm=\"rolegate\""),
            );
        }
        Error::RateLimited { retry_after } => {
            headers.insert(RETRY_AFTER, (retry_after.as_secs() + 1).into());
        }
        Error::Unavailable(_) => {
            headers.insert(RETRY_AFTER, 1.into());
        }
        _ => {}
    }
}

fn named_tenant(headers: &HeaderMap) -> Result<Option<Reference>> {
    let unclear = |problem| Error::bad_request(format!("The Rolegate-Tenant header {problem}."));
    let named = only(headers, &TENANT_HEADER).map_err(unclear)?;
    Ok(named.map(Reference::new))
}

/// A header's one value. With two, a proxy and we might each believe a different one.
fn only<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<Option<&'a str>, &'static str> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (_, Some(_)) => Err("is repeated"),
        (Some(value), None) => str::from_utf8(value.as_bytes())
            .map(Some)
            .map_err(|_| "is not UTF-8"),
        (None, None) => Ok(None),
    }
}
