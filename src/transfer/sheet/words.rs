//! What the words in cells are known to mean.

use crate::transfer::hints::{is_listed, normal};

/// How databases, programs and people write that there is no value.
const NULL: [&str; 9] = [
    "NULL", "null", "\\N", "(null)", "<null>", "[NULL]", "<NA>", "NaN", "NaT",
];
const NOT_GIVEN: [&str; 7] = ["None", "none", "undefined", "N/A", "n/a", "-", "—"];

const YES: &str = "true t yes y 1 on x ja wahr oui vrai si sí verdadero vero";
const NO: &str = "false f no n 0 off nein falsch non faux falso";
const TICKS: &str = "✓ ✔ ✔\u{fe0f} ☑ ☑\u{fe0f} ✅ √ ● •";
const CROSSES: &str = "✗ ✘ ❌ ☐";

const IN_FORCE: &str = "active enabled activated allow allowed permit permitted granted grant \
    assigned approved accepted confirmed current valid live ok effective inforce employed \
    aktiv actif activo attivo";
/// These may be said of a person.
const SWITCHED_OFF: &str = "inactive notactive disabled deactivated deprovisioned suspended \
    blocked locked lockedout banned terminated offboarded deleted archived left leaver \
    inaktiv deaktiviert gesperrt inactif inactivo";
const ENDED: &str = "revoked expired removed ended cancelled canceled withdrawn rejected declined \
    unassigned notgranted notassigned notallowed";
const NOT_YET: &str = "pending invited requested eligible staged draft scheduled";
const DENY: &str = "deny denied forbid forbidden";

#[derive(Clone, Copy, PartialEq)]
pub enum Word {
    Yes,
    No,
    InForce,
    SwitchedOff,
    Ended,
    NotYet,
    Deny,
}

impl Word {
    pub fn of(cell: &str) -> Option<Self> {
        // Signs count in a number: -1 is not 1.
        let (lower, letters) = (cell.to_lowercase(), normal(cell));
        let is_plain = |c: char| c.is_alphabetic() || matches!(c, ' ' | '_' | '-');
        let letters = if cell.chars().all(is_plain) {
            &letters
        } else {
            &lower
        };
        let lists = [
            (YES, &lower, Self::Yes),
            (TICKS, &lower, Self::Yes),
            (NO, &lower, Self::No),
            (CROSSES, &lower, Self::No),
            (IN_FORCE, letters, Self::InForce),
            (SWITCHED_OFF, letters, Self::SwitchedOff),
            (ENDED, letters, Self::Ended),
            (NOT_YET, letters, Self::NotYet),
            (DENY, letters, Self::Deny),
        ];
        let mut lists = lists.into_iter();
        lists.find_map(|(list, word, meaning)| is_listed(list, word).then_some(meaning))
    }
}

/// A remark such as `Access revoked` or `Expired in May`. In the middle, the word may be of anything.
pub fn announces_an_end(cell: &str) -> bool {
    const ENDS: &str = "revoked expired terminated deactivated disabled suspended offboarded";
    let mut words = cell
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty());
    let is_end = |word: &str| ENDS.split(' ').any(|end| end.eq_ignore_ascii_case(word));
    words.next().is_some_and(is_end) || words.next_back().is_some_and(is_end)
}

pub fn is_null(cell: &str) -> bool {
    // MySQL has a date of zeros for none.
    cell.is_empty() || NULL.contains(&cell) || cell.starts_with("0000-00-00")
}

pub fn is_blank(cell: &str) -> bool {
    is_null(cell) || NOT_GIVEN.contains(&cell)
}

/// Beside ticks or `yes`, an `x` may be a cross.
pub fn mixes_x_with_ticks(cells: impl Iterator<Item = String>) -> bool {
    let mut seen = [false; 2];
    for cell in cells {
        if matches!(Word::of(&cell), Some(Word::Yes | Word::InForce)) {
            seen[usize::from(is_x(&cell))] = true;
        }
    }
    seen == [true; 2]
}

pub fn is_x(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("x")
}
