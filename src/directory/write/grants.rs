//! Granting and revoking. Every input that carries grants goes through `plan_grants`.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;

use super::{Change, Shown, Target, states, updated};
use crate::directory::facts::existing;
use crate::directory::locate::{Within, not_found};
use crate::model::{
    Actor, Error, Expiry, Grant, GranteeId, Group, History, Invalid, Name, Reference, Result, Role,
    RoleId, Tenant, UserErrorCode, kind,
};
use crate::policy::{Permit, may};

#[derive(Clone, Debug)]
pub enum Grantee {
    Actor(Arc<Actor>),
    Group(Arc<Group>),
}

impl Grantee {
    fn parts(&mut self) -> (GranteeId, String, &Name, &mut History) {
        match self {
            Self::Actor(actor) => {
                let actor = Arc::make_mut(actor);
                (
                    GranteeId::Actor(actor.id),
                    actor.public_id(),
                    &actor.name,
                    &mut actor.history,
                )
            }
            Self::Group(group) => {
                let group = Arc::make_mut(group);
                (
                    GranteeId::Group(group.id),
                    group.id.to_string(),
                    &group.name,
                    &mut group.history,
                )
            }
        }
    }
}

pub(super) enum Wish<'a> {
    /// Without an expiry, an existing grant keeps its own and a new one has none.
    Grant(&'a Reference, Option<Expiry>),
    Revoke(&'a Reference),
    /// Replaces the grants of unarchived roles. The text is the argument's path.
    Exactly(&'a [Reference], &'a str),
}

/// A change of one grantee's grants that has passed the guards.
pub(super) struct GrantPlan {
    permit: Permit<may::WriteGrants>,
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
    pub async fn grant_role(
        &mut self,
        grantee: Target,
        role: Reference,
        expiry: Option<Expiry>,
    ) -> Result<Shown<Grantee>> {
        let expiry = expiry
            .map(|expiry| expiry.in_future(self.view.now))
            .transpose();
        let expiry = expiry.map_err(|invalid| invalid.at("expiresAt"))?;
        self.change_grants(grantee, Wish::Grant(&role, expiry), "grant.saved")
            .await
    }

    pub async fn revoke_role(
        &mut self,
        grantee: Target,
        role: Reference,
    ) -> Result<Shown<Grantee>> {
        self.change_grants(grantee, Wish::Revoke(&role), "grant.revoked")
            .await
    }

    pub async fn set_roles(
        &mut self,
        grantee: Target,
        roles: Vec<Reference>,
    ) -> Result<Shown<Grantee>> {
        self.change_grants(grantee, Wish::Exactly(&roles, "roleIds"), "grants.replaced")
            .await
    }

    async fn change_grants(
        &mut self,
        target: Target,
        wish: Wish<'_>,
        action: &str,
    ) -> Result<Shown<Grantee>> {
        let (tenant, found) = self.locate_grantee(&target, &wish).await?;
        let permit = self.permit::<may::WriteGrants>(&tenant)?;
        let (mut grantee, stored) =
            found.ok_or_else(|| not_found("actor or group", "granteeId"))?;
        self.check_is_unambiguous(&target.id, &grantee).await?;
        let (id, public_id, name, history) = grantee.parts();
        target.check_version(history)?;

        let within = Within::new(&tenant, target.tenant.as_ref());
        let plan = self
            .plan_grants(permit, &within, (id, &stored), wish)
            .await?;
        if plan.changes_anything() {
            let stamp = self.stamp();
            self.apply_grants(&plan).await?;
            self.tx().raise_versions(&plan.permit, &[id], stamp).await?;
            let state = |grants, history: &History| json!({"name": name, "grants": states::grants(grants), "version": history.version});
            let before = state(&plan.before, history);
            *history = history.next(stamp);
            self.record(
                &tenant,
                action,
                public_id,
                updated(before, state(&plan.after, history)),
            )
            .await?;
        }
        Ok(match id {
            GranteeId::Actor(id) => self
                .caller
                .authorize_reading_of(id, &tenant)
                .map(|()| grantee),
            GranteeId::Group(_) => self.show::<may::ReadActors, _>(&tenant, grantee),
        })
    }

    /// Were an actor's alias to win, it could take a group's, and with it the group's next grant.
    async fn check_is_unambiguous(&mut self, sent: &Reference, grantee: &Grantee) -> Result<()> {
        let (Grantee::Actor(actor), Some(alias)) = (grantee, sent.alias()) else {
            return Ok(());
        };
        if !actor.aliases().any(|own| *own == alias) {
            return Ok(());
        }
        let aliases = [alias];
        let groups = (self.snapshot()).ids_by_alias::<kind::Group>(actor.tenant, &aliases);
        match groups.await?.is_empty() {
            true => Ok(()),
            false => {
                let both = Invalid::new("names both an actor and a group. Use the id of one");
                Err(both.at("granteeId").into())
            }
        }
    }

    /// An alias is looked up in the tenant that is named, else in the one that a role's real id
    /// implies, else in the default.
    async fn locate_grantee(
        &mut self,
        target: &Target,
        wish: &Wish<'_>,
    ) -> Result<(Arc<Tenant>, Option<(Grantee, Vec<Grant>)>)> {
        let mut tenant = self.tenant_at(target.tenant.as_ref(), "tenantId").await?;
        let confined = target.tenant.is_some();
        if !confined && target.id.prefix().is_none() {
            let roles = match wish {
                Wish::Grant(role, _) | Wish::Revoke(role) => std::slice::from_ref(*role),
                Wish::Exactly(roles, _) => roles,
            };
            let real = self.gather(|facts, caller| {
                existing(
                    roles
                        .iter()
                        .map(|role| facts.by_real_id::<kind::Role>(caller, role)),
                )
            });
            tenant = real
                .await?
                .into_iter()
                .next()
                .map_or(tenant, |role| role.tenant);
        }
        let real_group =
            self.gather(|facts, caller| facts.by_real_id::<kind::Group>(caller, &target.id));
        if real_group
            .await?
            .is_none_or(|group| confined && group.tenant.id != tenant.id)
        {
            let actor = self
                .locate_from::<kind::Actor>(&target.id, tenant.clone(), confined)
                .await?;
            if let Some(facts) = actor.found {
                let grantee = Grantee::Actor(Arc::new(self.stored_actor(facts.id).await?));
                return Ok((actor.tenant, Some((grantee, facts.grants.clone()))));
            }
        }
        let group = self
            .locate_from::<kind::Group>(&target.id, tenant, confined)
            .await?;
        let found = group
            .found
            .map(|f| (Grantee::Group(f.group.clone()), f.grants.clone()));
        Ok((group.tenant, found))
    }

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
                let role = &self
                    .link::<kind::Role>(within, reference, "roleId")
                    .await?
                    .role;
                self.add_grant(&mut after, (grantee, role), expiry, "roleId")?;
                "roleId"
            }
            Wish::Revoke(reference) => {
                let role = &self
                    .link::<kind::Role>(within, reference, "roleId")
                    .await?
                    .role;
                if after.remove(&role.id).is_some() && role.is_account_member() {
                    return Err(always_held("roleId"));
                }
                "roleId"
            }
            Wish::Exactly(references, field) => {
                let item = |index| format!("{field}.{index}");
                let roles = self.links::<kind::Role>(within, references, item).await?;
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

    fn add_grant(
        &self,
        held: &mut Held,
        (grantee, role): (GranteeId, &Arc<Role>),
        expiry: Option<Expiry>,
        field: &str,
    ) -> Result<()> {
        if role.is_archived() {
            let archived = UserErrorCode::Archived.because("An archived role cannot be granted.");
            return Err(archived.at(field).into());
        }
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
        for grant in given {
            guard
                .grant(grant.role, grant.expiry)
                .map_err(|refusal| refusal.at(field))?;
        }
        self.note(
            tenant,
            guard
                .take_away(taken)
                .map_err(|refusal| refusal.at(field))?,
        )
        .await
    }

    pub(super) async fn apply_grants(&mut self, plan: &GrantPlan) -> Result<()> {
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

fn always_held(field: &str) -> Error {
    let message = "Every actor holds Account Member directly, always.";
    UserErrorCode::BuiltIn.because(message).at(field).into()
}
