//! Listing and writing groups and their members.

use diesel::{ExpressionMethods, QueryDsl};

use super::insert::insert_all;
use super::paging::{List, stored};
use super::rows::GroupRow;
use super::schema::{Uid, actor_groups, group_members};
use super::sql::{Sql, contains, one_of, owned_by, sql};
use super::transaction::{Snapshot, Transaction, expect_one};
use crate::model::{ActorId, ActorType, FactKey, Group, GroupId, Result, Search, Timestamp};
use crate::policy::{Permit, may};

stored!(Group, GroupRow, actor_groups);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GroupList {
    pub permit: Permit<may::ReadActors>,
    pub search: Option<Search>,
}

impl List for GroupList {
    type Item = Group;

    fn condition(&self, _: Timestamp) -> Sql {
        let mut condition = owned_by("tenant_id", self.permit.tenant_id());
        if let Some(search) = &self.search {
            condition.and(contains("sort_key", search));
        }
        condition
    }
}

impl Snapshot {
    /// The group's members, or only those `among` these actors.
    pub async fn members(
        &mut self,
        group: GroupId,
        among: Option<Vec<ActorId>>,
    ) -> Result<Vec<(ActorId, ActorType)>> {
        let mut query = sql!("SELECT id, actor_type FROM group_members JOIN actors ON id = actor_id
            WHERE group_id = " {group});
        if let Some(actors) = among {
            query.and(sql!("actor_id" {one_of(actors)}));
        }
        self.connection
            .load(query.returning::<(Uid, diesel::sql_types::Text)>())
            .await
    }
}

impl Transaction {
    pub async fn insert_groups(
        &mut self,
        permit: &Permit<may::WriteActors>,
        groups: &[Group],
    ) -> Result<()> {
        let connection = self.touching(groups.iter().map(|group| FactKey::Group(group.id)));
        let rows: Vec<_> = groups
            .iter()
            .map(|group| GroupRow::new(permit.tenant_id(), group))
            .collect();
        insert_all!(connection, actor_groups::table, rows);
        Ok(())
    }

    pub async fn update_group(
        &mut self,
        permit: &Permit<may::WriteActors>,
        group: &Group,
    ) -> Result<()> {
        let target = actor_groups::table.filter(actor_groups::id.eq(group.id));
        let target = target.filter(actor_groups::tenant_id.eq(permit.tenant_id()));
        let update = diesel::update(target).set(GroupRow::new(permit.tenant_id(), group));
        expect_one(
            self.touching([FactKey::Group(group.id)])
                .execute(update)
                .await?,
        )
    }

    /// Cached members keep the group's id, which from now on leads nowhere.
    pub async fn delete_group(
        &mut self,
        permit: &Permit<may::WriteActors>,
        id: GroupId,
    ) -> Result<()> {
        self.note_debris("actor_groups", sql!({ id }), None).await?;
        let target = actor_groups::table.filter(actor_groups::id.eq(id));
        let delete = diesel::delete(target.filter(actor_groups::tenant_id.eq(permit.tenant_id())));
        expect_one(self.touching([FactKey::Group(id)]).execute(delete).await?)
    }

    pub async fn insert_members(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        members: &[(GroupId, ActorId)],
    ) -> Result<()> {
        use group_members::{actor_id, group_id, table, tenant_id};
        let connection = self.touching(members.iter().map(|(_, actor)| FactKey::Actor(*actor)));
        let row = |&(group, actor): &(GroupId, ActorId)| {
            (
                tenant_id.eq(permit.tenant_id()),
                group_id.eq(group),
                actor_id.eq(actor),
            )
        };
        let rows: Vec<_> = members.iter().map(row).collect();
        insert_all!(connection, table, rows);
        Ok(())
    }

    pub async fn delete_members(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        group: GroupId,
        actors: &[ActorId],
    ) -> Result<()> {
        let connection = self.touching(actors.iter().copied().map(FactKey::Actor));
        let delete = sql!("DELETE FROM group_members WHERE group_id = " {group}
            " AND tenant_id = " {permit.tenant_id()} " AND actor_id" {one_of(actors.to_vec())});
        connection.execute(delete).await.map(drop)
    }
}
