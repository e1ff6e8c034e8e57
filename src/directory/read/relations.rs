//! Entities by id.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Query, Reader};
use crate::directory::facts::{Facts, Known, each};
use crate::directory::locate::Findable;
use crate::model::{
    Actor, ActorId, GroupFacts, GroupId, Id, RepositoryFacts, RepositoryId, Result, RoleFacts,
    RoleId, Tenant, TenantId, kind,
};
use crate::policy::{Caller, Capability, may};

/// Declares a query that is answered from facts alone.
macro_rules! query {
    ($(#[$meta:meta])* $visibility:vis $name:ident($($field:ident: $type:ty),+) -> $answer:ty,
        |$facts:ident, $caller:ident| $lookup:expr) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        $visibility struct $name($(pub $type),+);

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

pub(super) use query;

/// The thing and its tenant. `None` if it is gone or out of reach.
pub(super) type Authorized<K> = Result<Option<(Arc<<K as Findable>::Facts>, Arc<Tenant>)>>;

/// The one way to get at a thing by its id: with capability `C`, unless it is `own`.
pub(super) fn authorized<K: Findable, C: Capability>(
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

fn alone<T>(authorized: Result<Option<(T, Arc<Tenant>)>>) -> Result<Option<T>> {
    Ok(authorized?.map(|(thing, _)| thing))
}

/// An actor can always read the roles that it has.
pub(super) fn role(facts: &Facts, caller: &Caller, id: RoleId) -> Known<Authorized<kind::Role>> {
    authorized::<_, may::ReadRoles>(facts, caller, id, caller.holder.roles.get(id).is_some())
}

query!(pub TenantById(id: TenantId) -> Option<Arc<Tenant>>, |facts, caller| {
    facts.tenant_in_reach(caller, id).map(Ok)
});

query!(pub RoleById(id: RoleId) -> Option<Arc<RoleFacts>>, |facts, caller| {
    role(facts, caller, id).map(alone)
});

query!(pub GroupById(id: GroupId) -> Option<Arc<GroupFacts>>, |facts, caller| {
    authorized::<_, may::ReadActors>(facts, caller, id, false).map(alone)
});

query!(pub RepositoryById(id: RepositoryId) -> Option<Arc<RepositoryFacts>>, |facts, caller| {
    authorized::<_, may::ReadRoles>(facts, caller, id, false).map(alone)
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
