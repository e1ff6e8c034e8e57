//! Validated text. Each type is checked once, at the edge, and trusted inside.

use std::sync::Arc;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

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
        let text = text.trim();
        check_line(text)?;
        Ok(Self::trusted(text))
    }

    /// The form by which names are compared, ordered and searched.
    pub fn key(&self) -> String {
        fold(&self.0)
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
    /// A folded needle for a literal, case-insensitive substring match.
    Search
);

impl Search {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        check_length(text, limits::NAME_CHARS)?;
        check_no_nul(text)?;
        Ok(Self::trusted(fold(text)))
    }

    pub fn matches(&self, text: &str) -> bool {
        fold(text).contains(self.as_str())
    }

    /// Joins the searchable fields of one thing. Folded text has no capital letter,
    /// so no needle can match across two fields.
    pub fn haystack<'a>(fields: impl IntoIterator<Item = &'a str>) -> String {
        fields.into_iter().map(fold).collect::<Vec<_>>().join("X")
    }
}

/// Unicode's canonical caseless form, recomposed. Folding here rather than in SQL
/// is what makes both databases agree.
fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.nfd().default_case_fold().nfc().collect()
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
    fn a_search_does_not_match_across_fields() {
        let haystack = Search::haystack(["ab", "cd"]);
        for needle in ["bc", "bXc", "bxc", "b c"] {
            assert!(!haystack.contains(Search::parse(needle).unwrap().as_str()));
        }
    }
}
