//! What a caller holds on given terms, and the refusal when that is not enough.

use std::cell::OnceCell;
use std::sync::Arc;

use foldhash::HashSet;

use super::held::Held;
use super::{Guard, Terms, Verdict};
use crate::model::{Expiry, Role, RoleId, Skill, UserError, UserErrorCode};
use crate::policy::may;
use crate::policy::permit::WRITE_REPOSITORIES;

/// What one run of a guard works out once, however many roles and terms it then looks at.
pub(super) struct Review<'a> {
    pub guard: &'a Guard,
    /// Through any grant, and through cascading ones.
    held: [OnceCell<Held<'a>>; 2],
    blank: OnceCell<HashSet<RoleId>>,
    counts_scoped: bool,
}

pub(super) struct Hold<'r, 'a> {
    review: &'r Review<'a>,
    held: &'r Held<'a>,
    terms: Terms,
    pub everything: bool,
}

impl<'a> Review<'a> {
    pub fn of(guard: &'a Guard) -> Self {
        Self {
            guard,
            held: Default::default(),
            blank: OnceCell::new(),
            counts_scoped: true,
        }
    }

    /// For what only someone above may do. A visitor is not above.
    pub fn from_above(guard: &'a Guard) -> Self {
        Self {
            counts_scoped: false,
            ..Self::of(guard)
        }
    }

    pub fn hold(&self, terms: Terms) -> Hold<'_, 'a> {
        let Guard { caller, tenant, .. } = self.guard;
        let below = terms.cascades || tenant.id != caller.home.id;
        let held = self.held[usize::from(below)].get_or_init(|| {
            let scoped = caller
                .scoped_grants_in(tenant)
                .filter(|_| self.counts_scoped);
            Held::by(
                caller.holder.grants_applying(below).chain(scoped),
                &caller.holder.roles,
            )
        });
        Hold {
            review: self,
            held,
            terms,
            everything: held.has_everything(terms.until),
        }
    }

    pub fn is_blank(&self, role: RoleId) -> bool {
        let blank = self.blank.get_or_init(|| self.guard.roles.blank_roles());
        blank.contains(&role)
    }
}

impl Hold<'_, '_> {
    fn has(&self, permission: &str) -> bool {
        self.everything || self.held.has_permission(permission, self.terms.until)
    }

    pub fn require_permission(&self, permission: &str) -> Verdict {
        match self.has(permission) {
            true => Ok(()),
            false => Err(self.refuse(&format!("the permission {permission}"))),
        }
    }

    pub fn require_role(&self, role: &Role) -> Verdict {
        match self.everything || self.held.has_role(role.id, self.terms.until) {
            true => Ok(()),
            false => Err(self.refuse(&format!(
                "either * or the role \"{}\", which has no permissions to compare,",
                role.name
            ))),
        }
    }

    pub fn require_skills<'s>(&self, given: impl Iterator<Item = &'s Arc<Skill>>) -> Verdict {
        let mut given = given.peekable();
        if given.peek().is_none() {
            return Ok(());
        }
        // Skills stay in their tenant, so the hold need not cascade.
        let local = self.review.hold(Terms {
            cascades: false,
            ..self.terms
        });
        if local.has(WRITE_REPOSITORIES) {
            return Ok(());
        }
        let (index, until) = (&self.review.guard.skills, self.terms.until);
        match given.find(|skill| !local.held.has_skill(index, skill.id, until)) {
            Some(skill) => Err(local.refuse(&format!("the skill \"{}\"", skill.name))),
            None => Ok(()),
        }
    }

    fn refuse(&self, missing: &str) -> UserError {
        // Naming it would tell what some actor or role has.
        let Guard { caller, tenant, .. } = self.review.guard;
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
