//! Marks on roles, and the rows by which a shared role appears in the tenants below.
//!
//! Each statement serves any number of links. A link bears the system's stamp, since who made a
//! change above is none of its tenant's business.

use diesel::sql_types::{Bool, Nullable, Text};
use foldhash::HashMap;

use super::roles::next_version;
use super::schema::Uid;
use super::sql::{Part, Sql, below, id_pairs, one_of, sql, unexpired};
use super::transaction::{Snapshot, Transaction, expect_one};
use crate::model::{
    FactKey, Label, Marks, Result, RoleId, RoleScope, Stamp, Tenant, TenantId, Timestamp,
};
use crate::policy::{Permit, may};

/// Some links, each of which is `link` in a statement.
#[derive(Clone, Copy)]
pub(crate) enum Links<'a> {
    Of(RoleId),
    These(&'a [RoleId]),
}

impl Links<'_> {
    fn condition(self) -> Sql {
        match self {
            Self::Of(source) => sql!("link.source_id = " {source}),
            Self::These(ids) => sql!("link.id" {one_of(ids.to_vec())}),
        }
    }

    fn ids(self) -> Sql {
        sql!("SELECT id FROM roles AS link WHERE " {self.condition()})
    }
}

/// A link that went with its source, and the public ids of what had it.
pub(crate) struct LostLink {
    pub id: RoleId,
    pub tenant: TenantId,
    pub name: String,
    pub losers: Vec<String>,
}

/// The values of `name`, `name_key`, `sort_key`, `keyed_name` and `external_id`.
fn label_values(Label { name, external_id }: &Label) -> Sql {
    let external_id = external_id.as_ref().map(ToString::to_string);
    sql!({name.to_string()} ", " {name.spelling()} ", " {name.sort_key()} ", " {name.to_string()}
        ", NULLIF(" {external_id.unwrap_or_default()} ", '')")
}

const LABEL_COLUMNS: Part = Part::Text("name, name_key, sort_key, keyed_name, external_id");

impl Snapshot {
    /// Only for the roles that have any.
    pub(super) async fn marks(&mut self, condition: Sql) -> Result<HashMap<RoleId, Marks>> {
        let query = sql!("SELECT id, shared, protected, source_id FROM roles
            WHERE " {condition} " AND (shared OR protected OR source_id IS NOT NULL)");
        let query = query.returning::<(Uid, Bool, Bool, Nullable<Uid>)>();
        let convert = |(id, shared, protected, source)| {
            (
                (
                    id,
                    Marks {
                        shared,
                        protected,
                        source,
                    },
                ),
                0,
            )
        };
        let rows = self.connection.load_weighed(query, convert).await?;
        Ok(rows.into_iter().collect())
    }

    /// For each of these sources, its link in the tenant.
    pub(crate) async fn links_in(
        &mut self,
        tenant: TenantId,
        sources: Vec<RoleId>,
    ) -> Result<HashMap<RoleId, RoleId>> {
        let query = sql!("SELECT source_id, id FROM roles
            WHERE tenant_id = " {tenant} " AND source_id IS NOT NULL AND source_id" {one_of(sources)});
        let rows: Vec<_> = (self.connection.load(query.returning::<(Uid, Uid)>())).await?;
        Ok(rows.into_iter().collect())
    }

    /// The links that are granted, or that a tenant's own role includes.
    pub(crate) async fn links_in_use(
        &mut self,
        source: RoleId,
        now: Timestamp,
    ) -> Result<Vec<RoleId>> {
        let granted = |table| {
            sql!("EXISTS (SELECT 1 FROM " {Part::Text(table)}
                " WHERE role_id = link.id AND " {unexpired(now)} " LIMIT 1 OFFSET 0)")
        };
        let query = sql!({Links::Of(source).ids()} " AND (" {granted("actor_grants")} " OR "
            {granted("group_grants")} " OR " {granted("scoped_grants")} " OR EXISTS (
                SELECT 1 FROM role_includes JOIN roles AS includer ON includer.id = role_id
                WHERE included_id = link.id AND includer.source_id IS NULL LIMIT 1 OFFSET 0))");
        self.connection.load(query.returning::<Uid>()).await
    }

    pub(crate) async fn ids_below(&mut self, top: &Tenant) -> Result<Vec<TenantId>> {
        let query = sql!({below(top)} " ORDER BY id").returning::<Uid>();
        self.connection.load(query).await
    }

    pub(crate) async fn has_default_repository_below(&mut self, top: &Tenant) -> Result<bool> {
        (self.has_row(sql!({below(top)} " AND default_repository_id IS NOT NULL"))).await
    }
}

impl Transaction {
    /// Saves `shared` and `protected`.
    pub(crate) async fn mark_role(
        &mut self,
        permit: &Permit<may::WriteRoles>,
        id: RoleId,
        marks: Marks,
    ) -> Result<()> {
        let update = sql!("UPDATE roles SET shared = " {marks.shared} ", protected = " {marks.protected}
            " WHERE id = " {id} " AND tenant_id = " {permit.tenant_id()});
        expect_one(self.touching([FactKey::Role(id)]).execute(update).await?)
    }

    /// For any change to a shared role that its links' rows follow.
    pub(crate) fn touch_bequest(&mut self, tenant: TenantId) {
        self.touching([FactKey::Bequest(tenant)]);
    }

    /// Each is an id and its tenant. They have no includes yet.
    pub(crate) async fn insert_links(
        &mut self,
        (source, label): (RoleId, &Label),
        links: Vec<(RoleId, TenantId)>,
        now: Timestamp,
    ) -> Result<()> {
        let Stamp {
            actor_type,
            actor_id,
            ..
        } = Stamp::system(now);
        let by = || sql!({actor_type.as_str().to_owned()} ", " {actor_id});
        let keys: Vec<_> = links.iter().map(|(id, _)| FactKey::Role(*id)).collect();
        let insert = sql!("INSERT INTO roles (id, tenant_id, source_id, " {LABEL_COLUMNS} ", scope,
                description, cascades, skill_mode, archived_at, archived_by_type, archived_by, version,
                created_at, created_by_type, created_by, modified_at, modified_by_type, modified_by)
            SELECT one, other, id, " {label_values(label)} ", " {RoleScope::Tenant.as_str().to_owned()} ",
                description, cascades, skill_mode, " {archiving("roles.archived_at", now)} ", 1,
                " {now} ", " {by()} ", " {now} ", " {by()} "
            FROM roles CROSS JOIN " {id_pairs(links)} " AS links WHERE id = " {source});
        self.touching(keys).execute(insert).await.map(drop)
    }

    pub(crate) async fn relabel_links(
        &mut self,
        label: &Label,
        ids: Vec<RoleId>,
        now: Timestamp,
    ) -> Result<()> {
        let update = sql!("UPDATE roles SET (" {LABEL_COLUMNS} ") = (" {label_values(label)} "), "
            {next_version(Stamp::system(now))} " WHERE id" {one_of(ids.clone())});
        let connection = self.touching(ids.into_iter().map(FactKey::Role));
        connection.execute(update).await.map(drop)
    }

    /// Makes each role a link of the source that it is paired with. It keeps its grants.
    pub(crate) async fn turn_into_links(&mut self, pairs: Vec<(RoleId, RoleId)>) -> Result<()> {
        let ids: Vec<_> = pairs.iter().map(|(id, _)| *id).collect();
        let update = sql!("UPDATE roles SET source_id = other, repository_id = NULL, protected = FALSE
            FROM " {id_pairs(pairs)} " AS pairs WHERE id = one");
        let connection = self.touching(ids.iter().copied().map(FactKey::Role));
        connection.execute(update).await?;
        for table in ["role_permissions", "role_skills"].map(Part::Text) {
            let delete = sql!("DELETE FROM " {table} " WHERE role_id" {one_of(ids.clone())});
            connection.execute(delete).await?;
        }
        self.remember_includes_of(Links::These(&ids).ids()).await
    }

    /// Gives them their sources' description, `cascades`, skill mode and archiving.
    pub(crate) async fn mirror_sources(&mut self, links: Links<'_>, now: Timestamp) -> Result<()> {
        let Stamp {
            actor_type,
            actor_id,
            ..
        } = Stamp::system(now);
        let returned = Part::Dialect {
            postgres: "link.id",
            sqlite: "id",
        };
        // `COALESCE` keeps PostgreSQL from walking the index of all links, as in `mirror_includes`.
        let update = sql!("UPDATE roles AS link SET
                (description, cascades, skill_mode, archived_at, archived_by_type, archived_by) = (
                    source.description, source.cascades, source.skill_mode,
                    " {archiving("source.archived_at", now)} "),
                version = link.version + 1, modified_at = " {now} ",
                modified_by_type = " {actor_type.as_str().to_owned()} ", modified_by = " {actor_id} "
            FROM roles AS source WHERE " {links.condition()} "
                AND source.id = COALESCE(link.source_id, link.id) AND (
                link.description IS DISTINCT FROM source.description
                OR link.cascades <> source.cascades OR link.skill_mode <> source.skill_mode
                OR (link.archived_at IS NULL) <> (source.archived_at IS NULL))
            RETURNING " {returned});
        let changed = self.snapshot.connection.load(update.returning::<Uid>());
        let changed: Vec<RoleId> = changed.await?;
        self.touching(changed.into_iter().map(FactKey::Role));
        Ok(())
    }

    /// Has these links include just the links of what their sources include.
    pub(crate) async fn mirror_includes(&mut self, ids: &[RoleId]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        let connection = self.touching(ids.iter().copied().map(FactKey::Role));
        let delete = sql!("DELETE FROM role_includes WHERE role_id" {one_of(ids.to_vec())});
        connection.execute(delete).await?;
        // As subqueries, both links are found by their keys whatever the statistics say. Taking
        // links for rare, PostgreSQL would else walk them all, and search `ids` for each.

        let insert = sql!("INSERT INTO role_includes (tenant_id, role_id, included_id)
            SELECT link.tenant_id, link.id, (
                SELECT id FROM roles WHERE source_id = included_id AND tenant_id = link.tenant_id)
                        FROM (SELECT id, tenant_id, source_id FROM roles AS link
                WHERE " {Links::These(ids).condition()} " LIMIT " {ids.len() as i64} ") AS link
            CROSS JOIN role_includes WHERE role_id = link.source_id");
        connection.execute(insert).await.map(drop)
    }

    /// The roles that include any of these directly.
    pub(crate) async fn includers_of(&mut self, ids: &[RoleId]) -> Result<Vec<RoleId>> {
        let query =
            sql!("SELECT role_id FROM role_includes WHERE included_id" {one_of(ids.to_vec())});
        self.snapshot
            .connection
            .load(query.returning::<Uid>())
            .await
    }

    /// Removes them with their grants. Returns those that anything had.
    pub(crate) async fn delete_links(
        &mut self,
        links: Links<'_>,
        now: Timestamp,
    ) -> Result<Vec<LostLink>> {
        let losers = self.raise_losers(links.ids(), Stamp::system(now)).await?;
        let mut losers = super::facts::grouped(losers);
        let delete = sql!("DELETE FROM roles WHERE id IN (" {links.ids()} ")
            RETURNING id, tenant_id, name");
        let gone = (self.snapshot.connection).load(delete.returning::<(Uid, Uid, Text)>());
        let gone: Vec<(RoleId, TenantId, String)> = gone.await?;
        self.touching(gone.iter().map(|(id, ..)| FactKey::Role(*id)));
        let lost = |(id, tenant, name)| {
            let losers = losers.remove(&tenant)?;
            Some(LostLink {
                id,
                tenant,
                name,
                losers,
            })
        };
        Ok(gone.into_iter().filter_map(lost).collect())
    }
}

/// A link's `archived_at`, `archived_by_type` and `archived_by`, given its source's `column`.
fn archiving(column: &'static str, now: Timestamp) -> Sql {
    let Stamp {
        actor_type,
        actor_id,
        ..
    } = Stamp::system(now);
    let column = || Part::Text(column);
    let if_archived =
        |value: Part| sql!("CASE WHEN " {column()} " IS NOT NULL THEN " {value} " END");
    sql!({column()} ", " {if_archived(actor_type.as_str().to_owned().into())} ", "
        {if_archived(actor_id.into())})
}
