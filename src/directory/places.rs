//! Gathers where questions are asked, and the scoped grants that could apply there.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::Deserialize;

use super::facts::{Facts, Known, each, existing};
use crate::model::{
    ActorFacts, Error, Fact, FactKey, GranteeId, Group, JsonObject, ResourceId, ResourceKey,
    Result, Scoped, ScopedGrant, Site, StoredResource, Tenant, TenantId, Timestamp, limits,
};
use crate::policy::{Caller, Carrier, HeldGrant, Place, Resource, RoleGraph};

/// A resource and its ancestors, the nearest first. Empty for one that is not stored.
pub(super) type Chain = Vec<Arc<StoredResource>>;

/// How a question names its resource.
#[derive(Clone, Debug, Default)]
pub(crate) struct Locator<'a> {
    type_and_id: Option<(&'a str, &'a str)>,
    /// It counts only if the resource is not stored.
    parent: Option<ResourceKey>,
    stored: Option<ResourceId>,
}

impl<'a> Locator<'a> {
    pub fn new(
        resource_type: Option<&'a str>,
        id: Option<&'a str>,
        properties: &JsonObject,
    ) -> Self {
        Self {
            type_and_id: resource_type.zip(id),
            // Without its type, nobody can tell that it is not stored.
            parent: parent_in(properties).filter(|_| resource_type.is_some() || id.is_none()),
            stored: None,
        }
    }

    /// A type that is left out is the part of the permission before its last `:`.
    pub(super) fn of(permission: &'a str, resource: &'a Resource) -> Self {
        let implied = || permission.rsplit_once(':').map(|(start, _)| start);
        let resource_type = resource.resource_type.as_deref().or_else(implied);
        Self::new(resource_type, resource.id.as_deref(), &resource.properties)
    }

    pub(super) fn stored(id: Option<ResourceId>) -> Self {
        Self {
            stored: id,
            ..Self::default()
        }
    }

    fn is_empty(&self) -> bool {
        self.type_and_id.is_none() && self.parent.is_none() && self.stored.is_none()
    }
}

/// A `parent` of any other shape than `{type, id}` is an ordinary property.
fn parent_in(properties: &JsonObject) -> Option<ResourceKey> {
    #[derive(Deserialize)]
    struct Properties {
        parent: std::collections::BTreeMap<String, String>,
    }
    let text = Some(properties.as_str()).filter(|text| text.contains(r#""parent":{"#))?;
    let Properties { parent } = serde_json::from_str(text).ok()?;
    ResourceKey::parse(parent.get("type")?, parent.get("id")?)
        .ok()
        .filter(|_| parent.len() == 2)
}

#[derive(Clone, Default)]
pub(super) struct Spot {
    /// For a resource that is not stored, that of its parent.
    pub chain: Chain,
    pub is_stored: bool,
    /// Left empty where no condition could read them.
    pub attributes: JsonObject,
}

/// An actor, a tenant, and a resource in it.
pub(super) type Ask<'a> = (&'a ActorFacts, &'a Tenant, &'a Locator<'a>);

/// What any number of asks need, each fact once. A place for each would multiply them under the
/// cache's lock, so those are made afterwards.
#[derive(Default)]
pub(super) struct Places {
    /// One for each ask, or none at all.
    spots: Vec<Spot>,
    grants: Option<Box<Grants>>,
}

/// For each grantee that has scoped grants, those, and itself if it is a group.
type Sources = HashMap<GranteeId, (Option<Arc<Group>>, Arc<Scoped>)>;

struct Grants {
    of: Sources,
    /// For the grantees whose `Scoped` is partial.
    pairs: HashMap<(GranteeId, ResourceId), Option<Arc<Scoped>>>,
    visited: HashMap<TenantId, Arc<Tenant>>,
    roles: RoleGraph,
    now: Timestamp,
}

pub(super) fn grantees(actor: &ActorFacts) -> impl Iterator<Item = GranteeId> {
    let groups = actor.groups.iter().copied().map(GranteeId::Group);
    [GranteeId::Actor(actor.id)].into_iter().chain(groups)
}

fn held(grant: &ScopedGrant, group: Option<Arc<Group>>) -> HeldGrant {
    HeldGrant {
        role: grant.role,
        cascades: false,
        expiry: grant.expiry,
        group,
    }
}

impl Places {
    pub fn chain(&self, index: usize) -> &[Arc<StoredResource>] {
        self.spots.get(index).map_or(&[], |spot| &spot.chain)
    }

    pub fn attributes(&self, index: usize) -> JsonObject {
        (self.spots.get(index)).map_or_else(JsonObject::default, |spot| spot.attributes.clone())
    }

    /// `actor` and `tenant` must be those of the ask at `index`.
    pub fn place(&self, index: usize, actor: &ActorFacts, tenant: &Tenant) -> Option<Place> {
        let all = self.grants.as_ref()?;
        let (mut grants, mut carriers) = (Vec::new(), Vec::new());
        let mut add =
            |found: &[ScopedGrant], group: &Option<Arc<Group>>, carrier: &dyn Fn() -> Carrier| {
                for grant in found.iter().filter(|it| !it.expiry.has_passed(all.now)) {
                    grants.push(held(grant, group.clone()));
                    carriers.push(carrier());
                }
            };
        if tenant.id == actor.tenant {
            let sources = grantees(actor).filter_map(|id| all.of.get_key_value(&id));
            let sources: Vec<_> = sources.collect();
            for resource in self.chain(index) {
                for (id, (group, scoped)) in &sources {
                    let pair = || all.pairs.get(&(**id, resource.id))?.as_ref();
                    let scoped = scoped.is_partial.then(pair).flatten().unwrap_or(scoped);
                    let carrier = || Carrier::Resource(resource.clone());
                    add(scoped.at(Site::Resource(resource.id)), group, &carrier);
                }
            }
        } else if let Some((_, scoped)) = all.of.get(&GranteeId::Actor(actor.id)) {
            for visited in tenant.path().rev().filter_map(|id| all.visited.get(&id)) {
                let carrier = || Carrier::Tenant(visited.clone());
                add(scoped.at(Site::Within(visited.id)), &None, &carrier);
            }
        }
        (!grants.is_empty()).then(|| Place {
            grants,
            carriers,
            roles: all.roles.clone(),
        })
    }
}

impl Facts<'_> {
    pub(super) fn chain(&self, id: ResourceId) -> Known<Chain> {
        let (mut chain, mut next) = (Vec::new(), Some(id));
        while let Some(id) = next {
            match self.resource(id)? {
                Some(resource) if chain.len() < limits::RESOURCE_DEPTH => {
                    next = resource.parent;
                    chain.push(resource);
                }
                _ => return Ok(Vec::new()),
            }
        }
        Ok(chain)
    }

    pub(super) fn chain_of(&self, tenant: TenantId, key: &ResourceKey) -> Known<Chain> {
        (self.resource_id(tenant, key.clone())?).map_or(Ok(Vec::new()), |id| self.chain(id))
    }

    pub(super) fn attributes_of(&self, resource: &StoredResource) -> Known<JsonObject> {
        match resource.has_attributes {
            true => Ok(self.attributes(resource.id)?.unwrap_or_default()),
            false => Ok(JsonObject::default()),
        }
    }

    pub(super) fn spot(&self, tenant: TenantId, locator: &Locator) -> Known<Spot> {
        let own = match (locator.stored, locator.type_and_id) {
            (Some(id), _) => self.chain(id),
            (None, Some((resource_type, id))) => self.named_chain(tenant, resource_type, id),
            (None, None) => Ok(Vec::new()),
        };
        let own = own?;
        let is_stored = own.first().is_some_and(|it| it.tenant == tenant);
        let chain = match &locator.parent {
            _ if is_stored => own,
            Some(parent) => self.chain_of(tenant, parent)?,
            None => Vec::new(),
        };
        Ok(Spot {
            chain,
            is_stored,
            attributes: JsonObject::default(),
        })
    }

    /// Asks about the type first, so that each leaf of a type that is never stored is no miss.
    fn named_chain(&self, tenant: TenantId, resource_type: &str, id: &str) -> Known<Chain> {
        let Ok(key) = ResourceKey::parse(resource_type, id) else {
            return Ok(Vec::new());
        };
        match self.get(FactKey::ResourceType(tenant, resource_type.into()))? {
            Fact::Absent => Ok(Vec::new()),
            _ => self.chain_of(tenant, &key),
        }
    }

    pub(super) fn scoped(&self, grantee: GranteeId) -> Known<Option<Arc<Scoped>>> {
        Ok(self.get(grantee.into())?.scoped().cloned())
    }

    /// `roles` has those of the actors' tenant-wide grants.
    pub(super) fn places(&self, asks: &[Ask], roles: &RoleGraph) -> Known<Result<Places>> {
        let is_plain =
            |(actor, tenant, locator): &Ask| actor.tenant == tenant.id && locator.is_empty();
        if asks.iter().all(is_plain) {
            return Ok(Ok(Places::default()));
        }
        let of = self.sources(asks)?;
        if of.is_empty() && !roles.may_read_attributes() {
            return Ok(Ok(Places::default()));
        }
        let mut spots = each(
            asks.iter()
                .map(|(_, tenant, locator)| self.spot(tenant.id, locator)),
        )?;

        let (mut pairs, mut partial) = (HashSet::default(), HashMap::<_, Vec<_>>::default());
        let mut visited = HashSet::default();
        let is_partial = |id: &GranteeId| of.get(id).is_some_and(|(_, scoped)| scoped.is_partial);
        let has_partial = of.values().any(|(_, scoped)| scoped.is_partial);
        for ((actor, tenant, _), spot) in asks.iter().zip(&spots) {
            if actor.tenant != tenant.id {
                visited.extend(tenant.path());
            } else if has_partial {
                let all = || grantees(actor).filter(is_partial).collect();
                for grantee in partial.entry(actor.id).or_insert_with(all) {
                    pairs.extend(spot.chain.iter().map(|resource| (*grantee, resource.id)));
                    if pairs.len() > limits::SCOPED_LOOKUPS {
                        return Ok(Err(too_many_pairs()));
                    }
                }
            }
        }
        let pairs = each(pairs.into_iter().map(|(grantee, resource)| {
            let found = self
                .get(FactKey::GrantsOn(grantee, resource))?
                .scoped()
                .cloned();
            Ok(((grantee, resource), found))
        }))?;
        let visited = existing(visited.into_iter().map(|id| self.tenant(id)))?;

        let all = (of.values().map(|(_, it)| it)).chain(pairs.iter().flat_map(|(_, it)| it));
        let scoped_roles = self.graph(all.flat_map(|scoped| &scoped.roles).copied())?;
        if roles.may_read_attributes() || scoped_roles.may_read_attributes() {
            each(spots.iter_mut().filter(|spot| spot.is_stored).map(|spot| {
                spot.attributes = self.attributes_of(&spot.chain[0])?;
                Ok(())
            }))?;
        }
        let grants = Grants {
            of,
            pairs: pairs.into_iter().collect(),
            visited: visited.into_iter().map(|it| (it.id, it)).collect(),
            roles: scoped_roles,
            now: self.now,
        };
        Ok(Ok(Places {
            spots,
            grants: Some(Box::new(grants)),
        }))
    }

    /// Those of the actors and their groups that have any scoped grant.
    fn sources(&self, asks: &[Ask]) -> Known<Sources> {
        let (mut of, mut seen) = (HashMap::default(), HashSet::default());
        let mut is_new = |id| asks.len() == 1 || seen.insert(id);
        let mut lookups = Vec::new();
        for (actor, ..) in asks {
            if is_new(GranteeId::Actor(actor.id)) {
                lookups.push(GranteeId::Actor(actor.id));
                lookups.extend(grantees(actor).skip(1).filter(|id| is_new(*id)));
            }
        }
        each(lookups.into_iter().map(|id| {
            let fact = self.get(id.into())?;
            if let Some(scoped) = fact.scoped() {
                of.insert(
                    id,
                    (fact.group().map(|it| it.group.clone()), scoped.clone()),
                );
            }
            Ok(())
        }))?;
        Ok(of)
    }

    /// What the caller itself has on a resource of `tenant`.
    pub(super) fn own_place(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        resource: Option<&Arc<StoredResource>>,
    ) -> Known<Result<Option<Place>>> {
        let (actor, locator) = (
            &*caller.holder.actor,
            Locator::stored(resource.map(|it| it.id)),
        );
        if actor.tenant != tenant.id {
            return Ok(Ok(None));
        }
        let places = self.places(&[(actor, tenant, &locator)], &RoleGraph::default())?;
        Ok(places.map(|places| places.place(0, actor, tenant)))
    }

    /// The actor's unexpired visits to tenants that still exist.
    pub(super) fn visits(&self, actor: &ActorFacts) -> Known<Vec<(Arc<Tenant>, HeldGrant)>> {
        let scoped = self.scoped(GranteeId::Actor(actor.id))?;
        let visits = scoped.iter().flat_map(|scoped| scoped.visits());
        let live = visits.filter(|(_, grant)| !grant.expiry.has_passed(self.now));
        existing(live.map(|(id, grant)| Ok(self.tenant(id)?.map(|it| (it, held(grant, None))))))
    }
}

fn too_many_pairs() -> Error {
    Error::TooComplex(format!(
        "The request is over the limit of {} lookups of scoped grants. Ask about fewer resources at a time.",
        limits::SCOPED_LOOKUPS
    ))
}
