//! Listing and writing repositories and their skills.

use diesel::{ExpressionMethods, QueryDsl};

use super::insert::insert_all;
use super::paging::{List, stored};
use super::roles::next_version;
use super::rows::{RepositoryRow, SkillRow};
use super::schema::{Uid, repositories, roles, skills};
use super::sql::{Sql, contains, one_of, owned_by, sql};
use super::transaction::{Snapshot, Transaction, expect_one};
use crate::model::{
    FactKey, Repository, RepositoryId, Result, RoleId, Search, Skill, SkillId, Timestamp,
};
use crate::policy::{Permit, may};

stored!(Repository, RepositoryRow, repositories);
stored!(Skill, SkillRow, skills);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RepositoryList {
    pub permit: Permit<may::ReadRoles>,
    pub search: Option<Search>,
}

impl List for RepositoryList {
    type Item = Repository;

    fn condition(&self, _: Timestamp) -> Sql {
        let mut condition = owned_by("tenant_id", self.permit.tenant_id());
        if let Some(search) = &self.search {
            condition.and(contains("sort_key", search));
        }
        condition
    }
}

impl Snapshot {
    pub async fn skills(&mut self, ids: &[SkillId]) -> Result<Vec<Skill>> {
        self.all(sql!("id" {one_of(ids.to_vec())})).await
    }

    pub async fn role_pointing_at(&mut self, repository: &Repository) -> Result<Option<RoleId>> {
        let query = roles::table
            .filter(roles::tenant_id.eq(repository.tenant))
            .filter(roles::repository_id.eq(repository.id))
            .select(roles::id)
            .limit(1);
        Ok(self.connection.load(query).await?.pop())
    }
}

impl Transaction {
    pub async fn insert_repository(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        repository: &Repository,
    ) -> Result<()> {
        let row = RepositoryRow::new(permit.tenant_id(), repository);
        let insert = diesel::insert_into(repositories::table).values(row);
        expect_one(
            self.touching([FactKey::Repository(repository.id)])
                .execute(insert)
                .await?,
        )
    }

    pub async fn update_repository(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        repository: &Repository,
    ) -> Result<()> {
        let target = repositories::table.filter(repositories::id.eq(repository.id));
        let target = target.filter(repositories::tenant_id.eq(permit.tenant_id()));
        let update = diesel::update(target).set(RepositoryRow::new(permit.tenant_id(), repository));
        expect_one(
            self.touching([FactKey::Repository(repository.id)])
                .execute(update)
                .await?,
        )
    }

    /// Its skills must have been deleted first, so that the roles that selected them are touched.
    pub async fn delete_repository(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        id: RepositoryId,
    ) -> Result<()> {
        let target = repositories::table.filter(repositories::id.eq(id));
        let delete = diesel::delete(target.filter(repositories::tenant_id.eq(permit.tenant_id())));
        expect_one(
            self.touching([FactKey::Repository(id)])
                .execute(delete)
                .await?,
        )
    }

    pub async fn insert_skills(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        new: &[Skill],
    ) -> Result<()> {
        let repositories = new.chunk_by(|a, b| a.repository == b.repository);
        let connection =
            self.touching(repositories.map(|run| FactKey::Repository(run[0].repository)));
        let rows: Vec<_> = new
            .iter()
            .map(|skill| SkillRow::new(permit.tenant_id(), skill))
            .collect();
        insert_all!(connection, skills::table, rows);
        Ok(())
    }

    /// The roles that selected one of these skills change with the repository.
    pub async fn delete_skills(
        &mut self,
        permit: &Permit<may::WriteRepositories>,
        repository: &Repository,
        ids: &[SkillId],
    ) -> Result<()> {
        let raise = sql!("UPDATE roles SET " {next_version(repository.history.modified)}
            " WHERE id IN (SELECT role_id FROM role_skills WHERE skill_id" {one_of(ids.to_vec())}
            ") RETURNING id");
        let roles = self
            .snapshot
            .connection
            .load(raise.returning::<Uid>())
            .await?;
        let roles = roles.into_iter().map(FactKey::Role);
        let connection = self.touching(roles.chain([FactKey::Repository(repository.id)]));
        let delete = sql!("DELETE FROM skills WHERE repository_id = " {repository.id}
            " AND tenant_id = " {permit.tenant_id()} " AND id" {one_of(ids.to_vec())});
        connection.execute(delete).await.map(drop)
    }
}
