//! Brings a database's schema up to date, under a lock.

use std::path::Path;
use std::time::Duration;

use diesel::connection::SimpleConnection;
use diesel::migration::MigrationSource;
use diesel::sql_types::Text;
use diesel::{SqliteConnection, backend};
use diesel_async::AsyncPgConnection;
use diesel_async::async_connection_wrapper::AsyncConnectionWrapper;
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use super::pool::{self, Backend, DatabaseUrl, Purpose};
use super::sql::sql;
use crate::model::{Error, Result};

const SQLITE: EmbeddedMigrations = embed_migrations!("migrations/sqlite");
const POSTGRES: EmbeddedMigrations = embed_migrations!("migrations/postgres");

/// "rolegate" in ASCII. The lock ends with the connection.
const TAKE_LOCK: &str = "SELECT pg_advisory_lock(8245928625520604261)";

type Outcome<T = ()> = diesel::migration::Result<T>;

pub async fn run(url: &DatabaseUrl) -> Result<()> {
    if let DatabaseUrl::Sqlite(path) = url {
        create_private(path)?;
    }
    let outcome = match pool::connect(url, Purpose::Migrating).await? {
        Backend::Sqlite(mut connection) => {
            let running = connection.spawn_blocking(|connection| Ok(migrate_sqlite(connection)));
            running.await.map_err(Error::internal)?
        }
        Backend::Postgres(connection) => {
            let running = tokio::task::spawn_blocking(|| migrate_postgres(*connection));
            running.await.map_err(Error::internal)?
        }
    };
    outcome.map_err(Error::unavailable)
}

/// The file holds signing keys. SQLite gives its side files the same mode.
fn create_private(path: &Path) -> Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // Closing a descriptor of an existing database would drop this process's locks on it.
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => {
            Err(Error::unavailable(format!("{}: {error}", path.display())))
        }
        // An empty file that was put there for us, as for a bind mount. It may not be ours to change.
        #[cfg(unix)]
        Err(_)
            if path
                .metadata()
                .is_ok_and(|file| file.is_file() && file.len() == 0) =>
        {
            let private = std::os::unix::fs::PermissionsExt::from_mode(0o600);
            drop(std::fs::set_permissions(path, private));
            Ok(())
        }
        _ => Ok(()),
    }
}

fn migrate_postgres(connection: AsyncPgConnection) -> Outcome {
    let mut connection = AsyncConnectionWrapper::<AsyncPgConnection>::from(connection);
    connection.batch_execute(TAKE_LOCK)?;
    if is_behind(&mut connection, POSTGRES)? {
        connection.run_pending_migrations(POSTGRES)?;
    }
    Ok(())
}

fn migrate_sqlite(connection: &mut SqliteConnection) -> Outcome {
    check_is_ours(connection)?;
    enter_wal_mode(connection)?;
    // Looking first lets a server start beside a long import, which holds the write lock.
    if is_behind(connection, SQLITE)? {
        connection
            .immediate_transaction(|locked| locked.run_pending_migrations(SQLITE).map(drop))?;
    }
    Ok(())
}

/// A mistyped path must not add our tables to another program's file, or change its journal mode.
fn check_is_ours(connection: &mut SqliteConnection) -> Outcome {
    let tables = sql!("SELECT name FROM sqlite_schema WHERE type = 'table'").returning::<Text>();
    let tables: Vec<String> = diesel::RunQueryDsl::load(tables, connection)?;
    // The list of migrations is made first, so it may be all that an interrupted start left.
    let is_new = (tables.iter()).all(|name| name == "__diesel_schema_migrations");
    match is_new || tables.iter().any(|name| name == "actor_grants") {
        true => Ok(()),
        false => Err("it holds another program's tables".into()),
    }
}

/// When two processes make this switch at once, SQLite fails one of them instead of waiting.
fn enter_wal_mode(connection: &mut SqliteConnection) -> Outcome {
    let mut tries_left = 100;
    loop {
        match connection.batch_execute("PRAGMA journal_mode = WAL") {
            Err(error) if tries_left > 0 && error.to_string().contains("locked") => tries_left -= 1,
            outcome => return Ok(outcome?),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn is_behind<DB: backend::Backend>(
    connection: &mut impl MigrationHarness<DB>,
    embedded: EmbeddedMigrations,
) -> Outcome<bool> {
    let known = MigrationSource::<DB>::migrations(&embedded)?;
    let applied = connection.applied_migrations()?;
    for version in &applied {
        if !known.iter().any(|known| known.name().version() == *version) {
            let problem = format!("it is newer than this rolegate (schema version {version})");
            return Err(problem.into());
        }
    }
    Ok(applied.len() < known.len())
}
