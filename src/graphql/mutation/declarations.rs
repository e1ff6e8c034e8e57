//! Declaring permissions.

use std::sync::Arc;

use async_graphql::{Context, ID, InputObject, Object};

use super::change;
use super::payloads::TenantPayload;
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::reference;
use crate::model::{DeclaredPermission, Error, Invalid, Result, limits};

const MOST_ERRORS_LISTED: usize = 100;

/// A permission that an application knows.
#[derive(InputObject)]
struct DeclaredPermissionInput {
    /// Such as `invoice:approve`. Not a wildcard.
    name: String,
    /// What it allows, in up to 1,000 characters.
    description: Option<String>,
    /// A heading to list it under.
    group: Option<String>,
}

fn parse(sent: &[DeclaredPermissionInput]) -> Result<Vec<Arc<DeclaredPermission>>> {
    let limit = limits::DECLARED_PERMISSIONS;
    if sent.len() > limit {
        let reason = format!("is over the limit of {limit} declared permissions");
        return Err(Invalid(reason).at("permissions").into());
    }
    let parsed = (sent.iter()).map(|it| {
        DeclaredPermission::parse(&it.name, it.description.as_deref(), it.group.as_deref())
    });
    let mut refusals = Vec::new();
    let permissions = DeclaredPermission::sorted(parsed, |(index, field), invalid| {
        refusals.push(invalid.at(format!("permissions.{index}.{field}")));
    });
    refusals.truncate(MOST_ERRORS_LISTED);
    match refusals.is_empty() {
        true => Ok(permissions),
        false => Err(Error::Refused(refusals)),
    }
}

#[derive(Default)]
pub struct DeclarationMutations;

#[Object]
impl DeclarationMutations {
    /// Replaces the permissions that a tenant declares, for itself and all below it. Needs
    /// `rolegate:roles:write` through a cascading role, and under strictness each new permission too.
    async fn declare_permissions(
        &self,
        ctx: &Context<'_>,
        tenant_id: Option<ID>,
        #[graphql(desc = "The tenant's own. What it inherits stays.")] permissions: Vec<
            DeclaredPermissionInput,
        >,
        #[graphql(
            desc = "Whether an undeclared permission is refused in roles and denied in decisions. Left out, it stays."
        )]
        strict: Option<bool>,
    ) -> FieldResult<TenantPayload> {
        crate::work::exert(4 * permissions.len()).await;
        let (tenant, parsed) = (tenant_id.map(reference), parse(&permissions));
        let outcome = change!(ctx, parsed, |change, all| change
            .declare_permissions(tenant, all, strict));
        TenantPayload::of(outcome.map(Ok))
    }
}
