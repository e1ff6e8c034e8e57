//! `rolegate backup`.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::database::Database;
use super::{Failure, Outcome, print};
use crate::directory::{DatabaseUrl, Directory};

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to create
    file: PathBuf,
    #[command(flatten)]
    database: Database,
}

pub async fn run(Arguments { file, database }: Arguments) -> Outcome {
    let DatabaseUrl::Sqlite(source) = &database.database else {
        let message = "backup copies a SQLite database; for PostgreSQL, use pg_dump";
        return Err(Failure(message.to_owned()));
    };
    let unwritable = |error| Failure(format!("cannot write {}: {error}", file.display()));
    if file.symlink_metadata().is_ok() {
        return Err(unwritable(io::Error::new(
            ErrorKind::AlreadyExists,
            "it already exists",
        )));
    }
    // Under another name until it is whole, so that an interrupted copy cannot pass for a backup.
    let partial = file.with_added_extension(format!("partial-{}", std::process::id()));
    let copy = create_private(&partial).map_err(unwritable)?;
    let outcome = match Directory::back_up(source, &partial).await {
        Ok(()) => publish(&copy, &partial, &file).map_err(unwritable),
        Err(error) => Err(error.into()),
    };
    if outcome.is_err() {
        drop(fs::remove_file(&partial));
    }
    outcome?;
    print(&format!(
        "Backed up {} to {}\n",
        source.display(),
        file.display()
    ))
}

/// The copy holds the keys that sign tokens.
fn create_private(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

fn publish(copy: &File, partial: &Path, file: &Path) -> io::Result<()> {
    copy.sync_all()?;
    fs::rename(partial, file)?;
    // A new name is durable only once its folder has been synced.
    match std::path::absolute(file)?.parent() {
        Some(folder) if cfg!(unix) => File::open(folder)?.sync_all(),
        _ => Ok(()),
    }
}
