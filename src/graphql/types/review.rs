//! The access review, in parts.

use std::io;

use async_graphql::{Context, SimpleObject};

use crate::directory::Reviewed;
use crate::graphql::connection::Pager;
use crate::graphql::fault::FieldResult;
use crate::graphql::session::Session;
use crate::model::{Error, Positioned};
use crate::policy::{Permit, may};
use crate::transfer::ReviewWriter;
use crate::work;

const ACTORS_IN_A_PART: usize = 500;
/// Includes can make this many rows and more of a few grants.
const ROWS_EXPECTED: usize = 100_000;

/// A part of an access review.
#[derive(SimpleObject)]
pub(crate) struct AccessReviewPart {
    /// Whole rows, safe to open in a spreadsheet. The first part begins with the header.
    csv: String,
    /// The `after` of the next part. Null in the last.
    next: Option<String>,
}

/// Pays for the text as it grows, and for its copy in the reply.
struct Paid<'a>(&'a mut Vec<u8>);

impl io::Write for Paid<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        work::spend(2 * bytes.len()).map_err(io::Error::other)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl AccessReviewPart {
    pub(super) async fn load(
        ctx: &Context<'_>,
        permit: Permit<may::ReadGrants>,
        Pager { name, mut window }: Pager,
    ) -> FieldResult<Self> {
        window.size = ACTORS_IN_A_PART;
        let is_first = window.after.is_none();
        let review = Session::of(ctx).load(Reviewed(permit, window)).await?;
        work::exert(ROWS_EXPECTED).await;

        let mut csv = Vec::new();
        let begin = match is_first {
            true => ReviewWriter::new,
            false => ReviewWriter::continuing,
        };
        let written = begin(Paid(&mut csv), review.now, review.is_suspended_above)
            .and_then(|mut writer| writer.tenant(&review.contents).and(writer.finish()));
        // Only the budget can fail a write, and then the request is over.
        written.map_err(|error| Error::TooComplex(error.to_string()))?;
        let last = review.contents.actors.last().filter(|_| review.has_next);
        Ok(Self {
            csv: String::from_utf8(csv).map_err(Error::internal)?,
            next: last.map(|last| name.cursor(&last.actor.position(name.order()))),
        })
    }
}
