//! Puts the report of an import into words for a terminal.

use crate::directory::{Effect, Place, Report, Thing};

pub(crate) fn nouns(thing: Thing) -> (&'static str, &'static str) {
    match thing {
        Thing::Tenant => ("tenant", "tenants"),
        Thing::Repository => ("repository", "repositories"),
        Thing::Skill => ("skill", "skills"),
        Thing::Role => ("role", "roles"),
        Thing::Permission => ("permission", "permissions"),
        Thing::User => ("user", "users"),
        Thing::ServiceActor => ("service actor", "service actors"),
        Thing::Credential => ("credential", "credentials"),
        Thing::Group => ("group", "groups"),
        Thing::Membership => ("membership", "memberships"),
        Thing::Grant => ("grant", "grants"),
        Thing::Resource => ("resource", "resources"),
        Thing::ScopedGrant => ("scoped grant", "scoped grants"),
    }
}

/// One line, in which nothing from a file can move the cursor or turn the text around.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 1_000;
    let mut line = String::new();
    for (character, count) in text.chars().zip(0..) {
        match character {
            _ if count == LONGEST => return line + "…",
            _ if is_unseen(character) => line.extend(character.escape_unicode()),
            _ if character.is_control() => line.extend(character.escape_default()),
            _ => line.push(character),
        }
    }
    line
}

/// These break or reorder a line, or let two different values look the same.
fn is_unseen(character: char) -> bool {
    matches!(
        character,
        '\u{a0}' | '\u{ad}' | '\u{2000}'..='\u{200b}' | '\u{2028}'..='\u{202f}' | '\u{2060}' | '\u{2066}'..='\u{2069}' | '\u{feff}'
    )
}

fn at(report: &Report, place: Place, message: &str) -> String {
    printable(&report.placed(place, message))
}

pub fn faults(report: &Report) -> String {
    let listed = report.faults.iter();
    let mut text: String = listed
        .map(|(place, why)| at(report, *place, why) + "\n")
        .collect();
    if report.unlisted_faults > 0 {
        text += &format!("… and {} more\n", report.unlisted_faults);
    }
    text
}

/// What is created and changed, by name.
pub fn changes(report: &Report) -> String {
    let mut text = String::new();
    for (thing, tally) in &report.tallies {
        let (noun, plural) = nouns(*thing);
        for (effect, name) in &tally.listed {
            let verb = match effect {
                Effect::Created => "create",
                Effect::Changed => "change",
                Effect::Left => "leave",
            };
            text += &format!("{verb} {noun} {}\n", printable(name));
        }
        let more = tally.created + tally.changed - tally.listed.len();
        if more > 0 {
            text += &format!("… and {more} more {plural}\n");
        }
    }
    text
}

pub(crate) fn notes(report: &Report) -> impl Iterator<Item = String> {
    let mut notes: Vec<_> = report.notes.iter().collect();
    notes.sort_by_key(|(_, note)| note.first);
    notes.into_iter().map(|(message, note)| match note.times {
        1 => at(report, note.first, message),
        times => at(report, note.first, &format!("{message} ({times} times)")),
    })
}

/// The notes, then a table of counts.
pub fn summary(report: &Report) -> String {
    let mut text: String = notes(report).map(|note| note + "\n").collect();
    text += &format!(
        "{:14}{:>10}{:>10}{:>10}\n",
        "", "created", "changed", "left"
    );
    for (thing, tally) in &report.tallies {
        let (plural, created, changed) = (nouns(*thing).1, tally.created, tally.changed);
        text += &format!("{plural:14}{created:>10}{changed:>10}{:>10}\n", tally.left);
    }
    text
}
