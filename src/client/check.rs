//! Asks for one decision, and puts it into words.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Result, Server, decode, stored};

const QUERY: &str = "query($input: CheckInput!, $explains: Boolean!) { check(input: $input) {
    allowed reason permission { name condition }
    path @include(if: $explains) { ... on Role { name } ... on Group { group: name }
    ... on Resource { type externalId } ... on Tenant { within: name } } } }";

pub(crate) struct Question<'a> {
    pub tenant: Option<&'a str>,
    pub actor: &'a str,
    pub permission: &'a str,
    /// As GraphQL's `ResourceInput`.
    pub resource: &'a Value,
    pub context: &'a Value,
}

#[derive(Deserialize)]
pub(crate) struct Decision {
    pub allowed: bool,
    pub(super) reason: String,
    permission: Option<Entry>,
    path: Option<Vec<Step>>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    condition: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged, rename_all_fields = "camelCase")]
enum Step {
    Role { name: String },
    Group { group: String },
    Resource { r#type: String, external_id: String },
    Tenant { within: String },
}

pub(crate) async fn check(server: &impl Server, question: Question<'_>) -> Result<Decision> {
    let input = json!({
        "tenantId": question.tenant, "actorId": question.actor, "permission": question.permission,
        "resource": question.resource, "context": question.context,
    });
    let ask = |explains| server.send(QUERY, json!({"input": input, "explains": explains}));
    // A key that may ask need not be one that may read roles.
    let mut data = match ask(true).await {
        Err(fault) if fault.message.ends_with("(FORBIDDEN)") => ask(false).await?,
        data => data?,
    };
    let decision: Decision = decode(data["check"].take())?;
    // Else a mistyped tenant would pass every script that expects a no.
    if decision.reason == "UNKNOWN_ACTOR" && question.tenant.is_some() {
        stored::tenant(server, question.tenant).await?;
    }
    Ok(decision)
}

impl Decision {
    pub fn explain(&self) -> String {
        let Some(Entry { name, condition }) = &self.permission else {
            let meaning = match &*self.reason {
                "NO_GRANT" => "no role has this permission",
                "CONDITION_NOT_MET" => "a role has this permission, but its condition is not true",
                "UNKNOWN_ACTOR" => "there is no such actor in the tenant",
                "ACTOR_INACTIVE" => "the actor is deactivated",
                "TENANT_SUSPENDED" => "the tenant is suspended",
                "UNDECLARED_PERMISSION" => "the permission is not declared",
                _ => "the server denies it",
            };
            return format!("no: {meaning} ({})", self.reason);
        };
        let (mut steps, mut place) = (String::new(), String::new());
        for step in self.path.iter().flatten() {
            match step {
                Step::Role { name } => steps += &format!("{name} > "),
                Step::Group { group } => steps += &format!("group {group} > "),
                Step::Resource {
                    r#type,
                    external_id,
                } => place = format!(" on {type}:{external_id}"),
                Step::Tenant { within } => place = format!(" within {within}"),
            }
        }
        let condition = (condition.as_ref()).map_or(String::new(), |it| format!(" if {it}"));
        format!("yes: {steps}{name}{place}{condition}")
    }
}
