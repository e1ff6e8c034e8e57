//! Reads the files of an import, and tells them apart by their content.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use encoding_rs::Encoding;

use super::encoding::{Lines, decode};
use super::hints::Hints;
use super::intake::Intake;
use super::json::{self, Source};
use super::replies::Replies;
use super::sheet::{Parsers, Sheet, Unread};
use super::size::{MOST_BYTES, too_large};
use super::{archive, workbook};
use crate::directory::{Addenda, Archive, Import, Place};
use crate::model::{self, limits};

/// Returns whether every file could be made sense of. If not, checking the rest against the
/// database would only blame it for what the missing file should have defined.
///
/// What an `Import` has no place for, such as an inactive user, is a fault.
pub fn read_files(
    import: &mut Import,
    paths: &[PathBuf],
    code_page: Option<&'static Encoding>,
) -> bool {
    let hints = Hints {
        code_page,
        ..Hints::default()
    };
    let addenda = read_with(import, paths, &hints);
    if addenda.as_ref().is_some_and(Addenda::changes_access) {
        let message = "These files say more than an `Import` can hold. Use `rolegate import`.";
        import.report.fault(Place::default(), message);
    }
    addenda.is_some()
}

/// `None` unless every file could be made sense of.
pub(crate) fn read_with(import: &mut Import, paths: &[PathBuf], hints: &Hints) -> Option<Addenda> {
    import.report.files = paths.iter().map(|p| p.display().to_string()).collect();
    let mut total = 0;
    for (path, file) in paths.iter().zip(0..) {
        total += path.metadata().map_or(0, |metadata| metadata.len());
        if total > MOST_BYTES {
            import.report.fault(Place { file, line: 0 }, too_large());
            return None;
        }
    }
    let mut addenda = Addenda::default();
    let mut reader = Reader::new(import, &mut addenda, hints);
    for (path, file) in paths.iter().zip(0..) {
        let read = reader.file(path, file);
        reader.note_failure(read);
    }
    reader.finish().then_some(addenda)
}

/// Reads a file from someone who is not trusted, within the limits of an upload. Only text
/// tables are read: a workbook's cost cannot be told from its size, and JSON sets ids and stamps.
pub(crate) fn read_upload(
    import: &mut Import,
    name: &str,
    bytes: Vec<u8>,
    hints: &Hints,
) -> model::Result<Addenda> {
    import.report.files = vec![name.to_owned()];
    let mut addenda = Addenda::default();
    let mut reader = Reader::new(import, &mut addenda, hints);
    reader.intake.room = Some(limits::UPLOAD_ITEMS);
    let refuse = |reason: &str| Err((Place::default(), reason.to_owned()));
    let read = match bytes[..] {
        [b'P', b'K', 3, 4, ..] => refuse("Save this workbook as CSV, and upload that."),
        [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] | [b'%', b'P', b'D', b'F', ..] => {
            refuse("This is a picture or a PDF. Upload a CSV file.")
        }
        _ => reader.text(bytes, 0),
    };
    reader.note_failure(read);
    if !reader.finish() {
        import.report.check()?;
    }
    Ok(addenda)
}

struct Reader<'a> {
    intake: Intake<'a>,
    archive: &'a mut Option<Archive>,
    hints: &'a Hints,
    room: u64,
    all_known: bool,
    parsers: Parsers,
    replies: Replies,
    /// The names of those that were read, in lower case.
    sheets: Vec<String>,
}

impl<'a> Reader<'a> {
    fn new(import: &'a mut Import, addenda: &'a mut Addenda, hints: &'a Hints) -> Self {
        Self {
            intake: Intake {
                batch: &mut import.batch,
                addenda,
                report: &mut import.report,
                room: None,
            },
            archive: &mut import.archive,
            hints,
            room: MOST_BYTES,
            all_known: true,
            parsers: Parsers::default(),
            replies: Replies::default(),
            sheets: Vec::new(),
        }
    }

    fn note_failure(&mut self, read: Result<(), Unread>) {
        if let Err((place, reason)) = read {
            self.intake.report.fault(place, reason);
            self.all_known = false;
        }
    }

    fn file(&mut self, path: &Path, file: u32) -> Result<(), Unread> {
        let whole = Place { file, line: 0 };
        let bytes = read_within(path, &mut self.room).map_err(|reason| (whole, reason))?;
        match workbook::is_one(&bytes) {
            true => self.workbook(&bytes, file),
            false => self.text(bytes, file),
        }
    }

    fn text(&mut self, bytes: Vec<u8>, file: u32) -> Result<(), Unread> {
        let at = |line| Place { file, line };
        let decoded = decode(bytes, self.hints.code_page).map_err(|u| (at(u.line), u.reason))?;
        if decoded.is_guess {
            let message = "This is not UTF-8, so it was read as Windows-1252. \
                If it is in another code page, name that with --encoding.";
            self.intake.report.note(at(0), message);
        }
        let text = &decoded.text;
        let Some(body) = json::within(text) else {
            let mut lines = Lines::of(text);
            return self.table(text, &mut |offset| at(lines.at(offset)));
        };
        if self.intake.is_upload() {
            return Err((at(0), "This is JSON. Upload a CSV file.".to_owned()));
        }
        self.all_known &= self.json(file, text, body).is_some();
        Ok(())
    }

    fn table(
        &mut self,
        text: &str,
        place_of: &mut dyn FnMut(usize) -> Place,
    ) -> Result<(), Unread> {
        let (intake, hints) = (&mut self.intake, self.hints);
        Sheet {
            intake,
            hints,
            place_of,
        }
        .read(text, &mut self.parsers)
    }

    fn workbook(&mut self, bytes: &[u8], book: u32) -> Result<(), Unread> {
        let sheets = workbook::read(bytes, self.hints, &mut self.room);
        let sheets = sheets.map_err(|(line, reason)| (Place { file: book, line }, reason))?;
        for sheet in &sheets {
            let (files, mut file) = (&mut self.intake.report.files, book);
            if sheets.len() > 1 {
                file = u32::try_from(files.len()).unwrap_or(book);
                files.push(format!("{}[{}]", files[book as usize], sheet.name));
            }
            self.sheets.push(sheet.name.to_lowercase());
            let read = self.table(&sheet.text, &mut |offset| Place {
                file,
                line: sheet.row_at(offset),
            });
            self.note_failure(read);
        }
        Ok(())
    }

    fn json(&mut self, file: u32, text: &str, body: &str) -> Option<()> {
        let Intake {
            batch,
            addenda,
            report,
            ..
        } = &mut self.intake;
        let mut source = Source::new(text, file, report);
        for value in source.values(body)? {
            let place = source.place(value.get());
            if !archive::is_one(value) {
                self.replies
                    .read(&mut source, (batch, addenda, self.hints), value)?;
            } else if self.archive.is_some() {
                let message = "One import takes one export. Import this one separately.";
                source.report.fault(place, message);
                return None;
            } else {
                source.report.note(place, "Read as a rolegate export.");
                *self.archive = Some(archive::read(&mut source, addenda, value)?);
            }
        }
        Some(())
    }

    /// A flag that names nothing is mistyped, and what it meant may be lost.
    fn finish(self) -> bool {
        let report = self.intake.report;
        self.replies.finish(report);
        let unused = self
            .hints
            .columns
            .iter()
            .filter(|mapping| !mapping.is_used.load(Ordering::Relaxed));
        let unused = unused.map(|mapping| ("column", &mapping.theirs));
        let unread =
            (self.hints.sheets.iter()).filter(|name| !self.sheets.contains(&name.to_lowercase()));
        for (flag, name) in unused.chain(unread.map(|name| ("sheet", name))) {
            if self.all_known {
                let message = format!("No file has the {flag} \"{name}\", which --{flag} names.");
                report.fault(Place::default(), message);
            }
        }
        self.all_known
    }
}

/// A pipe has no size to ask for beforehand.
fn read_within(path: &Path, room: &mut u64) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("This file cannot be read: {error}.");
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::with_capacity(usize::try_from(size.min(*room)).unwrap_or(0));
    let reading = file.take(*room + 1).read_to_end(&mut bytes);
    let size = reading.map_err(unreadable)? as u64;
    *room = room.checked_sub(size).ok_or_else(too_large)?;
    Ok(bytes)
}
