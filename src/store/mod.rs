//! All SQL. Reads run in a [`Snapshot`], writes in a [`Transaction`].

mod actors;
mod audit;
mod bulk;
mod connection;
mod credentials;
mod facts;
mod glance;
mod grants;
mod groups;
mod holders;
mod insert;
mod keys;
mod lookup;
mod losses;
mod maintenance;
mod migrate;
mod paging;
mod pool;
mod postgres;
mod repositories;
mod role_graph;
mod roles;
mod rows;
mod schema;
mod signing_keys;
mod sql;
mod tenants;
mod transaction;
mod types;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub use actors::ActorList;
pub use audit::{AuditList, Changes, NewEvent};
pub use bulk::*;
pub use credentials::CredentialList;
pub use glance::Glance;
pub use grants::GrantList;
pub use groups::GroupList;
pub use holders::{CandidateList, HolderList, Holding};
pub use lookup::Table;
pub use maintenance::back_up;
pub use paging::List;
pub use pool::DatabaseUrl;
pub use repositories::RepositoryList;
pub use role_graph::GrantingRoles;
pub use roles::RoleList;
pub use signing_keys::*;
pub use tenants::TenantList;
pub use transaction::{Head, Snapshot, Transaction};

use self::connection::Connection;
use self::pool::{Pool, Purpose};
use crate::model::Result;

const READERS: usize = 16;

pub struct Store {
    readers: Pool,
    /// Writes take turns at the head row anyway. With a pool of their own they wait here,
    /// rather than each holding a connection that a reader could use.
    writers: Pool,
    /// Kept apart so that slow queries cannot delay the freshness of decisions.
    watcher: Pool,
    statements: Arc<AtomicU64>,
}

impl Store {
    /// Connects, and brings the schema up to date.
    pub async fn open(url: &DatabaseUrl) -> Result<Self> {
        migrate::run(url).await?;
        let writers = match url {
            DatabaseUrl::Sqlite(_) => 1,
            DatabaseUrl::Postgres(_) => 2,
        };
        let store = Self {
            readers: pool::build(url, READERS)?,
            writers: pool::build_for(url, Purpose::Writing, writers)?,
            watcher: pool::build(url, 1)?,
            statements: Arc::default(),
        };
        store.make_missing_keys().await?;
        Ok(store)
    }

    pub async fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::begin(self.lease(&self.readers).await?).await
    }

    /// Waits for its turn among all writers, on any replica.
    pub async fn transaction(&self) -> Result<Transaction> {
        let is_locked = |cause: &str| cause.contains("database is locked");
        loop {
            match Transaction::begin(self.lease(&self.writers).await?).await {
                Err(error) if error.cause().is_some_and(is_locked) => {}
                outcome => return outcome,
            }
        }
    }

    /// The latest committed head, and what changed since `known`.
    pub async fn watch(&self, known: Head) -> Result<(Head, Changes)> {
        let mut connection = self.lease(&self.watcher).await?;
        let head = Head::read(&mut connection).await?;
        Ok((head, audit::changes(&mut connection, known, head).await?))
    }

    /// How many statements have run, not counting those that begin and end transactions.
    pub fn statements(&self) -> u64 {
        self.statements.load(Ordering::Relaxed)
    }

    async fn lease(&self, pool: &Pool) -> Result<Connection> {
        let backend = pool::lease(pool).await?;
        Ok(Connection::new(backend, self.statements.clone()))
    }
}
