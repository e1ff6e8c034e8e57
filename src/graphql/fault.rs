//! The one exit by which errors leave the schema.

use std::sync::Arc;

use crate::model::{Error, Invalid, UserError};

/// async-graphql's macros know a fallible resolver by this name.
pub type FieldResult<T> = Result<T, Fault>;

/// It has no `Display`, because async-graphql would show that text without a code.
#[derive(Clone, Debug)]
pub struct Fault(Error);

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<UserError> for Fault {
    fn from(error: UserError) -> Self {
        Self(error.into())
    }
}

impl From<Fault> for async_graphql::Error {
    fn from(Fault(error): Fault) -> Self {
        Self {
            message: error.to_string(),
            source: Some(Arc::new(error)),
            extensions: None,
        }
    }
}

pub fn bad_argument(name: &'static str) -> impl Fn(Invalid) -> Fault {
    move |invalid| invalid.at(name).into()
}
