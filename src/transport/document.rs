//! The limits that a document's text must meet before a parser sees it.

use async_graphql::ServerError;

use super::{nesting, server_error};
use crate::model::{Error, limits};
use crate::work;

/// What a parser takes for each byte of a dense document.
const PARSING_BYTES: usize = 400;

pub async fn parse<T>(
    text: &str,
    parser: impl FnOnce(&str) -> Result<T, ServerError>,
) -> Result<T, ServerError> {
    if text.len() > limits::DOCUMENT_BYTES {
        let limit = limits::DOCUMENT_BYTES;
        return Err(too_complex(&format!(
            "document size limit of {limit} bytes"
        )));
    }
    nesting::check(text).map_err(|fault| match fault {
        nesting::Fault::TooDeep => too_deep(),
        nesting::Fault::OpenString => ServerError::new("A string is not closed.", None),
    })?;
    work::spend(text.len() * PARSING_BYTES).map_err(server_error)?;
    work::exert(text.len()).await;
    let document = parser(text)?;
    work::refund(text.len() * PARSING_BYTES * 3 / 4);
    Ok(document)
}

pub fn too_complex(limit: &str) -> ServerError {
    server_error(Error::over(limit))
}

pub fn too_deep() -> ServerError {
    server_error(Error::too_deep())
}
