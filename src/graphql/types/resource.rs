//! `Resource`, and the grants that are not tenant-wide.

use std::sync::Arc;

use async_graphql::{Context, ID, InputObject, Object};

use super::{Grantee, Role, Stamp, Tenant, wrapper};
use crate::directory::{
    AttributesOf, ChildrenOf, EndsOf, GrantsOn, Listed, ResourceById, ScopedGrantList, TenantById,
    Whose,
};
use crate::graphql::connection::{Pager, ResourceConnection, ScopedGrantConnection};
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::scalars::{DateTime, Json};
use crate::graphql::session::Session;
use crate::model::{
    self, GranteeId, JsonObject, Name, ResourceKey, Site, StoredResource, TenantId, UserError,
};

/// Names a stored resource.
#[derive(InputObject)]
pub struct ResourceRef {
    /// Such as `project`.
    #[graphql(name = "type")]
    pub resource_type: String,
    /// Its `externalId`.
    pub id: String,
}

impl ResourceRef {
    pub fn parse(&self, argument: &str) -> Result<ResourceKey, UserError> {
        let key = ResourceKey::parse(&self.resource_type, &self.id);
        key.map_err(|(field, invalid)| invalid.at(format!("{argument}.{field}")))
    }
}

wrapper!(Resource(Arc<StoredResource>));

impl From<Listed> for Resource {
    fn from(listed: Listed) -> Self {
        Self(listed.0)
    }
}

/// A project, a document, or anything else that a role can be granted on. Resources form trees.
/// Finding one needs `rolegate:resources:read`, or `rolegate:grants:write` on it.
#[Object]
impl Resource {
    /// The global id. A resource that is deleted and put again gets another.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// Such as `project`.
    #[graphql(name = "type")]
    async fn resource_type(&self) -> &str {
        self.0.key.resource_type()
    }

    /// The application's id for it, unique for its type in its tenant.
    async fn external_id(&self) -> &str {
        self.0.key.external_id()
    }

    /// The name.
    async fn name(&self) -> Option<&str> {
        self.0.name.as_ref().map(Name::as_str)
    }

    /// The tenant that it belongs to.
    async fn tenant(&self, ctx: &Context<'_>) -> FieldResult<Tenant> {
        Ok(Session::of(ctx).tenant(self.0.tenant).await?.into())
    }

    /// Null at the top of a tree. Needs `rolegate:resources:read`, or `rolegate:grants:write` on it.
    async fn parent(&self, ctx: &Context<'_>) -> FieldResult<Option<Resource>> {
        let Some(parent) = self.0.parent else {
            return Ok(None);
        };
        Ok(Session::of(ctx)
            .load(ResourceById(parent))
            .await?
            .map(Resource))
    }

    /// What conditions see as `resource.attributes`. Needs `rolegate:resources:read`.
    async fn attributes(&self, ctx: &Context<'_>) -> FieldResult<Json> {
        let attributes = Session::of(ctx).load(AttributesOf(self.0.id)).await?;
        Ok(Json::of_text(&Arc::new(attributes), JsonObject::as_str))
    }

    /// The resources directly below it. Needs `rolegate:resources:read`, or `rolegate:grants:write` on it.
    async fn children(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> FieldResult<ResourceConnection> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        Ok(pager.stored(Session::of(ctx).load(ChildrenOf(self.0.id)).await?))
    }

    /// The unexpired grants of unarchived roles on it. Needs `rolegate:roles:read` and
    /// `rolegate:actors:read`, or `rolegate:grants:write` on it.
    async fn scoped_grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        #[graphql(
            default,
            desc = "Also those on its ancestors, as far up as the viewer may look."
        )]
        inherited: bool,
    ) -> FieldResult<Option<ScopedGrantConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        Ok(Some(
            pager.stored(
                Session::of(ctx)
                    .load(GrantsOn(self.0.id, inherited))
                    .await?,
            ),
        ))
    }
}

/// The scoped grants of an actor, a group or a role of `tenant`.
pub(super) async fn scoped_grants(
    ctx: &Context<'_>,
    (tenant, whose): (TenantId, Whose),
    pager: Pager,
) -> FieldResult<Option<ScopedGrantConnection>> {
    let session = Session::of(ctx);
    let (caller, tenant) = (session.caller().await?, session.tenant(tenant).await?);
    let permit = match whose {
        Whose::Grantee(GranteeId::Actor(actor)) => caller.authorize_about(actor, &tenant),
        _ => caller.authorize(&tenant),
    };
    Ok(Some(pager.stored(ScopedGrantList {
        permit: permit?,
        whose,
    })))
}

wrapper!(ScopedGrant(Arc<model::ScopedGrant>));

/// A grant that applies only on one resource and all below it, or within one tenant and all below it.
#[Object]
impl ScopedGrant {
    /// The role that is granted.
    async fn role(&self, ctx: &Context<'_>) -> FieldResult<Role> {
        Ok(Session::of(ctx)
            .load(EndsOf::from(&*self.0))
            .await?
            .1
            .into())
    }

    /// Who has it.
    async fn grantee(&self, ctx: &Context<'_>) -> FieldResult<Grantee> {
        Ok(Session::of(ctx)
            .load(EndsOf::from(&*self.0))
            .await?
            .0
            .into())
    }

    /// The resource that it applies to. Null for a grant within a tenant, and for another's grant on a
    /// resource that the viewer may not find.
    async fn resource(&self, ctx: &Context<'_>) -> FieldResult<Option<Resource>> {
        Ok(Session::of(ctx)
            .load(EndsOf::from(&*self.0))
            .await?
            .2
            .map(Resource))
    }

    /// The tenant that it applies within. Null for a grant on a resource, and where that tenant is hidden from the viewer.
    async fn within(&self, ctx: &Context<'_>) -> FieldResult<Option<Tenant>> {
        let Site::Within(tenant) = self.0.site else {
            return Ok(None);
        };
        Ok(Session::of(ctx).load(TenantById(tenant)).await?.map(Tenant))
    }

    /// When it ends; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        self.0.expiry.instant().map(DateTime)
    }

    /// Who granted it, and when.
    async fn created(&self) -> Stamp {
        self.0.created.into()
    }
}
