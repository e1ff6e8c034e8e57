//! The rows that grant a role on a resource.

use std::sync::Arc;

use foldhash::HashMap;

use super::grants::Granted;
use super::resources::Forest;
use super::{AT_ONCE, Batch, Importer, Thing, WantedOnResource};
use crate::directory::write::role_contents::sorted;
use crate::directory::write::scoped_grants::ScopedChange;
use crate::model::{
    ActorId, ActorType, Grant, GranteeId, GroupId, Name, Result, Role, RoleId, ScopedGrant, Site,
};
use crate::policy::Carrier;

impl Importer<'_> {
    /// `users` and `groups` are what those of the batch turned out to be.
    pub(super) async fn merge_scoped_grants(
        &mut self,
        (batch, granted): (&Batch, &Granted),
        (users, groups): (&[(ActorId, ActorType)], &[Option<GroupId>]),
        forest: &Forest,
    ) -> Result<()> {
        let mut rows: Vec<_> = self.addenda.on_resources.iter().collect();
        if rows.is_empty() {
            return Ok(());
        }
        let (permit, mut stored) = (self.permit()?, HashMap::<_, Vec<_>>::default());
        for grant in self.change.snapshot().scoped_grants_in(&permit).await? {
            stored
                .entry((grant.grantee, grant.site))
                .or_default()
                .push(grant);
        }
        let roles = granted.iter().flatten().flatten();
        let roles: HashMap<RoleId, &Arc<Role>> = roles.map(|role| (role.id, role)).collect();

        fn ends(row: &WantedOnResource) -> impl Ord {
            (row.is_group, row.holder, &row.resource)
        }
        rows.sort_by(|a, b| ends(a).cmp(&ends(b)));
        let (mut changes, mut ended) = (Vec::new(), Vec::new());
        for alike in rows.chunk_by(|a, b| ends(a) == ends(b)) {
            let WantedOnResource {
                holder,
                is_group,
                resource,
                grant,
            } = alike[0];
            (self.progress)(alike.len());
            let (grantee, label) = match (is_group, users.get(*holder)) {
                (false, Some((id, kind))) => {
                    let alias = batch.users.values[*holder].id.to_string();
                    (GranteeId::Actor(*id), (kind.public_id(*id), alias))
                }
                _ => {
                    let Some(id) = groups[*holder] else { continue };
                    let name = batch.groups.values[*holder].name.to_string();
                    (GranteeId::Group(id), (id.to_string(), name))
                }
            };
            let found = forest
                .find(resource)
                .map_err(|unknown| self.report.fault(grant.place, unknown));
            let Ok(carrier) = found.map(Carrier::Resource) else {
                continue;
            };
            let mut held = stored
                .remove(&(grantee, carrier.site()))
                .unwrap_or_default();
            held.sort_unstable_by_key(|grant| grant.role);
            let name = Name::trusted(format!("{} on {resource}", label.1));
            for (role, row, after) in
                self.plan_at((grantee, &name, carrier.site()), &held, alike, granted)
            {
                let now = self.change.view.now;
                ended.extend(row);
                let change = ScopedChange {
                    grantee: label.clone(),
                    role: roles[&role].clone(),
                    carrier: carrier.clone(),
                    before: row.filter(|row| !row.expiry.has_passed(now)),
                    after,
                };
                if let Some(errands) = &mut self.errands {
                    errands.scoped(grant.place, resource, &change);
                }
                changes.push(change);
            }
            if changes.len() >= AT_ONCE {
                self.write_scoped(&std::mem::take(&mut changes), &std::mem::take(&mut ended))
                    .await?;
            }
        }
        self.write_scoped(&changes, &ended).await
    }

    /// For each role that changes, its stored row and its new one. The rules are those of any grant.
    fn plan_at(
        &mut self,
        (grantee, name, site): (GranteeId, &Name, Site),
        held: &[ScopedGrant],
        rows: &[&WantedOnResource],
        granted: &Granted,
    ) -> Vec<(RoleId, Option<ScopedGrant>, Option<ScopedGrant>)> {
        let plain = |&ScopedGrant {
                         role,
                         expiry,
                         created,
                         ..
                     }| Grant {
            grantee,
            role,
            expiry,
            created,
        };
        let stored: Vec<_> = held.iter().map(plain).collect();
        let wanted: Vec<_> = rows.iter().map(|row| row.grant).collect();
        let plan = self.plan_grants(
            Thing::ScopedGrant,
            (grantee, name),
            &stored,
            &wanted,
            granted,
        );
        let added = plan.added.iter().map(|grant| grant.role);
        let roles = sorted(added.chain(plan.removed.iter().copied()));
        let change = |role| {
            let row = held.iter().find(|grant| grant.role == role).copied();
            let after = (plan.added.iter().find(|grant| grant.role == role)).map(
                |&Grant {
                     expiry, created, ..
                 }| {
                    let id = row.map_or_else(|| self.change.tx().new_id(), |row| row.id);
                    ScopedGrant {
                        id,
                        grantee,
                        role,
                        site,
                        expiry,
                        created,
                    }
                },
            );
            (role, row, after)
        };
        roles.into_iter().map(change).collect()
    }

    /// `ended` are the stored rows that go, or that make way.
    pub(super) async fn write_scoped(
        &mut self,
        changes: &[ScopedChange],
        ended: &[ScopedGrant],
    ) -> Result<()> {
        if !self.is_writing() || changes.is_empty() {
            return Ok(());
        }
        self.prepare_for(Thing::ScopedGrant, changes.len()).await?;
        let (permit, tenant) = (self.permit()?, self.tenant.clone());
        let new: Vec<_> = changes.iter().filter_map(|change| change.after).collect();
        self.change
            .tx()
            .delete_scoped_grants(&permit, ended)
            .await?;
        self.change.tx().insert_scoped_grants(&permit, &new).await?;
        for change in changes {
            self.change.record_scoped(&tenant, change).await?;
        }
        Ok(())
    }
}
