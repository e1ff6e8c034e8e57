//! The forms in which text is compared. Making them here rather than in SQL is what lets both
//! databases agree. They are stored, so a change to one needs a migration.

use caseless::Caseless;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use unicode_normalization::UnicodeNormalization;

/// Unicode's canonical caseless form, recomposed.
pub(super) fn caseless(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.nfd().default_case_fold().nfc().collect()
}

/// The caseless form of what a reader sees: nothing invisible, and each gap as one space.
pub(super) fn seen(text: &str) -> String {
    let mut visible = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            _ if is_gap(character) && visible.ends_with(' ') => {}
            _ if is_gap(character) => visible.push(' '),
            _ if is_invisible(character) => {}
            _ => visible.push(character),
        }
    }
    caseless(&visible)
}

pub(super) fn is_blank(text: &str) -> bool {
    text.chars().all(|c| is_gap(c) || is_invisible(c))
}

/// The empty Braille cell and the null notehead are symbols that are drawn as a space.
fn is_gap(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{2800}' | '\u{1d159}')
}

fn is_invisible(character: char) -> bool {
    if character.is_ascii() {
        return character.is_control();
    }
    // Unicode asks that these annotation and layout controls be shown, but few fonts do.
    matches!(character, '\u{fff9}'..='\u{fffc}' | '\u{13430}'..='\u{13440}')
        || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(character)
}

/// Caseless text without the accents of Latin, Greek and Cyrillic. In other scripts a mark is
/// often a vowel, so it stays.
pub(super) fn unaccented(caseless: &str) -> String {
    if caseless.is_ascii() {
        return caseless.to_owned();
    }
    let mut plain = String::with_capacity(caseless.len());
    for character in caseless.nfd() {
        match base_letters(character) {
            Some(letters) => plain.push_str(letters),
            None => plain.push(character),
        }
    }
    plain.nfc().collect()
}

/// Unicode decomposes no letter that has a stroke or a hook, or is two in one.
fn base_letters(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{300}'..='\u{36f}' => "",
        'æ' => "ae",
        'ƀ' | 'ɓ' => "b",
        'ƈ' | 'ȼ' => "c",
        'đ' | 'ð' | 'ɖ' | 'ɗ' => "d",
        'ǆ' | 'ǳ' => "dz",
        'ə' | 'ǝ' | 'ɛ' => "e",
        'ƒ' => "f",
        'ǥ' | 'ɠ' => "g",
        'ħ' => "h",
        'ı' | 'ɨ' => "i",
        'ĳ' => "ij",
        'ƙ' => "k",
        'ł' | 'ŀ' | 'ƚ' => "l",
        'ǉ' => "lj",
        'ŋ' | 'ɲ' => "n",
        'ǌ' => "nj",
        'ø' | 'ɔ' => "o",
        'œ' => "oe",
        'ŧ' | 'ƭ' => "t",
        'þ' => "th",
        'ʉ' => "u",
        'ƴ' => "y",
        'ƶ' => "z",
        _ => return None,
    })
}
