//! JSON that callers supply: attributes, profiles, and the properties of a decision.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::{Invalid, check_no_nul, limits};

/// A bounded JSON object. It stays text, as most reads never look inside.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct JsonObject(Option<Arc<str>>);

impl JsonObject {
    pub fn parse(value: &Value) -> Result<Self, Invalid> {
        if !value.is_object() {
            return Err(Invalid::new("must be a JSON object"));
        }
        check_inside(value, limits::NESTING)?;
        let text = value.to_string();
        if text.len() > limits::JSON_BYTES {
            let limit = limits::JSON_BYTES;
            return Err(Invalid(format!("is over the JSON limit of {limit} bytes")));
        }
        Ok(Self::trusted(text))
    }

    pub fn trusted(text: String) -> Self {
        Self((text != "{}").then(|| text.into()))
    }

    pub fn as_str(&self) -> &str {
        self.0.as_deref().unwrap_or("{}")
    }

    pub fn to_map(&self) -> Map<String, Value> {
        serde_json::from_str(self.as_str()).unwrap_or_default()
    }
}

impl Serialize for JsonObject {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_map().serialize(serializer)
    }
}

fn check_inside(value: &Value, levels_left: usize) -> Result<(), Invalid> {
    let deeper = || {
        let limit = limits::NESTING;
        let too_deep = || Invalid(format!("is over the nesting limit of {limit}"));
        levels_left.checked_sub(1).ok_or_else(too_deep)
    };
    match value {
        Value::String(text) => check_no_nul(text),
        Value::Array(items) => {
            let left = deeper()?;
            items.iter().try_for_each(|item| check_inside(item, left))
        }
        Value::Object(fields) => {
            let left = deeper()?;
            fields.iter().try_for_each(|(key, field)| {
                check_no_nul(key)?;
                check_inside(field, left)
            })
        }
        Value::Null | Value::Bool(_) | Value::Number(_) => Ok(()),
    }
}
