//! Turns the cells of one row into values, and notes what is wrong with them.

use std::cell::OnceCell;
use std::fmt::Display;

use super::date::{self, Order, Orders};
use super::header::{Column, Header, Match};
use super::table::Body;
use crate::directory::{Place, Thing, split_list};
use crate::model::{
    Expiry, ExternalId, Invalid, Name, ResourceKey, Timestamp, check_resource_type,
};
use crate::transfer::intake::Intake;

pub struct Cells<'a, 'i> {
    pub header: &'a Header,
    pub cells: &'a [String],
    pub place: Place,
    pub intake: &'a mut Intake<'i>,
}

impl<'a> Cells<'a, '_> {
    pub fn text(&self, column: Column) -> Option<&'a str> {
        self.header.cell(self.cells, column)
    }

    pub fn refuse(&mut self, column: Column, reason: impl Display) {
        let name = column.name();
        let message = match self.text(column) {
            Some(text) => format!("The {name} \"{text:.100}\" {reason}."),
            None => format!("The {name} {reason}."),
        };
        self.intake.report.fault(self.place, message);
    }

    /// Such text is a valid value, but is more often meant as several.
    pub fn note_list(&mut self, column: Column, separators: &[&str]) {
        let text = self.text(column).filter(|_| !self.is_list(column));
        if text.is_some_and(|text| separators.iter().any(|separator| text.contains(separator))) {
            let name = column.name();
            let message = format!(
                "This {name} looks like a list, but is taken as one. Give each its own row, \
                or pass --column {name}s=HEADER."
            );
            self.intake.report.note(self.place, message);
        }
    }

    /// No more things than this come of the row. A condition counts for each role that compiles it.
    pub fn most_items(&self) -> usize {
        const CONDITION_BYTES_FOR_ONE: usize = 8;
        use Column::{Action, Group, Permission, Role, User};
        let count = |column| {
            self.text(column)
                .map_or(1, |text| split_list(text).len().max(1))
        };
        let condition = self.text(Column::Condition).map_or(0, str::len) / CONDITION_BYTES_FOR_ONE;
        let counts = [User, Group, Role, Permission, Action]
            .map(count)
            .into_iter();
        counts.fold(1 + condition, usize::saturating_mul)
    }

    pub fn is_list(&self, column: Column) -> bool {
        self.header.is(column, |found| found.is_list)
    }

    fn parse<T>(
        &mut self,
        column: Column,
        text: Option<&'a str>,
        parse: impl Fn(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        let text = text.ok_or_else(|| Invalid::new("is missing"));
        let parsed = text.and_then(check_is_undamaged).and_then(parse);
        parsed.map_err(|invalid| self.refuse(column, invalid)).ok()
    }

    /// The one value of a cell, or all of them under a header such as `Groups`.
    pub fn each<T>(
        &mut self,
        column: Column,
        parse: impl Fn(&'a str) -> Result<T, Invalid>,
    ) -> Vec<T> {
        let text = self.text(column);
        if !self.is_list(column) {
            return Vec::from_iter(self.parse(column, text, parse));
        }
        let parts = text.map(split_list).unwrap_or_default().into_iter();
        (parts.filter_map(|part| self.parse(column, Some(part), &parse))).collect()
    }

    /// For roles or groups that may be new, and so cannot be told from a list by looking them up.
    pub fn names(&mut self, column: Column, thing: Thing) -> Vec<Name> {
        let names = self.each(column, Name::parse);
        if self.is_list(column) || self.header.is(column, Match::is_given) {
            (names.iter()).for_each(|name| self.intake.keep_whole(thing, name));
        }
        if self
            .text(column)
            .is_some_and(|text| !text.contains([';', '|', '\n', '"']))
        {
            for pair in names.windows(2) {
                let keys = [pair[0].key(), pair[1].key()];
                let neighbours = &mut self.intake.addenda.neighbours;
                neighbours.entry((thing, keys)).or_insert(self.place);
            }
        }
        names
    }

    /// A list is left whole where it can be, since the directory knows which names are roles.
    pub fn granted_roles(&mut self) -> Vec<Name> {
        let text = self.text(Column::Role);
        let parts = || text.map(split_list).unwrap_or_default();
        if self.is_list(Column::Role) && parts().is_empty() {
            return Vec::new();
        }
        match text.map(|text| check_is_undamaged(text).and_then(Name::parse)) {
            Some(Ok(whole)) => vec![whole],
            _ if parts().is_empty() => Vec::from_iter(self.parse(Column::Role, text, Name::parse)),
            _ => (parts().into_iter())
                .filter_map(|part| self.parse(Column::Role, Some(part), Name::parse))
                .collect(),
        }
    }

    /// For a value that several rows may give, and that they must give alike.
    pub fn agree<T: PartialEq + Display>(
        &mut self,
        column: Column,
        parse: impl Fn(&'a str) -> Result<T, Invalid>,
        known: &mut Option<T>,
    ) {
        let text = self.text(column);
        let value = text.and_then(|_| self.parse(column, text, parse));
        match (value, &known) {
            (Some(value), None) => *known = Some(value),
            (Some(value), Some(earlier)) if value != *earlier => {
                let earlier = earlier.to_string();
                let reason = format!("differs from \"{earlier:.100}\" in an earlier row");
                self.refuse(column, reason);
            }
            _ => {}
        }
    }

    /// `None` if it is at fault, and `Some(None)` if both cells are empty or `*`.
    pub fn resource(&mut self, columns: [Column; 2]) -> Option<Option<ResourceKey>> {
        let texts = columns.map(|column| self.text(column));
        if matches!(texts, [None, None] | [Some("*"), Some("*")]) {
            return Some(None);
        }
        let resource_type = self.parse(columns[0], texts[0], |it| {
            check_resource_type(it).map(|()| it)
        });
        let id = self.parse(columns[1], texts[1], |it| {
            check_is_not_rounded(it).map(|()| it)
        });
        let key = ResourceKey::parse(resource_type?, id?);
        key.map_err(|(_, invalid)| self.refuse(columns[1], invalid))
            .ok()
            .map(Some)
    }

    /// `None` if it is at fault, and `Some(None)` if the row gives none.
    pub fn expiry(&mut self, body: Body, orders: &OnceCell<Orders>) -> Option<Option<Expiry>> {
        let position = self.header.position(Column::Expires);
        let Some((text, position)) = self.text(Column::Expires).zip(position) else {
            return Some(None);
        };
        if text.eq_ignore_ascii_case("never") {
            return Some(Some(Expiry::Never));
        }
        let (report, place) = (&mut *self.intake.report, self.place);
        let instant = date::parse(text).or_else(|reason| {
            let orders = orders.get_or_init(|| Orders::shown_by(body.column(position)));
            let (instant, order) = orders.settle(text).ok_or(reason)?;
            let first = if order == Order::DayFirst {
                "day"
            } else {
                "month"
            };
            let message =
                format!("Other dates in this column have the {first} first, so this has too.");
            report.note(place, message);
            Ok::<_, String>(instant)
        });
        let instant = instant.and_then(|instant| {
            let at = Timestamp::parse(&instant.at.to_rfc3339()).map_err(|invalid| invalid.0)?;
            Ok((at, instant.has_zone))
        });
        let subject = format_args!("The expiry \"{text:.100}\"");
        let (at, has_zone) = report.accept(place, subject, instant)?;
        if !has_zone {
            let message =
                "An expiry without a time zone is in UTC, and a day stands for its start.";
            report.note(place, message);
        }
        Some(Some(Expiry::At(at)))
    }
}

pub fn check_is_undamaged(text: &str) -> Result<&str, Invalid> {
    const FORMULA_ERRORS: [&str; 6] = ["#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!"];
    if FORMULA_ERRORS.contains(&text) {
        return Err(Invalid::new("is a spreadsheet's error, not a value"));
    }
    if text.contains(char::REPLACEMENT_CHARACTER) {
        let reason = "has lost a character in an earlier change of encoding";
        return Err(Invalid::new(reason));
    }
    Ok(text)
}

pub fn id(text: &str) -> Result<ExternalId, Invalid> {
    check_is_not_rounded(text).and_then(|()| ExternalId::parse(text))
}

/// Two long ids that a spreadsheet has rounded to `1.23457E+11` would become one.
fn check_is_not_rounded(text: &str) -> Result<(), Invalid> {
    let is_number = |part: &str| part.replace(',', ".").parse::<f64>().is_ok();
    let parts = text.split_once("E+").or_else(|| text.split_once("e+"));
    if parts.is_some_and(|(digits, power)| is_number(digits) && is_number(power)) {
        return Err(Invalid::new(
            "is a number that a spreadsheet has rounded. Format the column as text and fill it again",
        ));
    }
    Ok(())
}
