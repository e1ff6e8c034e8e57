//! Mutations of resources.

use async_graphql::{Context, ID, InputObject, Object};

use super::change;
use super::form::Form;
use super::payloads::{DeletePayload, ResourcePayload};
use crate::directory::ResourcePut;
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::{Json, reference};
use crate::graphql::types::ResourceRef;
use crate::model::{Error, ResourceKey};

/// All that a resource is to have. What is left out is cleared.
#[derive(InputObject)]
struct PutResourceInput {
    /// Left out, the call's default tenant.
    tenant_id: Option<ID>,
    /// Such as `project`. It has no white space.
    #[graphql(name = "type")]
    resource_type: String,
    /// The application's id for it.
    id: String,
    /// What to call it.
    name: Option<String>,
    /// The stored resource that it lies in. Whoever has a role there has it on this one too.
    parent: Option<ResourceRef>,
    /// What conditions see as `resource.attributes`.
    attributes: Option<Json>,
}

fn key(form: &mut Form, prefix: &str, resource_type: &str, id: &str) -> ResourceKey {
    ResourceKey::parse(resource_type, id).unwrap_or_else(|(field, invalid)| {
        form.reject(format!("{prefix}{field}"), invalid);
        ResourceKey::trusted("")
    })
}

#[derive(Default)]
pub struct ResourceMutations;

#[Object]
impl ResourceMutations {
    /// Creates or replaces a resource, and moves it with all below it. Repeatable. Needs
    /// `rolegate:resources:write`. For a new parent the caller must hold what the grants above give,
    /// and for new attributes each permission whose condition reads them.
    async fn put_resource(
        &self,
        ctx: &Context<'_>,
        input: PutResourceInput,
    ) -> FieldResult<ResourcePayload> {
        let put = Form::parse(|form| ResourcePut {
            tenant: input.tenant_id.map(reference),
            key: key(form, "", &input.resource_type, &input.id),
            name: form.optional("name", input.name),
            parent: (input.parent).map(|it| key(form, "parent.", &it.resource_type, &it.id)),
            attributes: form
                .object("attributes", Some(input.attributes))
                .unwrap_or_default(),
        });
        ResourcePayload::of(change!(ctx, put, |change, put| change.put_resource(put)).map(Ok))
    }

    /// Deletes a resource with its grants. Needs `rolegate:resources:write`, and what a change of
    /// its attributes needs.
    async fn delete_resource(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "The one to delete.")] resource: ResourceRef,
        #[graphql(
            default,
            desc = "Also delete all below it. Otherwise a child makes it `IN_USE`."
        )]
        force: bool,
        tenant_id: Option<ID>,
    ) -> FieldResult<DeletePayload> {
        let target = (resource.parse("resource").map_err(Error::from))
            .map(|key| (key, tenant_id.map(reference)));
        DeletePayload::of(change!(ctx, target, |change, target| change
            .delete_resource(target, force)))
    }
}
