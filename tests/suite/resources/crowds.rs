//! Grantees with very many scoped grants, wide trees, and their deletion.

use serde_json::json;

use super::*;
use crate::operations::{has_debris, serve};
use crate::support::Database;
use crate::transfer::desk::{Desk, READER};

const FOLDERS: usize = 300;
const DOCS: usize = 10_200;

/// `top` has it all through one grant, `folders` through a group's on each folder, and `docs` has
/// one on each document.
async fn crowd() -> (Desk, TestApp, Client) {
    let desk = Desk::new().await;
    let folders = (0..FOLDERS).map(|n| format!("folder,{n},drive,1\n"));
    let docs = (0..DOCS).map(|n| format!("doc,{n},folder,{}\n", n.saturating_sub(600) % FOLDERS));
    let granted = |grantee, kind, count| {
        String::from_iter((0..count).map(|n| format!("{grantee},Reader,{kind},{n}\n")))
    };
    desk.import(&[
        READER.to_owned(),
        format!(
            "resource_type,resource_id,parent_type,parent_id\ndrive,1,,\n{}",
            String::from_iter(folders.chain(docs))
        ),
        format!(
            "user,role,resource_type,resource_id\ntop,Reader,drive,1\n{}",
            granted("docs", "doc", DOCS)
        ),
        format!(
            "group,role,resource_type,resource_id\n{}",
            granted("Team", "folder", FOLDERS)
        ),
        "user,group\nfolders,Team\n".to_owned(),
    ])
    .ok();
    let app = desk.serve().await;
    let admin = app.root.in_tenant("acme");
    (desk, app, admin)
}

#[tokio::test]
async fn lists_are_complete_a_page_takes_few_statements_and_each_grant_is_fresh() {
    let (_desk, app, admin) = crowd().await;
    let reader = admin
        .get(r#"{ tenant { roles(filter: {name: "Reader"}) { nodes { id } } } }"#)
        .await;
    let reader = text(&reader["tenant"]["roles"]["nodes"][0]["id"]);
    let query = r#"query($actor: ID, $first: Int, $after: String) { tenant { it: resourcesWith(actorId: $actor, permission: "doc:read", type: "doc", first: $first, after: $after) {
        nodes { externalId } pageInfo { hasNextPage endCursor } } } }"#;
    for actor in ["top", "folders", "docs"] {
        let (mut seen, mut after) = (Vec::new(), Value::Null);
        loop {
            let (before, first) = (
                app.directory.statements(),
                if seen.len() < DOCS - 1_200 {
                    1_000
                } else {
                    100
                },
            );
            let page = admin
                .query(
                    query,
                    json!({"actor": actor, "first": first, "after": after}),
                )
                .await
                .data()["tenant"]["it"]
                .take();
            assert!(
                first > 100 || app.directory.statements() - before < 25,
                "{actor}"
            );
            seen.extend(
                column(&page, "externalId")
                    .iter()
                    .map(|id| id.parse::<usize>().unwrap()),
            );
            after = page["pageInfo"]["endCursor"].clone();
            if page["pageInfo"]["hasNextPage"] == false {
                break;
            }
        }
        seen.sort_unstable();
        assert!(seen.into_iter().eq(0..DOCS), "{actor}");
    }

    for _ in 0..2 {
        assert!(may(&admin, "docs", "doc:read", "doc:7").await);
        unshare(&admin, "docs", &reader, "doc:7").await.ok();
        assert!(!may(&admin, "docs", "doc:read", "doc:7").await);
        share(&admin, "docs", &reader, "doc:7").await.ok();
    }
    let below = admin.create("Tenant", json!({"name": "Below"})).await;
    admin
        .mutate(
            "grantRole",
            json!({"granteeId": "docs", "roleId": reader, "withinTenantId": below}),
        )
        .await
        .ok();
    assert_eq!(
        admin.in_tenant(&below).check("docs", "doc:read").await,
        "GRANTED"
    );

    // Of so many grants, a guard takes each role that is granted anywhere for one of them.
    let acme = Tenant {
        id: String::new(),
        admin: admin.clone(),
    };
    let desk = acme
        .holder_of(&[
            "rolegate:actors:write",
            "doc:read",
            "rolegate:repositories:write",
        ])
        .await;
    let mail = async |user, email| desk.update("User", user, json!({"email": email})).await;
    admin
        .mutate(
            "revokeRole",
            json!({"granteeId": "docs", "roleId": reader, "withinTenantId": below}),
        )
        .await
        .ok();
    mail("docs", "a@example.com").await.ok();
    share(
        &admin,
        "docs",
        &acme.role("Signer", &["doc:sign"]).await,
        "doc:10199",
    )
    .await
    .ok();
    assert_eq!(mail("docs", "b@example.com").await.code(), "ESCALATION");
    mail("top", "c@example.com").await.ok();

    let before = app.directory.statements();
    plant(&admin, "drive:2 drive:1<drive:2").await;
    assert!(app.directory.statements() - before < 40);
    admin
        .mutate("deleteActor", json!({"id": "docs"}))
        .await
        .ok();
    let left = admin
        .read(&reader, "Role", "scopedGrants { totalCount }")
        .await;
    assert_eq!(
        (&left["scopedGrants"]["totalCount"], has_debris(&app)),
        (&json!(FOLDERS + 1), false)
    );
}

#[tokio::test]
async fn a_large_tree_goes_whole_with_its_grants() {
    let (desk, app, admin) = crowd().await;
    assert!(may(&admin, "docs", "doc:read", "doc:7").await);
    delete(&admin, "drive:1", true).await.ok();
    plant(&admin, "doc:7").await;
    assert!(!may(&admin, "docs", "doc:read", "doc:7").await);
    let left = &desk.exported("acme")["tenants"][0];
    assert_eq!(
        (&left["resources"], &left["scopedGrants"]),
        (&json!([key("doc:7")]), &Value::Null)
    );
    assert!(!has_debris(&app));
}

/// As a crash would leave it, between a large deletion and its sweeping.
#[tokio::test]
async fn what_is_left_of_a_deleted_tree_is_seen_nowhere_and_blocks_no_id() {
    use diesel::connection::SimpleConnection;
    use diesel::{Connection, SqliteConnection};

    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    share(&admin, "ada", "viewer", "doc:launch").await.ok();
    let apollo = admin
        .get(r#"{ resource(type: "project", id: "apollo") { id } }"#)
        .await;
    delete(&admin, "project:apollo", true).await.ok();
    if !app.database.is_postgres() {
        let gone = &text(&apollo["resource"]["id"])[4..];
        let leftovers = format!(
            "PRAGMA foreign_keys = OFF;
            INSERT INTO debris VALUES (x'{gone}', 'resources', 0, 'INSTANCE_INIT', zeroblob(16));
            INSERT INTO resources SELECT zeroblob(16), tenant_id, x'{gone}', 'doc', 'doc launch', NULL, 0, 0, 0, '', '{{}}' FROM resources LIMIT 1;
            INSERT INTO scoped_grants SELECT randomblob(16), actors.tenant_id, actors.id, zeroblob(16), roles.id, actors.id, NULL, zeroblob(16), NULL, NULL, 0, 'USER', actors.id
            FROM actors, roles WHERE actors.external_id = 'ada' AND roles.external_id = 'viewer'"
        );
        let mut connection = SqliteConnection::establish(&app.database.url).unwrap();
        connection.batch_execute(&leftovers).unwrap();
    }
    admin
        .update("User", "ada", json!({"name": "Ada"}))
        .await
        .ok();
    let counts = r#"{ tenant { resources { totalCount } } user(id: "ada") { scopedGrants { totalCount } } }"#;
    let expected = json!({"tenant": {"resources": {"totalCount": 2}}, "user": {"scopedGrants": {"totalCount": 0}}});
    assert_eq!(admin.get(counts).await, expected);
    assert!(listed(&admin, "ada", "doc:read").await.is_empty());
    plant(&admin, "doc:launch").await;
    assert!(!may(&admin, "ada", "doc:read", "doc:launch").await);

    let restarted = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    assert!(!has_debris(&restarted));
    assert_eq!(
        admin.get(counts).await["tenant"]["resources"]["totalCount"],
        3
    );
}

#[tokio::test]
async fn quotas_count_resources_and_scoped_grants() {
    let database = Database::new().await;
    let server = serve(&database, &["--tenant-quota", "resources=2,grants=2"]);
    let acme = Tenant::create(&server.root, json!({"name": "Acme"})).await;
    let (role, user) = (
        acme.role("Reader", &["doc:read"]).await,
        acme.user("ada", &[]).await,
    );
    plant(&acme.admin, "doc:1 doc:2 doc:2<doc:1").await;
    assert_eq!(put(&acme.admin, "doc:3", None).await.code(), "INVALID");
    share(&acme.admin, &user, &role, "doc:1").await.ok();
    assert_eq!(
        share(&acme.admin, &user, &role, "doc:2").await.code(),
        "INVALID"
    );
}
