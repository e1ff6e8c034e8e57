//! Roles as code: `apply`, `test` and `check`. They know a server only by its GraphQL API, so
//! every guard applies to them.

mod apply;
mod check;
mod difference;
mod file;
mod remote;
mod stored;
mod testing;
mod yaml;

use serde::de::DeserializeOwned;
use serde_json::Value;

pub(crate) use self::apply::{ApplyOptions, apply};
pub(crate) use self::check::{Question, check};
pub(crate) use self::file::AccessFile;
pub(crate) use self::remote::Remote;
pub(crate) use self::testing::run_tests;

pub(crate) const MOST_FILE_BYTES: usize = 1 << 20;

/// Why a command could not do its work.
#[derive(Debug)]
pub(crate) struct Fault {
    /// In the access file, if that is where the cause lies.
    pub line: Option<usize>,
    pub message: String,
}

type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn new(message: impl ToString) -> Self {
        let (line, message) = (None, message.to_string());
        Self { line, message }
    }

    fn at(line: usize, message: impl ToString) -> Self {
        let (line, message) = (Some(line), message.to_string());
        Self { line, message }
    }
}

pub(crate) trait Server: Sync {
    /// The operation's `data`. Any top-level error is a fault.
    fn send(&self, operation: &str, variables: Value)
    -> impl Future<Output = Result<Value>> + Send;
}

fn decode<T: DeserializeOwned>(value: Value) -> Result<T> {
    let unexpected = |error| Fault::new(format!("The server's reply is not as expected: {error}."));
    serde_json::from_value(value).map_err(unexpected)
}

#[derive(serde::Deserialize)]
struct UserError {
    code: String,
    message: String,
    field: Option<Vec<String>>,
}
