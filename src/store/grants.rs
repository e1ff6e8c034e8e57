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

fn key(grantee: GranteeId) -> FactKey {
    match grantee {
        GranteeId::Actor(id) => FactKey::Actor(id),
        GranteeId::Group(id) => FactKey::Group(id),
    }
}

impl Snapshot {
    pub async fn was_any_held(&mut self, roles: Vec<RoleId>) -> Result<bool> {
        self.has_row(sql!("SELECT id FROM roles WHERE was_held AND id" {one_of(roles)}))
            .await
    }

    /// Someone who has an unexpired grant of one of these roles.
    pub async fn any_grantee(
        &mut self,
        roles: Vec<RoleId>,
        now: Timestamp,
    ) -> Result<Option<GranteeId>> {
        let query = sql!("SELECT grantee_id, to_group FROM grants
            WHERE role_id" {one_of(roles)} " AND " {unexpired(now)} " LIMIT 1");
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
        let roles: BTreeSet<_> = grants.iter().map(|grant| grant.role).collect();
        let mark =
            sql!("UPDATE roles SET was_held = TRUE WHERE NOT was_held AND id" {one_of(roles)});
        let connection = self.touching(grants.iter().map(|grant| key(grant.grantee)));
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
        self.touching([key(grantee)])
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
        let connection = self.touching(grantees.iter().copied().map(key));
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
