//! OCS roles and tenants. `denials` and `failures` have the statuses that all routes share.

use serde_json::{Value, json};

use super::{GUID, NIL, OTHER_GUID, delete, each, get, guid, send};
use crate::support::{Tenant, TestApp, text};

async fn acme() -> (TestApp, Tenant, String) {
    let app = TestApp::start().await;
    let input = json!({"name": "Acme", "externalId": "acme one", "catalogs": ["OCS"]});
    let acme = Tenant::create(&app.root, input).await;
    (app, acme, "/api/v1/Tenants/acme%20one/Roles".to_owned())
}

#[tokio::test]
async fn a_created_role_keeps_its_id_and_ignores_what_a_caller_cannot_set() {
    let (_app, acme, roles) = acme().await;
    let sent = json!({
        "id": GUID.to_uppercase(), "NAME": "Auditor", "Description": "Reads", "roleScope": 0,
        "TenantId": NIL, "CommunityId": NIL, "RoleTypeId": OTHER_GUID,
    });
    let expected = json!({
        "Id": GUID, "Name": "Auditor", "Description": "Reads", "RoleScope": 0,
        "TenantId": "acme one", "CommunityId": null, "RoleTypeId": null,
    });

    let created = send(&acme.admin, "POST", &roles, sent).await;

    assert_eq!((created.status, &created.body), (201, &expected));
    let shouted = format!("/API/V1/TENANTS/acme%20one/roles/{}/", GUID.to_uppercase());
    for path in [
        created.headers["location"].to_str().unwrap(),
        &shouted,
        &format!("/api/v1/Roles/{GUID}"),
    ] {
        assert_eq!(get(&acme.admin, path).await.body, expected, "{path}");
    }
    for (name, id) in [("A", Value::Null), ("B", json!(NIL))] {
        let made = send(&acme.admin, "POST", &roles, json!({"Id": id, "Name": name})).await;
        assert_eq!((made.status, &made.body["RoleScope"]), (201, &json!(1)));
        assert_ne!(made.body["Id"], NIL);
    }
}

#[tokio::test]
async fn a_repeated_create_is_302_if_all_values_match_and_409_if_not() {
    let (app, acme, roles) = acme().await;
    let first = json!({"Id": GUID, "Name": "Auditor", "Description": "Reads"});
    let created = send(&acme.admin, "POST", &roles, first.clone()).await;
    assert_eq!(created.status, 201);
    let plain = guid(&acme.role("Plain", &[]).await);
    let archived = acme
        .role_with("Old", &[], json!({"externalId": OTHER_GUID}))
        .await;
    acme.admin
        .mutate("archiveRole", json!({"id": archived}))
        .await
        .ok();
    let before = app.last_change().await;

    for (sent, found) in [
        (first, Some(GUID)),
        (json!({"Name": "Auditor", "RoleScope": 0}), Some(GUID)),
        (
            json!({"Id": plain, "Name": "Plain", "Description": null}),
            Some(&plain),
        ),
        (json!({"Name": "auditor"}), None),
        (json!({"Name": "Auditor", "Description": "Writes"}), None),
        (
            json!({"Name": "Auditor", "RoleScope": 2, "CommunityId": GUID}),
            None,
        ),
        (json!({"Id": GUID, "Name": "Other"}), None),
        (json!({"Id": plain, "Name": "Other"}), None),
        (json!({"Id": plain, "Name": "Auditor"}), None),
        (
            json!({"Id": uuid::Uuid::new_v4().to_string(), "Name": "Auditor"}),
            None,
        ),
        (json!({"Id": OTHER_GUID, "Name": "Old"}), None),
    ] {
        let reply = send(&acme.admin, "POST", &roles, sent.clone()).await;
        assert_eq!(
            reply.status,
            if found.is_some() { 302 } else { 409 },
            "{sent}"
        );
        let location = reply
            .headers
            .get("location")
            .map(|v| v.to_str().unwrap().to_owned());
        assert_eq!(location, found.map(|id| format!("{roles}/{id}")));
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn put_creates_under_a_tenant_and_only_updates_without_one() {
    let (app, acme, roles) = acme().await;
    let (scoped, global) = (format!("{roles}/{GUID}"), format!("/api/v1/Roles/{GUID}"));
    let body = json!({"Name": "Auditor", "Description": "Reads"});
    assert_eq!(
        send(&acme.admin, "PUT", &global, body.clone()).await.status,
        404
    );

    let created = send(&acme.admin, "PUT", &scoped, body).await;
    assert_eq!((created.status, &created.body["Id"]), (200, &json!(GUID)));

    // From above, a vendor's id is found without its tenant.
    let renamed = send(
        &app.root,
        "PUT",
        &global,
        json!({"Id": GUID, "Name": "Reviewer", "RoleScope": 0}),
    )
    .await;
    assert_eq!(
        (&renamed.body["Name"], &renamed.body["Description"]),
        (&json!("Reviewer"), &json!("Reads"))
    );
    let cleared = send(
        &acme.admin,
        "PUT",
        &scoped,
        json!({"Name": "Reviewer", "Description": null}),
    )
    .await;
    assert_eq!(cleared.body["Description"], Value::Null);
    for path in [&scoped, &global] {
        let nameless = json!({"Name": null, "Description": path, "RoleScope": 1});
        let described = send(&acme.admin, "PUT", path, nameless).await.body;
        assert_eq!(
            [&described["Name"], &described["Description"]],
            ["Reviewer", path]
        );
        let taken = send(&acme.admin, "PUT", path, json!({"Name": "Account Viewer"})).await;
        assert_eq!(taken.status, 409);
    }

    app.tenant("Globex")
        .await
        .role_with("Twin", &[], json!({"externalId": GUID}))
        .await;
    assert_eq!(get(&app.root, &global).await.status, 404);
}

#[tokio::test]
async fn bad_input_is_400_with_its_cause_and_changes_nothing() {
    let (app, acme, roles) = acme().await;
    let id = guid(&acme.role("Auditor", &[]).await);
    let (scoped, global) = (format!("{roles}/{id}"), format!("/api/v1/Roles/{id}"));
    let member = text(&get(&acme.admin, &roles).await.body[1]["Id"]);
    let before = app.last_change().await;

    for (method, path) in [("POST", &roles), ("PUT", &scoped), ("PUT", &global)] {
        for (body, cause) in [
            (json!({"Name": " "}), "empty"),
            (json!({"Name": "x".repeat(256)}), "255"),
            (json!({"Name": "A", "name": "B"}), "more than once"),
            (json!({"Name": "A", "Id": "seven"}), "GUID"),
            (json!({"Name": "A", "RoleScope": 4}), "RoleScope"),
            (json!({"Name": "A", "RoleScope": 3}), "`RoleScope`"),
            (json!({"Name": "A", "CommunityId": GUID}), "`CommunityId`"),
        ] {
            let reply = send(&acme.admin, method, path, body).await;
            assert_eq!(reply.status, 400, "{method} {path} {cause}");
            assert!(
                text(&reply.body["Reason"]).contains(cause),
                "{}",
                reply.body
            );
        }
    }
    for (method, path, body) in [
        ("POST", roles.clone(), json!({})),
        (
            "PUT",
            format!("{roles}/{GUID}"),
            json!({"Description": "New"}),
        ),
        ("PUT", global, json!({"RoleScope": 3})),
        ("PUT", scoped, json!({"Name": "A", "Id": GUID})),
        ("PUT", format!("{roles}/{NIL}"), json!({"Name": "A"})),
        ("PUT", format!("{roles}/{member}"), json!({"Name": "A"})),
        ("DELETE", format!("{roles}/{member}"), Value::Null),
        ("DELETE", format!("{roles}/seven"), Value::Null),
        ("GET", format!("{roles}/seven"), Value::Null),
        ("GET", format!("{roles}?count=10001"), Value::Null),
        ("GET", format!("{roles}?skip=-1"), Value::Null),
        ("GET", format!("{roles}?skip=1&Skip=2"), Value::Null),
        ("GET", format!("{roles}?roleTypeId=seven"), Value::Null),
    ] {
        assert_eq!(
            send(&acme.admin, method, &path, body).await.status,
            400,
            "{method} {path}"
        );
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn delete_takes_the_grants_along_and_a_community_role_needs_the_route_without_a_tenant() {
    let (_app, acme, roles) = acme().await;
    let role = acme.role("Auditor", &["invoice:read"]).await;
    let ada = acme.user("ada", &[&role]).await;
    let path = format!("{roles}/{}", guid(&role));
    assert_eq!(delete(&acme.admin, &path).await.status, 204);
    assert_eq!(acme.admin.check(&ada, "invoice:read").await, "NO_GRANT");
    assert_eq!(delete(&acme.admin, &path).await.status, 404);

    let shared = json!({"Id": GUID, "Name": "Shared", "RoleScope": 2, "CommunityId": OTHER_GUID});
    let shared = send(&acme.admin, "POST", &roles, shared).await.body;
    assert_eq!(
        (&shared["TenantId"], &shared["CommunityId"]),
        (&Value::Null, &json!(OTHER_GUID))
    );
    assert_eq!(
        delete(&acme.admin, &format!("{roles}/{GUID}")).await.status,
        400
    );
    assert_eq!(
        delete(&acme.admin, &format!("/api/v1/Roles/{GUID}"))
            .await
            .status,
        204
    );
    assert_eq!(
        get(&acme.admin, &format!("{roles}/{GUID}")).await.status,
        404
    );
}

#[tokio::test]
async fn lists_page_filter_and_count_without_archived_roles() {
    let (_app, acme, roles) = acme().await;
    for number in 0..101 {
        acme.role(&format!("Role {number}"), &[]).await;
    }
    let archived = acme.role("Old", &[]).await;
    acme.admin
        .mutate("archiveRole", json!({"id": archived}))
        .await
        .ok();

    for (query, length) in [
        ("", 100),
        ("?query=x&skip=&count=10000", 106),
        ("?count=0", 0),
        ("?skip=200", 0),
    ] {
        let page = get(&acme.admin, &format!("{roles}{query}")).await;
        assert_eq!(each(&page.body, "Id").len(), length, "{query}");
        assert_eq!(page.headers["total-count"], "106");
    }
    let page = get(&acme.admin, &format!("{roles}?SKIP=6&Count=2")).await;
    assert_eq!(each(&page.body, "Name"), ["Role 1", "Role 2"]);
    let head = send(&acme.admin, "HEAD", &roles, Value::Null).await;
    assert_eq!(head.headers["total-count"], "106");
    let viewers = format!("{roles}?roleTypeId=E6CBF91E-0BE8-4858-92B5-F88ECAFD5574");
    assert_eq!(
        each(&get(&acme.admin, &viewers).await.body, "Name"),
        ["Account Viewer"]
    );
}

#[tokio::test]
async fn a_tenant_shows_its_state_under_either_id() {
    let app = TestApp::start().await;
    let id = app
        .root
        .create("Tenant", json!({"name": "Acme", "externalId": GUID}))
        .await;
    let shown = get(
        &app.root,
        &format!("/api/v1/Tenants/{}", GUID.to_uppercase()),
    )
    .await
    .body;
    assert_eq!(
        [&shown["Id"], &shown["CompanyName"], &shown["State"]],
        [&json!(GUID), &json!("Acme"), &json!(1)]
    );

    app.root
        .update("Tenant", &id, json!({"suspended": true}))
        .await
        .ok();

    assert_eq!(
        get(&app.root, &format!("/api/v1/Tenants/{}", guid(&id)))
            .await
            .body["State"],
        3
    );
}
