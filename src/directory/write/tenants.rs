//! Creating, changing and deleting tenants.

use std::sync::Arc;

use serde_json::Value;

use super::naming::{check_is_no_key, set_once, taken};
use super::{Change, Target, apply, created, deleted, states, updated};
use crate::directory::locate::Within;
use crate::model::{
    BuiltIn, Catalog, ExternalId, History, Invalid, Name, Patch, Reference, Result, RoleFacts,
    Stock, Tenant, UserErrorCode, Window, kind, limits,
};
use crate::policy::{Guard, Permit, may};
use crate::store::{Doomed, TenantList};

#[derive(Clone, Debug)]
pub struct NewTenant {
    pub parent: Option<Reference>,
    pub name: Name,
    pub external_id: Option<ExternalId>,
    pub catalogs: Vec<Catalog>,
}

#[derive(Clone, Debug, Default)]
pub struct TenantEdit {
    pub name: Option<Name>,
    pub external_id: Patch<ExternalId>,
    pub suspended: Option<bool>,
    pub default_repository: Patch<Reference>,
    pub add_catalogs: Option<Vec<Catalog>>,
}

impl TenantEdit {
    fn is_only_about_repository(&self) -> bool {
        self.default_repository.is_some()
            && self.name.is_none()
            && self.external_id.is_none()
            && self.suspended.is_none()
            && self.add_catalogs.is_none()
    }
}

fn sorted(mut catalogs: Vec<Catalog>) -> Vec<Catalog> {
    catalogs.sort();
    catalogs.dedup();
    catalogs
}

impl Change {
    pub async fn create_tenant(&mut self, new: NewTenant) -> Result<Arc<Tenant>> {
        let parent = self
            .tenant_at(new.parent.as_ref(), "input.parentId")
            .await?;
        let permit = self.permit::<may::WriteTenants>(&parent)?;
        Guard::require_reach_under(&self.caller, &parent)?;
        let tenant = Tenant {
            id: self.tx().new_id(),
            ancestors: parent.path().collect(),
            external_id: new.external_id,
            name: new.name,
            suspended: false,
            catalogs: sorted(new.catalogs),
            default_repository: None,
            history: History::begin(self.stamp()),
        };
        if tenant.ancestors.len() > limits::TENANT_DEPTH {
            let limit = limits::TENANT_DEPTH;
            let too_deep = Invalid(format!("is at the tenant depth limit of {limit}"));
            return Err(too_deep.at("input.parentId").into());
        }
        self.check_tenant_external_id(&tenant, tenant.external_id.as_ref())
            .await?;
        self.check_quota(&parent, Stock::Tenants, (1, 0)).await?;
        self.insert_tenant(&permit, &tenant).await?;
        Ok(Arc::new(tenant))
    }

    pub(super) async fn insert_tenant(
        &mut self,
        permit: &Permit<may::WriteTenants>,
        tenant: &Tenant,
    ) -> Result<()> {
        let roles = self.instantiate(tenant, BuiltIn::with_catalogs(&tenant.catalogs));
        let heritage = self.heritage(permit.tenant()).await?;
        self.tx().insert_tenant(permit, tenant, &roles).await?;
        self.inherit(tenant, &heritage, &[]).await?;
        let state = created(states::tenant(tenant));
        self.record(tenant, "tenant.created", tenant.id.to_string(), state)
            .await
    }

    pub async fn update_tenant(&mut self, target: Target, edit: TenantEdit) -> Result<Arc<Tenant>> {
        let before = self.tenant_at(Some(&target.id), "id").await?;
        let permit =
            self.permit_if::<may::WriteTenants>(!edit.is_only_about_repository(), &before)?;
        let repository_permit = self.permit_if(edit.default_repository.is_some(), &before)?;
        target.check_version(&before.history)?;

        let mut after = Tenant::clone(&before);
        apply(&mut after.name, edit.name);
        apply(&mut after.suspended, edit.suspended);
        after.catalogs = sorted([after.catalogs, edit.add_catalogs.unwrap_or_default()].concat());
        let new_external_id =
            set_once(&mut after.external_id, edit.external_id, "input.externalId")?;
        let within = Within::new(&before, None);
        let repository = self.link_repository(
            &within,
            edit.default_repository,
            "input.defaultRepositoryId",
        );
        apply(&mut after.default_repository, repository.await?);
        if after == *before {
            return Ok(before);
        }

        self.check_tenant_external_id(&after, new_external_id.as_ref())
            .await?;
        let guard = self.guard(&before, &[], None).await?;
        if after.suspended != before.suspended {
            self.check_may_control(&guard, "input.suspended")?;
        }
        if after
            .default_repository
            .is_some_and(|id| Some(id) != before.default_repository)
        {
            guard.give_any_skill()?;
        }
        let added = BuiltIn::with_catalogs(&after.catalogs);
        let added =
            added.filter(|role| BuiltIn::with_catalogs(&before.catalogs).all(|had| had != *role));
        let roles = self.instantiate(&after, added);
        self.make_room_for_catalog(&before, &roles).await?;

        after.history = before.history.next(self.stamp());
        if let Some(permit) = &repository_permit {
            self.tx().update_default_repository(permit, &after).await?;
        }
        if let Some(permit) = &permit {
            self.tx().update_tenant(permit, &after).await?;
            self.tx().insert_built_in_roles(permit, &roles).await?;
        }
        let states = updated(states::tenant(&before), states::tenant(&after));
        self.record(&after, "tenant.updated", after.id.to_string(), states)
            .await?;
        Ok(Arc::new(after))
    }

    /// Links give way to a catalog's roles. The tenant's own roles do not.
    async fn make_room_for_catalog(&mut self, tenant: &Tenant, roles: &[RoleFacts]) -> Result<()> {
        const FIELD: &str = "input.addCatalogs";
        if roles.is_empty() {
            return Ok(());
        }
        let roles: Vec<_> = roles.iter().map(|facts| &*facts.role).collect();
        self.mend_links(tenant, &roles).await?;
        for role in &roles {
            let key = ExternalId::trusted(role.key().unwrap_or_default());
            self.check_alias(tenant, role.id, &key, FIELD).await?;
        }
        for role in roles {
            self.check_name_is_free(tenant, (role.id, &role.name), FIELD)
                .await?;
        }
        Ok(())
    }

    pub async fn delete_tenant(&mut self, id: &Reference) -> Result<String> {
        let tenant = self.tenant_at(Some(id), "id").await?;
        let permit = self.permit::<may::WriteTenants>(&tenant)?;
        let guard = self.guard(&tenant, &[], None).await?;
        self.check_may_control(&guard, "id")?;
        let children = TenantList {
            top: self.permit(&tenant)?,
            children: true,
            search: None,
        };
        let now = self.view.now;
        let pages = self
            .snapshot()
            .pages(&[(children, Window::first(1))], now)
            .await?;
        if let Some(child) = pages.iter().flat_map(|page| &page.items).next() {
            let in_use = UserErrorCode::InUse.because("The tenant still has child tenants.");
            return Err(in_use
                .at("id")
                .conflicting_with(Some(child.id.to_string()))
                .into());
        }
        self.check_size(Doomed::Tenant(tenant.id)).await?;
        let state = deleted(self.state_with_contents(&tenant).await?);
        self.tx().delete_tenant(&permit).await?;
        self.record(&tenant, "tenant.deleted", tenant.id.to_string(), state)
            .await?;
        Ok(tenant.id.to_string())
    }

    async fn state_with_contents(&mut self, tenant: &Tenant) -> Result<Value> {
        let (mut state, id, stored) = (states::tenant(tenant), tenant.id, self.snapshot());
        state["actorIds"] = stored.actor_ids_in(id).await?.into();
        state["credentialIds"] = stored.credential_ids_in(id).await?.into();
        state["groupIds"] = stored.public_ids_in::<kind::Group>(id).await?.into();
        state["roleIds"] = stored.public_ids_in::<kind::Role>(id).await?.into();
        state["repositoryIds"] = stored.public_ids_in::<kind::Repository>(id).await?.into();
        Ok(state)
    }

    fn check_may_control(&self, guard: &Guard, field: &str) -> Result<()> {
        if guard.tenant.id == self.caller.home.id {
            let message = "No actor suspends or deletes its own tenant.";
            return Err(UserErrorCode::Forbidden.because(message).at(field).into());
        }
        Ok(guard.control_tenant()?)
    }

    fn instantiate(
        &mut self,
        tenant: &Tenant,
        built_ins: impl Iterator<Item = &'static BuiltIn>,
    ) -> Vec<RoleFacts> {
        let stamp = self.stamp();
        built_ins
            .map(|role| role.instantiate(self.tx().new_id(), tenant.id, stamp))
            .collect()
    }

    /// These ids are unique in the instance, so anyone who could set them could probe for others'.
    async fn check_tenant_external_id(
        &mut self,
        tenant: &Tenant,
        new: Option<&ExternalId>,
    ) -> Result<()> {
        const FIELD: &str = "input.externalId";
        let Some(new) = new else {
            return Ok(());
        };
        if !self.caller.home.is_root() {
            let message = "Only actors of the root tenant may set a tenant's externalId.";
            return Err(UserErrorCode::Forbidden.because(message).at(FIELD).into());
        }
        check_is_no_key(tenant, new).map_err(|invalid| invalid.at(FIELD))?;
        self.check_are_no_stored_uuids(std::slice::from_ref(new), FIELD)
            .await?;
        let reference = Reference::new(new.as_str());
        let Some(other) = self
            .gather(|facts, _| facts.find_tenant(&reference))
            .await?
        else {
            return Ok(());
        };
        let other_id = self.caller.reaches(&other).then(|| other.id.to_string());
        Err(taken("tenant", new)
            .at(FIELD)
            .conflicting_with(other_id)
            .into())
    }
}
