//! What an import has to say: its faults, or what it created, changed and left.

use std::collections::BTreeMap;
use std::fmt::Display;

/// Past this, faults are only counted.
const MOST_FAULTS: usize = 1_000;
/// For each kind of thing.
const MOST_CHANGES_LISTED: usize = 100;

/// A line of one of the files. Line 0 stands for the file as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: u32,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Thing {
    Tenant,
    Repository,
    Skill,
    Role,
    Permission,
    User,
    ServiceActor,
    Credential,
    Group,
    Membership,
    Grant,
    Resource,
    ScopedGrant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Created,
    Changed,
    Left,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub created: usize,
    pub changed: usize,
    pub left: usize,
    /// The first few things that were created or changed, by name.
    pub listed: Vec<(Effect, String)>,
}

/// Something that the operator should know, though it stops nothing.
#[derive(Clone, Debug)]
pub struct Note {
    pub first: Place,
    pub times: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub files: Vec<String>,
    pub faults: Vec<(Place, String)>,
    pub unlisted_faults: usize,
    pub notes: BTreeMap<String, Note>,
    pub tallies: BTreeMap<Thing, Tally>,
}

impl Report {
    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn fault(&mut self, place: Place, message: impl Display) {
        match self.faults.len() < MOST_FAULTS {
            true => self.faults.push((place, message.to_string())),
            false => self.unlisted_faults += 1,
        }
    }

    /// Passes on a good value. The fault of a bad one reads as `subject` and then the reason.
    pub fn accept<T>(
        &mut self,
        place: Place,
        subject: impl Display,
        parsed: Result<T, impl Display>,
    ) -> Option<T> {
        parsed
            .map_err(|reason| self.fault(place, format_args!("{subject} {reason}.")))
            .ok()
    }

    pub fn note(&mut self, first: Place, message: impl Into<String>) {
        let note = self.notes.entry(message.into());
        note.or_insert(Note { first, times: 0 }).times += 1;
    }

    pub fn locate(&self, place: Place) -> String {
        let file = self.files.get(place.file as usize).map_or("", |name| name);
        match place.line {
            0 => file.to_owned(),
            line => format!("{file}:{line}"),
        }
    }

    pub(crate) fn placed(&self, place: Place, message: &str) -> String {
        format!("{}: {message}", self.locate(place))
    }

    pub(super) fn count(&mut self, thing: Thing, effect: Effect, number: usize) {
        if number == 0 {
            return;
        }
        let tally = self.tallies.entry(thing).or_default();
        *match effect {
            Effect::Created => &mut tally.created,
            Effect::Changed => &mut tally.changed,
            Effect::Left => &mut tally.left,
        } += number;
    }

    pub(super) fn list(&mut self, thing: Thing, effect: Effect, name: impl Display) {
        self.count(thing, effect, 1);
        let listed = &mut self.tallies.entry(thing).or_default().listed;
        if effect != Effect::Left && listed.len() < MOST_CHANGES_LISTED {
            listed.push((effect, name.to_string()));
        }
    }
}
