//! `--demo`: sample tenants, made through the same mutations that any client would use.

pub mod invoices;

use std::sync::Arc;
use std::time::Duration;

use async_graphql::Value;
use serde_json::json;

use super::access::InProcess;
use super::{Failure, Outcome};
use crate::client::{self, AccessFile, ApplyOptions};
use crate::directory::Directory;
use crate::graphql::Api;
use crate::model::{Call, Identity};

const CONTENTS: &str =
    "{ tenants { totalCount } tenant { roles { totalCount } users { totalCount } } }";
/// Creating the first tenant is what decides between replicas that start at once.
const CLAIM: &str = r#"mutation {
  createTenant(input: {name: "Acme", externalId: "acme", catalogs: [OCS]}) { userErrors { message } }
}"#;
const FILL: &str = include_str!("demo/data.graphql");
const ACCESS: &str = include_str!("../../examples/access.yaml");
/// A customer has an owner, and a role of its own that builds on the application's.
const USE_SHARED_ROLES: &str = r#"mutation {
  grantRole(tenantId: "acme-europe", granteeId: "frank", roleId: "org-owner") { userErrors { message } }
  createRole(input: {
    tenantId: "acme-europe", name: "VAT reviewer", externalId: "vat-reviewer"
    includeIds: ["org-member"], permissions: [{name: "report:read"}]
  }) { userErrors { message } }
}"#;

/// A second key, which the guarded API lets have less than the administrator's.
const MAKE_KEY: &str = r#"mutation {
  createCredential(tenantId: "acme", actorId: "billing") { secret userErrors { message } }
}"#;

/// Returns the key of the billing service, or `None` if the database was not empty.
pub async fn fill(directory: &Arc<Directory>) -> Outcome<Option<String>> {
    let server = InProcess(Api::new(directory.clone()));
    let run = |operation, variables| {
        server
            .0
            .run_stored(Call::new(Identity::System), operation, variables)
    };
    let empty = async_graphql::value!({
        "tenants": {"totalCount": 1},
        "tenant": {"roles": {"totalCount": 2}, "users": {"totalCount": 0}},
    });
    if run(CONTENTS, json!({})).await? != empty || refusal(run(CLAIM, json!({})).await?).is_some() {
        return Ok(None);
    }
    let in_a_month = directory
        .clock()
        .now()
        .plus(Duration::from_secs(30 * 24 * 3600));
    accept(run(FILL, json!({"inAMonth": in_a_month})).await?)?;
    let (file, options) = (AccessFile::parse(ACCESS)?, ApplyOptions::default());
    client::apply(&server, &file, &options).await?;
    accept(run(USE_SHARED_ROLES, json!({})).await?)?;
    let made = run(MAKE_KEY, json!({})).await?;
    accept(made.clone())?;
    let made = made.into_json().unwrap_or_default();
    Ok(made["createCredential"]["secret"]
        .as_str()
        .map(str::to_owned))
}

fn accept(data: Value) -> Outcome {
    match refusal(data) {
        Some(message) => Err(Failure(format!("the demo data was refused: {message}"))),
        None => Ok(()),
    }
}

fn refusal(data: Value) -> Option<String> {
    let data = data.into_json().ok()?;
    let mut payloads = data.as_object()?.values();
    payloads.find_map(|payload| Some(payload["userErrors"][0]["message"].as_str()?.to_owned()))
}
