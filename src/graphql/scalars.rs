//! Custom scalars, and the conversion of ids.

use std::sync::Arc;

use async_graphql::{ID, InputValueError, InputValueResult, Scalar, ScalarType, Value};
use axum::body::Bytes;

use crate::model::{Invalid, JsonObject, Reference, Result, Timestamp};
use crate::work;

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
    /// We wrote this text, and it goes out as it is: as a tree it can be a hundred times as large.
    pub fn of_text<T: Send + Sync + 'static>(owner: &Arc<T>, text: fn(&T) -> &str) -> Self {
        struct Shared<T>(Arc<T>, fn(&T) -> &str);

        impl<T> AsRef<[u8]> for Shared<T> {
            fn as_ref(&self) -> &[u8] {
                self.1(&self.0).as_bytes()
            }
        }

        Self(Value::Binary(Bytes::from_owner(Shared(
            owner.clone(),
            text,
        ))))
    }

    pub fn into_object(self) -> Result<JsonObject, Invalid> {
        JsonObject::parse(&self.0.into_json().unwrap_or_default())
    }
}

/// Turns what `Json::of_text` left as text into trees, for a reader in this process.
pub fn parse_verbatim(value: &mut Value) -> Result<()> {
    match value {
        Value::Binary(json) => {
            work::spend(work::tree_bytes(json))?;
            *value = serde_json::from_slice(json).unwrap_or_default();
            Ok(())
        }
        Value::List(items) => items.iter_mut().try_for_each(parse_verbatim),
        Value::Object(fields) => fields.values_mut().try_for_each(parse_verbatim),
        _ => Ok(()),
    }
}

pub fn reference(id: ID) -> Reference {
    Reference::new(id.0)
}
