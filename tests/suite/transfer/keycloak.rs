//! A Keycloak realm's export, and its list of users.

use serde_json::json;

use super::desk::{Desk, READER, assert_has, verdicts};

const PERMISSIONS: &str = "role,permission\nReader,doc:read\nshop:pay,till:open\n";

#[tokio::test]
async fn a_realm_brings_composites_nested_groups_and_disabled_users() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let realm = json!({
        "realm": "example",
        "roles": {
            "realm": [{"name": "Reader"}, {"name": "Boss", "composites": {"client": {"shop": ["pay"]}}}],
            "client": {"shop": [{"name": "pay", "description": "${role_pay}"}]},
        },
        "groups": [{"name": "HR", "realmRoles": ["Reader"], "subGroups": [{"name": "Pay", "realmRoles": ["Boss"]}]}],
        "users": [
            {"id": "sub-ada", "username": "ada", "enabled": true, "groups": ["/HR/Pay"]},
            {"username": "ben", "enabled": true, "groups": ["/HR"]},
            {"username": "cy", "enabled": false, "realmRoles": ["Boss"]},
        ],
    });
    let files = [realm.to_string(), PERMISSIONS.to_owned()];

    assert_has(&desk.import(&files).ok(), "Read as a Keycloak realm");

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "++i");
    assert_eq!(verdicts(&app, "acme", "till:open").await, "+-i");
    let acme = app.root.in_tenant("acme");
    assert_eq!(acme.check("sub-ada", "doc:read").await, "GRANTED");
    let before = desk.everything();
    desk.import(&files).ok();
    assert_eq!(desk.everything(), before);
}

#[tokio::test]
async fn a_list_of_users_is_not_taken_for_ocs() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let user = |name, enabled| json!({"id": format!("sub-{name}"), "username": name, "enabled": enabled, "email": format!("{name}@example.com")});
    let users = json!([user("ada", true), user("ben", false)]).to_string();

    assert_has(&desk.import(&[users]).ok(), "Read as Keycloak users");

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "-i?");
}

#[tokio::test]
async fn the_account_of_a_disabled_client_is_inactive_in_either_order() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let realm = r#"{"realm": "r", "clients": [{"clientId": "old", "enabled": false}]}"#;
    let users = r#"{"realm": "r", "users": [{"username": "ada", "enabled": true, "serviceAccountClientId": "old"}]}"#;
    for (tenant, files) in [("one", [realm, users]), ("two", [users, realm])] {
        desk.import_into(tenant, &files).ok();
        assert_eq!(verdicts(&app, tenant, "doc:read").await, "i??");
    }
}

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    (r#"{"realm": "r", "enabled": false, "users": []}"#, "This realm is disabled"),
    (r#"[{"realm": "r", "users": []}, {"realm": "s", "users": []}]"#, "Import each realm separately."),
    (r#"{"realm": "r", "clients": [{"authorizationSettings": {"policies": [{"name": "No temps", "logic": "NEGATIVE"}]}}]}"#,
        "The policy \"No temps\" is a deny rule"),
    (r#"{"realm": "r", "roles": {"realm": [{"name": "a:b"}], "client": {"a": [{"name": "b"}]}}}"#, "both be named \"a:b\""),
    (r#"{"realm": "r", "users": [{"username": "ada", "realmRoles": ["account-administrator"]}]}"#, "a:1: "),
];

#[tokio::test]
async fn what_cannot_be_expressed_is_a_fault() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(REFUSED);
}
