//! What an actor has at one place, beyond its tenant-wide grants.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Archived, HeldGrant, RoleGraph};
use crate::model::{SHARING, Site, StoredResource, Tenant, is_gateway_permission};

/// What a scoped grant was given on.
#[derive(Clone, Debug)]
pub enum Carrier {
    Resource(Arc<StoredResource>),
    Tenant(Arc<Tenant>),
}

impl Carrier {
    pub fn site(&self) -> Site {
        match self {
            Self::Resource(resource) => Site::Resource(resource.id),
            Self::Tenant(tenant) => Site::Within(tenant.id),
        }
    }
}

/// The unexpired scoped grants that apply to one question, the nearest first. They are on
/// resources if the question is about the actor's own tenant, and visits if not.
#[derive(Clone, Debug)]
pub struct Place {
    pub grants: Vec<HeldGrant>,
    /// One for each grant.
    pub carriers: Vec<Carrier>,
    pub roles: RoleGraph,
}

pub fn counts_on_resources(permission: &str) -> bool {
    !is_gateway_permission(permission) || permission == SHARING
}

impl Place {
    /// The highest resource that the actor may share.
    pub fn shared_from(&self) -> Option<&Arc<StoredResource>> {
        let mut seen = HashSet::default();
        let mut downward = self.grants.iter().zip(&self.carriers).rev();
        downward.find_map(|(grant, carrier)| {
            let steps = self
                .roles
                .walk_beyond(&mut seen, [grant.role], Archived::Skip);
            let shares =
                (steps.iter()).any(|it| it.facts.permissions.covers_unconditionally(SHARING));
            match carrier {
                Carrier::Resource(resource) if shares => Some(resource),
                _ => None,
            }
        })
    }
}
