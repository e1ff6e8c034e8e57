//! Keeps a tenant's own actors and its visitors from leaving it without an administrator, or without
//! anyone in a protected role.
//! Both are judged at the commit, against what there was before.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Change;
use crate::directory::facts::existing;
use crate::model::{Name, Result, RoleId, Tenant, TenantId, UserErrorCode};
use crate::policy::{Guard, Taken, may};

/// What tenants had, and the change may have cost them.
#[derive(Default)]
pub(super) struct Kept {
    administrators: BTreeSet<TenantId>,
    /// With its name and tenant, if it had a holder.
    roles: BTreeMap<RoleId, Option<(Name, Arc<Tenant>)>>,
    /// Rises with each operation that could be to blame.
    pub risks: usize,
}

impl Change {
    /// Arms both guards. Call it before the write, which they compare against.
    pub(super) async fn note(&mut self, guard: &Guard, taken: Taken) -> Result<()> {
        let tenant = guard.tenant.id;
        if tenant != self.caller.home.id && !guard.is_visiting() {
            return Ok(());
        }
        if taken.everything {
            self.keep_an_administrator(tenant).await?;
        }
        let protected = self.gather(|facts, _| {
            let roles = guard.roles.roles().map(|it| &it.role);
            existing(roles.map(|role| Ok(facts.marks(role.id)?.protected.then_some(role))))
        });
        let mut protected = protected.await?;
        self.kept.risks += usize::from(!protected.is_empty());
        protected.retain(|role| !self.kept.roles.contains_key(&role.id));
        let held = self
            .lastingly_held(protected.iter().map(|role| role.id).collect())
            .await?;
        for role in protected {
            let was_held = held.binary_search(&role.id).is_ok();
            let label = was_held.then(|| (role.name.clone(), guard.tenant.clone()));
            self.kept.roles.insert(role.id, label);
        }
        Ok(())
    }

    /// Arms the last-administrator guard alone.
    pub(super) async fn keep_an_administrator(&mut self, tenant: TenantId) -> Result<()> {
        self.kept.risks += 1;
        if !self.kept.administrators.contains(&tenant)
            && self.snapshot().has_administrator(tenant).await?
        {
            self.kept.administrators.insert(tenant);
        }
        Ok(())
    }

    pub(super) fn stop_protecting(&mut self, role: RoleId) {
        self.kept.roles.remove(&role);
    }

    pub(in crate::directory) async fn check_before_commit(&mut self) -> Result<()> {
        for tenant in std::mem::take(&mut self.kept.administrators) {
            if !self.snapshot().has_administrator(tenant).await? {
                let whose = if tenant == self.caller.home.id {
                    "your"
                } else {
                    "the"
                };
                let message = format!(
                    "This would leave {whose} tenant without an administrator who can sign in."
                );
                return Err(UserErrorCode::LastAdministrator.because(message).into());
            }
        }
        let roles = std::mem::take(&mut self.kept.roles).into_iter();
        let roles: Vec<_> = roles.filter_map(|(id, name)| Some((id, name?))).collect();
        let held = self
            .lastingly_held(roles.iter().map(|(id, _)| *id).collect())
            .await?;
        let Some((_, (name, tenant))) =
            roles.iter().find(|(id, _)| held.binary_search(id).is_err())
        else {
            return Ok(());
        };
        let role = match self.caller.may::<may::ReadGrants>(tenant) {
            true => format!("the protected role \"{name}\""),
            false => "a protected role".to_owned(),
        };
        let message = format!("This would leave {role} without an active, lasting holder.");
        Err(UserErrorCode::LastHolder.because(message).into())
    }

    async fn lastingly_held(&mut self, roles: Vec<RoleId>) -> Result<Vec<RoleId>> {
        if roles.is_empty() {
            return Ok(roles);
        }
        let mut held = self.snapshot().lastingly_held(&roles).await?;
        held.sort_unstable();
        Ok(held)
    }
}
