//! Opening and pooling connections.

use std::path::{Path, PathBuf};
use std::time::Duration;

use deadpool::managed::{Metrics, PoolError, RecycleError, RecycleResult};
use diesel::SqliteConnection;
use diesel_async::pooled_connection::PoolableConnection;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{AsyncConnection, AsyncPgConnection, SimpleAsyncConnection};

use super::postgres;
use crate::model::{Error, Invalid, Result, limits};

/// diesel-async cannot abandon a SQLite statement: dropping its future blocks until it ends. So a
/// writer waits for the lock in short attempts, between which its request can time out.
const LOCK_ATTEMPT_TIME: Duration = Duration::from_millis(500);

pub type AsyncSqliteConnection = SyncConnectionWrapper<SqliteConnection>;
pub type Pool = deadpool::managed::Pool<Manager>;
pub type Leased = deadpool::managed::Object<Manager>;

/// It has no `Debug`, because a PostgreSQL URL may hold a password.
#[derive(Clone)]
pub enum DatabaseUrl {
    Sqlite(PathBuf),
    Postgres(Box<postgres::Target>),
}

impl DatabaseUrl {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        match text.split_once("://") {
            Some(("postgres" | "postgresql", _)) => {
                Ok(Self::Postgres(Box::new(postgres::Target::parse(text)?)))
            }
            Some(("sqlite", path)) if !path.is_empty() => Ok(Self::Sqlite(path.into())),
            None if !text.is_empty() && text != ":memory:" => Ok(Self::Sqlite(text.into())),
            _ => Err(Invalid::new("must be a file name or a postgres:// URL")),
        }
    }

    /// Has PostgreSQL end whatever outlasts a request. Without this, statements may take as
    /// long as a command like `import` needs.
    pub fn serve_requests_within(&mut self, time: Duration) {
        if let Self::Postgres(target) = self {
            target.request_time = Some(time);
        }
    }
}

#[derive(Clone, Copy)]
pub enum Purpose {
    Migrating,
    Reading,
    Writing,
}

pub enum Backend {
    Postgres(Box<AsyncPgConnection>),
    Sqlite(AsyncSqliteConnection),
}

pub struct Manager(DatabaseUrl, Purpose);

impl deadpool::managed::Manager for Manager {
    type Type = Backend;
    type Error = Error;

    async fn create(&self) -> Result<Backend> {
        connect(&self.0, self.1).await
    }

    async fn recycle(&self, backend: &mut Backend, _: &Metrics) -> RecycleResult<Error> {
        match backend.is_closed() {
            true => Err(RecycleError::message("the connection is closed")),
            false => Ok(()),
        }
    }
}

impl Backend {
    pub fn is_closed(&mut self) -> bool {
        match self {
            Self::Postgres(connection) => connection.is_broken(),
            Self::Sqlite(_) => false,
        }
    }
}

pub fn build(url: &DatabaseUrl, size: usize) -> Result<Pool> {
    build_for(url, Purpose::Reading, size)
}

pub fn build_for(url: &DatabaseUrl, purpose: Purpose, size: usize) -> Result<Pool> {
    let builder = Pool::builder(Manager(url.clone(), purpose)).max_size(size);
    builder.build().map_err(Error::internal)
}

pub async fn lease(pool: &Pool) -> Result<Leased> {
    pool.get().await.map_err(|error| match error {
        PoolError::Backend(error) => error,
        other => Error::unavailable(other),
    })
}

pub async fn connect(url: &DatabaseUrl, purpose: Purpose) -> Result<Backend> {
    match url {
        DatabaseUrl::Sqlite(path) => {
            let mut connection = connect_sqlite(path).await?;
            if let Purpose::Writing = purpose {
                let setting = format!("PRAGMA busy_timeout = {}", LOCK_ATTEMPT_TIME.as_millis());
                (connection.batch_execute(&setting).await).map_err(Error::unavailable)?;
            }
            Ok(Backend::Sqlite(connection))
        }
        DatabaseUrl::Postgres(target) => {
            Ok(Backend::Postgres(Box::new(target.connect(purpose).await?)))
        }
    }
}

pub async fn connect_sqlite(path: &Path) -> Result<AsyncSqliteConnection> {
    let failed =
        |error: &dyn std::fmt::Display| Error::unavailable(format!("{}: {error}", path.display()));
    // An absolute path cannot be mistaken for one of SQLite's `file:` URIs.
    let absolute = std::path::absolute(path).map_err(|error| failed(&error))?;
    let opening = AsyncSqliteConnection::establish(&absolute.to_string_lossy()).await;
    let mut connection = opening.map_err(|error| failed(&error))?;
    let settings = format!(
        "PRAGMA busy_timeout = {}; PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL;
         PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 67108864;",
        limits::REQUEST_TIME.as_millis()
    );
    (connection.batch_execute(&settings).await).map_err(|error| failed(&error))?;
    Ok(connection)
}
