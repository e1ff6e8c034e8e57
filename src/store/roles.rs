//! Listing and writing roles.

use diesel::sql_types::{Bool, Text};
use diesel::{ExpressionMethods, QueryDsl};

use super::insert::insert_all;
use super::paging::{List, stored};
use super::rows::RoleRow;
use super::schema::{Uid, role_includes, role_permissions, role_skills, roles};
use super::sql::{Part, Sql, UNINDEXED, contains, one_of_texts, owned_by, sql};
use super::transaction::{Transaction, expect_one};
use crate::model::{
    ActorId, ActorType, BuiltIn, Entry, FactKey, GroupId, Result, Role, RoleFacts, RoleFilter,
    RoleId, Stamp, TenantId, Timestamp,
};
use crate::policy::{Permit, may};

stored!(Role, RoleRow, roles);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RoleList {
    pub permit: Permit<may::ReadRoles>,
    /// Only the roles that include this one directly.
    pub including: Option<RoleId>,
    pub filter: RoleFilter,
}

impl List for RoleList {
    type Item = Role;

    fn condition(&self, _: Timestamp) -> Sql {
        let tenant = self.permit.tenant_id();
        let mut condition = match self.including {
            Some(role) => sql!({UNINDEXED} "tenant_id = " {tenant}
                " AND id IN (SELECT role_id FROM role_includes WHERE included_id = " {role} ")"),
            None => owned_by("tenant_id", tenant),
        };
        let filter = &self.filter;
        let null_if = |is_null| Part::Text(if is_null { " IS NULL" } else { " IS NOT NULL" });
        let keys_where = |keep: &dyn Fn(&BuiltIn) -> bool| {
            one_of_texts(BuiltIn::all().filter(|b| keep(b)).map(|b| b.key))
        };
        let tests = [
            (filter.search.as_ref()).map(|search| contains("sort_key", search)),
            (filter.name.as_ref()).map(|name| sql!("name = " {name.as_str().trim().to_owned()})),
            (filter.is_custom).map(|custom| sql!({UNINDEXED} "built_in_key" {null_if(custom)})),
            (filter.archived).map(|archived| sql!({UNINDEXED} "archived_at" {null_if(!archived)})),
            (filter.scope).map(|scope| sql!("scope = " {scope.as_str().to_owned()})),
            filter.role_type_id.as_ref().map(|type_id| {
                sql!("built_in_key" {keys_where(&|b| b.role_type_id.eq_ignore_ascii_case(type_id))})
            }),
            filter.catalog.map(|catalog| {
                sql!("(" {UNINDEXED} "built_in_key IS NULL OR built_in_key"
                    {keys_where(&|b| b.catalog == catalog)} ")")
            }),
        ];
        tests
            .into_iter()
            .flatten()
            .for_each(|test| condition.and(test));
        condition
    }
}

#[derive(diesel::Insertable)]
#[diesel(table_name = role_permissions, treat_none_as_default_value = false)]
struct PermissionRow {
    tenant_id: TenantId,
    role_id: RoleId,
    name: String,
    variant: i32,
    condition: Option<String>,
}

/// The sorted entries of a role, in runs of one name.
fn by_name(facts: &RoleFacts) -> impl Iterator<Item = &[Entry]> {
    facts
        .permissions
        .entries()
        .chunk_by(|a, b| a.name == b.name)
}

fn permission_rows(tenant_id: TenantId, role_id: RoleId, run: &[Entry]) -> Vec<PermissionRow> {
    let row = |(entry, variant): (&Entry, i32)| PermissionRow {
        tenant_id,
        role_id,
        name: entry.name.to_string(),
        variant,
        condition: entry.condition.as_ref().map(ToString::to_string),
    };
    run.iter().zip(0..).map(row).collect()
}

/// Sets the columns that say that `stamp` has changed a row.
pub(super) fn next_version(stamp: Stamp) -> Sql {
    sql!("version = version + 1, modified_at = " {stamp.at}
        ", modified_by_type = " {stamp.actor_type.as_str().to_owned()}
        ", modified_by = " {stamp.actor_id})
}

impl Transaction {
    /// The roles may include each other, in any order.
    pub async fn insert_roles(
        &mut self,
        permit: &Permit<may::WriteRoles>,
        roles: &[RoleFacts],
    ) -> Result<()> {
        self.insert_role_rows(permit.tenant_id(), roles).await
    }

    pub(super) async fn insert_role_rows(
        &mut self,
        tenant: TenantId,
        new: &[RoleFacts],
    ) -> Result<()> {
        let connection = self.touching(new.iter().map(|facts| FactKey::Role(facts.role.id)));
        let rows: Vec<_> = new.iter().map(|f| RoleRow::new(tenant, &f.role)).collect();
        insert_all!(connection, roles::table, rows);
        let mut rows = Vec::new();
        for facts in new {
            rows.extend(by_name(facts).flat_map(|run| permission_rows(tenant, facts.role.id, run)));
        }
        self.insert_permissions(rows).await?;
        self.insert_includes(tenant, new).await?;
        self.insert_selected_skills(tenant, new).await
    }

    /// Saves all but the repository and the skill access, which need another permit.
    pub async fn update_role(
        &mut self,
        permit: &Permit<may::WriteRoles>,
        before: &RoleFacts,
        after: &RoleFacts,
    ) -> Result<()> {
        let (tenant, id) = (permit.tenant_id(), after.role.id);
        let role = Role {
            repository: before.role.repository,
            skill_mode: before.role.skill_mode,
            ..Role::clone(&after.role)
        };
        let target = roles::table
            .filter(roles::id.eq(id))
            .filter(roles::tenant_id.eq(tenant));
        let update = diesel::update(target).set(RoleRow::new(tenant, &role));
        expect_one(self.touching([FactKey::Role(id)]).execute(update).await?)?;

        let old: foldhash::HashSet<&[Entry]> = by_name(before).collect();
        let new: foldhash::HashSet<&[Entry]> = by_name(after).collect();
        let gone: Vec<_> = old
            .difference(&new)
            .map(|run| run[0].name.clone())
            .collect();
        let added = new.difference(&old);
        let rows = added
            .flat_map(|run| permission_rows(tenant, id, run))
            .collect();
        if !gone.is_empty() {
            let delete = sql!("DELETE FROM role_permissions WHERE role_id = " {id}
                " AND name" {one_of_texts(gone)});
            self.snapshot.connection.execute(delete).await?;
        }
        self.insert_permissions(rows).await?;

        if before.includes != after.includes {
            self.remember_includes_of(sql!({ id })).await?;
            let delete = diesel::delete(role_includes::table.filter(role_includes::role_id.eq(id)));
            self.snapshot.connection.execute(delete).await?;
            self.insert_includes(tenant, std::slice::from_ref(after))
                .await?;
        }
        Ok(())
    }

    pub async fn update_role_skills(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        after: &RoleFacts,
    ) -> Result<()> {
        let (tenant, role) = (permit.tenant_id(), &after.role);
        let target = roles::table
            .filter(roles::id.eq(role.id))
            .filter(roles::tenant_id.eq(tenant));
        let modified = role.history.modified;
        let update = diesel::update(target).set((
            roles::repository_id.eq(role.repository),
            roles::skill_mode.eq(role.skill_mode),
            roles::version.eq(role.history.version),
            roles::modified_at.eq(modified.at),
            roles::modified_by_type.eq(modified.actor_type),
            roles::modified_by.eq(modified.actor_id),
        ));
        let connection = self.touching([FactKey::Role(role.id)]);
        expect_one(connection.execute(update).await?)?;
        let delete = diesel::delete(role_skills::table.filter(role_skills::role_id.eq(role.id)));
        connection.execute(delete).await?;
        self.insert_selected_skills(tenant, std::slice::from_ref(after))
            .await
    }

    /// Removes the role with its grants, and raises the version of whatever had it. Returns the
    /// ids of those actors, groups and roles.
    ///
    /// Cached actors keep the role's id, which from now on leads nowhere.
    pub async fn delete_role(
        &mut self,
        permit: &Permit<may::WriteRoles>,
        id: RoleId,
        stamp: Stamp,
    ) -> Result<Vec<String>> {
        let only = sql!("SELECT id FROM roles
            WHERE id = " {id} " AND tenant_id = " {permit.tenant_id()});
        let losers = self.raise_losers(only, stamp).await?.into_iter();
        let target = roles::table.filter(roles::id.eq(id));
        let delete = diesel::delete(target.filter(roles::tenant_id.eq(permit.tenant_id())));
        expect_one(self.touching([FactKey::Role(id)]).execute(delete).await?)?;
        Ok(losers.map(|(_, loser)| loser).collect())
    }

    /// Comes before deleting the roles that `doomed` selects. Returns the public ids of what has
    /// them, with their tenants, in order. Links that include them are not among these.
    pub(super) async fn raise_losers(
        &mut self,
        doomed: Sql,
        stamp: Stamp,
    ) -> Result<Vec<(TenantId, String)>> {
        self.remember_includes_of(doomed.clone()).await?;
        let raise = |[table, column, links, role_column, more]: [&'static str; 5]| {
            sql!("UPDATE " {Part::Text(table)} " SET " {next_version(stamp)}
                " WHERE id IN (SELECT " {Part::Text(column)} " FROM " {Part::Text(links)}
                " WHERE " {Part::Text(role_column)} " IN (" {doomed.clone()} "))
                RETURNING tenant_id, id" {Part::Text(more)})
        };
        let connection = &mut self.snapshot.connection;
        let actors = match self.leaves_debris {
            true => sql!("SELECT actors.tenant_id, id, actor_type FROM actor_grants
                JOIN actors ON id = actor_id WHERE role_id IN (" {doomed.clone()} ")"),
            false => raise([
                "actors",
                "actor_id",
                "actor_grants",
                "role_id",
                ", actor_type",
            ]),
        };
        let actors = connection.load_weighed(actors.returning::<(Uid, Uid, Text)>(), |row| {
            let (tenant, id, kind): (TenantId, ActorId, ActorType) = row;
            ((tenant, kind.public_id(id)), 0)
        });
        let mut losers = actors.await?;
        let groups = raise(["actor_groups", "group_id", "group_grants", "role_id", ""]);
        let groups: Vec<(TenantId, GroupId)> =
            connection.load(groups.returning::<(Uid, Uid)>()).await?;
        let is_own = ", source_id IS NULL";
        let includers = raise(["roles", "role_id", "role_includes", "included_id", is_own]);
        let includers: Vec<(TenantId, RoleId, bool)> =
            (connection.load(includers.returning::<(Uid, Uid, Bool)>())).await?;
        losers.extend(groups.iter().map(|(tenant, id)| (*tenant, id.to_string())));
        let own = includers.iter().filter(|(_, _, is_own)| *is_own);
        losers.extend(own.map(|(tenant, id, _)| (*tenant, id.to_string())));
        losers.sort_unstable();
        self.note_debris("roles", doomed, Some(stamp)).await?;

        let groups = groups.into_iter().map(|(_, id)| FactKey::Group(id));
        self.touching(groups.chain(includers.into_iter().map(|(_, id, _)| FactKey::Role(id))));
        Ok(losers)
    }

    /// Once the links are gone, nothing else would tell that these roles had holders through the
    /// ones that `includers` selects.
    pub(super) async fn remember_includes_of(&mut self, includers: Sql) -> Result<()> {
        let mark = sql!("UPDATE roles SET was_held = TRUE WHERE NOT was_held
            AND id IN (SELECT included_id FROM role_includes WHERE role_id IN (" {includers} "))");
        self.snapshot.connection.execute(mark).await.map(drop)
    }

    async fn insert_permissions(&mut self, rows: Vec<PermissionRow>) -> Result<()> {
        insert_all!(self.snapshot.connection, role_permissions::table, rows);
        Ok(())
    }

    async fn insert_includes(&mut self, tenant: TenantId, roles: &[RoleFacts]) -> Result<()> {
        use role_includes::{included_id, role_id, table, tenant_id};
        let mut rows = Vec::new();
        for facts in roles {
            let row = |id| {
                (
                    tenant_id.eq(tenant),
                    role_id.eq(facts.role.id),
                    included_id.eq(id),
                )
            };
            rows.extend(facts.includes.iter().copied().map(row));
        }
        insert_all!(self.snapshot.connection, table, rows);
        Ok(())
    }

    async fn insert_selected_skills(
        &mut self,
        tenant: TenantId,
        roles: &[RoleFacts],
    ) -> Result<()> {
        use role_skills::{role_id, skill_id, table, tenant_id};
        let mut rows = Vec::new();
        for facts in roles {
            let row = |id| {
                (
                    tenant_id.eq(tenant),
                    role_id.eq(facts.role.id),
                    skill_id.eq(id),
                )
            };
            rows.extend(facts.skills.iter().copied().map(row));
        }
        insert_all!(self.snapshot.connection, table, rows);
        Ok(())
    }
}
