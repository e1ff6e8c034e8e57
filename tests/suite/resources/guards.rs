//! What resources and scoped grants add to the guards of other changes.

use serde_json::json;

use super::*;

#[tokio::test]
async fn a_new_place_needs_what_the_grants_above_it_give() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let mover = acme
        .holder_of(&["rolegate:resources:write", "doc:read"])
        .await;
    share(&acme.admin, "ada", "viewer", "project:zephyr")
        .await
        .ok();
    share(&acme.admin, &mover.id, "editor", "project:apollo")
        .await
        .ok();

    for resource in ["doc:brief", "doc:new"] {
        assert_eq!(
            put(&mover, resource, Some("folder:plans")).await.fault(),
            "ESCALATION input.parent"
        );
    }
    let renamed =
        json!({"type": "doc", "id": "launch", "name": "Launch", "parent": key("folder:plans")});
    mover
        .mutate("putResource", json!({"input": renamed}))
        .await
        .ok();
    plant(
        &mover,
        "doc:new<project:zephyr doc:launch doc:launch<project:zephyr",
    )
    .await;
}

#[tokio::test]
async fn attributes_and_deletions_need_each_permission_whose_condition_could_read_them() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let writer = acme.holder_of(&["rolegate:resources:write"]).await;
    conditional(
        &acme,
        "sent",
        "doc:print",
        "resource.properties.x == resource.id",
    )
    .await;
    put_with(&writer, "doc:a", None, json!({"x": 1})).await.ok();

    for (n, condition) in [
        "resource.attributes.x == 2",
        "[resource].all(r, r.attributes.x == 2)",
    ]
    .iter()
    .enumerate()
    {
        let role = conditional(&acme, &n.to_string(), "doc:sign", condition).await;
        assert_eq!(
            put_with(&writer, "doc:a", None, json!({"x": 2}))
                .await
                .fault(),
            "ESCALATION input.attributes"
        );
        assert_eq!(put(&writer, "doc:a", None).await.code(), "ESCALATION");
        assert_eq!(
            delete(&writer, "doc:brief", false).await.code(),
            "ESCALATION"
        );
        put_with(&writer, "doc:a", Some("project:apollo"), json!({"x": 1}))
            .await
            .ok();
        acme.admin
            .mutate("deleteRole", json!({"id": role}))
            .await
            .ok();
    }

    // A role above counts once it can hold here, and is not named.
    let entry = json!([{"name": "secret:sign", "condition": "resource.attributes.x == 2"}]);
    let above = app
        .root
        .create("Role", json!({"name": "Above", "permissions": entry}))
        .await;
    put_with(&writer, "doc:a", None, json!({"x": 3})).await.ok();
    for flag in ["cascades", "shared"] {
        app.root
            .update("Role", &above, json!({flag: true}))
            .await
            .ok();
        let refused = put_with(&writer, "doc:a", None, json!({"x": 2})).await;
        assert_eq!(refused.code(), "ESCALATION");
        assert!(!refused.0.body.to_string().contains("secret"));
        app.root
            .update("Role", &above, json!({flag: false}))
            .await
            .ok();
    }
}

#[tokio::test]
async fn scoped_grants_count_in_what_an_actor_has_and_a_group_gives() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let desk = acme
        .holder_of(&[
            "rolegate:actors:write",
            "rolegate:grants:write",
            "rolegate:credentials:write",
            "doc:read",
        ])
        .await;
    let (target, team) = (
        acme.member().await.id,
        acme.admin.create("Group", json!({"name": "Team"})).await,
    );
    let take_over = async || {
        desk.mutate("createCredential", json!({"actorId": target}))
            .await
    };
    let join = async |id: &str| {
        desk.update("Group", &team, json!({"addMemberIds": [id]}))
            .await
    };
    for grantee in [&target, &team] {
        share(&acme.admin, grantee, "viewer", "project:apollo")
            .await
            .ok();
    }
    take_over().await.ok();
    join(&target).await.ok();

    for grantee in [&target, &team] {
        share(&acme.admin, grantee, "editor", "doc:brief")
            .await
            .ok();
        assert_eq!(take_over().await.code(), "ESCALATION");
        unshare(&desk, &target, "editor", "doc:brief").await.ok();
    }
    assert_eq!(join(&desk.id).await.code(), "ESCALATION");

    // Its own scoped grants keep nobody from making a key, unless it could sway their conditions.
    share(&acme.admin, &desk.id, "editor", "doc:brief")
        .await
        .ok();
    desk.mutate("createCredential", json!({"actorId": desk.id}))
        .await
        .ok();
    let trusted = conditional(&acme, "trusted", "doc:sign", "subject.attributes.trusted").await;
    share(&acme.admin, &desk.id, &trusted, "doc:brief")
        .await
        .ok();
    let swayed = desk
        .update(
            "ServiceActor",
            &desk.id,
            json!({"attributes": {"trusted": true}}),
        )
        .await;
    assert_eq!(swayed.code(), "ESCALATION");
}

#[tokio::test]
async fn removing_a_sharer_needs_the_right_to_share() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let desk = acme.holder_of(&["rolegate:actors:write"]).await;
    share(
        &acme.admin,
        "ada",
        "account-administrator",
        "project:apollo",
    )
    .await
    .ok();
    share(&acme.admin, "ben", "editor", "project:apollo")
        .await
        .ok();
    assert_eq!(
        desk.mutate("deleteActor", json!({"id": "ada"}))
            .await
            .code(),
        "ESCALATION"
    );
    desk.mutate("deleteActor", json!({"id": "ben"})).await.ok();
}

#[tokio::test]
async fn a_scoped_grant_keeps_a_role_in_use_but_makes_no_administrator_or_holder() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let (admin, other) = (&acme.admin, acme.member().await.id);
    share(admin, &other, "account-administrator", "project:apollo")
        .await
        .ok();
    assert_eq!(
        admin
            .revoke(&admin.id, "account-administrator")
            .await
            .code(),
        "LAST_ADMINISTRATOR"
    );

    admin
        .update("Role", "editor", json!({"protected": true}))
        .await
        .ok();
    admin.grant("ada", "editor").await.ok();
    share(admin, "ben", "editor", "project:apollo").await.ok();
    assert_eq!(admin.revoke("ada", "editor").await.code(), "LAST_HOLDER");

    let shared = json!({"name": "App", "externalId": "app", "shared": true, "permissions": [{"name": "doc:sign"}]});
    let (source, own) = (
        app.root.create("Role", shared).await,
        acme.role("Own", &["doc:sign"]).await,
    );
    for (by, id, granted) in [(&app.root, &source, "app"), (admin, &own, &own)] {
        share(admin, "ben", granted, "doc:brief").await.ok();
        assert!(may(admin, "ben", "doc:sign", "doc:brief").await);
        assert_eq!(
            by.mutate("deleteRole", json!({"id": id})).await.code(),
            "IN_USE"
        );
        by.mutate("deleteRole", json!({"id": id, "force": true}))
            .await
            .ok();
        assert!(!may(admin, "ben", "doc:sign", "doc:brief").await);
    }
    app.root
        .mutate("deleteTenant", json!({"id": acme.id}))
        .await
        .ok();
}
