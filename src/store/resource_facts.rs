//! Loads the facts about resources and scoped grants.

use std::sync::Arc;

use diesel::sql_types::Text;
use foldhash::HashMap;

use super::facts::{Found, grouped};
use super::resources::id_by_key;
use super::schema::Uid;
use super::sql::{Part, among, for_each, id_pairs, one_of, pairs, sql};
use super::transaction::Snapshot;
use super::types::AnyId;
use crate::model::{
    Fact, FactKey, GranteeId, Result, Scoped, ScopedGrant, Site, StoredResource, TenantId,
};

/// A grantee with more is loaded one resource at a time, as decisions ask for them.
const MOST_KEPT_TOGETHER: usize = 200;

pub(super) fn any_id(grantee: &GranteeId) -> AnyId {
    AnyId::from_uuid(*grantee.uuid())
}

impl Snapshot {
    pub(super) async fn find_resources(
        &mut self,
        keys: &[FactKey],
        found: &mut Found,
    ) -> Result<()> {
        let (mut ids, mut aliases, mut types) = (Vec::new(), Vec::new(), Vec::new());
        let (mut attributes, mut grants) = (Vec::new(), Vec::new());
        for key in keys {
            match key {
                FactKey::Resource(id) => ids.push(*id),
                FactKey::ResourceAlias(tenant, key) => aliases.push((*tenant, key.to_string())),
                FactKey::ResourceType(tenant, name) => types.push((*tenant, name.to_string())),
                FactKey::Attributes(id) => attributes.push(*id),
                FactKey::GrantsOn(grantee, resource) => grants.push((any_id(grantee), *resource)),
                _ => {}
            }
        }
        for (tenant, name) in self.stored_types(types).await? {
            found.insert(FactKey::ResourceType(tenant, name.into()), Fact::Present);
        }
        let starts = [
            (!ids.is_empty()).then(|| sql!("SELECT id FROM resources WHERE id" {one_of(ids)})),
            (!aliases.is_empty())
                .then(|| sql!("SELECT " {id_by_key()} " FROM " {pairs(aliases)} " AS wanted")),
        ];
        for start in starts.into_iter().flatten() {
            let upward = sql!("WITH RECURSIVE up (id) AS (" {start} "
                    UNION
                    SELECT (SELECT parent_id FROM resources WHERE id = up.id) FROM up WHERE id IS NOT NULL
                ) SELECT id FROM up");
            for resource in self
                .all::<StoredResource>(sql!("id" {among(upward)}))
                .await?
            {
                let alias = FactKey::ResourceAlias(resource.tenant, resource.key.clone());
                if let Some(asked) = found.get_mut(&alias) {
                    *asked = Fact::ResourceId(resource.id);
                }
                found.insert(
                    FactKey::Resource(resource.id),
                    Fact::Resource(Arc::new(resource)),
                );
            }
        }
        if !attributes.is_empty() {
            for (id, object) in self.attributes(sql!("id" {one_of(attributes)})).await? {
                found.insert(FactKey::Attributes(id), Fact::Attributes(object));
            }
        }
        if !grants.is_empty() {
            let ids = sql!(
                "SELECT id FROM scoped_grants
                WHERE grantee_id = wanted.one AND place_id = wanted.other ORDER BY role_id"
            );
            let from = for_each(
                self.connection.is_postgres(),
                id_pairs(grants),
                "scoped_grants",
                ids,
            );
            let rows = self.all_from::<ScopedGrant>(from).await?.into_iter();
            for ((grantee, site), grants) in grouped(rows.map(|it| ((it.grantee, it.site), it))) {
                if let Site::Resource(id) = site {
                    let fact = Fact::Scoped(Arc::new(Scoped::new(grants, false)));
                    found.insert(FactKey::GrantsOn(grantee, id), fact);
                }
            }
        }
        Ok(())
    }

    /// Those of these types of which their tenant has a resource.
    pub(super) async fn stored_types(
        &mut self,
        types: Vec<(TenantId, String)>,
    ) -> Result<Vec<(TenantId, String)>> {
        if types.is_empty() {
            return Ok(types);
        }
        let query = sql!("SELECT owner, alias FROM " {pairs(types)} " AS wanted WHERE (
            SELECT TRUE FROM resources WHERE tenant_id = wanted.owner AND resource_type = wanted.alias
            ORDER BY tenant_id, resource_type, id LIMIT 1)");
        self.connection.load(query.returning::<(Uid, Text)>()).await
    }

    /// Only for the grantees that have any.
    pub(super) async fn scoped_of(
        &mut self,
        grantees: Vec<GranteeId>,
    ) -> Result<HashMap<GranteeId, Arc<Scoped>>> {
        if grantees.is_empty() {
            return Ok(HashMap::default());
        }
        let wanted = sql!({ pairs(grantees.iter().map(|it| (any_id(it), String::new()))) });
        let first = sql!("SELECT id FROM scoped_grants WHERE grantee_id = wanted.owner
            ORDER BY grantee_id, place_id LIMIT " {MOST_KEPT_TOGETHER + 1});
        let from = for_each(
            self.connection.is_postgres(),
            wanted,
            "scoped_grants",
            first,
        );
        let rows = self.all_from::<ScopedGrant>(from).await?.into_iter();
        let (many, few): (Vec<_>, Vec<_>) = grouped(rows.map(|it| (it.grantee, it)))
            .into_iter()
            .partition(|(_, grants)| grants.len() > MOST_KEPT_TOGETHER);

        let mut visits = HashMap::default();
        if !many.is_empty() {
            let of_many = one_of(many.iter().map(|(grantee, _)| any_id(grantee)));
            let by_index = Part::Dialect {
                postgres: "",
                sqlite: " INDEXED BY visits_by_actor",
            };
            let from = sql!(" FROM scoped_grants" {by_index} " WHERE within_id IS NOT NULL AND actor_id" {of_many});
            let rows = self.all_from::<ScopedGrant>(from).await?.into_iter();
            visits = grouped(rows.map(|it| (it.grantee, it)));
        }
        let partial = many.into_iter().map(|(grantee, _)| {
            (
                grantee,
                Scoped::new(visits.remove(&grantee).unwrap_or_default(), true),
            )
        });
        let whole =
            (few.into_iter()).map(|(grantee, grants)| (grantee, Scoped::new(grants, false)));
        Ok(partial
            .chain(whole)
            .map(|(grantee, it)| (grantee, Arc::new(it)))
            .collect())
    }
}
