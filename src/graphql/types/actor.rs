//! The `Actor` interface, and the fields that users and service actors share.

use std::sync::Arc;

use async_graphql::{Context, ID, Interface, Object};

use super::{ActorType, ServiceActor, Stamp, Tenant, User, parse_search};
use crate::directory::{
    EntryList, GrantsOfActor, GroupsOfActor, RolesInForce, RolesOfActor, SkillsOfActor, Whose,
};
use crate::graphql::connection::{
    GrantConnection, GroupConnection, PermissionConnection, RoleConnection, ScopedGrantConnection,
    SkillConnection,
};
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::scalars::Json;
use crate::graphql::session::Session;
use crate::model::{self, ExternalId, GranteeId};
use crate::policy::may;

/// Someone or something that holds roles. Reading one needs `rolegate:actors:read`, except that
/// an actor can always read itself.
#[derive(Interface)]
#[expect(
    clippy::duplicated_attributes,
    reason = "each connection lists its own arguments"
)]
#[graphql(
    field(name = "id", ty = "ID"),
    field(name = "external_id", ty = "Option<&str>"),
    field(name = "type", method = "actor_type", ty = "ActorType"),
    field(name = "tenant", ty = "Tenant"),
    field(name = "name", ty = "&str"),
    field(name = "active", ty = "bool"),
    field(name = "attributes", ty = "Json"),
    field(
        name = "roles",
        ty = "Option<RoleConnection>",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
        arg(name = "last", ty = "Option<i32>"),
        arg(name = "before", ty = "Option<String>"),
        arg(name = "offset", ty = "Option<i32>"),
        arg(name = "effective", ty = "bool", default),
    ),
    field(
        name = "grants",
        ty = "Option<GrantConnection>",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
        arg(name = "last", ty = "Option<i32>"),
        arg(name = "before", ty = "Option<String>"),
    ),
    field(
        name = "scoped_grants",
        ty = "Option<ScopedGrantConnection>",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
    ),
    field(
        name = "groups",
        ty = "GroupConnection",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
        arg(name = "last", ty = "Option<i32>"),
        arg(name = "before", ty = "Option<String>"),
    ),
    field(
        name = "permissions",
        ty = "Option<PermissionConnection>",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
        arg(name = "last", ty = "Option<i32>"),
        arg(name = "before", ty = "Option<String>"),
        arg(name = "search", ty = "Option<String>"),
    ),
    field(
        name = "effective_skills",
        ty = "Option<SkillConnection>",
        arg(name = "first", ty = "Option<i32>"),
        arg(name = "after", ty = "Option<String>"),
        arg(name = "last", ty = "Option<i32>"),
        arg(name = "before", ty = "Option<String>"),
    ),
    field(name = "version", ty = "i32"),
    field(name = "created", ty = "Stamp"),
    field(name = "last_modified", ty = "Stamp")
)]
pub enum Actor {
    User(User),
    ServiceActor(ServiceActor),
}

impl From<Arc<model::Actor>> for Actor {
    fn from(actor: Arc<model::Actor>) -> Self {
        match actor.actor_type.is_user() {
            true => Self::User(actor.into()),
            false => Self::ServiceActor(actor.into()),
        }
    }
}

pub struct ActorFields(pub Arc<model::Actor>);

#[Object]
impl ActorFields {
    /// The global id.
    pub async fn id(&self) -> ID {
        ID(self.0.public_id())
    }

    /// The id by which another system knows this actor.
    pub async fn external_id(&self) -> Option<&str> {
        self.0.external_id.as_ref().map(ExternalId::as_str)
    }

    /// The name.
    pub async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// The kind of actor.
    #[graphql(name = "type")]
    pub async fn actor_type(&self) -> ActorType {
        self.0.actor_type.into()
    }

    /// The tenant that it belongs to.
    pub async fn tenant(&self, ctx: &Context<'_>) -> FieldResult<Tenant> {
        Ok(Session::of(ctx).tenant(self.0.tenant).await?.into())
    }

    /// A deactivated actor cannot sign in, and is denied everything.
    pub async fn active(&self) -> bool {
        self.0.active
    }

    /// What conditions see as `subject.attributes`. Needs `rolegate:actors:read`.
    pub async fn attributes(&self, ctx: &Context<'_>) -> FieldResult<Json> {
        Ok(Json::of_text(self.details(ctx).await?, |it| {
            it.attributes.as_str()
        }))
    }

    /// Its unarchived roles, each once. Needs `rolegate:roles:read` and `rolegate:actors:read`,
    /// except about oneself.
    pub async fn roles(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        offset: Option<i32>,
        #[graphql(default, desc = "Also those through groups and includes.")] effective: bool,
    ) -> FieldResult<Option<RoleConnection>> {
        let pager = Paging::new(first, after, last, before)
            .offset(offset)
            .of(ctx, self.0.id)?;
        Ok(Some(
            pager.over(
                &Session::of(ctx)
                    .load(RolesOfActor(self.0.id, effective))
                    .await?,
            ),
        ))
    }

    /// Its direct, unexpired, tenant-wide grants of unarchived roles. Needs what `roles` needs.
    pub async fn grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<GrantConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(Some(pager.over(
            &Session::of(ctx).load(GrantsOfActor(self.0.id)).await?,
        )))
    }

    /// Its direct, unexpired grants of unarchived roles on resources and within tenants below.
    /// Needs what `roles` needs.
    pub async fn scoped_grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> FieldResult<Option<ScopedGrantConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        super::scoped_grants(
            ctx,
            (self.0.tenant, Whose::Grantee(GranteeId::Actor(self.0.id))),
            pager,
        )
        .await
    }

    /// The groups that it is in. Needs `rolegate:actors:read`, except about oneself.
    pub async fn groups(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<GroupConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(pager.over(&Session::of(ctx).load(GroupsOfActor(self.0.id)).await?))
    }

    /// The permissions of all its effective roles, by name. Empty while it is deactivated or its
    /// tenant is suspended, as `check` then says no. Needs what `roles` needs.
    pub async fn permissions(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        search: Option<String>,
    ) -> FieldResult<Option<PermissionConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let roles = Session::of(ctx).load(RolesInForce(self.0.id)).await?;
        let search = parse_search(search)?;
        Ok(Some(pager.stored(EntryList { roles, search })))
    }

    /// The skills of all its effective roles. Empty while it is deactivated or its tenant is
    /// suspended. Needs what `roles` needs.
    pub async fn effective_skills(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<SkillConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(Some(pager.over(
            &Session::of(ctx).load(SkillsOfActor(self.0.id)).await?,
        )))
    }

    /// Rises with each change. Send it as `expectedVersion` so as not to overwrite another's edit.
    pub async fn version(&self) -> i32 {
        self.0.history.version
    }

    /// Who created it, and when.
    pub async fn created(&self) -> Stamp {
        self.0.history.created.into()
    }

    /// Who last changed it, and when.
    pub async fn last_modified(&self) -> Stamp {
        self.0.history.modified.into()
    }
}

impl ActorFields {
    /// `actorsWith` shows who can, to callers who may not be allowed to read personal details.
    pub(super) async fn details(&self, ctx: &Context<'_>) -> FieldResult<&Arc<model::Actor>> {
        let session = Session::of(ctx);
        let caller = session.caller().await?;
        if !caller.may::<may::ReadActors>(&caller.home) || self.0.tenant != caller.home.id {
            caller.authorize_reading_of(self.0.id, &session.tenant(self.0.tenant).await?)?;
        }
        Ok(&self.0)
    }
}
