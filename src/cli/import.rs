//! `rolegate import`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::BoolishValueParser;
use encoding_rs::Encoding;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::database::{Database, Start};
use super::scratch::Scratch;
use super::{Failure, Outcome, print};
use crate::directory::{Addenda, DatabaseUrl, Directory, Import, Options, Report, Run};
use crate::model::{Error, Reference, Secret};
use crate::transfer::{self, Hints, Mapping};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    database: Database,
    /// The tenant's id or externalId. Only an export can do without
    #[arg(long, env = "ROLEGATE_TENANT", value_name = "ID")]
    tenant: Option<String>,
    /// If there is no such tenant, make it under the root, with ID as its externalId
    #[arg(long, env = "ROLEGATE_CREATE", value_parser = BoolishValueParser::new())]
    create: bool,
    /// Print what would change, and change nothing
    #[arg(long, env = "ROLEGATE_DRY_RUN", value_parser = BoolishValueParser::new())]
    dry_run: bool,
    /// The code page of files that are not Unicode [default: windows-1252]
    #[arg(long, env = "ROLEGATE_ENCODING", value_parser = transfer::code_page)]
    encoding: Option<&'static Encoding>,
    /// Read a column of theirs as one of ours, such as "user=Staff number"
    #[arg(long, env = "ROLEGATE_COLUMN", value_name = "OURS=THEIRS", value_delimiter = ',', value_parser = Mapping::parse)]
    column: Vec<Mapping>,
    /// Pass over a column or a JSON field, whatever it holds
    #[arg(
        long,
        env = "ROLEGATE_IGNORE_COLUMN",
        value_name = "NAME",
        value_delimiter = ','
    )]
    ignore_column: Vec<String>,
    /// A sheet to read, of a workbook that has several
    #[arg(long, env = "ROLEGATE_SHEET", value_name = "NAME")]
    sheet: Vec<String>,
    /// CSV or .xlsx files, a Casbin policy, a Keycloak realm, saved replies of OCS, Tulip or
    /// shiftagent, or an export, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub async fn run(arguments: Arguments) -> Outcome {
    let mut import = Import {
        tenant: arguments.tenant.map(Reference::new),
        create: arguments.create,
        ..Import::default()
    };
    let hints = Hints {
        code_page: arguments.encoding,
        columns: arguments.column,
        ignored: arguments.ignore_column,
        sheets: arguments.sheet,
    };
    let Some(addenda) = transfer::read_with(&mut import, &arguments.files, &hints) else {
        return Err(refusal(&import.report));
    };
    let database = &arguments.database;
    let has_started = Directory::has_started(&database.database).await?;
    // Even a dry run writes what its later checks read, and SQLite has only one writer.
    if let DatabaseUrl::Sqlite(path) = &database.database
        && has_started
        && arguments.dry_run
    {
        return conclude(&rehearse(&import, &addenda, Some(path)).await?, Run::Dry);
    }
    // A database is made only for an import that is known to succeed.
    if !has_started {
        let report = rehearse(&import, &addenda, None).await?;
        if arguments.dry_run {
            return conclude(&report, Run::Dry);
        }
    }
    let directory = match import.root() {
        Some(_) => Directory::open(&database.database, Options::default()).await?,
        None => start(database).await?,
    };
    let run = if arguments.dry_run {
        Run::Dry
    } else {
        Run::Real
    };
    conclude(&attempt(&directory, &import, &addenda, run).await?, run)
}

async fn start(database: &Database) -> Outcome<Directory> {
    let (directory, start) = database.open(Options::default()).await?;
    if let Start::WithNewKey(key) = start {
        print(&format!(
            "This is a new database. Its root administrator's key is not shown again:\n\n  {}\n\n",
            key.reveal()
        ))?;
    }
    Ok(directory)
}

/// A dry run on a database that is thrown away: a copy of `original`, or else a new one.
async fn rehearse(import: &Import, addenda: &Addenda, original: Option<&Path>) -> Outcome<Report> {
    let scratch = Scratch::new()?;
    let file = scratch.0.join("rehearsal.db");
    if let Some(original) = original {
        Directory::back_up(original, &file).await?;
    }
    let url = DatabaseUrl::Sqlite(file);
    let directory = Directory::open(&url, Options::default()).await?;
    if import.root().is_none() {
        directory.first_start(&Secret::generate()?).await?;
    }
    attempt(&directory, import, addenda, Run::Dry).await
}

async fn attempt(
    directory: &Directory,
    import: &Import,
    addenda: &Addenda,
    run: Run,
) -> Outcome<Report> {
    // Steps differ too much in length for an estimate of the time that is left.
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {elapsed}");
    let bar = ProgressBar::hidden().with_style(style.map_err(Error::internal)?);
    bar.set_length((import.steps() + addenda.steps()) as u64);
    bar.set_message(if run == Run::Dry {
        "Checking"
    } else {
        "Importing"
    });
    let showing = tokio::spawn(show_after_a_while(bar.clone()));
    let progress = |steps: usize| bar.inc(steps as u64);
    let report = directory.import_with(import, addenda, run, &progress).await;
    showing.abort();
    drop(showing.await);
    bar.finish_and_clear();
    match report {
        Ok(report) if report.has_faults() => Err(refusal(&report)),
        Ok(report) => Ok(report),
        Err(error) => {
            eprint!("{}", transfer::faults(&import.report));
            Err(Failure(transfer::printable(&Failure::from(error).0)))
        }
    }
}

/// The bar draws itself only on a terminal.
async fn show_after_a_while(bar: ProgressBar) {
    tokio::time::sleep(Duration::from_millis(500)).await;
    bar.set_draw_target(ProgressDrawTarget::stderr());
    bar.enable_steady_tick(Duration::from_millis(250));
}

fn refusal(report: &Report) -> Failure {
    eprint!("{}", transfer::faults(report));
    Failure(match report.faults.len() + report.unlisted_faults {
        1 => "nothing was imported, because of 1 fault".to_owned(),
        faults => format!("nothing was imported, because of {faults} faults"),
    })
}

fn conclude(report: &Report, run: Run) -> Outcome {
    let summary = transfer::summary(report);
    match run {
        Run::Real => print(&summary).map_err(|Failure(cause)| {
            Failure(format!(
                "all was imported, but the summary could not be written: {cause}"
            ))
        }),
        Run::Dry => {
            let changes = transfer::changes(report);
            print(&format!(
                "{changes}{summary}This was a dry run. Nothing was written.\n"
            ))
        }
    }
}
