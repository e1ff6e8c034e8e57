//! `Tenant`, from which most lists hang.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::review::AccessReviewPart;
use super::{
    ActorFilter, AuditFilter, Order, Repository, ResourceInput, ResourceRef, RoleCatalog,
    RoleFilter, Stamp, circumstances, parse_permission, parse_search, wrapper,
};
use crate::directory::{
    self, ActorList, DeclaredList, Exactly, Find, GroupList, Inquiry, IsStrict, ProvidersOf,
    RepositoryList, ResourceList, ResourcesWith, RoleList, TenantById, TenantList, WhoCan,
};
use crate::graphql::connection::{
    ActorConnection, AuditEventConnection, DeclaredPermissionConnection, GroupConnection,
    IdentityProviderConnection, RepositoryConnection, ResourceConnection, RoleConnection,
    TenantConnection, UserConnection,
};
use crate::graphql::fault::{FieldResult, bad_argument};
use crate::graphql::paging::Paging;
use crate::graphql::scalars::{Json, reference};
use crate::graphql::session::Session;
use crate::model::{
    self, Error, ExternalId, Position, Positioned, Reference, UserErrorCode, check_resource_type,
};
use crate::policy::{Capability, Permit, may};

wrapper!(Tenant(Arc<model::Tenant>));

/// A customer, or a part of one. Tenants form a tree, and the viewer sees a part of it.
#[Object]
impl Tenant {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id by which another system knows this tenant.
    async fn external_id(&self) -> Option<&str> {
        self.0.external_id.as_ref().map(ExternalId::as_str)
    }

    /// Whether it is the top of the whole instance.
    async fn is_root(&self) -> bool {
        self.0.is_root()
    }

    /// The name.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// Whether its actors, and those of the tenants below, are denied everything.
    async fn suspended(&self) -> bool {
        self.0.suspended
    }

    /// Null for the root, and where the parent is hidden from the viewer.
    async fn parent(&self, ctx: &Context<'_>) -> FieldResult<Option<Tenant>> {
        let Some(parent) = self.0.parent() else {
            return Ok(None);
        };
        Ok(Session::of(ctx).load(TenantById(parent)).await?.map(Tenant))
    }

    /// The tenants directly below, as far as the viewer can see them.
    async fn children(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<TenantConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let top = Session::of(ctx).caller().await?.authorize_widely(&self.0)?;
        Ok(pager.stored(TenantList {
            top,
            children: true,
            search: None,
        }))
    }

    /// The sets of built-in roles that it has added.
    async fn catalogs(&self) -> Vec<RoleCatalog> {
        self.0.catalogs.iter().copied().map(Into::into).collect()
    }

    /// The repository of the roles that have none of their own. Needs `rolegate:roles:read`.
    async fn default_repository(&self, ctx: &Context<'_>) -> FieldResult<Option<Repository>> {
        Repository::load(ctx, self.0.id, self.0.default_repository).await
    }

    /// Its roles. Needs `rolegate:roles:read`.
    async fn roles(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        offset: Option<i32>,
        #[graphql(desc = "Like `after`, but names a role.")] after_id: Option<ID>,
        #[graphql(desc = "Like `before`, but names a role.")] before_id: Option<ID>,
        filter: Option<RoleFilter>,
        order_by: Option<Order>,
    ) -> FieldResult<Option<RoleConnection>> {
        let unsized_page = first.is_none() && last.is_none() && offset.is_none();
        let mut pager = Paging::new(first, after, last, before)
            .offset(offset)
            .order(order_by)
            .of(ctx, self.0.id)?;
        let (permit, filter) = (self.permit(ctx).await?, RoleFilter::parse(filter)?);
        let window = &mut pager.window;
        self.bound_at_role(ctx, ("afterId", after_id), window.order, &mut window.after)
            .await?;
        self.bound_at_role(
            ctx,
            ("beforeId", before_id),
            window.order,
            &mut window.before,
        )
        .await?;
        window.from_end |= unsized_page && window.before.is_some() && window.after.is_none();
        Ok(Some(pager.stored(RoleList {
            permit,
            including: None,
            filter,
        })))
    }

    /// The permissions that it and the tenants above have declared, by name.
    /// Needs `rolegate:roles:read`.
    async fn declared_permissions(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        search: Option<String>,
    ) -> FieldResult<Option<DeclaredPermissionConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let (permit, search) = (self.permit(ctx).await?, parse_search(search)?);
        Ok(Some(pager.stored(DeclaredList { permit, search })))
    }

    /// Whether an undeclared permission is refused in its roles and denied in its decisions. A
    /// tenant above may have set that.
    async fn strict_permissions(&self, ctx: &Context<'_>) -> FieldResult<bool> {
        Session::of(ctx)
            .load(IsStrict(self.permit(ctx).await?))
            .await
    }

    /// Its users. Needs `rolegate:actors:read`.
    async fn users(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        offset: Option<i32>,
        filter: Option<ActorFilter>,
        order_by: Option<Order>,
    ) -> FieldResult<Option<UserConnection>> {
        let pager = Paging::new(first, after, last, before)
            .offset(offset)
            .order(order_by)
            .of(ctx, self.0.id)?;
        let (permit, (mut filter, exact)) = (self.permit(ctx).await?, ActorFilter::parse(filter)?);
        if filter.is_user.replace(true) == Some(false) {
            return Ok(Some(pager.over::<Arc<model::Actor>, _>(&[])));
        }
        let list = ActorList {
            permit,
            group: None,
            filter,
        };
        Ok(Some(pager.stored(Exactly(list, exact))))
    }

    /// Its users and service actors. Needs `rolegate:actors:read`.
    async fn actors(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        filter: Option<ActorFilter>,
        order_by: Option<Order>,
    ) -> FieldResult<Option<ActorConnection>> {
        let pager = Paging::new(first, after, last, before)
            .order(order_by)
            .of(ctx, self.0.id)?;
        let (permit, (filter, exact)) = (self.permit(ctx).await?, ActorFilter::parse(filter)?);
        let list = ActorList {
            permit,
            group: None,
            filter,
        };
        Ok(Some(pager.stored(Exactly(list, exact))))
    }

    /// Its groups. Needs `rolegate:actors:read`.
    async fn groups(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        search: Option<String>,
        order_by: Option<Order>,
    ) -> FieldResult<Option<GroupConnection>> {
        let pager = Paging::new(first, after, last, before)
            .order(order_by)
            .of(ctx, self.0.id)?;
        let (permit, search) = (self.permit(ctx).await?, parse_search(search)?);
        Ok(Some(pager.stored(GroupList { permit, search })))
    }

    /// The providers that its users may have: its own, and those from above.
    /// Needs `rolegate:actors:read`.
    async fn identity_providers(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<IdentityProviderConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let providers = Session::of(ctx)
            .load(ProvidersOf(self.permit(ctx).await?))
            .await?;
        Ok(Some(pager.over(&providers)))
    }

    /// Its repositories. Needs `rolegate:roles:read`.
    async fn repositories(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        search: Option<String>,
        order_by: Option<Order>,
    ) -> FieldResult<Option<RepositoryConnection>> {
        let pager = Paging::new(first, after, last, before)
            .order(order_by)
            .of(ctx, self.0.id)?;
        let (permit, search) = (self.permit(ctx).await?, parse_search(search)?);
        Ok(Some(pager.stored(RepositoryList { permit, search })))
    }

    /// Everyone for whom `check` would say yes, actors of visible ancestors included.
    /// Needs `rolegate:check`.
    async fn actors_with(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        #[graphql(desc = "The permission to ask about.")] permission: String,
        #[graphql(desc = "The thing that is acted on.")] resource: Option<ResourceInput>,
        #[graphql(desc = "What conditions see as `context`.")] context: Option<Json>,
    ) -> FieldResult<Option<ActorConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        // As text they are far smaller, which counts while a thousand aliases wait.
        let circumstances = circumstances(resource, context);
        Ok(Some(pager.stored(WhoCan {
            permit: self.permit(ctx).await?,
            permission: parse_permission(&permission)?,
            circumstances: circumstances?,
            is_user: None,
        })))
    }

    /// Its resources, at any depth. Needs `rolegate:resources:read`.
    async fn resources(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        #[graphql(name = "type", desc = "Only those of this type.")] resource_type: Option<String>,
        #[graphql(
            desc = "The name or `externalId` contains this text, in any case. Accents may be left out."
        )]
        search: Option<String>,
        #[graphql(default, desc = "Only those without a parent.")] top_level: bool,
    ) -> FieldResult<Option<ResourceConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        let permit = self.permit::<may::ReadResources>(ctx).await?;
        resource_type
            .as_deref()
            .map(check_resource_type)
            .transpose()
            .map_err(bad_argument("type"))?;
        Ok(Some(pager.stored(ResourceList {
            permit,
            parent: top_level.then_some(None),
            resource_type,
            search: parse_search(search)?,
        })))
    }

    /// Every stored resource of a type for which `check` would say yes, in no order to rely on.
    /// Needs `rolegate:check`, except about oneself.
    async fn resources_with(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        #[graphql(desc = "Looked up as `check` does. Left out, the viewer.")] actor_id: Option<ID>,
        #[graphql(desc = "The permission to ask about.")] permission: String,
        #[graphql(name = "type", desc = "The type of the resources.")] resource_type: String,
        #[graphql(desc = "Only those below this one, at any depth.")] under: Option<ResourceRef>,
        #[graphql(desc = "What conditions see as `context`.")] context: Option<Json>,
    ) -> FieldResult<Option<ResourceConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        check_resource_type(&resource_type).map_err(bad_argument("type"))?;
        let query = ResourcesWith {
            tenant: Some(self.reference()),
            subject: actor_id.map(reference),
            permission: parse_permission(&permission)?,
            resource_type,
            under: under.map(|under| under.parse("under")).transpose()?,
            circumstances: circumstances(None, context)?,
        };
        Session::of(ctx).load(query.clone()).await?;
        Ok(Some(pager.stored(query)))
    }

    /// Its audit log, newest first. Needs `rolegate:audit:read`.
    async fn audit_events(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        filter: Option<AuditFilter>,
    ) -> FieldResult<Option<AuditEventConnection>> {
        let pager = Paging::new(first, after, last, before)
            .order(Some(super::AUDIT_ORDER))
            .of(ctx, self.0.id)?;
        let criteria = filter.unwrap_or_default().parse(self.0.id)?;
        Ok(Some(pager.stored(Session::of(ctx).load(criteria).await?)))
    }

    /// Who has which role, on what, through what and until when, as CSV. Join the parts.
    /// Needs `rolegate:roles:read` and `rolegate:actors:read`, and to name resources `rolegate:resources:read`.
    async fn access_review(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The `next` of the part before.")] after: Option<String>,
    ) -> FieldResult<Option<AccessReviewPart>> {
        let pager = Paging::forward(None, after).of(ctx, self.0.id)?;
        AccessReviewPart::load(ctx, self.permit(ctx).await?, pager)
            .await
            .map(Some)
    }

    /// Whether the viewer has a permission here. The same as `check` about oneself.
    async fn viewer_can(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The permission to ask about.")] permission: String,
    ) -> FieldResult<bool> {
        let inquiry = Inquiry {
            tenant: Some(self.reference()),
            subject: None,
            permission: parse_permission(&permission)?,
            circumstances: Arc::default(),
        };
        Ok(Session::of(ctx).load(inquiry).await?.decision.is_allowed())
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
}

impl Tenant {
    fn reference(&self) -> Reference {
        Reference::new(self.0.id.to_string())
    }

    async fn permit<C: Capability>(&self, ctx: &Context<'_>) -> FieldResult<Permit<C>> {
        Ok(Session::of(ctx).caller().await?.authorize(&self.0)?)
    }

    async fn bound_at_role(
        &self,
        ctx: &Context<'_>,
        (argument, id): (&str, Option<ID>),
        order: model::Order,
        bound: &mut Option<Position>,
    ) -> FieldResult<()> {
        let Some(id) = id else {
            return Ok(());
        };
        if bound.is_some() {
            return Err(
                Error::bad_request(format!("Give `{argument}` or its cursor, not both.")).into(),
            );
        }
        let found = Session::of(ctx).load(Find::Role(reference(id), Some(self.reference())));
        let Some(directory::Node::Role(role)) = found.await? else {
            let unknown =
                UserErrorCode::Invalid.because(format!("`{argument}` names no role here."));
            return Err(unknown.at(argument).into());
        };
        *bound = Some(role.position(order));
        Ok(())
    }
}
