//! Tenants and their place in the tree.

use super::{Catalog, ExternalId, History, Name, RepositoryId, TenantId};

#[derive(Clone, Debug, PartialEq)]
pub struct Tenant {
    pub id: TenantId,
    /// From the root down to the parent. Tenants do not move, so this never changes.
    pub ancestors: Vec<TenantId>,
    pub external_id: Option<ExternalId>,
    pub name: Name,
    pub suspended: bool,
    /// Sorted, without repeats.
    pub catalogs: Vec<Catalog>,
    pub default_repository: Option<RepositoryId>,
    pub history: History,
}

impl Tenant {
    pub fn parent(&self) -> Option<TenantId> {
        self.ancestors.last().copied()
    }

    pub fn is_root(&self) -> bool {
        self.ancestors.is_empty()
    }

    pub fn is_below(&self, other: TenantId) -> bool {
        self.ancestors.contains(&other)
    }

    /// From the root down to this tenant.
    pub fn path(&self) -> impl DoubleEndedIterator<Item = TenantId> {
        self.ancestors.iter().copied().chain([self.id])
    }
}
