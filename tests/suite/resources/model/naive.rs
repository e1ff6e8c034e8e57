//! Who may do what on a resource, worked out the slow and obvious way.

use std::collections::{BTreeMap, BTreeSet};

pub const TYPES: [&str; 2] = ["doc", "dir"];
pub const ACTIONS: [&str; 3] = ["edit", "read", "sign"];

#[derive(Clone, Copy, PartialEq)]
pub enum Condition {
    Always,
    /// The stored attribute `open` is true.
    Open,
    /// The id ends in an even digit.
    Even,
}

pub struct Role {
    pub entries: Vec<(String, Condition)>,
    pub includes: Option<usize>,
    pub archived: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grantee {
    User(usize),
    Group(usize),
}

#[derive(Clone, Copy)]
pub struct Resource {
    pub parent: Option<usize>,
    pub is_open: bool,
}

#[derive(Default)]
pub struct World {
    pub roles: Vec<Role>,
    pub resources: BTreeMap<usize, Resource>,
    /// A group and a user.
    pub members: BTreeSet<(usize, usize)>,
    pub inactive: BTreeSet<usize>,
    /// Who has which role on which resource, or on none for the tenant, and whether it expires.
    pub grants: BTreeMap<(Grantee, usize, Option<usize>), bool>,
}

/// Types are spread so that each lies both above and below the other.
pub fn type_of(resource: usize) -> &'static str {
    TYPES[usize::from(resource.is_multiple_of(3))]
}

impl World {
    pub fn upward(&self, from: usize) -> Vec<usize> {
        let stored = Some(from).filter(|it| self.resources.contains_key(it));
        std::iter::successors(stored, |it| self.resources[it].parent).collect()
    }

    /// `sent_parent` is what the question names.
    pub fn may(
        &self,
        user: usize,
        action: &str,
        resource: usize,
        sent_parent: Option<usize>,
    ) -> bool {
        let stored = self.resources.get(&resource);
        let places = match (stored, sent_parent) {
            (None, Some(parent)) => self.upward(parent),
            _ => self.upward(resource),
        };
        let kind = type_of(resource);
        let allows = |(name, condition): &(String, Condition)| {
            [format!("{kind}:{action}"), format!("{kind}:*")].contains(name)
                && match condition {
                    Condition::Always => true,
                    Condition::Open => stored.is_some_and(|it| it.is_open),
                    Condition::Even => resource.is_multiple_of(2),
                }
        };
        let gives = |&(grantee, role, place): &(Grantee, usize, Option<usize>)| {
            let is_theirs = match grantee {
                Grantee::User(other) => other == user,
                Grantee::Group(group) => self.members.contains(&(group, user)),
            };
            let roles = std::iter::successors(Some(role), |it| self.roles[*it].includes);
            let mut live = roles
                .map(|it| &self.roles[it])
                .take_while(|it| !it.archived);
            is_theirs
                && place.is_none_or(|it| places.contains(&it))
                && live.any(|it| it.entries.iter().any(allows))
        };
        !self.inactive.contains(&user) && self.grants.keys().any(gives)
    }

    pub fn delete(&mut self, top: usize) {
        let all = self.resources.keys().copied();
        let doomed: Vec<_> = all.filter(|it| self.upward(*it).contains(&top)).collect();
        self.resources.retain(|it, _| !doomed.contains(it));
        self.grants
            .retain(|(.., place), _| place.is_none_or(|it| !doomed.contains(&it)));
    }
}
