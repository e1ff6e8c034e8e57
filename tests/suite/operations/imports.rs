//! An import beside a running server.

use futures_util::future::join_all;
use serde_json::json;
use tokio::task::JoinHandle;

use super::rig::{EVALUATION, lock_writes, question, soon};
use super::stall::{Stall, assert_log_is_whole, holds, replicas, write_all_round};
use crate::support::{Database, Tenant, TestApp};

fn import(database: &Database, users: usize, flags: &[&str]) -> JoinHandle<std::process::Output> {
    let rows = String::from_iter((0..users).map(|n| format!("u{n},Clerk\n")));
    std::fs::write(
        database.folder.path().join("a"),
        format!("user,role\n{rows}ada,Clerk\n"),
    )
    .unwrap();
    let mut command = database.command("import");
    command.args(["--tenant", "east", "a"]).args(flags);
    tokio::task::spawn_blocking(move || command.output().unwrap())
}

async fn east_of(app: &TestApp, parent: &str) -> Tenant {
    let input = json!({"name": "East", "externalId": "east", "parentId": parent});
    let east = Tenant::create(&app.root, input).await;
    east.role("Clerk", &["invoice:read"]).await;
    east.user("ada", &[]).await;
    east
}

#[tokio::test]
async fn an_import_holds_up_only_its_own_tenant() {
    let [app, other] = replicas().await;
    if !app.database.is_postgres() {
        return;
    }
    let acme = app.tenant("Acme").await;
    let (east, west) = (east_of(&app, &acme.id).await, acme.child("West").await);
    let depot = east.child("Depot").await;
    let stall = Stall::on(&app.database, "ada").await;
    let importing = import(&app.database, 2_600, &[]);
    stall.has_caught_a_write().await;

    write_all_round(&app, &other, [&acme, &west, &depot]).await;
    assert_eq!(
        east.admin.check("u2599", "invoice:read").await,
        "UNKNOWN_ACTOR"
    );
    drop(stall);

    assert!(importing.await.unwrap().status.success());
    assert_eq!(east.admin.check("u2599", "invoice:read").await, "GRANTED");
    let created = "(SELECT count(*) FROM audit_events WHERE action = 'user.created') = 2601";
    assert!(holds(&app.database, created).await);
    assert_log_is_whole(&app.database).await;
}

#[tokio::test]
async fn events_that_an_import_left_waiting_precede_the_tenants_next_write() {
    let app = TestApp::start().await;
    if !app.database.is_postgres() {
        return;
    }
    let east = east_of(&app, &app.tenant("Acme").await.id).await;
    assert_eq!(
        east.admin.check("u2599", "invoice:read").await,
        "UNKNOWN_ACTOR"
    );
    let obstacle = "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE EXCEPTION $$no$$; END';
        CREATE TRIGGER obstacle BEFORE DELETE ON audit_backlog EXECUTE FUNCTION fail()";
    app.database.execute(obstacle).await.unwrap();
    assert!(
        import(&app.database, 2_600, &[])
            .await
            .unwrap()
            .status
            .success()
    );
    app.database
        .execute("DROP TRIGGER obstacle ON audit_backlog")
        .await
        .unwrap();
    assert!(holds(&app.database, "EXISTS (SELECT FROM audit_backlog)").await);
    assert_eq!(east.admin.check("u2599", "invoice:read").await, "GRANTED");

    east.admin
        .mutate("deleteActor", json!({"id": "u2599"}))
        .await
        .ok();

    let last = "(SELECT action FROM audit_events ORDER BY revision DESC LIMIT 1) = 'user.deleted'";
    let created = "(SELECT count(*) FROM audit_events WHERE action = 'user.created') = 2601";
    assert!(holds(&app.database, &format!("{last} AND {created}")).await);
    assert_log_is_whole(&app.database).await;
}

#[tokio::test]
async fn a_dry_run_takes_no_lock_that_writes_need() {
    let app = TestApp::start().await;
    east_of(&app, &app.tenant("Acme").await.id).await;
    let _lock = lock_writes(&app.database).await;

    let ran = soon(import(&app.database, 3, &["--dry-run"]))
        .await
        .unwrap();

    assert!(ran.status.success(), "{ran:?}");
}

#[tokio::test]
async fn decisions_about_new_users_share_their_statements() {
    const USERS: usize = 200;
    let app = TestApp::start().await;
    let east = east_of(&app, &app.tenant("Acme").await.id).await;
    assert!(
        import(&app.database, USERS + 2, &[])
            .await
            .unwrap()
            .status
            .success()
    );
    let statements_for = async |users: std::ops::Range<usize>| {
        let before = app.directory.statements();
        let asking = users.map(|n| east.admin.post(EVALUATION, question(&format!("u{n}"))));
        assert!(
            join_all(asking)
                .await
                .iter()
                .all(|reply| reply.body["decision"] == true)
        );
        app.directory.statements() - before
    };
    statements_for(USERS..USERS + 1).await;
    let alone = statements_for(USERS + 1..USERS + 2).await;

    assert!(statements_for(0..USERS).await < alone * USERS as u64 * 3 / 4);
}
