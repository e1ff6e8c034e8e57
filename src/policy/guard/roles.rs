//! What it takes to give or take away whole roles, with all that they include.

use std::cmp::Reverse;

use foldhash::HashSet;

use super::hold::{Hold, Review};
use super::{Guard, Includers, Taken, Terms, Verdict};
use crate::model::{EVERYTHING, GATEWAY_PERMISSIONS, Role, RoleId, is_gateway_permission};
use crate::policy::Archived;

impl Review<'_> {
    /// Without this, a caller could put a permission of its own into a blank role and then
    /// grant that role freely. The blank roles above it stop being blank at the same moment.
    pub fn give_meaning(&self, role: &Role, includers: &Includers, hold: &Hold) -> Verdict {
        let affected = includers.roles.iter().copied().chain([role.id]);
        affected
            .filter(|id| self.is_blank(*id))
            .filter_map(|id| self.guard.roles.get(id))
            .filter(|facts| includers.held || facts.role.built_in.is_some())
            .try_for_each(|facts| hold.require_role(&facts.role))
    }

    /// What may be given for long may be given for less. So the longest grants go first, and a
    /// role that they lead to is not looked at again, unless for the other value of `cascades`.
    pub fn give_roles(&self, grants: impl IntoIterator<Item = (RoleId, Terms)>) -> Verdict {
        let Guard { roles, skills, .. } = self.guard;
        let mut grants: Vec<_> = grants.into_iter().collect();
        grants.sort_by_key(|(_, terms)| Reverse(terms.until));
        let mut passed: [(HashSet<_>, HashSet<_>); 2] = Default::default();
        for (role, terms) in grants {
            let hold = self.hold(terms);
            if hold.everything {
                continue;
            }
            let (seen, whole) = &mut passed[usize::from(terms.cascades)];
            let given = roles.walk_beyond(seen, [role], Archived::Count);
            for facts in given.iter().map(|step| step.facts) {
                for entry in facts.permissions.entries() {
                    hold.require_permission(entry.name.as_str())?;
                }
                if facts.permissions.is_empty() && self.is_blank(facts.role.id) {
                    hold.require_role(&facts.role)?;
                }
            }
            let given = given.iter();
            hold.require_skills(given.flat_map(|step| skills.of_next_role(whole, step.facts)))?;
        }
        Ok(())
    }

    pub fn take_roles(&self, roles: Vec<RoleId>, cascades: bool) -> Verdict<Taken> {
        let mut taken = Taken::default();
        for facts in self.guard.roles.closure(roles, Archived::Count) {
            let permissions = &facts.permissions;
            if !permissions.covers_gateway() {
                continue;
            }
            let hold = self.hold(Terms::momentary(cascades));
            taken.everything |= permissions.covers_unconditionally(EVERYTHING);
            let names = permissions.entries().iter().map(|entry| &entry.name);
            let spelled_out = names.filter(|n| !n.is_wildcard()).map(|n| n.as_str());
            let covered = GATEWAY_PERMISSIONS.into_iter();
            covered
                .filter(|name| permissions.covers_unconditionally(name))
                .chain(spelled_out.filter(|name| is_gateway_permission(name)))
                .try_for_each(|name| hold.require_permission(name))?;
        }
        Ok(taken)
    }
}
