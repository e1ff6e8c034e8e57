//! Answers a query that asks only whether and why, without the library.
//!
//! Services send such a query with each request that they serve, and validating and resolving it
//! takes several times as long as the decision. Whatever is in any way unusual goes the usual way,
//! so every error still comes from there.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_graphql::parser::types::{
    Field, OperationDefinition, OperationType, Selection, SelectionSet,
};
use async_graphql::{Name, Response, Value, Variables};
use foldhash::HashSet;

use crate::directory::{Answer, Directory};
use crate::graphql::types::CheckInput;
use crate::model::Call;

pub struct PlainChecks {
    checks: Vec<Check>,
    /// The library has run the document without an error.
    is_valid: AtomicBool,
}

struct Check {
    key: Name,
    input: async_graphql_value::Value,
    parts: Vec<(Name, Part)>,
}

type Part = fn(&Answer) -> Value;

/// `None` if there is a fragment, a directive or a repeated key.
fn plain_fields(set: &SelectionSet) -> Option<Vec<&Field>> {
    let mut keys = HashSet::default();
    let fields = set.items.iter().map(|selection| match &selection.node {
        Selection::Field(field) if field.node.directives.is_empty() => {
            (keys.insert(&field.node.response_key().node)).then_some(&field.node)
        }
        _ => None,
    });
    fields.collect()
}

impl Check {
    fn of(field: &Field) -> Option<Self> {
        let part = |field: &Field| {
            let value: fn(&Answer) -> Value = match field.name.node.as_str() {
                "allowed" => |answer| answer.decision.is_allowed().into(),
                "reason" => |answer| answer.decision.reason().as_str().into(),
                "__typename" => |_| "Decision".into(),
                _ => return None,
            };
            Some((field.response_key().node.clone(), value))
        };
        let input = field
            .get_argument("input")
            .filter(|_| field.name.node == "check")?;
        let parts = plain_fields(&field.selection_set.node)?
            .into_iter()
            .map(part);
        Some(Self {
            key: field.response_key().node.clone(),
            input: input.node.clone(),
            parts: parts.collect::<Option<_>>()?,
        })
    }
}

impl PlainChecks {
    pub fn of(operation: &OperationDefinition) -> Option<Self> {
        let fields = plain_fields(&operation.selection_set.node)?.into_iter();
        let checks = fields.map(Check::of).collect::<Option<_>>()?;
        let is_plain = operation.ty == OperationType::Query && operation.directives.is_empty();
        let is_valid = AtomicBool::new(false);
        is_plain.then_some(Self { checks, is_valid })
    }

    pub fn note(&self, response: &Response) {
        self.is_valid.fetch_or(response.is_ok(), Relaxed);
    }

    pub async fn answer(
        &self,
        directory: &Directory,
        call: &Call,
        variables: &Variables,
    ) -> Option<Response> {
        if !self.is_valid.load(Relaxed) {
            return None;
        }
        let inquiries = self.checks.iter().map(|check| {
            let input = check
                .input
                .clone()
                .into_const_with(|name| variables.get(&name).cloned().ok_or(()));
            CheckInput::of_value(input.ok()?)?.parse().ok()
        });
        let inquiries: Vec<_> = inquiries.collect::<Option<_>>()?;
        let answers = directory.decide_for(call, &inquiries).await.ok()?;
        let fields = self.checks.iter().zip(answers).map(|(check, answer)| {
            let answer = answer.ok()?;
            let parts = check
                .parts
                .iter()
                .map(|(key, value)| (key.clone(), value(&answer)));
            Some((check.key.clone(), Value::Object(parts.collect())))
        });
        Some(Response::new(Value::Object(fields.collect::<Option<_>>()?)))
    }
}
