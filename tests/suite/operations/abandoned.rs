//! A statement ends when its request does.

use serde_json::json;
use tokio::io::AsyncWriteExt;

use super::rig::{connect, create_group, get, post_head, scraper, serve, soon, until};
use crate::support::{Database, text};

/// Runs for some minutes, so that a failing test leaves nothing behind for good.
const ENDLESS: &str =
    "(WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000)
    SELECT count(*) FROM n AS a, n AS b WHERE a.i + b.i > 0)";
const GROUPS: &str = "{ tenant { groups { totalCount } } }";

#[tokio::test]
async fn a_write_that_runs_out_of_time_lets_go_of_the_lock() {
    let database = Database::new().await;
    let server = serve(&database, &["--request-timeout", "2s"]);
    let trigger = "CREATE TRIGGER stall AFTER INSERT ON actor_groups
        FOR EACH ROW WHEN (NEW.name = 'Endless')";
    let stall = match database.is_postgres() {
        true => format!(
            "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN PERFORM {ENDLESS}; RETURN NEW; END';
            {trigger} EXECUTE FUNCTION stall()"
        ),
        false => format!("{trigger} BEGIN SELECT {ENDLESS}; END"),
    };
    database.execute(&stall).await.unwrap();

    let refused = soon(create_group(&server.root, "Endless")).await;

    assert_eq!(refused.code(), "TIMEOUT");
    until(async || create_group(&server.root, "Staff").await.0.status == 200).await;
    let groups = server.root.get(GROUPS).await["tenant"]["groups"].take();
    assert_eq!(groups["totalCount"], 1);
}

#[tokio::test]
async fn a_read_whose_client_hangs_up_stops() {
    let database = Database::new().await;
    let flags = ["--request-timeout", "1h", "--metrics-listen", "127.0.0.1:0"];
    let server = serve(&database, &flags);
    create_group(&server.root, "Staff").await.ok();
    let stall = format!(
        "ALTER TABLE actor_groups RENAME TO kept;
        CREATE VIEW actor_groups AS SELECT * FROM kept WHERE {ENDLESS} > 0"
    );
    database.execute(&stall).await.unwrap();
    let metrics = async || text(&get(&scraper(&server), "/metrics").await.body);
    let is_reading = async || metrics().await.contains(r#"readers_held{lane="queries""#);
    let body = json!({"query": GROUPS}).to_string();
    until(async || !is_reading().await).await;

    let mut client = connect(&server.root.url, &(post_head(body.len()) + &body)).await;
    until(async || is_reading().await && !is_unused(&database).await).await;
    client.shutdown().await.unwrap();

    until(async || is_unused(&database).await && !is_reading().await).await;
}

/// While someone reads, PostgreSQL cannot lock the table, nor SQLite empty its log.
async fn is_unused(database: &Database) -> bool {
    use diesel::{Connection, RunQueryDsl};
    #[derive(diesel::QueryableByName)]
    struct Checkpoint {
        #[diesel(sql_type = diesel::sql_types::Bool)]
        busy: bool,
    }
    if database.is_postgres() {
        let lock = "BEGIN; LOCK TABLE kept NOWAIT; COMMIT";
        return database.execute(lock).await.is_ok();
    }
    let write = "UPDATE kept SET version = version + 1";
    database.execute(write).await.unwrap();
    let mut connection = diesel::SqliteConnection::establish(&database.url).unwrap();
    let checkpoint = diesel::sql_query("PRAGMA wal_checkpoint(TRUNCATE)");
    !(checkpoint
        .get_result::<Checkpoint>(&mut connection)
        .unwrap())
    .busy
}
