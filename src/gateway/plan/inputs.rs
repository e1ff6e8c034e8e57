//! A request's variables, and its fields' arguments, as the upstream's resolvers will get them.

use std::sync::Arc;

use apollo_compiler::ast::{self, InputValueDefinition, Type};
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::{Name, Schema};
use foldhash::HashMap;
use serde_json::{Map, Value, json};

use super::meter::{Meter, Pay};
use super::operation::{Call, Operation};
use crate::model::{Error, JsonObject, Result, limits};

pub struct Inputs {
    pub(super) variables: Map<String, Value>,
    arguments: HashMap<Call, Arc<Arguments>>,
    meter: Meter,
    pub(super) pay: Pay,
}

pub(super) struct Arguments {
    pub values: Value,
    /// What conditions see. `None` if that is over their limits.
    pub context: Option<JsonObject>,
}

impl Inputs {
    pub fn new(operation: &Operation, mut sent: Map<String, Value>, pay: Pay) -> Result<Self> {
        let mut inputs = Self {
            variables: Map::new(),
            arguments: HashMap::default(),
            meter: Meter::new(pay),
            pay,
        };
        for definition in &operation.definition.variables {
            let name = definition.name.as_str();
            let value = match (sent.remove(name), &definition.default_value) {
                (None, Some(default)) => inputs.literal(default)?,
                (sent, _) => sent,
            };
            let value = inputs.fill(value, &definition.ty, &operation.book.schema, 0);
            let value = value.map_err(|error| match error {
                Error::BadRequest(fault) => {
                    Error::bad_request(format!("The variable ${name} {fault}."))
                }
                other => other,
            });
            inputs
                .variables
                .extend(value?.map(|it| (name.to_owned(), it)));
        }
        Ok(inputs)
    }

    pub fn bytes(&self) -> usize {
        self.meter.bytes()
    }

    pub fn switches(&self, operation: &Operation) -> Result<Vec<bool>> {
        let switch = |name: &Name| {
            let value = self.variables.get(name.as_str()).and_then(Value::as_bool);
            value.ok_or_else(|| Error::bad_request(format!("The variable ${name} needs a value.")))
        };
        operation.switches.iter().map(switch).collect()
    }

    pub(super) fn arguments(
        &mut self,
        call: Option<&Call>,
        schema: &Schema,
    ) -> Result<Arc<Arguments>> {
        static NONE: std::sync::LazyLock<Arc<Arguments>> =
            std::sync::LazyLock::new(|| Arc::new(Arguments::new(Map::new())));
        let Some(call @ Call(field, definition)) = call else {
            return Ok(NONE.clone());
        };
        if let Some(known) = self.arguments.get(call) {
            return Ok(known.clone());
        }
        let mut values = Map::new();
        for argument in &field.arguments {
            let value = self.literal(&argument.value)?;
            values.extend(value.map(|it| (argument.name.to_string(), it)));
        }
        let definitions = definition.arguments.iter().map(|it| &**it);
        let values = self
            .members(values, definitions, schema, 0)
            .map_err(|error| match error {
                Error::BadRequest(fault) => {
                    Error::bad_request(format!("An argument of `{}` {fault}.", field.name))
                }
                other => other,
            });
        let arguments = Arc::new(Arguments::new(values?));
        Ok(self
            .arguments
            .entry(call.clone())
            .or_insert(arguments)
            .clone())
    }

    /// `None` for a variable that has no value.
    fn literal(&mut self, written: &ast::Value) -> Result<Option<Value>> {
        self.meter.steps(1)?;
        Ok(Some(match written {
            ast::Value::Variable(name) => {
                let value = self.variables.get(name.as_str());
                self.meter.add(value.map_or(0, weight))?;
                return Ok(value.cloned());
            }
            ast::Value::Null => Value::Null,
            ast::Value::Boolean(flag) => Value::Bool(*flag),
            ast::Value::Enum(name) => name.as_str().into(),
            ast::Value::String(text) => text.as_str().into(),
            // Too long for an integer, it may be an `ID`, whose digits must all be kept.
            ast::Value::Int(it) => {
                (it.as_str().parse::<i64>()).map_or(it.as_str().into(), Value::from)
            }
            ast::Value::Float(it) => it.try_to_f64().map_or(it.as_str().into(), Value::from),
            ast::Value::List(items) => {
                let items = items
                    .iter()
                    .map(|it| Ok(self.literal(it)?.unwrap_or_default()));
                items.collect::<Result<_>>()?
            }
            ast::Value::Object(fields) => {
                let mut members = Map::new();
                for (name, value) in fields {
                    // The upstream might believe the other of the two.
                    if members.contains_key(name.as_str()) {
                        return Err(Error::bad_request(format!(
                            "An input object has `{name}` twice."
                        )));
                    }
                    members.extend(self.literal(value)?.map(|it| (name.to_string(), it)));
                }
                members.into()
            }
        }))
    }

    fn fill(
        &mut self,
        value: Option<Value>,
        ty: &Type,
        schema: &Schema,
        depth: usize,
    ) -> Result<Option<Value>> {
        match value {
            None if ty.is_non_null() => Err(Error::bad_request("needs a value")),
            value => value
                .map(|it| self.coerce(it, ty, schema, depth))
                .transpose(),
        }
    }

    fn members<'a>(
        &mut self,
        mut sent: Map<String, Value>,
        definitions: impl Iterator<Item = &'a InputValueDefinition>,
        schema: &Schema,
        depth: usize,
    ) -> Result<Map<String, Value>> {
        let mut members = Map::new();
        for definition in definitions {
            let name = definition.name.as_str();
            self.meter.add(1)?;
            let value = match (sent.remove(name), &definition.default_value) {
                (None, Some(default)) => self.literal(default)?,
                (sent, _) => sent,
            };
            if value.is_none() && definition.ty.is_non_null() {
                return Err(Error::bad_request(format!("lacks `{name}`")));
            }
            let value = self.fill(value, &definition.ty, schema, depth + 1)?;
            members.extend(value.map(|it| (name.to_owned(), it)));
        }
        match sent.keys().next() {
            Some(name) => Err(Error::bad_request(format!(
                "has the unknown member `{name:.100}`"
            ))),
            None => Ok(members),
        }
    }

    fn coerce(&mut self, value: Value, ty: &Type, schema: &Schema, depth: usize) -> Result<Value> {
        // Defaults that contain one another would never end.
        if depth > limits::SELECTION_LEVELS {
            return Err(Error::too_deep());
        }
        let wrong = || Error::bad_request(format!("has a value that is no {ty}"));
        let name = ty.inner_named_type();
        let fits = match (value, schema.types.get(name)) {
            (Value::Null, _) => (!ty.is_non_null()).then_some(Value::Null),
            (value, _) if ty.is_list() => {
                let items = match value {
                    Value::Array(items) => items,
                    only => vec![only],
                };
                let items = items
                    .into_iter()
                    .map(|it| self.coerce(it, ty.item_type(), schema, depth + 1));
                Some(items.collect::<Result<_>>()?)
            }
            (Value::Object(sent), Some(ExtendedType::InputObject(input))) => {
                let definitions = input.fields.values().map(|it| &***it);
                Some(self.members(sent, definitions, schema, depth)?.into())
            }
            (Value::String(text), Some(ExtendedType::Enum(choice))) => choice
                .values
                .contains_key(text.as_str())
                .then(|| text.into()),
            (value, Some(ExtendedType::Scalar(_))) => scalar(value, name),
            _ => None,
        };
        fits.ok_or_else(wrong)
    }
}

fn scalar(value: Value, name: &str) -> Option<Value> {
    let fits = match name {
        "Int" => {
            let whole = value.as_f64().filter(|it| it.fract() == 0.0)?;
            return i32::try_from(whole as i64).ok().map(Value::from);
        }
        "ID" if value.is_i64() => return Some(value.to_string().into()),
        "ID" | "String" => value.is_string(),
        "Float" => value.is_number(),
        "Boolean" => value.is_boolean(),
        _ => true,
    };
    fits.then_some(value)
}

fn weight(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) => text.len(),
            Value::Array(items) => items.iter().map(weight).sum(),
            Value::Object(members) => {
                600 + members
                    .iter()
                    .map(|(key, it)| key.len() + weight(it))
                    .sum::<usize>()
            }
            _ => 0,
        }
}

impl Arguments {
    fn new(values: Map<String, Value>) -> Self {
        let mut context = json!({});
        context["args"] = values.into();
        Self {
            context: JsonObject::parse(&context).ok(),
            values: context["args"].take(),
        }
    }
}
