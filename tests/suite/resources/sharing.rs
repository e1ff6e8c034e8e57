//! A project's lead shares that project, and can do nothing else.

use serde_json::json;

use super::*;

/// The lead's role has every gateway permission. Plain members may read nothing.
async fn led(app: &TestApp) -> (Tenant, Client) {
    let acme = projects(app).await;
    acme.role_with(
        "Lead",
        &["rolegate:*"],
        json!({"externalId": "lead", "includeIds": ["viewer"]}),
    )
    .await;
    acme.admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();
    let lead = acme.member().await;
    share(&acme.admin, &lead.id, "lead", "folder:plans")
        .await
        .ok();
    (acme, lead)
}

#[tokio::test]
async fn a_lead_grants_and_revokes_there_and_below_up_to_what_it_holds() {
    let app = TestApp::start().await;
    let (acme, lead) = led(&app).await;
    for resource in ["folder:plans", "doc:launch"] {
        share(&lead, "ada", "viewer", resource).await.ok();
        assert!(may(&acme.admin, "ada", "doc:read", "doc:launch").await);
        unshare(&lead, "ada", "viewer", resource).await.ok();
        assert!(!may(&acme.admin, "ada", "doc:read", "doc:launch").await);
    }
    share(&lead, "ada", "lead", "doc:launch").await.ok();
    share(&acme.admin, "ben", "editor", "doc:launch").await.ok();
    share(&acme.admin, &lead.id, "editor", "project:zephyr")
        .await
        .ok();

    let before = app.last_change().await;
    let more = share(&lead, "ada", "editor", "doc:launch").await;
    assert_eq!(more.code(), "ESCALATION");
    assert!(!more.0.body.to_string().contains("doc:edit"));
    assert_eq!(
        unshare(&lead, "ben", "editor", "doc:launch").await.code(),
        "ESCALATION"
    );
    for elsewhere in ["project:apollo", "doc:brief", "doc:none"] {
        assert_eq!(
            share(&lead, "ada", "viewer", elsewhere).await.code(),
            "FORBIDDEN"
        );
        assert_eq!(
            unshare(&lead, "nobody", "none", elsewhere).await.code(),
            "FORBIDDEN"
        );
    }
    for (mutation, arguments) in [
        ("grantRole", json!({"granteeId": "ada", "roleId": "viewer"})),
        ("setRoles", json!({"granteeId": "ada", "roleIds": []})),
        (
            "putResource",
            json!({"input": {"type": "doc", "id": "new", "parent": key("folder:plans")}}),
        ),
        ("deleteResource", json!({"resource": key("doc:launch")})),
        ("createRole", json!({"input": {"name": "Mine"}})),
        ("createCredential", json!({"actorId": acme.admin.id})),
    ] {
        assert_eq!(
            change(&lead, mutation, arguments).await.code(),
            "FORBIDDEN",
            "{mutation}"
        );
    }
    assert_eq!(app.last_change().await, before);
    assert!(may(&acme.admin, &lead.id, "rolegate:grants:write", "doc:launch").await);
    assert!(!may(&acme.admin, &lead.id, "rolegate:roles:write", "doc:launch").await);
}

#[tokio::test]
async fn a_lead_gives_for_no_longer_than_it_holds() {
    let app = TestApp::start().await;
    let (acme, lead) = led(&app).await;
    let until = |grantee: &str, role, seconds| json!({"granteeId": grantee, "roleId": role, "resource": key("folder:plans"), "expiresAt": app.in_seconds(seconds)});
    change(&acme.admin, "grantRole", until(&lead.id, "lead", 100))
        .await
        .ok();

    assert_eq!(
        share(&lead, "ada", "viewer", "folder:plans").await.code(),
        "ESCALATION"
    );
    assert_eq!(
        change(&lead, "grantRole", until(&lead.id, "lead", 200))
            .await
            .code(),
        "ESCALATION"
    );
    change(&lead, "grantRole", until("ada", "viewer", 50))
        .await
        .ok();
    assert!(may(&acme.admin, "ada", "doc:read", "doc:launch").await);
    app.advance(100);
    assert!(!may(&acme.admin, "ada", "doc:read", "doc:launch").await);
    assert_eq!(
        unshare(&lead, "ada", "viewer", "folder:plans").await.code(),
        "FORBIDDEN"
    );
}

#[tokio::test]
async fn a_lead_sees_the_grants_there_and_below_and_no_others() {
    let app = TestApp::start().await;
    let (acme, lead) = led(&app).await;
    share(&acme.admin, "ada", "editor", "doc:launch").await.ok();
    share(&acme.admin, "ben", "editor", "project:apollo")
        .await
        .ok();
    let query = r#"{ resource(type: "doc", id: "launch") { own: scopedGrants { totalCount }
        all: scopedGrants(inherited: true) { nodes { role { name } grantee { ... on Actor { name } } resource { externalId } } } } }"#;
    let row = |role, name, on| json!({"role": {"name": role}, "grantee": {"name": name}, "resource": {"externalId": on}});
    let visible = [
        row("Lead", "Service", "plans"),
        row("Editor", "ada", "launch"),
    ];
    assert_eq!(
        lead.get(query).await["resource"],
        json!({"own": {"totalCount": 1}, "all": {"nodes": visible}})
    );
    assert_eq!(
        acme.admin.get(query).await["resource"]["all"]["nodes"][2],
        row("Editor", "ben", "apollo")
    );
    lead.get("{ viewer { scopedGrants { nodes { resource { children { nodes { parent { id } } } } } } } }").await;

    for query in [
        r#"{ resource(type: "project", id: "apollo") { id } }"#,
        r#"{ resource(type: "project", id: "none") { id } }"#,
        r#"{ resource(type: "folder", id: "plans") { parent { id } } }"#,
        r#"{ resource(type: "folder", id: "plans") { attributes } }"#,
        r#"{ resource(type: "doc", id: "launch") { scopedGrants { nodes { grantee { ... on User { email } } } } } }"#,
        r#"{ resource(type: "doc", id: "launch") { scopedGrants { nodes { grantee { ... on User { scopedGrants { totalCount } } } } } } }"#,
        r#"{ resource(type: "doc", id: "launch") { scopedGrants { nodes { role { scopedGrants { totalCount } } } } } }"#,
        "{ tenant { resources { totalCount } } }",
    ] {
        assert_eq!(
            lead.query(query, json!({})).await.code(),
            "FORBIDDEN",
            "{query}"
        );
    }
}
