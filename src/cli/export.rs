//! `rolegate export`.

use std::io::{BufWriter, stdout};
use std::sync::Arc;

use super::database::Database;
use super::{Failure, Outcome};
use crate::directory::{Credentials, Reviewed};
use crate::model::{Call, Error, Identity, Reference};
use crate::transfer::{ArchiveWriter, ReviewWriter};

const SUSPENDED_ABOVE: &str = "warning: a tenant above this one is suspended, which the export \
    leaves out. Its roles will be in force where it is imported.";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Everything, in the form that `rolegate import` reads
    Json,
    /// An access review: who holds which role, through what, and until when
    Csv,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    database: Database,
    /// The tenant's id or externalId [default: the root]
    #[arg(long, env = "ROLEGATE_TENANT", value_name = "ID")]
    tenant: Option<String>,
    /// What to write to standard output
    #[arg(long, env = "ROLEGATE_FORMAT", default_value = "json")]
    format: Format,
    /// Include the hashes of service actors' keys, so that the keys keep working
    #[arg(long, env = "ROLEGATE_WITH_CREDENTIALS", value_parser = clap::builder::BoolishValueParser::new())]
    with_credentials: bool,
    /// In an access review, include roles on resources and within tenants, in a last column
    #[arg(long, env = "ROLEGATE_WITH_SCOPED_GRANTS", value_parser = clap::builder::BoolishValueParser::new())]
    with_scoped_grants: bool,
}

pub async fn run(arguments: Arguments) -> Outcome {
    let credentials = match (arguments.with_credentials, arguments.format) {
        (false, _) => Credentials::Without,
        (true, Format::Json) => Credentials::With,
        (true, Format::Csv) => {
            return Err(Failure(
                "--with-credentials goes with --format json only".into(),
            ));
        }
    };
    let directory = arguments
        .database
        .open_existing("nothing to export")
        .await?;
    let mut reader = directory.read(&Call::new(Identity::System)).await?;
    let top = arguments.tenant.map(Reference::new);
    let tenants = reader.subtree(top.as_ref()).await?;
    let is_suspended_above = match tenants.first() {
        Some(top) => reader.is_suspended_above(top).await?,
        None => false,
    };
    let out = BufWriter::with_capacity(1 << 16, stdout());
    if arguments.format == Format::Json {
        if is_suspended_above {
            eprintln!("{SUSPENDED_ABOVE}");
        }
        let mut archive = ArchiveWriter::new(out);
        for (position, tenant) in tenants.into_iter().enumerate() {
            let extras = reader.extras(&tenant, position == 0).await?;
            archive.tenant_with(&reader.contents(tenant, credentials).await?, extras)?;
        }
        return Ok(archive.finish()?);
    }
    if arguments.with_scoped_grants {
        let mut review = ReviewWriter::scoped(out, true, (reader.instant(), is_suspended_above))?;
        for tenant in tenants.into_iter().map(Arc::new) {
            let (permit, mut after) = (
                reader.caller().authorize(&tenant).map_err(Error::from)?,
                None,
            );
            loop {
                let page = reader.ask(Reviewed(permit.clone(), after)).await?;
                review.page(&page)?;
                after = page.next.clone();
                if after.is_none() {
                    break;
                }
            }
        }
        return Ok(review.finish()?);
    }
    let mut review = ReviewWriter::new(out, reader.instant(), is_suspended_above)?;
    for tenant in tenants {
        review.tenant(&reader.contents(tenant, credentials).await?)?;
    }
    Ok(review.finish()?)
}
