//! Turns checks into questions for the directory, and its answers into verdicts.

use std::ops::Range;

use serde_json::Value;

use super::super::rules::{Need, Permissions, Source};
use super::meter::Meter;
use super::operation::{Check, Operation};
use super::{Claim, Inputs, Plan};
use crate::model::{Error, JsonObject, PermissionName, Result, limits};

/// What is known of the caller without a decision.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub is_member: bool,
    /// With spaces between them.
    pub scopes: &'a str,
}

/// Has the caller this permission?
#[derive(Debug)]
pub struct Ask<'a> {
    pub permission: &'a PermissionName,
    /// Left out, the request's tenant.
    pub tenant: Option<String>,
    /// Its type and its id.
    pub resource: Option<(&'a str, String)>,
    /// `None` if conditions cannot be shown the arguments, and so none may count as met.
    pub context: Option<JsonObject>,
}

pub struct Demands<'a> {
    operation: &'a Operation,
    pub asks: Vec<Ask<'a>>,
    /// For each check, runs of `asks`, of which one must be allowed throughout.
    ways: Vec<Vec<Range<usize>>>,
    most: usize,
    meter: Meter,
}

impl<'a> Demands<'a> {
    fn new(operation: &'a Operation, inputs: &Inputs, most: usize) -> Self {
        Self {
            operation,
            asks: Vec::new(),
            ways: Vec::new(),
            most,
            meter: Meter::new(inputs.pay),
        }
    }

    pub fn before(
        operation: &'a Operation,
        inputs: &mut Inputs,
        standing: Standing,
    ) -> Result<Self> {
        let mut demands = Self::new(operation, inputs, limits::EVALUATIONS_IN_BATCH);
        for check in &operation.checks {
            let has = |scope: &String| {
                standing
                    .scopes
                    .split_ascii_whitespace()
                    .any(|it| it == scope)
            };
            let passes = match &operation.book.rule(check.rule).need {
                Need::Nothing => true,
                Need::Denial => false,
                Need::Membership => standing.is_member,
                Need::Scopes(lists) => lists.iter().any(|list| list.iter().all(has)),
                Need::Permissions(needed) => {
                    demands.add((check, needed), inputs, &[])?;
                    continue;
                }
            };
            demands
                .ways
                .push(passes.then_some(0..0).into_iter().collect());
        }
        Ok(demands)
    }

    pub fn after<'c>(
        (operation, plan): (&'a Operation, &Plan),
        inputs: &mut Inputs,
        claims: impl IntoIterator<Item = &'c Claim<'c>>,
    ) -> Result<Self> {
        let mut demands = Self::new(operation, inputs, limits::OBJECTS_CHECKED);
        for claim in claims {
            let check = &plan.shapes.late[claim.check];
            match &operation.book.rule(check.rule).need {
                Need::Permissions(needed) => demands.add((check, needed), inputs, &claim.values)?,
                _ => demands.ways.push(Vec::new()),
            }
        }
        Ok(demands)
    }

    /// `fetched` has the JSON of each field that the rule reads, the resource's first.
    fn add(
        &mut self,
        (check, needed): (&Check, &'a Permissions),
        inputs: &mut Inputs,
        fetched: &[&str],
    ) -> Result<()> {
        let arguments = inputs.arguments(check.call.as_ref(), &self.operation.book.schema)?;
        let mut fetched = fetched.iter();
        let mut ids = |source: Option<&Source>| {
            let mut found = Vec::new();
            let is_whole = match source {
                None => return Ok(vec![None]),
                Some(Source::Fixed(id)) => return Ok(vec![Some(id.clone())]),
                Some(Source::Argument(path)) => gather(&arguments.values, path, &mut found),
                Some(Source::Field(_)) => {
                    let text = fetched.next().filter(|it| it.len() <= limits::JSON_BYTES);
                    let value = text.and_then(|text| serde_json::from_str(text).ok());
                    value.is_some_and(|value| gather(&value, &[], &mut found))
                }
            };
            self.meter.add(found.iter().map(weight).sum())?;
            Ok::<_, Error>(if is_whole { found } else { Vec::new() })
        };
        let resources = ids(needed.resource.as_ref().map(|it| &it.1))?;
        let tenants = ids(needed.tenant.as_ref())?;
        let places = resources.len().saturating_mul(tenants.len());
        let mut ways = Vec::new();
        // With no id there is nothing to pass, which must not read as having passed.
        for names in needed.names.iter().filter(|_| places > 0) {
            let start = self.asks.len();
            if places.saturating_mul(names.len()) > self.most - start {
                let most = self.most;
                return Err(Error::over(&format!("limit of {most} decisions")));
            }
            for (permission, tenant) in names
                .iter()
                .flat_map(|it| tenants.iter().map(move |t| (it, t)))
            {
                self.meter
                    .add(resources.iter().map(|id| weight(id) + weight(tenant)).sum())?;
                self.asks.extend(resources.iter().map(|id| Ask {
                    permission,
                    tenant: tenant.clone(),
                    resource: (needed.resource.as_ref().map(|it| &*it.0)).zip(id.clone()),
                    context: arguments.context.clone(),
                }));
            }
            ways.push(start..self.asks.len());
        }
        self.ways.push(ways);
        Ok(())
    }

    /// One for each check or claim, given an answer to each ask.
    pub fn verdicts(&self, answers: &[bool]) -> Vec<bool> {
        let passes = |way: &Range<usize>| {
            answers
                .get(way.clone())
                .is_some_and(|it| !it.contains(&false))
        };
        self.ways
            .iter()
            .map(|ways| ways.iter().any(passes))
            .collect()
    }
}

fn weight(id: &Option<String>) -> usize {
    size_of::<Ask>() / 2 + id.as_ref().map_or(0, String::len)
}

/// Collects the ids at `path`, through any lists. Returns whether each was there and was an id.
fn gather(value: &Value, path: &[String], found: &mut Vec<Option<String>>) -> bool {
    let id = match (value, path) {
        (Value::Array(items), _) => {
            return !items.is_empty() && items.iter().all(|item| gather(item, path, found));
        }
        (Value::Object(members), [name, rest @ ..]) => {
            return members.get(name).is_some_and(|it| gather(it, rest, found));
        }
        (Value::String(text), []) if (1..=limits::DESCRIPTION_CHARS).contains(&text.len()) => {
            text.clone()
        }
        (Value::Number(number), []) if !number.is_f64() => number.to_string(),
        _ => return false,
    };
    found.push(Some(id));
    true
}
