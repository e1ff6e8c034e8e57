//! Mutations of grants.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::form::check_count;
use super::payloads::GranteePayload;
use super::{change, target};
use crate::directory::{ScopedWish, Target, Where};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::{DateTime, reference};
use crate::graphql::types::ResourceRef;
use crate::model::{Error, Expiry, Invalid, Patch, Reference, Result};

/// Where a grant holds, if not tenant-wide. A null is refused: a variable that failed to be filled
/// in would otherwise give the whole tenant.
fn place(
    resource: MaybeUndefined<ResourceRef>,
    within: MaybeUndefined<ID>,
) -> Option<Result<Where>> {
    let null =
        |field| Invalid::new("cannot be null; leave it out for a tenant-wide grant").at(field);
    let place = match (resource, within) {
        (MaybeUndefined::Value(_), MaybeUndefined::Value(_)) => {
            Err(Invalid::new("does not go with `resource`").at("withinTenantId"))
        }
        (MaybeUndefined::Value(resource), _) => resource.parse("resource").map(Where::Resource),
        (_, MaybeUndefined::Value(tenant)) => Ok(Where::Within(reference(tenant))),
        (MaybeUndefined::Null, _) => Err(null("resource")),
        (_, MaybeUndefined::Null) => Err(null("withinTenantId")),
        (MaybeUndefined::Undefined, MaybeUndefined::Undefined) => return None,
    };
    Some(place.map_err(Error::from))
}

async fn scoped(
    ctx: &Context<'_>,
    ends: (Target, Reference),
    place: Result<Where>,
    wish: ScopedWish,
) -> FieldResult<GranteePayload> {
    GranteePayload::of(change!(ctx, place, |change, place| change
        .change_scoped_grant(ends, place, wish)))
}

#[derive(Default)]
pub struct GrantMutations;

#[Object]
impl GrantMutations {
    /// Grants a role. Repeatable. Needs `rolegate:grants:write`, and that the caller holds all
    /// that the role gives, for at least as long. On a resource, it is enough to hold both there.
    async fn grant_role(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "An actor or a group.")] grantee_id: ID,
        #[graphql(desc = "A role of the same tenant.")] role_id: ID,
        #[graphql(
            desc = "When it ends; null for never. Left out, an existing grant keeps its own."
        )]
        expires_at: MaybeUndefined<DateTime>,
        tenant_id: Option<ID>,
        #[graphql(desc = "Grants it only on this resource and all below it.")]
        resource: MaybeUndefined<ResourceRef>,
        #[graphql(
            desc = "Grants it to an actor only within this tenant below its own, and all below that."
        )]
        within_tenant_id: MaybeUndefined<ID>,
    ) -> FieldResult<GranteePayload> {
        let expiry = Patch::from(expires_at.map_value(|time| time.0)).map(Expiry::from);
        let (grantee, role) = (target(grantee_id, tenant_id, None), reference(role_id));
        if let Some(place) = place(resource, within_tenant_id) {
            return scoped(ctx, (grantee, role), place, ScopedWish::Grant(expiry)).await;
        }
        GranteePayload::of(change!(ctx, |change| change.grant_role(grantee, role, expiry)))
    }

    /// Ends a direct grant, on every replica, from the moment that this returns. Repeatable.
    /// Needs `rolegate:grants:write`.
    async fn revoke_role(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "An actor or a group.")] grantee_id: ID,
        #[graphql(desc = "The role.")] role_id: ID,
        tenant_id: Option<ID>,
        #[graphql(desc = "Ends the grant on this resource, and not the tenant-wide one.")] resource: MaybeUndefined<ResourceRef>,
        #[graphql(desc = "Ends the grant within this tenant, and not the tenant-wide one.")]
        within_tenant_id: MaybeUndefined<ID>,
    ) -> FieldResult<GranteePayload> {
        let (grantee, role) = (target(grantee_id, tenant_id, None), reference(role_id));
        if let Some(place) = place(resource, within_tenant_id) {
            return scoped(ctx, (grantee, role), place, ScopedWish::Revoke).await;
        }
        GranteePayload::of(change!(ctx, |change| change.revoke_role(grantee, role)))
    }

    /// Replaces the direct, tenant-wide grants of unarchived roles. A grant that stays keeps its expiry, and
    /// an actor keeps Account Member. Needs `rolegate:grants:write`.
    async fn set_roles(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "An actor or a group.")] grantee_id: ID,
        #[graphql(desc = "The roles that it is to have.")] role_ids: Vec<ID>,
        expected_version: Option<i32>,
        tenant_id: Option<ID>,
    ) -> FieldResult<GranteePayload> {
        let counted =
            check_count(role_ids.len()).map_err(|invalid| Error::from(invalid.at("roleIds")));
        let roles = counted.map(|()| role_ids.into_iter().map(reference).collect());
        let grantee = target(grantee_id, tenant_id, expected_version);
        GranteePayload::of(change!(ctx, roles, |change, roles| change.set_roles(grantee, roles)))
    }
}
