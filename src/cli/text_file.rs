//! Reads a file whose format is Unicode, so that no code page is guessed.

use std::io::Read;
use std::path::Path;

use super::{Failure, Outcome};
use crate::transfer::{decode, printable};

pub fn read_text(path: &Path, most_bytes: usize) -> Outcome<String> {
    let fail = |line: u32, reason: &dyn std::fmt::Display| {
        Failure(printable(&match line {
            0 => format!("{}: {reason}", path.display()),
            _ => format!("{}:{line}: {reason}", path.display()),
        }))
    };
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path);
    let reading = file.and_then(|it| it.take(most_bytes as u64 + 1).read_to_end(&mut bytes));
    if reading.map_err(|error| fail(0, &error))? > most_bytes {
        let size = most_bytes >> 20;
        return Err(fail(
            0,
            &format!("The file is over the limit of {size} MiB."),
        ));
    }
    let advice = "This is not text in UTF-8 or UTF-16. Save the file again in UTF-8.";
    let decoded = decode(bytes, Some(encoding_rs::UTF_8));
    Ok(decoded.map_err(|fault| fail(fault.line, &advice))?.text)
}
