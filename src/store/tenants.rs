//! Listing and writing tenants.

use diesel::{ExpressionMethods, QueryDsl};

use super::paging::{List, stored};
use super::rows::TenantRow;
use super::schema::tenants;
use super::sql::{Sql, contains, one_of, owned_by, sql, subtrees, within};
use super::transaction::{Transaction, expect_one};
use crate::model::{Error, FactKey, Result, RoleFacts, Search, Tenant, Timestamp};
use crate::policy::{Permit, may};

stored!(Tenant, TenantRow, tenants);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TenantList {
    pub top: Permit<may::SeeTenant>,
    /// The children of `top`, rather than `top` and all below it.
    pub children: bool,
    pub search: Option<Search>,
}

impl List for TenantList {
    type Item = Tenant;

    fn condition(&self, _: Timestamp) -> Sql {
        let (top, visited) = (self.top.tenant(), self.top.visited());
        let mut condition = match (self.children, self.top.holds_below()) {
            (true, true) => owned_by("parent_id", top.id),
            (true, false) => {
                sql!("parent_id = " {top.id} " AND id" {one_of(visited.iter().map(|it| it.id))})
            }
            (false, true) => within("path", top),
            (false, false) if visited.is_empty() => sql!("id = " {top.id}),
            (false, false) => {
                sql!("id IN (SELECT " {top.id} " UNION ALL " {subtrees(visited.iter().map(|it| &**it))} ")")
            }
        };
        if let Some(search) = &self.search {
            condition.and(contains("search_key", search));
        }
        condition
    }
}

fn keys(tenant: &Tenant) -> impl Iterator<Item = FactKey> {
    let alias = tenant.external_id.clone().map(FactKey::TenantAlias);
    let root = tenant.is_root().then_some(FactKey::Root);
    [FactKey::Tenant(tenant.id)]
        .into_iter()
        .chain(alias)
        .chain(root)
}

impl Transaction {
    /// The permit is for the parent. The root, which has none, comes with its own.
    pub async fn insert_tenant(
        &mut self,
        permit: &Permit<may::WriteTenants>,
        tenant: &Tenant,
        built_in_roles: &[RoleFacts],
    ) -> Result<()> {
        if tenant.parent().unwrap_or(tenant.id) != permit.tenant_id() {
            return Err(Error::internal("a tenant was made outside its permit"));
        }
        self.excuse(tenant);
        let insert =
            diesel::insert_into(tenants::table).values(TenantRow::new(permit.tenant_id(), tenant));
        expect_one(self.touching(keys(tenant)).execute(insert).await?)?;
        self.insert_role_rows(tenant.id, built_in_roles).await
    }

    pub async fn insert_built_in_roles(
        &mut self,
        permit: &Permit<may::WriteTenants>,
        roles: &[RoleFacts],
    ) -> Result<()> {
        self.insert_role_rows(permit.tenant_id(), roles).await
    }

    pub async fn update_tenant(
        &mut self,
        permit: &Permit<may::WriteTenants>,
        tenant: &Tenant,
    ) -> Result<()> {
        self.save_tenant(permit, tenant).await
    }

    /// Takes the default repository and the history from `tenant`, and nothing else.
    pub async fn update_default_repository(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        tenant: &Tenant,
    ) -> Result<()> {
        let changed = Tenant {
            default_repository: tenant.default_repository,
            history: tenant.history,
            ..Tenant::clone(permit.tenant())
        };
        self.save_tenant(permit, &changed).await
    }

    pub(super) async fn save_tenant<C>(
        &mut self,
        permit: &Permit<C>,
        tenant: &Tenant,
    ) -> Result<()> {
        let target = tenants::table.filter(tenants::id.eq(permit.tenant_id()));
        let update = diesel::update(target).set(TenantRow::new(permit.tenant_id(), tenant));
        expect_one(self.touching(keys(tenant)).execute(update).await?)
    }

    /// Cached facts about what it held need no touching: each is reached through its tenant.
    pub async fn delete_tenant(&mut self, permit: &Permit<may::WriteTenants>) -> Result<()> {
        self.note_debris("tenants", sql!({ permit.tenant_id() }), None)
            .await?;
        let delete = diesel::delete(tenants::table.filter(tenants::id.eq(permit.tenant_id())));
        expect_one(self.touching(keys(permit.tenant())).execute(delete).await?)
    }
}
