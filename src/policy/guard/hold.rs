//! What a caller holds on given terms, and the refusal when that is not enough.

use std::sync::Arc;

use super::{Guard, Terms, Verdict};
use crate::model::{EVERYTHING, Expiry, Role, RoleFacts, Skill, UserError, UserErrorCode};
use crate::policy::permit::WRITE_REPOSITORIES;
use crate::policy::{Archived, may};

pub(super) struct Hold<'a> {
    guard: &'a Guard,
    terms: Terms,
    roles: Vec<&'a Arc<RoleFacts>>,
    pub everything: bool,
}

impl Guard {
    pub(super) fn hold(&self, terms: Terms) -> Hold<'_> {
        let holder = &self.caller.holder;
        let below = terms.cascades || self.tenant.id != self.caller.home.id;
        let grants = holder.grants_applying(below);
        let long_enough = grants.filter(|grant| grant.expiry >= terms.until);
        let roles = holder
            .roles
            .closure(long_enough.map(|grant| grant.role), Archived::Skip);
        let mut hold = Hold {
            guard: self,
            terms,
            roles,
            everything: false,
        };
        hold.everything = hold.has(EVERYTHING);
        hold
    }
}

impl Hold<'_> {
    fn has(&self, permission: &str) -> bool {
        let covers = |facts: &&Arc<RoleFacts>| facts.permissions.covers_unconditionally(permission);
        self.everything || self.roles.iter().any(covers)
    }

    pub fn require_permission(&self, permission: &str) -> Verdict {
        match self.has(permission) {
            true => Ok(()),
            false => Err(self.refuse(&format!("the permission {permission}"))),
        }
    }

    pub fn require_role(&self, role: &Role) -> Verdict {
        match self.everything || self.roles.iter().any(|held| held.role.id == role.id) {
            true => Ok(()),
            false => Err(self.refuse(&format!(
                "either * or the role \"{}\", which has no permissions to compare,",
                role.name
            ))),
        }
    }

    pub fn require_skills_of(&self, roles: &[&Arc<RoleFacts>]) -> Verdict {
        self.require_skills(self.guard.skills.of_roles(roles).iter())
    }

    pub fn require_skills<'s>(&self, given: impl Iterator<Item = &'s Arc<Skill>>) -> Verdict {
        let mut given = given.peekable();
        if given.peek().is_none() {
            return Ok(());
        }
        // Skills stay in their tenant, so the hold need not cascade.
        let local = self.guard.hold(Terms {
            cascades: false,
            ..self.terms
        });
        if local.has(WRITE_REPOSITORIES) {
            return Ok(());
        }
        let held = self.guard.skills.of_roles(&local.roles);
        match given.find(|skill| held.binary_search_by_key(&skill.id, |s| s.id).is_err()) {
            Some(skill) => Err(local.refuse(&format!("the skill \"{}\"", skill.name))),
            None => Ok(()),
        }
    }

    fn refuse(&self, missing: &str) -> UserError {
        // Naming it would tell what some actor or role has.
        let Guard { caller, tenant, .. } = self.guard;
        let what = match caller.may::<may::ReadGrants>(tenant) {
            true => missing,
            false => "all that it concerns",
        };
        let how = match self.terms.cascades {
            true => " through a cascading role",
            false => "",
        };
        let how_long = match self.terms.until {
            _ if self.terms == Terms::momentary(self.terms.cascades) => String::new(),
            Expiry::At(instant) => format!(" until {instant}"),
            Expiry::Never => " with no expiry".to_owned(),
        };
        UserErrorCode::Escalation.because(format!(
            "For this change you must hold {what} yourself{how}{how_long}."
        ))
    }
}
