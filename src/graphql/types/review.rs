//! The access review, in parts.

use std::io;

use async_graphql::{Context, SimpleObject};

use crate::directory::Reviewed;
use crate::graphql::connection::Pager;
use crate::graphql::fault::FieldResult;
use crate::graphql::session::Session;
use crate::model::Error;
use crate::policy::{Permit, may};
use crate::transfer::ReviewWriter;
use crate::work;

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
        Pager { name, window }: Pager,
    ) -> FieldResult<Self> {
        let is_first = window.after.is_none();
        let review = Session::of(ctx)
            .load(Reviewed(permit, window.after))
            .await?;
        work::exert(ROWS_EXPECTED).await;

        let (mut csv, setting) = (Vec::new(), (review.now, review.is_suspended_above));
        let written = ReviewWriter::scoped(Paid(&mut csv), is_first, setting)
            .and_then(|mut writer| writer.page(&review).and(writer.finish()));
        // Only the budget can fail a write, and then the request is over.
        written.map_err(|error| Error::TooComplex(error.to_string()))?;
        Ok(Self {
            csv: String::from_utf8(csv).map_err(Error::internal)?,
            next: review.next.as_ref().map(|position| name.cursor(position)),
        })
    }
}
