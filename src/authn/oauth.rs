//! The routes under `/identity`: OAuth client credentials, discovery, and our public keys.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, PRAGMA, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, routing};
use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde_json::{Value, json};

use super::header::Authorization;
use super::{Authenticator, add_refusal_headers};
use crate::directory::TOKEN_LIFE;
use crate::model::{ActorFacts, Call, Error, Identity, Reference, Result, SecretHash};

const FORM: &str = "application/x-www-form-urlencoded";
const GRANT: &str = "client_credentials";

pub fn router(authenticator: Arc<Authenticator>) -> Router {
    const DISCOVERY: &str = "/identity/.well-known/openid-configuration";
    let wrong_method = async || {
        let description = "This route does not take that method.";
        failure(405, "invalid_request", description)
    };
    let unknown = async || failure(404, "invalid_request", "There is no such route.");
    Router::new()
        // RFC 8414 puts the issuer's path after the well-known one.
        .route(
            "/.well-known/oauth-authorization-server/{*path}",
            routing::get(discovery),
        )
        .route("/identity/connect/token", routing::post(token))
        .route(DISCOVERY, routing::get(discovery))
        .route(&format!("{DISCOVERY}/jwks"), routing::get(jwks))
        .method_not_allowed_fallback(wrong_method)
        .route("/identity/{*rest}", routing::any(unknown))
        .with_state(authenticator)
}

/// The refusal in OAuth's words, if the path is one of `router`'s.
pub fn refusal(error: &Error, uri: &Uri) -> Option<Response> {
    uri.path().starts_with("/identity/").then(|| refuse(error))
}

async fn discovery(State(authenticator): State<Arc<Authenticator>>) -> Json<Value> {
    let issuer = &authenticator.tokens.issuer.url;
    Json(json!({
        "issuer": issuer,
        "token_endpoint": format!("{issuer}/connect/token"),
        "jwks_uri": format!("{issuer}/.well-known/openid-configuration/jwks"),
        "grant_types_supported": [GRANT],
        "response_types_supported": ["none"],
        "subject_types_supported": ["public"],
        "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post"],
    }))
}

async fn jwks(State(authenticator): State<Arc<Authenticator>>) -> Response {
    match authenticator.tokens.issuer.latest_keys().await {
        Ok(keys) => reply(200, json!({"keys": keys.jwks})),
        Err(error) => refuse(&error),
    }
}

/// Other parameters, such as `scope`, are ignored: a token carries identity only.
#[derive(Deserialize)]
struct TokenRequest {
    grant_type: Option<String>,
    client_id: Option<String>,
    client_secret: Option<String>,
}

async fn token(
    State(authenticator): State<Arc<Authenticator>>,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let granted = grant(&authenticator, &headers, &body).await;
    granted.unwrap_or_else(|error| refuse(&error))
}

async fn grant(
    authenticator: &Authenticator,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<Response> {
    let sent = TokenRequest::parse(headers, body)?;
    match sent.grant_type.as_deref() {
        Some(GRANT) => {}
        None | Some("") => return Err(Error::bad_request("grant_type is missing.")),
        Some(_) => {
            let description = "The only grant_type is client_credentials.";
            return Ok(failure(400, "unsupported_grant_type", description));
        }
    }
    let (client_ids, secret) = sent.client(headers)?;
    let call = Call::new(Identity::Key {
        hash: SecretHash::of(&secret),
        credential: None,
    });
    let (caller, credential) = authenticator.directory.authenticate_client(&call).await?;
    let actor = &caller.holder.actor;
    if !client_ids.iter().any(|id| is_id_of(actor, id)) {
        return Err(Error::Unauthenticated);
    }
    if let Some(limit) = &authenticator.rate_limit {
        limit.count_actor(actor.id)?;
    }
    let issuer = &authenticator.tokens.issuer;
    let granted = json!({
        "access_token": issuer.issue(&actor.public_id(), credential.id).await?,
        "token_type": "Bearer",
        "expires_in": TOKEN_LIFE.as_secs(),
    });
    Ok(reply(200, granted))
}

impl TokenRequest {
    fn parse(headers: &HeaderMap, body: &[u8]) -> Result<Self> {
        let media_type = headers.get(CONTENT_TYPE).and_then(|v| v.to_str().ok());
        let media_type = media_type.and_then(|value| value.split(';').next());
        if !media_type.is_some_and(|sent| sent.trim().eq_ignore_ascii_case(FORM)) {
            return Err(Error::bad_request(format!("Send the request as {FORM}.")));
        }
        serde_urlencoded::from_bytes(body)
            .map_err(|error| Error::bad_request(format!("The form is unreadable: {error}.")))
    }

    /// The secret, and what the client id may mean: OAuth has Basic form-encode it,
    /// and many clients do not.
    fn client(self, headers: &HeaderMap) -> Result<(Vec<String>, String)> {
        let secret = self.client_secret.filter(|secret| !secret.is_empty());
        match (Authorization::of(headers)?, self.client_id, secret) {
            (Authorization::Basic { .. }, _, Some(_)) => Err(Error::bad_request(
                "Send the secret by Basic or in the form, not both.",
            )),
            (Authorization::Basic { user, password }, _, None) => {
                Ok((vec![form_decoded(&user), user], form_decoded(&password)))
            }
            (_, Some(id), Some(secret)) => Ok((vec![id], secret)),
            _ => Err(Error::Unauthenticated),
        }
    }
}

fn form_decoded(text: &str) -> String {
    let spaced = text.replace('+', " ");
    percent_decode_str(&spaced).decode_utf8_lossy().into_owned()
}

fn is_id_of(actor: &ActorFacts, client_id: &str) -> bool {
    let reference = Reference::new(client_id);
    client_id == actor.public_id()
        || reference.prefix().is_none() && reference.id() == Some(actor.id)
        || (actor.external_id.as_ref()).is_some_and(|id| id.as_str() == client_id)
}

fn refuse(error: &Error) -> Response {
    error.log();
    let (status, code) = match (error, error.status()) {
        (Error::Unauthenticated, _) => {
            let mut response = failure(401, "invalid_client", "The client id or secret is wrong.");
            let challenge = HeaderValue::from_static("Basic realm=\"rolegate\"");
            response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
            return response;
        }
        (Error::Suspended, _) => (400, "unauthorized_client"),
        (_, status @ (429 | 503)) => (status, "temporarily_unavailable"),
        (_, 500) => (500, "server_error"),
        (_, status) => (status, "invalid_request"),
    };
    let mut response = failure(status, code, &error.to_string());
    add_refusal_headers(error, response.headers_mut());
    response
}

fn failure(status: u16, code: &str, description: &str) -> Response {
    let body = json!({"error": code, "error_description": description});
    reply(status, body)
}

fn reply(status: u16, body: Value) -> Response {
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let headers = [(CACHE_CONTROL, "no-store"), (PRAGMA, "no-cache")];
    (status, headers, Json(body)).into_response()
}
