//! What goes with a deletion, read beforehand for its event. Each list has public ids, in order.

use std::fmt::Display;

use diesel::sql_types::Text;

use super::Table;
use super::schema::Uid;
use super::sql::{Part, Sql, one_of, sql};
use super::transaction::Snapshot;
use crate::model::{ActorId, ActorType, Id, Result, SkillId, TenantId, kind};

impl Snapshot {
    pub(crate) async fn credential_ids_of(&mut self, actor: ActorId) -> Result<Vec<String>> {
        self.ids_where::<kind::Credential>(sql!("actor_id = " {actor}))
            .await
    }

    pub(crate) async fn group_ids_of(&mut self, actor: ActorId) -> Result<Vec<String>> {
        let joined =
            sql!("id IN (SELECT group_id FROM group_members WHERE actor_id = " {actor} ")");
        self.ids_where::<kind::Group>(joined).await
    }

    pub(crate) async fn role_ids_selecting(&mut self, skills: &[SkillId]) -> Result<Vec<String>> {
        let selecting = sql!("id IN (SELECT role_id FROM role_skills
            WHERE skill_id" {one_of(skills.to_vec())} ")");
        self.ids_where::<kind::Role>(selecting).await
    }

    pub(crate) async fn public_ids_in<K: Table>(&mut self, tenant: TenantId) -> Result<Vec<String>>
    where
        Id<K>: Display,
    {
        self.ids_where::<K>(sql!("tenant_id = " {tenant})).await
    }

    /// Through their owners, since no index finds credentials by tenant.
    pub(crate) async fn credential_ids_in(&mut self, tenant: TenantId) -> Result<Vec<String>> {
        let owned = sql!("actor_id IN (SELECT id FROM actors WHERE tenant_id = " {tenant} ")");
        self.ids_where::<kind::Credential>(owned).await
    }

    pub(crate) async fn actor_ids_in(&mut self, tenant: TenantId) -> Result<Vec<String>> {
        let query = sql!("SELECT id, actor_type FROM actors
            WHERE tenant_id = " {tenant} " ORDER BY id");
        let rows: Vec<(ActorId, ActorType)> =
            (self.connection.load(query.returning::<(Uid, Text)>())).await?;
        Ok((rows.into_iter().map(|(id, kind)| kind.public_id(id))).collect())
    }

    async fn ids_where<K: Table>(&mut self, condition: Sql) -> Result<Vec<String>>
    where
        Id<K>: Display,
    {
        let query =
            sql!("SELECT id FROM " {Part::Text(K::NAME)} " WHERE " {condition} " ORDER BY id");
        let ids: Vec<Id<K>> = self.connection.load(query.returning::<Uid>()).await?;
        Ok(ids.iter().map(ToString::to_string).collect())
    }
}
