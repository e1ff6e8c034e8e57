//! Validated text. Each type is checked once, at the edge, and trusted inside.

use std::sync::Arc;

use uuid::Uuid;

use super::folding::{caseless, is_blank, seen, unaccented};
use super::id::{bare_uuid, split_prefixed};
use super::{Invalid, limits};

macro_rules! text_type {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
        pub struct $name(std::sync::Arc<str>);

        impl $name {
            /// For text that was validated before it was stored, or that the program supplies.
            pub fn trusted(text: impl Into<std::sync::Arc<str>>) -> Self {
                Self(text.into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}
pub(super) use text_type;

text_type!(
    /// One trimmed line: the name of a thing, or an email address.
    Name
);

impl Name {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let name = Self::parse_exported(text)?;
        match is_blank(&name.0) {
            true => Err(Invalid::new("must have a visible character")),
            false => Ok(name),
        }
    }

    /// An earlier version stored names that show nothing, and its exports must still import.
    pub(crate) fn parse_exported(text: &str) -> Result<Self, Invalid> {
        let text = text.trim();
        check_line(text)?;
        Ok(Self::trusted(text))
    }

    /// Equal for names that count as the same: those that differ only in letter case, Unicode
    /// composition, invisible characters, or the kind or number of spaces.
    pub fn key(&self) -> String {
        seen(&self.0).trim().to_owned()
    }

    /// Tells apart *twins*: names with one key, which an earlier version let stand side by side.
    pub(crate) fn spelling(&self) -> String {
        caseless(&self.0)
    }

    /// Orders by the letters, and then by their accents. It also serves as a haystack.
    pub(crate) fn sort_key(&self) -> String {
        // PostgreSQL cannot index much more. Only characters that expand when folded get here.
        const MOST_BYTES: usize = 2_100;
        let key = self.key();
        let mut sort_key = unaccented(&key);
        if sort_key != key {
            // The separator sorts before all that a name may contain, and is in no needle.
            sort_key.extend(["\u{1}", &key]);
        }
        sort_key.truncate(sort_key.floor_char_boundary(MOST_BYTES));
        sort_key
    }
}

text_type!(
    /// The id by which another system knows a thing. A user's `subject` follows the same rules.
    #[derive(serde::Deserialize)]
    ExternalId
);

impl ExternalId {
    pub fn parse(text: impl Into<Arc<str>>) -> Result<Self, Invalid> {
        let text = text.into();
        check_line(&text)?;
        if split_prefixed(&text).is_some() {
            return Err(Invalid::new("must not have the form of a rolegate id"));
        }
        Ok(Self(text))
    }

    pub fn as_uuid(&self) -> Option<Uuid> {
        bare_uuid(&self.0)
    }
}

text_type!(
    /// Free text, which may be empty and may span lines.
    Description
);

impl Description {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        check_length(text, limits::DESCRIPTION_CHARS)?;
        check_no_nul(text)?;
        Ok(Self::trusted(text))
    }
}

text_type!(
    /// Folded text for a literal substring match. A letter without an accent matches any accent.
    Search
);

impl Search {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        check_length(text, limits::NAME_CHARS)?;
        check_no_nul(text)?;
        Ok(Self::trusted(seen(text)))
    }

    pub fn matches(&self, text: &str) -> bool {
        let haystack = Self::haystack([text]);
        self.needles().iter().all(|part| haystack.contains(part))
    }

    /// What a haystack must contain: the text without accents, and its first accented letters.
    /// So `jose garcía` finds José García, and `é` does not find every `e`.
    pub(crate) fn needles(&self) -> Vec<String> {
        // Each needle is another pass over every row.
        const MOST_ACCENTS: usize = 3;
        let letters = self.0.chars().filter(|c| !c.is_ascii()).map(String::from);
        let accented = letters.filter(|letter| unaccented(letter) != *letter);
        let plain = [unaccented(&self.0)].into_iter();
        plain.chain(accented.take(MOST_ACCENTS)).collect()
    }

    /// Joins the searchable fields of one thing, with and without accents, each after an `X`.
    /// Folded text has no such letter, so no needle can match across two fields.
    pub fn haystack<'a>(fields: impl IntoIterator<Item = &'a str>) -> String {
        let mut haystack = String::new();
        for field in fields.into_iter().map(seen) {
            let plain = unaccented(&field);
            haystack.extend(["X", &field]);
            if plain != field {
                haystack.extend(["X", &plain]);
            }
        }
        haystack
    }
}

pub(super) fn check_line(text: &str) -> Result<(), Invalid> {
    if text.is_empty() {
        return Err(Invalid::new("must not be empty"));
    }
    check_length(text, limits::NAME_CHARS)?;
    match text.chars().find(|character| character.is_control()) {
        Some(control) => Err(Invalid(format!(
            "must not contain the control character U+{:04X}",
            u32::from(control)
        ))),
        None => Ok(()),
    }
}

pub fn check_length(text: &str, most: usize) -> Result<(), Invalid> {
    if text.len() > most && text.chars().count() > most {
        return Err(Invalid(format!("is over the limit of {most} characters")));
    }
    Ok(())
}

/// PostgreSQL cannot store NUL in text, and both databases must behave alike.
pub fn check_no_nul(text: &str) -> Result<(), Invalid> {
    if text.contains('\0') {
        return Err(Invalid::new("must not contain a NUL character"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_case_or_composition_share_a_key() {
        let key = |name| Name::parse(name).unwrap().key();
        assert_eq!(key(" Opérateur "), key("OPE\u{301}RATEUR"));
        assert_eq!(key("Straße"), key("STRASSE"));
        assert_ne!(key("Opérateur"), key("Operateur"));
    }

    #[test]
    fn only_what_shows_makes_a_name_distinct() {
        let key = |name: &str| Name::parse(name).unwrap().key();
        let invisible = "\u{ad}\u{34f}\u{61c}\u{180e}\u{200b}\u{200c}\u{200d}\u{202e}\u{2060}\
            \u{3164}\u{fe0f}\u{feff}\u{fff9}\u{e0041}\u{e0100}";
        for c in invisible.chars() {
            assert_eq!(key(&format!("{c} e{c}\u{301} {c} b {c}")), "é b", "{c:?}");
            assert!(Name::parse(&format!("{c} {c}")).is_err(), "{c:?}");
        }
        for c in " \u{a0}\u{1680}\u{2003}\u{2028}\u{202f}\u{2800}\u{3000}".chars() {
            assert_eq!(key(&format!("a{c}b{c}{c}c{c}")), "a b c", "{c:?}");
        }
        assert_ne!(key("a b"), key("ab"));
    }

    #[test]
    fn marks_that_are_no_accents_count_in_a_search() {
        let finds = |needle, text| Search::parse(needle).unwrap().matches(text);
        assert!(finds("αθηνα", "Αθήνα") && finds("петр", "Пётр") && finds("한", "한국"));
        assert!(!finds("कल", "कुल") && !finds("か", "が") && !finds("하", "한국"));
    }

    #[test]
    fn a_search_does_not_match_across_fields() {
        let haystack = Search::haystack(["ab", "cd"]);
        for needle in ["bc", "bXc", "bxc", "b c"] {
            assert!(!haystack.contains(Search::parse(needle).unwrap().as_str()));
        }
    }
}
