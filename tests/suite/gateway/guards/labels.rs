//! The name and the `externalId` of a role without permissions, which other systems go by.

use serde_json::{Value, json};

use super::Office;

fn look_alike(name: &str) -> Value {
    json!({"name": name, "permissions": [{"name": "invoice:read"}]})
}

fn ways_to_free(role: &str) -> [(&'static str, Value); 4] {
    let renamed = |name| json!({"id": role, "input": {"name": format!("{role} {name}")}});
    [
        ("updateRole", renamed("updated")),
        ("putRole", renamed("put")),
        ("archiveRole", json!({"id": role})),
        ("deleteRole", json!({"id": role, "force": true})),
    ]
}

#[tokio::test]
async fn only_those_who_may_grant_it_free_its_labels() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let unused = acme.role("Unused", &[]).await;
    acme.user("bob", &["blank", "strong"]).await;

    for role in ["strong", &unused] {
        for ((mutation, refused), (_, fine)) in
            ways_to_free("blank").into_iter().zip(ways_to_free(role))
        {
            office.refuses(desk, mutation, refused).await;
            desk.mutate(mutation, fine).await.ok();
        }
    }
    desk.revoke("bob", "blank").await.ok();
    office
        .refuses(desk, "deleteRole", json!({"id": "blank"}))
        .await;
    desk.update("Role", "blank", json!({"description": "Opens the vault"}))
        .await
        .ok();

    let brief =
        json!({"granteeId": desk.id, "roleId": "blank", "expiresAt": office.app.in_seconds(60)});
    acme.admin.mutate("grantRole", brief).await.ok();
    office
        .refuses(desk, "deleteRole", json!({"id": "blank", "force": true}))
        .await;
    let lasting = json!({"granteeId": desk.id, "roleId": "blank", "expiresAt": null});
    acme.admin.mutate("grantRole", lasting).await.ok();
    desk.mutate("deleteRole", json!({"id": "blank", "force": true}))
        .await
        .ok();
}

#[tokio::test]
async fn it_is_guarded_when_included_or_built_in_and_against_a_late_external_id() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let inner = acme.role("Inner", &[]).await;
    let outer = acme
        .role_with("Outer", &["invoice:read"], json!({"includeIds": [inner]}))
        .await;
    acme.user("bob", &[&outer]).await;
    acme.admin
        .update("Tenant", &acme.id, json!({"addCatalogs": ["OCS"]}))
        .await
        .ok();

    let late = |role: &str| json!({"id": role, "input": {"externalId": "late"}});
    office.contrast("updateRole", [&inner, &outer], late).await;
    office
        .refuses(desk, "archiveRole", json!({"id": "account-viewer"}))
        .await;
}

#[tokio::test]
async fn its_name_is_not_taken_while_it_is_archived() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let sleeper = desk.create("Role", look_alike("Vault")).await;
    desk.mutate("archiveRole", json!({"id": sleeper}))
        .await
        .ok();
    let vault = acme.role("Vault", &[]).await;
    acme.user("bob", &[&vault, "strong"]).await;
    for role in [vault.as_str(), "strong"] {
        acme.admin
            .mutate("archiveRole", json!({"id": role}))
            .await
            .ok();
    }

    let created = |name: &str| json!({"input": look_alike(name)});
    office
        .contrast("createRole", ["VAULT", "strong"], created)
        .await;
    for (mutation, arguments) in [
        (
            "putRole",
            json!({"id": "new", "input": look_alike("Vault")}),
        ),
        (
            "updateRole",
            json!({"id": "weak", "input": {"name": "Vault"}}),
        ),
        ("restoreRole", json!({"id": sleeper})),
        ("deleteRole", json!({"id": vault, "force": true})),
    ] {
        office.refuses(desk, mutation, arguments).await;
    }
    acme.admin.create("Role", look_alike("Vault")).await;
}

#[tokio::test]
async fn the_rest_dialects_are_guarded_too() {
    let Office { app, acme, desk } = &Office::open().await;
    let role = acme.role("Vault", &[]).await;
    let bob = acme.user("bob", &[&role]).await;
    desk.revoke(&bob, &role).await.ok();
    let ocs = format!("/api/v1/Tenants/{}/Roles/{}", acme.id, &role[4..]);
    let shiftagent = format!("/roles/{role}");
    let before = app.last_change().await;

    for (method, path) in [
        ("PUT", &ocs),
        ("DELETE", &ocs),
        ("PATCH", &shiftagent),
        ("DELETE", &shiftagent),
    ] {
        let reply = desk.http(method, path).json(&json!({"name": "Old"})).send();
        assert_eq!(reply.await.unwrap().status(), 403, "{method} {path}");
    }
    assert_eq!(app.last_change().await, before);
}
