//! Putting and deleting resources.

use std::sync::Arc;

use super::{Change, created, deleted, states, updated};
use crate::directory::locate::not_found;
use crate::directory::places::Chain;
use crate::model::{
    Error, Invalid, JsonObject, Name, Reference, ResourceKey, Result, Stock, StoredResource,
    Tenant, UserErrorCode, limits,
};
use crate::policy::may;
use crate::store::Doomed;

const PARENT: &str = "input.parent";

/// All that a resource is to have.
#[derive(Clone, Debug)]
pub(crate) struct ResourcePut {
    pub tenant: Option<Reference>,
    pub key: ResourceKey,
    pub name: Option<Name>,
    pub parent: Option<ResourceKey>,
    pub attributes: JsonObject,
}

impl Change {
    pub(crate) async fn put_resource(&mut self, put: ResourcePut) -> Result<Arc<StoredResource>> {
        let tenant = self
            .tenant_at(put.tenant.as_ref(), "input.tenantId")
            .await?;
        let permit = self.permit::<may::WriteResources>(&tenant)?;
        let above = self.gather(|facts, _| {
            put.parent
                .as_ref()
                .map(|key| facts.chain_of(tenant.id, key))
                .transpose()
        });
        let above = above.await?;
        let (old, old_attributes) = self.stored_resource(&tenant, &put.key).await?;
        if put.parent.as_ref() == Some(&put.key) {
            return Err(cycle());
        }
        if above.as_ref().is_some_and(Vec::is_empty) {
            return Err(not_found("resource", PARENT).into());
        }
        let (above, before) = (above.unwrap_or_default(), old.first());
        let after = StoredResource {
            id: before.map_or_else(|| self.tx().new_id(), |it| it.id),
            tenant: tenant.id,
            parent: above.first().map(|parent| parent.id),
            key: put.key,
            name: put.name,
            has_attributes: put.attributes != JsonObject::default(),
        };
        let has_moved = after.parent != before.and_then(|it| it.parent);
        if has_moved {
            self.check_fits(&after, before.is_none(), &above).await?;
            self.guard_placing(&tenant, &above, PARENT).await?;
        }
        if put.attributes != old_attributes {
            self.guard_swaying(&tenant, "input.attributes").await?;
        }

        let state = states::resource(&after, put.parent.as_ref(), &put.attributes);
        let draft = (after, put.attributes);
        let event = match before {
            Some(before) if **before == draft.0 && old_attributes == draft.1 => None,
            Some(before) => {
                self.tx()
                    .update_resource(&permit, &draft, has_moved)
                    .await?;
                let before =
                    states::resource(before, old.get(1).map(|it| &it.key), &old_attributes);
                Some(("resource.updated", updated(before, state)))
            }
            None => {
                self.check_quota(&tenant, Stock::Resources, (1, 0)).await?;
                self.tx()
                    .insert_resources(&permit, std::slice::from_ref(&draft))
                    .await?;
                Some(("resource.created", created(state)))
            }
        };
        if let Some((action, states)) = event {
            self.record(&tenant, action, draft.0.id.to_string(), states)
                .await?;
        }
        Ok(Arc::new(draft.0))
    }

    pub(crate) async fn delete_resource(
        &mut self,
        (key, tenant): (ResourceKey, Option<Reference>),
        force: bool,
    ) -> Result<String> {
        let tenant = self.tenant_at(tenant.as_ref(), "tenantId").await?;
        let permit = self.permit::<may::WriteResources>(&tenant)?;
        let (chain, attributes) = self.stored_resource(&tenant, &key).await?;
        let resource = chain
            .first()
            .ok_or_else(|| not_found("resource", "resource"))?;
        self.guard_swaying(&tenant, "resource").await?;
        let child = self.snapshot().first_child(resource.id).await?;
        if let Some(child) = child.filter(|_| !force) {
            let shown = self
                .caller
                .may::<may::ReadResources>(&tenant)
                .then(|| child.to_string());
            let in_use = UserErrorCode::InUse.because("The resource still has children.");
            return Err(in_use.at("resource").conflicting_with(shown).into());
        }
        self.check_size(Doomed::Resource(resource.id)).await?;

        let mut state = states::resource(resource, chain.get(1).map(|it| &it.key), &attributes);
        state["hadChildren"] = child.is_some().into();
        self.tx().delete_resource(&permit, resource).await?;
        self.record(
            &tenant,
            "resource.deleted",
            resource.id.to_string(),
            deleted(state),
        )
        .await?;
        Ok(resource.id.to_string())
    }

    async fn stored_resource(
        &mut self,
        tenant: &Tenant,
        key: &ResourceKey,
    ) -> Result<(Chain, JsonObject)> {
        let stored = self.gather(|facts, _| {
            let chain = facts.chain_of(tenant.id, key)?;
            let attributes = chain
                .first()
                .map(|it| facts.attributes_of(it))
                .transpose()?;
            Ok((chain, attributes.unwrap_or_default()))
        });
        stored.await
    }

    async fn check_fits(
        &mut self,
        resource: &StoredResource,
        is_new: bool,
        above: &Chain,
    ) -> Result<()> {
        if above.iter().any(|ancestor| ancestor.id == resource.id) {
            return Err(cycle());
        }
        let limit = limits::RESOURCE_DEPTH;
        let fits = match limit.checked_sub(above.len() + 1) {
            Some(room) => {
                is_new
                    || above.is_empty()
                    || !self.snapshot().is_deeper_than(resource.id, room).await?
            }
            None => false,
        };
        let too_deep = || Invalid(format!("would make a tree over the depth limit of {limit}"));
        fits.then_some(())
            .ok_or_else(|| too_deep().at(PARENT).into())
    }
}

fn cycle() -> Error {
    UserErrorCode::Cycle
        .because("The resource would lie below itself.")
        .at(PARENT)
        .into()
}
