//! Turns the bytes of a file into text, whichever way it was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    pub text: String,
    /// Nothing marked the file, and it was not UTF-8, so it was taken for Windows-1252.
    pub is_guess: bool,
}

#[derive(Debug, PartialEq)]
pub struct Unreadable {
    /// 0 if the whole file is at fault.
    pub line: u32,
    pub reason: String,
}

const FOREIGN_FORMATS: [(&[u8], &str); 6] = [
    (
        b"PK\x03\x04",
        "a workbook or a zip archive, but no whole .xlsx file",
    ),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%PDF", "a PDF"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

pub(crate) fn code_page(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("try a name such as windows-1250, macintosh or shift_jis")
}

/// `code_page` is for a file that has no byte-order mark and is neither UTF-8 nor UTF-16.
pub fn decode(bytes: Vec<u8>, code_page: Option<&'static Encoding>) -> Result<Decoded, Unreadable> {
    if let Some((_, format)) = FOREIGN_FORMATS.iter().find(|f| bytes.starts_with(f.0)) {
        let reason = format!("This file is {format}. Save it as CSV or JSON in UTF-8.");
        return Err(Unreadable { line: 0, reason });
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let mut is_guess = false;
    let mut text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => strictly(&bytes, encoding)?,
        _ => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => {
                let bytes = error.as_bytes();
                let is_damaged = marked.is_some() || code_page.is_none() && is_mostly_utf8(bytes);
                is_guess = !is_damaged && code_page.is_none();
                if is_guess {
                    check_looks_western(bytes)?;
                }
                let legacy = code_page.unwrap_or(WINDOWS_1252);
                strictly(bytes, if is_damaged { UTF_8 } else { legacy })?
            }
        },
    };
    // DOS tools end a file with Ctrl-Z, and a tool that adds a mark may keep the one before.
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(Decoded { text, is_guess })
}

fn strictly(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Unreadable> {
    let (text, had_errors) = encoding.decode_without_bom_handling(bytes);
    if !had_errors {
        return Ok(text.into_owned());
    }
    let offset = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
    Err(Unreadable {
        line: Lines::of(&text).at(offset),
        reason: format!(
            "This line is not valid {}, which the file seems to be in. Save the file again in UTF-8, \
            or name its code page with --encoding.",
            encoding.name()
        ),
    })
}

/// Western words have an accent here and there. In other scripts every byte is beyond ASCII.
fn check_looks_western(bytes: &[u8]) -> Result<(), Unreadable> {
    let is_foreign = |run: &[u8]| run.iter().all(|byte| *byte > 0xa0);
    let Some(offset) = bytes.windows(4).position(is_foreign) else {
        return Ok(());
    };
    let before = String::from_utf8_lossy(&bytes[..offset]);
    Err(Unreadable {
        line: Lines::of(&before).at(before.len()),
        reason: "This is not UTF-8, and does not look like Windows-1252. \
            Name its code page with --encoding, such as windows-1251 or shift_jis."
            .to_owned(),
    })
}

/// Headers and JSON begin in ASCII, where every other byte of UTF-16 is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(256)].as_chunks::<2>().0;
    let often_zero = |side: usize| 4 * pairs.iter().filter(|p| p[side] == 0).count() > pairs.len();
    match (often_zero(0), often_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// Text in a code page forms a valid sequence of several bytes only by rare accident.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    10 * valid >= invalid
}

/// Finds the line of an offset, whatever ends the lines. It is quick for nearby offsets.
pub struct Lines<'a> {
    bytes: &'a [u8],
    offset: usize,
    breaks: usize,
}

impl<'a> Lines<'a> {
    pub fn of(text: &'a str) -> Self {
        Self {
            bytes: text.as_bytes(),
            offset: 0,
            breaks: 0,
        }
    }

    pub fn at(&mut self, offset: usize) -> u32 {
        let (bytes, offset) = (self.bytes, offset.min(self.bytes.len()));
        let ends_line = |index: &usize| match bytes[*index] {
            b'\n' => true,
            b'\r' => !matches!(bytes[index + 1..], [b'\n', ..] | [b'\r', b'\n', ..]),
            _ => false,
        };
        self.breaks += (self.offset..offset).filter(ends_line).count();
        self.breaks -= (offset..self.offset).filter(ends_line).count();
        self.offset = offset;
        u32::try_from(self.breaks + 1).unwrap_or(u32::MAX)
    }
}
