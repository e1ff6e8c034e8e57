//! `rolegate signing-key`: replaces the key that signs OAuth tokens.

use super::database::{Database, Start};
use super::{Outcome, print};
use crate::directory::Options;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Sign with a new key from now on, and print its id
    Rotate {
        #[command(flatten)]
        database: Database,
        /// Also refuse the tokens that older keys signed, as after a leak
        #[arg(long, env = "ROLEGATE_REVOKE_OLD", value_parser = clap::builder::BoolishValueParser::new())]
        revoke_old: bool,
    },
}

pub async fn run(arguments: Arguments) -> Outcome {
    let Command::Rotate {
        database,
        revoke_old,
    } = arguments.command;
    let (directory, start) = database.open(Options::default()).await?;
    if let Start::WithNewKey(key) = start {
        let key = key.reveal();
        eprintln!("The database was empty. Its administrator's key is not shown again: {key}");
    }
    let id = directory.rotate_signing_key(revoke_old).await?;
    print(&format!("{id}\n"))
}
