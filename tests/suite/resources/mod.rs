//! Roles on one resource, and within one tenant below.

mod crowds;
mod decisions;
mod escalation;
mod files;
mod guards;
mod model;
mod sharing;
mod stores;
mod trees;
mod visits;

use serde_json::{Value, json};

use crate::support::{Client, Payload, Reply, Tenant, TestApp, column, schema, text};

/// `"folder:plans"` as a `ResourceRef`.
fn key(resource: &str) -> Value {
    let (kind, id) = resource.split_once(':').unwrap();
    json!({"type": kind, "id": id})
}

async fn put_with(by: &Client, resource: &str, parent: Option<&str>, attributes: Value) -> Payload {
    let mut input = key(resource);
    (input["parent"], input["attributes"]) = (json!(parent.map(key)), attributes);
    by.mutate("putResource", json!({"input": input})).await
}

async fn put(by: &Client, resource: &str, parent: Option<&str>) -> Payload {
    put_with(by, resource, parent, Value::Null).await
}

/// Each is a resource, or `child<parent`.
async fn plant(by: &Client, resources: &str) {
    for entry in resources.split_whitespace() {
        let mut names = entry.split('<');
        put(by, names.next().unwrap(), names.next()).await.ok();
    }
}

async fn delete(by: &Client, resource: &str, force: bool) -> Payload {
    by.mutate(
        "deleteResource",
        json!({"resource": key(resource), "force": force}),
    )
    .await
}

/// The result is left unselected, since a sharer may not read the grantee.
async fn change(by: &Client, mutation: &str, arguments: Value) -> Payload {
    let document = schema::mutation(mutation, &arguments);
    let document = document.replace("result: grantee { ... on Node { id } }", "");
    Payload(by.query(&document, arguments).await)
}

async fn share(by: &Client, grantee: &str, role: &str, resource: &str) -> Payload {
    change(
        by,
        "grantRole",
        json!({"granteeId": grantee, "roleId": role, "resource": key(resource)}),
    )
    .await
}

async fn unshare(by: &Client, grantee: &str, role: &str, resource: &str) -> Payload {
    change(
        by,
        "revokeRole",
        json!({"granteeId": grantee, "roleId": role, "resource": key(resource)}),
    )
    .await
}

async fn decision(by: &Client, input: Value, selection: &str) -> Value {
    let query = format!("query($input: CheckInput!) {{ check(input: $input) {{ {selection} }} }}");
    by.query(&query, json!({"input": input})).await.data()["check"].take()
}

async fn may(by: &Client, actor: &str, permission: &str, resource: &str) -> bool {
    let input = json!({"actorId": actor, "permission": permission, "resource": key(resource)});
    decision(by, input, "allowed").await["allowed"] == true
}

async fn page_with(by: &Client, arguments: &Value) -> Reply {
    let query = "query($tenant: ID, $actor: ID, $permission: String!, $type: String!, $under: ResourceRef, $first: Int, $after: String) {
        tenant(id: $tenant) { it: resourcesWith(actorId: $actor, permission: $permission, type: $type, under: $under, first: $first, after: $after) {
            totalCount nodes { externalId } pageInfo { hasNextPage endCursor } } } }";
    by.query(query, arguments.clone()).await
}

/// Every page of `resourcesWith`, sorted. It must agree with its count.
async fn all_with(by: &Client, mut arguments: Value) -> Vec<String> {
    let mut ids = Vec::new();
    loop {
        let page = page_with(by, &arguments).await.data()["tenant"]["it"].take();
        ids.extend(column(&page, "externalId"));
        if page["pageInfo"]["hasNextPage"] == false {
            assert_eq!(page["totalCount"], ids.len(), "{arguments}");
            ids.sort();
            return ids;
        }
        arguments["after"] = page["pageInfo"]["endCursor"].clone();
    }
}

/// The resources of the permission's own type.
async fn listed(by: &Client, actor: &str, permission: &str) -> Vec<String> {
    let kind = permission.split(':').next();
    all_with(
        by,
        json!({"actor": actor, "permission": permission, "type": kind}),
    )
    .await
}

async fn conditional(tenant: &Tenant, name: &str, permission: &str, condition: &str) -> String {
    let input = json!({"name": name, "externalId": name, "permissions": [{"name": permission, "condition": condition}]});
    tenant.admin.create("Role", input).await
}

/// Two projects with documents, the roles `viewer` and `editor`, and the users `ada` and `ben`.
async fn projects(app: &TestApp) -> Tenant {
    let acme = app.tenant("Acme").await;
    acme.role_with("Viewer", &["doc:read"], json!({"externalId": "viewer"}))
        .await;
    let editor = json!({"externalId": "editor", "includeIds": ["viewer"]});
    acme.role_with("Editor", &["doc:edit"], editor).await;
    for user in ["ada", "ben"] {
        acme.user(user, &[]).await;
    }
    let tree = "project:apollo project:zephyr folder:plans<project:apollo doc:launch<folder:plans doc:brief<project:zephyr";
    plant(&acme.admin, tree).await;
    acme
}

/// The newest events of the caller's tenant, the oldest of them first.
async fn events(by: &Client, count: usize) -> Vec<Value> {
    let query = format!(
        "{{ tenant {{ auditEvents(first: {count}) {{ nodes {{ action targetId before after }} }} }} }}"
    );
    let data = by.get(&query).await;
    data["tenant"]["auditEvents"]["nodes"]
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .cloned()
        .collect()
}

fn actions(events: &[Value]) -> Vec<String> {
    events.iter().map(|event| text(&event["action"])).collect()
}
