//! Deleting what very many rows point at. On SQLite those rows go afterwards, in batches.

use diesel::connection::SimpleConnection;
use diesel::{Connection, SqliteConnection};
use serde_json::json;

use crate::support::{TestApp, text};
use crate::transfer::desk::Desk;

const USERS: usize = 10_001;

/// All users of `acme` hold Reader, and Writer through a group.
async fn crowd() -> (Desk, TestApp) {
    let desk = Desk::new().await;
    let rows = |header: &str, cell: &str| {
        (0..USERS).fold(format!("{header}\n"), |rows, n| {
            rows + &format!("u{n},{cell}\n")
        })
    };
    let roles = "role,permission\nReader,doc:read\nWriter,doc:write\n".to_owned();
    desk.import(&[
        roles,
        rows("user,role", "Reader"),
        rows("user,group", "All"),
        "group,role\nAll,Writer\n".to_owned(),
    ])
    .ok();
    let app = desk.serve().await;
    (desk, app)
}

async fn first_id(app: &TestApp, list: &str) -> String {
    let data = app
        .root
        .get(&format!(
            r#"{{ tenant(id: "acme") {{ it: {list} {{ nodes {{ id }} }} }} }}"#
        ))
        .await;
    text(&data["tenant"]["it"]["nodes"][0]["id"])
}

/// Whether any row points at nothing, or is listed as if it did.
pub fn has_debris(app: &TestApp) -> bool {
    let failing_if_any =
        "SELECT json('!') FROM pragma_foreign_key_check UNION ALL SELECT json('!') FROM debris";
    !app.database.is_postgres()
        && SqliteConnection::establish(&app.database.url)
            .unwrap()
            .batch_execute(failing_if_any)
            .is_err()
}

#[tokio::test]
async fn a_large_deletion_is_whole_when_it_returns_and_foreign_keys_hold_afterwards() {
    let (_desk, app) = crowd().await;
    let (acme, last) = (app.root.in_tenant("acme"), format!("u{}", USERS - 1));
    let reader = first_id(&app, r#"roles(filter: {name: "Reader"})"#).await;
    let version = async || {
        acme.get(&format!("{{ user(id: {last:?}) {{ version }} }}"))
            .await["user"]["version"]
            .as_i64()
            .unwrap()
    };
    let before = version().await;

    acme.mutate("deleteRole", json!({"id": reader, "force": true}))
        .await
        .ok();
    assert_eq!(
        (version().await, &*acme.check(&last, "doc:read").await),
        (before + 1, "NO_GRANT")
    );
    acme.mutate("deleteGroup", json!({"id": first_id(&app, "groups").await}))
        .await
        .ok();
    assert_eq!(acme.check(&last, "doc:write").await, "NO_GRANT");
    assert!(!has_debris(&app));

    // A small one relies on the cascade.
    acme.mutate("deleteActor", json!({"id": last})).await.ok();
    assert!(!has_debris(&app));
    app.root
        .mutate("deleteTenant", json!({"id": "acme"}))
        .await
        .ok();
    assert!(!has_debris(&app));
}

#[tokio::test]
async fn what_an_interrupted_deletion_leaves_gives_nothing_and_goes_at_the_next_start() {
    let (desk, app) = crowd().await;
    if app.database.is_postgres() {
        return;
    }
    let (acme, reader) = (
        app.root.in_tenant("acme"),
        first_id(&app, r#"roles(filter: {name: "Reader"})"#).await,
    );
    let two = r#"mutation @atomic { createGroup(input: {name: "G"}) { group { id } } deleteTenant(id: "acme") { deletedId } }"#;
    assert_eq!(app.root.query(two, json!({})).await.code(), "TOO_COMPLEX");
    let jam =
        "CREATE TRIGGER jam BEFORE DELETE ON actor_grants BEGIN SELECT RAISE(ABORT, 'jammed'); END";
    app.database.execute(jam).await.unwrap();

    acme.mutate("deleteRole", json!({"id": reader, "force": true}))
        .await
        .ok();
    assert!(has_debris(&app));
    assert_eq!(acme.check("u1", "doc:read").await, "NO_GRANT");
    assert_eq!(
        acme.get(r#"{ user(id: "u1") { grants { totalCount } } }"#)
            .await["user"]["grants"]["totalCount"],
        1
    );
    app.root
        .mutate("deleteTenant", json!({"id": "acme"}))
        .await
        .ok();
    assert_eq!(
        app.root.get("{ users { totalCount } }").await["users"]["totalCount"],
        0
    );

    app.database.execute("DROP TRIGGER jam").await.unwrap();
    assert!(!has_debris(&desk.serve().await));
}
