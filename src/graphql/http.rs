//! GraphQL over HTTP: both media types, their statuses, and GET.

mod media;

use std::sync::Arc;

use async_graphql::parser::types::OperationType;
use async_graphql::{ServerError, Value, Variables};
use async_graphql_axum::GraphQLResponse;
use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, ALLOW, CACHE_CONTROL, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Router, routing};
use serde::Deserialize;

use self::media::JSON;
use super::api::Prepared;
use super::fault::{finish, server_error};
use super::idempotency::{OurFault, idempotency_key};
use super::{Api, socket};
use crate::authn::{Authenticator, add_refusal_headers, request_id};
use crate::model::{Call, Error, RequestId, Result};
use crate::policy::Caller;
use crate::work::{self, Account};

#[derive(Clone)]
pub(super) struct Door {
    pub api: Arc<Api>,
    pub authenticator: Arc<Authenticator>,
}

impl Door {
    /// A person in several tenants gets in without naming one, to ask for `memberships`.
    /// Every other field identifies the caller again, and fails.
    pub async fn admit(&self, call: &Call) -> Result<Account> {
        Ok(self.api.account(self.caller(call).await?.as_deref()))
    }

    async fn caller(&self, call: &Call) -> Result<Option<Arc<Caller>>> {
        match self.authenticator.admit(call).await {
            Err(Error::AmbiguousTenant) => Ok(None),
            caller => caller.map(Some),
        }
    }
}

pub fn router(api: Arc<Api>, authenticator: Arc<Authenticator>) -> Router {
    let door = Door { api, authenticator };
    Router::new()
        .route("/graphql", routing::get(get).post(serve))
        .with_state(door)
}

/// The reply to a request that fails as a whole, whichever layer refused it.
pub fn refusal(error: Error, headers: &HeaderMap, request_id: Option<&RequestId>) -> Response {
    let status = StatusCode::from_u16(error.status()).unwrap_or(StatusCode::BAD_REQUEST);
    let media_type = negotiate(headers).unwrap_or(JSON);
    let mut response = request_error(status, media_type, server_error(error.clone()), request_id);
    add_refusal_headers(&error, response.headers_mut());
    response
}

async fn get(State(door): State<Door>, request: Request) -> Response {
    let (parts, _) = request.into_parts();
    match socket::is_asked_for(&parts.headers) {
        true => socket::upgrade(door, parts).await,
        false => serve(State(door), parts, Bytes::new()).await,
    }
}

async fn serve(State(door): State<Door>, parts: Parts, body: Bytes) -> Response {
    let answer = answer(&door, &parts, &body).await;
    answer.unwrap_or_else(|error| refusal(error, &parts.headers, request_id(&parts)))
}

async fn answer(door: &Door, parts: &Parts, body: &Bytes) -> Result<Response> {
    let call = door.authenticator.call(parts).await?;
    let caller = door.caller(&call).await?;
    let account = door.api.account(caller.as_deref());
    let refuse =
        |status, media_type, error| request_error(status, media_type, error, request_id(parts));
    let message = |text: &str| ServerError::new(text, None);
    let Some(media_type) = negotiate(&parts.headers) else {
        let error = message("Accept application/graphql-response+json or application/json.");
        return Ok(refuse(StatusCode::NOT_ACCEPTABLE, JSON, error));
    };
    let is_post = parts.method == Method::POST;
    if is_post && !is_json(&parts.headers) {
        let error = message("Send the request as application/json, in UTF-8.");
        return Ok(refuse(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            media_type,
            error,
        ));
    }
    if let Some(caller) = caller.filter(|_| is_post)
        && let Some(key) = idempotency_key(&parts.headers)?
        && let Some(name) = Box::pin(name_of_mutation(door, &account, body)).await?
    {
        let owned = (door.clone(), parts.clone(), body.clone());
        let first = async move {
            let (door, parts, body) = owned;
            let outcome = respond(&door, (call, account), (&parts, &body), media_type).await;
            outcome.unwrap_or_else(|error| refusal(error, &parts.headers, request_id(&parts)))
        };
        let operation = format!("mutation {name}");
        let outcome = Box::pin(door.api.once(&caller, (&operation, key), &[body], first)).await?;
        let conflict = |reason| refuse(StatusCode::CONFLICT, media_type, message(reason));
        return Ok(outcome.unwrap_or_else(conflict));
    }
    respond(door, (call, account), (parts, body), media_type).await
}

/// `None` for any other request, also for one that will be refused before it runs.
async fn name_of_mutation(door: &Door, account: &Account, body: &[u8]) -> Result<Option<String>> {
    let attempt = || async {
        let prepared = Parameters::of_body(body)
            .await
            .ok()?
            .prepare(&door.api)
            .await
            .ok()?;
        (prepared.operation_type() == OperationType::Mutation).then(|| prepared.name().to_owned())
    };
    Ok(account.run(attempt).await?.0)
}

async fn respond(
    door: &Door,
    (call, account): (Call, Account),
    (parts, body): (&Parts, &[u8]),
    media_type: &'static str,
) -> Result<Response> {
    let attempt = || async {
        let outcome = run(door, call.clone(), (parts, body), media_type).await;
        Ok(outcome.unwrap_or_else(|error| refusal(error, &parts.headers, request_id(parts))))
    };
    match account.respond(attempt).await {
        Err(error @ Error::TooComplex(_)) => Ok(request_error(
            invalid(media_type),
            media_type,
            server_error(error),
            request_id(parts),
        )),
        outcome => outcome,
    }
}

/// Clients of plain JSON cannot tell our 400 from a proxy's, so the specification gives them 200.
fn invalid(media_type: &str) -> StatusCode {
    match media_type {
        JSON => StatusCode::OK,
        _ => StatusCode::BAD_REQUEST,
    }
}

async fn run(
    door: &Door,
    call: Call,
    (parts, body): (&Parts, &[u8]),
    media_type: &'static str,
) -> Result<Response> {
    let refuse = |status, error| request_error(status, media_type, error, request_id(parts));
    let is_post = parts.method == Method::POST;
    let sent = match is_post {
        true => Parameters::of_body(body).await?,
        false => Parameters::of_query(parts.uri.query().unwrap_or_default())?,
    };
    let prepared = match sent.prepare(&door.api).await {
        Ok(prepared) => prepared,
        Err(error) => return Ok(refuse(invalid(media_type), error)),
    };
    if !is_post && prepared.operation_type() == OperationType::Mutation {
        let error = ServerError::new("Send a mutation by POST.", None);
        let mut response = refuse(StatusCode::METHOD_NOT_ALLOWED, error);
        response
            .headers_mut()
            .insert(ALLOW, HeaderValue::from_static("POST"));
        return Ok(response);
    }

    let may_be_large = prepared.may_be_large();
    let result = door.api.execute(prepared, call).await;
    let never_ran = result.data == Value::Null && result.errors.iter().any(|e| e.path.is_empty());
    let is_outage = |error: &ServerError| matches!(error.source(), Some(Error::Unavailable(_)));
    let status = if result.errors.iter().any(is_outage) {
        StatusCode::SERVICE_UNAVAILABLE
    } else if never_ran {
        invalid(media_type)
    } else {
        StatusCode::OK
    };
    let is_ours = |error: &ServerError| error.source().is_some_and(|it: &Error| it.status() >= 500);
    let fault = result.errors.iter().any(is_ours).then_some(OurFault);
    let mut response = match never_ran {
        true => without_data(status, media_type, &result.errors),
        false if may_be_large || result.is_err() || has_stored_json(&result.data) => {
            reply(status, media_type, work::to_json(&result)?)
        }
        false => reply(status, media_type, GraphQLResponse::from(result)),
    };
    if let Some(fault) = fault {
        response.extensions_mut().insert(fault);
    }
    Ok(response)
}

/// The library would write such text as a list of its bytes, and with no bound on the reply.
fn has_stored_json(value: &Value) -> bool {
    match value {
        Value::Binary(_) => true,
        Value::List(items) => items.iter().any(has_stored_json),
        Value::Object(fields) => fields.values().any(has_stored_json),
        _ => false,
    }
}

type Map = async_graphql::indexmap::IndexMap<async_graphql::Name, Value>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parameters<M = Map> {
    query: String,
    operation_name: Option<String>,
    variables: Option<M>,
    /// Read only so that a wrong type is refused.
    extensions: Option<M>,
}

impl Parameters {
    async fn of_body(body: &[u8]) -> Result<Self> {
        let unreadable =
            |error| Error::unreadable_json("The body is not a GraphQL request", &error);
        if body.trim_ascii_start().starts_with(b"[") {
            return Err(Error::bad_request("Send one request, not a batch."));
        }
        work::admit_json(body).await?;
        serde_json::from_slice(body).map_err(unreadable)
    }

    async fn prepare(self, api: &Api) -> Result<Prepared, ServerError> {
        let operation_name = self.operation_name.filter(|name| !name.is_empty());
        let variables = Variables::from_value(Value::Object(self.variables.unwrap_or_default()));
        api.prepare(self.query, operation_name, variables).await
    }

    fn of_query(query: &str) -> Result<Self> {
        let sent: Parameters<String> = serde_urlencoded::from_str(query).map_err(|error| {
            Error::bad_request(format!("The URL is not a GraphQL request: {error}."))
        })?;
        let map = |name: &str, text: Option<String>| match text.filter(|text| !text.is_empty()) {
            Some(text) => {
                work::spend(2 * work::tree_bytes(text.as_bytes()))?;
                serde_json::from_str(&text).map_err(|error| {
                    Error::unreadable_json(&format!("`{name}` is not a JSON object"), &error)
                })
            }
            None => Ok(None),
        };
        Ok(Self {
            query: sent.query,
            operation_name: sent.operation_name,
            variables: map("variables", sent.variables)?,
            extensions: map("extensions", sent.extensions)?,
        })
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

fn request_error(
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
fn without_data(status: StatusCode, media_type: &'static str, errors: &[ServerError]) -> Response {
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

fn reply(status: StatusCode, media_type: &'static str, body: impl IntoResponse) -> Response {
    (
        status,
        [(CONTENT_TYPE, media_type), (CACHE_CONTROL, "no-store")],
        body,
    )
        .into_response()
}
