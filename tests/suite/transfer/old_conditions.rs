//! Conditions that an earlier version stored, and that could not be saved today.

use serde_json::json;

use super::desk::{Desk, assert_has};

fn export(condition: &str) -> String {
    let id = |prefix: &str, n: u8| format!("{prefix}_019a0000000070008000{n:012}");
    let permissions = json!([{"name": "old", "condition": condition}, {"name": "plain"}]);
    let tenant = json!({
        "id": id("tnt", 1), "name": "Acme", "externalId": "acme",
        "roles": [{"id": id("rol", 2), "name": "Reader", "permissions": permissions}],
        "actors": [{"id": id("usr", 3), "name": "Ada", "externalId": "ada", "grants": [{"roleId": id("rol", 2)}]}],
    });
    json!({"format": "rolegate-export", "version": 1, "tenants": [tenant]}).to_string()
}

#[tokio::test]
async fn they_are_restored_and_grant_nothing() {
    let condition =
        "'a'.matches('(?x) a') || !contains('a', 'b') || duration('1d') != duration('0')";
    let desk = Desk::new().await;
    desk.save("a", export(condition)).run("import a").ok();
    assert_has(&desk.everything(), condition);

    let app = desk.serve().await;
    let root = app.root.in_tenant("acme");
    assert_eq!(root.check("ada", "plain").await, "GRANTED");
    assert_eq!(root.check("ada", "old").await, "CONDITION_NOT_MET");
    let role = json!({"name": "New", "permissions": [{"name": "new", "condition": condition}]});
    let saved = root.mutate("createRole", json!({"input": role})).await;
    assert_eq!(saved.fault(), "INVALID input.permissions.0.condition");
}

#[tokio::test]
async fn a_pattern_that_no_version_took_is_still_refused() {
    let desk = Desk::new().await;
    let ran = desk.save("a", export("'a'.matches('(')")).run("import a");
    assert_has(&ran.refused(), "this pattern is not valid");
}
