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
