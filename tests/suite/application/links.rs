//! A shared role, and its links in the tenants below.

use serde_json::json;

use super::{replicas, role, role_id, role_names, share, try_share};
use crate::support::{TestApp, column};

#[tokio::test]
async fn a_shared_role_appears_in_present_and_future_tenants_and_follows_its_source() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    let viewer = share(&app.root, "viewer", &["doc:read"]).await;
    let extras = json!({"includeIds": ["viewer"], "description": "Runs it", "protected": true});
    let owner = try_share(&app.root, "owner", &["doc:write"], extras)
        .await
        .id();
    let europe = acme.child("Europe").await;

    for tenant in [&acme, &europe] {
        tenant.user("ada", &["owner"]).await;
        let shown = "name externalId description linked shared protected source { id } includes { nodes { id } }";
        assert_eq!(
            role(&tenant.admin, "owner", shown).await,
            json!({
                "name": "owner", "externalId": "owner", "description": "Runs it", "linked": true, "shared": false,
                "protected": true, "source": null, "includes": {"nodes": [{"id": role_id(&tenant.admin, "viewer").await}]},
            })
        );
        assert_eq!(
            tenant.admin.at(&other.url).check("ada", "doc:read").await,
            "GRANTED"
        );
    }
    let from_above = role(
        &app.root.in_tenant(&acme.id),
        "owner",
        "source { id shared }",
    )
    .await;
    assert_eq!(from_above["source"], json!({"id": owner, "shared": true}));

    let asks = async |permission| europe.admin.at(&other.url).check("ada", permission).await;
    app.root
        .update(
            "Role",
            &viewer,
            json!({"permissions": [{"name": "doc:list"}]}),
        )
        .await
        .ok();
    assert_eq!(
        [asks("doc:read").await, asks("doc:list").await],
        ["NO_GRANT", "GRANTED"]
    );
    app.root
        .mutate("archiveRole", json!({"id": viewer}))
        .await
        .ok();
    assert_eq!(asks("doc:list").await, "NO_GRANT");
    assert_eq!(role_names(&europe.admin).await, ["owner"]);
    app.root
        .mutate("restoreRole", json!({"id": viewer}))
        .await
        .ok();
    assert_eq!(asks("doc:list").await, "GRANTED");
    let edit = json!({"name": "Boss", "description": null, "includeIds": [], "cascades": true, "protected": false});
    app.root.update("Role", &owner, edit).await.ok();
    assert_eq!(
        [asks("doc:list").await, asks("doc:write").await],
        ["NO_GRANT", "GRANTED"]
    );
    assert_eq!(
        role(
            &europe.admin.at(&other.url),
            "owner",
            "name description cascades protected"
        )
        .await,
        json!({"name": "Boss", "description": null, "cascades": true, "protected": false})
    );
}

#[tokio::test]
async fn a_link_cannot_be_changed_and_tells_nothing_of_what_is_above() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let source = share(&app.root, "viewer", &["doc:read"]).await;
    let (link, before) = (
        role_id(&acme.admin, "viewer").await,
        app.last_change().await,
    );

    for caller in [&acme.admin, &app.root.in_tenant(&acme.id)] {
        for id in [&*link, &source, "viewer"] {
            for input in [
                json!({"name": "Mine"}),
                json!({"addPermissions": [{"name": "*"}]}),
                json!({"externalId": "mine"}),
                json!({"includeIds": ["account-administrator"]}),
                json!({"cascades": true}),
                json!({"shared": true}),
                json!({"protected": true}),
                json!({"adoptCopies": true}),
                json!({"skillAccess": {"mode": "SELECTED"}}),
            ] {
                assert_eq!(
                    caller.update("Role", id, input.clone()).await.code(),
                    "LINKED",
                    "{input}"
                );
            }
            for (mutation, arguments) in [
                ("putRole", json!({"id": id, "input": {"name": "Mine"}})),
                ("archiveRole", json!({"id": id})),
                ("deleteRole", json!({"id": id, "force": true})),
            ] {
                assert_eq!(
                    caller.mutate(mutation, arguments).await.code(),
                    "LINKED",
                    "{mutation}"
                );
            }
        }
    }
    assert_eq!(app.last_change().await, before);

    app.root
        .create("User", json!({"name": "Staff", "roleIds": [source]}))
        .await;
    app.root
        .create("Role", json!({"name": "Staff", "includeIds": [source]}))
        .await;
    app.root
        .update("Role", &source, json!({"name": "Reader"}))
        .await
        .ok();
    app.root
        .mutate("archiveRole", json!({"id": source}))
        .await
        .ok();
    let stamp = "{ actorId actor { id name } }";
    let all = format!(
        "id tenant {{ id }} source {{ id }} includedBy {{ nodes {{ name }} }} holders {{ nodes {{ name }} }}
        grants {{ totalCount }} created {stamp} lastModified {stamp} archived {stamp}"
    );
    let seen = role(&acme.admin, &link, &all).await.to_string();
    for hidden in [&*source, &app.root.id, "Staff"] {
        assert!(!seen.contains(hidden), "{seen}");
    }
    assert!(
        acme.admin
            .get(&format!("{{ node(id: {source:?}) {{ id }} }}"))
            .await["node"]
            .is_null()
    );
}

#[tokio::test]
async fn below_the_id_of_a_source_means_its_link() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let source = share(&app.root, "viewer", &["doc:read"]).await;
    let link = role_id(&acme.admin, "viewer").await;
    let [ada, ben] = [acme.user("ada", &[]).await, acme.user("ben", &[]).await];

    app.root.grant(&ada, &source).await.ok();
    app.root
        .in_tenant(&acme.id)
        .grant("ben", &source)
        .await
        .ok();
    let own = acme
        .role_with("Own", &[], json!({"includeIds": [source]}))
        .await;

    assert_eq!(role_id(&acme.admin, &source).await, link);
    let users = role(
        &acme.admin,
        &link,
        "holders { nodes { id } } includedBy { nodes { id } }",
    )
    .await;
    assert_eq!(column(&users["holders"], "id"), [ada, ben]);
    assert_eq!(column(&users["includedBy"], "id"), [own]);
    assert_eq!(
        role(&app.root, &source, "holders { totalCount }").await["holders"]["totalCount"],
        0
    );
}

#[tokio::test]
async fn links_that_are_in_use_go_only_by_force_and_their_tenants_are_told() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let source = share(&app.root, "viewer", &["doc:read"]).await;
    let unshare = async || {
        app.root
            .update("Role", &source, json!({"shared": false}))
            .await
    };
    let delete = async |force| {
        app.root
            .mutate("deleteRole", json!({"id": source, "force": force}))
            .await
    };
    let ada = acme.user("ada", &["viewer"]).await;
    assert_eq!(
        [unshare().await.code(), delete(false).await.code()],
        ["IN_USE"; 2]
    );
    acme.admin.revoke(&ada, "viewer").await.ok();
    let own = globex
        .role_with("Own", &[], json!({"includeIds": ["viewer"]}))
        .await;
    assert_eq!(
        [unshare().await.code(), delete(false).await.code()],
        ["IN_USE"; 2]
    );
    globex
        .admin
        .update("Role", &own, json!({"includeIds": []}))
        .await
        .ok();
    let owner = try_share(&app.root, "owner", &["a"], json!({"includeIds": [source]}))
        .await
        .id();
    assert_eq!(unshare().await.error()["conflictingId"], owner);
    app.root
        .update("Role", &owner, json!({"includeIds": []}))
        .await
        .ok();

    unshare().await.ok();
    assert_eq!(role_names(&acme.admin).await, ["owner"]);

    app.root
        .update("Role", &source, json!({"shared": true}))
        .await
        .ok();
    acme.admin.grant(&ada, "viewer").await.ok();
    assert_eq!(acme.admin.check("ada", "doc:read").await, "GRANTED");
    let link = role_id(&acme.admin, "viewer").await;
    delete(true).await.ok();
    assert_eq!(acme.admin.check("ada", "doc:read").await, "NO_GRANT");
    let log = acme
        .admin
        .get("{ tenant { auditEvents(first: 1) { nodes { action targetId before } } } }")
        .await;
    assert_eq!(
        log["tenant"]["auditEvents"]["nodes"][0],
        json!({"action": "role.deleted", "targetId": link, "before": {"name": "viewer", "linked": true, "lostByIds": [ada]}})
    );
    app.root
        .mutate("deleteTenant", json!({"id": globex.id}))
        .await
        .ok();
}

#[tokio::test]
async fn a_shared_role_has_only_what_means_something_in_every_tenant() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let repository = json!({"name": "Skills", "externalId": "skills", "skills": [{"name": "One", "externalId": "one"}]});
    let europe = acme.child("Europe").await;
    for tenant in [&acme, &europe] {
        tenant.admin.create("Repository", repository.clone()).await;
        tenant
            .admin
            .update(
                "Tenant",
                &tenant.id,
                json!({"defaultRepositoryId": "skills"}),
            )
            .await
            .ok();
    }
    let plain = acme.role("Plain", &["a"]).await;
    share(&app.root, "above", &["a"]).await;
    for (input, fault) in [
        (json!({"includeIds": [plain]}), "INVALID input.includeIds"),
        (json!({"includeIds": ["above"]}), "INVALID input.includeIds"),
        (
            json!({"repositoryId": "skills"}),
            "INVALID input.repositoryId",
        ),
        (
            json!({"skillAccess": {"mode": "SELECTED", "skillIds": ["one"]}}),
            "INVALID input.skillAccess",
        ),
        (
            json!({"shared": false, "adoptCopies": true}),
            "INVALID input.adoptCopies",
        ),
    ] {
        assert_eq!(
            try_share(&acme.admin, "new", &["a"], input).await.fault(),
            fault
        );
    }
    let built_in = acme
        .admin
        .update("Role", "account-member", json!({"shared": true}))
        .await;
    assert_eq!(built_in.code(), "BUILT_IN");

    let source = share(&acme.admin, "new", &["a"]).await;
    let skills = async || {
        role(&europe.admin, "new", "effectiveSkills { totalCount }").await["effectiveSkills"]["totalCount"].clone()
    };
    assert_eq!(skills().await, 1);
    acme.admin
        .update(
            "Role",
            &source,
            json!({"skillAccess": {"mode": "SELECTED"}}),
        )
        .await
        .ok();
    assert_eq!(skills().await, 0);
    let own = acme
        .admin
        .update("Role", &source, json!({"repositoryId": "skills"}))
        .await;
    assert_eq!(own.fault(), "INVALID input.repositoryId");
}

#[tokio::test]
async fn the_statements_for_a_shared_role_do_not_grow_with_the_tenants() {
    let app = TestApp::start().await;
    let mut counts = Vec::new();
    for (round, tenants) in [2, 40].into_iter().enumerate() {
        let top = app.tenant("Top").await;
        for _ in 0..tenants {
            top.admin
                .create("Tenant", json!({"name": "Customer"}))
                .await;
        }
        let before = app.directory.statements();
        let source = share(&top.admin, &format!("viewer{round}"), &["doc:read"]).await;
        top.admin
            .update("Role", &source, json!({"name": "Reader"}))
            .await
            .ok();
        top.admin
            .update(
                "Role",
                &source,
                json!({"permissions": [{"name": "doc:list"}]}),
            )
            .await
            .ok();
        top.admin
            .mutate("deleteRole", json!({"id": source}))
            .await
            .ok();
        counts.push(app.directory.statements() - before);
    }
    // A change that is slow to run is run again.
    assert!(counts[1] < counts[0] + 38, "{counts:?}");
}
