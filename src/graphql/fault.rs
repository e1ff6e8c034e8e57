//! The one exit by which errors leave the schema.

use std::sync::Arc;

use async_graphql::{ErrorExtensionValues, ServerError};

use crate::model::{Error, Invalid, RequestId, UserError};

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

pub fn server_error(error: Error) -> ServerError {
    let mut server_error = ServerError::new(error.to_string(), None);
    server_error.source = Some(Arc::new(error));
    server_error
}

/// Gives every error its code, and logs the first that is our fault.
pub fn finish(errors: &mut [ServerError], request_id: Option<&RequestId>) {
    let mut ours = errors.iter().filter_map(|error| error.source::<Error>());
    if let Some(error) = ours.find(|error| error.cause().is_some()) {
        error.log();
    }
    for error in errors {
        let source = error.source::<Error>();
        let mut extensions = ErrorExtensionValues::default();
        // What the library itself refuses is always a fault of the request.
        extensions.set("code", source.map_or("BAD_REQUEST", Error::code));
        if let (Some(_), Some(id)) = (source.and_then(Error::cause), request_id) {
            extensions.set("requestId", id.as_str());
        }
        error.extensions = Some(extensions);
    }
}
