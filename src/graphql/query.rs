//! The query root.

use async_graphql::{Context, ID, Object};

use super::connection::{MembershipConnection, Pager, TenantConnection, UserConnection};
use super::fault::FieldResult;
use super::paging::Paging;
use super::scalars::reference;
use super::session::Session;
use super::types::{
    Actor, ActorFilter, CheckInput, Decision, Group, Node, Order, Repository, Resource, Role,
    Tenant, User, parse_search,
};
use crate::directory::{self, ActorById, Exactly, Find, FindResource, TenantList, UsersInReach};
use crate::model::{Error, ResourceKey};

pub struct Query;

/// Finds one thing, and keeps it if it is of the kind that was asked for.
macro_rules! find {
    ($ctx:expr, $kind:ident, $($argument:expr),+) => {
        match Session::of($ctx).load(Find::$kind($($argument),+)).await? {
            Some(directory::Node::$kind(found)) => Some(found),
            _ => None,
        }
    };
}

/// Reading. One operation sees one snapshot. What the viewer cannot see is null, like what does not exist.
#[Object]
impl Query {
    /// Anything by its id. Needs the permission to read that kind of thing.
    async fn node(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "A global id, or its bare UUID.")] id: ID,
    ) -> FieldResult<Option<Node>> {
        Ok(Session::of(ctx)
            .load(Find::Node(reference(id)))
            .await?
            .map(Node::from))
    }

    /// The caller.
    async fn viewer(&self, ctx: &Context<'_>) -> FieldResult<Actor> {
        let session = Session::of(ctx);
        let viewer = session
            .load(ActorById(session.caller().await?.id()))
            .await?;
        Ok(viewer.ok_or(Error::Unauthenticated)?.into())
    }

    /// Every active user that the signed-in person is, one for each tenant. It answers even when
    /// no tenant is named. Empty for a service actor.
    async fn memberships(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<MembershipConnection> {
        let pager = Pager::new(
            ctx,
            "memberships",
            &uuid::Uuid::nil(),
            Paging::new(first, after, last, before),
        )?;
        Ok(pager.over(&Session::of(ctx).memberships().await?))
    }

    /// One tenant. Without an id, the call's default tenant.
    async fn tenant(&self, ctx: &Context<'_>, id: Option<ID>) -> FieldResult<Option<Tenant>> {
        Ok(find!(ctx, Tenant, id.map(reference)).map(Tenant))
    }

    /// Every tenant that the viewer can see.
    async fn tenants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        #[graphql(
            desc = "The name or `externalId` contains this text, in any case. Accents may be left out."
        )]
        search: Option<String>,
        order_by: Option<Order>,
    ) -> FieldResult<TenantConnection> {
        let caller = Session::of(ctx).caller().await?;
        let pager = Paging::new(first, after, last, before)
            .order(order_by)
            .of(ctx, caller.home.id)?;
        Ok(pager.stored(TenantList {
            top: caller.authorize_widely(&caller.home)?,
            children: false,
            search: parse_search(search)?,
        }))
    }

    /// The users of every tenant in which the viewer has `rolegate:actors:read`.
    async fn users(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        filter: Option<ActorFilter>,
    ) -> FieldResult<Option<UserConnection>> {
        let caller = Session::of(ctx).caller().await?;
        let paging = Paging::new(first, after, last, before);
        let pager = Pager::new(ctx, "allUsers", caller.home.id.uuid(), paging)?;
        let (permit, (filter, exact)) = (
            caller.authorize_widely(&caller.home)?,
            ActorFilter::parse(filter)?,
        );
        Ok(Some(
            pager.stored(Exactly(UsersInReach { permit, filter }, exact)),
        ))
    }

    /// One role. Needs `rolegate:roles:read`.
    async fn role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<Role>> {
        Ok(find!(ctx, Role, reference(id), tenant_id.map(reference)).map(Role))
    }

    /// One user. Needs `rolegate:actors:read`, except for oneself.
    async fn user(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<User>> {
        let actor = find!(ctx, Actor, reference(id), tenant_id.map(reference));
        Ok(actor
            .filter(|actor| actor.actor_type.is_user())
            .map(User::from))
    }

    /// One user or service actor. Needs `rolegate:actors:read`, except for oneself.
    async fn actor(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<Actor>> {
        Ok(find!(ctx, Actor, reference(id), tenant_id.map(reference)).map(Actor::from))
    }

    /// One group. Needs `rolegate:actors:read`.
    async fn group(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<Group>> {
        Ok(find!(ctx, Group, reference(id), tenant_id.map(reference)).map(Group))
    }

    /// One repository. Needs `rolegate:roles:read`.
    async fn repository(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<Repository>> {
        Ok(find!(ctx, Repository, reference(id), tenant_id.map(reference)).map(Repository))
    }

    /// One stored resource. Needs `rolegate:resources:read`, or `rolegate:grants:write` on it.
    async fn resource(
        &self,
        ctx: &Context<'_>,
        #[graphql(name = "type", desc = "Its type.")] resource_type: String,
        #[graphql(desc = "Its `externalId`.")] id: String,
        tenant_id: Option<ID>,
    ) -> FieldResult<Option<Resource>> {
        let find = FindResource(
            ResourceKey::parse(&resource_type, &id).ok(),
            tenant_id.map(reference),
        );
        Ok(Session::of(ctx).load(find).await?.map(Resource))
    }

    /// Whether an actor has a permission. Needs `rolegate:check`, except about oneself.
    async fn check(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The question.")] input: CheckInput,
    ) -> FieldResult<Option<Decision>> {
        Ok(Some(Session::of(ctx).check(input.parse()?).await?.into()))
    }
}
