//! Finds the roles that have the names and aliases which links may want.

use diesel::sql_types::{Bool, Nullable, Text};

use super::role_graph::IS_KNOWN_BY_NAME;
use super::schema::Uid;
use super::sql::{Sql, below, sql};
use super::transaction::Snapshot;
use crate::model::{ExternalId, Label, Name, Result, Role, RoleId, Tenant, TenantId, clash_stem};

pub(crate) struct Claimant {
    pub id: RoleId,
    pub tenant: TenantId,
    pub source: Option<RoleId>,
    pub label: Label,
    pub key: Option<String>,
    /// An archived role has given up its name, unless another system may know it by that.
    pub holds_name: bool,
}

impl Snapshot {
    pub(crate) async fn claimants_in(&mut self, tenant: TenantId) -> Result<Vec<Claimant>> {
        self.claimants([sql!("tenant_id = " {tenant})]).await
    }

    /// The links of `source`, and all that could be in their way.
    pub(crate) async fn claimants_below(
        &mut self,
        top: &Tenant,
        source: &Role,
    ) -> Result<Vec<Claimant>> {
        let stem = Name::trusted(clash_stem(&source.name)).sort_key();
        // Accents come after a separator, at the end of the key.
        let stem = stem.split('\u{1}').next().unwrap_or_default().to_owned();
        let mut tests = vec![
            sql!("sort_key = " {source.name.sort_key()}),
            sql!("sort_key >= " {stem.clone()} " AND sort_key < " {stem + "*"}),
        ];
        if let Some(alias) = &source.external_id {
            tests.push(sql!("external_id = " {alias.to_string()}));
            tests.push(sql!("built_in_key = " {alias.to_string()}));
        }
        let tests =
            (tests.into_iter()).map(|test| sql!({test} " AND tenant_id IN (" {below(top)} ")"));
        let conditions = tests.chain([sql!("source_id = " {source.id})]);
        self.claimants(conditions.collect::<Vec<_>>()).await
    }

    /// Links come first, and each role once.
    async fn claimants(
        &mut self,
        conditions: impl IntoIterator<Item = Sql>,
    ) -> Result<Vec<Claimant>> {
        type Columns = (
            Uid,
            Uid,
            Nullable<Uid>,
            Text,
            Nullable<Text>,
            Nullable<Text>,
            Bool,
        );
        type Row = (
            RoleId,
            TenantId,
            Option<RoleId>,
            String,
            Option<String>,
            Option<String>,
            bool,
        );
        let select = |condition: Sql| {
            sql!("SELECT id, tenant_id, source_id, name, external_id, built_in_key,
                archived_at IS NULL OR source_id IS NULL AND " {IS_KNOWN_BY_NAME} "
                FROM roles WHERE " {condition})
        };
        let query = Sql::union_all(conditions.into_iter().map(select)).returning::<Columns>();
        let convert = |(id, tenant, source, name, external_id, key, holds_name): Row| {
            let bytes = name.len();
            let label = Label {
                name: Name::trusted(name),
                external_id: external_id.map(ExternalId::trusted),
            };
            (
                Claimant {
                    id,
                    tenant,
                    source,
                    label,
                    key,
                    holds_name,
                },
                bytes,
            )
        };
        let mut found = self.connection.load_weighed(query, convert).await?;
        found.sort_unstable_by_key(|it| (it.source.is_none(), it.id));
        found.dedup_by_key(|it| it.id);
        Ok(found)
    }
}
