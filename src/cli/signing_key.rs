//! `rolegate signing-key`.

use super::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_: Arguments) -> Outcome {
    Err(Failure("this command is not built yet".to_owned()))
}
