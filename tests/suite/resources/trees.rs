//! Putting, moving, listing and deleting resources.

use serde_json::json;

use super::*;

#[tokio::test]
async fn a_put_creates_then_replaces_and_repeats_without_an_event() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    let input = json!({"type": "doc", "id": "a b/ü", "name": "Notes", "parent": key("folder:plans"), "attributes": {"level": 2}});
    let id = admin
        .mutate("putResource", json!({"input": input}))
        .await
        .id();
    let selection =
        "type externalId name attributes parent { externalId parent { externalId parent { id } } }";
    assert_eq!(
        admin.read(&id, "Resource", selection).await,
        json!({"type": "doc", "externalId": "a b/ü", "name": "Notes", "attributes": {"level": 2},
            "parent": {"externalId": "plans", "parent": {"externalId": "apollo", "parent": null}}})
    );

    let before = app.last_change().await;
    assert_eq!(
        admin
            .mutate("putResource", json!({"input": input}))
            .await
            .id(),
        id
    );
    assert_eq!(app.last_change().await, before);

    assert_eq!(put(&admin, "doc:a b/ü", None).await.id(), id);
    let bare = json!({"name": null, "attributes": {}, "parent": null});
    assert_eq!(
        admin
            .read(&id, "Resource", "name attributes parent { id }")
            .await,
        bare
    );
    let event = events(&admin, 1).await.remove(0);
    assert_eq!(
        (&event["action"], &event["targetId"]),
        (&json!("resource.updated"), &json!(id))
    );
    assert_eq!(event["before"]["parent"], key("folder:plans"));
    let about =
        format!("{{ tenant {{ auditEvents(filter: {{targetId: {id:?}}}) {{ totalCount }} }} }}");
    assert_eq!(
        admin.get(&about).await["tenant"]["auditEvents"]["totalCount"],
        2
    );
}

#[tokio::test]
async fn lists_filter_by_type_text_and_level_and_keep_to_their_tenant() {
    let app = TestApp::start().await;
    let (admin, _other) = (projects(&app).await.admin, projects(&app).await);
    for (arguments, expected) in [
        (
            "first: 9",
            &["apollo", "zephyr", "plans", "launch", "brief"][..],
        ),
        ("type: \"doc\"", &["launch", "brief"]),
        ("search: \"PL\"", &["plans"]),
        ("topLevel: true", &["apollo", "zephyr"]),
    ] {
        let query = format!(
            "{{ tenant {{ resources({arguments}) {{ totalCount nodes {{ externalId }} }} }} }}"
        );
        let list = admin.get(&query).await["tenant"]["resources"].take();
        assert_eq!(column(&list, "externalId"), expected);
        assert_eq!(list["totalCount"], expected.len());
    }
    let query = r#"{ resource(type: "project", id: "apollo") { children { nodes { externalId } } } none: resource(type: "a b", id: "") { id } }"#;
    let expected =
        json!({"resource": {"children": {"nodes": [{"externalId": "plans"}]}}, "none": null});
    assert_eq!(admin.get(query).await, expected);
}

#[tokio::test]
async fn loops_unknown_parents_and_bad_keys_are_refused() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    let before = app.last_change().await;
    for (resource, parent, fault) in [
        ("project:apollo", Some("doc:launch"), "CYCLE input.parent"),
        (
            "project:apollo",
            Some("project:apollo"),
            "CYCLE input.parent",
        ),
        ("doc:new", Some("doc:new"), "CYCLE input.parent"),
        ("doc:new", Some("project:none"), "NOT_FOUND input.parent"),
        ("a b:new", None, "INVALID input.type"),
        ("doc:", None, "INVALID input.id"),
        ("doc:a\0", None, "INVALID input.id"),
        ("doc:new", Some(":x"), "INVALID input.parent.type"),
    ] {
        assert_eq!(put(&admin, resource, parent).await.fault(), fault);
    }
    assert_eq!(
        put_with(&admin, "doc:new", None, json!([1])).await.fault(),
        "INVALID input.attributes"
    );
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn no_put_or_move_makes_a_tree_over_sixteen_deep() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    let chain: String = (2..=16).map(|n| format!(" f:{n}<f:{}", n - 1)).collect();
    plant(&admin, &format!("f:1{chain}")).await;
    assert_eq!(
        put(&admin, "f:17", Some("f:16")).await.fault(),
        "INVALID input.parent"
    );

    // Apollo is three high.
    assert_eq!(
        put(&admin, "project:apollo", Some("f:14")).await.code(),
        "INVALID"
    );
    put(&admin, "project:apollo", Some("f:13")).await.ok();
    assert_eq!(
        put(&admin, "f:1", Some("project:zephyr")).await.code(),
        "INVALID"
    );
    share(&admin, "ada", "viewer", "f:1").await.ok();
    assert!(may(&admin, "ada", "doc:read", "doc:launch").await);
    assert_eq!(listed(&admin, "ada", "doc:read").await, ["launch"]);

    // What it once had below no longer counts.
    delete(&admin, "doc:launch", false).await.ok();
    put(&admin, "project:apollo", Some("f:14")).await.ok();
    assert_eq!(
        put(&admin, "project:apollo", Some("f:15")).await.code(),
        "INVALID"
    );
}

#[tokio::test]
async fn a_deletion_takes_grants_and_children_and_the_next_of_that_id_inherits_nothing() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    share(&admin, "ada", "viewer", "project:apollo").await.ok();
    share(&admin, "ben", "viewer", "doc:launch").await.ok();
    assert!(may(&admin, "ben", "doc:read", "doc:launch").await);

    assert_eq!(
        delete(&admin, "project:apollo", false).await.fault(),
        "IN_USE resource"
    );
    delete(&admin, "project:apollo", true).await.ok();
    assert_eq!(
        delete(&admin, "doc:launch", false).await.code(),
        "NOT_FOUND"
    );
    assert!(!may(&admin, "ben", "doc:read", "doc:launch").await);

    plant(&admin, "project:apollo doc:launch<project:apollo").await;
    for user in ["ada", "ben"] {
        assert!(!may(&admin, user, "doc:read", "doc:launch").await);
    }
    admin
        .mutate("deleteRole", json!({"id": "editor"}))
        .await
        .ok();
    admin
        .mutate("deleteRole", json!({"id": "viewer"}))
        .await
        .ok();
}

#[tokio::test]
async fn an_atomic_request_makes_a_project_with_its_lead_or_nothing() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    let request = |role: &str| {
        format!(
            r#"mutation @atomic {{
            a: putResource(input: {{type: "project", id: "new"}}) {{ userErrors {{ code }} }}
            b: putResource(input: {{type: "doc", id: "first", parent: {{type: "project", id: "new"}}}}) {{ userErrors {{ code }} }}
            c: grantRole(granteeId: "ada", roleId: {role:?}, resource: {{type: "project", id: "new"}}) {{ userErrors {{ code }} }} }}"#
        )
    };
    let before = app.last_change().await;
    assert_eq!(
        admin.get(&request("none")).await["a"]["userErrors"][0]["code"],
        "ROLLED_BACK"
    );
    assert_eq!(app.last_change().await, before);
    assert!(!may(&admin, "ada", "doc:edit", "doc:first").await);
    admin.get(&request("editor")).await;
    assert!(may(&admin, "ada", "doc:edit", "doc:first").await);
}

#[tokio::test]
async fn two_moves_at_once_on_two_replicas_never_close_a_loop() {
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let here = projects(&app).await.admin;
    let there = here.at(&other.url);
    for _ in 0..15 {
        plant(&here, "a:1 b:1").await;
        let (one, two) = tokio::join!(
            put(&here, "a:1", Some("b:1")),
            put(&there, "b:1", Some("a:1"))
        );
        let mut codes = [one.code(), two.code()];
        codes.sort_unstable();
        assert_eq!(codes, ["CYCLE", "OK"]);
    }
}
