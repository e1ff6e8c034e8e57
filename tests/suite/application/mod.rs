//! An application that defines its roles once, for all its customers.

mod adoption;
mod atomic;
mod clashes;
mod commands;
mod declared;
mod doors;
mod guards;
mod idempotency;
mod links;
mod protected;
mod races;
mod transfer;
mod users;

use serde_json::{Value, json};

pub use self::commands::run;
use crate::support::{Client, Payload, TestApp, column, text};

/// The name is also the `externalId`.
async fn try_share(by: &Client, name: &str, permissions: &[&str], mut input: Value) -> Payload {
    let entries: Vec<_> = permissions
        .iter()
        .map(|name| json!({"name": name}))
        .collect();
    for (field, value) in [
        ("name", json!(name)),
        ("externalId", json!(name)),
        ("shared", json!(true)),
        ("permissions", json!(entries)),
    ] {
        input.as_object_mut().unwrap().entry(field).or_insert(value);
    }
    by.mutate("createRole", json!({"input": input})).await
}

async fn share(by: &Client, name: &str, permissions: &[&str]) -> String {
    try_share(by, name, permissions, json!({})).await.id()
}

async fn role(client: &Client, id: &str, selection: &str) -> Value {
    client
        .get(&format!("{{ role(id: {id:?}) {{ {selection} }} }}"))
        .await["role"]
        .take()
}

async fn role_id(client: &Client, id: &str) -> String {
    text(&role(client, id, "id").await["id"])
}

/// Of the custom roles, sorted.
async fn role_names(client: &Client) -> Vec<String> {
    let query = "{ tenant { roles(first: 100, filter: {isCustom: true}) { nodes { name } } } }";
    let mut names = column(&client.get(query).await["tenant"]["roles"], "name");
    names.sort();
    names
}

async fn declare(by: &Client, names: &[&str], strict: Option<bool>) -> Payload {
    let permissions: Vec<_> = names.iter().map(|name| json!({"name": name})).collect();
    by.mutate(
        "declarePermissions",
        json!({"permissions": permissions, "strict": strict}),
    )
    .await
}

/// The code of each field's first user error, or "OK".
async fn atomically(by: &Client, calls: &[&str]) -> Vec<String> {
    let fields = calls.iter().enumerate();
    let fields: String = fields
        .map(|(n, call)| format!("m{n}: {call} {{ userErrors {{ code }} }} "))
        .collect();
    let data = by.get(&format!("mutation @atomic {{ {fields} }}")).await;
    let code = |n| {
        data[format!("m{n}")]["userErrors"][0]["code"]
            .as_str()
            .unwrap_or("OK")
            .to_owned()
    };
    (0..calls.len()).map(code).collect()
}

async fn replicas() -> [TestApp; 2] {
    let first = TestApp::start().await;
    let second = TestApp::start_on(first.database.clone(), |_, _| {}).await;
    [first, second]
}
