//! The command line. Each flag can also be given as `ROLEGATE_<FLAG>`.

mod access;
mod backup;
mod database;
mod demo;
mod export;
mod import;
mod key;
mod migrate;
mod oidc;
mod scratch;
mod serve;
mod signing_key;
mod text_file;
mod token;
mod upstream;
mod values;

use std::process::ExitCode;
use std::time::Duration;

use clap::error::ErrorKind;
use clap::{Parser, Subcommand};

use crate::model::Error;
use crate::server::redact;

/// A deeply nested query resolves through large stack frames, above all in a debug build.
pub const STACK_BYTES: usize = 16 * 1024 * 1024;

#[derive(Parser)]
#[command(name = "rolegate", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway
    Serve(Box<serve::Arguments>),
    /// Make a server's declared permissions and roles match an access file
    Apply(access::Apply),
    /// Run the tests of an access file, with no server
    Test(access::Test),
    /// Ask a server for a decision. Exits 0 for yes, 1 for no and 2 for a fault
    Check(access::Check),
    /// Print each field of the guarded API with the rule in force. Exits 1 on a mistake
    Rules(upstream::Arguments),
    /// Bring roles, users and grants in from files
    Import(import::Arguments),
    /// Write a tenant and those below it as JSON, or as an access review in CSV
    Export(export::Arguments),
    /// Manage the key that signs OAuth tokens
    SigningKey(signing_key::Arguments),
    /// Manage root administrator keys
    #[command(subcommand)]
    Key(key::Command),
    /// Find out why a token is refused
    #[command(subcommand)]
    Token(token::Command),
    /// Copy a SQLite database, even while it is in use
    Backup(backup::Arguments),
    /// Create or update the tables, and do nothing else
    Migrate(database::Database),
    /// Print the GraphQL schema
    Schema,
}

/// Why a command failed, in words for the operator.
struct Failure(String);

type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(match (&error, error.cause()) {
            (Error::Unavailable(_), Some(cause)) => format!("cannot use the database: {cause}"),
            (_, Some(cause)) => format!("internal error: {cause}"),
            (_, None) => error.to_string(),
        })
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self(error.to_string())
    }
}

pub fn main() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => return refuse_arguments(&error),
    };
    let on_failure = match command {
        Command::Check(_) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    };
    match run(command) {
        Ok(code) => code,
        Err(Failure(message)) => {
            eprintln!("rolegate: {message}");
            on_failure
        }
    }
}

/// Clap explains over several lines, of which a service manager may show only the last.
fn refuse_arguments(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    let text = error.render().to_string();
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_trailer = |line: &&str| line.starts_with("Usage:") || line.starts_with("For more");
    let lines: Vec<_> = lines.take_while(|line| !is_trailer(line)).collect();
    let line = redact(&lines.join(" "));
    eprintln!("rolegate: {}", line.trim_start_matches("error: "));
    ExitCode::from(2)
}

fn run(command: Command) -> Outcome<ExitCode> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build()?;
    let running = runtime.spawn(async {
        let done = match command {
            Command::Test(arguments) => return access::test(arguments).await,
            Command::Check(arguments) => return access::check(arguments).await,
            Command::Token(command) => return token::run(command).await,
            Command::Apply(arguments) => access::apply(arguments).await,
            Command::Serve(arguments) => serve::run(*arguments).await,
            Command::Rules(arguments) => upstream::rules(&arguments),
            Command::Import(arguments) => import::run(arguments).await,
            Command::Export(arguments) => export::run(arguments).await,
            Command::SigningKey(arguments) => signing_key::run(arguments).await,
            Command::Key(command) => key::run(command).await,
            Command::Backup(arguments) => backup::run(arguments).await,
            Command::Migrate(database) => migrate::run(database).await,
            Command::Schema => print(&crate::graphql::Api::sdl()),
        };
        done.map(|()| ExitCode::SUCCESS)
    });
    let outcome = runtime.block_on(running);
    // An abandoned request may still have a thread waiting for SQLite's lock.
    runtime.shutdown_timeout(Duration::from_secs(2));
    outcome.map_err(Error::internal)?
}

/// Unlike `print!`, this reports a closed pipe instead of panicking.
fn print(text: &str) -> Outcome {
    use std::io::Write;
    let mut out = std::io::stdout().lock();
    Ok(out.write_all(text.as_bytes()).and_then(|()| out.flush())?)
}
