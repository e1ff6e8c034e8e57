//! A user with more roles than the largest page holds.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::{GUID, get, send};
use crate::support::{TestApp, text};

/// As many as one list of ids may hold. Account Member makes one more.
const GRANTED: usize = 10_000;

fn distinct(items: &Value) -> usize {
    let items = items.as_array().unwrap().iter();
    items.collect::<HashSet<_>>().len()
}

#[tokio::test]
async fn no_reply_and_no_event_is_cut_short() {
    let app = TestApp::start().await;
    let rows: String = (0..GRANTED).map(|n| format!("{GUID},r{n}\n")).collect();
    std::fs::write(
        app.database.folder.path().join("grants.csv"),
        format!("user,role\n{rows}"),
    )
    .unwrap();
    let roles: String = (0..GRANTED).map(|n| format!("r{n},,Empty\n")).collect();
    let roles = format!("role,permission,description\n{roles}");
    std::fs::write(app.database.folder.path().join("roles.csv"), roles).unwrap();
    let mut import = app.database.command("import");
    let imported = import
        .args(["--tenant", "acme", "--create", "roles.csv", "grants.csv"])
        .output()
        .unwrap();
    assert!(imported.status.success(), "{imported:?}");
    let (root, users) = (app.root.in_tenant("acme"), "/api/v1/Tenants/acme/Users");
    let path = format!("{users}/{GUID}");

    let role_ids = get(&root, &path).await.body["RoleIds"].take();
    assert_eq!(distinct(&role_ids), GRANTED + 1);
    assert_eq!(get(&root, users).await.body[0]["RoleIds"], role_ids);

    let member = root.get(r#"{ role(id: "account-member") { id } }"#).await;
    let member = super::guid(&text(&member["role"]["id"]));
    let granted = role_ids
        .as_array()
        .unwrap()
        .iter()
        .filter(|id| **id != member);
    let granted: Value = granted.map(|id| json!({"Id": id})).collect();
    let replaced = send(&root, "PUT", &format!("{path}/Roles"), granted).await;
    assert_eq!(distinct(&replaced.body), GRANTED + 1);

    root.mutate("deleteActor", json!({"id": GUID})).await.ok();
    let query = "{ tenant { auditEvents(first: 2) { nodes { action before } } } }";
    let events = root.get(query).await["tenant"]["auditEvents"]["nodes"].take();
    let [last, first] = [0, 1].map(|n| {
        (
            text(&events[n]["action"]),
            distinct(&events[n]["before"]["grants"]),
        )
    });
    assert_eq!(first, ("user.deleted".to_owned(), GRANTED));
    assert_eq!(last, ("user.deleted.continued".to_owned(), 1));
}
