//! `Role`, and the values inside it.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::{
    ActorFilter, Repository, RoleScope, SkillAccessMode, Stamp, Tenant, parse_search, wrapper,
};
use crate::directory::{
    Declared, EntryList, Exactly, GrantList, HoldersOf, IncludesOfRole, MarksOfRole, RoleById,
    RoleList, RolesGiven, SkillsOfRole, Whose,
};
use crate::graphql::connection::{
    ActorConnection, GrantConnection, PermissionConnection, RoleConnection, ScopedGrantConnection,
    SkillConnection,
};
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::session::Session;
use crate::model::{self, Description, Entry, ExternalId, Name, RoleFilter};

wrapper!(Role(Arc<model::Role>));

/// A named set of permissions in one tenant. Reading one needs `rolegate:roles:read`, though an
/// actor can always read the roles that it has tenant-wide through `viewer`.
#[Object]
impl Role {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id by which another system knows this role.
    async fn external_id(&self) -> Option<&str> {
        self.0.external_id.as_ref().map(ExternalId::as_str)
    }

    /// The name.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// The tenant that it belongs to.
    async fn tenant(&self, ctx: &Context<'_>) -> FieldResult<Tenant> {
        Ok(Session::of(ctx).tenant(self.0.tenant).await?.into())
    }

    /// What it is for.
    async fn description(&self) -> Option<&str> {
        self.0.description.as_ref().map(Description::as_str)
    }

    /// False for built-in roles.
    async fn is_custom(&self) -> bool {
        self.0.built_in.is_none()
    }

    /// A built-in role's fixed name, which id arguments accept. Null for custom roles.
    async fn key(&self) -> Option<&str> {
        self.0.key()
    }

    /// A built-in role's type, the same in every tenant. Null for custom roles.
    async fn role_type_id(&self) -> Option<&str> {
        self.0.built_in.map(|built_in| built_in.role_type_id)
    }

    /// The scope.
    async fn scope(&self) -> RoleScope {
        self.0.scope.into()
    }

    /// The community of a role whose scope is `COMMUNITY`.
    async fn community_id(&self) -> Option<&str> {
        self.0.community_id.as_ref().map(Name::as_str)
    }

    /// Whether it also applies in every tenant below.
    async fn cascades(&self) -> bool {
        self.0.cascades
    }

    /// Whether it appears, as a link, in every tenant below.
    async fn shared(&self, ctx: &Context<'_>) -> FieldResult<bool> {
        Ok(self.marks(ctx).await?.shared)
    }

    /// Whether it is the link of a role that is shared from above. It then cannot be changed.
    async fn linked(&self, ctx: &Context<'_>) -> FieldResult<bool> {
        Ok(self.marks(ctx).await?.source.is_some())
    }

    /// The shared role that a link follows. Null where that is hidden from the viewer, and for other roles.
    async fn source(&self, ctx: &Context<'_>) -> FieldResult<Option<Role>> {
        let Some(source) = self.marks(ctx).await?.source else {
            return Ok(None);
        };
        let source = Session::of(ctx).load(RoleById(source)).await?;
        Ok(source.map(|facts| Role(facts.role.clone())))
    }

    /// Whether its tenant's own actors are kept from removing its last active, lasting holder.
    async fn protected(&self, ctx: &Context<'_>) -> FieldResult<bool> {
        Ok(self.marks(ctx).await?.protected)
    }

    /// Its permissions, by name.
    async fn permissions(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        search: Option<String>,
        #[graphql(default, desc = "What holding it gives, included roles too.")] effective: bool,
    ) -> FieldResult<PermissionConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let session = Session::of(ctx);
        let roles = match effective {
            true => session.load(RolesGiven(self.0.id)).await?,
            false => session
                .load(RoleById(self.0.id))
                .await?
                .into_iter()
                .collect(),
        };
        let search = parse_search(search)?;
        Ok(match (&*roles, &search) {
            ([only], None) => pager.over(only.permissions.entries()),
            _ => pager.stored(EntryList { roles, search }),
        })
    }

    /// The roles that it includes directly, archived ones too.
    async fn includes(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<RoleConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(pager.over(&Session::of(ctx).load(IncludesOfRole(self.0.id)).await?))
    }

    /// The roles that include it directly, archived ones too. Needs `rolegate:roles:read`.
    async fn included_by(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<RoleConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(pager.stored(RoleList {
            permit: Session::of(ctx).permit(self.0.tenant).await?,
            including: Some(self.0.id),
            filter: RoleFilter::default(),
        }))
    }

    /// Its unexpired tenant-wide grants. For an archived role, those that restoring it would bring back.
    /// Needs `rolegate:roles:read` and `rolegate:actors:read`.
    async fn grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<GrantConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let permit = Session::of(ctx).permit(self.0.tenant).await?;
        Ok(Some(pager.stored(GrantList {
            permit,
            role: self.0.id,
        })))
    }

    /// Its unexpired grants on resources and within tenants below. Needs what `grants` needs.
    async fn scoped_grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> FieldResult<Option<ScopedGrantConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        super::scoped_grants(ctx, (self.0.tenant, Whose::Role(self.0.id)), pager).await
    }

    /// The actors that hold it tenant-wide, each once. An archived role has none.
    /// Needs `rolegate:roles:read` and `rolegate:actors:read`.
    async fn holders(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        offset: Option<i32>,
        filter: Option<ActorFilter>,
        #[graphql(default, desc = "Also through groups and including roles.")] effective: bool,
    ) -> FieldResult<Option<ActorConnection>> {
        let pager = Paging::new(first, after, last, before)
            .offset(offset)
            .of(ctx, self.0.id)?;
        let session = Session::of(ctx);
        let permit = session.permit(self.0.tenant).await?;
        let (filter, exact) = ActorFilter::parse(filter)?;
        let holders = HoldersOf {
            permit,
            role: self.0.id,
            effective,
            filter,
        };
        Ok(Some(
            pager.stored(Exactly(session.load(holders).await?, exact)),
        ))
    }

    /// Its own repository. Needs `rolegate:roles:read`.
    async fn repository(&self, ctx: &Context<'_>) -> FieldResult<Option<Repository>> {
        Repository::load(ctx, self.0.tenant, self.0.repository).await
    }

    /// Its own repository, else the tenant's default. Needs `rolegate:roles:read`.
    async fn effective_repository(&self, ctx: &Context<'_>) -> FieldResult<Option<Repository>> {
        let tenant = Session::of(ctx).tenant(self.0.tenant).await?;
        Repository::load(
            ctx,
            tenant.id,
            self.0.repository.or(tenant.default_repository),
        )
        .await
    }

    /// Which of the effective repository's skills it gives.
    async fn skill_access(&self, ctx: &Context<'_>) -> FieldResult<SkillAccess> {
        let facts = Session::of(ctx).load(RoleById(self.0.id)).await?;
        Ok(SkillAccess(self.0.skill_mode, facts))
    }

    /// The effective repository's skills, narrowed by `skillAccess`.
    async fn effective_skills(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        #[graphql(desc = "Like `after`, but takes a skill's id.")] after_id: Option<ID>,
        #[graphql(desc = "Like `before`, but takes a skill's id.")] before_id: Option<ID>,
    ) -> FieldResult<SkillConnection> {
        let mut pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let skills = Session::of(ctx).load(SkillsOfRole(self.0.id)).await?;
        let window = &mut pager.window;
        for (argument, id, bound) in [
            ("afterId", after_id, &mut window.after),
            ("beforeId", before_id, &mut window.before),
        ] {
            if let Some(id) = id {
                crate::work::exert(skills.len()).await;
                *bound = Some(super::skill_position(&skills, id, argument)?);
            }
        }
        Ok(pager.over(&skills))
    }

    /// Rises with each change. Send it as `expectedVersion` so as not to overwrite another's edit.
    async fn version(&self) -> i32 {
        self.0.history.version
    }

    /// Who created it, and when.
    async fn created(&self) -> Stamp {
        self.0.history.created.into()
    }

    /// Who last changed it, and when.
    async fn last_modified(&self) -> Stamp {
        self.0.history.modified.into()
    }

    /// Who archived it, and when. Null unless it is archived.
    async fn archived(&self) -> Option<Stamp> {
        self.0.archived.map(Stamp)
    }
}

impl Role {
    async fn marks(&self, ctx: &Context<'_>) -> FieldResult<model::Marks> {
        Session::of(ctx).load(MarksOfRole(self.0.id)).await
    }
}

wrapper!(Permission(Entry));

/// One permission of a role.
#[Object]
impl Permission {
    /// Such as `invoice:approve`. A `*` alone, or at the end after `:` or `.`, is a wildcard.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// A CEL expression that must be true for the permission to allow anything.
    async fn condition(&self) -> Option<&str> {
        self.0.condition.as_ref().map(model::Condition::as_str)
    }
}

wrapper!(DeclaredPermission(Declared));

/// A permission that an application knows.
#[Object]
impl DeclaredPermission {
    /// Such as `invoice:approve`.
    async fn name(&self) -> &str {
        self.0.0.name.as_str()
    }

    /// What it allows.
    async fn description(&self) -> Option<&str> {
        self.0.0.description.as_ref().map(Description::as_str)
    }

    /// A heading to list it under.
    async fn group(&self) -> Option<&str> {
        self.0.0.group.as_ref().map(Name::as_str)
    }

    /// Whether only a tenant above declares it.
    async fn inherited(&self) -> bool {
        self.0.1
    }
}

pub struct SkillAccess(model::SkillMode, Option<Arc<model::RoleFacts>>);

/// Which skills a role gives.
#[Object]
impl SkillAccess {
    /// All of them, or a selection.
    async fn mode(&self) -> SkillAccessMode {
        self.0.into()
    }

    /// The selection; empty in the mode `ALL`.
    async fn skill_ids(&self) -> Vec<ID> {
        let skills = self.1.iter().flat_map(|facts| &facts.skills);
        skills.map(ID::from).collect()
    }
}
