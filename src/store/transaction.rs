//! The two ways to be in the database: a consistent read, or a write.

use diesel::QueryDsl;
use foldhash::HashSet;

use super::connection::Connection;
use super::reliance::Beside;
use super::rows::EventRow;
use super::schema::{Uid, head};
use super::sql::{Part, sql};
use crate::model::{Error, EventId, FactKey, Id, IdSequence, Result};

/// Past this, dropping every cached fact is cheaper than listing the stale ones.
pub(super) const MOST_TOUCHED_KEYS: usize = 20_000;

/// The state of the database after some write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub revision: i64,
    /// Tells two histories apart that have the same length, as after a restore from backup.
    pub last_event: EventId,
}

impl Head {
    pub const EMPTY: Self = Self {
        revision: 0,
        last_event: Id::from_uuid(uuid::Uuid::nil()),
    };

    pub(super) async fn read(connection: &mut Connection) -> Result<Self> {
        let query = head::table.select((head::revision, head::last_id));
        Self::of(connection.load(query).await?)
    }

    pub(super) async fn lock(connection: &mut Connection) -> Result<Self> {
        let lock = Part::Dialect {
            postgres: " FOR UPDATE",
            sqlite: "",
        };
        let query = sql!("SELECT revision, last_id FROM head" {lock});
        Self::of((connection.load(query.returning::<(diesel::sql_types::BigInt, Uid)>())).await?)
    }

    pub(super) fn of(mut rows: Vec<(i64, EventId)>) -> Result<Self> {
        let (revision, last_event) = rows.pop().ok_or_else(|| Error::internal("no head row"))?;
        Ok(Self {
            revision,
            last_event,
        })
    }
}

/// Every read through one snapshot sees the same committed state.
pub struct Snapshot {
    pub(super) connection: Connection,
    head: Head,
}

impl Snapshot {
    pub(super) async fn begin(mut connection: Connection) -> Result<Self> {
        let begin = match connection.is_postgres() {
            true => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            false => "BEGIN",
        };
        connection.begin(begin).await?;
        let head = Head::read(&mut connection).await?;
        Ok(Self { connection, head })
    }

    /// For a transaction, the state in which it began.
    pub fn head(&self) -> Head {
        self.head
    }
}

/// Holds the lock on the head, unless it runs [beside](super::beside) others. Dropping it undoes
/// everything.
pub struct Transaction {
    pub snapshot: Snapshot,
    pub(super) ids: IdSequence,
    /// The head as of the latest event.
    pub(super) next_head: Head,
    pub(super) unsaved_events: Vec<EventRow>,
    /// What was changed since the latest event. `None` stands for everything.
    pub(super) touched: Option<Vec<FactKey>>,
    /// What was changed up to the latest event. `None` stands for too much to list.
    stale: Option<HashSet<FactKey>>,
    writes: u64,
    /// The size of its events, in which each touched fact counts as a row.
    pub(crate) logged_bytes: usize,
    pub(super) beside: Option<Beside>,
    /// See [`super::debris`].
    pub(super) leaves_debris: bool,
    /// If so, it commits even with no event.
    pub(super) has_unlogged_writes: bool,
}

impl Transaction {
    pub(super) async fn begin(mut connection: Connection) -> Result<Self> {
        // With the lock held nobody else commits, so each statement sees the same state.
        let begin = match connection.is_postgres() {
            true => "BEGIN ISOLATION LEVEL READ COMMITTED",
            false => "BEGIN IMMEDIATE",
        };
        connection.begin(begin).await?;
        let head = Head::lock(&mut connection).await?;
        Ok(Self::at(connection, head, None))
    }

    /// For working out what a change would do. It has no lock, and must neither write nor commit.
    pub(crate) fn for_planning(snapshot: Snapshot) -> Self {
        Self::at(snapshot.connection, snapshot.head, None)
    }

    pub(super) fn at(connection: Connection, head: Head, beside: Option<Beside>) -> Self {
        Self {
            snapshot: Snapshot { connection, head },
            ids: IdSequence::after(*head.last_event.uuid()),
            next_head: head,
            unsaved_events: Vec::new(),
            touched: Some(Vec::new()),
            stale: Some(HashSet::default()),
            writes: 0,
            logged_bytes: 0,
            beside,
            leaves_debris: false,
            has_unlogged_writes: false,
        }
    }

    /// For each of several changes in one transaction.
    pub(crate) fn begin_change(&mut self) {
        self.writes = 0;
    }

    /// The cached facts that earlier changes of this transaction have outdated.
    pub(crate) fn stale(&self) -> Option<&HashSet<FactKey>> {
        self.stale.as_ref()
    }

    /// Whether a statement was stopped because the change was too slow to be brisk.
    pub(crate) fn ran_out_of_haste(&self) -> bool {
        self.snapshot.connection.ran_out_of_haste()
    }

    pub(super) fn has_events(&self) -> bool {
        self.next_head != self.snapshot.head
    }

    pub(super) fn take_touched(&mut self) -> Option<Vec<FactKey>> {
        let touched = self.touched.replace(Vec::new());
        match (&mut self.stale, &touched) {
            (Some(stale), Some(keys)) if stale.len() < MOST_TOUCHED_KEYS => {
                stale.extend(keys.iter().cloned());
            }
            _ => self.stale = None,
        }
        touched
    }

    /// Gives the unsaved events the revisions and ids that follow `head`.
    pub(super) fn continue_from(&mut self, head: Head) {
        self.ids = IdSequence::after(self.ids.last().max(*head.last_event.uuid()));
        (self.snapshot.head, self.next_head) = (head, head);
        for event in &mut self.unsaved_events {
            (event.revision, event.id) = (self.next_head.revision + 1, self.ids.issue());
            (self.next_head.revision, self.next_head.last_event) = (event.revision, event.id);
        }
    }

    pub fn new_id<K>(&mut self) -> Id<K> {
        self.ids.issue()
    }

    /// Rises with each write. Facts that were loaded at another count may be out of date.
    pub fn writes(&self) -> u64 {
        self.writes
    }

    /// Every write gets its connection here, by saying which cached facts it makes stale.
    pub(super) fn touching(&mut self, keys: impl IntoIterator<Item = FactKey>) -> &mut Connection {
        self.writes += 1;
        if let Some(touched) = &mut self.touched {
            touched.extend(keys.into_iter().take(MOST_TOUCHED_KEYS + 1));
            if touched.len() > MOST_TOUCHED_KEYS {
                self.touched = None;
            }
        }
        &mut self.snapshot.connection
    }

    /// For a write that brings back ids which caches may remember from an earlier life.
    pub fn touch_everything(&mut self) {
        self.writes += 1;
        self.touched = None;
    }

    pub async fn commit(mut self) -> Result<()> {
        match self.prepare().await? {
            true => self.finish().await.map(drop),
            false => Err(Error::unavailable(
                "its tenant was changed meanwhile, so run it again",
            )),
        }
    }

    /// All but the commit itself. Returns `false` if what it saw no longer holds.
    pub(super) async fn prepare(&mut self) -> Result<bool> {
        if self.touched.as_ref().is_none_or(|keys| !keys.is_empty()) {
            return Err(Error::internal("a change was made without an audit event"));
        }
        self.snapshot.connection.hurry(false);
        self.save_backlog().await?;
        if !self.catch_up().await? {
            return Ok(false);
        }
        if !self.has_events() {
            return Ok(true);
        }
        self.save_events().await?;
        // Diesel would prepare its own `update` anew each time, while all writers wait.
        let advance = sql!("UPDATE head SET revision = " {self.next_head.revision}
            ", last_id = " {self.next_head.last_event});
        self.snapshot.connection.execute(advance).await?;
        Ok(true)
    }

    /// Follows `prepare`, and returns the head that it leaves.
    pub(super) async fn finish(mut self) -> Result<Head> {
        match self.has_events() || self.has_unlogged_writes {
            true => self.snapshot.connection.commit().await?,
            // The next change in its tenant must not find that still locked.
            false => self.snapshot.connection.roll_back().await?,
        }
        Ok(self.next_head)
    }
}

/// A write that matched no row was aimed outside its permit's tenant.
pub(super) fn expect_one(rows: usize) -> Result<()> {
    match rows {
        1 => Ok(()),
        _ => Err(Error::internal(format!("a write matched {rows} rows"))),
    }
}
