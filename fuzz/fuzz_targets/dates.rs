//! The dates of an import: whatever is accepted reads back as the same instant.
#![no_main]

use chrono::Datelike;

#[path = "../../src/transfer/sheet/date.rs"]
mod date;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let settled = date::Orders::shown_by(text.lines().map(str::to_owned)).settle(text);
    if let Some(instant) = date::parse(text).ok().or(settled.map(|found| found.0))
        && (0..=9999).contains(&instant.at.year())
    {
        let again = date::parse(&instant.at.to_rfc3339()).unwrap();
        assert_eq!(again.at.timestamp_micros(), instant.at.timestamp_micros());
        assert!(date::latest(text).is_none_or(|latest| latest >= instant.at));
    }
});
