//! Backups, and the pruning of the audit log.

use std::path::Path;

use diesel::sql_types::Text;
use diesel::{ExpressionMethods, QueryDsl};
use diesel_async::SimpleAsyncConnection;

use super::schema::{audit_events, head};
use super::{Snapshot, Store, sqlite};
use crate::model::{Error, EventId, Result, Timestamp, limits};

const EVENTS_IN_BATCH: i64 = 1_000;

/// Reads in one transaction, so writers carry on. It neither creates nor migrates `database`.
pub async fn back_up(database: &Path, copy: &Path) -> Result<()> {
    let failed = |error: &dyn std::fmt::Display| {
        Error::unavailable(format!("{}: {error}", database.display()))
    };
    database.metadata().map_err(|error| failed(&error))?;
    let mut connection = sqlite::connect(database, limits::REQUEST_TIME).await?;
    let is_ours = connection.batch_execute("SELECT revision FROM head").await;
    is_ours.map_err(|error| failed(&format!("it is not a rolegate database ({error})")))?;
    let copy = std::path::absolute(copy).map_err(|error| failed(&error))?;
    let copy = copy.into_os_string().into_string();
    let copy = copy.map_err(|_| Error::bad_request("the backup's path is not UTF-8"))?;
    let copying = diesel::sql_query("VACUUM INTO ?").bind::<Text, _>(copy);
    let copied = diesel_async::RunQueryDsl::execute(copying, &mut connection).await;
    copied
        .map(drop)
        .map_err(|error| failed(&format!("the copy failed: {error}")))
}

impl Store {
    /// Deletes some events from before `cutoff`; `None` if there are none. It only ever takes the
    /// start of the log, so the rest stays gapless, and never the newest, on which caches chain.
    pub async fn prune_batch(&self, cutoff: Timestamp) -> Result<Option<usize>> {
        let Some((revision, id)) = self.snapshot().await?.last_of_batch(cutoff).await? else {
            return Ok(None);
        };
        let mut transaction = self.transaction().await?;
        let connection = &mut transaction.snapshot.connection;
        let batch = audit_events::table.filter(audit_events::revision.le(revision));
        let deleted = connection.execute(diesel::delete(batch)).await?;
        // Otherwise another replica has been here, and may have gone further.
        if deleted > 0 {
            let mark = diesel::update(head::table).set(head::pruned_id.eq(id));
            connection.execute(mark).await?;
            connection.commit().await?;
        }
        Ok(Some(deleted))
    }
}

impl Snapshot {
    async fn last_of_batch(&mut self, cutoff: Timestamp) -> Result<Option<(i64, EventId)>> {
        let oldest = audit_events::table
            .filter(audit_events::revision.lt(self.head().revision))
            .order(audit_events::revision)
            .limit(EVENTS_IN_BATCH)
            .select((
                audit_events::revision,
                audit_events::id,
                audit_events::created_at,
            ));
        let oldest: Vec<(i64, EventId, Timestamp)> = self.connection.load(oldest).await?;
        let expired = oldest.into_iter().take_while(|(_, _, at)| *at < cutoff);
        Ok(expired.last().map(|(revision, id, _)| (revision, id)))
    }

    /// Whether an event that came after `place` has been deleted.
    pub async fn has_pruned_after(&mut self, place: EventId) -> Result<bool> {
        if place >= self.head().last_event {
            return Ok(false);
        }
        let query = head::table
            .filter(head::pruned_id.gt(place))
            .select(head::revision);
        let rows: Vec<i64> = self.connection.load(query).await?;
        Ok(!rows.is_empty())
    }
}
