//! Where the latest events happened, without what they say.

use diesel::{ExpressionMethods, QueryDsl};

use super::schema::audit_events;
use super::transaction::{Head, Snapshot};
use super::types::decode_path;
use crate::model::{EventId, Result, TenantId};

const EVENTS_AT_ONCE: i64 = 2_000;

pub(crate) struct Happening {
    pub tenant_path: Vec<TenantId>,
    /// The tenant itself was made, changed or deleted.
    pub is_about_tenant: bool,
}

impl Snapshot {
    /// Some of the events after `from`, and the head to which they lead. There is no list if the
    /// log has been pruned that far, or replaced by another history.
    pub(crate) async fn tail(&mut self, from: Head) -> Result<(Head, Option<Vec<Happening>>)> {
        use audit_events::{action, id, revision, table, tenant_path};
        if from == self.head() {
            return Ok((from, Some(Vec::new())));
        }
        let query = table
            .filter(revision.between(from.revision, from.revision + EVENTS_AT_ONCE))
            .order(revision)
            .select((revision, id, tenant_path, action));
        let rows: Vec<(i64, EventId, Vec<u8>, String)> = self.connection.load(query).await?;
        let (first, last) = match rows.as_slice() {
            [first, .., last] => (first, last),
            _ => return Ok((self.head(), None)),
        };
        if first.1 != from.last_event {
            return Ok((self.head(), None));
        }
        let happenings = rows.iter().skip(1).map(|(_, _, path, what)| Happening {
            tenant_path: decode_path(path),
            is_about_tenant: what.starts_with("tenant."),
        });
        let to = Head {
            revision: last.0,
            last_event: last.1,
        };
        Ok((to, Some(happenings.collect())))
    }
}
