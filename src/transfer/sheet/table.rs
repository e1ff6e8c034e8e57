//! Finds the header and the separator of a CSV file, and splits its rows into trimmed cells.

use std::borrow::Cow;
use std::io::{Read, Take};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// A title may stand above the header.
const MOST_ROWS_ABOVE_HEADER: usize = 50;
const MOST_BYTES_ABOVE_HEADER: usize = 1 << 20;
/// Split into cells, a row takes many times its size.
const MOST_BYTES_IN_ROW: u64 = 1 << 20;

pub struct Row {
    /// Where the row begins in the text.
    pub offset: usize,
    pub cells: Vec<String>,
    pub flaw: Option<Flaw>,
}

/// Why a row's cells may not be what was meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    /// A quote that is never closed swallows the rows after it.
    OpenQuote,
    /// After a space, a quote does not keep the separator in its cell.
    SpaceBeforeQuote,
    /// No row follows such a one.
    TooLong,
}

/// The rows that have anything in them.
pub struct Rows<'a> {
    text: &'a str,
    separator: u8,
    reader: csv::Reader<Take<&'a [u8]>>,
    record: csv::ByteRecord,
    /// The rows above the header.
    pub skipped: Vec<Row>,
}

/// The rows below a header, for what only a whole column can tell.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    text: &'a str,
    separator: u8,
}

impl<'a> Body<'a> {
    pub fn rows(self) -> Rows<'a> {
        Rows::new(self.text, self.separator)
    }

    pub fn column(self, position: usize) -> impl Iterator<Item = String> {
        (self.rows()).filter_map(move |row| row.cells.into_iter().nth(position))
    }
}

impl Flaw {
    pub fn describe(self) -> &'static str {
        match self {
            Self::OpenQuote => {
                "A quote in this row is not closed. Write a quote in a cell as \"\"."
            }
            Self::SpaceBeforeQuote => {
                "A quoted cell has a space before its quote. Remove the space."
            }
            Self::TooLong => {
                "This row is over the limit of 1 MiB. A quote in it may not be closed."
            }
        }
    }
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, separator: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .delimiter(separator)
            .has_headers(false)
            .flexible(true);
        Self {
            text,
            separator,
            reader: builder.from_reader(text.as_bytes().take(MOST_BYTES_IN_ROW)),
            record: csv::ByteRecord::new(),
            skipped: Vec::new(),
        }
    }

    fn offset(&self) -> usize {
        usize::try_from(self.reader.position().byte()).unwrap_or(usize::MAX)
    }

    /// The first row that `is_header`, and the rows after it. The separator is whichever
    /// yields one, so a `sep=` line needs no reading unless it names an unusual one.
    pub fn below_header(text: &'a str, is_header: impl Fn(&Row) -> bool) -> Option<(Row, Self)> {
        let declared = match text.trim_start_matches('"').as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] => Some(*separator),
            _ => None,
        };
        let declared = declared.filter(u8::is_ascii_punctuation);
        let top = &text[..text.floor_char_boundary(MOST_BYTES_ABOVE_HEADER)];
        let found = declared
            .into_iter()
            .chain(SEPARATORS)
            .filter_map(|separator| {
                let mut rows = Rows::new(top, separator).take(MOST_ROWS_ABOVE_HEADER);
                Some((rows.find(&is_header)?.offset, separator))
            });
        let (_, separator) = found.min_by_key(|(offset, _)| *offset)?;
        let mut rows = Rows::new(text, separator);
        loop {
            match rows.next()? {
                header if is_header(&header) => return Some((header, rows)),
                other => rows.skipped.push(other),
            }
        }
    }

    /// The rows that have not been read yet.
    pub fn body(&self) -> Body<'a> {
        Body {
            text: self.text.get(self.offset()..).unwrap_or_default(),
            separator: self.separator,
        }
    }

    pub fn first(text: &'a str) -> Option<Row> {
        Rows::new(text, b',').next()
    }
}

impl Iterator for Rows<'_> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        loop {
            let start = self.offset();
            if self.reader.get_ref().limit() == 0 {
                return None;
            }
            self.reader.get_mut().set_limit(MOST_BYTES_IN_ROW);
            // Reading from memory, the reader has no error to give.
            let is_read = self.reader.read_byte_record(&mut self.record);
            if self.reader.get_ref().limit() == 0 {
                let (offset, cells, flaw) = (start, Vec::new(), Some(Flaw::TooLong));
                return Some(Row {
                    offset,
                    cells,
                    flaw,
                });
            }
            if !is_read.unwrap_or(false) {
                return None;
            }
            let end = self.offset();
            let source = self.text.get(start..end).unwrap_or_default();
            let source = source.trim_start_matches(['\r', '\n']);
            // Text that is split at ASCII bytes stays valid.
            let raw = || (self.record.iter()).map(|cell| str::from_utf8(cell).unwrap_or_default());
            let is_cut_short = end == self.text.len()
                && (raw().next_back()).is_some_and(|last| lacks_closing_quote(source, last));
            let spans_unquoted =
                |cell: &str| cell.contains(['\r', '\n']) && !source.contains(&quoted(cell));
            let is_split = |cell: &str| {
                cell.starts_with(' ')
                    && cell.trim_start().starts_with('"')
                    && cell.matches('"').count() % 2 == 1
                    && !source.contains(&quoted(cell))
            };
            let open = (is_cut_short || raw().any(spans_unquoted)).then_some(Flaw::OpenQuote);
            let row = Row {
                offset: end - source.len(),
                flaw: open.or(raw().any(is_split).then_some(Flaw::SpaceBeforeQuote)),
                cells: raw().map(|cell| tidy(cell).into()).collect(),
            };
            if row.cells.iter().any(|cell| !cell.is_empty()) {
                return Some(row);
            }
        }
    }
}

fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

fn lacks_closing_quote(source: &str, last_cell: &str) -> bool {
    let opened = format!("\"{}", last_cell.replace('"', "\"\""));
    source.ends_with(&opened) && source.matches('"').count() % 2 == 1
}

fn tidy(cell: &str) -> Cow<'_, str> {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}');
    let trimmed = cell.trim_matches(is_blank);
    // `="007"` keeps a spreadsheet from reading a number. After `, ` the reader sees no quoting.
    let opening = if cell.starts_with(' ') { "\"" } else { "=\"" };
    let inner = trimmed
        .strip_prefix(opening)
        .and_then(|c| c.strip_suffix('"'));
    match inner.filter(|inner| !inner.replace("\"\"", "").contains('"')) {
        Some(inner) => inner.trim().replace("\"\"", "\"").into(),
        None if trimmed.contains('\r') => {
            let joined = trimmed.replace("\r\r\n", "\n").replace("\r\n", "\n");
            joined.replace('\r', "\n").into()
        }
        None => trimmed.into(),
    }
}
