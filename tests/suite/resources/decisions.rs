//! What each door answers about a resource.

use serde_json::json;

use super::*;

async fn evaluate(by: &Client, user: &str, resource: Value) -> Value {
    let request = json!({"subject": {"type": "user", "id": user}, "action": {"name": "read"}, "resource": resource, "context": {"explain": true}});
    by.post("/access/v1/evaluation", request).await.body
}

#[tokio::test]
async fn the_explanation_ends_with_the_resource_that_carried_the_grant() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    let team = admin
        .create("Group", json!({"name": "Team", "memberIds": ["ada"]}))
        .await;
    share(&admin, &team, "editor", "project:apollo").await.ok();

    let input = json!({"actorId": "ada", "permission": "doc:read", "resource": {"id": "launch"}});
    let selection =
        "path { ... on Group { name } ... on Role { name } ... on Resource { externalId } }";
    let path =
        json!([{"name": "Team"}, {"name": "Editor"}, {"name": "Viewer"}, {"externalId": "apollo"}]);
    assert_eq!(
        decision(&admin, input.clone(), selection).await["path"],
        path
    );
    let explained = evaluate(&admin, "ada", key("doc:launch")).await;
    assert_eq!(
        explained["context"]["path"][3]["resource"],
        key("project:apollo")
    );

    admin.grant("ada", "viewer").await.ok();
    assert_eq!(
        decision(&admin, input, selection).await["path"],
        json!([{"name": "Viewer"}])
    );
}

#[tokio::test]
async fn a_parent_that_is_sent_counts_only_for_a_resource_that_is_not_stored() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    share(&admin, "ada", "viewer", "project:apollo").await.ok();
    plant(&admin, "doc:loose").await;
    let plans = key("folder:plans");
    for (id, parent, expected) in [
        ("leaf", plans.clone(), true),
        ("leaf", key("project:zephyr"), false),
        ("leaf", key("folder:none"), false),
        ("brief", plans.clone(), false),
        ("loose", plans.clone(), false),
        ("launch", key("project:zephyr"), true),
    ] {
        let input = json!({"actorId": "ada", "permission": "doc:read", "resource": {"type": "doc", "id": id, "parent": parent}});
        assert_eq!(
            decision(&admin, input, "allowed").await["allowed"],
            expected,
            "{id} in {parent}"
        );
        let resource = json!({"type": "doc", "id": id, "properties": {"parent": parent}});
        assert_eq!(
            evaluate(&admin, "ada", resource).await["decision"],
            expected
        );
    }
    for properties in [
        json!({"parent": "folder:plans"}),
        json!({"parent": ["folder", "plans"]}),
        json!({"parent": {"type": "folder", "id": "plans", "more": "x"}}),
        json!({"parent": {"type": "folder", "id": 7}}),
        json!({"other": {"parent": plans}}),
    ] {
        let resource = json!({"type": "doc", "id": "leaf", "properties": properties});
        assert_eq!(
            evaluate(&admin, "ada", resource).await["decision"],
            false,
            "{properties}"
        );
    }
}

#[tokio::test]
async fn conditions_see_stored_attributes_which_no_request_can_send() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let admin = &acme.admin;
    admin
        .grant(
            "ada",
            &conditional(&acme, "public", "doc:read", "resource.attributes.public").await,
        )
        .await
        .ok();
    admin
        .grant(
            "ben",
            &conditional(
                &acme,
                "plain",
                "doc:read",
                "size(resource['attributes']) == 0",
            )
            .await,
        )
        .await
        .ok();
    put_with(admin, "doc:brief", None, json!({"public": true}))
        .await
        .ok();

    assert_eq!(listed(admin, "ada", "doc:read").await, ["brief"]);
    assert_eq!(listed(admin, "ben", "doc:read").await, ["launch"]);
    assert!(may(admin, "ben", "doc:read", "doc:unstored").await);
    assert!(!may(admin, "ben", "doc:read", "doc:brief").await);
    let claims =
        json!({"public": true, "attributes": {"public": true}, "parent": key("doc:brief")});
    let claimed = json!({"type": "doc", "id": "leaf", "properties": claims, "attributes": claims});
    assert_eq!(
        evaluate(admin, "ada", claimed).await["context"]["reason"],
        "CONDITION_NOT_MET"
    );
}

#[tokio::test]
async fn only_the_new_forward_auth_route_reads_a_resource() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let reader = acme.member().await;
    plant(&acme.admin, "doc:a/b<folder:plans").await;
    share(&acme.admin, &reader.id, "viewer", "project:apollo")
        .await
        .ok();
    for (path, status) in [
        ("-resource/-/doc:read/doc/launch", 200),
        ("-resource/-/doc:read/doc/a%2Fb", 200),
        ("-resource/-/doc:read/doc/launch/the/clients/path", 200),
        ("-resource/-/doc:read/doc/brief/doc/launch", 403),
        ("-resource/-/doc:edit/doc/launch", 403),
        ("-resource/-/doc:read/doc/", 403),
        ("-resource/-/doc:read/doc", 403),
        ("/-/doc:read/doc/launch", 403),
    ] {
        let reply = Reply::of(reader.http("GET", &format!("/forward-auth{path}"))).await;
        assert_eq!(reply.status, status, "{path}");
    }
    let anonymous = app
        .anonymous()
        .http("GET", "/forward-auth-resource/-/doc:read/doc/launch");
    assert_eq!(Reply::of(anonymous).await.status, 401);
}

#[tokio::test]
async fn resource_search_is_advertised_paged_and_ignores_an_id() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    for resource in ["project:apollo", "doc:brief"] {
        share(&acme.admin, "ada", "viewer", resource).await.ok();
    }
    let metadata = Reply::of(acme.admin.http("GET", "/.well-known/authzen-configuration")).await;
    let endpoint = text(&metadata.body["search_resource_endpoint"]);
    let path = endpoint.strip_prefix(&app.url).unwrap();

    let mut request = json!({"subject": {"type": "user", "id": "ada"}, "action": {"name": "read"}, "resource": {"type": "doc"}, "page": {"limit": 1}});
    let first = acme.admin.post(path, request.clone()).await.body;
    assert_eq!(first["results"], json!([key("doc:launch")]));
    (request["page"]["token"], request["resource"]["id"]) =
        (first["page"]["next_token"].clone(), json!("x"));
    let second = acme.admin.post(path, request.clone()).await.body;
    assert_eq!(
        second,
        json!({"results": [key("doc:brief")], "page": {"next_token": "", "count": 1}})
    );

    assert_eq!(
        acme.member().await.post(path, request.clone()).await.status,
        403
    );
    request["subject"]["id"] = json!("ben");
    assert_eq!(acme.admin.post(path, request).await.status, 400);
}

#[tokio::test]
async fn a_member_lists_what_it_may_use_but_not_every_resource() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let (member, reader) = (acme.member().await, acme.service(&["viewer"]).await);
    share(&acme.admin, &member.id, "viewer", "project:apollo")
        .await
        .ok();
    let own = |permission, kind| json!({"permission": permission, "type": kind});

    assert_eq!(all_with(&member, own("doc:read", "doc")).await, ["launch"]);
    assert_eq!(
        all_with(&member, own("doc:read", "folder")).await,
        ["plans"]
    );
    assert_eq!(
        all_with(&reader, own("doc:read", "doc")).await,
        ["brief", "launch"]
    );
    for arguments in [
        own("rolegate:actors:read", "project"),
        own("doc:read", "project"),
    ] {
        assert_eq!(page_with(&reader, &arguments).await.code(), "FORBIDDEN");
    }
    for field in ["parent { id }", "attributes", "children { totalCount }"] {
        let query = format!(
            r#"{{ tenant {{ resourcesWith(permission: "doc:read", type: "doc") {{ nodes {{ {field} }} }} }} }}"#
        );
        assert_eq!(member.query(&query, json!({})).await.code(), "FORBIDDEN");
    }
}

#[tokio::test]
async fn released_fields_and_routes_mean_tenant_wide_grants_only() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let (admin, child) = (&acme.admin, acme.child("Child").await);
    let team = admin
        .create(
            "Group",
            json!({"name": "Team", "externalId": "team", "memberIds": ["ada"]}),
        )
        .await;
    let held = "grants { totalCount } roles(effective: true) { nodes { name } } permissions { nodes { name } } effectiveSkills { totalCount }";
    let released = format!(
        r#"{{ user(id: "ada") {{ version {held} }} group(id: "team") {{ version grants {{ totalCount }} }}
        role(id: "editor") {{ version grants {{ totalCount }} holders(effective: true) {{ totalCount }} }}
        tenant {{ actorsWith(permission: "doc:edit") {{ nodes {{ name }} }} }}
        check(input: {{actorId: "ada", permission: "doc:edit"}}) {{ reason }} }}"#
    );
    let ids = admin
        .get(r#"{ user(id: "ada") { id } role(id: "editor") { id } }"#)
        .await;
    let [user, role] = ["user", "role"].map(|it| text(&ids[it]["id"]).split_off(4));
    let routes = [format!("Users/{user}/Roles"), format!("Roles/{role}/users")];
    let routes = routes.map(|route| format!("/api/v1/Tenants/{}/{route}", acme.id));
    let look = async || {
        let mut seen = vec![admin.get(&released).await];
        for route in &routes {
            let reply = Reply::of(admin.http("GET", route)).await;
            assert_eq!(reply.status, 200, "{route}");
            seen.push(reply.body);
        }
        seen
    };
    let before = look().await;

    share(admin, "ada", "editor", "project:apollo").await.ok();
    share(admin, &team, "editor", "project:zephyr").await.ok();
    admin
        .mutate(
            "grantRole",
            json!({"granteeId": "ada", "roleId": "editor", "withinTenantId": child.id}),
        )
        .await
        .ok();
    assert_eq!(look().await, before);
    assert_eq!(actions(&events(admin, 3).await), ["scoped_grant.saved"; 3]);

    for grantee in ["ada", "team"] {
        admin.grant(grantee, "editor").await.ok();
        admin.revoke(grantee, "editor").await.ok();
        admin
            .mutate("setRoles", json!({"granteeId": grantee, "roleIds": []}))
            .await
            .ok();
    }
    admin
        .update("User", "ada", json!({"roleIds": [], "name": "Ada"}))
        .await
        .ok();
    assert!(!events(admin, 1).await[0].to_string().contains("apollo"));
    let scoped = admin.get(r#"{ role(id: "editor") { scopedGrants { nodes { grantee { __typename } resource { externalId } within { name } } } } }"#).await;
    assert_eq!(
        scoped["role"]["scopedGrants"]["nodes"],
        json!([
            {"grantee": {"__typename": "User"}, "resource": {"externalId": "apollo"}, "within": null},
            {"grantee": {"__typename": "Group"}, "resource": {"externalId": "zephyr"}, "within": null},
            {"grantee": {"__typename": "User"}, "resource": null, "within": {"name": "Child"}},
        ])
    );
}

#[tokio::test]
async fn a_null_place_is_refused_and_never_read_as_the_whole_tenant() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    for (more, fault) in [
        (json!({"resource": null}), "INVALID resource"),
        (json!({"withinTenantId": null}), "INVALID withinTenantId"),
        (
            json!({"resource": key("doc:launch"), "withinTenantId": acme.id}),
            "INVALID withinTenantId",
        ),
        (json!({"resource": key("doc:none")}), "NOT_FOUND resource"),
        (json!({"resource": key("doc:")}), "INVALID resource.id"),
        (
            json!({"resource": key("doc:launch"), "roleId": "account-member"}),
            "BUILT_IN roleId",
        ),
        (
            json!({"resource": key("doc:launch"), "expiresAt": "2001-01-01T00:00:00Z"}),
            "INVALID expiresAt",
        ),
    ] {
        let mut arguments = json!({"granteeId": "ada", "roleId": "viewer"});
        arguments
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
        assert_eq!(
            change(&acme.admin, "grantRole", arguments).await.fault(),
            fault
        );
    }
    assert!(!may(&acme.admin, "ada", "doc:read", "doc:launch").await);
}

#[tokio::test]
async fn a_revocation_a_move_and_a_deletion_hold_for_the_next_request_on_another_replica() {
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let here = projects(&app).await.admin;
    let there = here.at(&other.url);
    let assert_sees = async |expected: bool| {
        assert_eq!(may(&there, "ada", "doc:read", "doc:launch").await, expected);
        assert_eq!(
            evaluate(&there, "ada", key("doc:launch")).await["decision"],
            expected
        );
        assert_eq!(
            listed(&there, "ada", "doc:read").await.len(),
            usize::from(expected)
        );
    };
    for _ in 0..5 {
        share(&here, "ada", "viewer", "project:apollo").await.ok();
        assert_sees(true).await;
        put(&here, "folder:plans", Some("project:zephyr"))
            .await
            .ok();
        assert_sees(false).await;
        put(&here, "folder:plans", Some("project:apollo"))
            .await
            .ok();
        assert_sees(true).await;
        delete(&here, "folder:plans", true).await.ok();
        assert_sees(false).await;
        plant(&here, "folder:plans<project:apollo doc:launch<folder:plans").await;
        assert_sees(true).await;
        unshare(&here, "ada", "viewer", "project:apollo").await.ok();
        assert_sees(false).await;
    }

    // The other replica has learnt that no sheet is stored. A stored one ignores its sent parent.
    share(&here, "ada", "viewer", "project:apollo").await.ok();
    let sheet = json!({"actorId": "ada", "permission": "doc:read", "resource": {"type": "sheet", "id": "1", "parent": key("folder:plans")}});
    assert_eq!(
        decision(&there, sheet.clone(), "allowed").await["allowed"],
        true
    );
    plant(&here, "sheet:1").await;
    assert_eq!(decision(&there, sheet, "allowed").await["allowed"], false);
}

#[tokio::test]
async fn a_question_that_identifies_no_resource_has_no_attributes_and_no_parent() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let (admin, reader) = (&acme.admin, acme.member().await);
    for permission in ["doc:list", "docs.list"] {
        let role = conditional(
            &acme,
            permission,
            permission,
            "!has(resource.attributes.draft)",
        )
        .await;
        admin.grant(&reader.id, &role).await.ok();
    }
    share(
        admin,
        &reader.id,
        &acme.role("Dotted", &["docs.read"]).await,
        "project:apollo",
    )
    .await
    .ok();
    let apollo = key("project:apollo");
    for (permission, resource, expected) in [
        ("doc:list", json!({"id": "brief"}), true),
        ("doc:list", json!({"type": "doc"}), false),
        ("docs.list", json!({"id": "brief"}), false),
        (
            "docs.read",
            json!({"type": "doc", "id": "leaf", "parent": apollo}),
            true,
        ),
        ("docs.read", json!({"parent": apollo}), true),
        ("docs.read", json!({"id": "brief", "parent": apollo}), false),
    ] {
        let input = json!({"permission": permission, "resource": resource});
        assert_eq!(
            decision(&reader, input, "allowed").await["allowed"],
            expected,
            "{permission} {resource}"
        );
    }
    assert_eq!(
        Reply::of(reader.http("GET", "/forward-auth/-/doc:list"))
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn a_member_who_reads_grants_sees_only_the_resources_of_its_own() {
    let app = TestApp::start().await;
    let acme = projects(&app).await;
    let member = acme.member().await;
    share(&acme.admin, "ada", "viewer", "project:apollo")
        .await
        .ok();
    share(&acme.admin, &member.id, "viewer", "project:zephyr")
        .await
        .ok();
    let seen = member
        .get(r#"{ role(id: "viewer") { scopedGrants { nodes { resource { externalId } } } } }"#)
        .await;
    assert_eq!(
        seen["role"]["scopedGrants"]["nodes"],
        json!([{"resource": null}, {"resource": {"externalId": "zephyr"}}])
    );
}
