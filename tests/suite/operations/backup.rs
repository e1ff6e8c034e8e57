//! `rolegate backup`.

use super::rig::{create_group, lock_writes, serve};
use super::start_up::refusal;
use crate::support::{Database, column};

#[tokio::test]
async fn a_backup_beside_a_writer_is_private_and_can_be_served() {
    let (database, restored) = (Database::sqlite(), Database::sqlite());
    let server = serve(&database, &[]);
    create_group(&server.root, "Before").await.ok();

    let lock = lock_writes(&database).await;
    let output = database
        .command("backup")
        .arg(&restored.url)
        .output()
        .unwrap();
    drop(lock);
    create_group(&server.root, "After").await.ok();

    assert!(output.status.success(), "{output:?}");
    assert_eq!(restored.folder.path().read_dir().unwrap().count(), 1);
    let copy = serve(&restored, &[]);
    create_group(&copy.root, "Later").await.ok();
    let data = copy
        .root
        .get("{ tenant { groups { nodes { name } } } }")
        .await;
    assert_eq!(
        column(&data["tenant"]["groups"], "name"),
        ["Before", "Later"]
    );
    #[cfg(unix)]
    for file in [&database, &restored]
        .iter()
        .flat_map(|d| d.folder.path().read_dir().unwrap())
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = file
            .as_ref()
            .unwrap()
            .metadata()
            .unwrap()
            .permissions()
            .mode();
        assert_eq!(mode & 0o777, 0o600, "{file:?}");
    }
}

#[tokio::test]
async fn a_backup_that_cannot_be_made_says_why_and_leaves_nothing() {
    let database = Database::sqlite();
    let back_up = |file: &str| refusal(database.command("backup").arg(file));
    let files = || database.folder.path().read_dir().unwrap().count();

    assert!(back_up("copy.db").contains("rolegate.db: No such file"));
    assert_eq!(files(), 0);
    database.execute("CREATE TABLE other (x)").await.unwrap();
    assert!(back_up("copy.db").contains("not a rolegate database"));
    assert!(back_up("rolegate.db").contains("already exists"));
    assert!(back_up("missing/copy.db").contains("cannot write missing/copy.db"));
    let postgres = ["copy.db", "--database", "postgres://127.0.0.1/unused"];
    assert!(refusal(database.command("backup").args(postgres)).contains("pg_dump"));
    assert_eq!(files(), 1);
}
