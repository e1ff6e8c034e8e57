//! What imports and exports need: whole tenants at once, and care for a very long transaction.

use diesel::sql_types::Text;
use diesel::{ExpressionMethods, QueryDsl};

use super::Store;
use super::connection::Connection;
use super::facts::grouped;
use super::lookup::Table;
use super::pool::{self, DatabaseUrl};
use super::schema::{Uid, actors, head};
use super::sql::{Part, one_of, sql, within};
use super::standing::leads_somewhere;
use super::transaction::{Snapshot, Transaction};
use crate::model::{
    Actor, ActorId, Credential, GroupFacts, GroupId, Id, Marks, RepositoryFacts, Result, RoleFacts,
    RoleId, SYSTEM_ACTOR, ScopedGrant, Tenant,
};
use crate::policy::{Permit, may};

/// For each group that has any, its members in order.
pub type Members = foldhash::HashMap<GroupId, Vec<ActorId>>;

impl Store {
    /// Whether the database has had its first start. Asking creates and migrates nothing.
    pub async fn has_started(url: &DatabaseUrl) -> Result<bool> {
        if matches!(url, DatabaseUrl::Sqlite(path) if !path.exists()) {
            return Ok(false);
        }
        let leased = pool::lease(&pool::build(url, 1)?).await?;
        let mut connection = Connection::new(leased, Default::default());
        connection.keep_session().await?;
        let tables = Part::Dialect {
            postgres: "SELECT TRUE WHERE to_regclass('head') IS NOT NULL",
            sqlite: "SELECT TRUE FROM sqlite_schema WHERE name = 'head'",
        };
        let tables = sql!({ tables }).returning::<diesel::sql_types::Bool>();
        if connection.load::<_, bool>(tables).await?.is_empty() {
            return Ok(false);
        }
        let revision: Vec<i64> = connection.load(head::table.select(head::revision)).await?;
        Ok(revision.iter().any(|revision| *revision > 0))
    }
}

/// Each list is in the order of its ids.
impl Snapshot {
    /// The tenant and those below it, each before its children.
    pub async fn subtree(&mut self, permit: &Permit<may::SeeTenant>) -> Result<Vec<Tenant>> {
        let condition = match permit.holds_below() {
            true => within("path", permit.tenant()),
            false => sql!("id = " {permit.tenant_id()}),
        };
        let mut tenants = self.all::<Tenant>(condition).await?;
        tenants.sort_by(|a, b| a.path().cmp(b.path()));
        Ok(tenants)
    }

    /// A link comes with its source's permissions.
    pub async fn roles_in(&mut self, permit: &Permit<may::ReadGrants>) -> Result<Vec<RoleFacts>> {
        let (ids, marks) = (self.ids_in(permit).await?, self.marks_in(permit).await?);
        let mut roles = self.role_facts(&ids).await?;
        roles.sort_unstable_by_key(|facts| facts.role.id);
        let links = (marks.iter()).filter_map(|(link, marks)| Some((marks.source?, *link)));
        let links: foldhash::HashMap<_, _> = links.collect();
        if links.is_empty() {
            return Ok(roles);
        }
        for source in (self.role_facts(&Vec::from_iter(links.keys().copied()))).await? {
            if let Ok(at) = roles.binary_search_by_key(&links[&source.role.id], |it| it.role.id) {
                roles[at].permissions = source.permissions;
            }
        }
        Ok(roles)
    }

    /// Only for the roles that have any.
    pub(crate) async fn marks_in(
        &mut self,
        permit: &Permit<may::ReadGrants>,
    ) -> Result<foldhash::HashMap<RoleId, Marks>> {
        self.marks(sql!("tenant_id = " {permit.tenant_id()})).await
    }

    pub async fn groups_in(&mut self, permit: &Permit<may::ReadGrants>) -> Result<Vec<GroupFacts>> {
        let ids = self.ids_in(permit).await?;
        let mut groups = self.group_facts(&ids).await?;
        groups.sort_unstable_by_key(|facts| facts.group.id);
        Ok(groups)
    }

    pub async fn repositories_in(
        &mut self,
        permit: &Permit<may::ReadGrants>,
    ) -> Result<Vec<RepositoryFacts>> {
        let ids = self.ids_in(permit).await?;
        let mut repositories = self.repository_facts(&ids).await?;
        repositories.sort_unstable_by_key(|facts| facts.repository.id);
        Ok(repositories)
    }

    pub async fn actors_in(&mut self, permit: &Permit<may::ReadGrants>) -> Result<Vec<Actor>> {
        let in_tenant = sql!("tenant_id = " {permit.tenant_id()});
        let mut actors = self.all::<Actor>(in_tenant).await?;
        actors.sort_unstable_by_key(|actor| actor.id);
        Ok(actors)
    }

    /// The `externalId`, `subject` and `email` of the next actors.
    pub(crate) async fn known_as(
        &mut self,
        permit: &Permit<may::ReadGrants>,
        after: Option<ActorId>,
        most: usize,
    ) -> Result<Vec<(ActorId, Option<String>, Option<String>, Option<String>)>> {
        use actors::{email, external_id, id, subject, table, tenant_id};
        let page = table
            .filter(tenant_id.eq(permit.tenant_id()))
            .filter(id.gt(after.unwrap_or(SYSTEM_ACTOR)))
            .order(id)
            .limit(i64::try_from(most).unwrap_or(i64::MAX));
        (self
            .connection
            .load(page.select((id, external_id, subject, email))))
        .await
    }

    pub(crate) async fn yielding_aliases_in(
        &mut self,
        permit: &Permit<may::ReadGrants>,
    ) -> Result<Vec<String>> {
        let query =
            sql!("SELECT alias FROM yielding_aliases WHERE tenant_id = " {permit.tenant_id()});
        let mut aliases: Vec<String> = self.connection.load(query.returning::<Text>()).await?;
        aliases.sort_unstable();
        Ok(aliases)
    }

    pub async fn credentials_in(
        &mut self,
        permit: &Permit<may::WriteCredentials>,
    ) -> Result<Vec<Credential>> {
        let in_tenant = sql!("actor_id IN (SELECT id FROM actors
            WHERE actor_type <> 'USER' AND tenant_id = " {permit.tenant_id()} ")");
        let mut credentials = self.all::<Credential>(in_tenant).await?;
        credentials.sort_unstable_by_key(|credential| credential.id);
        Ok(credentials)
    }

    /// Expired ones too.
    pub(crate) async fn scoped_grants_to(
        &mut self,
        _: &Permit<may::ReadGrants>,
        actors: Vec<ActorId>,
        groups: Vec<GroupId>,
    ) -> Result<Vec<ScopedGrant>> {
        let mut grants = Vec::new();
        for whose in [
            sql!("actor_id" {one_of(actors)}),
            sql!("group_id" {one_of(groups)}),
        ] {
            grants.extend(
                self.all::<ScopedGrant>(sql!({whose} " AND " {leads_somewhere()}))
                    .await?,
            );
        }
        grants.sort_unstable_by_key(|grant| grant.id);
        Ok(grants)
    }

    pub async fn members_of(&mut self, groups: Vec<GroupId>) -> Result<Members> {
        if groups.is_empty() {
            return Ok(Members::default());
        }
        let query =
            sql!("SELECT group_id, actor_id FROM group_members WHERE group_id" {one_of(groups)});
        let (query, weigh) = (query.returning::<(Uid, Uid)>(), |row| (row, 0));
        let mut rows: Vec<(GroupId, ActorId)> = self.connection.load_weighed(query, weigh).await?;
        rows.sort_unstable();
        Ok(grouped(rows))
    }

    async fn ids_in<K: Table>(&mut self, permit: &Permit<may::ReadGrants>) -> Result<Vec<Id<K>>> {
        let query = sql!("SELECT id FROM " {Part::Text(K::NAME)}
            " WHERE tenant_id = " {permit.tenant_id()});
        let mut ids: Vec<Id<K>> = self.connection.load(query.returning::<Uid>()).await?;
        ids.sort_unstable();
        Ok(ids)
    }
}

impl Transaction {
    /// Call this whenever the tables have grown severalfold. PostgreSQL would otherwise go on
    /// checking foreign keys with the plans it made when they were nearly empty, and SQLite
    /// would write the same index pages to its log over and over.
    pub async fn adapt_to_growth(&mut self) -> Result<()> {
        let connection = &mut self.snapshot.connection;
        let statement = match connection.is_postgres() {
            true => {
                "DISCARD PLANS; ANALYZE (SKIP_LOCKED) tenants, repositories, skills, roles, role_permissions, role_includes,
                    actors, actor_groups, group_members, actor_grants, group_grants, resources, scoped_grants, ties"
            }
            false => "PRAGMA cache_size = -65536",
        };
        connection.control(statement).await
    }
}
