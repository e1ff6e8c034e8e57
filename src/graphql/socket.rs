//! GraphQL over WebSocket (`graphql-transport-ws`).
//!
//! Browsers cannot set headers on a socket, so `connection_init` may carry them instead.

use std::sync::Arc;
use std::time::Duration;

use async_graphql::parser::types::OperationType;
use async_graphql::{Data, Executor, Request, Response, ServerError};
use async_graphql_axum::{GraphQLProtocol, GraphQLWebSocket};
use axum::extract::{FromRequestParts, WebSocketUpgrade};
use axum::http::header::{AUTHORIZATION, UPGRADE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tokio::sync::{Notify, Semaphore, mpsc};
use tracing::Instrument;

use super::fault::{finish, server_error};
use super::http::{Door, refusal};
use crate::authn::{TENANT_HEADER, request_id};
use crate::model::{Call, Error, Result, limits};

const PROTOCOL: &str = "graphql-transport-ws";
const INIT_TIME: Duration = Duration::from_secs(10);

static OPEN_SOCKETS: Semaphore = Semaphore::const_new(limits::SOCKETS);

pub(super) fn is_asked_for(headers: &HeaderMap) -> bool {
    headers
        .get(UPGRADE)
        .is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

pub(super) async fn upgrade(door: Door, mut parts: Parts) -> axum::response::Response {
    let protocol = GraphQLProtocol::from_request_parts(&mut parts, &()).await;
    let upgrade = WebSocketUpgrade::from_request_parts(&mut parts, &()).await;
    let upgrade = upgrade.map(|upgrade| upgrade.protocols([PROTOCOL]));
    let refuse = |error| refusal(error, &parts.headers, request_id(&parts));
    let (Ok(protocol), Some(upgrade)) = (
        protocol,
        upgrade.ok().filter(|u| u.selected_protocol().is_some()),
    ) else {
        return refuse(Error::bad_request(format!(
            "Ask for the WebSocket protocol {PROTOCOL}."
        )));
    };
    let Ok(slot) = OPEN_SOCKETS.try_acquire() else {
        return refuse(Error::unavailable("over the limit of open sockets"));
    };
    let upgrade = upgrade
        .max_message_size(limits::BODY_BYTES)
        .max_frame_size(limits::BODY_BYTES);
    let span = tracing::Span::current();
    upgrade
        .read_buffer_size(4 * 1024)
        .on_upgrade(move |socket| {
            let signed_in = Arc::new(Notify::new());
            let executor = SocketExecutor {
                door: door.clone(),
                operations: Arc::new(Semaphore::new(limits::OPERATIONS_ON_SOCKET)),
            };
            let announce = signed_in.clone();
            let serving = GraphQLWebSocket::new(socket, executor, protocol)
                .on_connection_init(move |payload| async move {
                    let mut data = Data::default();
                    data.insert(
                        sign_in(&door, parts, &payload)
                            .await
                            .inspect_err(Error::log)?,
                    );
                    announce.notify_one();
                    Ok(data)
                })
                .serve();
            async move {
                let _slot = slot;
                tokio::select! {
                    () = serving => {}
                    Err(_) = tokio::time::timeout(INIT_TIME, signed_in.notified()) => {}
                }
            }
            .instrument(span)
        })
}

async fn sign_in(door: &Door, mut parts: Parts, payload: &serde_json::Value) -> Result<Call> {
    let objects = [payload, &payload["headers"]].map(serde_json::Value::as_object);
    for (name, value) in objects.into_iter().flatten().flatten() {
        let mut known = [AUTHORIZATION, TENANT_HEADER].into_iter();
        if let Some(header) = known.find(|header| name.eq_ignore_ascii_case(header.as_str())) {
            let value = value
                .as_str()
                .and_then(|text| HeaderValue::from_bytes(text.as_bytes()).ok());
            parts
                .headers
                .insert(header, value.ok_or(Error::Unauthenticated)?);
        }
    }
    let call = door.authenticator.call(&parts).await?;
    door.admit(&call).await?;
    Ok(call)
}

#[derive(Clone)]
struct SocketExecutor {
    door: Door,
    operations: Arc<Semaphore>,
}

impl SocketExecutor {
    async fn run(
        &self,
        request: Request,
        call: Call,
        out: &mpsc::Sender<Response>,
    ) -> Result<(), ServerError> {
        let limit = limits::OPERATIONS_ON_SOCKET;
        let too_many = format!("The socket is over the limit of {limit} running operations.");
        let _slot = (self.operations.try_acquire())
            .map_err(|_| server_error(Error::TooComplex(too_many)))?;
        self.door.admit(&call).await.map_err(server_error)?;
        let api = &self.door.api;
        let prepared = api.prepare(request.query, request.operation_name, request.variables)?;
        if prepared.operation_type() != OperationType::Subscription {
            let response =
                tokio::time::timeout(limits::REQUEST_TIME, api.execute(prepared, call)).await;
            drop(
                out.send(response.map_err(|_| server_error(Error::Timeout))?)
                    .await,
            );
            return Ok(());
        }
        let mut responses = std::pin::pin!(api.subscribe(prepared, call));
        // An event is authorized only once there is room to send it.
        while let Ok(room) = out.reserve().await
            && let Some(response) = responses.next().await
        {
            room.send(response);
        }
        Ok(())
    }
}

impl Executor for SocketExecutor {
    async fn execute(&self, request: Request) -> Response {
        self.execute_stream(request, None)
            .next()
            .await
            .unwrap_or_default()
    }

    /// Each operation is a task of its own. Were it driven by the socket, a client that stopped
    /// reading could freeze it while it held a database connection.
    fn execute_stream(
        &self,
        request: Request,
        data: Option<Arc<Data>>,
    ) -> BoxStream<'static, Response> {
        let call = data
            .as_ref()
            .and_then(|data| data.get(&std::any::TypeId::of::<Call>()));
        let call = call.and_then(|call| call.downcast_ref::<Call>()).cloned();
        let (executor, (out, mut responses)) = (self.clone(), mpsc::channel(1));
        let operation = async move {
            let request_id = call.as_ref().and_then(|call| call.request_id.clone());
            let running = async {
                let call = call.ok_or_else(|| server_error(Error::Unauthenticated))?;
                executor.run(request, call, &out).await
            };
            tokio::select! {
                () = out.closed() => {}
                outcome = running => if let Err(error) = outcome {
                    let mut errors = vec![error];
                    finish(&mut errors, request_id.as_ref());
                    drop(out.send(Response::from_errors(errors)).await);
                }
            }
        };
        tokio::spawn(operation.in_current_span());
        futures_util::stream::poll_fn(move |task| responses.poll_recv(task)).boxed()
    }
}
