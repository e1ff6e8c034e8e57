//! The variables that a condition sees.
//!
//! What is not set is left out rather than made null: reading it is then an error, which grants
//! nothing, whereas two nulls would compare equal.

use std::collections::HashMap;

use cel::common::types::{CelBool, CelList, CelMap, CelMapKey, CelNull, CelString};
use cel::common::value::{CowVal, Val};
use cel::context::VariableResolver;
use serde_json::{Map, Value};

use super::number::Number;
use crate::model::{ActorFacts, JsonObject};
use crate::policy::Question;

pub(in crate::policy) struct RequestValues {
    resource: Box<dyn Val>,
    action: Box<dyn Val>,
    context: Box<dyn Val>,
}

impl RequestValues {
    pub fn of(question: &Question) -> Self {
        let given = &question.circumstances;
        let permission = question.permission.as_str();
        // The action comes from the permission, so that every door gives the same answer.
        let (implied_type, implied_action) = match &given.resource.resource_type {
            Some(sent) => {
                let rest = permission.strip_prefix(sent.as_str());
                (Some(sent.as_str()), rest.and_then(|r| r.strip_prefix(':')))
            }
            None => permission.rsplit_once(':').unzip(),
        };
        let implied_action = implied_action.or_else(|| permission.rsplit(':').next());
        let names = [("type", implied_type), ("id", given.resource.id.as_deref())];
        let properties = ("properties", &given.resource.properties);
        let mut context = given.context.to_map();
        context.insert("permission".to_owned(), permission.into());
        Self {
            // With no resource to look up, "it is not marked secret" must not come out true.
            resource: match names {
                [(_, Some(_)), (_, Some(_))] => {
                    record(names, [properties, ("attributes", &question.attributes)])
                }
                _ => record(names, [properties]),
            },
            action: record(
                [("name", implied_action)],
                [("properties", &given.action_properties)],
            ),
            context: convert(Value::Object(context)),
        }
    }
}

pub(super) struct Variables<'a> {
    subject: Box<dyn Val>,
    request: &'a RequestValues,
}

impl<'a> Variables<'a> {
    pub fn new(actor: &ActorFacts, question: &'a Question) -> Self {
        let id = actor.public_id();
        let subject = record(
            [
                ("id", Some(id.as_str())),
                ("externalId", actor.external_id.as_ref().map(|e| e.as_str())),
                ("email", actor.email.as_ref().map(|email| email.as_str())),
            ],
            [
                ("attributes", &actor.attributes),
                ("properties", &question.circumstances.subject_properties),
            ],
        );
        let request = question.values();
        Self { subject, request }
    }
}

impl VariableResolver for Variables<'_> {
    fn resolve<'b>(&'b self, variable: &str) -> Option<CowVal<'b, 'b>> {
        let value = match variable {
            "subject" => &self.subject,
            "resource" => &self.request.resource,
            "action" => &self.request.action,
            "context" => &self.request.context,
            _ => return None,
        };
        Some(CowVal::Borrowed(value.as_ref()))
    }
}

fn record<const TEXTS: usize, const OBJECTS: usize>(
    texts: [(&str, Option<&str>); TEXTS],
    objects: [(&str, &JsonObject); OBJECTS],
) -> Box<dyn Val> {
    let mut fields = Map::new();
    for (name, text) in texts {
        fields.extend(text.map(|text| (name.to_owned(), text.into())));
    }
    for (name, object) in objects {
        fields.insert(name.to_owned(), Value::Object(object.to_map()));
    }
    convert(Value::Object(fields))
}

fn convert(value: Value) -> Box<dyn Val> {
    match value {
        Value::Null => Box::new(CelNull),
        Value::Bool(flag) => Box::new(CelBool::from(flag)),
        Value::Number(number) => Box::new(Number::from(&number)),
        Value::String(text) => Box::new(CelString::from(text)),
        Value::Array(items) => {
            let items: Vec<_> = items.into_iter().map(convert).collect();
            Box::new(CelList::from(items))
        }
        Value::Object(fields) => {
            let entry = |(key, value)| (CelMapKey::from(key), convert(value));
            let fields: HashMap<_, _> = fields.into_iter().map(entry).collect();
            Box::new(CelMap::from(fields))
        }
    }
}
