//! One operation's way through: the checks before the upstream is asked, and those on its reply.

use std::collections::BTreeSet;
use std::sync::Arc;

use apollo_compiler::ast::OperationType;
use apollo_compiler::collections::IndexMap;
use async_graphql::ServerError;
use axum::body::Bytes;
use serde::Serialize;

use super::edition::Numbered;
use super::plan::{Choices, Demands, Inputs, Plan, Reply, Reshaped};
use super::visitor::Visitor;
use super::{Door, Mode};
use crate::model::{Error, Result};
use crate::transport::{Parameters, Variables, server_error};
use crate::work;

/// A line in the log names no more fields.
const REPORTED_FIELDS: usize = 20;

pub(super) struct Passage {
    pub operation: Arc<Numbered>,
    inputs: Inputs,
    verdicts: Vec<bool>,
    plan: Arc<Plan>,
    introspected: Vec<Vec<u8>>,
    pub course: Course,
}

pub(super) enum Course {
    /// The whole reply.
    Refuse(Bytes),
    /// Nothing is left for the upstream.
    Answer,
    /// The request for the upstream.
    Ask(Bytes),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Forwarded<'a> {
    query: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    operation_name: Option<&'a str>,
    variables: Variables,
}

impl Passage {
    pub fn is_transparent(&self) -> bool {
        self.plan.is_transparent()
    }

    /// About how much memory it keeps alive, besides its variables.
    pub fn bytes(&self) -> usize {
        let introspected: usize = self.introspected.iter().map(Vec::len).sum();
        self.operation.bytes + self.plan.bytes + self.inputs.bytes() + introspected
    }
}

impl Door {
    /// It runs on the visitor's account, and changes nothing.
    pub(super) async fn prepare(
        &self,
        visitor: &Visitor,
        sent: Parameters,
    ) -> Result<Passage, ServerError> {
        let edition = self.gateway.edition();
        let operation = edition.operation((sent.query, sent.operation_name)).await?;
        let mut variables = sent.variables.unwrap_or_default();
        let planning = async {
            let values = variables
                .iter()
                .map(|(name, value)| Ok((name.to_string(), serde_json::to_value(value)?)));
            let values = values
                .collect::<serde_json::Result<_>>()
                .map_err(Error::internal)?;
            let mut inputs = Inputs::new(&operation, values, work::spend)?;
            let switches = inputs.switches(&operation)?;
            work::exert(operation.check_count() * 20).await;
            let demands = Demands::before(&operation, &mut inputs, visitor.standing())?;
            let verdicts = self.verdicts(visitor, demands).await?;
            let choices = |verdicts| Choices {
                verdicts,
                switches: switches.clone(),
            };
            let mut plan = edition.plan(&operation, choices(verdicts.clone())).await?;
            if self.gateway.mode == Mode::Report && plan.denied().next().is_some() {
                let fields: Vec<_> = plan.denied().take(REPORTED_FIELDS).collect();
                report(visitor, &fields.join(" "));
                plan = edition
                    .plan(&operation, choices(vec![true; verdicts.len()]))
                    .await?;
            }
            let is_refused = match (self.gateway.mode, operation.kind()) {
                (Mode::Reject, _) => plan.denied().next().is_some(),
                (_, OperationType::Query) => false,
                _ => plan.denies_root_field(),
            };
            let course = match &plan.document {
                _ if is_refused => Course::Refuse(plan.refusal().into()),
                None => Course::Answer,
                Some(query) => {
                    let used = plan
                        .variables
                        .iter()
                        .filter_map(|it| variables.swap_remove_entry(it.as_str()));
                    let (operation_name, variables) = (operation.name(), used.collect());
                    Course::Ask(
                        work::to_json(&Forwarded {
                            query,
                            operation_name,
                            variables,
                        })?
                        .into(),
                    )
                }
            };
            let mut introspected = Vec::new();
            if plan.introspects() && !is_refused {
                work::exert(usize::MAX).await;
                introspected = plan.introspect(&operation, &inputs, work::spend)?;
            }
            Ok(Passage {
                operation,
                inputs,
                verdicts,
                plan,
                introspected,
                course,
            })
        };
        planning.await.map_err(server_error)
    }

    /// Whether the visitor still passes each check that it passed when the passage was prepared.
    pub(super) async fn still_passes(
        &self,
        visitor: &Visitor,
        passage: &mut Passage,
    ) -> Result<bool> {
        work::exert(passage.operation.check_count() * 20).await;
        let demands = Demands::before(&passage.operation, &mut passage.inputs, visitor.standing())?;
        let verdicts = self.verdicts(visitor, demands).await?;
        Ok(passage
            .verdicts
            .iter()
            .zip(verdicts)
            .all(|(then, now)| now || !then))
    }

    /// It runs on the visitor's account.
    pub(super) async fn conclude(
        &self,
        (visitor, passage): (&Visitor, &mut Passage),
        reply: &Reply<'_>,
    ) -> Result<Reshaped, ServerError> {
        let Passage {
            operation,
            inputs,
            plan,
            introspected,
            ..
        } = passage;
        let only_reports = self.gateway.mode == Mode::Report;
        let reshape =
            |claims: &mut _| plan.reshape((reply, introspected), claims, only_reports, work::spend);
        let mut claims = IndexMap::default();
        let hopeful = reshape(&mut claims)?;
        if claims.is_empty() {
            return Ok(hopeful);
        }
        work::exert(claims.len() * 20).await;
        let demands =
            Demands::after((operation, plan), inputs, claims.keys()).map_err(server_error)?;
        let verdicts = self
            .verdicts(visitor, demands)
            .await
            .map_err(server_error)?;
        let denied = verdicts.iter().filter(|it| !**it).count();
        if denied > 0 && only_reports {
            let failed = claims.keys().zip(&verdicts).filter(|it| !it.1);
            let origins = failed.map(|it| &*operation.book.rule(plan.rule_behind(it.0)).origin);
            let origins = Vec::from_iter(BTreeSet::from_iter(origins)).join(" ");
            report(
                visitor,
                &format!("{denied} of the objects returned, by {origins}"),
            );
        }
        if denied == 0 || only_reports {
            return Ok(hopeful);
        }
        work::refund(hopeful.body.map_or(0, |it| it.len()));
        (claims.values_mut().zip(verdicts)).for_each(|(claim, verdict)| *claim = verdict);
        Ok(reshape(&mut claims)?)
    }
}

fn report(visitor: &Visitor, what: &str) {
    let actor = visitor
        .entrant
        .as_ref()
        .map(|it| it.caller.holder.actor.public_id());
    tracing::warn!(
        actor = actor.as_deref().unwrap_or("anonymous"),
        what,
        "would be denied"
    );
}
