//! After an import, each vendor's own routes show what its saved reply did.

use serde_json::{Value, json};

use super::desk::Desk;
use super::vendors::{OCS_TENANT, ocs_roles, ocs_users, shiftagent_roles, tulip_roles};
use crate::support::{Client, Reply, text};

async fn get(client: &Client, path: &str) -> Value {
    let reply = Reply::of(client.http("GET", path)).await;
    assert_eq!(reply.status, 200, "{path}: {}", reply.body);
    reply.body
}

#[track_caller]
fn assert_shows(shown: &Value, saved: &Value) {
    for (field, value) in saved.as_object().unwrap() {
        assert_eq!(shown[field], *value, "{field} in {shown}");
    }
}

#[tokio::test]
async fn ocs_routes_show_the_saved_roles_and_users() {
    let desk = Desk::new().await;
    let (roles, users) = (ocs_roles(), ocs_users());
    (desk.import_into(OCS_TENANT, &[roles.to_string(), users.to_string()])).ok();
    let app = desk.serve().await;

    for (kind, saved) in [("Roles", roles), ("Users", users)] {
        let path = format!("/api/v1/Tenants/{OCS_TENANT}/{kind}");
        let list = get(&app.root, &path).await;
        for saved in saved.as_array().unwrap() {
            let shown = get(&app.root, &format!("{path}/{}", text(&saved["Id"]))).await;
            assert_shows(&shown, saved);
            assert!(list.as_array().unwrap().contains(&shown));
        }
    }
}

#[tokio::test]
async fn tulip_routes_show_the_saved_roles() {
    let desk = Desk::new().await;
    let roles = tulip_roles();
    desk.import(&[json!({"items": roles}).to_string()]).ok();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");

    for saved in &roles {
        let path = format!("/api/users/v1/roles/{}", text(&saved["id"]));
        assert_eq!(get(&acme, &path).await, *saved);
    }
    let archived = get(&acme, "/api/users/v1/roles?archived=true").await;
    assert_eq!(archived["items"], json!([roles[1]]));
}

#[tokio::test]
async fn shiftagent_routes_show_the_saved_roles() {
    let desk = Desk::new().await;
    let roles = shiftagent_roles();
    let page = json!({"object": "list", "data": roles}).to_string();
    desk.import_into("tnt_01hzx", &[page]).ok();
    let app = desk.serve().await;

    for saved in &roles {
        let path = format!("/roles/{}", text(&saved["id"]));
        assert_eq!(get(&app.root, &path).await, *saved);
    }
    let list = get(&app.root, "/tenants/tnt_01hzx/roles").await;
    assert_eq!(list["data"].as_array().unwrap()[..3], roles);
}
