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
#[path = "../../src/transfer/sheet/table.rs"]
mod table;

use header::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for file in [bytes.to_vec(), [b"user,role\n", bytes].concat()] {
        let Ok(decoded) = encoding::decode(file, None) else {
            continue;
        };
        let text = decoded.text;
        let Some((top, rows)) = table::Rows::below_header(&text, |row| Header::is_one(&row.cells))
        else {
            continue;
        };
        assert!(Header::parse(&top.cells).map_or(true, |header| header.equals(&top.cells)));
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
