//! Works out and guards a change of one grantee's grants. Every input that carries grants
//! comes through here.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Change;
use crate::directory::facts::existing;
use crate::directory::locate::{Within, not_found};
use crate::model::{
    Error, Expiry, Grant, GranteeId, Reference, Result, Role, RoleId, Stock, Tenant, UserErrorCode,
};
use crate::policy::{Permit, may};

pub(super) enum Wish<'a> {
    /// Without an expiry, an existing grant keeps its own and a new one has none.
    Grant(&'a Reference, Option<Expiry>),
    Revoke(&'a Reference),
    /// Replaces the grants of unarchived roles. The text is the argument's path.
    Exactly(&'a [Reference], &'a str),
}

/// A change of one grantee's grants that has passed the guards.
pub(super) struct GrantPlan {
    pub permit: Permit<may::WriteGrants>,
    grantee: GranteeId,
    /// The unexpired grants, sorted by role, as is `after`.
    pub before: Vec<Grant>,
    pub after: Vec<Grant>,
    /// Expired rows are cleared away whenever the grantee's grants change.
    expired: Vec<RoleId>,
}

impl GrantPlan {
    pub fn changes_anything(&self) -> bool {
        self.before != self.after
    }
}

type Held = BTreeMap<RoleId, (Arc<Role>, Grant)>;

impl Change {
    /// The grants among `stored` that have not expired and whose role still exists.
    pub(super) async fn held(&mut self, stored: &[Grant]) -> Result<Held> {
        let held = self.gather(|facts, _| {
            let live = stored
                .iter()
                .filter(|grant| !grant.expiry.has_passed(facts.now));
            existing(live.map(|grant| {
                Ok(facts
                    .role(grant.role)?
                    .map(|role| (grant.role, (role.role.clone(), *grant))))
            }))
        });
        Ok(held.await?.into_iter().collect())
    }

    pub(super) async fn live_grants(&mut self, stored: &[Grant]) -> Result<Vec<Grant>> {
        Ok(self
            .held(stored)
            .await?
            .into_values()
            .map(|(_, grant)| grant)
            .collect())
    }

    pub(super) async fn plan_grants(
        &mut self,
        permit: Permit<may::WriteGrants>,
        within: &Within,
        (grantee, stored): (GranteeId, &[Grant]),
        wish: Wish<'_>,
    ) -> Result<GrantPlan> {
        let before = self.held(stored).await?;
        let mut after = before.clone();
        let field = match wish {
            Wish::Grant(reference, expiry) => {
                let role = &self.role_link(within, reference).await?;
                self.add_grant(&mut after, (grantee, role), expiry, "roleId")?;
                "roleId"
            }
            Wish::Revoke(reference) => {
                let role = &self.role_link(within, reference).await?;
                if after.remove(&role.id).is_some() && role.is_account_member() {
                    return Err(always_held("roleId"));
                }
                "roleId"
            }
            Wish::Exactly(references, field) => {
                let item = |index| format!("{field}.{index}");
                let roles = self.role_links(within, references, item).await?;
                let listed: foldhash::HashSet<_> =
                    roles.iter().map(|facts| facts.role.id).collect();
                after.retain(|id, (role, _)| {
                    listed.contains(id) || role.is_archived() || role.is_account_member()
                });
                for (index, facts) in roles.iter().enumerate() {
                    self.add_grant(&mut after, (grantee, &facts.role), None, &item(index))?;
                }
                field
            }
        };
        self.guard_grants(&within.tenant, &before, &after, field)
            .await?;
        let grants = |held: Held| held.into_values().map(|(_, grant)| grant).collect();
        let expired = stored
            .iter()
            .map(|grant| grant.role)
            .filter(|id| !before.contains_key(id));
        Ok(GrantPlan {
            permit,
            grantee,
            expired: expired.collect(),
            before: grants(before),
            after: grants(after),
        })
    }

    pub(super) async fn role_link(
        &mut self,
        within: &Within,
        reference: &Reference,
    ) -> Result<Arc<Role>> {
        let references = std::slice::from_ref(reference);
        let roles = self.role_links(within, references, |_| "roleId".to_owned());
        let role = roles
            .await?
            .pop()
            .ok_or_else(|| not_found("role", "roleId"))?;
        Ok(role.role.clone())
    }

    fn add_grant(
        &self,
        held: &mut Held,
        (grantee, role): (GranteeId, &Arc<Role>),
        expiry: Option<Expiry>,
        field: &str,
    ) -> Result<()> {
        check_is_grantable(role, field)?;
        if role.is_account_member() {
            // An actor has it from the start, even one that is not stored yet.
            return match (grantee, expiry) {
                (GranteeId::Actor(_), None | Some(Expiry::Never)) => Ok(()),
                _ => Err(always_held(field)),
            };
        }
        let new = Grant {
            grantee,
            role: role.id,
            expiry: Expiry::Never,
            created: self.stamp(),
        };
        let (_, grant) = held.entry(role.id).or_insert((role.clone(), new));
        grant.expiry = expiry.unwrap_or(grant.expiry);
        Ok(())
    }

    async fn guard_grants(
        &mut self,
        tenant: &Arc<Tenant>,
        before: &Held,
        after: &Held,
        field: &str,
    ) -> Result<()> {
        let until = |held: &Held, role: &RoleId| held.get(role).map(|(_, grant)| grant.expiry);
        let given = after
            .iter()
            .filter(|(role, _)| until(after, role) > until(before, role));
        let given: Vec<Grant> = given.map(|(_, (_, grant))| *grant).collect();
        let taken = before
            .keys()
            .filter(|role| until(after, role) < until(before, role));
        let taken: Vec<RoleId> = taken.copied().collect();

        let concerned: Vec<_> = given
            .iter()
            .map(|grant| grant.role)
            .chain(taken.clone())
            .collect();
        let guard = self.guard(tenant, &concerned, None).await?;
        let given = given.iter().map(|grant| (grant.role, grant.expiry));
        (guard.grant_all(given)).map_err(|refusal| refusal.at(field))?;
        self.note(
            &guard,
            guard
                .take_away(taken)
                .map_err(|refusal| refusal.at(field))?,
        )
        .await
    }

    pub(super) async fn apply_grants(&mut self, plan: &GrantPlan) -> Result<()> {
        let counts = (plan.after.len(), plan.before.len());
        self.check_quota(plan.permit.tenant(), Stock::Grants, counts)
            .await?;
        let only_in = |these: &[Grant], others: &[Grant]| -> Vec<Grant> {
            let in_others = |grant: &Grant| {
                let place = others.binary_search_by_key(&grant.role, |other| other.role);
                place.is_ok_and(|index| others[index] == *grant)
            };
            these
                .iter()
                .copied()
                .filter(|grant| !in_others(grant))
                .collect()
        };
        let ended = only_in(&plan.before, &plan.after)
            .into_iter()
            .map(|grant| grant.role);
        let ended = ended.chain(plan.expired.iter().copied()).collect();
        self.tx()
            .delete_grants(&plan.permit, plan.grantee, ended)
            .await?;
        self.tx()
            .insert_grants(&plan.permit, &only_in(&plan.after, &plan.before))
            .await
    }
}

pub(super) fn check_is_grantable(role: &Role, field: &str) -> Result<()> {
    if role.is_archived() {
        let archived = UserErrorCode::Archived.because("An archived role cannot be granted.");
        return Err(archived.at(field).into());
    }
    Ok(())
}

fn always_held(field: &str) -> Error {
    let message = "Every actor holds Account Member directly, always.";
    UserErrorCode::BuiltIn.because(message).at(field).into()
}
