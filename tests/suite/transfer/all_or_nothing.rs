//! An import that does not finish leaves the database as it was.

use std::process::Stdio;
use std::time::Duration;

use super::desk::{Desk, assert_has};

const ROLES: &str = "role,permission\nReader,invoice:read\n";

fn grants(users: usize) -> String {
    let rows = String::from_iter((0..users).map(|n| format!("u{n},Reader\n")));
    format!("user,role\n{rows}")
}

#[tokio::test]
async fn a_fault_on_the_last_line_undoes_the_batches_before_it() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let before = (desk.everything(), app.last_change().await);

    let faults = desk.import(&[ROLES, &(grants(2_500) + "last,Nobody\n")]);

    assert_has(&faults.refused(), "b:2502: There is no role");
    assert_eq!((desk.everything(), app.last_change().await), before);
}

/// Whether uncommitted rows have reached the database's files.
async fn is_half_written(desk: &Desk) -> bool {
    if desk.0.is_postgres() {
        let fails_while_small = "SELECT 1 / (pg_relation_size('actors') / 200000)";
        return desk.0.execute(fails_while_small).await.is_ok();
    }
    let log = std::fs::metadata(format!("{}-wal", desk.0.url));
    log.is_ok_and(|log| log.len() > 1_500_000)
}

#[tokio::test]
async fn a_killed_import_leaves_nothing_and_reads_go_on_meanwhile() {
    let desk = Desk::new().await;
    desk.import(&[ROLES, "user,role\nada,Reader\n"]).ok();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");
    let before = (desk.everything(), app.last_change().await);
    desk.save("many", grants(100_000));
    let mut command = desk.command("import --tenant acme many");
    let mut import = command.stdout(Stdio::null()).spawn().unwrap();

    while !is_half_written(&desk).await && import.try_wait().unwrap().is_none() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    let meanwhile = [
        acme.check("ada", "invoice:read").await,
        acme.check("u0", "invoice:read").await,
    ];
    import.kill().unwrap();

    assert_eq!(import.wait().unwrap().code(), None, "it ended by itself");
    assert_eq!(meanwhile, ["GRANTED", "UNKNOWN_ACTOR"]);
    assert_eq!((desk.everything(), app.last_change().await), before);
    desk.import(&[grants(1)]).ok();
    assert_eq!(acme.check("u0", "invoice:read").await, "GRANTED");
}

#[tokio::test]
async fn only_an_import_that_succeeds_makes_a_database() {
    let desk = Desk::new().await;
    desk.import(&["user,role\nada,Nobody\n"]).refused();
    desk.save("a", ROLES);
    desk.run("import --tenant acme a").refused();
    desk.run("import --tenant acme --create --dry-run a").ok();
    let refusal = desk.run("export").refused();
    assert_has(&refusal, "nothing to export");
    assert_has(&refusal, "name yours with --database");

    match desk.0.is_postgres() {
        true => assert!(desk.0.execute("SELECT * FROM head").await.is_err()),
        false => assert!(!std::fs::exists(&desk.0.url).unwrap()),
    }
}
