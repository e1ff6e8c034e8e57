//! Listing and writing grants.

use std::collections::BTreeSet;

use diesel::ExpressionMethods;
use diesel::sql_types::Bool;

use super::insert::insert_all;
use super::paging::{List, stored};
use super::roles::next_version;
use super::rows::GrantRow;
use super::schema::{Uid, actor_grants, grants, group_grants};
use super::sql::{Part, Sql, UNINDEXED, one_of, sql, unexpired};
use super::transaction::{Snapshot, Transaction};
use super::types::AnyId;
use crate::model::{
    FactKey, Grant, GranteeId, Id, Position, Result, RoleId, Stamp, TenantId, Timestamp,
};
use crate::policy::{Permit, may};

stored!(Grant, GrantRow, grants, {
    const CREATION_ORDER: &str = "created_at, grantee_id";

    fn creation_key(position: &Position) -> Sql {
        sql!({position.number} ", " {position.id})
    }
});

/// The unexpired grants of one role.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GrantList {
    pub permit: Permit<may::ReadGrants>,
    pub role: RoleId,
}

impl List for GrantList {
    type Item = Grant;

    fn condition(&self, now: Timestamp) -> Sql {
        // The tenant is asked of the role, so that a count reads nothing but the index.
        sql!("role_id = " {self.role} " AND " {unexpired(now)} " AND EXISTS (SELECT 1 FROM roles
            WHERE roles.id = " {self.role} " AND roles.tenant_id = " {self.permit.tenant_id()} ")")
    }
}

pub(super) fn mark_as_held(roles: BTreeSet<RoleId>) -> Sql {
    sql!("UPDATE roles SET was_held = TRUE WHERE NOT was_held AND id" {one_of(roles)})
}

impl Snapshot {
    pub async fn was_any_held(&mut self, roles: Vec<RoleId>) -> Result<bool> {
        self.has_row(sql!("SELECT id FROM roles WHERE was_held AND id" {one_of(roles)}))
            .await
    }

    /// Someone who has an unexpired grant of one of these roles, even a scoped one.
    pub async fn any_grantee(
        &mut self,
        roles: Vec<RoleId>,
        now: Timestamp,
    ) -> Result<Option<GranteeId>> {
        let live = || sql!("role_id" {one_of(roles.clone())} " AND " {unexpired(now)});
        let query = sql!("SELECT grantee_id, to_group FROM grants WHERE " {live()} " UNION ALL
            SELECT grantee_id, group_id IS NOT NULL FROM scoped_grants WHERE " {live()} " LIMIT 1");
        let mut rows: Vec<(AnyId, bool)> =
            (self.connection.load(query.returning::<(Uid, Bool)>())).await?;
        Ok(rows.pop().map(|(id, to_group)| match to_group {
            true => GranteeId::Group(Id::from_uuid(*id.uuid())),
            false => GranteeId::Actor(Id::from_uuid(*id.uuid())),
        }))
    }
}

impl Transaction {
    /// No grantee may have a row for its role yet, not even an expired one.
    pub async fn insert_grants(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        grants: &[Grant],
    ) -> Result<()> {
        if grants.is_empty() {
            return Ok(());
        }
        let mark = mark_as_held(grants.iter().map(|grant| grant.role).collect());
        let connection = self.touching(grants.iter().map(|grant| grant.grantee.into()));
        connection.execute(mark).await?;
        self.insert_grant_rows(permit.tenant_id(), grants).await
    }

    pub(super) async fn insert_grant_rows(
        &mut self,
        tenant: TenantId,
        new: &[Grant],
    ) -> Result<()> {
        macro_rules! insert_for {
            ($kind:ident, $table:ident, $grantee:ident) => {
                let rows = new.iter().filter_map(|grant| match grant.grantee {
                    GranteeId::$kind(grantee) => Some((
                        $table::tenant_id.eq(tenant),
                        $table::$grantee.eq(grantee),
                        $table::role_id.eq(grant.role),
                        $table::expires_at.eq(grant.expiry.instant()),
                        $table::created_at.eq(grant.created.at),
                        $table::created_by_type.eq(grant.created.actor_type),
                        $table::created_by.eq(grant.created.actor_id),
                    )),
                    _ => None,
                });
                let rows: Vec<_> = rows.collect();
                insert_all!(self.snapshot.connection, $table::table, rows);
            };
        }
        insert_for!(Actor, actor_grants, actor_id);
        insert_for!(Group, group_grants, group_id);
        Ok(())
    }

    pub async fn delete_grants(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        grantee: GranteeId,
        roles: Vec<RoleId>,
    ) -> Result<()> {
        if roles.is_empty() {
            return Ok(());
        }
        let grants_of = Part::Text(match grantee {
            GranteeId::Actor(_) => "actor_grants WHERE actor_id = ",
            GranteeId::Group(_) => "group_grants WHERE group_id = ",
        });
        let delete = sql!("DELETE FROM " {grants_of} {*grantee.uuid()}
            " AND tenant_id = " {permit.tenant_id()} " AND role_id" {one_of(roles)});
        self.touching([grantee.into()])
            .execute(delete)
            .await
            .map(drop)
    }

    /// A change of grants or members is a change of the grantee.
    pub async fn raise_versions(
        &mut self,
        permit: &Permit<may::WriteGrants>,
        grantees: &[GranteeId],
        stamp: Stamp,
    ) -> Result<()> {
        let connection = self.touching(grantees.iter().copied().map(FactKey::from));
        for (table, are_groups) in [("actors", false), ("actor_groups", true)] {
            let of_kind =
                (grantees.iter()).filter(|g| matches!(g, GranteeId::Group(_)) == are_groups);
            let ids: Vec<_> = of_kind.map(|g| AnyId::from_uuid(*g.uuid())).collect();
            if !ids.is_empty() {
                let update = sql!("UPDATE " {Part::Text(table)} " SET " {next_version(stamp)}
                    " WHERE " {UNINDEXED} "tenant_id = " {permit.tenant_id()} " AND id" {one_of(ids)});
                connection.execute(update).await?;
            }
        }
        Ok(())
    }
}
