//! The mutation root. Each mutation parses its input, then runs as one transaction.

mod actors;
mod declarations;
mod files;
mod form;
mod grants;
mod groups;
mod payloads;
mod people;
mod repositories;
mod resources;
mod role_inputs;
mod roles;
mod tenants;

use async_graphql::{ID, MergedObject};

use super::scalars::reference;
use crate::directory::Target;

/// Changing. Each mutation is one transaction, or with `@atomic` all are. A payload has the result, or `userErrors` and
/// no change. In an update, a field left out keeps its value and null clears it.
#[derive(MergedObject, Default)]
pub struct Mutation(
    tenants::TenantMutations,
    roles::RoleMutations,
    declarations::DeclarationMutations,
    actors::ActorMutations,
    groups::GroupMutations,
    grants::GrantMutations,
    repositories::RepositoryMutations,
    resources::ResourceMutations,
    people::PeopleMutations,
    files::FileMutations,
);

fn target(id: ID, tenant_id: Option<ID>, expected_version: Option<i32>) -> Target {
    Target {
        id: reference(id),
        tenant: tenant_id.map(reference),
        expected_version,
    }
}

/// Runs one operation of `Change` as the session's caller, if its input parsed.
macro_rules! change {
    ($ctx:expr, $parsed:expr, |$change:ident, $input:pat_param| $operation:expr) => {
        $crate::graphql::session::Session::of($ctx)
            .change($parsed.map(|$input| {
                $crate::directory::operation(move |$change| {
                    Box::pin(async move { $operation.await })
                })
            }))
            .await
    };
    ($ctx:expr, |$change:ident| $operation:expr) => {
        change!($ctx, $crate::model::Result::Ok(()), |$change, ()| {
            $operation
        })
    };
}
use change;
