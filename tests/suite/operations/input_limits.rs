//! The limits of what can be stored or asked: at the limit works, and over is refused by name.

use rolegate::model::limits::*;
use serde_json::{Value, json};

use super::document_limits::{Capped, nested};
use super::rig::{EVALUATION, question};
use crate::support::{Client, Payload, text};

fn list(count: usize, item: impl Fn(usize) -> Value) -> Value {
    (0..count).map(item).collect()
}

#[track_caller]
fn assert_names(limit: usize, refused: &Payload) {
    let message = refused.error()["message"]
        .as_str()
        .unwrap_or(refused.0.message());
    assert!(
        message.replace(',', "").contains(&limit.to_string()),
        "{limit}: {}",
        refused.0.body
    );
}

async fn create(client: &Client, noun: &str, mut input: Value) -> Payload {
    if input["name"].is_null() {
        input["name"] = uuid::Uuid::new_v4().to_string().into();
    }
    client
        .mutate(&format!("create{noun}"), json!({"input": input}))
        .await
}

#[tokio::test]
async fn values() {
    type Input = fn(usize) -> Value;
    fn letters(count: usize) -> String {
        "é".repeat(count)
    }
    fn condition(source: String) -> Value {
        json!({"permissions": [{"name": "a:b", "condition": source}]})
    }
    let cases: [(&str, usize, usize, Input); 11] = [
        ("Role", NAME_CHARS, 500_000, |n| json!({"name": letters(n)})),
        (
            "User",
            NAME_CHARS,
            500_000,
            |n| json!({"externalId": letters(n)}),
        ),
        (
            "Role",
            NAME_CHARS,
            500_000,
            |n| json!({"permissions": [{"name": letters(n)}]}),
        ),
        (
            "Role",
            DESCRIPTION_CHARS,
            500_000,
            |n| json!({"description": letters(n)}),
        ),
        (
            "User",
            JSON_BYTES,
            1_000_000,
            |n| json!({"attributes": {"a": "x".repeat(n - 8)}}),
        ),
        (
            "User",
            NESTING,
            100,
            |n| json!({"attributes": nested(r#"{"a":"#, "1", "}", n).parse::<Value>().unwrap()}),
        ),
        (
            "Role",
            PERMISSIONS_IN_ROLE,
            60_000,
            |n| json!({"permissions": list(n, |i| json!({"name": format!("p{i}")}))}),
        ),
        (
            "User",
            LIST_ITEMS,
            60_000,
            |n| json!({"roleIds": vec!["account-member"; n]}),
        ),
        (
            "Repository",
            SKILLS_IN_REPOSITORY,
            60_000,
            |n| json!({"skills": list(n, |i| json!({"name": format!("s{i}")}))}),
        ),
        ("Role", CONDITION_CHARS, 500_000, |n| {
            condition(format!("subject.id == '{}'", letters(n - 16)))
        }),
        (
            "Role",
            CONDITIONS_IN_ROLE,
            10_000,
            |n| json!({"permissions": list(n, |i| json!({"name": format!("p{i}"), "condition": format!("context.n == {i}")}))}),
        ),
    ];
    let capped = Capped::start().await;
    let root = &capped.server.root;

    for (noun, limit, far_over, input) in cases {
        create(root, noun, input(limit)).await.ok();
        assert_names(limit, &create(root, noun, input(limit + 1)).await);
        assert_names(limit, &create(root, noun, input(far_over)).await);
    }
    let patterns = |count| condition(vec!["subject.id.matches('a')"; count].join(" || "));
    create(root, "Role", patterns(PATTERNS_IN_CONDITION))
        .await
        .ok();
    assert_names(
        PATTERNS_IN_CONDITION,
        &create(root, "Role", patterns(50)).await,
    );
    create(
        root,
        "Role",
        condition(nested("(", "true", ")", NESTING - 2)),
    )
    .await
    .ok();
    for (open, close) in [("[", "]"), ("!(", ")"), ("", "+1")] {
        assert_names(
            NESTING,
            &create(root, "Role", condition(nested(open, "1", close, 600))).await,
        );
    }
    capped.is_unharmed().await;
}

#[tokio::test]
async fn chains() {
    let capped = Capped::start().await;
    let root = &capped.server.root;

    let mut parent = Value::Null;
    for _ in 0..TENANT_DEPTH {
        parent = create(root, "Tenant", json!({"parentId": parent}))
            .await
            .id()
            .into();
    }
    assert_names(
        TENANT_DEPTH,
        &create(root, "Tenant", json!({"parentId": parent})).await,
    );

    let mut included = Vec::new();
    for _ in 0..INCLUDE_CHAIN {
        included = vec![
            create(root, "Role", json!({"includeIds": included}))
                .await
                .id(),
        ];
    }
    let longer = create(root, "Role", json!({"includeIds": included})).await;
    // The limit counts links, so the chain may hold one role more.
    let too_long = create(root, "Role", json!({"includeIds": [longer.id()]})).await;
    assert_names(INCLUDE_CHAIN, &too_long);
    capped.is_unharmed().await;
}

#[tokio::test]
async fn pages_and_questions() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let page = |size| format!("{{ tenant {{ roles(first: {size}) {{ totalCount }} }} }}");
    let batch = async |count| {
        let mut batch = question("nobody");
        batch["evaluations"] = list(count, |_| json!({}));
        root.post(&format!("{EVALUATION}s"), batch).await
    };

    root.get(&page(PAGE)).await;
    assert_names(
        PAGE,
        &Payload(root.query(&page(1_000_000_007), json!({})).await),
    );

    let full = batch(EVALUATIONS_IN_BATCH).await;
    assert_eq!(
        full.body["evaluations"].as_array().unwrap().len(),
        EVALUATIONS_IN_BATCH
    );
    for count in [EVALUATIONS_IN_BATCH + 1, 500_000] {
        let refused = batch(count).await;
        assert!(
            refused.status == 400 && text(&refused.body).contains("1000"),
            "{}",
            refused.body
        );
    }

    let mut deep = question("nobody");
    deep["context"] = json!({"a": "HERE"});
    let deep = deep
        .to_string()
        .replace(r#""HERE""#, &nested("[", "", "]", 500_000));
    let request = root
        .http("POST", EVALUATION)
        .header("Content-Type", "application/json");
    let refused = crate::support::Reply::of(request.body(deep)).await;
    assert!(
        refused.status == 400 && text(&refused.body).contains("nesting limit"),
        "{}",
        refused.body
    );
    capped.is_unharmed().await;
}
