use std::process::Command;

use tempfile::TempDir;

use super::{KEY, rolegate};

/// An empty database of its own for one test.
pub struct Database {
    pub url: String,
    /// For the SQLite file, and for any other files that the test writes.
    pub folder: TempDir,
}

impl Database {
    pub async fn new() -> Self {
        match std::env::var("ROLEGATE_TEST_POSTGRES") {
            Ok(server) => Self::postgres(&server).await,
            Err(_) => Self::sqlite(),
        }
    }

    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        let url = folder.path().join("rolegate.db").display().to_string();
        Self { url, folder }
    }

    /// A schema isolates as well as a database does, and is much quicker to make.
    pub async fn postgres(server: &str) -> Self {
        let schema = format!("test_{}", uuid::Uuid::new_v4().simple());
        let (client, connection) = tokio_postgres::connect(server, tokio_postgres::NoTls)
            .await
            .unwrap();
        tokio::spawn(connection);
        client
            .batch_execute(&format!("CREATE SCHEMA {schema}"))
            .await
            .unwrap();
        let separator = if server.contains('?') { '&' } else { '?' };
        Self {
            url: format!("{server}{separator}options=-csearch_path%3D{schema}"),
            folder: TempDir::new().unwrap(),
        }
    }

    pub fn is_postgres(&self) -> bool {
        self.url.starts_with("postgres")
    }

    /// The table that lists the applied migrations.
    pub fn migrations(&self) -> &'static str {
        match self.is_postgres() {
            true => "rolegate_migrations",
            false => "__diesel_schema_migrations",
        }
    }

    /// Runs SQL behind the server's back.
    pub async fn execute(&self, sql: &str) -> Result<(), String> {
        use diesel::connection::{Connection, SimpleConnection};
        if !self.is_postgres() {
            let mut connection = diesel::SqliteConnection::establish(&self.url).unwrap();
            let sql = format!("PRAGMA busy_timeout = 5000; PRAGMA foreign_keys = ON; {sql}");
            return connection
                .batch_execute(&sql)
                .map_err(|error| error.to_string());
        }
        let (client, connection) = tokio_postgres::connect(&self.url, tokio_postgres::NoTls)
            .await
            .unwrap();
        tokio::spawn(connection);
        client
            .batch_execute(sql)
            .await
            .map_err(|error| format!("{error:?}"))
    }

    /// The real binary, set up for this database, any free port and the test key.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = rolegate();
        command.arg(subcommand).current_dir(&self.folder).envs([
            ("ROLEGATE_DATABASE", self.url.as_str()),
            ("ROLEGATE_BOOTSTRAP_KEY", KEY),
            ("ROLEGATE_LISTEN", "127.0.0.1:0"),
        ]);
        command
    }
}
