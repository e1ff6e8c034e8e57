//! AuthZEN's evaluation and evaluations.

use std::borrow::Cow;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::request::Parts;
use axum::response::Response;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::request::{Evaluation, check_media_type, parse};
use super::{Door, reply};
use crate::directory::Pacer;
use crate::model::{Error, Result, limits};
use crate::policy::Caller;
use crate::work;

/// Parsed, a body this small is within what any request may take, so it needs no budget.
const SMALL_BODY_BYTES: usize = 8 * 1024;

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
        if body.len() <= SMALL_BODY_BYTES {
            return door.evaluate(&caller, &parse(body)?).await;
        }
        let evaluate = || async { door.evaluate(&caller, &parse(body)?).await };
        Box::pin(door.within_budget(&caller, body, evaluate)).await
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
struct Batch<Item = Box<RawValue>> {
    /// Each is read apart, so that one bad item does not fail the rest.
    evaluations: Option<Vec<Item>>,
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
    let outcome = async {
        let caller = door.caller(&parts).await?;
        let evaluate = || evaluate_batch(&door, &caller, &body);
        let outcome = door.within_budget(&caller, &body, evaluate).await;
        // Far too many items are over the memory limit too, but their number is the cause.
        if let Err(Error::TooComplex(_)) = outcome
            && let Ok(Batch::<IgnoredAny> { evaluations, .. }) = parse(&body)
        {
            check_count(evaluations.map_or(0, |items| items.len()))?;
        }
        outcome
    };
    reply::finish(&parts, outcome.await)
}

async fn evaluate_batch(door: &Door, caller: &Caller, body: &[u8]) -> Result<Response> {
    let (defaults, batch): (Evaluation, Batch) = (parse(body)?, parse(body)?);
    let Some(items) = batch.evaluations.filter(|items| !items.is_empty()) else {
        return door.evaluate(caller, &defaults).await;
    };
    check_count(items.len())?;

    let read = |item: &RawValue| parse::<Evaluation>(item.get().as_bytes());
    let items: Vec<_> = items.into_iter().map(|item| read(&item)).collect();
    // An item that is at fault here fails below, and its place on the docket goes unused.
    let (mut names, mut pacer) = (Vec::with_capacity(items.len()), Pacer::start());
    for item in &items {
        let named = item.as_ref().ok().and_then(|item| {
            let item = item.parted().or(defaults.parted());
            Some((
                item.tenant().ok()?,
                Some(item.subject().ok()?),
                item.locator().ok()?,
            ))
        });
        names.push(named.unwrap_or_default());
        pacer.breathe().await;
    }
    let agenda = (names.iter()).map(|(t, s, locator)| ((t.as_ref(), s.as_ref()), locator.clone()));
    let mut docket = door
        .directory
        .docket(caller, &agenda.collect::<Vec<_>>())
        .await?;

    let semantic = batch
        .options
        .and_then(|options| options.evaluations_semantic);
    let mut text = String::from(r#"{"evaluations":["#);
    for (index, item) in items.iter().enumerate() {
        let answering = async {
            let item = item.as_ref().map_err(Error::clone)?;
            let item = item.parted().or(defaults.parted());
            let answer = docket.answer(index, &item.inquiry()?).await?;
            Ok((answer, item.wants_explanation()))
        };
        let outcome: Result<_> = answering.await;
        let allowed = (outcome.as_ref()).is_ok_and(|(answer, _)| answer.decision.is_allowed());
        let result: Cow<str> = match outcome {
            Ok((answer, true)) => reply::explained(&answer, caller).into(),
            Ok((_, false)) => reply::bare(allowed).into(),
            Err(error) => reply::faulty_item(&error).into(),
        };
        // The text doubles as it grows.
        work::spend(3 * result.len())?;
        text.extend([if index == 0 { "" } else { "," }, &result]);
        if semantic.is_some_and(|semantic| semantic.stops_at(allowed)) {
            break;
        }
        pacer.breathe().await;
    }
    Ok(reply::json(text + "]}"))
}

fn check_count(items: usize) -> Result<()> {
    let limit = limits::EVALUATIONS_IN_BATCH;
    match items > limit {
        true => Err(Error::TooComplex(format!(
            "`evaluations` is over the batch limit of {limit}."
        ))),
        false => Ok(()),
    }
}
