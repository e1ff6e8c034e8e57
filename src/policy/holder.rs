//! An actor with everything that it holds at one instant.

use std::sync::Arc;

use super::{Archived, RoleGraph};
use crate::model::{ActorFacts, Expiry, Group, GroupFacts, RoleFacts, RoleId, Timestamp};

#[derive(Clone, Debug)]
pub struct HeldGrant {
    pub role: RoleId,
    /// The flag of the granted role, which alone decides whether what it includes cascades.
    pub cascades: bool,
    pub expiry: Expiry,
    pub group: Option<Arc<Group>>,
}

#[derive(Clone, Debug)]
pub struct Holder {
    pub actor: Arc<ActorFacts>,
    pub groups: Vec<Arc<GroupFacts>>,
    /// Unexpired grants, the direct ones first. Grants of archived roles are here too.
    pub grants: Vec<HeldGrant>,
    pub roles: RoleGraph,
}

impl Holder {
    pub fn new(
        actor: Arc<ActorFacts>,
        groups: Vec<Arc<GroupFacts>>,
        roles: RoleGraph,
        now: Timestamp,
    ) -> Self {
        let direct = actor.grants.iter().map(|grant| (grant, None));
        let through_groups = groups.iter().flat_map(|facts| {
            let grants = facts.grants.iter();
            grants.map(|grant| (grant, Some(&facts.group)))
        });
        let grants = direct
            .chain(through_groups)
            .filter(|(grant, _)| !grant.expiry.has_passed(now))
            .filter_map(|(grant, group)| {
                Some(HeldGrant {
                    role: grant.role,
                    cascades: roles.get(grant.role)?.role.cascades,
                    expiry: grant.expiry,
                    group: group.cloned(),
                })
            })
            .collect();
        Self {
            actor,
            groups,
            grants,
            roles,
        }
    }

    /// The grants that apply in the actor's own tenant, or with `below` in those under it.
    pub fn grants_applying(&self, below: bool) -> impl Iterator<Item = &HeldGrant> {
        let grants = self.grants.iter();
        grants.filter(move |grant| grant.cascades || !below)
    }

    /// Every unarchived role that applies, directly or through groups and includes.
    pub fn effective_roles(&self, below: bool) -> Vec<&Arc<RoleFacts>> {
        let granted = self.grants_applying(below).map(|grant| grant.role);
        self.roles.closure(granted, Archived::Skip)
    }

    pub fn direct_roles(&self) -> impl Iterator<Item = &Arc<RoleFacts>> {
        let direct = self.grants.iter().filter(|grant| grant.group.is_none());
        direct
            .filter_map(|grant| self.roles.get(grant.role))
            .filter(|facts| !facts.role.is_archived())
    }
}
