//! A tenant's own role, with the name or the id of a shared one.

use serde_json::json;

use super::{role, role_id, role_names, share, try_share};
use crate::support::{Tenant, TestApp};

#[tokio::test]
async fn the_own_role_keeps_its_labels_and_the_link_gets_them_when_they_are_free() {
    let app = TestApp::start().await;
    let [named, aliased, crowded, plain] = [
        app.tenant("A").await,
        app.tenant("B").await,
        app.tenant("C").await,
        app.tenant("D").await,
    ];
    let namesake = named.role("ÖWNER", &["own"]).await;
    let own = aliased
        .role_with("Boss", &["own"], json!({"externalId": "owner"}))
        .await;
    for name in ["Öwner", "Öwner (shared)", "öwner  (shared 2)"] {
        crowded.role(name, &[]).await;
    }

    let shared = try_share(
        &app.root,
        "Öwner",
        &["doc:write"],
        json!({"externalId": "owner"}),
    )
    .await;
    let source = shared.id();

    assert_eq!(
        [
            &shared.value()["clashCount"],
            &shared.value()["adoptedCount"]
        ],
        [3, 0]
    );
    let label = async |tenant: &Tenant| role(&tenant.admin, &source, "name externalId").await;
    assert_eq!(
        label(&named).await,
        json!({"name": "Öwner (shared)", "externalId": "owner"})
    );
    assert_eq!(
        label(&aliased).await,
        json!({"name": "Öwner (shared)", "externalId": null})
    );
    assert_eq!(label(&crowded).await["name"], "Öwner (shared 3)");
    for tenant in [&aliased, &plain] {
        let create = async |input| {
            tenant
                .admin
                .mutate("createRole", json!({"input": input}))
                .await
        };
        assert_eq!(
            create(json!({"name": "öwner"})).await.code(),
            "NAME_CONFLICT"
        );
        assert_eq!(
            create(json!({"name": "New", "externalId": "owner"}))
                .await
                .code(),
            "EXTERNAL_ID_CONFLICT"
        );
    }
    assert_eq!(
        aliased
            .admin
            .update("Role", &own, json!({"name": "Öwner"}))
            .await
            .code(),
        "NAME_CONFLICT"
    );

    let ada = aliased.user("ada", &[]).await;
    assert_eq!(
        aliased.admin.grant(&ada, "owner").await.fault(),
        "INVALID roleId"
    );
    assert_eq!(
        aliased.admin.revoke(&ada, "owner").await.fault(),
        "INVALID roleId"
    );
    let joining = json!({"input": {"name": "Ben", "roleIds": [own, "owner"]}});
    assert_eq!(
        aliased.admin.mutate("createUser", joining).await.fault(),
        "INVALID input.roleIds.1"
    );
    aliased.admin.grant(&ada, &source).await.ok();

    aliased
        .admin
        .mutate("deleteRole", json!({"id": own}))
        .await
        .ok();
    named
        .admin
        .update("Role", &namesake, json!({"name": "Ours"}))
        .await
        .ok();
    for tenant in [&named, &aliased, &plain] {
        assert_eq!(
            label(tenant).await,
            json!({"name": "Öwner", "externalId": "owner"})
        );
    }
}

#[tokio::test]
async fn a_catalogs_keys_are_reserved_only_where_it_is_and_a_link_gives_way_to_it() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let add = async |tenant: &Tenant| {
        tenant
            .admin
            .update("Tenant", &tenant.id, json!({"addCatalogs": ["TULIP"]}))
            .await
    };
    globex
        .role_with("Admin", &["a"], json!({"externalId": "admin"}))
        .await;
    assert_eq!(
        add(&globex).await.fault(),
        "EXTERNAL_ID_CONFLICT input.addCatalogs"
    );
    let source = try_share(
        &app.root,
        "Owner",
        &["doc:write"],
        json!({"externalId": "owner"}),
    )
    .await
    .id();
    let ada = acme.user("ada", &["owner"]).await;

    add(&acme).await.ok();
    let born_with_it =
        Tenant::create(&app.root, json!({"name": "New", "catalogs": ["TULIP"]})).await;

    for tenant in [&acme, &born_with_it] {
        assert_eq!(role_names(&tenant.admin).await, ["Owner (shared)"]);
        let user = tenant.user("ben", &[&source]).await;
        assert_eq!(
            tenant.admin.grant(&user, "owner").await.fault(),
            "INVALID roleId"
        );
        assert_eq!(tenant.admin.check(&user, "anything").await, "NO_GRANT");
    }
    assert_eq!(acme.admin.check(&ada, "doc:write").await, "GRANTED");
    let reserved = json!({"input": {"name": "Mine", "externalId": "viewer"}});
    assert_eq!(
        acme.admin.mutate("createRole", reserved).await.fault(),
        "INVALID input.externalId"
    );
}

#[tokio::test]
async fn of_two_shared_roles_with_one_name_the_nearer_keeps_it() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let early = acme.child("Early").await;
    let longest = "n".repeat(255);
    let nearer = share(&acme.admin, &longest, &["near"]).await;
    share(&app.root, &longest, &["far"]).await;
    let late = acme.child("Late").await;

    for tenant in [&early, &late] {
        assert_eq!(
            role_names(&tenant.admin).await,
            [format!("{} (shared)", &longest[..235]), longest.clone()]
        );
        assert_eq!(
            role_id(&tenant.admin, &longest).await,
            role_id(&tenant.admin, &nearer).await
        );
    }
}
