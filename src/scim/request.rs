//! What a handler is given.

use super::query::Query;
use crate::directory::{Directory, Operation};
use crate::model::{Call, Result};
use crate::work;

pub(super) struct Request<'a> {
    pub directory: &'a Directory,
    pub call: &'a Call,
    /// The public URL of the SCIM root.
    pub base: &'a str,
    pub query: Query,
    pub body: &'a [u8],
}

impl Request<'_> {
    pub async fn change<T: Send + 'static>(&self, operation: impl Operation<T>) -> Result<T> {
        work::write(self.directory.apply(self.call, operation)).await?
    }
}
