use serde_json::json;

use crate::support::{Tenant, TestApp, column};

#[tokio::test]
async fn a_tenant_starts_with_its_built_in_roles_and_can_add_catalogs() {
    let app = TestApp::start().await;
    let acme = Tenant::create(&app.root, json!({"name": " Acme ", "catalogs": ["OCS"]})).await;
    let keys = async |filter: &str| {
        let tenant = acme
            .admin
            .read(
                &acme.id,
                "Tenant",
                &format!("roles(filter: {{{filter}}}) {{ nodes {{ key }} }}"),
            )
            .await;
        column(&tenant["roles"], "key")
    };
    assert_eq!(
        keys("").await[..3],
        [
            "account-administrator",
            "account-member",
            "account-contributor"
        ]
    );
    let viewer = acme.role("viewer", &[]).await;

    let clash = acme
        .admin
        .update("Tenant", &acme.id, json!({"addCatalogs": ["TULIP"]}))
        .await;
    assert_eq!(
        (clash.code(), &clash.error()["conflictingId"]),
        ("NAME_CONFLICT", &json!(viewer))
    );
    acme.admin
        .mutate("deleteRole", json!({"id": viewer}))
        .await
        .ok();
    for _ in 0..2 {
        acme.admin
            .update("Tenant", &acme.id, json!({"addCatalogs": ["TULIP", "OCS"]}))
            .await
            .ok();
    }

    assert_eq!(
        (
            keys("catalog: TULIP").await.len(),
            keys("catalog: OCS").await.len()
        ),
        (14, 5)
    );
    let tenant = acme
        .admin
        .read(&acme.id, "Tenant", "name catalogs version")
        .await;
    assert_eq!(
        tenant,
        json!({"name": "Acme", "catalogs": ["OCS", "TULIP"], "version": 2})
    );
}

#[tokio::test]
async fn reach_goes_below_only_through_a_cascading_gateway_permission() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    app.tenant("Globex").await;
    let query = "{ tenants { nodes { name } totalCount } tenant { parent { id } children { totalCount } } }";

    for (permission, cascades, reached) in [
        ("rolegate:roles:read", true, vec!["Acme", "Europe"]),
        ("invoice:read", true, vec!["Acme"]),
        ("*", false, vec!["Acme"]),
    ] {
        let role = acme
            .role_with(permission, &[permission], json!({"cascades": cascades}))
            .await;
        let caller = acme.service(&[&role]).await;
        let seen = caller.get(query).await;
        assert_eq!(column(&seen["tenants"], "name"), reached);
        assert_eq!(
            seen["tenant"],
            json!({"parent": null, "children": {"totalCount": reached.len() - 1}})
        );
        assert_eq!(
            caller.read(&europe.id, "Tenant", "name").await.is_null(),
            reached.len() == 1
        );
    }
}

#[tokio::test]
async fn the_header_names_the_default_tenant_and_hides_what_is_out_of_reach() {
    let app = TestApp::start().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acmé"})).await;
    let globex = app.tenant("Globex").await;
    let query = "{ tenant { name } }";

    assert_eq!(
        app.root.in_tenant("acmé").get(query).await["tenant"]["name"],
        "Acme"
    );
    let foreign = globex
        .admin
        .in_tenant(&acme.id)
        .query(query, json!({}))
        .await;
    let unknown = globex
        .admin
        .in_tenant("nowhere")
        .query(query, json!({}))
        .await;
    assert_eq!((foreign.status, foreign.code()), (400, "BAD_REQUEST"));
    assert_eq!(foreign.body, unknown.body);
}

#[tokio::test]
async fn suspension_denies_everything_below_but_the_gateway_permissions_of_actors_above() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    let above = app.root.in_tenant(&europe.id);
    let suspend = async |flag| {
        app.root
            .update("Tenant", &acme.id, json!({"suspended": flag}))
            .await
            .ok()
            .id()
    };

    assert_eq!(
        acme.admin
            .update("Tenant", &acme.id, json!({"suspended": true}))
            .await
            .code(),
        "FORBIDDEN"
    );
    suspend(true).await;

    for admin in [&acme.admin, &europe.admin] {
        let reply = admin.query("{ viewer { id } }", json!({})).await;
        assert_eq!((reply.status, reply.code()), (403, "FORBIDDEN"));
        assert_eq!(
            above.check(&admin.id, "rolegate:roles:read").await,
            "TENANT_SUSPENDED"
        );
    }
    assert_eq!(
        above.check(&app.root.id, "invoice:read").await,
        "TENANT_SUSPENDED"
    );
    assert_eq!(
        above.check(&app.root.id, "rolegate:roles:read").await,
        "GRANTED"
    );
    suspend(false).await;
    assert_eq!(
        europe.admin.check(&europe.admin.id, "invoice:read").await,
        "GRANTED"
    );
}

#[tokio::test]
async fn a_tenant_made_again_inherits_nothing_and_the_old_events_stay_readable_from_above() {
    let app = TestApp::start().await;
    let input = json!({"name": "Acme", "externalId": "acme"});
    let old = Tenant::create(&app.root, input.clone()).await;
    let child = old.child("Europe").await;
    let repository = old
        .admin
        .create(
            "Repository",
            json!({"name": "R", "skills": [{"name": "S"}]}),
        )
        .await;
    old.admin
        .update(
            "Tenant",
            &old.id,
            json!({"defaultRepositoryId": repository}),
        )
        .await
        .ok();
    let role = old
        .role_with(
            "Clerk",
            &["invoice:read"],
            json!({"repositoryId": repository}),
        )
        .await;
    old.user("ada", &[&role]).await;
    let in_acme = app.root.in_tenant("acme");
    assert_eq!(in_acme.check("ada", "invoice:read").await, "GRANTED");
    let delete = async |id: &str| app.root.mutate("deleteTenant", json!({"id": id})).await;

    assert_eq!(
        old.admin
            .mutate("deleteTenant", json!({"id": old.id}))
            .await
            .code(),
        "FORBIDDEN"
    );
    assert_eq!(
        delete("acme").await.error()["conflictingId"],
        json!(child.id)
    );
    delete(&child.id).await.ok();
    assert_eq!(delete("acme").await.value()["deletedId"], json!(old.id));
    let new = Tenant::create(&app.root, input).await;

    assert_eq!(
        old.admin.query("{ viewer { id } }", json!({})).await.status,
        401
    );
    assert_eq!(in_acme.check("ada", "invoice:read").await, "UNKNOWN_ACTOR");
    let events = format!(
        "{{ tenant {{ auditEvents(filter: {{targetId: {role:?}, includeDescendants: true}}) {{ nodes {{ tenantId }} }} }} }}"
    );
    assert_eq!(
        column(
            &app.root.get(&events).await["tenant"]["auditEvents"],
            "tenantId"
        ),
        [old.id]
    );
    assert_eq!(
        new.admin.get(&events).await["tenant"]["auditEvents"]["nodes"],
        json!([])
    );
}

#[tokio::test]
async fn only_root_actors_set_a_tenants_external_id_and_it_is_unique() {
    let app = TestApp::start().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let input = json!({"input": {"name": "Other", "externalId": "acme"}});

    assert_eq!(
        acme.admin
            .mutate("createTenant", input.clone())
            .await
            .fault(),
        "FORBIDDEN input.externalId"
    );
    assert_eq!(
        app.root.mutate("createTenant", input).await.error()["conflictingId"],
        json!(acme.id)
    );
    assert_eq!(
        app.root
            .update("Tenant", "acme", json!({"externalId": "new"}))
            .await
            .fault(),
        "INVALID input.externalId"
    );
}

#[tokio::test]
async fn the_tree_is_sixteen_deep_at_most_and_a_cascade_reaches_its_end() {
    let app = TestApp::start().await;
    let mut deepest = app.root.clone();
    for _ in 0..16 {
        deepest = app
            .root
            .in_tenant(&deepest.create("Tenant", json!({"name": "Level"})).await);
    }

    let refused = deepest
        .mutate("createTenant", json!({"input": {"name": "Too deep"}}))
        .await;

    assert_eq!(refused.fault(), "INVALID input.parentId");
    assert_eq!(deepest.check(&app.root.id, "anything").await, "GRANTED");
}
