use serde_json::json;

use crate::support::{TestApp, column};

#[tokio::test]
async fn names_are_unique_among_unarchived_roles_after_folding() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let first = acme.role("Opérateur", &[]).await;
    let create = async || {
        acme.admin
            .mutate(
                "createRole",
                json!({"input": {"name": " OPE\u{301}RATEUR "}}),
            )
            .await
    };

    let clash = create().await;
    assert_eq!(
        (clash.fault().as_str(), &clash.error()["conflictingId"]),
        ("NAME_CONFLICT input.name", &json!(first))
    );
    acme.admin
        .update("Role", &first, json!({"name": "OPÉRATEUR"}))
        .await
        .ok();
    acme.admin
        .mutate("archiveRole", json!({"id": first}))
        .await
        .ok();
    let second = create().await.id();

    let restore = acme.admin.mutate("restoreRole", json!({"id": first})).await;
    assert_eq!(
        (restore.code(), &restore.error()["conflictingId"]),
        ("NAME_CONFLICT", &json!(second))
    );
}

#[tokio::test]
async fn permissions_are_replaced_added_and_removed() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Clerk", &["b", "a", "b"]).await;
    let after = async |input| {
        acme.admin.update("Role", &role, input).await.ok();
        let role = acme
            .admin
            .read(
                &role,
                "Role",
                "version permissions { nodes { name condition } }",
            )
            .await;
        (
            role["version"].as_u64().unwrap(),
            role["permissions"]["nodes"].clone(),
        )
    };
    let plain = |name| json!({"name": name, "condition": null});
    let guarded = json!({"name": "a", "condition": "true"});

    assert_eq!(after(json!({})).await, (1, json!([plain("a"), plain("b")])));
    assert_eq!(
        after(json!({"addPermissions": [guarded, plain("c")], "removePermissions": ["b", "z"]}))
            .await,
        (2, json!([guarded, plain("c")]))
    );
    assert_eq!(
        after(json!({"permissions": [plain("c"), guarded]})).await.0,
        2
    );
    assert_eq!(after(json!({"permissions": null})).await, (3, json!([])));
}

#[tokio::test]
async fn an_archived_role_grants_nothing_until_it_is_restored() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Clerk", &["invoice:read"]).await;
    let (ada, bob) = (
        acme.user("ada", &[&role]).await,
        acme.user("bob", &[]).await,
    );

    acme.admin
        .mutate("archiveRole", json!({"id": role}))
        .await
        .ok();
    assert_eq!(acme.admin.check(&ada, "invoice:read").await, "NO_GRANT");
    assert_eq!(
        acme.admin.grant(&bob, &role).await.fault(),
        "ARCHIVED roleId"
    );
    let archived = acme
        .admin
        .read(
            &role,
            "Role",
            "archived { actorId } holders { totalCount } grants { totalCount }",
        )
        .await;
    assert_eq!(
        archived,
        json!({"archived": {"actorId": acme.admin.id}, "holders": {"totalCount": 0}, "grants": {"totalCount": 1}})
    );
    acme.admin
        .mutate("setRoles", json!({"granteeId": ada, "roleIds": []}))
        .await
        .ok();
    acme.admin
        .mutate("restoreRole", json!({"id": role}))
        .await
        .ok();

    assert_eq!(acme.admin.check(&ada, "invoice:read").await, "GRANTED");
}

#[tokio::test]
async fn a_role_in_use_is_deleted_only_by_force() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (granted, included) = (
        acme.role("Granted", &["a"]).await,
        acme.role("Included", &["b"]).await,
    );
    let outer = acme
        .role_with("Outer", &[], json!({"includeIds": [included]}))
        .await;
    let ada = acme.user("ada", &[&granted, &outer]).await;

    for (role, user, permission) in [(&granted, &ada, "a"), (&included, &outer, "b")] {
        let refused = acme.admin.mutate("deleteRole", json!({"id": role})).await;
        assert_eq!(
            (refused.code(), &refused.error()["conflictingId"]),
            ("IN_USE", &json!(user))
        );
        assert_eq!(acme.admin.check(&ada, permission).await, "GRANTED");
        acme.admin
            .mutate("deleteRole", json!({"id": role, "force": true}))
            .await
            .ok();
        assert_eq!(acme.admin.check(&ada, permission).await, "NO_GRANT");
    }

    assert_eq!(
        acme.admin.read(&outer, "Role", "version").await["version"],
        2
    );
    let user = acme
        .admin
        .read(&ada, "User", "version roles { nodes { name } }")
        .await;
    assert_eq!(
        (column(&user["roles"], "name"), &user["version"]),
        (vec!["Account Member".into(), "Outer".into()], &json!(2))
    );
}

#[tokio::test]
async fn built_in_roles_keep_what_makes_them_so() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (admin, member) = ("account-administrator", "account-member");
    let ada = acme.user("ada", &[]).await;
    let before = app.last_change().await;

    for (mutation, arguments) in [
        (
            "updateRole",
            json!({"id": member, "input": {"name": "Everyone"}}),
        ),
        (
            "updateRole",
            json!({"id": member, "input": {"cascades": true}}),
        ),
        (
            "updateRole",
            json!({"id": admin, "input": {"cascades": false}}),
        ),
        (
            "updateRole",
            json!({"id": admin, "input": {"removePermissions": ["*"]}}),
        ),
        ("archiveRole", json!({"id": member})),
        ("archiveRole", json!({"id": admin})),
        ("deleteRole", json!({"id": member, "force": true})),
        ("revokeRole", json!({"granteeId": ada, "roleId": member})),
        (
            "grantRole",
            json!({"granteeId": ada, "roleId": member, "expiresAt": app.in_seconds(60)}),
        ),
        (
            "createRole",
            json!({"input": {"name": "Carrier", "cascades": true, "includeIds": [member]}}),
        ),
    ] {
        assert_eq!(
            acme.admin.mutate(mutation, arguments.clone()).await.code(),
            "BUILT_IN",
            "{arguments}"
        );
    }

    assert_eq!(app.last_change().await, before);
    acme.admin
        .update(
            "Role",
            member,
            json!({"addPermissions": [{"name": "wiki:read"}], "externalId": "old"}),
        )
        .await
        .ok();
    assert_eq!(acme.admin.check(&ada, "wiki:read").await, "GRANTED");
}

#[tokio::test]
async fn scopes_have_their_rules() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for (caller, mut input, expected) in [
        (
            &acme.admin,
            json!({"scope": "COMMUNITY"}),
            "INVALID input.communityId",
        ),
        (
            &acme.admin,
            json!({"communityId": "c"}),
            "INVALID input.communityId",
        ),
        (
            &acme.admin,
            json!({"scope": "CLUSTER"}),
            "INVALID input.scope",
        ),
        (
            &acme.admin,
            json!({"scope": "COMMUNITY", "communityId": "c"}),
            "OK ",
        ),
        (&app.root, json!({"scope": "CLUSTER"}), "OK "),
    ] {
        input["name"] = "Scoped".into();
        assert_eq!(
            caller
                .mutate("createRole", json!({"input": input}))
                .await
                .fault(),
            expected
        );
    }
}

#[tokio::test]
async fn put_role_creates_then_updates_and_keeps_what_it_is_not_told() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let put = async |input| {
        acme.admin
            .mutate("putRole", json!({"id": "clerk", "input": input}))
            .await
    };

    let id = put(json!({"name": "Clerk", "description": "Files", "permissions": [{"name": "a"}]}))
        .await
        .id();
    assert_eq!(
        put(json!({"name": "Senior clerk", "scope": "NONE"}))
            .await
            .id(),
        id
    );
    assert_eq!(
        put(json!({"name": "Clerk", "scope": "CLUSTER"}))
            .await
            .fault(),
        "INVALID input.scope"
    );

    let role = acme
        .admin
        .read(
            &id,
            "Role",
            "name externalId description scope permissions { totalCount }",
        )
        .await;
    let expected = json!({"name": "Senior clerk", "externalId": "clerk", "description": "Files", "scope": "TENANT", "permissions": {"totalCount": 1}});
    assert_eq!(role, expected);
}

#[tokio::test]
async fn a_stale_version_is_refused_by_every_mutation_that_takes_one() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for noun in [
        "Tenant",
        "Role",
        "User",
        "ServiceActor",
        "Group",
        "Repository",
    ] {
        let id = acme.admin.create(noun, json!({"name": "First"})).await;
        let rename = async |name| {
            let arguments = json!({"id": id, "input": {"name": name}, "expectedVersion": 1});
            acme.admin
                .mutate(&format!("update{noun}"), arguments)
                .await
                .fault()
        };
        assert_eq!(
            [rename("Second").await, rename("Third").await],
            ["OK ", "STALE_VERSION expectedVersion"]
        );
        assert_eq!(
            acme.admin.read(&id, noun, "name version").await,
            json!({"name": "Second", "version": 2})
        );
    }
    let (ada, role) = (
        acme.user("ada", &[]).await,
        acme.role("Clerk", &["a"]).await,
    );
    acme.admin.grant(&ada, &role).await.ok();
    let stale = json!({"granteeId": ada, "roleIds": [], "expectedVersion": 1});
    assert_eq!(
        acme.admin.mutate("setRoles", stale).await.code(),
        "STALE_VERSION"
    );
}
