//! `AuditEvent` and its filter.

use std::sync::Arc;

use async_graphql::{ID, InputObject, Object};

use super::{Stamp, wrapper};
use crate::directory::AuditCriteria;
use crate::graphql::fault::{FieldResult, bad_argument};
use crate::graphql::scalars::{DateTime, Json, reference};
use crate::model::{self, Order, TenantId, check_no_nul};

/// The list and the subscription share their cursors, so that a client can page, then follow.
pub const AUDIT_LIST: &str = "auditEvents";
pub const AUDIT_ORDER: Order = Order::CreatedDesc;

wrapper!(AuditEvent(Arc<model::AuditEvent>));

/// One change. It outlives its actor and its tenant. Needs `rolegate:audit:read`.
#[Object]
impl AuditEvent {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// What happened, such as `role.updated`.
    async fn action(&self) -> &str {
        &self.0.action
    }

    /// The tenant in which it happened.
    async fn tenant_id(&self) -> ID {
        self.0.tenant().map(ID::from).unwrap_or_default()
    }

    /// What it happened to. For a change of grants, the grantee.
    async fn target_id(&self) -> ID {
        ID(self.0.target_id.clone())
    }

    /// The target before the change; null if it was created.
    async fn before(&self) -> Option<Json> {
        let json = || Json::of_text(&self.0, |it| it.before.as_deref().unwrap_or_default());
        self.0.before.is_some().then(json)
    }

    /// The target after the change; null if it was deleted.
    async fn after(&self) -> Option<Json> {
        let json = || Json::of_text(&self.0, |it| it.after.as_deref().unwrap_or_default());
        self.0.after.is_some().then(json)
    }

    /// The `X-Request-ID` of the request that made it; null for the command line.
    async fn request_id(&self) -> Option<&str> {
        self.0.request_id.as_deref()
    }

    /// Who made the change, and when.
    async fn created(&self) -> Stamp {
        self.0.created.into()
    }
}

/// Tests for audit events.
#[derive(InputObject, Default)]
pub struct AuditFilter {
    /// This actor made the change.
    actor_id: Option<ID>,
    /// This is what was changed.
    target_id: Option<ID>,
    /// The action is exactly this.
    action: Option<String>,
    /// It happened at this instant or later.
    since: Option<DateTime>,
    /// It happened before this instant.
    until: Option<DateTime>,
    /// Also the events of the tenants below, deleted ones too.
    #[graphql(default)]
    include_descendants: bool,
}

impl AuditFilter {
    pub fn parse(self, tenant: TenantId) -> FieldResult<AuditCriteria> {
        check_no_nul(self.action.as_deref().unwrap_or_default()).map_err(bad_argument("action"))?;
        Ok(AuditCriteria {
            tenant,
            actor: self.actor_id.map(reference),
            target: self.target_id.map(reference),
            filter: model::AuditFilter {
                action: self.action,
                since: self.since.map(|since| since.0),
                until: self.until.map(|until| until.0),
                include_descendants: self.include_descendants,
                ..model::AuditFilter::default()
            },
        })
    }
}
