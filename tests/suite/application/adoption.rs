//! `adoptCopies`.

use serde_json::{Value, json};

use super::{replicas, role, role_id, role_names, try_share};
use crate::support::{Payload, TestApp};

fn counts(payload: &Payload) -> [&Value; 2] {
    ["adoptedCount", "clashCount"].map(|field| &payload.ok().value()[field])
}

#[tokio::test]
async fn only_an_exact_copy_becomes_the_link_and_it_keeps_its_id_and_grants() {
    let [app, other] = replicas().await;
    let entries = json!([{"name": "doc:read"}, {"name": "doc:edit", "condition": "true"}]);
    let mut tenants = Vec::new();
    for (difference, is_copy) in [
        (json!({}), true),
        (
            json!({"name": "EDITOR", "externalId": "editor", "description": "Theirs"}),
            true,
        ),
        (
            json!({"permissions": [entries[1]], "includeIds": ["part"]}),
            true,
        ),
        (json!({"permissions": [entries[0]]}), false),
        (
            json!({"permissions": [entries[0], {"name": "doc:edit"}]}),
            false,
        ),
        (json!({"cascades": true}), false),
        (json!({"externalId": "another"}), false),
        (json!({"skillAccess": {"mode": "SELECTED"}}), false),
        (json!({"shared": true}), false),
    ] {
        let tenant = app.tenant("Customer").await;
        let repository = tenant
            .admin
            .create(
                "Repository",
                json!({"name": "R", "skills": [{"name": "S"}]}),
            )
            .await;
        tenant
            .admin
            .update(
                "Tenant",
                &tenant.id,
                json!({"defaultRepositoryId": repository}),
            )
            .await
            .ok();
        tenant
            .role_with("Part", &["doc:read"], json!({"externalId": "part"}))
            .await;
        let mut input = json!({"name": "editor", "permissions": entries});
        input
            .as_object_mut()
            .unwrap()
            .extend(difference.as_object().unwrap().clone());
        let copy = tenant.admin.create("Role", input).await;
        tenant.user("ada", &[&copy]).await;
        assert_eq!(
            tenant.admin.at(&other.url).check("ada", "doc:read").await,
            "GRANTED"
        );
        tenants.push((tenant, copy, is_copy));
    }

    let shared = try_share(
        &app.root,
        "editor",
        &[],
        json!({"permissions": entries, "adoptCopies": true}),
    )
    .await;
    app.root
        .update(
            "Role",
            &shared.id(),
            json!({"permissions": [{"name": "doc:list"}]}),
        )
        .await
        .ok();

    assert_eq!(counts(&shared), [3, 6]);
    for (tenant, copy, is_copy) in tenants {
        let admin = tenant.admin.at(&other.url);
        assert_eq!(role_id(&admin, &shared.id()).await == copy, is_copy);
        assert_eq!(admin.check("ada", "doc:list").await == "GRANTED", is_copy);
        assert_eq!(admin.check("ada", "doc:read").await == "NO_GRANT", is_copy);
        let log = admin
            .get("{ tenant { auditEvents(first: 1) { nodes { action } } } }")
            .await;
        assert_eq!(
            log["tenant"]["auditEvents"]["nodes"][0]["action"] == "role.adopted",
            is_copy
        );
        if is_copy {
            let label = role(&admin, &copy, "name externalId description").await;
            assert_eq!(
                label,
                json!({"name": "editor", "externalId": "editor", "description": null})
            );
        }
    }
}

#[tokio::test]
async fn a_copy_takes_the_place_of_a_link_that_is_there_already_unless_that_is_in_use() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let copy = acme.role("viewer", &["doc:read"]).await;
    globex.role("viewer", &["doc:read"]).await;
    let source = try_share(&app.root, "viewer", &["doc:read"], json!({}))
        .await
        .id();
    try_share(
        &app.root,
        "owner",
        &["doc:write"],
        json!({"includeIds": [source]}),
    )
    .await
    .ok();
    acme.user("ada", &["owner"]).await;
    globex.user("ben", &[&source]).await;

    let adopting = app
        .root
        .update("Role", &source, json!({"adoptCopies": true}))
        .await;

    assert_eq!(counts(&adopting), [1, 1]);
    assert_eq!(role_names(&acme.admin).await, ["owner", "viewer"]);
    assert_eq!(
        role(&acme.admin, "owner", "includes { nodes { id } }").await["includes"]["nodes"],
        json!([{"id": copy}])
    );
    assert_eq!(acme.admin.check("ada", "doc:read").await, "GRANTED");
    assert_eq!(
        role_names(&globex.admin).await,
        ["owner", "viewer", "viewer (shared)"]
    );
    let before = app.last_change().await;
    assert_eq!(
        counts(
            &app.root
                .update("Role", &source, json!({"adoptCopies": true}))
                .await
        ),
        [0, 1]
    );
    assert_eq!(app.last_change().await, before);
}
