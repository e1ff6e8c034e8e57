//! Lists that are derived from the same facts as decisions are.
//!
//! A batch first gathers its facts, each once. Only then, with the cache unlocked, is each list
//! worked out, at a pace and on the request's budget.

use std::sync::Arc;

use foldhash::HashMap;

use super::relations::{authorized, role};
use super::shared::Lists;
use super::{Query, Reader};
use crate::directory::Pacer;
use crate::directory::facts::{Facts, Roster, each};
use crate::model::{
    ActorFacts, ActorId, Grant, Group, GroupId, Order, Positioned, Result, Role, RoleFacts, RoleId,
    Skill, Tenant, TenantId, Timestamp, kind,
};
use crate::policy::{
    Archived, Caller, Capability, Lineage, RoleGraph, SkillIndex, may, roles_in_force,
};
use crate::work;

/// For each key, the thing that it names, or `None` if that is gone or out of reach.
type Found<T> = Vec<Result<Option<T>>>;

macro_rules! derived {
    ($(#[$meta:meta])* $visibility:vis $name:ident($($type:ty),+) -> $item:ty,
        |$reader:ident, $keys:ident| $answers:block) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        $visibility struct $name($(pub $type),+);

        impl Query for $name {
            type Answer = Arc<[$item]>;

            async fn answer($reader: &mut Reader, $keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
                $answers
            }
        }
    };
}
pub(super) use derived;

/// Works out the list of each thing, which comes with its index. An absent one has an empty list.
pub(super) async fn derive<T, U>(
    found: Found<T>,
    mut list: impl FnMut(usize, T) -> Result<Arc<[U]>>,
) -> Result<Vec<Result<Arc<[U]>>>> {
    let (mut lists, mut pacer) = (Vec::with_capacity(found.len()), Pacer::start());
    for (index, thing) in found.into_iter().enumerate() {
        lists.push(match thing {
            Ok(Some(thing)) => Ok(list(index, thing)?),
            Ok(None) => Ok(Arc::default()),
            Err(denied) => Err(denied),
        });
        pacer.breathe().await;
    }
    Ok(lists)
}

fn present<T>(found: &Found<T>) -> impl Iterator<Item = &T> {
    found.iter().flatten().flatten()
}

impl Reader {
    async fn actors<C: Capability, K: Sync>(
        &mut self,
        keys: &[K],
        id: fn(&K) -> ActorId,
    ) -> Result<(Found<(Arc<ActorFacts>, Lineage)>, Roster)> {
        let lookup = |facts: &Facts, caller: &Caller| {
            let found = each(keys.iter().map(id).map(|id| {
                Ok(
                    match authorized::<_, C>(facts, caller, id, id == caller.id())? {
                        Ok(Some((actor, home))) => Ok(Some((actor, facts.lineage(home)?))),
                        other => other.map(|_| None),
                    },
                )
            }))?;
            let roster = facts.roster(present(&found).map(|(actor, _)| actor))?;
            Ok((found, roster))
        };
        self.gather(lookup).await
    }

    async fn roles<K: Sync>(
        &mut self,
        keys: &[K],
        id: fn(&K) -> RoleId,
    ) -> Result<Found<(Arc<RoleFacts>, Arc<Tenant>)>> {
        (self.gather(|facts, caller| each(keys.iter().map(|key| role(facts, caller, id(key))))))
            .await
    }

    async fn graph(&mut self, roles: &Found<(Arc<RoleFacts>, Arc<Tenant>)>) -> Result<RoleGraph> {
        (self.gather(|facts, _| facts.graph(present(roles).map(|(it, _)| it.role.id)))).await
    }

    /// For each of the tenants, what those of `roles` that are its own draw on.
    async fn skill_indexes(
        &mut self,
        tenants: HashMap<TenantId, &Arc<Tenant>>,
        roles: Vec<&Arc<RoleFacts>>,
    ) -> Result<HashMap<TenantId, SkillIndex>> {
        let mut own: HashMap<_, Vec<_>> = HashMap::default();
        for facts in roles {
            own.entry(facts.role.tenant).or_default().push(facts);
        }
        let indexes = self.gather(|facts, _| {
            each(tenants.iter().map(|(id, tenant)| {
                let roles = own.get(id).into_iter().flatten().copied();
                Ok((*id, facts.skill_index(tenant, roles)?))
            }))
        });
        Ok(indexes.await?.into_iter().collect())
    }
}

fn sorted_roles<'a>(roles: impl IntoIterator<Item = &'a Arc<RoleFacts>>) -> Vec<Arc<Role>> {
    let mut roles: Vec<_> = roles.into_iter().map(|facts| facts.role.clone()).collect();
    roles.sort_unstable_by_key(|role| role.id);
    roles
}

/// Leaves out the grants that give nothing now: expired ones, and those of archived roles.
fn grants_in_force(
    grants: &[Grant],
    roles: &RoleGraph,
    now: Timestamp,
) -> Result<Arc<[Arc<Grant>]>> {
    work::spend_on_loaded(grants.len() * (size_of::<Grant>() + 32))?;
    let is_live = |grant: &&Grant| {
        let role = roles.get(grant.role);
        !grant.expiry.has_passed(now) && role.is_some_and(|facts| !facts.role.is_archived())
    };
    let mut live: Vec<_> = grants
        .iter()
        .filter(is_live)
        .copied()
        .map(Arc::new)
        .collect();
    live.sort_by_cached_key(|grant| grant.position(Order::CreatedAsc));
    Ok(live.into())
}

derived!(
    /// Archived ones too, so that writing the list back loses nothing.
    pub IncludesOfRole(RoleId) -> Arc<Role>, |reader, keys| {
    let found = reader.roles(keys, |key| key.0).await?;
    let (graph, mut lists) = (reader.graph(&found).await?, Lists::new());
    derive(found, |_, (facts, _)| {
        lists.share(sorted_roles(facts.includes.iter().filter_map(|id| graph.get(*id))))
    })
    .await
});

derived!(
    /// The roles that holding this one gives.
    pub(crate) RolesGiven(RoleId) -> Arc<RoleFacts>, |reader, keys| {
    let found = reader.roles(keys, |key| key.0).await?;
    let (graph, mut lists) = (reader.graph(&found).await?, Lists::new());
    derive(found, |_, (facts, _)| {
        lists.share(graph.closure([facts.role.id], Archived::Skip).into_iter().cloned())
    })
    .await
});

derived!(pub SkillsOfRole(RoleId) -> Arc<Skill>, |reader, keys| {
    let found = reader.roles(keys, |key| key.0).await?;
    let tenants = present(&found).map(|(_, tenant)| (tenant.id, tenant)).collect();
    let roles = present(&found).map(|(facts, _)| facts).collect();
    let (indexes, mut lists) = (reader.skill_indexes(tenants, roles).await?, Lists::new());
    derive(found, |_, (facts, tenant)| {
        let index = indexes.get(&tenant.id).into_iter();
        lists.share(index.flat_map(|index| index.of_role(&facts)).cloned())
    })
    .await
});

derived!(
    /// With `true`, also those through groups and includes.
    pub RolesOfActor(ActorId, bool) -> Arc<Role>, |reader, keys| {
    let (found, roster) = reader.actors::<may::ReadGrants, _>(keys, |key| key.0).await?;
    let mut lists = Lists::new();
    derive(found, |index, (actor, _)| {
        let holder = roster.holder(actor);
        lists.share(match keys[index].1 {
            true => sorted_roles(holder.effective_roles(false)),
            false => sorted_roles(holder.direct_roles()),
        })
    })
    .await
});

derived!(
    /// The roles that count for an actor now.
    pub(crate) RolesInForce(ActorId) -> Arc<RoleFacts>, |reader, keys| {
    let (found, roster) = reader.actors::<may::ReadGrants, _>(keys, |key| key.0).await?;
    let mut lists = Lists::new();
    derive(found, |_, (actor, home)| {
        lists.share(roles_in_force(&roster.holder(actor), &home).into_iter().cloned())
    })
    .await
});

derived!(pub GrantsOfActor(ActorId) -> Arc<Grant>, |reader, keys| {
    let (found, roster) = reader.actors::<may::ReadGrants, _>(keys, |key| key.0).await?;
    let now = reader.view.now;
    derive(found, |_, (actor, _)| grants_in_force(&actor.grants, &roster.roles, now)).await
});

derived!(pub GroupsOfActor(ActorId) -> Arc<Group>, |reader, keys| {
    let (found, roster) = reader.actors::<may::ReadActors, _>(keys, |key| key.0).await?;
    let mut lists = Lists::new();
    derive(found, |_, (actor, _)| {
        lists.share(roster.holder(actor).groups.iter().map(|facts| facts.group.clone()))
    })
    .await
});

derived!(pub SkillsOfActor(ActorId) -> Arc<Skill>, |reader, keys| {
    let (found, roster) = reader.actors::<may::ReadGrants, _>(keys, |key| key.0).await?;
    let tenants = present(&found).map(|(_, home)| (home.tenant.id, &home.tenant)).collect();
    let indexes = reader.skill_indexes(tenants, roster.roles.roles().collect()).await?;
    let mut lists = Lists::new();
    derive(found, |_, (actor, home)| {
        let (holder, index) = (roster.holder(actor), indexes.get(&home.tenant.id));
        let skills = index.map(|index| index.of_roles(&roles_in_force(&holder, &home)));
        lists.share(skills.unwrap_or_default())
    })
    .await
});

derived!(pub GrantsOfGroup(GroupId) -> Arc<Grant>, |reader, keys| {
    let lookup = |facts: &Facts, caller: &Caller| {
        let group = |key: &Self| authorized::<kind::Group, may::ReadGrants>(facts, caller, key.0, false);
        let found = each(keys.iter().map(group))?;
        let grants = present(&found).flat_map(|(group, _)| &group.grants);
        let live = grants.filter(|grant| !grant.expiry.has_passed(facts.now));
        let roles = facts.graph(live.map(|grant| grant.role))?;
        Ok((found, roles))
    };
    let ((found, roles), now) = (reader.gather(lookup).await?, reader.view.now);
    derive(found, |_, (group, _)| grants_in_force(&group.grants, &roles, now)).await
});
