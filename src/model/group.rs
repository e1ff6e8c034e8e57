//! Groups, which hold actors and receive roles.

use std::sync::Arc;

use super::{Description, ExternalId, Grant, GroupId, History, Name, TenantId};

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub id: GroupId,
    pub tenant: TenantId,
    pub external_id: Option<ExternalId>,
    pub name: Name,
    pub description: Option<Description>,
    pub history: History,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupFacts {
    pub group: Arc<Group>,
    /// Sorted by role, expired ones included.
    pub grants: Vec<Grant>,
}
