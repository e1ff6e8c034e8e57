//! Guards on what things are known as: the labels of a role without permissions, which are all
//! that another system sees of it, and the aliases of actors in tenants above.

use super::hold::Review;
use super::{Guard, Includers, Terms, Verdict};
use crate::model::{Role, RoleId};
use crate::policy::Holder;

impl Guard {
    /// Renaming, archiving or deleting a role, or setting its `externalId`. Whoever frees a label
    /// can put it on a role of its own and grant that for good, so the hold must last.
    pub(crate) fn relabel_role(&self, role: &Role, includers: &Includers) -> Verdict {
        if !includers.held && role.built_in.is_none() {
            return Ok(());
        }
        let cascades = role.cascades || self.cascades(includers.roles.iter().copied());
        self.require_blank_roles(&[role.id], Terms::lasting(cascades))
    }

    /// Giving a role the name of these archived ones, which can come back.
    pub(crate) fn take_name_of(&self, archived: &[RoleId]) -> Verdict {
        self.require_blank_roles(archived, Terms::lasting(false))
    }

    /// Giving a new actor below an alias of `target`, and so its place in decisions there.
    pub(crate) fn stand_in_for(&self, target: &Holder) -> Verdict {
        let cascading = target.grants_applying(true);
        self.grant_all(cascading.map(|grant| (grant.role, grant.expiry)))
    }

    /// Whether the caller may stand in for any actor above, whatever that actor has.
    pub(crate) fn may_stand_in_for_anyone(&self) -> bool {
        Review::of(self).hold(Terms::lasting(true)).everything
    }

    fn require_blank_roles(&self, roles: &[RoleId], terms: Terms) -> Verdict {
        let review = Review::of(self);
        let hold = review.hold(terms);
        if hold.everything {
            return Ok(());
        }
        (roles.iter().filter(|id| review.is_blank(**id)))
            .filter_map(|id| self.roles.get(*id))
            .try_for_each(|facts| hold.require_role(&facts.role))
    }
}
