//! Stops a write halfway, by locking a row of its own. Only PostgreSQL can do that.

use tokio::task::JoinHandle;

use super::rig::{create_group, soon, until};
use crate::support::{Client, Database, Payload, Tenant, TestApp};

pub async fn replicas() -> [TestApp; 2] {
    let first = TestApp::start().await;
    let second = TestApp::start_on(first.database.clone(), |_, _| {}).await;
    [first, second]
}

/// Until it is dropped, whatever changes this user waits.
pub struct Stall(tokio_postgres::Client);

impl Stall {
    pub async fn on(database: &Database, user: &str) -> Self {
        let connecting = tokio_postgres::connect(&database.url, tokio_postgres::NoTls);
        let (client, connection) = connecting.await.unwrap();
        tokio::spawn(connection);
        let lock = format!("BEGIN; SELECT FROM actors WHERE external_id = '{user}' FOR UPDATE");
        client.batch_execute(&lock).await.unwrap();
        Self(client)
    }

    pub async fn has_caught_a_write(&self) {
        let waiting = "SELECT FROM pg_locks
            WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))";
        until(async || !self.0.query(waiting, &[]).await.unwrap().is_empty()).await;
    }

    pub async fn catch_grant(
        &self,
        caller: &Client,
        user: &str,
        role: &str,
    ) -> JoinHandle<Payload> {
        let (caller, user, role) = (caller.clone(), user.to_owned(), role.to_owned());
        let granting = tokio::spawn(async move { caller.grant(&user, &role).await });
        self.has_caught_a_write().await;
        granting
    }
}

/// Whether a condition on the stored rows is true.
pub async fn holds(database: &Database, condition: &str) -> bool {
    let probe = format!(
        "CREATE TEMP TABLE probe (ok INTEGER CHECK (ok = 1));
        INSERT INTO probe SELECT CASE WHEN {condition} THEN 1 ELSE 0 END"
    );
    let outcome = database.execute(&probe).await;
    assert!(
        outcome
            .as_ref()
            .err()
            .is_none_or(|e| e.to_lowercase().contains("check")),
        "{outcome:?}"
    );
    outcome.is_ok()
}

pub async fn assert_log_is_whole(database: &Database) {
    let gapless = "(SELECT count(*) FROM audit_events) = (SELECT revision FROM head)";
    let ordered = "NOT EXISTS (SELECT 1 FROM audit_events a, audit_events b
        WHERE b.revision = a.revision + 1 AND b.id <= a.id)";
    assert!(holds(database, gapless).await && holds(database, ordered).await);
}

pub async fn write_all_round(app: &TestApp, other: &TestApp, tenants: [&Tenant; 3]) {
    for (caller, n) in tenants
        .map(|t| &t.admin)
        .into_iter()
        .chain([&app.root])
        .zip(0..)
    {
        soon(create_group(caller, &format!("Here {n}"))).await.ok();
        soon(create_group(&caller.at(&other.url), &format!("There {n}")))
            .await
            .ok();
    }
    soon(app.tenant("New")).await;
}
