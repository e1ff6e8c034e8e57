use serde_json::json;

use crate::support::{Reply, TestApp, column, schema};

#[tokio::test]
async fn an_event_says_who_changed_what_from_what_in_which_request() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Clerk", &["a"]).await;
    let variables =
        json!({"id": role, "input": {"name": "Senior", "permissions": [{"name": "b"}]}});
    let body = json!({"query": schema::mutation("updateRole", &variables), "variables": variables});

    Reply::of(
        acme.admin
            .http("POST", "/graphql")
            .header("X-Request-ID", "trace-7")
            .json(&body),
    )
    .await
    .data();

    let newest = "auditEvents(first: 1) { nodes { action targetId requestId before after created { actorId } } }";
    let event = acme.admin.read(&acme.id, "Tenant", newest).await["auditEvents"]["nodes"][0].take();
    let facts = [
        &event["action"],
        &event["targetId"],
        &event["requestId"],
        &event["created"]["actorId"],
    ];
    assert_eq!(facts, ["role.updated", &role, "trace-7", &acme.admin.id]);
    let state = |side: &str| [&event[side]["name"], &event[side]["permissions"][0]["name"]];
    assert_eq!(
        [state("before"), state("after")],
        [["Clerk", "a"], ["Senior", "b"]]
    );
}

#[tokio::test]
async fn the_log_is_filtered_and_holds_no_secret() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.admin.create("Tenant", json!({"name": "Europe"})).await;
    app.advance(100);
    let midway = app.in_seconds(0);
    let ada = acme.user("ada", &[]).await;
    acme.admin
        .mutate("deleteActor", json!({"id": ada}))
        .await
        .ok();

    for (filter, expected) in [
        (format!("since: {midway:?}"), "user.deleted user.created"),
        (
            format!("targetId: {ada:?}, action: \"user.created\""),
            "user.created",
        ),
        (
            format!("until: {midway:?}"),
            "credential.created service_actor.created tenant.created",
        ),
        (
            format!(
                "until: {midway:?}, actorId: {:?}, includeDescendants: true",
                acme.admin.id
            ),
            "tenant.created",
        ),
        ("actorId: \"nobody\"".to_owned(), ""),
    ] {
        let selection = format!(
            "auditEvents(filter: {{{filter}}}) {{ totalCount nodes {{ action before after }} }}"
        );
        let log = acme.admin.read(&acme.id, "Tenant", &selection).await["auditEvents"].take();
        assert_eq!(column(&log, "action").join(" "), expected, "{filter}");
        assert_eq!(log["totalCount"], expected.split_whitespace().count());
        assert!(
            !log.to_string()
                .contains(&acme.admin.key.as_ref().unwrap()[7..])
        );
    }
}

#[tokio::test]
async fn the_log_of_tenants_below_needs_a_cascading_permission() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.child("Europe").await;
    let (event, auditor) = (
        app.last_change().await,
        acme.holder_of(&["rolegate:audit:read"]).await,
    );
    let below =
        "{ tenant { auditEvents(filter: {includeDescendants: true}) { nodes { tenantId } } } }";
    let node = format!("{{ node(id: {event:?}) {{ id }} }}");

    let mut tenants = column(
        &auditor.get(below).await["tenant"]["auditEvents"],
        "tenantId",
    );
    tenants.dedup();
    assert_eq!(tenants, [acme.id.as_str()]);
    assert_eq!(auditor.get(&node).await["node"], json!(null));
    acme.admin
        .grant(
            &auditor.id,
            &acme
                .role_with("Reach", &["rolegate:roles:read"], json!({"cascades": true}))
                .await,
        )
        .await
        .ok();
    for query in [below, &node] {
        assert_eq!(auditor.query(query, json!({})).await.code(), "FORBIDDEN");
    }
}

#[tokio::test]
async fn a_deleted_roles_event_says_who_lost_it_and_none_shows_the_parent_tenant() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Clerk", &["a"]).await;
    let group = acme
        .admin
        .create("Group", json!({"name": "Clerks", "roleIds": [role]}))
        .await;
    let includer = acme
        .role_with("Chief", &[], json!({"includeIds": [role]}))
        .await;
    let ada = acme.user("ada", &[&role]).await;

    acme.admin
        .mutate("deleteRole", json!({"id": role, "force": true}))
        .await
        .ok();

    let query = "{ tenant { auditEvents { nodes { before after } } } }";
    let events = acme.admin.get(query).await["tenant"]["auditEvents"]["nodes"].take();
    assert_eq!(
        events[0]["before"]["lostByIds"],
        json!([group, includer, ada])
    );
    assert!(!events.to_string().contains("tnt_"), "{events}");
}
