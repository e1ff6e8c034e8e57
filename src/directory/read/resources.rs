//! One resource, and what hangs from it. Whoever may share a resource may see it and all below.

use std::sync::Arc;

use foldhash::HashMap;

use super::relations::query;
use super::{Query, Reader};
use crate::directory::Grantee;
use crate::directory::facts::{Facts, Known, each};
use crate::directory::places::{Chain, grantees};
use crate::model::{
    Error, GranteeId, JsonObject, Reference, ResourceId, ResourceKey, Result, Role, RoleId,
    ScopedGrant, Site, StoredResource, Tenant, UserErrorCode,
};
use crate::policy::{Caller, Capability, Permit, may};
use crate::store::{ResourceList, ScopedGrantList, Whose};

impl Facts<'_> {
    /// The resource's chain and tenant. `None` if it is gone or out of reach.
    fn reachable(&self, caller: &Caller, id: ResourceId) -> Known<Option<(Chain, Arc<Tenant>)>> {
        let chain = self.chain(id)?;
        let tenant = chain
            .first()
            .map(|it| self.tenant_in_reach(caller, it.tenant));
        Ok(tenant.transpose()?.flatten().map(|tenant| (chain, tenant)))
    }

    /// Also gives the part of `chain` for which the permit holds.
    fn authorize_chain<C: Capability>(
        &self,
        caller: &Caller,
        (mut chain, tenant): (Chain, Arc<Tenant>),
    ) -> Known<Result<(Permit<C>, Chain)>> {
        if let Ok(permit) = caller.authorize_at(&tenant, None) {
            return Ok(Ok((permit, chain)));
        }
        Ok(self
            .own_place(caller, &tenant, chain.first())?
            .and_then(|place| {
                let permit = caller.authorize_at(&tenant, place.as_ref())?;
                let top = place.as_ref().and_then(|place| place.shared_from());
                chain.truncate(
                    chain
                        .iter()
                        .position(|it| Some(it) == top)
                        .map_or(0, |at| at + 1),
                );
                Ok((permit, chain))
            }))
    }

    fn authorize_id<C: Capability>(
        &self,
        caller: &Caller,
        id: ResourceId,
    ) -> Known<Result<(Permit<C>, Chain)>> {
        match self.reachable(caller, id)? {
            Some(found) => self.authorize_chain(caller, found),
            None => Ok(Err(out_of_reach())),
        }
    }

    fn seen(
        &self,
        caller: &Caller,
        found: Option<(Chain, Arc<Tenant>)>,
    ) -> Known<Result<Option<Arc<StoredResource>>>> {
        let Some(found) = found else {
            return Ok(Ok(None));
        };
        let authorized = self.authorize_chain::<may::ReadResources>(caller, found)?;
        Ok(authorized.map(|(_, chain)| chain.into_iter().next()))
    }
}

fn out_of_reach() -> Error {
    UserErrorCode::Forbidden
        .because("You cannot see the resource.")
        .into()
}

query!(pub(crate) ResourceById(id: ResourceId) -> Option<Arc<StoredResource>>, |facts, caller| {
    facts.seen(caller, facts.reachable(caller, id)?)
});

query!(
    /// Nothing has a key that is not valid.
    pub(crate) FindResource(key: Option<ResourceKey>, tenant: Option<Reference>) -> Option<Arc<StoredResource>>, |facts, caller| {
    let Some(tenant) = facts.tenant_argument(caller, tenant.as_ref())? else {
        return Ok(Ok(None));
    };
    let chain = key.map_or(Ok(Vec::new()), |key| facts.chain_of(tenant.id, &key))?;
    facts.seen(caller, Some((chain, tenant)))
});

query!(pub(crate) AttributesOf(id: ResourceId) -> JsonObject, |facts, caller| {
    let Some((chain, tenant)) = facts.reachable(caller, id)? else {
        return Ok(Err(out_of_reach()));
    };
    match caller.authorize::<may::ReadResources>(&tenant) {
        Ok(_) => facts.attributes_of(&chain[0]).map(Ok),
        Err(denied) => Ok(Err(denied.into())),
    }
});

query!(pub(crate) ChildrenOf(id: ResourceId) -> ResourceList, |facts, caller| {
    Ok(facts.authorize_id(caller, id)?.map(|(permit, _)| {
        ResourceList { permit, parent: Some(Some(id)), resource_type: None, search: None }
    }))
});

query!(
    /// With `true`, also those on the ancestors that the caller may look at.
    pub(crate) GrantsOn(id: ResourceId, inherited: bool) -> ScopedGrantList, |facts, caller| {
    Ok(facts.authorize_id(caller, id)?.map(|(permit, chain)| {
        let levels = if inherited { chain.len() } else { 1 };
        let whose = Whose::Resources(chain.iter().take(levels).map(|it| it.id).collect());
        ScopedGrantList { permit, whose }
    }))
});

/// What a scoped grant points at. Whoever was shown the grant may see its role and grantee by
/// name. The resource is left out unless the caller may see it, or the grant is its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EndsOf(GranteeId, RoleId, Site);

impl From<&ScopedGrant> for EndsOf {
    fn from(grant: &ScopedGrant) -> Self {
        Self(grant.grantee, grant.role, grant.site)
    }
}

impl Query for EndsOf {
    type Answer = (Grantee, Arc<Role>, Option<Arc<StoredResource>>);

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
        let ids = keys.iter().filter_map(|key| match key.0 {
            GranteeId::Actor(id) => Some(id),
            GranteeId::Group(_) => None,
        });
        let actors = reader
            .snapshot()
            .actors(&ids.collect::<Vec<_>>())
            .await?
            .into_iter();
        let actors: HashMap<_, _> = actors.map(|actor| (actor.id, Arc::new(actor))).collect();
        let ends = |facts: &Facts, caller: &Caller, Self(grantee, role, site): &Self| {
            let resource = match site {
                Site::Resource(id) if grantees(&caller.holder.actor).any(|it| it == *grantee) => {
                    facts.resource(*id)
                }
                Site::Resource(id) => {
                    let found = facts.reachable(caller, *id);
                    found.and_then(|found| Ok(facts.seen(caller, found)?.unwrap_or_default()))
                }
                Site::Within(_) => Ok(None),
            };
            let grantee = match grantee {
                GranteeId::Actor(id) => Ok(actors.get(id).cloned().map(Grantee::Actor)),
                GranteeId::Group(id) => {
                    (facts.group(*id)).map(|it| it.map(|it| Grantee::Group(it.group.clone())))
                }
            };

            let (role, grantee, resource) = (facts.role(*role)?, grantee?, resource?);
            let ends = grantee
                .zip(role)
                .map(|(grantee, role)| (grantee, role.role.clone(), resource));
            Ok(ends.ok_or_else(|| Error::internal("a scoped grant points at nothing")))
        };
        (reader.gather(|facts, caller| each(keys.iter().map(|key| ends(facts, caller, key))))).await
    }
}
