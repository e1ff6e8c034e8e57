//! Which fields can make a reply large.

use async_graphql::parser::types::Field;

/// An ordinary field takes 2 kB at worst, as an error, so a reply of this many stays small.
pub(super) const UNMETERED_FIELDS: u64 = 8_192;

/// Each error repeats the keys on its path.
const LONG_ALIAS: usize = 64;

/// As how many ordinary fields this one counts. A field whose value can be over 2 kB belongs here.
pub(super) fn bulk(field: &Field) -> u64 {
    const UNBOUNDED: u64 = UNMETERED_FIELDS + 1;
    match field.name.node.as_str() {
        _ if field.response_key().node.len() > LONG_ALIAS => UNBOUNDED,
        "__schema" | "__type" | "before" | "after" | "skillIds" | "accessReview" | "importFile" => {
            UNBOUNDED
        }
        "attributes" | "profile" | "description" | "scopes" | "authorizedParties" => 32,
        "condition" | "cursor" | "startCursor" | "endCursor" => 6,
        _ => 1,
    }
}
