//! `rolegate key`: the way back in.

use super::database::{Database, Start};
use super::{Outcome, print};
use crate::directory::{Change, Options, Step};
use crate::model::{Call, Identity, Secret};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a root administrator, and print its key
    Create(Database),
}

pub async fn run(Command::Create(database): Command) -> Outcome {
    let key = match database.open(Options::default()).await? {
        (_, Start::WithNewKey(key)) => {
            eprintln!("Set up a new database. To use an existing one, name it with --database.");
            key
        }
        (directory, _) => {
            let key = Secret::generate()?;
            let (call, secret) = (Call::new(Identity::System), key.clone());
            let step = Step::new(|change: &mut Change| {
                Box::pin(change.create_administrator(
                    "Recovery administrator",
                    "rolegate key create",
                    secret,
                ))
            });
            let creating = directory.change_beside(&call, &[step]).await;
            creating.map_err(|(_, error)| error)?;
            key
        }
    };
    eprintln!("This is a root administrator's key. It is not shown again.");
    print(&format!("{}\n", key.reveal()))
}
