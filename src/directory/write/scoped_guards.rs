//! What scoped grants add to the guards of other changes.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::Change;
use crate::directory::facts::existing;
use crate::directory::places::{Chain, grantees};
use crate::model::{
    ActorFacts, Expiry, GranteeId, Result, RoleId, Tenant, TenantId, UserError, UserErrorCode,
};
use crate::policy::{Archived, Guard, HeldGrant, Includers};
use crate::work;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Giving,
    Taking,
}

/// Says first why a guard applies, where the change itself does not show it.
pub(super) fn since(cause: &str, mut refusal: UserError) -> UserError {
    refusal.message = format!("{cause} {}", refusal.message);
    refusal
}

fn in_visited(refusal: UserError) -> UserError {
    since(
        "This concerns a grant within a tenant below, so what you hold in that tenant counts.",
        refusal,
    )
}

impl Change {
    pub(super) async fn scoped_guard(
        &mut self,
        tenant: &Arc<Tenant>,
        roles: impl IntoIterator<Item = RoleId> + Clone + Sync,
    ) -> Result<Guard> {
        let roles = self.gather(|facts, _| facts.graph(roles.clone())).await?;
        let guard = Guard::scoped(self.caller.clone(), tenant.clone(), roles);
        work::exert(guard.size()).await;
        Ok(guard)
    }

    /// For taking an actor over, or from it.
    pub(super) async fn guard_scoped_of(
        &mut self,
        tenant: &Arc<Tenant>,
        actor: &ActorFacts,
        way: Way,
    ) -> Result<()> {
        let visits = self.gather(|facts, _| facts.visits(actor)).await?;
        self.guard_visits(visits, way).await?;
        self.guard_on_resources(tenant, grantees(actor).collect(), way)
            .await
    }

    pub(super) async fn guard_visits(
        &mut self,
        visits: Vec<(Arc<Tenant>, HeldGrant)>,
        way: Way,
    ) -> Result<()> {
        let mut alike: HashMap<_, (_, Vec<_>)> = HashMap::default();
        for (tenant, grant) in visits {
            let hold = self.caller.visited_above(&tenant);
            alike
                .entry(hold)
                .or_insert((tenant, Vec::new()))
                .1
                .push((grant.role, grant.expiry));
        }
        for (tenant, grants) in alike.into_values() {
            let roles: Vec<_> = grants.iter().map(|(role, _)| *role).collect();
            let guard = self.scoped_guard(&tenant, roles.clone()).await?;
            let verdict = match way {
                Way::Giving => guard.give_scoped(grants),
                Way::Taking => guard.take_away(roles).map(drop),
            };
            verdict.map_err(in_visited)?;
        }
        Ok(())
    }

    /// For all that these have on resources. An actor comes before its groups.
    pub(super) async fn guard_on_resources(
        &mut self,
        tenant: &Arc<Tenant>,
        grantees: Vec<GranteeId>,
        way: Way,
    ) -> Result<()> {
        let is_self = grantees.first() == Some(&GranteeId::Actor(self.caller.id()));
        let having = self.gather(|facts, _| {
            existing(
                grantees
                    .iter()
                    .map(|id| Ok(facts.scoped(*id)?.map(|_| *id))),
            )
        });
        let (having, now) = (having.await?, self.view.now);
        if having.is_empty()
            || is_self && way == Way::Taking
            || self.scoped_guard(tenant, []).await?.holds_everything()
        {
            return Ok(());
        }
        let grants = self
            .snapshot()
            .longest_given_to(tenant.id, &having, now)
            .await?;
        let guard = self.guard_of_grants(tenant, &grants).await?;
        if is_self {
            // It has these already, but could make their conditions come true.

            let roles = guard
                .roles
                .closure(grants.iter().map(|(role, _)| *role), Archived::Count);
            let entries = roles.into_iter().flat_map(|it| it.permissions.entries());
            let swayed = entries.filter(|entry| entry.condition.is_some());
            return Ok(guard.sway(swayed.map(|entry| entry.name.as_str()))?);
        }
        Ok(match way {
            Way::Giving => guard.give_scoped(grants),
            Way::Taking => guard.take_on_resources(grants.into_iter().map(|(role, _)| role)),
        }?)
    }

    /// A resource that comes to lie below `above` is given to whoever has a role there.
    pub(super) async fn guard_placing(
        &mut self,
        tenant: &Arc<Tenant>,
        above: &Chain,
        field: &str,
    ) -> Result<()> {
        if above.is_empty() || self.scoped_guard(tenant, []).await?.holds_everything() {
            return Ok(());
        }
        let (ids, now) = (above.iter().map(|it| it.id).collect(), self.view.now);
        let grants = self
            .snapshot()
            .longest_given_on(tenant.id, ids, now)
            .await?;
        let guard = self.guard_of_grants(tenant, &grants).await?;
        Ok(guard.give_scoped(grants).map_err(|refusal| {
            since(
                "The grants on the new parent and above it would apply here.",
                refusal.at(field),
            )
        })?)
    }

    /// For a change of a resource's attributes.
    pub(super) async fn guard_swaying(&mut self, tenant: &Arc<Tenant>, field: &str) -> Result<()> {
        let guard = self.scoped_guard(tenant, []).await?;
        if guard.holds_everything() {
            return Ok(());
        }
        let swayed = self.snapshot().swayed_permissions(tenant).await?;
        work::exert(swayed.len()).await;
        let names = |own| {
            swayed
                .iter()
                .filter(move |it| it.1 == own)
                .map(|it| it.0.as_str())
        };
        let from_above = |_| {
            UserErrorCode::Escalation.because(
                "For this change you must hold, with no expiry, each permission whose condition \
                reads `resource.attributes` in a role from above.",
            )
        };
        let verdict = (guard
            .sway(names(true))
            .map_err(|it| since("A condition could read the attributes.", it)))
        .and_then(|()| guard.sway(names(false)).map_err(from_above));
        Ok(verdict.map_err(|refusal| refusal.at(field))?)
    }

    /// Runs `check` in the tenants within which `role` is granted, directly or through an includer.
    pub(super) async fn guard_where_visited(
        &mut self,
        (guard, role, includers): (&Guard, RoleId, &Includers),
        check: impl Fn(&Guard) -> Result<(), UserError> + Sync,
    ) -> Result<()> {
        if !includers.held || guard.may_stand_in_for_anyone() {
            return Ok(());
        }
        let (roles, now) = ([&[role], &*includers.roles].concat(), self.view.now);
        let ids: Vec<TenantId> = self.snapshot().visited_with(roles, now).await?;
        let tenants = self.gather(|facts, _| existing(ids.iter().map(|id| facts.tenant(*id))));
        // What the caller holds in a tenant below depends only on which of its own visits apply.
        let tenants = tenants.await?.into_iter();
        let unlike: BTreeMap<_, _> = tenants
            .map(|it| (self.caller.visited_above(&it), it))
            .collect();
        for tenant in unlike.into_values() {
            let guard = Guard::scoped(guard.caller.clone(), tenant, guard.roles.clone());
            work::exert(guard.size()).await;
            check(&guard).map_err(in_visited)?;
        }
        Ok(())
    }

    async fn guard_of_grants(
        &mut self,
        tenant: &Arc<Tenant>,
        grants: &[(RoleId, Expiry)],
    ) -> Result<Guard> {
        let roles: Vec<_> = grants.iter().map(|(role, _)| *role).collect();
        self.scoped_guard(tenant, roles).await
    }
}
