//! Custom scalars, and the conversion of ids.

use async_graphql::{ID, InputValueError, InputValueResult, Scalar, ScalarType, Value};

use crate::model::{Invalid, JsonObject, Reference, Timestamp};

#[derive(Clone, Copy, Debug)]
pub struct DateTime(pub Timestamp);

/// An instant in RFC 3339 form, such as `2030-01-31T09:00:00Z`. Replies are in UTC.
#[Scalar]
impl ScalarType for DateTime {
    fn parse(value: Value) -> InputValueResult<Self> {
        match &value {
            Value::String(text) => Timestamp::parse(text)
                .map(Self)
                .map_err(InputValueError::custom),
            _ => Err(InputValueError::expected_type(value)),
        }
    }

    fn is_valid(value: &Value) -> bool {
        matches!(value, Value::String(_))
    }

    fn to_value(&self) -> Value {
        Value::String(self.0.to_string())
    }
}

#[derive(Clone, Debug)]
pub struct Json(pub Value);

/// Any JSON value. As an input it must be an object.
#[Scalar(name = "JSON")]
impl ScalarType for Json {
    fn parse(value: Value) -> InputValueResult<Self> {
        Ok(Self(value))
    }

    fn to_value(&self) -> Value {
        self.0.clone()
    }
}

impl Json {
    pub fn of_text(stored: &str) -> Self {
        Self(serde_json::from_str(stored).unwrap_or_default())
    }

    pub fn into_object(self) -> Result<JsonObject, Invalid> {
        JsonObject::parse(&self.0.into_json().unwrap_or_default())
    }
}

pub fn reference(id: ID) -> Reference {
    Reference::new(id.0)
}
