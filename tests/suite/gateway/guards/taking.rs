//! Taking over and taking away.

use serde_json::json;

use super::Office;

#[tokio::test]
async fn taking_over_an_actor_needs_all_that_it_has() {
    let office = Office::open().await;
    for role in ["strong", "weak"] {
        let member = office
            .acme
            .admin
            .create(
                "User",
                json!({"name": role, "subject": format!("{role} member")}),
            )
            .await;
        office.group(role, &[&member]).await;
        office.acme.user(role, &[role]).await;
        office
            .desk
            .update(
                "User",
                role,
                json!({"active": false, "name": "Gone", "profile": {"a": 1}}),
            )
            .await
            .ok();
        let service =
            json!({"name": role, "externalId": format!("{role} service"), "roleIds": [role]});
        office.acme.admin.create("ServiceActor", service).await;
    }
    let roles = ["strong", "weak"];

    for input in [
        json!({"subject": "mine"}),
        json!({"email": "mine@example.com"}),
        json!({"attributes": {"a": 1}}),
        json!({"active": true}),
    ] {
        office
            .contrast(
                "updateUser",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    office
        .contrast(
            "updateUser",
            roles,
            |role| json!({"id": format!("{role} member"), "input": {"externalId": "other"}}),
        )
        .await;
    office
        .contrast(
            "createCredential",
            roles,
            |role| json!({"actorId": format!("{role} service")}),
        )
        .await;
}

#[tokio::test]
async fn taking_away_needs_only_the_gateway_permissions() {
    let office = Office::open().await;
    let mut keys = std::collections::HashMap::new();
    for role in ["auditing", "strong"] {
        office.acme.user(role, &[role]).await;
        office.group(role, &[role]).await;
        let owner = office.acme.service(&[role]).await;
        keys.insert(
            role,
            office
                .acme
                .admin
                .mutate("createCredential", json!({"actorId": owner.id}))
                .await
                .id(),
        );
    }
    let (roles, group) = (["auditing", "strong"], |role: &str| format!("{role} group"));

    office
        .contrast("revokeCredential", roles, |role| json!({"id": keys[role]}))
        .await;
    for input in [json!({"name": "New"}), json!({"active": false})] {
        office
            .contrast(
                "updateUser",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    office
        .contrast(
            "revokeRole",
            roles,
            |role| json!({"granteeId": role, "roleId": role}),
        )
        .await;
    office.contrast("grantRole", roles, |role| json!({"granteeId": group(role), "roleId": role, "expiresAt": office.app.in_seconds(600)})).await;
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": group(role), "input": {"name": "New"}}),
        )
        .await;
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": group(role), "input": {"removeMemberIds": [role]}}),
        )
        .await;
    office
        .contrast("deleteGroup", roles, |role| json!({"id": group(role)}))
        .await;
    office
        .contrast("deleteActor", roles, |role| json!({"id": role}))
        .await;
    for input in [json!({"name": "New"}), json!({"permissions": []})] {
        office
            .contrast(
                "updateRole",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    // A role without permissions has guards of its own.
    let refill = json!({"permissions": [{"name": "invoice:pay"}]});
    office
        .acme
        .admin
        .update("Role", "strong", refill)
        .await
        .ok();
    office
        .contrast("archiveRole", roles, |role| json!({"id": role}))
        .await;
    office
        .contrast(
            "deleteRole",
            roles,
            |role| json!({"id": role, "force": true}),
        )
        .await;
    office
        .refuses(
            &office.desk,
            "deleteActor",
            json!({"id": office.acme.admin.id}),
        )
        .await;
}

#[tokio::test]
async fn suspending_or_deleting_a_tenant_needs_everything_there() {
    let office = Office::open().await;
    let europe = office.acme.child("Europe").await;
    let manager = office
        .acme
        .service(&[&office
            .acme
            .role_with("Manager", &["rolegate:*"], json!({"cascades": true}))
            .await])
        .await;

    office
        .refuses(
            &manager,
            "updateTenant",
            json!({"id": europe.id, "input": {"suspended": true}}),
        )
        .await;
    office
        .refuses(&manager, "deleteTenant", json!({"id": europe.id}))
        .await;
    manager
        .update("Tenant", &europe.id, json!({"name": "EU"}))
        .await
        .ok();
}
