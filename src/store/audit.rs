//! The audit log, which is also the feed that keeps caches fresh.

use diesel::{ExpressionMethods, QueryDsl};
use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::connection::Connection;
use super::insert::{ROWS_IN_STATEMENT, insert_all};
use super::paging::{List, stored};
use super::rows::EventRow;
use super::schema::audit_events;
use super::sql::{Sql, UNINDEXED, one_of, one_of_texts, owned_by, sql, within};
use super::transaction::{Head, MOST_TOUCHED_KEYS, Snapshot, Transaction};
use super::types::encode_path;
use crate::model::{
    AuditEvent, AuditFilter, Error, EventId, FactKey, RequestId, Result, Stamp, Tenant, Timestamp,
};
use crate::policy::{Permit, may};

const ROW_BYTES: usize = 512;
const EVENTS_IN_MEMORY: usize = ROWS_IN_STATEMENT;
/// A cache that is further behind than this starts afresh.
const LONGEST_CATCH_UP: i64 = 10_000;

stored!(AuditEvent, EventRow, audit_events);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AuditList {
    pub permit: Permit<may::ReadAudit>,
    pub filter: AuditFilter,
}

impl List for AuditList {
    type Item = AuditEvent;

    fn condition(&self, _: Timestamp) -> Sql {
        let (tenant, filter) = (self.permit.tenant(), &self.filter);
        let mut condition = match filter.include_descendants && self.permit.holds_below() {
            true if tenant.is_root() => sql!("TRUE"),
            true => within("tenant_path", tenant),
            false if filter.target_ids.is_some() => {
                sql!({UNINDEXED} "tenant_path = " {encode_path(tenant.path())})
            }
            false => owned_by("tenant_path", encode_path(tenant.path())),
        };
        let tests = [
            filter.actor.map(|actor| sql!("created_by = " {actor})),
            (filter.target_ids.as_ref()).map(|ids| sql!("target_id" {one_of_texts(ids)})),
            (filter.action.clone()).map(|action| sql!("action = " {action})),
            filter.since.map(|since| sql!("created_at >= " {since})),
            filter.until.map(|until| sql!("created_at < " {until})),
        ];
        tests
            .into_iter()
            .flatten()
            .for_each(|test| condition.and(test));
        condition
    }
}

pub struct NewEvent<'a> {
    pub tenant: &'a Tenant,
    pub action: &'a str,
    pub target_id: String,
    pub before: Option<Value>,
    pub after: Option<Value>,
    pub request_id: Option<&'a RequestId>,
    pub stamp: Stamp,
}

/// What a cache must forget to get from one head to another.
pub enum Changes {
    /// For each revision in between, what it touched.
    Touched(Vec<(i64, Vec<FactKey>)>),
    Everything,
}

/// What a change of credentials touched, less the hashes of their keys. A replica that needs those
/// hashes reads only plain lists, and so drops its whole cache instead of keeping a revoked key.
#[derive(Serialize, Deserialize)]
struct WithoutHashes {
    without_hashes: Vec<FactKey>,
}

fn write_touched(mut keys: Vec<FactKey>) -> serde_json::Result<String> {
    let all = keys.len();
    keys.retain(|key| !matches!(key, FactKey::Secret(_)));
    match keys.len() == all {
        true => serde_json::to_string(&keys),
        false => serde_json::to_string(&WithoutHashes {
            without_hashes: keys,
        }),
    }
}

pub(super) fn read_touched(text: &str) -> Option<Vec<FactKey>> {
    let wrapped = |_| serde_json::from_str(text).map(|w: WithoutHashes| w.without_hashes);
    serde_json::from_str(text).or_else(wrapped).ok()
}

pub(super) async fn changes(connection: &mut Connection, from: Head, to: Head) -> Result<Changes> {
    if from == to {
        return Ok(Changes::Touched(Vec::new()));
    }
    let distance = to.revision - from.revision;
    if from == Head::EMPTY || !(1..=LONGEST_CATCH_UP).contains(&distance) {
        return Ok(Changes::Everything);
    }
    let query = audit_events::table
        .filter(audit_events::revision.between(from.revision, to.revision))
        .order(audit_events::revision)
        .select((
            audit_events::revision,
            audit_events::id,
            audit_events::touched,
        ));
    let rows: Vec<(i64, EventId, Option<String>)> = connection.load(query).await?;
    // The log may have been pruned, or replaced by another history.
    let continues = rows.len() as i64 == distance + 1 && rows[0].1 == from.last_event;
    let steps = rows
        .into_iter()
        .skip(1)
        .map(|(revision, _, touched)| Some((revision, read_touched(&touched?)?)));
    let steps = steps.collect::<Option<_>>().filter(|_| continues);
    Ok(steps.map_or(Changes::Everything, Changes::Touched))
}

impl Snapshot {
    pub async fn changes_since(&mut self, known: Head) -> Result<Changes> {
        let head = self.head();
        changes(&mut self.connection, known, head).await
    }

    /// Those of these ids that some event is about.
    pub async fn logged_targets(&mut self, ids: Vec<String>) -> Result<HashSet<String>> {
        let query = sql!("SELECT target_id FROM audit_events WHERE target_id" {one_of_texts(ids)});
        let found: Vec<String> = self
            .connection
            .load(query.returning::<diesel::sql_types::Text>())
            .await?;
        Ok(found.into_iter().collect())
    }

    pub async fn events(&mut self, ids: &[EventId]) -> Result<Vec<AuditEvent>> {
        self.all(sql!("id" {one_of(ids.to_vec())})).await
    }
}

impl Transaction {
    /// Takes the next revision for an event that accounts for all writes since the last one.
    /// Beside other transactions, it gets another at the commit.
    pub async fn record(&mut self, event: NewEvent<'_>) -> Result<()> {
        let tenant_path = encode_path(event.tenant.path());
        if (self.beside.as_ref()).is_some_and(|beside| !beside.covers(&tenant_path)) {
            return Err(Error::internal("a tenant was changed without being held"));
        }
        let touched = self.take_touched();
        self.logged_bytes += ROW_BYTES * touched.as_ref().map_or(MOST_TOUCHED_KEYS, Vec::len);
        let touched = touched.map(write_touched).transpose();
        self.next_head = Head {
            revision: self.next_head.revision + 1,
            last_event: self.ids.issue(),
        };
        let row = EventRow {
            revision: self.next_head.revision,
            id: self.next_head.last_event,
            tenant_path,
            action: event.action.to_owned(),
            target_id: event.target_id,
            before_json: event.before.map(|json| json.to_string()),
            after_json: event.after.map(|json| json.to_string()),
            request_id: event.request_id.map(ToString::to_string),
            touched: touched.map_err(Error::internal)?,
            created_at: event.stamp.at,
            created_by_type: event.stamp.actor_type,
            created_by: event.stamp.actor_id,
        };
        let states = [&row.before_json, &row.after_json].into_iter().flatten();
        self.logged_bytes += states.map(String::len).sum::<usize>();
        if self.runs_beside() {
            return self.defer(row).await;
        }
        self.unsaved_events.push(row);
        if self.unsaved_events.len() >= EVENTS_IN_MEMORY {
            self.save_events().await?;
        }
        Ok(())
    }

    pub(super) async fn save_events(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.unsaved_events);
        insert_all!(self.snapshot.connection, audit_events::table, rows);
        Ok(())
    }
}
