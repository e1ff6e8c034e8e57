//! Guards on scoped grants, and on where resources lie and what they say.

use std::sync::Arc;

use super::hold::Review;
use super::{Guard, Terms, Verdict};
use crate::model::{Expiry, RoleId, SHARING, Tenant};
use crate::policy::{Archived, Caller, RoleGraph, SkillIndex};

impl Guard {
    /// Scoped grants carry no skills. For a visit, `tenant` is the one that is visited.
    pub(crate) fn scoped(caller: Arc<Caller>, tenant: Arc<Tenant>, roles: RoleGraph) -> Self {
        let skills = SkillIndex::new(&tenant, Vec::new());
        Self {
            caller,
            tenant,
            roles,
            skills,
        }
    }

    /// A scoped grant holds where it was given, whether or not its role cascades.
    pub(crate) fn give_scoped(
        &self,
        grants: impl IntoIterator<Item = (RoleId, Expiry)>,
    ) -> Verdict {
        let on_terms = |(role, until)| {
            (
                role,
                Terms {
                    cascades: false,
                    until,
                },
            )
        };
        Review::of(self).give_roles(grants.into_iter().map(on_terms))
    }

    /// Someone who may only share takes away no more than it holds there.
    pub(crate) fn revoke_as_sharer(&self, role: RoleId) -> Verdict {
        Review::of(self).give_roles([(role, Terms::momentary(false))])
    }

    pub(crate) fn take_on_resources(&self, roles: impl IntoIterator<Item = RoleId>) -> Verdict {
        let taken = self.roles.closure(roles, Archived::Count);
        match taken
            .iter()
            .any(|it| it.permissions.covers_unconditionally(SHARING))
        {
            true => Review::of(self)
                .hold(Terms::momentary(false))
                .require_permission(SHARING),
            false => Ok(()),
        }
    }

    /// Changing what the conditions of these permissions see.
    pub(crate) fn sway<'a>(&self, permissions: impl IntoIterator<Item = &'a str>) -> Verdict {
        let review = Review::of(self);
        let hold = review.hold(Terms::lasting(false));
        (permissions.into_iter()).try_for_each(|name| hold.require_permission(name))
    }

    /// If so, nothing in this tenant is more than the caller holds.
    pub(crate) fn holds_everything(&self) -> bool {
        Review::of(self).hold(Terms::lasting(false)).everything
    }

    /// Whether the caller is in this tenant as a visitor, without the full right from above.
    pub(crate) fn is_visiting(&self) -> bool {
        self.caller.visited_above(&self.tenant).is_some()
            && !Review::from_above(self)
                .hold(Terms::momentary(true))
                .everything
    }
}
