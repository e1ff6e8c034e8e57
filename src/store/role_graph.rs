//! Follows includes to their end in one statement, up or down.

use diesel::sql_types::{Bool, Text};
use foldhash::HashMap;

use super::facts::grouped;
use super::schema::Uid;
use super::sql::{Part, UNINDEXED, one_of, one_of_texts, sql};
use super::transaction::Snapshot;
use crate::model::{
    Condition, PermissionName, Result, Role, RoleId, Tenant, TenantId, covering_names,
};

/// That a role has no permission of its own, and is built in or was ever granted or included.
pub(super) const IS_KNOWN_BY_NAME: Part = Part::Text(
    "NOT EXISTS (SELECT 1 FROM role_permissions WHERE role_id = roles.id LIMIT 1 OFFSET 0)
    AND (was_held OR built_in_key IS NOT NULL
        OR EXISTS (SELECT 1 FROM role_includes WHERE included_id = roles.id LIMIT 1 OFFSET 0))",
);

/// The roles whose holders may have a permission.
pub struct GrantingRoles {
    pub roles: Vec<GrantingRole>,
    /// Whether an entry with a condition is among the reasons.
    pub conditional: bool,
}

#[derive(diesel::Queryable)]
pub struct GrantingRole {
    pub id: RoleId,
    pub tenant: TenantId,
    pub cascades: bool,
    conditional: bool,
}

impl Snapshot {
    /// Every role that these include, however indirectly, archived or not.
    pub async fn included_roles(&mut self, roles: Vec<RoleId>) -> Result<Vec<RoleId>> {
        let query = sql!("WITH RECURSIVE below (id) AS (
                SELECT included_id FROM role_includes WHERE role_id" {one_of(roles)} "
                UNION
                SELECT included_id FROM below JOIN role_includes ON role_id = below.id
            ) SELECT id FROM below");
        self.connection.load(query.returning::<Uid>()).await
    }

    /// Every link on a chain that leads down to `role`, as (included, includer).
    pub async fn links_above(&mut self, role: RoleId) -> Result<Vec<(RoleId, RoleId)>> {
        // Given a join at the end, SQLite would read the includes of all tenants.
        let query = sql!("WITH RECURSIVE above (id) AS (
                SELECT " {role} "
                UNION
                SELECT role_id FROM above JOIN role_includes ON included_id = above.id
            ) SELECT included_id, role_id FROM role_includes
            WHERE included_id IN (SELECT id FROM above)");
        self.connection.load(query.returning::<(Uid, Uid)>()).await
    }

    /// The other archived roles of this name that another system may know by it.
    pub(crate) async fn archived_namesakes(&mut self, role: &Role) -> Result<Vec<RoleId>> {
        let query = sql!("SELECT id FROM roles WHERE tenant_id = " {role.tenant} "
            AND name_key = " {role.name.key()} " AND id <> " {role.id} " AND archived_at IS NOT NULL
            AND " {IS_KNOWN_BY_NAME});
        self.connection.load(query.returning::<Uid>()).await
    }

    /// For each unarchived role, itself and the roles that pass it on to their holders.
    pub async fn roles_passing_on(
        &mut self,
        roles: Vec<RoleId>,
    ) -> Result<HashMap<RoleId, Vec<RoleId>>> {
        let query = sql!("WITH RECURSIVE above (start, id) AS (
                SELECT id, id FROM roles WHERE archived_at IS NULL AND id" {one_of(roles)} "
                UNION
                SELECT start, roles.id FROM above
                JOIN role_includes ON included_id = above.id
                JOIN roles ON roles.id = role_id AND archived_at IS NULL
            ) SELECT start, id FROM above");
        let query = query.returning::<(Uid, Uid)>();
        let rows = (self.connection).load_weighed(query, |link: (RoleId, RoleId)| (link, 0));
        Ok(grouped(rows.await?))
    }

    /// The permissions whose conditions could read the attributes of a resource of `tenant`, each
    /// with whether its role is the tenant's own. Roles above are read as they are now: one that
    /// gains such an entry meanwhile finds the attributes as if they had been set just before.
    pub(crate) async fn swayed_permissions(
        &mut self,
        tenant: &Tenant,
    ) -> Result<Vec<(String, bool)>> {
        let conditional = |tenants| sql!("FROM role_permissions WHERE condition IS NOT NULL AND tenant_id" {tenants});
        let query = sql!("WITH RECURSIVE above (start, id) AS (
                SELECT role_id, role_id " {conditional(one_of(tenant.ancestors.clone()))} "
                UNION
                SELECT start, role_id FROM above JOIN role_includes ON included_id = above.id
            ) SELECT DISTINCT name, condition, tenant_id = " {tenant.id} " " {conditional(one_of(tenant.path()))} "
            AND (tenant_id = " {tenant.id} " OR role_id IN (
                SELECT start FROM above JOIN roles ON roles.id = above.id
                WHERE cascades OR shared OR EXISTS (SELECT 1 FROM scoped_grants
                    WHERE role_id = roles.id AND within_id" {one_of(tenant.path())} ")))");
        let swayed = |(name, condition, is_own): (String, String, bool)| {
            let reads = Condition::trusted(condition).may_read_attributes();
            (reads.then_some((name, is_own)), 0)
        };
        let rows = (self.connection).load_weighed(query.returning::<(Text, Text, Bool)>(), swayed);
        Ok(rows.await?.into_iter().flatten().collect())
    }

    /// The unarchived roles of these tenants that have, or pass on, an entry for `permission`.
    pub async fn granting_roles(
        &mut self,
        tenants: &[TenantId],
        permission: &PermissionName,
    ) -> Result<GrantingRoles> {
        let names = || one_of_texts(covering_names(permission.as_str()));
        let query = sql!("WITH RECURSIVE above (id, tenant_id, cascades, conditional) AS (
                SELECT roles.id, roles.tenant_id, cascades, condition IS NOT NULL
                FROM roles CROSS JOIN role_permissions AS entries
                WHERE source_id IS NOT NULL AND roles.tenant_id" {one_of(tenants.to_vec())} "
                    AND role_id = source_id AND entries.name" {names()} "
                    AND " {UNINDEXED} "archived_at IS NULL
                UNION
                SELECT roles.id, roles.tenant_id, cascades, condition IS NOT NULL
                FROM role_permissions AS entries JOIN roles ON roles.id = role_id
                WHERE entries.name" {names()} "
                    AND entries.tenant_id" {one_of(tenants.to_vec())} "
                    AND " {UNINDEXED} "archived_at IS NULL
                UNION
                SELECT roles.id, roles.tenant_id, roles.cascades, FALSE FROM above
                JOIN role_includes ON included_id = above.id
                JOIN roles ON roles.id = role_id AND archived_at IS NULL
            ) SELECT id, tenant_id, cascades, conditional FROM above");
        let roles: Vec<GrantingRole> = (self
            .connection
            .load(query.returning::<(Uid, Uid, Bool, Bool)>()))
        .await?;
        Ok(GrantingRoles {
            conditional: roles.iter().any(|role| role.conditional),
            roles,
        })
    }
}
