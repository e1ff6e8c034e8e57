//! Declared permissions, and strictness.

use serde_json::json;

use super::{declare, replicas};
use crate::support::{TestApp, column};

#[tokio::test]
async fn a_tenant_inherits_the_list_and_can_add_to_it_but_not_loosen_it() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let permissions = json!([{"name": "doc:write"}, {"name": "doc:read", "description": "See", "group": "Documents"}]);
    app.root
        .mutate(
            "declarePermissions",
            json!({"permissions": permissions, "strict": true}),
        )
        .await
        .ok();
    declare(&acme.admin, &["doc:sign"], None).await.ok();
    let before = app.last_change().await;
    declare(&acme.admin, &["doc:sign"], None).await.ok();
    assert_eq!(app.last_change().await, before);

    let page = "{ tenant { strictPermissions declaredPermissions(first: 2) { totalCount nodes { name description group inherited } pageInfo { endCursor } } } }";
    let tenant = acme.admin.get(page).await["tenant"].take();
    let list = &tenant["declaredPermissions"];
    assert_eq!(
        (&tenant["strictPermissions"], &list["totalCount"]),
        (&json!(true), &json!(3))
    );
    assert_eq!(
        list["nodes"],
        json!([
            {"name": "doc:read", "description": "See", "group": "Documents", "inherited": true},
            {"name": "doc:sign", "description": null, "group": null, "inherited": false},
        ])
    );
    let names = async |client: &crate::support::Client, arguments: &str| {
        let data = client
            .get(&format!(
                "{{ tenant {{ declaredPermissions({arguments}) {{ nodes {{ name }} }} }} }}"
            ))
            .await;
        column(&data["tenant"]["declaredPermissions"], "name")
    };
    assert_eq!(
        names(
            &acme.admin,
            &format!("after: {}", list["pageInfo"]["endCursor"])
        )
        .await,
        ["doc:write"]
    );
    assert_eq!(names(&acme.admin, "search: \"SIGN\"").await, ["doc:sign"]);
    assert_eq!(
        names(&app.root, "first: 9").await,
        ["doc:read", "doc:write"]
    );

    assert_eq!(
        declare(&acme.admin, &[], Some(false)).await.fault(),
        "INVALID strict"
    );
    assert_eq!(
        declare(&acme.admin, &["a", "a"], None).await.fault(),
        "INVALID permissions.1.name"
    );
    assert_eq!(
        declare(&acme.admin, &["doc:*"], None).await.fault(),
        "INVALID permissions.0.name"
    );
    assert_eq!(
        declare(&acme.admin, &["a"; 10_001], None).await.fault(),
        "INVALID permissions"
    );
}

#[tokio::test]
async fn strictness_refuses_new_entries_that_are_not_declared_and_offers_the_nearest() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let old = acme.role("Old", &["fax:send"]).await;
    declare(&app.root, &["invoice:approve", "invoice:read"], Some(true))
        .await
        .ok();
    let add = async |name| {
        acme.admin
            .update(
                "Role",
                &old,
                json!({"addPermissions": [{"name": "*"}, {"name": name}]}),
            )
            .await
    };

    let mistyped = add("invoice:aprove").await;
    assert_eq!(mistyped.fault(), "INVALID input.addPermissions.1.name");
    assert!(
        mistyped.error()["message"]
            .to_string()
            .contains(r#"The nearest is \"invoice:approve\""#)
    );
    for name in ["invoices:*", "invoice.*", "invoice:read:*", "invoice*"] {
        assert_eq!(add(name).await.code(), "INVALID", "{name}");
    }
    for name in [
        "invoice:*",
        "invoice:read",
        "rolegate:*",
        "rolegate:check",
        "fax:send",
    ] {
        add(name).await.ok();
    }
    let new = json!({"input": {"name": "New", "permissions": [{"name": "fax:send"}]}});
    assert_eq!(
        acme.admin.mutate("createRole", new).await.fault(),
        "INVALID input.permissions.0.name"
    );
}

#[tokio::test]
async fn an_undeclared_permission_is_denied_on_every_door_and_declared_ones_are_spelled_out() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    let admin = acme.admin.at(&other.url);
    let question = json!({"subject": {"type": "user", "id": admin.id}, "action": {"name": "raed"}, "resource": {"type": "doc", "id": "1"}});
    let doors = async || {
        let who = admin.get(r#"{ tenant { viewerCan(permission: "doc:raed") actorsWith(permission: "doc:raed") { totalCount } } }"#).await;
        let proxied = admin
            .http("GET", &format!("/forward-auth/{}/doc:raed", acme.id))
            .send()
            .await
            .unwrap();
        let batch = admin
            .post("/access/v1/evaluations", json!({"evaluations": [question]}))
            .await;
        [
            admin.check(&admin.id, "doc:raed").await == "GRANTED",
            who["tenant"]["viewerCan"] == true,
            who["tenant"]["actorsWith"]["totalCount"] != 0,
            proxied.status() == 200,
            admin
                .post("/access/v1/evaluation", question.clone())
                .await
                .body["decision"]
                == true,
            batch.body["evaluations"][0]["decision"] == true,
        ]
    };
    declare(&app.root, &["doc:read", "doc:write", "mail:send"], None)
        .await
        .ok();
    assert_eq!(doors().await, [true; 6]);

    declare(
        &app.root,
        &["doc:read", "doc:write", "mail:send"],
        Some(true),
    )
    .await
    .ok();

    assert_eq!(doors().await, [false; 6]);
    assert_eq!(
        admin.check(&admin.id, "doc:raed").await,
        "UNDECLARED_PERMISSION"
    );
    assert_eq!(
        admin.check(&admin.id, "rolegate:audit:read").await,
        "GRANTED"
    );
    let search = json!({"subject": question["subject"], "resource": question["resource"]});
    let found = admin.post("/access/v1/search/action", search).await;
    assert_eq!(
        found.body["results"],
        json!([{"name": "read"}, {"name": "write"}])
    );
}
