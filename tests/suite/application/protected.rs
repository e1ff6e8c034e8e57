//! The last holder of a protected role.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::json;

use super::{atomically, role, try_share};
use crate::support::TestApp;

/// Whatever is refused is then done from above, so both verdicts are compared with what follows.
#[tokio::test]
async fn own_actors_are_refused_exactly_what_would_leave_no_holder() {
    let app = TestApp::start().await;
    try_share(
        &app.root,
        "owner",
        &["doc:write"],
        json!({"protected": true}),
    )
    .await
    .ok();
    let mut refused = BTreeSet::new();
    for seed in 0..40 {
        let (acme, mut rng) = (app.tenant("Acme").await, Rng::with_seed(seed));
        let boss = acme
            .role_with("Boss", &["a"], json!({"includeIds": ["owner"]}))
            .await;
        let held = ["owner", &boss][rng.usize(..2)];
        let ada = acme.user("ada", &[]).await;
        let group = acme
            .admin
            .create("Group", json!({"name": "Team", "memberIds": [ada]}))
            .await;
        let grantee = [&ada, &group][rng.usize(..2)];
        acme.admin.grant(grantee, held).await.ok();
        // Neither of these counts.
        let gone = acme.user("gone", &["owner"]).await;
        app.root
            .update("User", &gone, json!({"active": false}))
            .await
            .ok();
        let visitor = json!({"granteeId": acme.user("ben", &[]).await, "roleId": "owner", "expiresAt": app.in_seconds(50)});
        acme.admin.mutate("grantRole", visitor).await.ok();
        let routes = [
            ("revokeRole", json!({"granteeId": grantee, "roleId": held})),
            ("setRoles", json!({"granteeId": grantee, "roleIds": []})),
            (
                "grantRole",
                json!({"granteeId": grantee, "roleId": held, "expiresAt": app.in_seconds(50)}),
            ),
            ("updateUser", json!({"id": ada, "input": {"active": false}})),
            ("deleteActor", json!({"id": ada})),
            (
                "updateGroup",
                json!({"id": group, "input": {"removeMemberIds": [ada]}}),
            ),
            ("deleteGroup", json!({"id": group})),
            (
                "updateRole",
                json!({"id": boss, "input": {"includeIds": []}}),
            ),
            ("archiveRole", json!({"id": boss})),
            ("deleteRole", json!({"id": boss, "force": true})),
        ];
        let (mutation, arguments) = routes[seed as usize % routes.len()].clone();

        let verdict = acme.admin.mutate(mutation, arguments.clone()).await;
        let is_refused = verdict.code() == "LAST_HOLDER";
        if is_refused {
            refused.insert(mutation);
            app.root
                .in_tenant(&acme.id)
                .mutate(mutation, arguments)
                .await
                .ok();
        } else {
            verdict.ok();
        }

        app.advance(100);
        let left = role(
            &acme.admin,
            "owner",
            "holders(effective: true, filter: {active: true}) { totalCount }",
        )
        .await;
        assert_eq!(
            left["holders"]["totalCount"],
            u8::from(!is_refused),
            "seed {seed}: {mutation}"
        );
    }
    assert_eq!(refused.len(), 10, "only {refused:?} were ever refused");
}

#[tokio::test]
async fn a_tenants_own_protected_role_must_be_unprotected_before_it_goes() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let owner = acme
        .role_with("Owner", &["a"], json!({"protected": true}))
        .await;
    let (ada, ben) = (
        acme.user("ada", &[&owner]).await,
        acme.user("ben", &[&owner]).await,
    );
    acme.admin.revoke(&ben, &owner).await.ok();

    assert_eq!(acme.admin.revoke(&ada, &owner).await.code(), "LAST_HOLDER");
    assert_eq!(
        acme.admin
            .mutate("archiveRole", json!({"id": owner}))
            .await
            .code(),
        "LAST_HOLDER"
    );
    let deletion = json!({"id": owner, "force": true});
    assert_eq!(
        acme.admin
            .mutate("deleteRole", deletion.clone())
            .await
            .code(),
        "LAST_HOLDER"
    );
    acme.admin
        .update("Role", &owner, json!({"protected": false}))
        .await
        .ok();
    acme.admin.mutate("deleteRole", deletion).await.ok();
}

#[tokio::test]
async fn in_an_atomic_request_only_the_end_counts() {
    let app = TestApp::start().await;
    try_share(&app.root, "owner", &["a"], json!({"protected": true}))
        .await
        .ok();
    let acme = app.tenant("Acme").await;
    acme.user("ada", &["owner"]).await;
    acme.user("ben", &[]).await;
    let revoke = r#"revokeRole(granteeId: "ada", roleId: "owner")"#;

    let other = r#"createGroup(input: {name: "Team"})"#;
    assert_eq!(
        atomically(&acme.admin, &[revoke, other]).await,
        ["LAST_HOLDER", "ROLLED_BACK"]
    );
    let grant = r#"grantRole(granteeId: "ben", roleId: "owner")"#;
    assert_eq!(atomically(&acme.admin, &[revoke, grant]).await, ["OK"; 2]);
    let resign = format!(
        r#"revokeRole(granteeId: {:?}, roleId: "account-administrator")"#,
        acme.admin.id
    );
    assert_eq!(
        atomically(&acme.admin, &[other, &resign]).await,
        ["ROLLED_BACK", "LAST_ADMINISTRATOR"]
    );
}
