use serde_json::json;

use crate::support::{TestApp, column};

#[tokio::test]
async fn no_route_takes_a_tenant_from_one_administrator_to_none() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let me = &acme.admin.id;
    let inner = acme.role("Inner", &["*"]).await;
    let outer = acme
        .role_with(
            "Outer",
            &[],
            json!({"cascades": true, "includeIds": [inner]}),
        )
        .await;
    let group = acme
        .admin
        .create(
            "Group",
            json!({"name": "Admins", "memberIds": [me], "roleIds": [outer]}),
        )
        .await;
    acme.admin.revoke(me, "account-administrator").await.ok();
    let key = column(
        &acme
            .admin
            .read(me, "ServiceActor", "credentials { nodes { id } }")
            .await["credentials"],
        "id",
    );
    let before = app.last_change().await;

    for (mutation, arguments) in [
        ("revokeRole", json!({"granteeId": group, "roleId": outer})),
        ("setRoles", json!({"granteeId": group, "roleIds": [inner]})),
        (
            "grantRole",
            json!({"granteeId": group, "roleId": outer, "expiresAt": app.in_seconds(600)}),
        ),
        (
            "updateGroup",
            json!({"id": group, "input": {"removeMemberIds": [me]}}),
        ),
        ("deleteGroup", json!({"id": group})),
        (
            "updateRole",
            json!({"id": outer, "input": {"cascades": false}}),
        ),
        (
            "updateRole",
            json!({"id": outer, "input": {"includeIds": []}}),
        ),
        (
            "updateRole",
            json!({"id": inner, "input": {"permissions": [{"name": "rolegate:*"}]}}),
        ),
        ("archiveRole", json!({"id": inner})),
        ("deleteRole", json!({"id": outer, "force": true})),
        (
            "updateServiceActor",
            json!({"id": me, "input": {"active": false}}),
        ),
        ("deleteActor", json!({"id": me})),
        ("revokeCredential", json!({"id": key[0]})),
    ] {
        let reply = acme.admin.mutate(mutation, arguments.clone()).await;
        assert_eq!(reply.code(), "LAST_ADMINISTRATOR", "{mutation} {arguments}");
    }

    assert_eq!(app.last_change().await, before);
    assert_eq!(acme.admin.check(me, "*").await, "GRANTED");
    app.root.mutate("deleteActor", json!({"id": me})).await.ok();
}

#[tokio::test]
async fn only_someone_who_can_sign_in_for_good_counts_as_another_administrator() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let admin = "account-administrator";
    let leave = async || {
        acme.admin
            .mutate("deleteActor", json!({"id": acme.admin.id}))
            .await
            .code()
            .to_owned()
    };
    let ada = acme.user("ada", &[admin]).await;
    let keyless = acme
        .admin
        .create(
            "ServiceActor",
            json!({"name": "Brief key", "roleIds": [admin]}),
        )
        .await;
    acme.admin
        .mutate(
            "createCredential",
            json!({"actorId": keyless, "expiresAt": app.in_seconds(600)}),
        )
        .await
        .ok();
    let brief = json!({"granteeId": acme.member().await.id, "roleId": admin, "expiresAt": app.in_seconds(600)});
    acme.admin.mutate("grantRole", brief).await.ok();
    acme.holder_of(&["*"]).await;
    assert_eq!(leave().await, "LAST_ADMINISTRATOR");

    acme.admin
        .update("User", &ada, json!({"subject": "idp|ada", "active": false}))
        .await
        .ok();
    assert_eq!(leave().await, "LAST_ADMINISTRATOR");
    acme.admin
        .update("User", &ada, json!({"active": true}))
        .await
        .ok();

    assert_eq!(leave().await, "OK");
}
