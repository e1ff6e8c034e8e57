//! Turns the cells of one row into values, and notes what is wrong with them.

use std::fmt::Display;

use super::date;
use super::header::Header;
use crate::directory::{Place, Report};
use crate::model::{Expiry, ExternalId, Invalid, Timestamp};

pub struct Cells<'a> {
    header: &'a Header,
    cells: &'a [String],
    pub place: Place,
    report: &'a mut Report,
}

impl<'a> Cells<'a> {
    pub fn new(
        header: &'a Header,
        cells: &'a [String],
        place: Place,
        report: &'a mut Report,
    ) -> Self {
        Self {
            header,
            cells,
            place,
            report,
        }
    }

    pub fn text(&self, column: &str) -> Option<&'a str> {
        self.header.cell(self.cells, column)
    }

    pub fn refuse(&mut self, column: &str, reason: impl Display) {
        let message = match self.text(column) {
            Some(text) => format!("The {column} \"{text:.100}\" {reason}."),
            None => format!("The {column} {reason}."),
        };
        self.report.fault(self.place, message);
    }

    /// Such text is a valid value, but is more often meant as several.
    pub fn note_list(&mut self, column: &str, separators: &[&str]) {
        let text = self.text(column).unwrap_or_default();
        if separators.iter().any(|separator| text.contains(separator)) {
            let message = format!(
                "This {column} looks like a list, but is taken as one. Give each its own row."
            );
            self.report.note(self.place, message);
        }
    }

    pub fn required<T>(
        &mut self,
        column: &str,
        parse: impl Fn(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        let text = self.text(column).ok_or_else(|| Invalid::new("is missing"));
        let parsed = text.and_then(check_is_undamaged).and_then(parse);
        parsed.map_err(|invalid| self.refuse(column, invalid)).ok()
    }

    /// For a value that several rows may give, and that they must give alike.
    pub fn agree<T: PartialEq + Display>(
        &mut self,
        column: &str,
        parse: impl Fn(&'a str) -> Result<T, Invalid>,
        known: &mut Option<T>,
    ) {
        let value = self.text(column).and_then(|_| self.required(column, parse));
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

    /// `None` if it is at fault, and `Some(None)` if the row gives none.
    pub fn expiry(&mut self) -> Option<Option<Expiry>> {
        let Some(text) = self.text("expires") else {
            return Some(None);
        };
        if text.eq_ignore_ascii_case("never") {
            return Some(Some(Expiry::Never));
        }
        let instant = date::parse(text).and_then(|instant| {
            let at = Timestamp::parse(&instant.at.to_rfc3339()).map_err(|invalid| invalid.0)?;
            Ok((at, instant.has_zone))
        });
        let subject = format_args!("The expiry \"{text:.100}\"");
        let (at, has_zone) = self.report.accept(self.place, subject, instant)?;
        if !has_zone {
            let message =
                "An expiry without a time zone is in UTC, and a day stands for its start.";
            self.report.note(self.place, message);
        }
        Some(Some(Expiry::At(at)))
    }
}

fn check_is_undamaged(text: &str) -> Result<&str, Invalid> {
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

/// Two long ids that a spreadsheet has rounded to `1.23457E+11` would become one user.
pub fn id(text: &str) -> Result<ExternalId, Invalid> {
    let is_number = |part: &str| part.replace(',', ".").parse::<f64>().is_ok();
    let parts = text.split_once("E+").or_else(|| text.split_once("e+"));
    if parts.is_some_and(|(digits, power)| is_number(digits) && is_number(power)) {
        return Err(Invalid::new(
            "is a number that a spreadsheet has rounded. Format the column as text and fill it again",
        ));
    }
    ExternalId::parse(text)
}
