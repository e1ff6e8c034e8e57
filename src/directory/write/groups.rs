//! Creating, changing and deleting groups, and who is in them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::grant_plan::Wish;
use super::naming::set_once;
use super::scoped_guards::Way;
use super::{Change, Shown, Target, apply, created, deleted, states, updated};
use crate::directory::locate::Within;
use crate::model::{
    ActorId, Description, ExternalId, Grant, GranteeId, Group, GroupId, History, Invalid, Name,
    Patch, Reference, Result, Stock, Tenant, kind,
};
use crate::policy::{Guard, Permit, may};
use crate::store::Doomed;

#[derive(Clone, Debug)]
pub struct NewGroup {
    pub tenant: Option<Reference>,
    pub name: Name,
    pub external_id: Option<ExternalId>,
    pub description: Option<Description>,
    pub members: Vec<Reference>,
    pub roles: Vec<Reference>,
}

#[derive(Clone, Debug, Default)]
pub struct GroupEdit {
    pub name: Option<Name>,
    pub external_id: Patch<ExternalId>,
    pub description: Patch<Description>,
    pub add_members: Option<Vec<Reference>>,
    pub remove_members: Option<Vec<Reference>>,
}

/// Actors, with their public ids.
type Members = BTreeMap<ActorId, String>;

fn public_ids(members: &Members) -> Vec<String> {
    members.values().cloned().collect()
}

impl Change {
    pub async fn create_group(&mut self, new: NewGroup) -> Result<Arc<Group>> {
        let tenant = self
            .tenant_at(new.tenant.as_ref(), "input.tenantId")
            .await?;
        let permit = self.permit::<may::WriteActors>(&tenant)?;
        let grants_permit =
            self.permit_if(!new.members.is_empty() || !new.roles.is_empty(), &tenant)?;
        let group = Group {
            id: self.tx().new_id(),
            tenant: tenant.id,
            external_id: new.external_id,
            name: new.name,
            description: new.description,
            history: History::begin(self.stamp()),
        };
        self.check_name_is_free(&tenant, (group.id, &group.name), "input.name")
            .await?;
        self.check_external_id(
            &tenant,
            group.id,
            group.external_id.as_ref(),
            "input.externalId",
        )
        .await?;
        let within = Within::new(&tenant, None);
        let members = self
            .link_members(&within, &new.members, "input.memberIds")
            .await?;
        let mut planned = None;
        if let Some(permit) = grants_permit {
            // The guard on these grants covers the members too, who get nothing else.
            let (grantee, wish) = (
                GranteeId::Group(group.id),
                Wish::Exactly(&new.roles, "input.roleIds"),
            );
            planned = Some((
                self.plan_grants(permit.clone(), &within, (grantee, &[]), wish)
                    .await?,
                permit,
            ));
        }

        self.check_quota(&tenant, Stock::Groups, (1, 0)).await?;
        self.check_quota(&tenant, Stock::Members, (members.len(), 0))
            .await?;
        self.tx()
            .insert_groups(&permit, std::slice::from_ref(&group))
            .await?;
        let mut grants = Vec::new();
        if let Some((plan, permit)) = planned {
            self.apply_grants(&plan).await?;
            self.insert_members(&permit, group.id, &members).await?;
            grants = plan.after;
        }
        let state = created(states::group(&group, &grants, &public_ids(&members)));
        self.record(&tenant, "group.created", group.id.to_string(), state)
            .await?;
        Ok(Arc::new(group))
    }

    pub async fn update_group(
        &mut self,
        target: Target,
        edit: GroupEdit,
    ) -> Result<Shown<Arc<Group>>> {
        let located = self
            .locate::<kind::Group>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let about_members = edit.add_members.is_some() || edit.remove_members.is_some();
        let about_labels =
            edit.name.is_some() || edit.external_id.is_some() || edit.description.is_some();
        let permit = self.permit_if::<may::WriteActors>(about_labels || !about_members, tenant)?;
        let members_permit = self.permit_if::<may::WriteGrants>(about_members, tenant)?;
        let facts = located.found_at("id")?;
        let before = &*facts.group;
        target.check_version(&before.history)?;

        let mut after = before.clone();
        apply(&mut after.name, edit.name);
        apply(&mut after.description, edit.description);
        let external_id = set_once(&mut after.external_id, edit.external_id, "input.externalId")?;
        let within = Within::new(tenant, target.tenant.as_ref());
        let lists = (
            edit.add_members.unwrap_or_default(),
            edit.remove_members.unwrap_or_default(),
        );
        let (joining, leaving) = self.member_changes(&within, before.id, lists).await?;
        let is_relabelled = after != *before;
        if !is_relabelled && joining.is_empty() && leaving.is_empty() {
            return Ok(self.show::<may::ReadActors, _>(tenant, facts.group.clone()));
        }

        if after.name != before.name {
            self.check_name_is_free(tenant, (after.id, &after.name), "input.name")
                .await?;
        }
        self.check_external_id(tenant, after.id, external_id.as_ref(), "input.externalId")
            .await?;
        let (guard, grants) = self.guard_about_group(tenant, &facts.grants).await?;
        if !joining.is_empty() {
            (guard.grant_all(grants.iter().map(|grant| (grant.role, grant.expiry))))
                .map_err(|refusal| refusal.at("input.addMemberIds"))?;
            self.guard_on_resources(tenant, vec![GranteeId::Group(after.id)], Way::Giving)
                .await?;
        }
        if is_relabelled || !leaving.is_empty() {
            self.guard_on_resources(tenant, vec![GranteeId::Group(after.id)], Way::Taking)
                .await?;
            self.note(
                &guard,
                guard.take_away(grants.iter().map(|grant| grant.role))?,
            )
            .await?;
        }

        self.check_quota(tenant, Stock::Members, (joining.len(), leaving.len()))
            .await?;
        let stamp = self.stamp();
        after.history = before.history.next(stamp);
        if let Some(permit) = &members_permit {
            let left: Vec<_> = leaving.keys().copied().collect();
            self.tx().delete_members(permit, after.id, &left).await?;
            self.insert_members(permit, after.id, &joining).await?;
            self.tx()
                .raise_versions(permit, &[GranteeId::Group(after.id)], stamp)
                .await?;
        }
        if let Some(permit) = &permit {
            self.tx().update_group(permit, &after).await?;
        }
        let states = updated(
            states::group(before, &grants, &public_ids(&leaving)),
            states::group(&after, &grants, &public_ids(&joining)),
        );
        self.record(tenant, "group.updated", after.id.to_string(), states)
            .await?;
        Ok(self.show::<may::ReadActors, _>(tenant, Arc::new(after)))
    }

    pub async fn delete_group(&mut self, target: Target) -> Result<String> {
        let located = self
            .locate::<kind::Group>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteActors>(tenant)?;
        let facts = located.found_at("id")?;
        let id = facts.group.id;
        let (guard, grants) = self.guard_about_group(tenant, &facts.grants).await?;
        self.note(
            &guard,
            guard.take_away(grants.iter().map(|grant| grant.role))?,
        )
        .await?;

        self.guard_on_resources(tenant, vec![GranteeId::Group(id)], Way::Taking)
            .await?;
        self.check_size(Doomed::Group(id)).await?;
        let members = self.snapshot().members(id, None).await?.into_iter();
        let members: Vec<_> = members
            .map(|(id, actor_type)| actor_type.public_id(id))
            .collect();
        self.tx().delete_group(&permit, id).await?;
        let state = deleted(states::group(&facts.group, &grants, &members));
        self.record(tenant, "group.deleted", id.to_string(), state)
            .await?;
        Ok(id.to_string())
    }

    async fn guard_about_group(
        &mut self,
        tenant: &Arc<Tenant>,
        stored: &[Grant],
    ) -> Result<(Guard, Vec<Grant>)> {
        let grants = self.live_grants(stored).await?;
        let roles: Vec<_> = grants.iter().map(|grant| grant.role).collect();
        Ok((self.guard(tenant, &roles, None).await?, grants))
    }

    async fn link_members(
        &mut self,
        within: &Within,
        references: &[Reference],
        field: &str,
    ) -> Result<Members> {
        let actors =
            self.links::<kind::Actor>(within, references, |index| format!("{field}.{index}"));
        Ok(actors
            .await?
            .iter()
            .map(|actor| (actor.id, actor.public_id()))
            .collect())
    }

    /// Who really joins and who really leaves. Naming someone who is there already is no fault.
    async fn member_changes(
        &mut self,
        within: &Within,
        group: GroupId,
        (add, remove): (Vec<Reference>, Vec<Reference>),
    ) -> Result<(Members, Members)> {
        const REMOVE: &str = "input.removeMemberIds";
        let mut joining = self
            .link_members(within, &add, "input.addMemberIds")
            .await?;
        let mut leaving = self.link_members(within, &remove, REMOVE).await?;
        if leaving.keys().any(|id| joining.contains_key(id)) {
            return Err(Invalid::new("names an actor that is also being added")
                .at(REMOVE)
                .into());
        }
        let named = joining.keys().chain(leaving.keys()).copied().collect();
        let present = self.snapshot().members(group, Some(named)).await?;
        let present: foldhash::HashSet<_> = present.into_iter().map(|(id, _)| id).collect();
        joining.retain(|id, _| !present.contains(id));
        leaving.retain(|id, _| present.contains(id));
        Ok((joining, leaving))
    }

    async fn insert_members(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        group: GroupId,
        members: &Members,
    ) -> Result<()> {
        let rows: Vec<_> = members.keys().map(|actor| (group, *actor)).collect();
        self.tx().insert_members(permit, &rows).await
    }
}
