//! The guarded API, over HTTP and on a socket.

use std::sync::Arc;
use std::time::Duration;

use apollo_compiler::ast::OperationType;
use async_graphql::{Request, ServerError};
use axum::body::{Body, Bytes};
use axum::http::header::ALLOW;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use tokio::time::{Instant, timeout_at};

use super::mishap::{self, Mishap};
use super::passage::{Course, Passage};
use super::plan::Reply;
use super::visitor::Visitor;
use super::{Gateway, events};
use crate::authn::{Authenticator, request_id};
use crate::directory::{Directory, Party};
use crate::model::{Error, Result};
use crate::transport::http::{invalid, media_type, refusal, reply, request_error, unsafe_method};
use crate::transport::{Begun, Parameters, Service, server_error};
use crate::work;

/// What a request may keep, on no tenant's account, for as long as the upstream takes.
const UNSHARED_BYTES: usize = 192 << 10;
/// A longer reply is read away from the async workers.
const BRIEF_REPLY_BYTES: usize = 256 << 10;

#[derive(Clone)]
pub struct Door {
    pub gateway: Arc<Gateway>,
    pub directory: Arc<Directory>,
    pub authenticator: Arc<Authenticator>,
    pub request_time: Duration,
}

impl Door {
    pub async fn answer(&self, parts: &Parts, body: &[u8]) -> Response {
        let answer = match parts.method {
            Method::GET | Method::POST => self.try_answer(parts, body).await,
            _ => Ok((StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "GET, POST")]).into_response()),
        };
        answer.unwrap_or_else(|error| refusal(error, &parts.headers, request_id(parts)))
    }

    /// Soon enough that the upstream is blamed, and not the request's own limit.
    pub(super) fn deadline(&self) -> Instant {
        Instant::now() + self.request_time * 9 / 10
    }

    async fn try_answer(&self, parts: &Parts, body: &[u8]) -> Result<Response> {
        let deadline = self.deadline();
        let visitor = self.admit(parts).await?;
        let media_type = match media_type(parts) {
            Ok(media_type) => media_type,
            Err(refusal) => return Ok(*refusal),
        };
        let fail = |error: ServerError| {
            let status = match (error.source::<Mishap>(), error.source::<Error>()) {
                (Some(Mishap(status)), _) => *status,
                (_, None | Some(Error::BadRequest(_) | Error::TooComplex(_))) => {
                    invalid(media_type)
                }
                (_, Some(ours)) => return Err(ours.clone()),
            };
            Ok(request_error(status, media_type, error, request_id(parts)))
        };
        let attempt = || async {
            Ok(self
                .prepare(&visitor, Parameters::of(parts, body).await?)
                .await)
        };
        let (passage, _lease): (Result<_>, _) =
            match visitor.account.run_with(UNSHARED_BYTES, attempt).await {
                Ok(prepared) => prepared,
                Err(error) => return fail(server_error(error)),
            };
        let mut passage = match passage? {
            Ok(passage) => passage,
            Err(error) => return fail(error),
        };
        if passage.operation.kind() == OperationType::Subscription {
            return fail(ServerError::new(
                "Send a subscription over a WebSocket.",
                None,
            ));
        }
        if passage.operation.kind() == OperationType::Mutation
            && let Some(refusal) = unsafe_method(parts, media_type)
        {
            return Ok(refusal);
        }
        match self
            .carry_out((parts, &visitor), &mut passage, deadline)
            .await
        {
            Ok((status, body)) => {
                let status = status.unwrap_or_else(|| invalid(media_type));
                Ok(reply(status, media_type, Body::from(body)))
            }
            Err(error) => fail(error),
        }
    }

    /// Runs a query or a mutation. The status is `None` if the upstream found fault with it.
    async fn carry_out(
        &self,
        (parts, visitor): (&Parts, &Visitor),
        passage: &mut Passage,
        deadline: Instant,
    ) -> Result<(Option<StatusCode>, Bytes), ServerError> {
        let upstream = &self.gateway.upstream;
        let (status, body) = match &passage.course {
            Course::Refuse(refusal) => return Ok((Some(StatusCode::OK), refusal.clone())),
            Course::Answer => (StatusCode::OK, Bytes::from_static(br#"{"data":{}}"#)),
            Course::Ask(request) => {
                let headers = || upstream.headers.for_request(parts, visitor);
                let again = (passage.operation.kind() == OperationType::Query).then_some(headers);
                let asking = upstream.post((headers(), request.clone()), again, &visitor.account);
                timeout_at(deadline, asking)
                    .await
                    .map_err(|_| mishap::slow())??
            }
        };
        let read = || {
            let reply = Reply::parse(&body).map_err(|garbled| match status {
                StatusCode::OK => garbled.into(),
                _ => mishap::bad(&format!(
                    "answered with status {}, and not in GraphQL",
                    status.as_u16()
                )),
            })?;
            Ok::<_, ServerError>((passed_on(status, &reply), reply))
        };
        if passage.is_transparent() && body.len() <= BRIEF_REPLY_BYTES {
            return Ok((read()?.0, body));
        }
        let concluding = async {
            work::exert(body.len() / 8).await;
            let (status, reply) = read()?;
            Ok::<_, ServerError>((
                status,
                self.conclude((visitor, passage), &reply).await?.body,
            ))
        };
        let (concluded, lease) = visitor
            .account
            .run_once(concluding)
            .await
            .map_err(server_error)?;
        let (status, reshaped) = concluded?;
        Ok((status, reshaped.map_or(body, |it| lease.cover(it.into()))))
    }
}

/// A 401 of the upstream's is about our secret, and would make a client give up its credential.
fn passed_on(status: StatusCode, reply: &Reply) -> Option<StatusCode> {
    match status.as_u16() {
        _ if reply.has_data() => Some(StatusCode::OK),
        200..300 | 400 | 422 => None,
        403 | 409 | 413 | 429 => Some(status),
        _ => Some(StatusCode::BAD_GATEWAY),
    }
}

impl Service for Door {
    async fn sign_in(&self, parts: &Parts) -> Result<Party> {
        Ok(self.admit(parts).await?.party())
    }

    async fn begin(
        &self,
        parts: &Arc<Parts>,
        id: &str,
        request: &Request,
    ) -> Result<Begun, ServerError> {
        let deadline = self.deadline();
        let visitor = self.admit(parts).await.map_err(server_error)?;
        let attempt = || async {
            self.prepare(
                &visitor,
                Parameters::of_message(request).map_err(server_error)?,
            )
            .await
        };
        let preparing = visitor.account.run_with(UNSHARED_BYTES, attempt);
        let (passage, _lease) = preparing.await.map_err(server_error)?;
        let mut passage = passage?;
        if let (OperationType::Subscription, Course::Ask(request)) =
            (passage.operation.kind(), &passage.course)
        {
            let subscriber = (self.clone(), parts.clone(), id.to_owned());
            return Ok(events::follow(
                subscriber,
                visitor,
                request.clone(),
                passage,
            ));
        }
        let (_, body) = self
            .carry_out((parts, &visitor), &mut passage, deadline)
            .await?;
        let wrapping = visitor
            .account
            .run_once(async { events::message(id, &body) });
        let (message, lease) = wrapping.await.map_err(server_error)?;
        Ok(Begun::Answered(lease.cover(message?.into())))
    }
}
