//! Proof that the caller may do one kind of thing in one tenant.
//!
//! Every list and every write in `store` takes a [`Permit`] and reads its tenant from it.
//! Only [`Caller::authorize`] makes one, so a forgotten check does not compile:
//!
//! ```compile_fail,E0624
//! use rolegate::{model::Tenant, policy::{Permit, may}};
//! fn forge(tenant: std::sync::Arc<Tenant>) -> Permit<may::WriteRoles> {
//!     Permit::new(tenant, true)
//! }
//! ```
//!
//! Nor does checking one thing and doing another:
//!
//! ```compile_fail,E0308
//! use rolegate::policy::{Permit, may};
//! fn swap(permit: Permit<may::ReadRoles>) -> Permit<may::WriteRoles> {
//!     permit
//! }
//! ```
//!
//! [`Caller::authorize`]: super::Caller::authorize

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use crate::model::{Tenant, TenantId};

pub trait Capability: Clone + Debug + Send + Sync + 'static {
    /// All of these are needed.
    const PERMISSIONS: &[&str];
}

pub(super) const WRITE_REPOSITORIES: &str = "rolegate:repositories:write";

/// The things that a permit can be for.
pub mod may {
    macro_rules! capabilities {
        ($($(#[$meta:meta])* $name:ident = $permissions:expr;)+) => {$(
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq, Eq, Hash)]
            pub enum $name {}

            impl super::Capability for $name {
                const PERMISSIONS: &[&str] = &$permissions;
            }
        )+};
    }

    capabilities! {
        /// Reach alone is enough to see a tenant.
        SeeTenant = [];
        WriteTenants = ["rolegate:tenants:write"];
        ReadRoles = ["rolegate:roles:read"];
        WriteRoles = ["rolegate:roles:write"];
        ReadActors = ["rolegate:actors:read"];
        WriteActors = ["rolegate:actors:write"];
        /// Anything that joins actors to roles.
        ReadGrants = ["rolegate:roles:read", "rolegate:actors:read"];
        WriteGrants = ["rolegate:grants:write"];
        WriteCredentials = ["rolegate:credentials:write"];
        WriteRepositories = [super::WRITE_REPOSITORIES];
        ReadAudit = ["rolegate:audit:read"];
        Check = ["rolegate:check"];
        ReadResources = ["rolegate:resources:read"];
        WriteResources = ["rolegate:resources:write"];
        /// Scoped grants. It may be for one resource only: see `Caller::authorize_at`.
        Share = [crate::model::SHARING];
    }
}

#[derive(Clone, Debug)]
pub struct Permit<C> {
    tenant: Arc<Tenant>,
    holds_below: bool,
    /// Only `Caller::authorize_widely` fills this in.
    pub(super) visited: Vec<Arc<Tenant>>,
    capability: PhantomData<C>,
}

impl<C> Permit<C> {
    pub(super) fn new(tenant: Arc<Tenant>, holds_below: bool) -> Self {
        Self {
            tenant,
            holds_below,
            visited: Vec::new(),
            capability: PhantomData,
        }
    }

    /// Whether the caller would get the same permit for every tenant below this one.
    pub fn holds_below(&self) -> bool {
        self.holds_below
    }

    /// Further tenants in which it holds, each with all below it.
    pub(crate) fn visited(&self) -> &[Arc<Tenant>] {
        &self.visited
    }

    pub fn tenant(&self) -> &Arc<Tenant> {
        &self.tenant
    }

    pub fn tenant_id(&self) -> TenantId {
        self.tenant.id
    }
}

impl<C> PartialEq for Permit<C> {
    fn eq(&self, other: &Self) -> bool {
        self.tenant.id == other.tenant.id
    }
}

impl<C> Eq for Permit<C> {}

impl<C> Hash for Permit<C> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tenant.id.hash(state);
    }
}
