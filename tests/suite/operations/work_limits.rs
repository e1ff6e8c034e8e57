//! A small request that would take much memory is refused by name, before it has taken it.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::document_limits::{Capped, numbered};
use super::rig::Socket;
use crate::support::{Client, Reply, Tenant};

const MEMORY: &str = "memory limit of 160 MiB";

pub fn aliases(count: usize, field: &str) -> String {
    numbered(count, |n| format!("a{n}: {field}"))
}

/// Creates many things alike in one request, and returns their ids.
pub async fn create_many(client: &Client, noun: &str, count: usize, input: &str) -> Vec<Value> {
    let field = noun.to_lowercase();
    let one = |n: usize| {
        let input = input.replace('#', &n.to_string());
        format!("a{n}: create{noun}(input: {{{input}}}) {{ it: {field} {{ id }} }}")
    };
    let made = client
        .get(&format!("mutation {{ {} }}", numbered(count, one)))
        .await;
    (0..count)
        .map(|n| made[format!("a{n}")]["it"]["id"].clone())
        .collect()
}

#[tokio::test]
async fn a_value_under_many_aliases() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let numbers = json!({"numbers": vec![0; 30_000]});
    let viewer = root.get("{ viewer { id } }").await["viewer"]["id"].take();
    let input = json!({"attributes": numbers});
    root.update("ServiceActor", viewer.as_str().unwrap(), input)
        .await
        .ok();
    let query = |count| format!("{{ viewer {{ {} }} }}", aliases(count, "attributes"));

    assert_eq!(root.get(&query(2)).await["viewer"]["a1"], numbers);
    let mut socket = Socket::signed_in(&root.url).await;
    socket.subscribe("1", &query(2)).await;
    assert_eq!(
        socket.next().await["payload"]["data"]["viewer"]["a1"],
        numbers
    );

    capped
        .refuses(&query(2_000), "reply is over the limit of 64 MiB")
        .await;
    let larger = query(5_000);
    join_all((0..2).map(|_| capped.refuses(&larger, MEMORY))).await;

    let selection = format!(
        "tenant {{ created {{ actor {{ id }} }} }} {}",
        aliases(5_000, "attributes")
    );
    let change = format!(
        r#"mutation {{
            first: updateServiceActor(id: {viewer}, input: {{name: "Once"}}) {{ serviceActor {{ {selection} }} }}
            second: updateServiceActor(id: {viewer}, input: {{name: "Never"}}) {{ __typename }} }}"#
    );
    let reply = root.query(&change, json!({})).await;
    assert!(
        reply
            .message()
            .contains("changes that it made until then stand")
    );
    assert_eq!(
        root.get("{ viewer { name } }").await["viewer"]["name"],
        "Once"
    );
    capped.is_unharmed().await;
}

#[tokio::test]
async fn texts_keys_and_errors_that_a_page_multiplies() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let description = "🔑".repeat(10_000);
    let role = root
        .create("Role", json!({"name": "Wordy", "description": description}))
        .await;
    create_many(
        root,
        "User",
        100,
        &format!(r#"name: "User", roleIds: ["{role}"]"#),
    )
    .await;
    let of_users =
        |fields: &str| format!("{{ tenant {{ users(first: 100) {{ nodes {{ {fields} }} }} }} }}");
    let of_roles = |fields: &str| of_users(&format!("roles(first: 2) {{ nodes {{ {fields} }} }}"));
    let long = "a".repeat(50_000);
    let failing = aliases(200, "roles(first: -1) { totalCount }");

    root.get(&of_roles("description")).await;
    capped
        .refuses(&of_roles(&aliases(200, "description")), MEMORY)
        .await;
    let keys = format!("fragment F on User {{ {long}: id }}");
    let pages = aliases(100, "users(first: 100) { nodes { ...F } }");
    capped
        .refuses(&format!("{{ tenant {{ {pages} }} }} {keys}"), MEMORY)
        .await;
    let errors = of_users(&failing).replace("tenant", &format!("{long}: tenant"));
    capped.refuses(&errors, MEMORY).await;
    capped.is_unharmed().await;
}

#[tokio::test]
async fn rows_that_are_loaded_and_never_shown() {
    let capped = Capped::start().await;
    let input = json!({"name": "Acme", "externalId": "acme"});
    let acme = Tenant::create(&capped.server.root, input).await;
    let (text, lists) = (
        json!({"text": "x".repeat(65_000)}),
        json!({"lists": vec![[[0]]; 10_000]}),
    );
    for _ in 0..25 {
        let user = json!({"name": "User", "attributes": text, "profile": lists});
        acme.admin.create("User", user).await;
    }
    let pages = |count| {
        let page = |n| format!("a{n}: users(first: {}) {{ nodes {{ id }} }}", 25 + n);
        format!(
            r#"{{ tenant(id: "acme") {{ {} }} }}"#,
            numbered(count, page)
        )
    };
    let list = async |count| {
        let path = format!("/api/v1/Tenants/acme/Users?count={count}");
        Reply::of(acme.admin.http("GET", &path)).await
    };

    capped.server.root.get(&pages(5)).await;
    capped.refuses(&pages(200), MEMORY).await;
    assert_eq!(list(2).await.status, 200);
    let refused = list(25).await;
    assert!(refused.status == 400 && refused.body.to_string().contains(MEMORY));
    capped.is_unharmed().await;
}

#[tokio::test]
async fn inputs_that_grow_as_they_are_parsed_or_validated() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let arguments = numbered(3_000, |n| format!("x{n}: $v{n}"));
    let lists = json!({"lists": vec![[0]; 400_000]});

    let conflicts = format!("{{ a: node({arguments}) {} }}", "a: node ".repeat(5_000));
    let reply = root.query(&conflicts, json!({})).await;
    assert_eq!(reply.body["errors"].as_array().unwrap().len(), 1);
    assert!(reply.message().contains("different arguments"));

    let operations = numbered(2_500, |n| format!("query q{n} {{...F}}"));
    let undefined = format!("{operations} fragment F on Query {{ node({arguments}) {{ id }} }}");
    capped.refuses(&undefined, "possible nodes").await;
    let named = format!(
        "query {} {{ node({arguments}) {{ id }} }}",
        "q".repeat(50_000)
    );
    capped.refuses(&named, MEMORY).await;

    let uses = aliases(2_000, "tenants(orderBy: $v) { totalCount }");
    let unused = format!("query($v: Order) {{ __typename }} fragment F on Query {{ {uses} }}");
    let reply = root
        .query(&unused, json!({"v": "x".repeat(2_000_000)}))
        .await;
    assert!(reply.message().contains("possible fields"));

    assert!(
        root.query("{ __typename }", lists.clone())
            .await
            .message()
            .contains(MEMORY)
    );
    for path in [
        "evaluation",
        "evaluations",
        "search/subject",
        "search/action",
    ] {
        let reply = root
            .post(&format!("/access/v1/{path}"), json!({"context": lists}))
            .await;
        assert!(reply.status == 400 && reply.body.to_string().contains(MEMORY));
    }
    capped.is_unharmed().await;
}
