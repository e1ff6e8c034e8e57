//! Splits a JSON file into its values, and keeps track of the line that each part is on.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::encoding::Lines;
use crate::directory::{Place, Report};

/// The JSON in `text`, if that is what it holds. `curl -i` saves the headers before it.
pub fn within(text: &str) -> Option<&str> {
    let mut body = text.trim_start();
    while body.starts_with("HTTP/") {
        let ends = ["\r\n\r\n", "\n\n"].map(|blank| body.find(blank));
        body = body[ends.into_iter().flatten().min()?..].trim_start();
    }
    // The title of a spreadsheet may begin with a bracket too.
    let inside = body.strip_prefix(['{', '['])?.trim_start();
    (body.starts_with('{') || inside.is_empty() || inside.starts_with(['{', '[', ']', '"']))
        .then_some(body)
}

pub struct Source<'a> {
    text: &'a str,
    lines: Lines<'a>,
    file: u32,
    pub report: &'a mut Report,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, file: u32, report: &'a mut Report) -> Self {
        Self {
            text,
            lines: Lines::of(text),
            file,
            report,
        }
    }

    /// `part` must be a slice of the text.
    pub fn place(&mut self, part: &str) -> Place {
        let offset = part
            .as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr());
        Place {
            file: self.file,
            line: self.lines.at(offset),
        }
    }

    /// Pages that were saved one after the other are several values in one file.
    pub fn values(&mut self, body: &'a str) -> Option<Vec<&'a RawValue>> {
        let values = serde_json::Deserializer::from_str(body).into_iter();
        let values: Result<_, _> = values.collect();
        let failed = |error: serde_json::Error| {
            let what = match error.is_eof() {
                true => "The JSON is cut short",
                false => "This is not valid JSON",
            };
            self.refuse(body, what, &error);
        };
        values.map_err(failed).ok()
    }

    pub fn parse<T: Deserialize<'a>>(&mut self, value: &'a RawValue) -> Option<T> {
        let text = value.get();
        if let Ok(parsed) = serde_json::from_str(text) {
            return Some(parsed);
        }
        // Tracking the path is slow, so it is left until there is a fault to describe.
        let mut again = serde_json::Deserializer::from_str(text);
        let error = serde_path_to_error::deserialize::<_, T>(&mut again).err()?;
        let what = match error.path().to_string() {
            path if path == "." => "This cannot be read".to_owned(),
            path => format!("`{path}` cannot be read"),
        };
        self.refuse(text, &what, error.inner());
        None
    }

    fn refuse(&mut self, part: &str, what: &str, error: &serde_json::Error) {
        let lines = part
            .split_inclusive('\n')
            .take(error.line().saturating_sub(1));
        let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let place = self.place(&part[part.floor_char_boundary(offset)..]);
        let reason = error.to_string();
        let reason = reason.rsplit_once(" at line ").map_or(&*reason, |r| r.0);
        self.report.fault(place, format_args!("{what}: {reason}."));
    }
}
