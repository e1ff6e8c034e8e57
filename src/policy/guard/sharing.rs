//! Guards on what reaches the tenants below: shared roles and declared permissions.
//!
//! The guards of the role's own tenant apply as well. What the links are granted to or included
//! in is not looked at, so each guard here assumes the worst.

use std::sync::Arc;

use super::hold::Review;
use super::{Guard, Includers, Terms, Verdict};
use crate::model::{EVERYTHING, RoleFacts, RoleId, SkillMode, UserErrorCode};
use crate::policy::permit::WRITE_REPOSITORIES;
use crate::policy::{Archived, Permit};

impl Guard {
    pub(crate) fn require_permit_below<C>(permit: &Permit<C>) -> Verdict {
        let message = "This changes the tenants below, so you must have the right to make it \
            through a cascading role.";
        (permit.holds_below().then_some(())).ok_or(UserErrorCode::Escalation.because(message))
    }

    /// Whatever the links give after an edit. A role that had no live links has no `before`.
    pub(crate) fn widen_below(&self, before: Option<&RoleFacts>, after: &RoleFacts) -> Verdict {
        let cascading = |facts: &RoleFacts| {
            let mut facts = facts.clone();
            Arc::make_mut(&mut facts.role).cascades = true;
            facts
        };
        let kept = before.filter(|before| before.role.cascades || !after.role.cascades);
        let kept = kept.map(cascading);
        self.widen_role(kept.as_ref(), &cascading(after), &Includers::default())
    }

    pub(crate) fn diminish_below(&self, role: RoleId) -> Verdict {
        Review::of(self).take_roles(vec![role], true).map(drop)
    }

    /// A link without permissions means something only to other systems, and so does whatever
    /// includes just that. Nobody above can hold those roles, except by `*`.
    pub(crate) fn control_if_blank(&self, facts: &RoleFacts) -> Verdict {
        let review = Review::of(self);
        if facts.permissions.is_empty() && facts.includes.iter().all(|id| review.is_blank(*id)) {
            return self.give_below([EVERYTHING]);
        }
        Ok(())
    }

    /// Fails if the links would newly give the skills of a default repository, and the caller may
    /// not. That matters only where a tenant below has one.
    pub(crate) fn give_skills_below(
        &self,
        before: Option<&RoleFacts>,
        after: &RoleFacts,
    ) -> Verdict {
        let gives_all = |facts: &RoleFacts, archived| {
            let included = self.roles.closure(facts.includes.iter().copied(), archived);
            let mut roles = included.into_iter().map(|it| &**it).chain([facts]);
            roles.any(|facts| facts.role.skill_mode == SkillMode::All)
        };
        let gave_all = before.is_some_and(|before| gives_all(before, Archived::Skip));
        match gives_all(after, Archived::Count) && !gave_all {
            true => self.give_below([WRITE_REPOSITORIES]),
            false => Ok(()),
        }
    }

    /// Letting whoever has an entry for these use them, here and below.
    pub(crate) fn give_below<'a>(&self, permissions: impl IntoIterator<Item = &'a str>) -> Verdict {
        let review = Review::of(self);
        let hold = review.hold(Terms::lasting(true));
        (permissions.into_iter()).try_for_each(|name| hold.require_permission(name))
    }
}
