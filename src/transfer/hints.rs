//! What the operator says about the files of an import.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use encoding_rs::Encoding;

/// What `--column` takes on its left.
const OURS: &str = "user users role roles group groups permission permissions name email subject \
    given-name family-name description condition expires active inactive granted revoked \
    resource-type resource-id parent-type parent-id attributes";

#[derive(Default)]
pub(crate) struct Hints {
    pub code_page: Option<&'static Encoding>,
    pub columns: Vec<Mapping>,
    pub ignored: Vec<String>,
    pub sheets: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Mapping {
    pub ours: &'static str,
    pub theirs: String,
    pub is_used: Arc<AtomicBool>,
}

/// `E-mail`, `EMAIL` and ` email ` are one name.
pub fn normal(header: &str) -> String {
    let letters = header.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// Without a template's advice to whoever fills it in, as in `Email [Required]`.
pub fn bare(header: &str) -> &str {
    let is_advice = |rest: &str| is_listed("required optional readonly uploadonly", &normal(rest));
    let parts = header
        .rsplit_once(['[', '('])
        .filter(|(_, rest)| is_advice(rest));
    parts.map_or(header, |(name, _)| name)
}

pub fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn names(flag: &str, header: &str) -> bool {
    flag == header || normal(flag) == normal(header) && !normal(flag).is_empty()
}

impl Mapping {
    pub fn parse(text: &str) -> Result<Self, String> {
        let sides = text
            .split_once('=')
            .filter(|(_, theirs)| !theirs.is_empty());
        let (ours, theirs) = sides.ok_or("write OURS=THEIRS, such as \"user=Staff number\"")?;
        let ours = OURS.split(' ').find(|name| names(name, ours));
        Ok(Self {
            ours: ours.ok_or_else(|| format!("before the = goes {}", OURS.replace(' ', ", ")))?,
            theirs: theirs.trim().to_owned(),
            is_used: Arc::default(),
        })
    }
}

impl Hints {
    /// One column may stand for two of ours, such as the user and the name.
    pub fn mappings<'a>(&'a self, header: &'a str) -> impl Iterator<Item = &'a Mapping> {
        (self.columns.iter()).filter(move |mapping| names(&mapping.theirs, header))
    }

    pub fn ignores(&self, header: &str) -> bool {
        self.ignored.iter().any(|flag| names(flag, header))
    }
}
