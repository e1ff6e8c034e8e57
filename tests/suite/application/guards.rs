//! What it takes to give or take away in the tenants below.

use serde_json::json;

use super::{declare, share, try_share};
use crate::support::{Client, Tenant, TestApp};

const WRITE: &str = "rolegate:roles:write";

/// Holds `below` through a cascading role, and `at_home` through another.
async fn holder(tenant: &Tenant, below: &[&str], at_home: &[&str]) -> Client {
    let client = tenant.holder_of(at_home).await;
    let cascading = tenant
        .role_with(&client.id, below, json!({"cascades": true}))
        .await;
    tenant.admin.grant(&client.id, &cascading).await.ok();
    client
}

#[tokio::test]
async fn sharing_and_widening_need_a_hold_that_cascades() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let local = holder(&acme, &["a", "rolegate:check"], &[WRITE]).await;
    let partial = holder(&acme, &[WRITE, "a"], &["b"]).await;
    let (plain, wider) = (
        acme.role("Plain", &["b"]).await,
        share(&acme.admin, "wider", &["b"]).await,
    );

    assert_eq!(
        try_share(&local, "new", &["a"], json!({})).await.code(),
        "ESCALATION"
    );
    assert_eq!(
        try_share(&partial, "new", &["b"], json!({})).await.code(),
        "ESCALATION"
    );
    assert_eq!(
        partial
            .update("Role", &plain, json!({"shared": true}))
            .await
            .code(),
        "ESCALATION"
    );
    let source = share(&partial, "new", &["a"]).await;
    for input in [
        json!({"addPermissions": [{"name": "b"}]}),
        json!({"includeIds": [wider]}),
    ] {
        assert_eq!(
            partial.update("Role", &source, input).await.code(),
            "ESCALATION"
        );
    }
    assert_eq!(
        local
            .update("Role", &source, json!({"protected": true}))
            .await
            .code(),
        "ESCALATION"
    );
    partial
        .mutate("archiveRole", json!({"id": wider}))
        .await
        .ok();
    assert_eq!(
        partial
            .mutate("restoreRole", json!({"id": wider}))
            .await
            .code(),
        "ESCALATION"
    );
}

#[tokio::test]
async fn taking_a_gateway_permission_away_below_needs_a_hold_that_cascades() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let partial = holder(&acme, &[WRITE], &["rolegate:audit:read"]).await;
    let source = try_share(
        &acme.admin,
        "auditor",
        &["rolegate:audit:read"],
        json!({"protected": true}),
    )
    .await
    .id();

    for input in [
        json!({"permissions": []}),
        json!({"shared": false}),
        json!({"name": "Other"}),
        json!({"protected": false}),
    ] {
        assert_eq!(
            partial.update("Role", &source, input.clone()).await.code(),
            "ESCALATION",
            "{input}"
        );
    }
    for mutation in ["archiveRole", "deleteRole"] {
        assert_eq!(
            partial.mutate(mutation, json!({"id": source})).await.code(),
            "ESCALATION"
        );
    }
}

#[tokio::test]
async fn a_link_without_permissions_and_the_skills_below_are_guarded_too() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    let partial = holder(&acme, &[WRITE, "a"], &[]).await;
    let label = share(&acme.admin, "label", &[]).await;
    for input in [
        json!({"permissions": [{"name": "a"}]}),
        json!({"name": "Other"}),
    ] {
        assert_eq!(
            partial.update("Role", &label, input).await.code(),
            "ESCALATION"
        );
    }
    let adopting = try_share(&partial, "theirs", &[], json!({"adoptCopies": true})).await;
    assert_eq!(adopting.code(), "ESCALATION");

    let repository = europe
        .admin
        .create(
            "Repository",
            json!({"name": "R", "skills": [{"name": "S"}]}),
        )
        .await;
    europe
        .admin
        .update(
            "Tenant",
            &europe.id,
            json!({"defaultRepositoryId": repository}),
        )
        .await
        .ok();
    assert_eq!(
        try_share(&partial, "skilled", &["a"], json!({}))
            .await
            .code(),
        "ESCALATION"
    );
    let unskilled = acme
        .role_with(
            "Unskilled",
            &["a"],
            json!({"skillAccess": {"mode": "SELECTED"}}),
        )
        .await;
    partial
        .update("Role", &unskilled, json!({"shared": true}))
        .await
        .ok();
    let skilled = share(&acme.admin, "skilled", &["a"]).await;
    assert_eq!(
        partial
            .update("Role", &unskilled, json!({"includeIds": [skilled]}))
            .await
            .code(),
        "ESCALATION"
    );
}

#[tokio::test]
async fn under_strictness_declaring_is_giving() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    let local = holder(&acme, &["a"], &[WRITE]).await;
    let partial = holder(&acme, &[WRITE, "a"], &["b"]).await;

    assert_eq!(declare(&local, &["a"], None).await.code(), "ESCALATION");
    declare(&partial, &["b"], None).await.ok();
    declare(&europe.admin, &[], Some(true)).await.ok();
    assert_eq!(
        declare(&partial, &["b", "c"], None).await.fault(),
        "ESCALATION permissions"
    );
    declare(&partial, &["a"], Some(true)).await.ok();
    assert_eq!(
        declare(&partial, &["a", "b"], None).await.fault(),
        "ESCALATION permissions"
    );
    assert_eq!(
        declare(&partial, &["a"], Some(false)).await.fault(),
        "ESCALATION strict"
    );
}
