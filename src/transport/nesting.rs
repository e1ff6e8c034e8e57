//! Bounds nesting before parsing, because the parser recurses and a deep document would
//! overflow its stack, which aborts the process.

use crate::model::limits::NESTING;

const BLOCK_QUOTE: &[u8] = b"\"\"\"";

pub enum Fault {
    TooDeep,
    OpenString,
}

/// Selections are counted apart from the values and types inside their parentheses.
pub fn check(document: &str) -> Result<(), Fault> {
    let (mut selections, mut values, mut parentheses) = (0_usize, 0_usize, 0_usize);
    let mut rest = document.as_bytes();
    while let Some((&byte, after)) = rest.split_first() {
        let depth = if parentheses > 0 {
            &mut values
        } else {
            &mut selections
        };
        match byte {
            b'{' | b'[' => *depth += 1,
            b'}' | b']' => *depth = depth.saturating_sub(1),
            b'(' => parentheses += 1,
            b')' => parentheses = parentheses.saturating_sub(1),
            _ => {}
        }
        if selections.max(values).max(parentheses) > NESTING {
            return Err(Fault::TooDeep);
        }
        rest = match byte {
            b'#' => &after[after.iter().take_while(|b| !b"\r\n".contains(b)).count()..],
            // The parser would reread an open string as something else, so none is let through.
            b'"' => after_string(rest).ok_or(Fault::OpenString)?,
            _ => after,
        };
    }
    Ok(())
}

fn after_string(text: &[u8]) -> Option<&[u8]> {
    if let Some(mut rest) = text.strip_prefix(BLOCK_QUOTE) {
        loop {
            if let Some(after) = rest.strip_prefix(BLOCK_QUOTE) {
                return Some(after);
            }
            rest = rest.strip_prefix(b"\\\"\"\"").or(rest.get(1..))?;
        }
    }
    let mut rest = text.get(1..)?;
    loop {
        rest = match rest {
            [b'"', after @ ..] => return Some(after),
            [] | [b'\r' | b'\n', ..] => return None,
            [b'\\', _, after @ ..] | [_, after @ ..] => after,
        };
    }
}
