//! Mutations of grants.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use super::form::check_count;
use super::payloads::GranteePayload;
use super::{change, target};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::{DateTime, reference};
use crate::model::{Error, Expiry, Patch};

#[derive(Default)]
pub struct GrantMutations;

#[Object]
impl GrantMutations {
    /// Grants a role. Repeatable. Needs `rolegate:grants:write`, and that the caller holds all
    /// that the role gives, for at least as long.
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
    ) -> FieldResult<GranteePayload> {
        let expiry = Patch::from(expires_at.map_value(|time| time.0)).map(Expiry::from);
        let (grantee, role) = (target(grantee_id, tenant_id, None), reference(role_id));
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
    ) -> FieldResult<GranteePayload> {
        let (grantee, role) = (target(grantee_id, tenant_id, None), reference(role_id));
        GranteePayload::of(change!(ctx, |change| change.revoke_role(grantee, role)))
    }

    /// Replaces the direct grants of unarchived roles. A grant that stays keeps its expiry, and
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
