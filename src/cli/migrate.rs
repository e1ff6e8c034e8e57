//! `rolegate migrate`, for operators whose servers may not change the schema.

use super::database::Database;
use super::{Outcome, print};
use crate::directory::Directory;

pub async fn run(Database { database }: Database) -> Outcome {
    for migration in Directory::migrate(&database).await? {
        print(&format!("Applied {migration}\n"))?;
    }
    print("The schema is up to date.\n")
}
