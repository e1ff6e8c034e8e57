//! `check` answers from the cache when it can, and still from one revision.

use std::cell::Cell;

use serde_json::{Value, json};

use super::authzen::{EVALUATION, ask};
use crate::support::TestApp;

fn check(permission: &str, fields: &str) -> String {
    format!(r#"check(input: {{actorId: "ada", permission: "{permission}"}}) {{ {fields} }}"#)
}

#[tokio::test]
async fn a_warm_check_takes_no_more_statements_than_an_evaluation() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Reader", &["doc:read"]).await;
    let ada = acme.user("ada", &[&role]).await;
    let fields = "allowed reason permission { name } path { id ... on Role { name } }";
    let query = format!(
        "{{ a: {} b: {} }}",
        check("doc:read", fields),
        check("doc:write", fields)
    );
    let cold = acme.admin.get(&query).await;

    let before = app.directory.statements();
    let evaluation = acme.admin.post(EVALUATION, ask("ada", "read")).await;
    let freshness = app.directory.statements() - before;
    let warm = acme.admin.get(&query).await;

    assert_eq!(evaluation.body["decision"], true);
    assert_eq!(app.directory.statements() - before, 2 * freshness);
    assert!(freshness <= 1);
    assert_eq!(warm, cold);
    assert_eq!(warm["a"]["path"], json!([{"id": role, "name": "Reader"}]));
    assert_eq!(warm["b"]["reason"], "NO_GRANT");

    let replica = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    acme.admin.at(&replica.url).revoke(&ada, &role).await.ok();
    assert_eq!(acme.admin.get(&query).await["a"]["allowed"], false);
}

#[tokio::test]
async fn a_check_and_the_rest_of_its_operation_see_one_revision() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Reader", &["doc:read"]).await;
    let (ada, done) = (acme.user("ada", &[]).await, Cell::new(false));
    let holders = "holders { totalCount }";
    let beside = format!(
        "{{ {} role(id: {role:?}) {{ {holders} }} }}",
        check("doc:read", "allowed")
    );
    let path = format!("allowed path {{ ... on Role {{ {holders} }} }}");
    let below = format!("{{ {} }}", check("doc:read", &path));
    let is_held = |role: &Value| role["holders"]["totalCount"] == 1;

    let alternate = async {
        for _ in 0..40 {
            acme.admin.grant(&ada, &role).await.ok();
            acme.admin.revoke(&ada, &role).await.ok();
        }
        acme.admin.grant(&ada, &role).await.ok();
        done.set(true);
    };
    let compare = async || {
        let data = acme.admin.get(&beside).await;
        assert_eq!(data["check"]["allowed"], is_held(&data["role"]));
        let decision = acme.admin.get(&below).await["check"].take();
        assert_eq!(decision["allowed"], is_held(&decision["path"][0]));
        decision["allowed"] == true
    };
    let keep_comparing = async || {
        while !done.get() {
            compare().await;
        }
    };
    tokio::join!(alternate, keep_comparing(), keep_comparing());

    assert!(compare().await);
}

/// The first time, each document goes through the library.
#[tokio::test]
async fn a_plain_check_is_answered_and_refused_alike_when_it_is_sent_again() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let entry = json!({"name": "doc:read", "condition": "resource.id == '1'"});
    let role = acme
        .admin
        .create("Role", json!({"name": "Reader", "permissions": [entry]}))
        .await;
    acme.user("ada", &[&role]).await;
    let query = |name| {
        format!(
            "query Q{name}($it: CheckInput!) {{ c: check(input: $it) {{ reason yes: allowed __typename }} }}"
        )
    };
    let good = json!({"actorId": "ada", "permission": "doc:read", "resource": {"id": "1"}});
    let member = acme.member().await;
    acme.admin
        .query(&query(0), json!({"it": good}))
        .await
        .data();

    for (number, (caller, field, value, outcome)) in [
        (&acme.admin, "context", json!({}), "GRANTED"),
        (&acme.admin, "resource", Value::Null, "CONDITION_NOT_MET"),
        (&acme.admin, "tenantId", json!("nowhere"), "UNKNOWN_ACTOR"),
        (&acme.admin, "tenantID", json!("nowhere"), "BAD_REQUEST"),
        (
            &acme.admin,
            "resource",
            json!({"id": "1", "Type": "mail"}),
            "BAD_REQUEST",
        ),
        (&acme.admin, "resource", json!({"id": 1}), "BAD_REQUEST"),
        (&acme.admin, "permission", json!("doc read"), "BAD_REQUEST"),
        (&acme.admin, "context", json!([]), "BAD_REQUEST"),
        (&member, "context", json!({}), "FORBIDDEN"),
    ]
    .into_iter()
    .enumerate()
    {
        let mut variables = json!({"it": good});
        variables["it"][field] = value;
        let first = caller.query(&query(number + 1), variables.clone()).await;
        let again = caller.query(&query(0), variables).await;
        assert_eq!(again.body.to_string(), first.body.to_string());
        assert_eq!(
            again.body["data"]["c"]["reason"]
                .as_str()
                .unwrap_or(again.code()),
            outcome
        );
    }
    for _ in 0..2 {
        let invalid = r#"{ check(input: {permission: "a"}, unknown: 1) { allowed } }"#;
        assert_eq!(
            acme.admin.query(invalid, json!({})).await.code(),
            "BAD_REQUEST"
        );
    }
}
