//! Reads the four CSV forms into a batch.

mod caveats;
mod date;
mod header;
mod row;
mod table;

use foldhash::HashMap;

use self::caveats::Caveats;
use self::header::{Form, Header};
use self::row::Cells;
use self::table::{Flaw, Rows};
use super::encoding::Lines;
use crate::directory::{Batch, Import, Place, WantedRole};
use crate::model::{Description, ExternalId, Name};
use crate::policy::{EntryError, EntryParser};

#[derive(Default)]
pub struct Sheets {
    /// For each of `Batch::roles`.
    parsers: HashMap<usize, EntryParser>,
}

impl Sheets {
    /// An error is a line and a reason why no row could be read.
    pub fn read(
        &mut self,
        import: &mut Import,
        file: u32,
        text: &str,
    ) -> Result<(), (u32, String)> {
        let mut lines = Lines::of(text);
        let Some((top, rows)) = Rows::below_header(text, |row| Header::is_one(&row.cells)) else {
            let Some(first) = Rows::first(text) else {
                return Err((0, "This file is empty.".to_owned()));
            };
            let reason = format!(
                "No row near the top is a header with the columns {}. The first row is \"{:.200}\".",
                Header::expected(),
                first.cells.join(",")
            );
            return Err((lines.at(first.offset), reason));
        };
        let line = lines.at(top.offset);
        let header = Header::parse(&top.cells).map_err(|reason| (line, reason))?;
        let (batch, report) = (&mut import.batch, &mut import.report);
        if let Some(flaw) = top.flaw {
            return Err((line, describe(flaw).to_owned()));
        }
        let like_data = rows
            .skipped
            .iter()
            .filter(|row| header.could_head(&row.cells));
        if let count @ 1.. = like_data.count() {
            let message =
                format!("Rows above this header are not imported. {count} of them could be data.");
            report.note(Place { file, line }, message);
        }
        let mut caveats = Caveats::of(&header);
        if !header.ignored.is_empty() {
            let message = format!("These columns are ignored: {}.", header.ignored.join(", "));
            report.note(Place { file, line }, message);
        }
        for row in rows {
            let line = lines.at(row.offset);
            let place = Place { file, line };
            if let Some(flaw) = row.flaw {
                report.fault(place, describe(flaw));
            } else if Header::is_one(&row.cells) {
                if !header.equals(&row.cells) {
                    return Err((line, SECOND_TABLE.to_owned()));
                }
            } else if header.has_stray_cell(&row.cells) {
                report.fault(place, STRAY_CELL);
            } else if let Some(objection) = caveats.objection(&row.cells) {
                report.fault(place, objection);
            } else {
                let mut cells = Cells::new(&header, &row.cells, place, report);
                match header.form {
                    Form::Roles => self.role(batch, &mut cells),
                    Form::Grants => grant(batch, &mut cells),
                    Form::Members => member(batch, &mut cells),
                    Form::GroupGrants => group_grant(batch, &mut cells),
                };
            }
        }
        Ok(())
    }

    fn role(&mut self, batch: &mut Batch, cells: &mut Cells) -> Option<()> {
        let (name, place) = (cells.required("role", Name::parse)?, cells.place);
        let (position, role) = batch.roles.mention_named(name, |name| WantedRole {
            place,
            name,
            description: None,
            entries: Vec::new(),
        });
        cells.agree("description", Description::parse, &mut role.description);
        let condition = cells.text("condition");
        // A description shows that the row is meant to define a role without permissions.
        let is_bare = cells.text("permission").or(condition).is_none();
        if is_bare && cells.text("description").is_some() {
            return None;
        }
        let permission = cells.required("permission", Ok)?;
        cells.note_list("permission", &[",", ";"]);
        let parser = self.parsers.entry(position).or_default();
        match parser.parse(permission, condition) {
            Ok(entry) => role.entries.push(entry),
            Err(EntryError::Name(invalid)) => cells.refuse("permission", invalid),
            Err(EntryError::Condition(invalid)) => cells.refuse("condition", invalid),
        }
        Some(())
    }
}

fn describe(flaw: Flaw) -> &'static str {
    match flaw {
        Flaw::OpenQuote => "A quote in this row is not closed. Write a quote in a cell as \"\".",
        Flaw::SpaceBeforeQuote => "A quoted cell has a space before its quote. Remove the space.",
        Flaw::TooLong => "This row is over the limit of 1 MiB. A quote in it may not be closed.",
    }
}

const SECOND_TABLE: &str = "Another table begins here. Give each table its own file.";
const STRAY_CELL: &str = "This row has more cells than the header names. \
    Name the column, or put quotes round a cell that holds the separator.";

/// Returns its position in `Batch::users`.
fn user(batch: &mut Batch, cells: &mut Cells) -> Option<usize> {
    let id = cells.required("user", row::id)?;
    cells.note_list("user", &[", ", ";"]);
    let (position, user) = batch.user(id, cells.place);
    if ["name", "email", "subject"].map(|c| cells.text(c)) != [None; 3] {
        let details = user.details.get_or_insert_default();
        cells.agree("name", Name::parse, &mut details.name);
        cells.agree("email", Name::parse, &mut details.email);
        cells.agree::<ExternalId>("subject", row::id, &mut details.subject);
    }
    Some(position)
}

fn grant(batch: &mut Batch, cells: &mut Cells) -> Option<()> {
    let user = user(batch, cells);
    let (role, expiry) = (cells.required("role", Name::parse), cells.expiry());
    let grant = batch.grant(role?, expiry?, cells.place);
    batch.users.values[user?].grants.push(grant);
    Some(())
}

fn member(batch: &mut Batch, cells: &mut Cells) -> Option<()> {
    let (user, group) = (user(batch, cells), cells.required("group", Name::parse));
    cells.note_list("group", &[";"]);
    batch.group(group?, cells.place).members.push(user?);
    Some(())
}

fn group_grant(batch: &mut Batch, cells: &mut Cells) -> Option<()> {
    let group = cells.required("group", Name::parse);
    let (role, expiry) = (cells.required("role", Name::parse), cells.expiry());
    let grant = batch.grant(role?, expiry?, cells.place);
    batch.group(group?, cells.place).grants.push(grant);
    Some(())
}
