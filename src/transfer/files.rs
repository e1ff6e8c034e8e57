//! Reads the files of an import, and tells them apart by their content.

use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::archive;
use super::encoding::decode;
use super::json::{self, Source};
use super::sheet::Sheets;
use super::vendor::Replies;
use crate::directory::{Import, Place};

/// For all the files of one import together, which are held in memory.
pub const MOST_BYTES: u64 = 1 << 30;

/// Returns whether every file could be made sense of. If not, checking the rest against the
/// database would only blame it for what the missing file should have defined.
pub fn read_files(
    import: &mut Import,
    paths: &[PathBuf],
    code_page: Option<&'static Encoding>,
) -> bool {
    import.report.files = paths.iter().map(|p| p.display().to_string()).collect();
    let mut total = 0;
    for (path, file) in paths.iter().zip(0..) {
        total += path.metadata().map_or(0, |metadata| metadata.len());
        if total > MOST_BYTES {
            import.report.fault(Place { file, line: 0 }, too_large());
            return false;
        }
    }
    let (mut room, mut all_known) = (MOST_BYTES, true);
    let (mut sheets, mut replies) = (Sheets::default(), Replies::default());
    for (path, file) in paths.iter().zip(0..) {
        let whole = Place { file, line: 0 };
        let bytes = read_within(path, &mut room).map_err(|reason| (0, reason));
        let decoded = bytes.and_then(|b| decode(b, code_page).map_err(|u| (u.line, u.reason)));
        let read = decoded.and_then(|decoded| {
            if decoded.is_guess {
                let message = "This is not UTF-8, so it was read as Windows-1252. \
                    If it is in another code page, name that with --encoding.";
                import.report.note(whole, message);
            }
            let text = &decoded.text;
            let Some(body) = json::within(text) else {
                return sheets.read(import, file, text);
            };
            all_known &= read_json(import, &mut replies, file, (text, body)).is_some();
            Ok(())
        });
        if let Err((line, reason)) = read {
            import.report.fault(Place { file, line }, reason);
            all_known = false;
        }
    }
    replies.finish(&mut import.report);
    all_known
}

fn read_json(
    import: &mut Import,
    replies: &mut Replies,
    file: u32,
    (text, body): (&str, &str),
) -> Option<()> {
    let mut source = Source::new(text, file, &mut import.report);
    for value in source.values(body)? {
        if !archive::is_one(value) {
            replies.read(&mut source, &mut import.batch, value)?;
        } else if import.archive.is_some() {
            let place = source.place(value.get());
            let message = "One import takes one export. Import this one separately.";
            source.report.fault(place, message);
            return None;
        } else {
            import.archive = Some(archive::read(&mut source, value)?);
        }
    }
    Some(())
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

fn too_large() -> String {
    let limit = MOST_BYTES >> 30;
    format!(
        "This is over the limit of {limit} GiB for the files of one import. Import it in parts."
    )
}
