//! Links, protection and declared permissions, in exports and imports.

use serde_json::json;

use super::{declare, role, role_names, share, try_share};
use crate::support::{Client, Tenant, TestApp};
use crate::transfer::desk::{Desk, assert_has};

/// Acme and its child have links from the root, and the child has one from Acme too.
async fn product(desk: &Desk) -> TestApp {
    let app = desk.serve().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    acme.role("viewer", &["theirs"]).await;
    share(&app.root, "viewer", &["doc:read", "fax:send"]).await;
    try_share(
        &app.root,
        "owner",
        &["doc:write"],
        json!({"includeIds": ["viewer"], "protected": true}),
    )
    .await
    .ok();
    share(&acme.admin, "clerk", &["doc:file"]).await;
    acme.admin
        .update("Role", "account-administrator", json!({"protected": true}))
        .await
        .ok();
    let europe = Tenant::create(
        &app.root,
        json!({"name": "Europe", "externalId": "europe", "parentId": "acme"}),
    )
    .await;
    let own = europe
        .role_with(
            "Own",
            &["doc:sign"],
            json!({"includeIds": ["viewer", "clerk"]}),
        )
        .await;
    acme.user("ada", &["owner"]).await;
    europe.user("ben", &[&own]).await;
    declare(
        &app.root,
        &["doc:read", "doc:write", "doc:file"],
        Some(true),
    )
    .await
    .ok();
    declare(&europe.admin, &["doc:sign"], None).await.ok();
    app
}

async fn decisions(root: &Client) -> Vec<String> {
    let mut reasons = Vec::new();
    for (tenant, user) in [("acme", "ada"), ("europe", "ben")] {
        for permission in ["doc:read", "doc:write", "doc:file", "doc:sign", "fax:send"] {
            reasons.push(root.in_tenant(tenant).check(user, permission).await);
        }
    }
    reasons
}

#[tokio::test]
async fn a_whole_export_comes_back_the_same_with_its_links_alive() {
    let (here, there) = (Desk::new().await, Desk::new().await);
    let app = product(&here).await;
    let export = here.everything();

    there
        .save("all.json", &export)
        .run("import all.json --dry-run")
        .ok();
    there.run("import all.json").ok();
    let restored = there.serve().await;

    assert_eq!(there.everything(), export);
    assert_eq!(decisions(&restored.root).await, decisions(&app.root).await);
    let before = restored.last_change().await;
    assert!(!there.run("import all.json").ok().contains("other values"));
    assert_eq!(restored.last_change().await, before);
    restored
        .root
        .update("Role", "viewer", json!({"permissions": []}))
        .await
        .ok();
    assert_eq!(
        restored
            .root
            .in_tenant("europe")
            .check("ben", "doc:read")
            .await,
        "NO_GRANT"
    );
}

#[tokio::test]
async fn a_subtree_decides_alike_elsewhere_and_takes_the_links_of_that_place() {
    let (here, there) = (Desk::new().await, Desk::new().await);
    let app = product(&here).await;
    let elsewhere = there.serve().await;
    let stranger = share(&elsewhere.root, "owner", &["doc:file"]).await;

    let said = there
        .save("acme.json", here.run("export --tenant acme").ok())
        .run("import acme.json")
        .ok();

    assert_has(&said, "The source of this link is not shared here");
    assert_eq!(decisions(&elsewhere.root).await, decisions(&app.root).await);
    let europe = elsewhere.root.in_tenant("europe");
    assert_eq!(
        role(&europe, "owner", "linked protected").await,
        json!({"linked": false, "protected": true})
    );
    assert_eq!(role(&europe, "clerk", "linked").await["linked"], true);
    assert_eq!(
        role(&europe, &stranger, "name").await["name"],
        "owner (shared)"
    );
}

#[tokio::test]
async fn a_subtree_that_comes_home_is_linked_again_and_undoes_no_narrowing() {
    let desk = Desk::new().await;
    let app = product(&desk).await;
    desk.save("europe.json", desk.run("export --tenant europe").ok());
    app.root
        .mutate("deleteTenant", json!({"id": "europe"}))
        .await
        .ok();
    app.root
        .update(
            "Role",
            "viewer",
            json!({"name": "Reader", "permissions": []}),
        )
        .await
        .ok();
    share(&app.root, "later", &["doc:read"]).await;
    app.root
        .create(
            "Tenant",
            json!({"name": "Copy", "externalId": "copy", "parentId": "acme"}),
        )
        .await;

    desk.run("import europe.json --tenant copy").ok();

    let copy = app.root.in_tenant("copy");
    assert_eq!(
        role_names(&copy).await,
        ["Own", "Reader", "clerk", "later", "owner"]
    );
    assert_eq!(
        [
            copy.check("ben", "doc:read").await,
            copy.check("ben", "doc:file").await
        ],
        ["NO_GRANT", "GRANTED"]
    );
    declare(&app.root, &[], None).await.ok();
    assert_eq!(copy.check("ben", "doc:file").await, "UNDECLARED_PERMISSION");
    assert_eq!(copy.check("ben", "doc:sign").await, "GRANTED");
}

#[tokio::test]
async fn a_table_grants_links_and_what_it_defines_otherwise_is_the_tenants_own() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    for name in ["Viewer", "Editor"] {
        let id = json!({"externalId": format!("app-{}", name.to_lowercase())});
        try_share(&app.root, name, &["doc:read"], id).await.ok();
    }
    let files = [
        "role,permission\nViewer,doc:read\nEditor,mail:send\n",
        "user,role\nada,Viewer\nben,Editor\ncy,app-editor\n",
    ];

    desk.import(&files).ok();
    let before = app.last_change().await;
    desk.import(&files).ok();

    let acme = app.root.in_tenant("acme");
    assert_eq!(app.last_change().await, before);
    assert_eq!(
        role_names(&acme).await,
        ["Editor", "Editor (shared)", "Viewer"]
    );
    assert_eq!(
        crate::transfer::desk::verdicts(&app, "acme", "doc:read").await,
        "+-+"
    );
    assert_has(
        &desk.run("export --tenant acme --format csv").ok(),
        "Editor (shared)",
    );

    let root = crate::support::text(&app.root.get("{ tenant { id } }").await["tenant"]["id"]);
    desk.import_into(
        &root,
        &["role,permission,description\nViewer,doc:list,Looks\n"],
    )
    .ok();
    assert_eq!(acme.check("ada", "doc:list").await, "GRANTED");
    assert_eq!(
        role(&acme, "app-viewer", "description").await["description"],
        "Looks"
    );

    declare(&app.root, &["doc:read"], Some(true)).await.ok();
    desk.assert_refuses(&[(
        "role,permission\nNew,doc:raed\n",
        "The nearest is \"doc:read\"",
    )]);
}
