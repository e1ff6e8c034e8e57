//! Creating, changing and deleting users and service actors.

use std::sync::Arc;

use super::grant_plan::Wish;
use super::naming::set_once;
use super::scoped_guards::Way;
use super::{Change, Shown, Target, apply, created, deleted, states, updated};
use crate::directory::locate::Within;
use crate::model::{
    Actor, ActorFacts, ActorId, ActorType, Error, ExternalId, GranteeId, Invalid, JsonObject, Name,
    Patch, Reference, Result, Stock, Tenant, kind,
};
use crate::policy::{Guard, Holder, may};
use crate::store::Doomed;

const ROLES: &str = "input.roleIds";

#[derive(Clone, Debug, Default)]
pub struct ActorEdit {
    pub name: Option<Name>,
    pub external_id: Patch<ExternalId>,
    pub subject: Patch<ExternalId>,
    pub email: Patch<Name>,
    pub given_name: Patch<Name>,
    pub family_name: Patch<Name>,
    pub profile: Option<JsonObject>,
    pub attributes: Option<JsonObject>,
    pub active: Option<bool>,
    pub roles: Option<Vec<Reference>>,
}

impl ActorEdit {
    fn is_only_about_roles(&self) -> bool {
        let texts = [&self.email, &self.given_name, &self.family_name];
        self.roles.is_some()
            && self.name.is_none()
            && self.external_id.is_none()
            && self.subject.is_none()
            && texts.iter().all(|text| text.is_none())
            && self.profile.is_none()
            && self.attributes.is_none()
            && self.active.is_none()
    }

    fn applied_to(self, mut actor: Actor) -> Result<Actor> {
        set_once(&mut actor.external_id, self.external_id, "input.externalId")?;
        set_once(&mut actor.subject, self.subject, "input.subject")?;
        apply(&mut actor.name, self.name);
        apply(&mut actor.email, self.email);
        apply(&mut actor.given_name, self.given_name);
        apply(&mut actor.family_name, self.family_name);
        apply(&mut actor.profile, self.profile);
        apply(&mut actor.attributes, self.attributes);
        apply(&mut actor.active, self.active);
        Ok(actor)
    }
}

#[derive(Clone, Debug)]
pub struct NewActor {
    pub tenant: Option<Reference>,
    pub actor_type: ActorType,
    pub name: Name,
    /// Applied to an actor that has nothing but its name.
    pub rest: ActorEdit,
}

pub(super) fn action(actor: &Actor, verb: &str) -> String {
    let noun = if actor.actor_type.is_user() {
        "user"
    } else {
        "service_actor"
    };
    format!("{noun}.{verb}")
}

impl Change {
    pub async fn create_actor(&mut self, mut new: NewActor) -> Result<Arc<Actor>> {
        let tenant = self
            .tenant_at(new.tenant.as_ref(), "input.tenantId")
            .await?;
        let permit = self.permit::<may::WriteActors>(&tenant)?;
        let roles = new.rest.roles.take().unwrap_or_default();
        let grants_permit = self.permit_if(!roles.is_empty(), &tenant)?;
        if new.actor_type == ActorType::InstanceInit {
            let reason = "cannot be INSTANCE_INIT, which is the system itself";
            return Err(Invalid::new(reason).at("input.type").into());
        }
        let named = Actor::named(
            self.tx().new_id(),
            tenant.id,
            new.actor_type,
            new.name,
            self.stamp(),
        );
        let actor = new.rest.applied_to(named.clone())?;
        self.check_new_aliases(&tenant, &named, &actor).await?;
        let yielding = self.guard_shadows(&tenant, (&named, &actor)).await?;
        let mut plan = None;
        if let Some(permit) = grants_permit {
            let (within, grantee) = (Within::new(&tenant, None), GranteeId::Actor(actor.id));
            let wish = Wish::Exactly(&roles, ROLES);
            plan = Some(
                self.plan_grants(permit, &within, (grantee, &[]), wish)
                    .await?,
            );
        }

        self.check_quota(&tenant, Stock::Actors, (1, 0)).await?;
        let mut grants = self
            .tx()
            .insert_actors(&permit, std::slice::from_ref(&actor))
            .await?;
        self.tx().yield_aliases(&permit, actor.id, yielding).await?;
        if let Some(plan) = plan {
            self.apply_grants(&plan).await?;
            grants.extend(plan.after);
        }
        let state = created(states::actor(&actor, &grants));
        self.record(
            &tenant,
            &action(&actor, "created"),
            actor.public_id(),
            state,
        )
        .await?;
        Ok(Arc::new(actor))
    }

    pub async fn update_user(
        &mut self,
        target: Target,
        edit: ActorEdit,
    ) -> Result<Shown<Arc<Actor>>> {
        self.update_actor(target, true, edit).await
    }

    pub async fn update_service_actor(
        &mut self,
        target: Target,
        edit: ActorEdit,
    ) -> Result<Shown<Arc<Actor>>> {
        self.update_actor(target, false, edit).await
    }

    async fn update_actor(
        &mut self,
        target: Target,
        is_user: bool,
        mut edit: ActorEdit,
    ) -> Result<Shown<Arc<Actor>>> {
        let mut located = self
            .locate::<kind::Actor>(&target.id, target.tenant.as_ref())
            .await?;
        located.found = located
            .found
            .filter(|facts| facts.actor_type.is_user() == is_user);
        let tenant = &located.tenant;
        let permit = self.permit_if::<may::WriteActors>(!edit.is_only_about_roles(), tenant)?;
        let grants_permit = self.permit_if(edit.roles.is_some(), tenant)?;
        let facts = located.found_at("id")?;
        let before = self.stored_actor(facts.id).await?;
        target.check_version(&before.history)?;

        let roles = edit.roles.take().unwrap_or_default();
        let mut after = edit.applied_to(before.clone())?;
        self.check_new_aliases(tenant, &before, &after).await?;
        self.guard_actor_edit(tenant, &facts, (&before, &after))
            .await?;
        let yielding = self.guard_shadows(tenant, (&before, &after)).await?;
        let grantee = GranteeId::Actor(facts.id);
        let mut plan = None;
        if let Some(permit) = &grants_permit {
            let (within, wish) = (
                Within::new(tenant, target.tenant.as_ref()),
                Wish::Exactly(&roles, ROLES),
            );
            let planned = self
                .plan_grants(permit.clone(), &within, (grantee, &facts.grants), wish)
                .await?;
            plan = Some(planned).filter(|plan| plan.changes_anything());
        }

        if after != before || plan.is_some() {
            let (stamp, grants) = (self.stamp(), self.live_grants(&facts.grants).await?);
            after.history = before.history.next(stamp);
            match (&permit, &grants_permit) {
                (Some(permit), _) => {
                    self.tx().update_actor(permit, &after).await?;
                    self.tx().yield_aliases(permit, after.id, yielding).await?;
                }
                (None, Some(permit)) => self.tx().raise_versions(permit, &[grantee], stamp).await?,
                (None, None) => return Err(Error::internal("an actor changed without a permit")),
            }
            if let Some(plan) = &plan {
                self.apply_grants(plan).await?;
            }
            let grants_after = plan.as_ref().map_or(&grants, |plan| &plan.after);
            let states = updated(
                states::actor(&before, &grants),
                states::actor(&after, grants_after),
            );
            self.record(
                tenant,
                &action(&after, "updated"),
                after.public_id(),
                states,
            )
            .await?;
        }
        Ok(self
            .caller
            .authorize_reading_of(after.id, tenant)
            .map(|()| Arc::new(after)))
    }

    pub async fn delete_actor(&mut self, target: Target) -> Result<String> {
        let located = self
            .locate::<kind::Actor>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteActors>(tenant)?;
        let facts = located.found_at("id")?;
        self.guard_taking_from(tenant, &facts).await?;
        if self
            .gather(|all, _| all.scoped(GranteeId::Actor(facts.id)))
            .await?
            .is_some()
        {
            self.check_size(Doomed::Actor(facts.id)).await?;
        }
        let actor = self.stored_actor(facts.id).await?;
        let mut state = states::actor(&actor, &self.live_grants(&facts.grants).await?);
        state["groupIds"] = self.snapshot().group_ids_of(actor.id).await?.into();
        if !actor.actor_type.is_user() {
            state["credentialIds"] = self.snapshot().credential_ids_of(actor.id).await?.into();
        }
        self.tx().delete_actor(&permit, &actor).await?;
        let action = action(&actor, "deleted");
        self.record(tenant, &action, actor.public_id(), deleted(state))
            .await?;
        Ok(actor.public_id())
    }

    pub(super) async fn stored_actor(&mut self, id: ActorId) -> Result<Actor> {
        let actor = self.snapshot().actors(&[id]).await?.pop();
        actor.ok_or_else(|| Error::internal("an actor has facts but no row"))
    }

    async fn check_new_aliases(
        &mut self,
        tenant: &Tenant,
        before: &Actor,
        after: &Actor,
    ) -> Result<()> {
        let external_id = after
            .external_id
            .as_ref()
            .filter(|_| before.external_id.is_none());
        self.check_external_id(tenant, after.id, external_id, "input.externalId")
            .await?;
        match after.subject.as_ref().filter(|_| before.subject.is_none()) {
            Some(subject) => {
                self.check_alias(tenant, after.id, subject, "input.subject")
                    .await
            }
            None => Ok(()),
        }
    }

    async fn guard_actor_edit(
        &mut self,
        tenant: &Arc<Tenant>,
        facts: &Arc<ActorFacts>,
        (before, after): (&Actor, &Actor),
    ) -> Result<()> {
        let takes_over = after.active && !before.active
            || after.subject != before.subject
            || after.external_id != before.external_id
            || after.email != before.email
            || after.attributes != before.attributes;
        if takes_over {
            self.guard_taking_over(tenant, facts).await?;
        }
        if after != before {
            self.guard_taking_from(tenant, facts).await?;
        }
        Ok(())
    }

    pub(super) async fn guard_taking_over(
        &mut self,
        tenant: &Arc<Tenant>,
        actor: &Arc<ActorFacts>,
    ) -> Result<()> {
        let (guard, holder) = self.guard_about(tenant, actor).await?;
        guard.take_over(&holder)?;
        self.guard_scoped_of(tenant, actor, Way::Giving).await
    }

    pub(super) async fn guard_taking_from(
        &mut self,
        tenant: &Arc<Tenant>,
        actor: &Arc<ActorFacts>,
    ) -> Result<()> {
        let (guard, holder) = self.guard_about(tenant, actor).await?;
        let taken = guard.take_away(holder.grants.iter().map(|grant| grant.role))?;
        self.guard_scoped_of(tenant, actor, Way::Taking).await?;
        self.note(&guard, taken).await
    }

    async fn guard_about(
        &mut self,
        tenant: &Arc<Tenant>,
        actor: &Arc<ActorFacts>,
    ) -> Result<(Guard, Holder)> {
        let holder = self.gather(|facts, _| facts.holder(actor.clone())).await?;
        let roles: Vec<_> = holder.grants.iter().map(|grant| grant.role).collect();
        Ok((self.guard(tenant, &roles, None).await?, holder))
    }
}
