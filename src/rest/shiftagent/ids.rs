//! shiftagent's ids: one of our own prefixes, then letters and digits.

use serde_json::{Value, json};

use crate::model::Result;
use crate::rest::input::invalid;
use crate::rest::request::{Ids, Request, not_found};

pub const TENANT: &str = "tnt_";
pub const ROLE: &str = "rol_";
pub const USER: &str = "usr_";
pub const REPOSITORY: &str = "rep_";
pub const SKILL: &str = "skl_";

fn fits(prefix: &str, text: &str) -> bool {
    let tail = text.strip_prefix(prefix).filter(|tail| !tail.is_empty());
    tail.is_some_and(|tail| tail.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

pub fn schema(parameter: &str) -> Value {
    let prefix = match parameter {
        "tenant" => TENANT,
        "user" => USER,
        _ => ROLE,
    };
    json!({"type": "string", "pattern": format!("^{prefix}[A-Za-z0-9]+$")})
}

/// The `externalId` if it has the form of an id of the same kind, else our own id.
pub fn shown(Ids { id, external_id }: Ids) -> String {
    let prefix = id.split_inclusive('_').next().unwrap_or_default();
    let external_id = external_id.filter(|text| fits(prefix, text));
    external_id.unwrap_or(id)
}

/// In a path, a malformed id names nothing.
pub fn in_path<'a>(request: &'a Request, noun: &str, prefix: &str) -> Result<&'a str> {
    let id = request.parameter(noun);
    fits(prefix, id)
        .then_some(id)
        .ok_or_else(|| not_found(noun))
}

pub fn check(field: &str, prefix: &str, id: &str) -> Result<()> {
    match fits(prefix, id) {
        true => Ok(()),
        false => Err(invalid(
            field,
            format!("must be {prefix} followed by letters and digits"),
        )),
    }
}
