//! AuthZEN's evaluation and evaluations.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::request::Parts;
use axum::response::Response;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::request::{Evaluation, check_media_type, parse};
use super::{Door, reply};
use crate::directory::Pacer;
use crate::model::{Error, Result, limits};
use crate::policy::Caller;

impl Door {
    /// Decisions are not counted against the rate limit.
    async fn caller(&self, parts: &Parts) -> Result<Arc<Caller>> {
        let call = self.authenticator.call(parts).await?;
        let caller = self.directory.authenticate(&call).await?;
        check_media_type(parts).map(|()| caller)
    }

    async fn evaluate(&self, caller: &Caller, request: &Evaluation) -> Result<Response> {
        let request = request.parted();
        let answer = self.directory.decide(caller, &request.inquiry()?).await?;
        Ok(match request.wants_explanation() {
            true => reply::json(reply::explained(&answer, caller)),
            false => reply::json(reply::bare(answer.decision.is_allowed())),
        })
    }
}

pub async fn evaluation(door: &Door, parts: &Parts, body: &[u8]) -> Response {
    let outcome = async {
        let caller = door.caller(parts).await?;
        door.evaluate(&caller, &parse(body)?).await
    };
    reply::finish(parts, outcome.await)
}

pub async fn routed_evaluation(
    State(door): State<Arc<Door>>,
    parts: Parts,
    body: Bytes,
) -> Response {
    evaluation(&door, &parts, &body).await
}

#[derive(Deserialize)]
struct Batch {
    /// Each is read apart, so that one bad item does not fail the rest.
    evaluations: Option<Vec<Box<RawValue>>>,
    options: Option<BatchOptions>,
}

#[derive(Deserialize)]
struct BatchOptions {
    evaluations_semantic: Option<Semantic>,
}

#[derive(Deserialize, Clone, Copy)]
#[serde(rename_all = "snake_case")]
enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

impl Semantic {
    fn stops_at(self, allowed: bool) -> bool {
        match self {
            Self::ExecuteAll => false,
            Self::DenyOnFirstDeny => !allowed,
            Self::PermitOnFirstPermit => allowed,
        }
    }
}

pub async fn evaluations(State(door): State<Arc<Door>>, parts: Parts, body: Bytes) -> Response {
    reply::finish(&parts, evaluate_batch(&door, &parts, &body).await)
}

async fn evaluate_batch(door: &Door, parts: &Parts, body: &[u8]) -> Result<Response> {
    let caller = door.caller(parts).await?;
    let (defaults, batch): (Evaluation, Batch) = (parse(body)?, parse(body)?);
    let Some(items) = batch.evaluations.filter(|items| !items.is_empty()) else {
        return door.evaluate(&caller, &defaults).await;
    };
    if items.len() > limits::EVALUATIONS_IN_BATCH {
        let limit = limits::EVALUATIONS_IN_BATCH;
        return Err(Error::TooComplex(format!(
            "`evaluations` is over the batch limit of {limit}."
        )));
    }

    let mut inquiries = Vec::with_capacity(items.len());
    let mut read = |item: &RawValue| -> Result<bool> {
        let item: Evaluation = parse(item.get().as_bytes())?;
        let item = item.parted().or(defaults.parted());
        inquiries.push(item.inquiry()?);
        Ok(item.wants_explanation())
    };
    let mut wants_explanation = Vec::with_capacity(items.len());
    let mut pacer = Pacer::start();
    for item in &items {
        wants_explanation.push(read(item));
        pacer.breathe().await;
    }
    let mut answers = door
        .directory
        .decide_all(&caller, &inquiries)
        .await?
        .into_iter();

    let semantic = batch
        .options
        .and_then(|options| options.evaluations_semantic);
    let mut results: Vec<std::borrow::Cow<str>> = Vec::with_capacity(items.len());
    for explain in wants_explanation {
        let unanswered = || Err(Error::internal("an item went unanswered"));
        let item =
            explain.and_then(|explain| Ok((answers.next().unwrap_or_else(unanswered)?, explain)));
        let allowed = item
            .as_ref()
            .is_ok_and(|(answer, _)| answer.decision.is_allowed());
        results.push(match item {
            Ok((answer, true)) => reply::explained(&answer, &caller).into(),
            Ok((_, false)) => reply::bare(allowed).into(),
            Err(error) => reply::faulty_item(&error).into(),
        });
        if semantic.is_some_and(|semantic| semantic.stops_at(allowed)) {
            break;
        }
    }
    Ok(reply::json(format!(
        r#"{{"evaluations":[{}]}}"#,
        results.join(",")
    )))
}
