//! Mutations of tenants.

use async_graphql::{Context, ID, InputObject, MaybeUndefined, Object};

use super::form::{Form, link};
use super::payloads::{DeletePayload, TenantPayload};
use super::{change, target};
use crate::directory::{NewTenant, TenantEdit};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::reference;
use crate::graphql::types::RoleCatalog;
use crate::model::Catalog;

/// A new tenant.
#[derive(InputObject)]
struct CreateTenantInput {
    /// Left out, the call's default tenant.
    parent_id: Option<ID>,
    /// The name.
    name: String,
    /// Unique in the instance. Only actors of the root tenant may set it.
    external_id: Option<String>,
    /// The sets of built-in roles to add.
    catalogs: Option<Vec<RoleCatalog>>,
}

/// Changes to a tenant.
#[derive(InputObject)]
struct UpdateTenantInput {
    /// The name.
    name: MaybeUndefined<String>,
    /// Set once, and only by actors of the root tenant.
    external_id: MaybeUndefined<String>,
    /// Needs `*` in that tenant, from above.
    suspended: MaybeUndefined<bool>,
    /// Needs `rolegate:repositories:write`, and on its own nothing else.
    default_repository_id: MaybeUndefined<ID>,
    /// The sets of built-in roles to add. They cannot be removed.
    add_catalogs: Option<Vec<RoleCatalog>>,
}

fn catalogs(sent: Vec<RoleCatalog>) -> Vec<Catalog> {
    sent.into_iter().map(Into::into).collect()
}

#[derive(Default)]
pub struct TenantMutations;

#[Object]
impl TenantMutations {
    /// Creates a tenant with its built-in roles. Needs `rolegate:tenants:write` in the parent,
    /// and a cascading role.
    async fn create_tenant(
        &self,
        ctx: &Context<'_>,
        input: CreateTenantInput,
    ) -> FieldResult<TenantPayload> {
        let new = Form::parse(|form| NewTenant {
            parent: input.parent_id.map(reference),
            name: form.name("name", &input.name),
            external_id: form.optional("externalId", input.external_id),
            catalogs: input.catalogs.map(catalogs).unwrap_or_default(),
        });
        TenantPayload::of(change!(ctx, new, |change, new| change.create_tenant(new)).map(Ok))
    }

    /// Changes a tenant. Needs `rolegate:tenants:write`.
    async fn update_tenant(
        &self,
        ctx: &Context<'_>,
        id: ID,
        input: UpdateTenantInput,
        expected_version: Option<i32>,
    ) -> FieldResult<TenantPayload> {
        let edit = Form::parse(|form| TenantEdit {
            name: form.new_name(input.name),
            external_id: form.patch("externalId", input.external_id),
            suspended: form.not_null("suspended", input.suspended),
            default_repository: link(input.default_repository_id),
            add_catalogs: input.add_catalogs.map(catalogs),
        });
        let target = target(id, None, expected_version);
        TenantPayload::of(
            change!(ctx, edit, |change, edit| change.update_tenant(target, edit)).map(Ok),
        )
    }

    /// Deletes a tenant with all that it holds; its audit events stay. `IN_USE` while it has
    /// children. Needs `rolegate:tenants:write` and `*` there, from above.
    async fn delete_tenant(&self, ctx: &Context<'_>, id: ID) -> FieldResult<DeletePayload> {
        let id = reference(id);
        DeletePayload::of(change!(ctx, |change| change.delete_tenant(&id)))
    }
}
