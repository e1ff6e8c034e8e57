//! Granting and widening.

use serde_json::{Value, json};

use super::Office;

#[tokio::test]
async fn every_way_to_grant_needs_what_is_granted() {
    let office = Office::open().await;
    let me = &office.desk.id;
    office.acme.user("ada", &[]).await;
    office.group("strong", &[]).await;
    office.group("weak", &[]).await;
    let roles = ["strong", "weak"];

    office
        .contrast(
            "grantRole",
            roles,
            |role| json!({"granteeId": me, "roleId": role}),
        )
        .await;
    office
        .contrast(
            "grantRole",
            roles,
            |role| json!({"granteeId": "weak group", "roleId": role}),
        )
        .await;
    office
        .contrast(
            "setRoles",
            roles,
            |role| json!({"granteeId": "ada", "roleIds": [role]}),
        )
        .await;
    office
        .contrast(
            "updateUser",
            roles,
            |role| json!({"id": "ada", "input": {"roleIds": [role]}}),
        )
        .await;
    for mutation in ["createUser", "createServiceActor", "createGroup"] {
        office
            .contrast(
                mutation,
                roles,
                |role| json!({"input": {"name": "New", "roleIds": [role]}}),
            )
            .await;
    }
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": format!("{role} group"), "input": {"addMemberIds": [me]}}),
        )
        .await;
}

#[tokio::test]
async fn every_way_to_widen_a_role_needs_what_is_added() {
    let office = Office::open().await;
    let edit = |input| json!({"id": "auditing", "input": input});
    let names = ["invoice:*", "invoice:read"];

    office
        .contrast(
            "createRole",
            names,
            |name| json!({"input": {"name": "New", "permissions": [{"name": name}]}}),
        )
        .await;
    office
        .contrast(
            "putRole",
            names,
            |name| json!({"id": "put", "input": {"name": "Put", "permissions": [{"name": name}]}}),
        )
        .await;
    office
        .contrast("updateRole", names, |name| {
            edit(json!({"addPermissions": [{"name": name, "condition": "true"}]}))
        })
        .await;
    office
        .contrast("updateRole", ["strong", "weak"], |role| {
            edit(json!({"includeIds": [role]}))
        })
        .await;
    office
        .contrast(
            "createRole",
            ["strong", "weak"],
            |role| json!({"input": {"name": "Outer", "includeIds": [role]}}),
        )
        .await;
    for role in ["strong", "weak"] {
        office
            .desk
            .mutate("archiveRole", json!({"id": role}))
            .await
            .ok();
    }
    office
        .contrast(
            "restoreRole",
            ["strong", "weak"],
            |role| json!({"id": role}),
        )
        .await;
}

#[tokio::test]
async fn a_condition_can_be_added_but_not_changed_or_dropped_and_holding_under_one_is_not_holding()
{
    let office = Office::open().await;
    let entry = |condition: Value| json!({"id": "strong", "input": {"permissions": [{"name": "invoice:pay", "condition": condition}]}});
    office
        .desk
        .mutate("updateRole", entry(json!("1 == 1")))
        .await
        .ok();
    office
        .acme
        .admin
        .grant(&office.desk.id, "strong")
        .await
        .ok();
    office.acme.user("ada", &[]).await;

    office
        .refuses(&office.desk, "updateRole", entry(json!("true")))
        .await;
    office
        .refuses(&office.desk, "updateRole", entry(json!(null)))
        .await;
    office
        .refuses(
            &office.desk,
            "grantRole",
            json!({"granteeId": "ada", "roleId": "strong"}),
        )
        .await;
    let own_attributes = json!({"id": office.desk.id, "input": {"attributes": {"level": 9}}});
    office
        .refuses(&office.desk, "updateServiceActor", own_attributes)
        .await;
}

#[tokio::test]
async fn what_is_archived_or_inactive_still_counts() {
    let office = Office::open().await;
    let outer = office
        .acme
        .role_with(
            "Outer",
            &["invoice:read"],
            json!({"includeIds": ["strong"]}),
        )
        .await;
    let sleeper = office.acme.service(&["strong"]).await;
    office
        .desk
        .mutate("archiveRole", json!({"id": "strong"}))
        .await
        .ok();
    office
        .desk
        .update("ServiceActor", &sleeper.id, json!({"active": false}))
        .await
        .ok();

    office
        .refuses(
            &office.desk,
            "grantRole",
            json!({"granteeId": office.desk.id, "roleId": outer}),
        )
        .await;
    office
        .refuses(
            &office.desk,
            "createCredential",
            json!({"actorId": sleeper.id}),
        )
        .await;
}
