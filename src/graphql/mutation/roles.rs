//! Mutations of roles.

use async_graphql::{Context, ID, Object};

use super::payloads::{DeletePayload, RolePayload};
use super::role_inputs::{CreateRoleInput, UpdateRoleInput};
use super::{change, target};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::reference;
use crate::model::{Error, Result};

/// Compiling a role's worth of conditions can take long enough to hold up other requests.
async fn parse_aside<T: Send + 'static>(
    is_slow: bool,
    parse: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    match is_slow {
        true => tokio::task::spawn_blocking(parse)
            .await
            .map_err(Error::internal)?,
        false => parse(),
    }
}

#[derive(Default)]
pub struct RoleMutations;

#[Object]
impl RoleMutations {
    /// Creates a role. Needs `rolegate:roles:write`, and that the caller holds all that it gives.
    async fn create_role(
        &self,
        ctx: &Context<'_>,
        input: CreateRoleInput,
    ) -> FieldResult<RolePayload> {
        let marking = input.marking();
        let new = parse_aside(input.has_conditions(), || input.parse()).await;
        RolePayload::of(change!(ctx, new, |change, new| change
            .create_role_with(new, marking)))
    }

    /// Changes a role. Needs `rolegate:roles:write`, and that the caller holds all that it adds.
    async fn update_role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        input: UpdateRoleInput,
        expected_version: Option<i32>,
        tenant_id: Option<ID>,
    ) -> FieldResult<RolePayload> {
        let marking = input.marking();
        let edit = parse_aside(input.has_conditions(), || input.parse()).await;
        let target = target(id, tenant_id, expected_version);
        RolePayload::of(change!(ctx, edit, |change, edit| change
            .update_role_with(target, edit, marking)))
    }

    /// Updates the role with this id, keeping what the input leaves out, or creates one with `id`
    /// as its `externalId`. Needs `rolegate:roles:write`.
    async fn put_role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        input: CreateRoleInput,
    ) -> FieldResult<RolePayload> {
        let (id, marking) = (reference(id), input.marking());
        let new = parse_aside(input.has_conditions(), || input.parse()).await;
        RolePayload::of(change!(ctx, new, |change, new| change
            .put_role_with(id, new, marking)))
    }

    /// Makes a role grant nothing, and frees its name. Repeatable. Needs `rolegate:roles:write`.
    async fn archive_role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<RolePayload> {
        let target = target(id, tenant_id, None);
        let outcome = change!(ctx, |change| change.set_archived(target, true));
        RolePayload::of(outcome.map(|role| (role, None)))
    }

    /// Brings an archived role back with its grants. Repeatable. Needs `rolegate:roles:write`,
    /// and that the caller holds all that it gives.
    async fn restore_role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<RolePayload> {
        let target = target(id, tenant_id, None);
        let outcome = change!(ctx, |change| change.set_archived(target, false));
        RolePayload::of(outcome.map(|role| (role, None)))
    }

    /// Deletes a custom role. `IN_USE` while it or a link of it is granted or included, unless forced.
    /// Needs `rolegate:roles:write`.
    async fn delete_role(
        &self,
        ctx: &Context<'_>,
        id: ID,
        #[graphql(
            default,
            desc = "Also remove its grants, and its place in other roles."
        )]
        force: bool,
        tenant_id: Option<ID>,
    ) -> FieldResult<DeletePayload> {
        DeletePayload::of(change!(ctx, |change| change
            .delete_role(target(id, tenant_id, None), force)))
    }
}
