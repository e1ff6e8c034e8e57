//! Migrations, backups, and the pruning of the audit log.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{DatabaseUrl, Directory};
use crate::model::Result;
use crate::store;

const SHORTEST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(60);
/// Lets other writers have the lock between two batches.
const REST_BETWEEN_BATCHES: Duration = Duration::from_millis(20);

impl Directory {
    /// Brings the schema up to date, and returns the names of the migrations that this took.
    pub(crate) async fn migrate(url: &DatabaseUrl) -> Result<Vec<String>> {
        store::migrate(url).await
    }

    /// Copies one committed state of a SQLite database into the empty file `copy`.
    pub async fn back_up(database: &Path, copy: &Path) -> Result<()> {
        store::back_up(database, copy).await
    }

    /// Deletes the events that are older than `retention`, and returns how many.
    pub async fn prune_audit_log(&self, retention: Duration) -> Result<usize> {
        self.check_is_writable()?;
        let cutoff = self.clock().now().minus(retention);
        let mut total = 0;
        while let Some(deleted) = self.store.prune_batch(cutoff).await? {
            total += deleted;
            tokio::time::sleep(REST_BETWEEN_BATCHES).await;
        }
        Ok(total)
    }

    pub async fn keep_pruning(self: Arc<Self>, retention: Duration) {
        loop {
            match self.prune_audit_log(retention).await {
                Ok(0) => {}
                Ok(events) => tracing::info!(events, "pruned the audit log"),
                Err(error) => tracing::error!(cause = error.cause(), "cannot prune the audit log"),
            }
            tokio::time::sleep(retention.clamp(SHORTEST_REST, LONGEST_REST)).await;
        }
    }
}
