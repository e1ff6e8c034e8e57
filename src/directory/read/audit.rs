//! Works out which part of the audit log a caller asks for, and may see.

use std::sync::Arc;

use super::{Query, Reader};
use crate::directory::locate::Findable;
use crate::model::{
    ActorId, AuditFilter, Error, Reference, Result, Tenant, TenantId, UserErrorCode, kind,
};
use crate::policy::{Caller, may};
use crate::store::AuditList;

pub(super) fn forbidden_below() -> Error {
    let message = "This needs the permission rolegate:audit:read through a cascading role.";
    UserErrorCode::Forbidden.because(message).into()
}

/// A caller that can see the tenants below but not their log is refused, not given a short list.
pub(in crate::directory) fn audit_list(
    caller: &Caller,
    tenant: &Arc<Tenant>,
    filter: AuditFilter,
) -> Result<AuditList> {
    let permit = caller.authorize::<may::ReadAudit>(tenant)?;
    if filter.include_descendants && caller.reaches_below() && !permit.holds_below() {
        return Err(forbidden_below());
    }
    Ok(AuditList { permit, filter })
}

/// A filter whose id arguments are still to be resolved.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AuditCriteria {
    pub tenant: TenantId,
    pub actor: Option<Reference>,
    pub target: Option<Reference>,
    pub filter: AuditFilter,
}

impl Query for AuditCriteria {
    type Answer = AuditList;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<AuditList>>> {
        let mut lists = Vec::new();
        for criteria in keys {
            lists.push(reader.resolve_criteria(criteria).await);
        }
        Ok(lists)
    }
}

impl Reader {
    async fn resolve_criteria(&mut self, criteria: &AuditCriteria) -> Result<AuditList> {
        let tenant = self.ask(super::TenantById(criteria.tenant)).await?;
        let tenant = tenant.ok_or_else(|| UserErrorCode::NotFound.because("No such tenant."))?;
        let mut list = audit_list(&self.caller, &tenant, criteria.filter.clone())?;
        if let Some(target) = &criteria.target {
            list.filter.target_ids = Some(self.target_ids(&tenant, target).await?);
        }
        if let Some(actor) = &criteria.actor {
            let known = self.gather(|facts, caller| facts.subject(caller, &tenant, actor));
            // An id still filters after its actor is gone.
            let id: Option<ActorId> = known.await?.map(|known| known.id).or(actor.id());
            match id {
                Some(id) => list.filter.actor = Some(id),
                None => list.filter.target_ids = Some(Vec::new()),
            }
        }
        Ok(list)
    }

    /// Every public id that `target` could mean, since the argument does not say of what kind.
    async fn target_ids(&mut self, tenant: &Tenant, target: &Reference) -> Result<Vec<String>> {
        let mut ids = target.possible_ids();
        let named = self.gather(|facts, caller| facts.tenant_argument(caller, Some(target)));
        ids.extend(named.await?.map(|tenant| tenant.id.to_string()));
        ids.extend(self.aliased::<kind::Role>(tenant, target).await?);
        ids.extend(self.aliased::<kind::Actor>(tenant, target).await?);
        ids.extend(self.aliased::<kind::Group>(tenant, target).await?);
        ids.extend(self.aliased::<kind::Repository>(tenant, target).await?);
        Ok(ids)
    }

    async fn aliased<K: Findable>(
        &mut self,
        tenant: &Tenant,
        alias: &Reference,
    ) -> Result<Option<String>> {
        let found = self
            .by_aliases::<K>(tenant.id, &[alias])
            .await?
            .pop()
            .flatten();
        Ok(found.map(|facts| K::public_id(&facts)))
    }
}
