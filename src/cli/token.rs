//! `rolegate token`: why a sign-in fails.

use std::io::Read;
use std::process::ExitCode;
use std::sync::Arc;

use super::database::Database;
use super::{Outcome, oidc, print};
use crate::authn::{Authenticator, Options};
use crate::model::{Error, limits};
use crate::transfer::printable;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say whom the token on standard input signs in as, or which check it fails. Exits 1 if it fails
    Explain {
        #[command(flatten)]
        database: Database,
        #[command(flatten)]
        oidc: oidc::Arguments,
    },
}

pub async fn run(Command::Explain { database, oidc }: Command) -> Outcome<ExitCode> {
    let mut text = String::new();
    (std::io::stdin().take(limits::HEADER_BYTES as u64)).read_to_string(&mut text)?;
    // People paste the whole header too.
    let token = text.split_whitespace().last().unwrap_or_default();
    let directory = Arc::new(database.open_existing("nobody to sign in").await?);
    let options = Options {
        oidc: oidc.provider(),
        ..Options::default()
    };
    // It would only go into tokens, and none is issued.
    let public_url = "http://localhost".parse().map_err(Error::internal)?;
    let authenticator = Authenticator::with(directory, (options, oidc.settings()), &public_url);
    let (line, code) = match authenticator.await?.explain(token).await? {
        Ok(who) => (format!("It signs in as {who}."), ExitCode::SUCCESS),
        Err(reason) => (format!("It is refused: {reason}."), ExitCode::FAILURE),
    };
    print(&(printable(&line) + "\n")).map(|()| code)
}
