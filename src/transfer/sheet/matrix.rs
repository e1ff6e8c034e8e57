//! Reads a yes/no matrix of roles against permissions, whichever way round it is.

use super::caveats::{meaning_of, way_out};
use super::forms::STRAY_CELL;
use super::header::{Column, Header, Match};
use super::meaning::Meaning;
use super::row::check_is_undamaged;
use super::table::{Body, Row, Rows};
use super::words::{self, Word};
use super::{Sheet, Unread};
use crate::directory::{Place, Thing};
use crate::model::{Entry, Name, PermissionName};
use crate::transfer::hints::Hints;

/// `Some(None)` says nothing, and `None` is no mark at all.
fn mark(cell: &str) -> Option<Option<bool>> {
    match Word::of(cell) {
        _ if words::is_blank(cell) => Some(None),
        Some(Word::Yes | Word::InForce) => Some(Some(true)),
        Some(Word::No) => Some(Some(false)),
        _ => None,
    }
}

fn is_mark(cell: &str) -> bool {
    mark(cell).flatten().is_some()
}

fn key_of(cell: &str, hints: &Hints) -> Option<Column> {
    let mut columns = Match::all(cell, hints)
        .into_iter()
        .map(|found| found.column);
    columns.find(|column| matches!(column, Column::Role | Column::Permission))
}

/// A corner that does not say what is below it, such as `Permission / Role` or an empty one.
fn is_open_corner(cell: &str, hints: &Hints) -> bool {
    let sides = cell.split_once(['/', '\\']);
    cell.is_empty() || sides.is_some_and(|(a, b)| key_of(a, hints).and(key_of(b, hints)).is_some())
}

pub struct Matrix<'a> {
    top: Row,
    rows: Rows<'a>,
    /// The column that names each row.
    position: usize,
    rows_are_roles: bool,
}

impl<'a> Matrix<'a> {
    pub fn find(text: &'a str, hints: &Hints) -> Option<Self> {
        let key = |row: &Row| {
            let mut cells = row.cells.iter().enumerate();
            let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
            cells
                .find_map(|(at, cell)| key_of(cell, hints).map(|key| (at, key)))
                .filter(|_| filled > 1)
        };
        let is_open = |row: &Row| {
            let names = row.cells.get(1..).unwrap_or_default();
            names.iter().any(|name| !name.is_empty()) && is_open_corner(&row.cells[0], hints)
        };
        let keyed = Rows::below_header(text, |row| key(row).is_some());
        let (top, rows) = keyed.or_else(|| Rows::below_header(text, is_open))?;
        let body = rows.body();
        let (position, rows_are_roles) = match key(&top) {
            Some((position, key)) => (position, key == Column::Role),
            None => {
                let is_permission =
                    |cell: &str| cell.contains([':', '.']) && !cell.contains([' ', '@']);
                let across = top.cells[1..].iter().any(|cell| is_permission(cell));
                let down = body.column(0).any(|cell| is_permission(&cell));
                (0, (across != down).then_some(across)?)
            }
        };
        let has_marks = body
            .rows()
            .any(|row| row.cells.iter().any(|cell| is_mark(cell)));
        has_marks.then_some(Self {
            top,
            rows,
            position,
            rows_are_roles,
        })
    }

    /// `Role,Users,Groups` has the header of a form, but only a matrix has marks below it.
    pub fn is_meant_by((top, rows): &(Row, Rows), hints: &Hints) -> bool {
        let Ok(header) = Header::parse(&top.cells, hints) else {
            return false;
        };
        let is_marked = |key: &Column| {
            let is_word = |cell: &String| is_mark(cell) && cell.parse::<u8>().is_err();
            let cells = || {
                header
                    .position(*key)
                    .into_iter()
                    .flat_map(|at| rows.body().column(at))
            };
            header.is(*key, |found| found.is_list)
                && cells().all(|cell| mark(&cell).is_some())
                && cells().any(|cell| is_word(&cell))
        };
        header.form.keys().iter().any(is_marked)
    }

    /// The positions of the columns of marks, and the names of those that play no part.
    fn columns(&self, body: Body, hints: &Hints) -> Result<(Vec<usize>, Vec<&str>), String> {
        let (mut marked, mut ignored) = (Vec::new(), Vec::new());
        let limiting = |name: &str| {
            let way_out = way_out(name);
            format!(
                "This is read as a matrix, in which the column \"{name}\" seems to limit access. {way_out}"
            )
        };
        // Beside `invoice:read`, a plain word is more likely said of the role than a permission.
        let has_spelled_permissions =
            self.rows_are_roles && self.top.cells.iter().any(|name| name.contains(':'));
        let named = self.top.cells.iter().enumerate();
        for (position, name) in named.filter(|(at, name)| *at != self.position && !name.is_empty())
        {
            let is_numbered = || {
                body.column(position)
                    .any(|cell| cell.parse::<u32>().is_ok_and(|n| n > 1))
            };
            let has_marks = || body.column(position).any(|cell| is_mark(&cell)) && !is_numbered();
            match meaning_of(name, hints) {
                _ if hints.ignores(name) => ignored.push(&**name),
                _ if self.rows_are_roles && name.contains([':', '.', '*']) => marked.push(position),
                Meaning::Remark if !has_marks() => ignored.push(name),
                Meaning::On(_)
                | Meaning::Status(_)
                | Meaning::Off(_)
                | Meaning::Deny
                | Meaning::Start => return Err(limiting(name)),
                _ if has_spelled_permissions => return Err(limiting(name)),
                _ => marked.push(position),
            }
        }
        Ok((marked, ignored))
    }

    pub fn read(mut self, sheet: &mut Sheet) -> Result<(), Unread> {
        let (top, body) = (sheet.heading(&self.top)?, self.rows.body());
        let (marked, ignored) = self
            .columns(body, sheet.hints)
            .map_err(|reason| (top, reason))?;
        let across = if self.rows_are_roles {
            "permission"
        } else {
            "role"
        };
        (sheet.intake).name_format(top, &format!("a matrix with a {across} in each column"));
        sheet.note_ignored(top, &ignored);
        if words::mixes_x_with_ticks(marked.iter().flat_map(|position| body.column(*position))) {
            let reason = "This matrix has both x and another mark for yes, so x may mean no. Write yes and no.";
            return Err((top, reason.to_owned()));
        }
        let header = &self.top.cells;
        if !self.rows_are_roles {
            for position in &marked {
                role(sheet, &header[*position], top);
            }
        }
        for row in &mut self.rows {
            let Some(place) = sheet.sound(&row).filter(|_| row.cells != *header) else {
                continue;
            };
            let cell = |position: usize| row.cells.get(position).map_or("", String::as_str);
            let is_unnamed =
                |at: usize| at != self.position && header.get(at).is_none_or(String::is_empty);
            // The first column may hold the numbers of the rows.
            if (1..row.cells.len()).any(|at| is_unnamed(at) && !cell(at).is_empty()) {
                sheet.intake.report.fault(place, STRAY_CELL);
                continue;
            }
            sheet.intake.make_room(marked.len(), place)?;
            for position in &marked {
                let (column, text) = (&header[*position], cell(*position));
                let mut names = [cell(self.position), column];
                if !self.rows_are_roles {
                    names.reverse();
                }
                match mark(text) {
                    Some(None) => {}
                    Some(Some(is_given)) => drop(enter(sheet, names, is_given, place)),
                    None => sheet.intake.report.fault(
                        place,
                        format_args!("In this matrix, \"{text:.100}\" under \"{column}\" is neither yes nor no. {}", way_out(column)),
                    ),
                }
            }
        }
        Ok(())
    }
}

fn role(sheet: &mut Sheet, name: &str, place: Place) -> Option<usize> {
    let parsed = check_is_undamaged(name).and_then(Name::parse);
    let name =
        (sheet.intake.report).accept(place, format_args!("The role \"{name:.100}\""), parsed)?;
    sheet.intake.keep_whole(Thing::Role, &name);
    Some(sheet.intake.batch.role(name, place).0)
}

fn enter(
    sheet: &mut Sheet,
    [name, permission]: [&str; 2],
    is_given: bool,
    place: Place,
) -> Option<()> {
    let role = role(sheet, name, place)?;
    let parsed = check_is_undamaged(permission).and_then(PermissionName::parse);
    let subject = format_args!("The permission \"{permission:.100}\"");
    let permission = sheet.intake.report.accept(place, subject, parsed)?;
    match is_given {
        true => sheet
            .intake
            .permit(role, Entry::unconditional(permission), place),
        false => sheet.intake.withhold(role, permission, place),
    }
    Some(())
}
