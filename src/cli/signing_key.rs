//! `rolegate signing-key`: replaces the key that signs OAuth tokens.

use super::database::Database;
use super::{Outcome, print};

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
    let directory = database.open_existing("no key to rotate").await?;
    let id = directory.rotate_signing_key(revoke_old).await?;
    print(&format!("{id}\n"))
}
