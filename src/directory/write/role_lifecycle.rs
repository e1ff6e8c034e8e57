//! Archiving, restoring and deleting roles.

use std::sync::Arc;

use super::sharing::Transition;
use super::{Change, Shown, Target, deleted, states, updated};
use crate::model::{
    Error, GranteeId, Marks, Result, Role, RoleFacts, RoleId, Tenant, UserErrorCode, kind, linked,
};
use crate::policy::{Guard, Includers, may};
use crate::store::Doomed;

impl Change {
    /// Repeatable, as is restoring.
    pub async fn set_archived(
        &mut self,
        target: Target,
        archived: bool,
    ) -> Result<Shown<Arc<Role>>> {
        let located = self
            .locate::<kind::Role>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteRoles>(tenant)?;
        let before = located.found_at("id")?;
        let role = &before.role;
        if role.is_archived() == archived {
            return Ok(self.show::<may::ReadRoles, _>(tenant, role.clone()));
        }
        if role
            .built_in
            .is_some_and(|built_in| built_in.is_in_every_tenant())
        {
            return Err(built_in(role, "archived"));
        }
        let marks = self.marks_unless_linked(role).await?;
        let (guard, includers) = self.guard_with_includers(tenant, role.id).await?;
        if archived {
            guard.relabel_role(role, &includers)?;
            self.note(&guard, guard.diminish_role(role.id, &includers)?)
                .await?;
        } else {
            let restore = |guard: &Guard| guard.restore_role(role, &includers);
            restore(&guard)?;
            self.guard_where_visited((&guard, role.id, &includers), restore)
                .await?;
            self.check_role_name(tenant, role, "id").await?;
        }

        let mut after = RoleFacts::clone(&before);
        let changed = Arc::make_mut(&mut after.role);
        changed.archived = archived.then(|| self.stamp());
        changed.history = role.history.next(self.stamp());
        self.check_is_not_reserved(tenant, Some(role), &after.role)
            .await?;
        let transition = Transition {
            before: Some((&before, marks)),
            after: Some((&after, marks)),
            adopts_copies: false,
        };
        self.guard_below((&guard, &permit), transition).await?;
        self.tx().update_role(&permit, &before, &after).await?;
        self.write_links(tenant, transition).await?;
        let action = if archived {
            "role.archived"
        } else {
            "role.restored"
        };
        let states = updated(
            states::marked_role(&before, marks),
            states::marked_role(&after, marks),
        );
        self.record(tenant, action, role.id.to_string(), states)
            .await?;
        self.mend_links(tenant, &[]).await?;
        Ok(self.show::<may::ReadRoles, _>(tenant, after.role))
    }

    pub async fn delete_role(&mut self, target: Target, force: bool) -> Result<String> {
        let located = self
            .locate::<kind::Role>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteRoles>(tenant)?;
        let facts = located.found_at("id")?;
        let id = facts.role.id;
        if facts.role.built_in.is_some() {
            return Err(built_in(&facts.role, "deleted"));
        }
        let marks = self.marks_unless_linked(&facts.role).await?;
        let (guard, includers) = self.guard_with_includers(tenant, id).await?;
        guard.relabel_role(&facts.role, &includers)?;
        self.note(&guard, guard.diminish_role(id, &includers)?)
            .await?;
        let transition = Transition {
            before: Some((&facts, marks)),
            after: None,
            adopts_copies: false,
        };
        self.guard_below((&guard, &permit), transition).await?;
        if !force {
            self.check_is_unused(tenant, id, &includers).await?;
        }
        if !force && marks.shared {
            self.check_links_are_unused(id, "id").await?;
        }
        self.check_size(Doomed::Role(id)).await?;
        let (_, events) = self.write_links(tenant, transition).await?;
        let (stamp, mut state) = (self.stamp(), states::marked_role(&facts, marks));
        state["lostByIds"] = self.tx().delete_role(&permit, id, stamp).await?.into();
        self.record(tenant, "role.deleted", id.to_string(), deleted(state))
            .await?;
        self.record_below(events).await?;
        self.mend_links(tenant, &[]).await?;
        Ok(id.to_string())
    }

    async fn marks_unless_linked(&mut self, role: &Role) -> Result<Marks> {
        match self.marks(role.id).await? {
            marks if marks.source.is_none() => Ok(marks),
            _ => Err(linked(role).at("id").into()),
        }
    }

    /// An archived role has given up its name, but one without permissions not to everyone.
    pub(super) async fn check_role_name(
        &mut self,
        tenant: &Arc<Tenant>,
        role: &Role,
        field: &str,
    ) -> Result<()> {
        self.check_name_is_free(tenant, (role.id, &role.name), field)
            .await?;
        let namesakes = self.snapshot().archived_namesakes(role).await?;
        if namesakes.is_empty() {
            return Ok(());
        }
        let guard = self.guard(tenant, &namesakes, None).await?;
        Ok((guard.take_name_of(&namesakes)).map_err(|refusal| refusal.at(field))?)
    }

    async fn guard_with_includers(
        &mut self,
        tenant: &Arc<Tenant>,
        id: RoleId,
    ) -> Result<(Guard, Includers)> {
        let (includers, _) = self.includers(id).await?;
        let guard = self
            .guard(tenant, &[&[id], &*includers.roles].concat(), None)
            .await?;
        Ok((guard, includers))
    }

    async fn check_is_unused(
        &mut self,
        tenant: &Arc<Tenant>,
        id: RoleId,
        includers: &Includers,
    ) -> Result<()> {
        let now = self.view.now;
        let grantee = self.snapshot().any_grantee(vec![id], now).await?;
        let (how, user) = match (grantee, includers.roles.first()) {
            (Some(_), _) if !self.caller.may::<may::ReadGrants>(tenant) => ("granted", None),
            (Some(GranteeId::Actor(actor)), _) => ("granted", self.id_if_readable(actor).await?),
            (Some(GranteeId::Group(group)), _) => ("granted", self.id_if_readable(group).await?),
            (None, Some(includer)) => ("included", self.id_if_readable(*includer).await?),
            (None, None) => return Ok(()),
        };
        let in_use = UserErrorCode::InUse.because(format!("The role is still {how}."));
        Err(in_use.at("id").conflicting_with(user).into())
    }
}

fn built_in(role: &Role, verb: &str) -> Error {
    let message = format!("{} is built in, and cannot be {verb}.", role.name);
    UserErrorCode::BuiltIn.because(message).at("id").into()
}
