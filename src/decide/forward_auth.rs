//! `/forward-auth/<tenant>/<permission>`: a proxy asks whether to let a request through.

use axum::http::header::CACHE_CONTROL;
use axum::http::request::Parts;
use axum::http::{HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;

use super::Door;
use crate::authn::{TENANT_HEADER, add_refusal_headers};
use crate::model::{Error, PermissionName, Reference, Result};
use crate::policy::Question;

pub const PREFIX: &str = "/forward-auth/";
const DEFAULT_TENANT: &str = "-";
const ACTOR_HEADER: HeaderName = HeaderName::from_static("rolegate-actor");

pub async fn decide(door: &Door, parts: Parts) -> Response {
    admit(door, parts)
        .await
        .unwrap_or_else(|error| refusal(&error))
}

async fn admit(door: &Door, mut parts: Parts) -> Result<Response> {
    let route = read_route(parts.uri.path());
    // Every tenant's administrator holds `*` at home, so a header must not be able to move the question.
    if !matches!(route, Ok((None, _))) {
        parts.headers.remove(TENANT_HEADER);
    }
    let mut call = door.authenticator.call(&parts).await?;
    let (tenant, permission) = route?;
    call.tenant = tenant.or(call.tenant);
    let admitted = door
        .directory
        .admit(&call, &Question::plain(permission))
        .await?;
    let admitted = admitted.ok_or(Error::UnknownTenant)?;
    let headers = [
        (ACTOR_HEADER, admitted.actor.public_id()),
        (TENANT_HEADER, admitted.tenant.id.to_string()),
        (CACHE_CONTROL, "no-store".to_owned()),
    ];
    Ok(headers.into_response())
}

/// Whatever follows the permission is the client's own path, which some proxies append.
fn read_route(path: &str) -> Result<(Option<Reference>, PermissionName)> {
    let malformed = || Error::bad_request("The route must be /forward-auth/<tenant>/<permission>.");
    let segments = path.strip_prefix(PREFIX).unwrap_or_default().split('/');
    let mut segments = segments.map(|segment| percent_decode_str(segment).decode_utf8().ok());
    let mut next = || segments.next().flatten().ok_or_else(malformed);
    let (tenant, permission) = (next()?, next()?);
    let permission = PermissionName::parse(&permission).map_err(|_| malformed())?;
    Ok((
        (tenant != DEFAULT_TENANT).then(|| Reference::new(&*tenant)),
        permission,
    ))
}

/// Proxies understand 401 and 403, and treat the rest as their own failure.
/// A denial, an unknown tenant and one out of reach all read the same.
pub fn refusal(error: &Error) -> Response {
    error.log();
    let (status, message) = match error {
        Error::Unauthenticated => (StatusCode::UNAUTHORIZED, error.to_string()),
        _ if error.is_crowded() => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()),
        Error::Unavailable(_) | Error::Internal(_) | Error::Timeout => (
            StatusCode::SERVICE_UNAVAILABLE,
            "No decision can be made now.".to_owned(),
        ),
        Error::BadRequest(_) | Error::AmbiguousTenant => (StatusCode::FORBIDDEN, error.to_string()),
        _ => (StatusCode::FORBIDDEN, "Not allowed.".to_owned()),
    };
    let mut response = (status, [(CACHE_CONTROL, "no-store")], message + "\n").into_response();
    add_refusal_headers(error, response.headers_mut());
    response
}
