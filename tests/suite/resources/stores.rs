//! Three scenarios after OpenFGA's sample stores `gdrive`, `github` and `slack`. Each expected
//! answer is the one that the sample asserts.

use serde_json::json;

use super::*;

/// A role has its own permissions and includes the one before it.
async fn ladder(tenant: &Tenant, rungs: &[(&str, &[&str])]) {
    for (n, (name, permissions)) in rungs.iter().enumerate() {
        let below: Vec<_> = rungs[..n].last().map(|rung| rung.0).into_iter().collect();
        tenant
            .role_with(
                name,
                permissions,
                json!({"externalId": name, "includeIds": below}),
            )
            .await;
    }
}

async fn cast(tenant: &Tenant, users: &str, groups: &[(&str, &[&str])], grants: &[[&str; 3]]) {
    for user in users.split(' ') {
        tenant.user(user, &[]).await;
    }
    for (name, members) in groups {
        tenant
            .admin
            .create(
                "Group",
                json!({"name": name, "externalId": name, "memberIds": members}),
            )
            .await;
    }
    for [grantee, role, resource] in grants {
        share(&tenant.admin, grantee, role, resource).await.ok();
    }
}

async fn users_who(tenant: &Tenant, permission: &str, resource: &str) -> String {
    let (_, action) = permission.split_once(':').unwrap();
    let request =
        json!({"subject": {"type": "user"}, "action": {"name": action}, "resource": key(resource)});
    let found = tenant
        .admin
        .post("/access/v1/search/subject", request)
        .await
        .body;
    Vec::from_iter(
        found["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| text(&it["id"])),
    )
    .join(" ")
}

#[tokio::test]
async fn documents_in_folders() {
    let app = TestApp::start().await;
    let drive = app.tenant("Drive").await;
    let admin = &drive.admin;
    ladder(
        &drive,
        &[
            ("viewer", &["doc:read", "folder:read"]),
            ("owner", &["doc:write", "doc:share"]),
        ],
    )
    .await;
    plant(
        admin,
        "folder:product doc:plan<folder:product doc:public<folder:product",
    )
    .await;
    // "Everyone" is a permission of Account Member, on the documents that are marked so.
    put_with(
        admin,
        "doc:public",
        Some("folder:product"),
        json!({"public": true}),
    )
    .await
    .ok();
    let open = json!([{"name": "doc:read", "condition": "has(resource.attributes.public)"}]);
    admin
        .update("Role", "account-member", json!({"addPermissions": open}))
        .await
        .ok();
    let groups: &[(_, &[_])] = &[("contoso", &["anne", "beth"]), ("fabrikam", &["charles"])];
    let grants = [
        ["fabrikam", "viewer", "folder:product"],
        ["anne", "owner", "folder:product"],
        ["beth", "viewer", "doc:plan"],
    ];
    cast(&drive, "anne beth charles stranger", groups, &grants).await;

    assert!(may(admin, "anne", "doc:write", "doc:plan").await);
    assert!(!may(admin, "beth", "doc:change_owner", "doc:plan").await);
    assert!(may(admin, "charles", "doc:read", "doc:plan").await);
    assert_eq!(listed(admin, "anne", "doc:read").await, ["plan", "public"]);
    assert_eq!(
        users_who(&drive, "doc:read", "doc:plan").await,
        "anne beth charles"
    );
    assert_eq!(
        users_who(&drive, "doc:read", "doc:public").await,
        "anne beth charles stranger"
    );
    assert_eq!(
        users_who(&drive, "folder:read", "folder:product").await,
        "anne charles"
    );
}

#[tokio::test]
async fn repositories_in_an_organization() {
    let app = TestApp::start().await;
    let forge = app.tenant("Forge").await;
    let admin = &forge.admin;
    let rungs: &[(_, &[_])] = &[
        ("reader", &["repo:read"]),
        ("triager", &["repo:triage"]),
        ("writer", &["repo:write"]),
        ("maintainer", &["repo:maintain"]),
        ("admin", &["repo:administer"]),
    ];
    ladder(&forge, rungs).await;
    plant(admin, "org:main repo:server<org:main").await;
    // Groups do not nest, so the team within the core team gets a grant of its own.
    let groups: &[(_, &[_])] = &[
        ("members", &["erik"]),
        ("core", &["charles"]),
        ("backend", &["diane"]),
    ];
    let grants = [
        ["members", "admin", "org:main"],
        ["core", "admin", "repo:server"],
        ["backend", "admin", "repo:server"],
        ["anne", "reader", "repo:server"],
        ["beth", "writer", "repo:server"],
    ];
    cast(&forge, "anne beth charles diane erik", groups, &grants).await;

    for (user, action, expected) in [
        ("anne", "read", true),
        ("anne", "triage", false),
        ("beth", "administer", false),
        ("charles", "write", true),
        ("diane", "administer", true),
        ("erik", "read", true),
    ] {
        assert_eq!(
            may(admin, user, &format!("repo:{action}"), "repo:server").await,
            expected,
            "{user} {action}"
        );
    }
    assert_eq!(
        users_who(&forge, "repo:read", "repo:server").await,
        "anne beth charles diane erik"
    );
    assert_eq!(
        users_who(&forge, "repo:write", "repo:server").await,
        "beth charles diane erik"
    );
    assert_eq!(listed(admin, "diane", "repo:read").await, ["server"]);
}

#[tokio::test]
async fn channels_in_a_workspace() {
    let app = TestApp::start().await;
    let chat = app.tenant("Chat").await;
    let admin = &chat.admin;
    ladder(&chat, &[("writer", &["channel:write"])]).await;
    ladder(
        &chat,
        &[
            ("channels-admin", &["workspace:manage_channels"]),
            ("legacy-admin", &[]),
        ],
    )
    .await;
    plant(admin, "workspace:w channel:general<workspace:w channel:internal<workspace:w channel:campaign<workspace:w").await;
    let groups: &[(_, &[_])] = &[("members", &["amy", "bob", "catherine", "emily"])];
    let grants = [
        ["amy", "legacy-admin", "workspace:w"],
        ["bob", "channels-admin", "workspace:w"],
        ["members", "writer", "channel:campaign"],
        ["bob", "writer", "channel:internal"],
        ["david", "writer", "channel:campaign"],
        ["emily", "writer", "channel:internal"],
        ["emily", "writer", "channel:general"],
    ];
    cast(&chat, "amy bob catherine david emily", groups, &grants).await;

    assert!(may(admin, "amy", "workspace:manage_channels", "workspace:w").await);
    assert!(!may(admin, "david", "workspace:manage_channels", "workspace:w").await);
    for (user, channel, expected) in [
        ("david", "internal", false),
        ("emily", "internal", true),
        ("david", "campaign", true),
        ("bob", "general", false),
    ] {
        assert_eq!(
            may(admin, user, "channel:write", &format!("channel:{channel}")).await,
            expected,
            "{user} {channel}"
        );
    }
    assert_eq!(listed(admin, "david", "channel:write").await, ["campaign"]);
    assert_eq!(
        users_who(&chat, "channel:write", "channel:campaign").await,
        "amy bob catherine david emily"
    );
}
