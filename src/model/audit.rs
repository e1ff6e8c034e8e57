//! Audit events.

use super::{ActorId, EventId, Stamp, TenantId, Timestamp};

#[derive(Clone, Debug, PartialEq)]
pub struct AuditEvent {
    /// Event ids rise in commit order.
    pub id: EventId,
    /// From the root down to the event's tenant, so that the event outlives that tenant.
    pub tenant_path: Vec<TenantId>,
    pub action: String,
    pub target_id: String,
    /// JSON text, as is `after`.
    pub before: Option<String>,
    pub after: Option<String>,
    pub request_id: Option<String>,
    pub created: Stamp,
}

impl AuditEvent {
    pub fn tenant(&self) -> Option<TenantId> {
        self.tenant_path.last().copied()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AuditFilter {
    pub actor: Option<ActorId>,
    /// The target's public id is one of these.
    pub target_ids: Option<Vec<String>>,
    pub action: Option<String>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    pub include_descendants: bool,
}
