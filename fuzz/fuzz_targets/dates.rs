//! The dates of an import: whatever is accepted reads back as the same instant.
#![no_main]

use chrono::Datelike;

#[path = "../../src/transfer/sheet/date.rs"]
mod date;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(instant) = date::parse(text)
        && (0..=9999).contains(&instant.at.year())
    {
        let again = date::parse(&instant.at.to_rfc3339()).unwrap();
        assert_eq!(again.at.timestamp_micros(), instant.at.timestamp_micros());
    }
});
