//! `Group`.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::provider::manager;
use super::{ActorFilter, Node, Stamp, Tenant, wrapper};
use crate::directory::{ActorList, Exactly, GrantsOfGroup, ManagerOf, Whose};
use crate::graphql::connection::{ActorConnection, GrantConnection, ScopedGrantConnection};
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::session::Session;
use crate::model::{self, Description, ExternalId, GranteeId};
use crate::policy::may;

wrapper!(Group(Arc<model::Group>));

/// Actors that receive roles together. Groups do not nest. Needs `rolegate:actors:read`.
#[Object]
impl Group {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id by which another system knows this group.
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

    /// The service actor or the identity provider that alone changes its members.
    /// Needs `rolegate:actors:read`.
    async fn managed_by(&self, ctx: &Context<'_>) -> FieldResult<Option<Node>> {
        let session = Session::of(ctx);
        session.permit::<may::ReadActors>(self.0.tenant).await?;
        manager(
            ctx,
            self.0.tenant,
            session.load(ManagerOf(self.0.id)).await?,
        )
        .await
    }

    /// The actors in it. Needs `rolegate:actors:read`.
    async fn members(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        filter: Option<ActorFilter>,
    ) -> FieldResult<ActorConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let permit = Session::of(ctx).permit(self.0.tenant).await?;
        let ((filter, exact), group) = (ActorFilter::parse(filter)?, Some(self.0.id));
        Ok(pager.stored(Exactly(
            ActorList {
                permit,
                group,
                filter,
            },
            exact,
        )))
    }

    /// Its unexpired tenant-wide grants of unarchived roles. Needs `rolegate:roles:read` and
    /// `rolegate:actors:read`.
    async fn grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<GrantConnection>> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        Ok(Some(pager.over(
            &Session::of(ctx).load(GrantsOfGroup(self.0.id)).await?,
        )))
    }

    /// Its unexpired grants of unarchived roles on resources. Needs what `grants` needs.
    async fn scoped_grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> FieldResult<Option<ScopedGrantConnection>> {
        let pager = Paging::forward(first, after).of(ctx, self.0.id)?;
        super::scoped_grants(
            ctx,
            (self.0.tenant, Whose::Grantee(GranteeId::Group(self.0.id))),
            pager,
        )
        .await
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
