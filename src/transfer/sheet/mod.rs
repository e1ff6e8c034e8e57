//! Reads a table, from a CSV file or a workbook, in whichever form it has.

mod casbin;
mod caveats;
mod date;
mod forms;
mod header;
mod matrix;
mod meaning;
mod row;
mod table;
mod words;

use std::sync::atomic::Ordering;

pub use self::caveats::way_out;
pub use self::forms::Parsers;
use self::header::Header;
use self::matrix::Matrix;
use self::meaning::About;
pub use self::meaning::{Meaning, Says};
use self::table::{Row, Rows};
use super::hints::Hints;
use super::intake::Intake;
use super::review;
use crate::directory::Place;
use crate::model::limits;

/// Why no row of a file could be read.
pub type Unread = (Place, String);

pub struct Sheet<'a, 'i> {
    pub intake: &'a mut Intake<'i>,
    pub hints: &'a Hints,
    /// Finds the place of an offset in the text.
    pub place_of: &'a mut dyn FnMut(usize) -> Place,
}

impl Sheet<'_, '_> {
    pub fn read(&mut self, text: &str, parsers: &mut Parsers) -> Result<(), Unread> {
        let hints = self.hints;
        let is_switch = |name: &str| match caveats::meaning_of(name, hints) {
            Meaning::On(about) | Meaning::Status(about) | Meaning::Off(about) => {
                about != About::Row
            }
            _ => false,
        };
        let is_review = |top: &Row| {
            top.cells
                .first_chunk::<{ review::COLUMNS.len() }>()
                .is_some_and(|it| *it == review::COLUMNS)
        };
        let is_of_people = |row: &Row| Header::is_of_people(&row.cells, hints, is_switch);
        if let Some(top) = Rows::first(text).filter(is_review) {
            let reason = "No row near the top is a header that an import reads. This is an access \
                review, whose rows are not all direct grants. Import an export instead.";
            Err(((self.place_of)(top.offset), reason.to_owned()))
        } else if let Some(rules) = casbin::find(text, hints) {
            casbin::read(self, &rules);
            Ok(())
        } else if let Some(table) =
            Rows::below_header(text, |row| Header::is_one(&row.cells, hints))
            && !Matrix::is_meant_by(&table, hints)
        {
            forms::read(self, table, parsers)
        } else if let Some(matrix) = Matrix::find(text, hints) {
            matrix.read(self)
        } else if let Some(table) = Rows::below_header(text, is_of_people) {
            forms::read(self, table, parsers)
        } else {
            Err(self.without_header(text))
        }
    }

    fn without_header(&mut self, text: &str) -> Unread {
        let Some(first) = Rows::first(text) else {
            let whole = Place {
                line: 0,
                ..(self.place_of)(0)
            };
            return (whole, "This file is empty.".to_owned());
        };
        let reason = format!(
            "No row near the top is a header with the columns {}, and this is no matrix or Casbin \
            policy. The first row is \"{:.200}\". To say what a column is, pass \
            --column \"user=Staff number\".",
            Header::expected(),
            first.cells.join(",")
        );
        ((self.place_of)(first.offset), reason)
    }

    fn heading(&mut self, header: &Row) -> Result<Place, Unread> {
        let place = (self.place_of)(header.offset);
        let limit = limits::UPLOAD_COLUMNS;
        if self.intake.is_upload() && header.cells.len() > limit {
            return Err((
                place,
                format!("This header is over the limit of {limit} columns."),
            ));
        }
        let mappings = header
            .cells
            .iter()
            .flat_map(|cell| self.hints.mappings(cell));
        mappings.for_each(|mapping| mapping.is_used.store(true, Ordering::Relaxed));
        header
            .flaw
            .map_or(Ok(place), |flaw| Err((place, flaw.describe().to_owned())))
    }

    /// The row's place, unless it has a flaw, which is then noted as a fault.
    fn sound(&mut self, row: &Row) -> Option<Place> {
        let place = (self.place_of)(row.offset);
        let Some(flaw) = row.flaw else {
            return Some(place);
        };
        self.intake.report.fault(place, flaw.describe());
        None
    }

    fn note_ignored(&mut self, place: Place, columns: &[&str]) {
        if !columns.is_empty() {
            let message = format!("These columns are ignored: {}.", columns.join(", "));
            self.intake.report.note(place, message);
        }
    }
}
