//! `rolegate migrate`.

use super::rig::serve;
use crate::support::Database;

fn migrate(database: &Database) -> String {
    let output = database.command("migrate").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[tokio::test]
async fn migrating_makes_the_tables_once_and_leaves_the_first_start_to_the_server() {
    let database = Database::new().await;

    let (first, second) = (migrate(&database), migrate(&database));

    assert!(first.starts_with("Applied 0001_initial\n"), "{first}");
    assert_eq!(second, "The schema is up to date.\n");
    serve(&database, &[]).wait_for_line("The administrator's key");
}
