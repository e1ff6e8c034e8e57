//! Turns our errors into GraphQL's.

use std::sync::Arc;

use async_graphql::{ErrorExtensionValues, ServerError};

use crate::model::{Error, RequestId};

pub fn server_error(error: Error) -> ServerError {
    let mut server_error = ServerError::new(error.to_string(), None);
    server_error.source = Some(Arc::new(error));
    server_error
}

/// An error whose code is none of those that our own errors have.
pub fn coded(code: &str, message: impl Into<String>) -> ServerError {
    let mut error = ServerError::new(message, None);
    error.extensions.get_or_insert_default().set("code", code);
    error
}

/// Gives every error its code, and logs the first that is our fault.
pub fn finish(errors: &mut [ServerError], request_id: Option<&RequestId>) {
    let mut ours = errors.iter().filter_map(|error| error.source::<Error>());
    if let Some(error) = ours.find(|error| error.cause().is_some()) {
        error.log();
    }
    for error in errors.iter_mut().filter(|it| it.extensions.is_none()) {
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
