//! The flags by which every command finds its database, and the first start.

use std::ffi::OsStr;

use clap::builder::TypedValueParser;

use super::{Failure, Outcome};
use crate::directory::{DatabaseUrl, Directory, Options};
use crate::model::{Secret, limits};

pub const BOOTSTRAP_KEY: &str = "ROLEGATE_BOOTSTRAP_KEY";

#[derive(clap::Args)]
pub struct Database {
    /// A SQLite file, a postgres:// URL, or libpq's keywords
    #[arg(
        long,
        env = "ROLEGATE_DATABASE",
        hide_env_values = true,
        default_value = "rolegate.db"
    )]
    #[arg(value_parser = UrlParser)]
    pub database: DatabaseUrl,
}

/// Clap's own message would repeat the value, with the password in it.
#[derive(Clone)]
struct UrlParser;

impl TypedValueParser for UrlParser {
    type Value = DatabaseUrl;

    fn parse_ref(
        &self,
        _: &clap::Command,
        _: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<DatabaseUrl, clap::Error> {
        DatabaseUrl::parse(value.to_str().unwrap_or_default()).map_err(|invalid| {
            clap::Error::raw(
                clap::error::ErrorKind::InvalidValue,
                format!("--database {invalid}\n"),
            )
        })
    }
}

/// Whether this run created the root tenant, and with which key.
pub enum Start {
    Later,
    WithSuppliedKey,
    WithNewKey(Secret),
}

impl Database {
    /// Opens the database, and on an empty one creates the root tenant and its administrator.
    pub async fn open(&self, options: Options) -> Outcome<(Directory, Start)> {
        self.open_with(options, limits::DATABASE_CONNECTIONS).await
    }

    pub async fn open_with(
        &self,
        options: Options,
        connections: u16,
    ) -> Outcome<(Directory, Start)> {
        let supplied = std::env::var_os(BOOTSTRAP_KEY).filter(|key| !key.is_empty());
        let supplied = supplied
            .map(|key| Secret::parse(key.to_string_lossy().trim()))
            .transpose();
        let supplied = supplied.map_err(|invalid| Failure(format!("{BOOTSTRAP_KEY} {invalid}")))?;
        let key = supplied.clone().map_or_else(Secret::generate, Ok)?;
        let directory = Directory::open_with(&self.database, options, connections).await?;
        let start = match (directory.first_start(&key).await?, supplied) {
            (false, _) => Start::Later,
            (true, Some(_)) => Start::WithSuppliedKey,
            (true, None) => Start::WithNewKey(key),
        };
        Ok((directory, start))
    }

    /// Opens the database only if it has had its first start. Otherwise there is `nothing` to do.
    pub async fn open_existing(&self, nothing: &str) -> Outcome<Directory> {
        if Directory::has_started(&self.database).await? {
            return Ok(Directory::open(&self.database, Options::default()).await?);
        }
        let place = match &self.database {
            DatabaseUrl::Sqlite(path) => path.display().to_string(),
            DatabaseUrl::Postgres(_) => "this PostgreSQL database".to_owned(),
        };
        Err(Failure(format!(
            "there is {nothing}: {place} holds no rolegate data; name yours with --database"
        )))
    }
}
