//! No text around a key keeps it from being hidden.
#![no_main]

use rolegate_fuzz::model;

#[path = "../../src/server/redact.rs"]
mod redact;

const DIGITS: &str = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFG";

libfuzzer_sys::fuzz_target!(|around: (&str, &str)| {
    let (before, after) = around;
    let shown = redact::redact(&format!("{before}sk_int_{DIGITS}{after}"));
    assert!(!shown.contains(DIGITS) || before.contains(DIGITS) || after.contains(DIGITS));
});
