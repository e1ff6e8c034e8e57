//! Entities by id, and what is derived from the same facts as decisions are.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Query, Reader};
use crate::directory::facts::{Facts, Known, each, existing};
use crate::directory::locate::Findable;
use crate::model::{
    Actor, ActorId, Entry, Grant, Group, GroupFacts, GroupId, Id, Order, Positioned,
    RepositoryFacts, RepositoryId, Result, Role, RoleFacts, RoleId, Skill, Tenant, TenantId, kind,
};
use crate::policy::{Archived, Caller, Capability, Holder, effective_entries, may, roles_in_force};

/// Declares a query that is answered from facts alone.
macro_rules! query {
    ($(#[$meta:meta])* $name:ident($($field:ident: $type:ty),+) -> $answer:ty,
        |$facts:ident, $caller:ident| $lookup:expr) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $name($(pub $type),+);

        impl Query for $name {
            type Answer = $answer;

            async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<$answer>>> {
                fn lookup($facts: &Facts, $caller: &Caller, key: &$name) -> Known<Result<$answer>> {
                    let $name($($field),+) = key.clone();
                    $lookup
                }
                let all = |facts: &Facts, caller: &Caller| {
                    each(keys.iter().map(|key| lookup(facts, caller, key)))
                };
                reader.gather(all).await
            }
        }
    };
}

/// The thing and its tenant. `None` if it is gone or out of reach.
type Authorized<K> = Result<Option<(Arc<<K as Findable>::Facts>, Arc<Tenant>)>>;

/// The one way in which this module gets at a thing: with capability `C`, unless it is `own`.
fn authorized<K: Findable, C: Capability>(
    facts: &Facts,
    caller: &Caller,
    id: Id<K>,
    own: bool,
) -> Known<Authorized<K>> {
    let Some(located) = facts.in_reach(caller, id)? else {
        return Ok(Ok(None));
    };
    if !own && let Err(denied) = caller.authorize::<C>(&located.tenant) {
        return Ok(Err(denied.into()));
    }
    Ok(Ok(located.found.map(|found| (found, located.tenant))))
}

/// Goes on from an authorized thing. One that is absent has the default answer.
fn then<T, U: Default>(
    authorized: Result<Option<T>>,
    next: impl FnOnce(T) -> Known<U>,
) -> Known<Result<U>> {
    match authorized {
        Ok(Some(found)) => next(found).map(Ok),
        Ok(None) => Ok(Ok(U::default())),
        Err(denied) => Ok(Err(denied)),
    }
}

/// An actor can always read the roles that it has.
fn role(facts: &Facts, caller: &Caller, id: RoleId) -> Known<Authorized<kind::Role>> {
    authorized::<_, may::ReadRoles>(facts, caller, id, caller.holder.roles.get(id).is_some())
}

fn with_holder<C: Capability, U: Default>(
    facts: &Facts,
    caller: &Caller,
    id: ActorId,
    next: impl FnOnce(Holder, Arc<Tenant>) -> Known<U>,
) -> Known<Result<U>> {
    let actor = authorized::<_, C>(facts, caller, id, id == caller.id())?;
    then(actor, |(actor, tenant)| next(facts.holder(actor)?, tenant))
}

fn sorted_roles<'a>(roles: impl IntoIterator<Item = &'a Arc<RoleFacts>>) -> Arc<[Arc<Role>]> {
    let mut roles: Vec<_> = roles.into_iter().map(|facts| facts.role.clone()).collect();
    roles.sort_unstable_by_key(|role| role.id);
    roles.into()
}

/// Leaves out the grants that give nothing now: expired ones, and those of archived roles.
fn grants_in_force(facts: &Facts, grants: &[Grant]) -> Known<Arc<[Arc<Grant>]>> {
    let unexpired = grants
        .iter()
        .filter(|grant| !grant.expiry.has_passed(facts.now));
    let mut live = existing(unexpired.map(|grant| {
        let role = facts.role(grant.role)?;
        Ok(role
            .filter(|facts| !facts.role.is_archived())
            .map(|_| Arc::new(*grant)))
    }))?;
    live.sort_by_cached_key(|grant| grant.position(Order::CreatedAsc));
    Ok(live.into())
}

query!(TenantById(id: TenantId) -> Option<Arc<Tenant>>, |facts, caller| {
    facts.tenant_in_reach(caller, id).map(Ok)
});

query!(RoleById(id: RoleId) -> Option<Arc<RoleFacts>>, |facts, caller| {
    then(role(facts, caller, id)?, |(role, _)| Ok(Some(role)))
});

query!(GroupById(id: GroupId) -> Option<Arc<GroupFacts>>, |facts, caller| {
    let group = authorized::<_, may::ReadActors>(facts, caller, id, false)?;
    then(group, |(group, _)| Ok(Some(group)))
});

query!(RepositoryById(id: RepositoryId) -> Option<Arc<RepositoryFacts>>, |facts, caller| {
    let repository = authorized::<_, may::ReadRoles>(facts, caller, id, false)?;
    then(repository, |(repository, _)| Ok(Some(repository)))
});

query!(
    /// Archived ones too, so that writing the list back loses nothing.
    IncludesOfRole(id: RoleId) -> Arc<[Arc<Role>]>, |facts, caller| {
    then(role(facts, caller, id)?, |(role, _)| {
        Ok(sorted_roles(&existing(role.includes.iter().map(|id| facts.role(*id)))?))
    })
});

query!(EffectiveEntriesOfRole(id: RoleId) -> Arc<[Entry]>, |facts, caller| {
    then(role(facts, caller, id)?, |_| {
        Ok(effective_entries(&facts.graph([id])?.closure([id], Archived::Skip)).into())
    })
});

query!(SkillsOfRole(id: RoleId) -> Arc<[Arc<Skill>]>, |facts, caller| {
    then(role(facts, caller, id)?, |(role, tenant)| {
        Ok(facts.skill_index(&tenant, [&role])?.of_role(&role).cloned().collect())
    })
});

query!(RolesOfActor(id: ActorId, effective: bool) -> Arc<[Arc<Role>]>, |facts, caller| {
    with_holder::<may::ReadGrants, _>(facts, caller, id, |holder, _| {
        Ok(match effective {
            true => sorted_roles(holder.effective_roles(false)),
            false => sorted_roles(holder.direct_roles()),
        })
    })
});

query!(GrantsOfActor(id: ActorId) -> Arc<[Arc<Grant>]>, |facts, caller| {
    with_holder::<may::ReadGrants, _>(facts, caller, id, |holder, _| {
        grants_in_force(facts, &holder.actor.grants)
    })
});

query!(GroupsOfActor(id: ActorId) -> Arc<[Arc<Group>]>, |facts, caller| {
    with_holder::<may::ReadActors, _>(facts, caller, id, |holder, _| {
        Ok(holder.groups.iter().map(|facts| facts.group.clone()).collect())
    })
});

query!(EntriesOfActor(id: ActorId) -> Arc<[Entry]>, |facts, caller| {
    with_holder::<may::ReadGrants, _>(facts, caller, id, |holder, tenant| {
        let lineage = facts.lineage(tenant)?;
        Ok(effective_entries(&roles_in_force(&holder, &lineage)).into())
    })
});

query!(SkillsOfActor(id: ActorId) -> Arc<[Arc<Skill>]>, |facts, caller| {
    with_holder::<may::ReadGrants, _>(facts, caller, id, |holder, tenant| {
        let index = facts.skill_index(&tenant, holder.roles.roles())?;
        Ok(index.of_roles(&roles_in_force(&holder, &facts.lineage(tenant)?)).into())
    })
});

query!(GrantsOfGroup(id: GroupId) -> Arc<[Arc<Grant>]>, |facts, caller| {
    let group = authorized::<_, may::ReadGrants>(facts, caller, id, false)?;
    then(group, |(group, _)| grants_in_force(facts, &group.grants))
});

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ActorById(pub ActorId);

impl Query for ActorById {
    type Answer = Option<Arc<Actor>>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
        let ids: Vec<_> = keys.iter().map(|key| key.0).collect();
        let actors = reader.snapshot().actors(&ids).await?.into_iter();
        let actors: HashMap<_, _> = actors.map(|actor| (actor.id, Arc::new(actor))).collect();
        let lookup = |facts: &Facts, caller: &Caller, id: &ActorId| {
            let Some(actor) = actors.get(id) else {
                return Ok(Ok(None));
            };
            let tenant = facts.tenant_in_reach(caller, actor.tenant)?;
            Ok(tenant.map_or(Ok(None), |tenant| {
                caller.authorize_reading_of(*id, &tenant)?;
                Ok(Some(actor.clone()))
            }))
        };
        (reader.gather(|facts, caller| each(ids.iter().map(|id| lookup(facts, caller, id))))).await
    }
}
