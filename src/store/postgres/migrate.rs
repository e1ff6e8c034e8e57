//! Applies the migrations on PostgreSQL, and lists them in a table of our own.
//!
//! Diesel's harness has one table for all applications in a schema, needs the right to create it
//! even when it exists, and prepares statements outside transactions, which poolers cannot serve.

use diesel::RunQueryDsl;
use diesel::connection::SimpleConnection;
use diesel::migration::Result;
use diesel::pg::Pg;
use diesel::sql_types::Text;
use diesel_async::AsyncPgConnection;
use diesel_async::async_connection_wrapper::AsyncConnectionWrapper;
use diesel_migrations::{EmbeddedMigrations, embed_migrations};

use super::Session;
use crate::store::migrate::pending;
use crate::store::sql::{Sql, one_of_texts, sql};

const MIGRATIONS: EmbeddedMigrations = embed_migrations!("migrations/postgres");

/// "rolegate" in ASCII. Earlier versions take the same lock.
const TAKE_LOCK: &str = "SELECT pg_advisory_xact_lock(8245928625520604261)";
const CREATE_LIST: &str = "CREATE TABLE rolegate_migrations (
    version TEXT PRIMARY KEY, applied_at TIMESTAMPTZ NOT NULL DEFAULT now())";

/// Earlier versions listed these in Diesel's table. A row there may be another application's, so
/// each is known by a column that it added.
const LISTED_BY_DIESEL: [(&str, &str, &str); 3] = [
    ("0001", "actor_grants", "role_id"),
    ("0002", "actor_groups", "keyed_name"),
    ("0003", "yielding_aliases", "alias"),
];
/// Left in Diesel's table, this tells an earlier version that the database is newer than it is.
/// It sorts first, so that it is not the migration that another application's `revert` picks.
const SIGNPOST: &str =
    "INSERT INTO __diesel_schema_migrations (version) VALUES ('0 see rolegate_migrations')";

struct Migrator(AsyncConnectionWrapper<AsyncPgConnection>);

/// Returns the names of the migrations that it applied. It blocks.
pub fn run(session: Session) -> Result<Vec<String>> {
    let begin = session.opening("BEGIN ISOLATION LEVEL READ COMMITTED");
    let (mut migrator, mut applied) = (Migrator(session.into_inner().into()), Vec::new());
    loop {
        migrator.0.batch_execute(&begin)?;
        // Looking first needs no lock, and no right but to read the list.
        let listed = migrator.listed()?.unwrap_or_default();
        if pending::<Pg>(&MIGRATIONS, &listed)?.is_empty() {
            migrator.0.batch_execute("COMMIT")?;
            return Ok(applied);
        }
        migrator.0.batch_execute(TAKE_LOCK)?;
        applied.extend(migrator.apply_next().map_err(advise)?);
        migrator.0.batch_execute("COMMIT")?;
    }
}

fn advise(error: Box<dyn std::error::Error + Send + Sync>) -> String {
    format!(
        "its schema needs migrating, which failed: {error}. If this role lacks the right, run `rolegate migrate` as the tables' owner"
    )
}

impl Migrator {
    fn apply_next(&mut self) -> Result<Option<String>> {
        let listed = match self.listed()? {
            Some(listed) => listed,
            None => self.start_list()?,
        };
        let Some(next) = pending(&MIGRATIONS, &listed)?.into_iter().next() else {
            return Ok(None);
        };
        next.run(&mut self.0)?;
        self.list(next.name().version().to_string())?;
        Ok(Some(next.name().to_string()))
    }

    fn listed(&mut self) -> Result<Option<Vec<String>>> {
        match self.has("rolegate_migrations", "version")? {
            true => Ok(Some(
                self.texts(sql!("SELECT version FROM rolegate_migrations"))?,
            )),
            false => Ok(None),
        }
    }

    fn start_list(&mut self) -> Result<Vec<String>> {
        self.0.batch_execute(CREATE_LIST)?;
        let mut listed = Vec::new();
        if !self.has("__diesel_schema_migrations", "version")? || !self.has("head", "pruned_id")? {
            return Ok(listed);
        }
        for (version, table, column) in LISTED_BY_DIESEL {
            if self.has(table, column)? {
                self.list(version.to_owned())?;
                listed.push(version.to_owned());
            }
        }
        self.texts(sql!("DELETE FROM __diesel_schema_migrations
            WHERE version" {one_of_texts(&listed)} " RETURNING version::text"))?;
        self.0.batch_execute(SIGNPOST)?;
        Ok(listed)
    }

    fn list(&mut self, version: String) -> Result<()> {
        let insert =
            sql!("INSERT INTO rolegate_migrations VALUES (" {version} ") RETURNING version");
        self.texts(insert).map(drop)
    }

    /// Reads the catalog's tables, because its cache may be from before the wait for the lock.
    fn has(&mut self, table: &str, column: &str) -> Result<bool> {
        let found = self.texts(sql!("SELECT attname::text FROM pg_catalog.pg_attribute
            JOIN pg_catalog.pg_class ON pg_class.oid = attrelid
            JOIN pg_catalog.pg_namespace ON pg_namespace.oid = relnamespace
            WHERE nspname = current_schema() AND relname = " {table.to_owned()}
            " AND attname = " {column.to_owned()}))?;
        Ok(!found.is_empty())
    }

    fn texts(&mut self, query: Sql) -> Result<Vec<String>> {
        Ok(query.returning::<Text>().load(&mut self.0)?)
    }
}
