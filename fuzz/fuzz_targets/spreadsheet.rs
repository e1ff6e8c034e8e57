//! The sniffing of a CSV file's encoding, separator and header.
#![no_main]
#![expect(
    dead_code,
    reason = "the import uses more of these modules than the sniffing does"
)]

#[path = "../../src/transfer/encoding.rs"]
mod encoding;
#[path = "../../src/transfer/sheet/header.rs"]
mod header;
#[path = "../../src/transfer/hints.rs"]
pub(crate) mod hints;
#[path = "../../src/transfer/sheet/table.rs"]
mod table;
#[path = "../../src/transfer/sheet/words.rs"]
mod words;

/// Where those modules look for the hints.
mod transfer {
    pub(crate) use super::hints;
}

use header::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for file in [bytes.to_vec(), [b"user,role\n", bytes].concat()] {
        let Ok(decoded) = encoding::decode(file, None) else {
            continue;
        };
        let (text, hints) = (decoded.text, hints::Hints::default());
        let Some((top, rows)) =
            table::Rows::below_header(&text, |row| Header::is_one(&row.cells, &hints))
        else {
            continue;
        };
        assert!(Header::parse(&top.cells, &hints).map_or(true, |header| header.equals(&top.cells)));
        let (mut lines, mut last) = (encoding::Lines::of(&text), top.offset);
        for row in rows {
            assert!(last < row.offset && text.is_char_boundary(row.offset));
            assert_eq!(
                lines.at(row.offset),
                encoding::Lines::of(&text).at(row.offset)
            );
            last = row.offset;
        }
    }
});
