//! An accepted filter is the one comparison, whatever its spaces and parentheses.
#![no_main]

#[path = "../../src/rest/tulip/odata.rs"]
mod odata;

libfuzzer_sys::fuzz_target!(|filter: &str| {
    if let Ok(value) = odata::parse_is_custom(filter) {
        let bare = filter.replace([' ', '\t', '(', ')'], "").to_lowercase();
        assert!(bare == format!("iscustomeq{value}") || bare == format!("{value}eqiscustom"));
        assert_eq!(filter.matches('(').count(), filter.matches(')').count());
    }
});
