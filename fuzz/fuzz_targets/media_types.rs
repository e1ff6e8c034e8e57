//! `Accept` and `Content-Type`.
#![no_main]

#[path = "../../src/transport/media.rs"]
mod media;

libfuzzer_sys::fuzz_target!(|header: &str| {
    let (lower, chosen) = (
        header.to_ascii_lowercase(),
        media::negotiate([header].into_iter()),
    );
    assert_eq!(chosen, media::negotiate([lower.as_str()].into_iter()));
    assert_eq!(chosen, media::negotiate(header.split(',')));
    assert!(!media::is_json(header) || lower.trim_start().starts_with("application/json"));
});
