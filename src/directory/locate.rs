//! Resolves id arguments. What is out of reach comes out exactly like what does not exist.

use std::sync::Arc;

use super::facts::{Facts, Known, each};
use super::view::{Scope, Source};
use crate::model::{
    ActorFacts, Credential, Error, FactKey, GroupFacts, Id, Reference, RepositoryFacts, Result,
    RoleFacts, Tenant, TenantId, UserError, UserErrorCode, kind,
};
use crate::policy::{Caller, Capability, may};
use crate::store::Table;

const MOST_ERRORS_LISTED: usize = 20;

/// A kind of thing that an id argument can name.
pub trait Findable: Table {
    type Facts: Send + Sync;
    /// What it takes to learn of one.
    type Reading: Capability;
    /// Whether legacy routes without a tenant may find one anywhere in reach.
    const HAS_LEGACY_IDS: bool = false;
    /// Whether one can be shared with the tenants below.
    const HAS_LINKS: bool = false;

    fn facts(facts: &Facts, id: Id<Self>) -> Known<Option<Arc<Self::Facts>>>;
    fn tenant(facts: &Self::Facts) -> TenantId;
    fn public_id(facts: &Self::Facts) -> String;
}

macro_rules! findable {
    ($kind:ident, $facts:ty, $reading:ident, $lookup:expr, |$it:ident| ($tenant:expr, $id:expr)
        $(, $more:item)*) => {
        impl Findable for kind::$kind {
            type Facts = $facts;
            type Reading = may::$reading;
            $($more)*

            fn facts(facts: &Facts, id: Id<Self>) -> Known<Option<Arc<$facts>>> {
                $lookup(facts, id)
            }

            fn tenant($it: &$facts) -> TenantId {
                $tenant
            }

            fn public_id($it: &$facts) -> String {
                $id
            }
        }
    };
}

findable!(
    Role,
    RoleFacts,
    ReadRoles,
    Facts::role,
    |it| (it.role.tenant, it.role.id.to_string()),
    const HAS_LEGACY_IDS: bool = true;,
    const HAS_LINKS: bool = true;
);
findable!(
    Actor,
    ActorFacts,
    ReadActors,
    Facts::actor,
    |it| (it.tenant, it.public_id()),
    const HAS_LEGACY_IDS: bool = true;
);
findable!(Group, GroupFacts, ReadActors, Facts::group, |it| (
    it.group.tenant,
    it.group.id.to_string()
));
findable!(
    Repository,
    RepositoryFacts,
    ReadRoles,
    Facts::repository,
    |it| (it.repository.tenant, it.repository.id.to_string())
);
findable!(
    Credential,
    Credential,
    WriteCredentials,
    |facts: &Facts, id| facts.credential(FactKey::Credential(id)),
    |it| (it.tenant, it.id.to_string())
);

pub(super) fn not_found(noun: &str, field: impl std::fmt::Display) -> UserError {
    (UserErrorCode::NotFound.because(format!("No such {noun}."))).at(field)
}

/// Where a reference led. Authorize in `tenant` before looking at `found`, so that a caller
/// who may not read there cannot tell what exists.
pub(super) struct Located<K: Findable> {
    pub tenant: Arc<Tenant>,
    pub found: Option<Arc<K::Facts>>,
}

impl<K: Findable> Located<K> {
    pub fn found_at(&self, field: &str) -> Result<Arc<K::Facts>> {
        (self.found.clone()).ok_or_else(|| not_found(K::NOUN, field).into())
    }
}

impl Facts<'_> {
    pub(super) fn tenant_in_reach(
        &self,
        caller: &Caller,
        id: TenantId,
    ) -> Known<Option<Arc<Tenant>>> {
        Ok(self.tenant(id)?.filter(|tenant| caller.reaches(tenant)))
    }

    /// The tenant that an optional argument names, else the call's default.
    pub(super) fn tenant_argument(
        &self,
        caller: &Caller,
        reference: Option<&Reference>,
    ) -> Known<Option<Arc<Tenant>>> {
        let tenant = match reference {
            Some(reference) => self.find_tenant(reference)?,
            None => self.tenant(caller.default_tenant().id)?,
        };
        Ok(tenant.filter(|tenant| caller.reaches(tenant)))
    }

    pub(super) fn in_reach<K: Findable>(
        &self,
        caller: &Caller,
        id: Id<K>,
    ) -> Known<Option<Located<K>>> {
        let Some(facts) = K::facts(self, id)? else {
            return Ok(None);
        };
        let tenant = self.tenant_in_reach(caller, K::tenant(&facts))?;
        let found = Some(facts);
        Ok(tenant.map(|tenant| Located { tenant, found }))
    }

    /// What `reference` names as one of our own ids.
    pub(super) fn by_real_id<K: Findable>(
        &self,
        caller: &Caller,
        reference: &Reference,
    ) -> Known<Option<Located<K>>> {
        let located = reference
            .id()
            .map_or(Ok(None), |id| self.in_reach::<K>(caller, id))?;
        // A `svc_` id does not name a user, even with the user's digits.
        let spelled_right = |facts: &Arc<K::Facts>| {
            reference.prefix().is_none() || K::public_id(facts) == reference.as_str()
        };
        Ok(located.filter(|located| located.found.as_ref().is_some_and(spelled_right)))
    }
}

impl<S: Source> Scope<S> {
    pub(super) async fn tenant_at(
        &mut self,
        reference: Option<&Reference>,
        field: &str,
    ) -> Result<Arc<Tenant>> {
        let tenant = self.gather(|facts, caller| facts.tenant_argument(caller, reference));
        tenant
            .await?
            .ok_or_else(|| not_found("tenant", field).into())
    }

    /// Finds the thing that a call is about. A named tenant confines the search to itself.
    pub(super) async fn locate<K: Findable>(
        &mut self,
        reference: &Reference,
        named: Option<&Reference>,
    ) -> Result<Located<K>> {
        let tenant = self.tenant_at(named, "tenantId").await?;
        self.locate_from(reference, tenant, named.is_some()).await
    }

    pub(super) async fn locate_from<K: Findable>(
        &mut self,
        reference: &Reference,
        tenant: Arc<Tenant>,
        confined: bool,
    ) -> Result<Located<K>> {
        let sent = std::slice::from_ref(reference);
        let reference = &self.with_links_for_sources::<K>(&tenant, sent).await?[0];
        let real = self.gather(|facts, caller| facts.by_real_id::<K>(caller, reference));
        if let Some(real) = real
            .await?
            .filter(|real| !confined || real.tenant.id == tenant.id)
        {
            return Ok(real);
        }
        let found = self
            .by_aliases::<K>(tenant.id, &[reference])
            .await?
            .pop()
            .flatten();
        if found.is_none()
            && !confined
            && let Some(only) = self.by_legacy_id(reference).await?
        {
            return Ok(only);
        }
        Ok(Located { tenant, found })
    }

    async fn by_legacy_id<K: Findable>(
        &mut self,
        reference: &Reference,
    ) -> Result<Option<Located<K>>> {
        let applies =
            self.call.finds_legacy_ids && K::HAS_LEGACY_IDS && reference.has_legacy_form();
        let Some(external_id) = reference.alias().filter(|_| applies) else {
            return Ok(None);
        };
        let ids = self.snapshot().ids_anywhere::<K>(&external_id).await?;
        let in_reach = self.gather(|facts, caller| {
            super::facts::existing(ids.iter().map(|id| facts.in_reach::<K>(caller, *id)))
        });
        let mut in_reach = in_reach.await?;
        Ok(in_reach.pop().filter(|_| in_reach.is_empty()))
    }

    pub(super) async fn by_aliases<K: Findable>(
        &mut self,
        tenant: TenantId,
        references: &[&Reference],
    ) -> Result<Vec<Option<Arc<K::Facts>>>> {
        let aliases: Vec<_> = references.iter().filter_map(|r| r.alias()).collect();
        let ids = self.snapshot().ids_by_alias::<K>(tenant, &aliases).await?;
        self.gather(|facts, _| {
            each(references.iter().map(|reference| {
                let id = reference.alias().and_then(|alias| ids.get(&alias));
                id.map_or(Ok(None), |id| K::facts(facts, *id))
            }))
        })
        .await
    }

    /// Finds the things that something in `tenant` is to be linked to.
    pub(super) async fn links<K: Findable>(
        &mut self,
        within: &Within,
        references: &[Reference],
        field: impl Fn(usize) -> String + Sync,
    ) -> Result<Vec<Arc<K::Facts>>> {
        let references = &*self
            .with_links_for_sources::<K>(&within.tenant, references)
            .await?;
        let real = self.gather(|facts, caller| {
            each(
                references
                    .iter()
                    .map(|reference| facts.by_real_id::<K>(caller, reference)),
            )
        });
        let real = real.await?;
        let is_here = |real: &Option<Located<K>>| {
            real.as_ref()
                .is_some_and(|real| real.tenant.id == within.tenant.id)
        };
        let others = references
            .iter()
            .zip(&real)
            .filter(|(_, real)| !is_here(real));
        let others: Vec<_> = others.map(|(reference, _)| reference).collect();
        let mut aliased = self
            .by_aliases::<K>(within.tenant.id, &others)
            .await?
            .into_iter();

        let (mut linked, mut errors) = (Vec::new(), Vec::new());
        for (index, real) in real.into_iter().enumerate() {
            let is_elsewhere = real.is_some() && !within.confined;
            let found = match is_here(&real) {
                true => real.and_then(|real| real.found),
                false => aliased.next().flatten(),
            };
            match found {
                Some(found) => linked.push(found),
                None if is_elsewhere => {
                    let message = format!("That {} belongs to another tenant.", K::NOUN);
                    errors.push(UserErrorCode::CrossTenant.because(message).at(field(index)));
                }
                None => errors.push(not_found(K::NOUN, field(index))),
            }
        }
        errors.truncate(MOST_ERRORS_LISTED);
        match errors.is_empty() {
            true => Ok(linked),
            false => Err(Error::Refused(errors)),
        }
    }

    pub(super) async fn link<K: Findable>(
        &mut self,
        within: &Within,
        reference: &Reference,
        field: &str,
    ) -> Result<Arc<K::Facts>> {
        let linked = self.links::<K>(within, std::slice::from_ref(reference), |_| {
            field.to_owned()
        });
        linked
            .await?
            .pop()
            .ok_or_else(|| not_found(K::NOUN, field).into())
    }

    /// The id of something that is in the way, if the caller may read it.
    pub(super) async fn id_if_readable<K: Findable>(
        &mut self,
        id: Id<K>,
    ) -> Result<Option<String>> {
        let located = self
            .gather(|facts, caller| facts.in_reach::<K>(caller, id))
            .await?;
        let readable = located.filter(|located| self.caller.may::<K::Reading>(&located.tenant));
        Ok(readable
            .and_then(|located| located.found)
            .map(|facts| K::public_id(&facts)))
    }
}

/// The tenant in which links are resolved.
pub(super) struct Within {
    pub tenant: Arc<Tenant>,
    /// A `tenantId` argument was given, so things elsewhere are not found rather than foreign.
    pub confined: bool,
}

impl Within {
    pub fn new(tenant: &Arc<Tenant>, named: Option<&Reference>) -> Self {
        Self {
            tenant: tenant.clone(),
            confined: named.is_some(),
        }
    }
}
