//! Counts what a tenant stores, with all the tenants below it.

use super::sql::{Part, Sql, sql, unexpired, within_path};
use super::transaction::Snapshot;
use crate::model::{ACCOUNT_MEMBER, Result, Stock, TenantId, Timestamp};

impl Snapshot {
    /// `top` is a child of `root`. Links are found through their owners, for the indexes' sake.
    pub(crate) async fn stock(
        &mut self,
        (root, top): (TenantId, TenantId),
        stock: Stock,
        now: Timestamp,
    ) -> Result<u64> {
        let tenants = || sql!("tenants WHERE " {within_path("path", [root, top])});
        let all = |table| sql!({Part::Text(table)} " WHERE tenant_id IN (SELECT id FROM " {tenants()} ")");
        let links = |table, column, owners: Sql| sql!({Part::Text(table)} " WHERE " {Part::Text(column)} " IN (SELECT id FROM " {owners} ")");
        let grants = |table| {
            let member = ACCOUNT_MEMBER.to_owned();
            let roles = sql!({all("roles")} " AND COALESCE(built_in_key, '') <> " {member});
            sql!({links(table, "role_id", roles)} " AND " {unexpired(now)})
        };
        let rows = match stock {
            Stock::Tenants => vec![sql!({tenants()} " AND id <> " {top})],
            Stock::Actors => vec![all("actors")],
            Stock::Credentials => {
                let services = sql!({all("actors")} " AND actor_type <> 'USER'");
                vec![links("credentials", "actor_id", services)]
            }
            Stock::Groups => vec![all("actor_groups")],
            Stock::Members => vec![links("group_members", "group_id", all("actor_groups"))],
            Stock::Roles => {
                vec![sql!({all("roles")} " AND built_in_key IS NULL AND source_id IS NULL")]
            }
            Stock::Permissions => vec![links("role_permissions", "role_id", all("roles"))],
            Stock::Grants => ["actor_grants", "group_grants", "scoped_grants"]
                .map(grants)
                .into(),
            Stock::Repositories => vec![all("repositories")],
            Stock::Skills => vec![all("skills")],
            Stock::Resources => vec![all("resources")],
        };
        let count = |(slot, rows): (usize, Sql)| sql!("SELECT " {slot} ", count(*) FROM " {rows});
        let counts = self.numbers(rows.into_iter().enumerate().map(count).collect());
        Ok(counts.await?.into_iter().sum())
    }
}
