//! Until when a caller holds each role, permission and skill.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use crate::model::{EVERYTHING, Expiry, RoleFacts, RoleId, SkillId, stems};
use crate::policy::{Archived, HeldGrant, RoleGraph, SkillIndex};

/// Each index is made on first use, so a caller with `*` pays for none.
pub(super) struct Held<'a> {
    /// Each role once, those that are held longest first.
    roles: Vec<(&'a RoleFacts, Expiry)>,
    everything: Option<Expiry>,
    ids: OnceCell<Latest<RoleId>>,
    names: OnceCell<Latest<Name<'a>>>,
    skills: OnceCell<Latest<SkillId>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Name<'a> {
    Exact(&'a str),
    /// What stands before the `*` of a wildcard.
    Stem(&'a str),
}

struct Latest<K>(HashMap<K, Expiry>);

impl<'a> Held<'a> {
    pub fn by<'g>(grants: impl Iterator<Item = &'g HeldGrant>, graph: &'a RoleGraph) -> Self {
        let mut grants: Vec<_> = grants.collect();
        grants.sort_by_key(|grant| Reverse(grant.expiry));
        let (mut roles, mut seen) = (Vec::new(), HashSet::default());
        for grant in grants {
            let steps = graph.walk_beyond(&mut seen, [grant.role], Archived::Skip);
            roles.extend(steps.into_iter().map(|step| (&**step.facts, grant.expiry)));
        }
        let is_all = |facts: &RoleFacts| facts.permissions.covers_unconditionally(EVERYTHING);
        let everything = roles.iter().find(|(facts, _)| is_all(facts));
        Self {
            everything: everything.map(|(_, until)| *until),
            roles,
            ids: OnceCell::new(),
            names: OnceCell::new(),
            skills: OnceCell::new(),
        }
    }

    pub fn has_everything(&self, until: Expiry) -> bool {
        self.everything.is_some_and(|held| held >= until)
    }

    pub fn has_role(&self, role: RoleId, until: Expiry) -> bool {
        let ids = self
            .ids
            .get_or_init(|| self.latest(|facts| [facts.role.id]));
        ids.lasts(&role, until)
    }

    /// An entry with a condition does not count.
    pub fn has_permission(&self, permission: &str, until: Expiry) -> bool {
        let names = self.names.get_or_init(|| {
            self.latest(|facts| {
                let entries = facts.permissions.entries().iter();
                let plain = entries.filter(|entry| entry.condition.is_none());
                plain.map(|entry| match entry.name.as_str().strip_suffix('*') {
                    Some(stem) if entry.name.is_wildcard() => Name::Stem(stem),
                    _ => Name::Exact(entry.name.as_str()),
                })
            })
        });
        // A wildcard that is asked about is among its own stems.
        let mut covering = stems(permission).map(Name::Stem);
        names.lasts(&Name::Exact(permission), until) || covering.any(|it| names.lasts(&it, until))
    }

    pub fn has_skill(&self, index: &SkillIndex, skill: SkillId, until: Expiry) -> bool {
        let skills = self.skills.get_or_init(|| {
            let mut whole = HashSet::default();
            self.latest(|facts| index.of_next_role(&mut whole, facts).map(|skill| skill.id))
        });
        skills.lasts(&skill, until)
    }

    fn latest<K: Eq + Hash, I: IntoIterator<Item = K>>(
        &self,
        mut keys: impl FnMut(&'a RoleFacts) -> I,
    ) -> Latest<K> {
        let mut latest = HashMap::default();
        for (facts, until) in &self.roles {
            for key in keys(facts) {
                latest.entry(key).or_insert(*until);
            }
        }
        Latest(latest)
    }
}

impl<K: Eq + Hash> Latest<K> {
    fn lasts(&self, key: &K, until: Expiry) -> bool {
        self.0.get(key).is_some_and(|held| *held >= until)
    }
}
