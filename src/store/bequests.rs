//! Loads what tenants hand down, and saves what they declare.

use std::sync::Arc;

use diesel::sql_types::{Bool, Nullable, Text};
use diesel::{ExpressionMethods, QueryDsl};

use super::facts::{Found, grouped};
use super::insert::insert_all;
use super::schema::{Uid, declared_permissions};
use super::sql::{below, one_of, sql};
use super::transaction::{Snapshot, Transaction};
use crate::model::{
    Bequest, Declaration, DeclaredPermission, Description, Fact, FactKey, Name, PermissionName,
    Result, Role, Tenant, TenantId,
};
use crate::policy::{Permit, may};

impl Snapshot {
    /// Most tenants hand nothing down. That comes along with each tenant that has been found, so
    /// that a decision need not ask again.
    pub(super) async fn find_bequests(&mut self, found: &mut Found) -> Result<()> {
        let ids = found.iter().filter_map(|found| match found {
            (FactKey::Bequest(id), _) | (FactKey::Tenant(id), Fact::Tenant(_)) => Some(*id),
            _ => None,
        });
        let ids: Vec<_> = ids.collect();
        if ids.is_empty() {
            return Ok(());
        }
        let query = sql!("SELECT id, strict_permissions FROM tenants WHERE id" {one_of(ids.clone())}
            " AND (strict_permissions
                OR EXISTS (SELECT 1 FROM declared_permissions WHERE tenant_id = tenants.id LIMIT 1 OFFSET 0)
                OR EXISTS (SELECT 1 FROM roles WHERE tenant_id = tenants.id AND shared LIMIT 1 OFFSET 0))");
        let giving: Vec<(TenantId, bool)> =
            (self.connection.load(query.returning::<(Uid, Bool)>())).await?;
        let mut giving = foldhash::HashMap::from_iter(giving);
        let mut wanted = Vec::new();
        for id in ids {
            let key = FactKey::Bequest(id);
            if !giving.contains_key(&id) {
                found.insert(key, Fact::Absent);
            } else if found.contains_key(&key) {
                wanted.push(id);
            }
        }
        if wanted.is_empty() {
            return Ok(());
        }
        let mut declared = grouped(self.declared_permissions(&wanted).await?);
        let shared = self.all::<Role>(sql!("shared AND tenant_id" {one_of(wanted.clone())}));
        let mut shared = grouped((shared.await?.into_iter()).map(|it| (it.tenant, Arc::new(it))));
        for tenant in wanted {
            let Some(is_strict) = giving.remove(&tenant) else {
                continue;
            };
            let mut bequest = Bequest {
                tenant,
                declaration: Declaration {
                    is_strict,
                    permissions: declared.remove(&tenant).unwrap_or_default(),
                },
                shared: shared.remove(&tenant).unwrap_or_default(),
            };
            (bequest.declaration.permissions).sort_unstable_by(|a, b| a.name.cmp(&b.name));
            bequest.shared.sort_unstable_by_key(|role| role.id);
            found.insert(FactKey::Bequest(tenant), Fact::Bequest(Arc::new(bequest)));
        }
        Ok(())
    }

    async fn declared_permissions(
        &mut self,
        tenants: &[TenantId],
    ) -> Result<Vec<(TenantId, Arc<DeclaredPermission>)>> {
        let query = sql!("SELECT tenant_id, name, description, group_name FROM declared_permissions
            WHERE tenant_id" {one_of(tenants.to_vec())});
        let convert = |(tenant, name, description, group): (_, String, Option<_>, Option<_>)| {
            let texts = [&description, &group].into_iter().flatten().chain([&name]);
            let bytes = size_of::<DeclaredPermission>() + texts.map(String::len).sum::<usize>();
            let permission = DeclaredPermission {
                name: PermissionName::trusted(name),
                description: description.map(Description::trusted),
                group: group.map(Name::trusted),
            };
            ((tenant, Arc::new(permission)), bytes)
        };
        let query = query.returning::<(Uid, Text, Nullable<Text>, Nullable<Text>)>();
        self.connection.load_weighed(query, convert).await
    }

    pub(crate) async fn is_any_strict_below(&mut self, top: &Tenant) -> Result<bool> {
        self.has_row(sql!({below(top)} " AND strict_permissions"))
            .await
    }
}

impl Transaction {
    /// Takes the history from `tenant`, and nothing else.
    pub(crate) async fn declare(
        &mut self,
        permit: &Permit<may::WriteRoles>,
        tenant: &Tenant,
        declaration: &Declaration,
    ) -> Result<()> {
        use declared_permissions::{description, group_name, name, table, tenant_id};
        let id = permit.tenant_id();
        let changed = Tenant {
            history: tenant.history,
            ..Tenant::clone(permit.tenant())
        };
        self.save_tenant(permit, &changed).await?;
        let connection = self.touching([FactKey::Bequest(id)]);
        let update = sql!("UPDATE tenants SET strict_permissions = " {declaration.is_strict}
            " WHERE id = " {id});
        connection.execute(update).await?;
        (connection.execute(diesel::delete(table.filter(tenant_id.eq(id))))).await?;
        let row = |it: &Arc<DeclaredPermission>| {
            (
                tenant_id.eq(id),
                name.eq(it.name.to_string()),
                description.eq(it.description.as_ref().map(ToString::to_string)),
                group_name.eq(it.group.as_ref().map(ToString::to_string)),
            )
        };
        let rows: Vec<_> = declaration.permissions.iter().map(row).collect();
        insert_all!(connection, table, rows);
        Ok(())
    }
}
