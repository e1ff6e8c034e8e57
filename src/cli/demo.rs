//! `--demo`: sample tenants, made through the same mutations that any client would use.

use std::sync::Arc;
use std::time::Duration;

use async_graphql::Value;
use serde_json::json;

use super::{Failure, Outcome};
use crate::directory::Directory;
use crate::graphql::Api;
use crate::model::{Call, Identity};

const CONTENTS: &str =
    "{ tenants { totalCount } tenant { roles { totalCount } users { totalCount } } }";
/// Creating the first tenant is what decides between replicas that start at once.
const CLAIM: &str = r#"mutation {
  createTenant(input: {name: "Acme", externalId: "acme", catalogs: [OCS]}) { userErrors { message } }
}"#;
const FILL: &str = include_str!("demo.graphql");

/// Returns whether the database was empty, and has been filled.
pub async fn fill(directory: &Arc<Directory>) -> Outcome<bool> {
    let api = Api::new(directory.clone());
    let run =
        |operation, variables| api.run_stored(Call::new(Identity::System), operation, variables);
    let empty = async_graphql::value!({
        "tenants": {"totalCount": 1},
        "tenant": {"roles": {"totalCount": 2}, "users": {"totalCount": 0}},
    });
    if run(CONTENTS, json!({})).await? != empty || refusal(run(CLAIM, json!({})).await?).is_some() {
        return Ok(false);
    }
    let in_a_month = directory
        .clock()
        .now()
        .plus(Duration::from_secs(30 * 24 * 3600));
    match refusal(run(FILL, json!({"inAMonth": in_a_month})).await?) {
        Some(message) => Err(Failure(format!("the demo data was refused: {message}"))),
        None => Ok(true),
    }
}

fn refusal(data: Value) -> Option<String> {
    let data = data.into_json().ok()?;
    let mut payloads = data.as_object()?.values();
    payloads.find_map(|payload| Some(payload["userErrors"][0]["message"].as_str()?.to_owned()))
}
