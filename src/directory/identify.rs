//! From a verified identity to an actor and its default tenant.

use std::sync::Arc;

use foldhash::HashSet;

use super::facts::{Facts, Known, existing};
use super::{Asker, Directory, Reader};
use crate::model::{
    ActorFacts, ActorId, Call, Credential, Error, Expiry, ExternalId, FactKey, Identity,
    Membership, Reference, Result, Tenant, Timestamp,
};
use crate::policy::Caller;

/// The tenant that a call names, which may be out of reach or unknown.
pub(super) enum Named {
    Nothing,
    Unknown,
    Tenant(Arc<Tenant>),
}

impl Facts<'_> {
    pub(super) fn caller(&self, call: &Call) -> Known<Result<Caller>> {
        let (caller, named) = match self.sign_in(call)? {
            Ok(signed_in) => signed_in,
            Err(error) => return Ok(Err(error)),
        };
        let caller = match named {
            Named::Nothing => Some(caller),
            Named::Unknown => None,
            Named::Tenant(tenant) => caller.defaulting_to(tenant),
        };
        Ok(caller.ok_or(Error::UnknownTenant))
    }

    /// The caller, with its own tenant as the default.
    pub(super) fn sign_in(&self, call: &Call) -> Known<Result<(Caller, Named)>> {
        let named = || self.named(call.tenant.as_ref());
        let actor = match &call.identity {
            Identity::System => {
                let root = self.root_id()?.map_or(Ok(None), |id| self.tenant(id))?;
                let named = named()?;
                let system = root.map(|root| (Caller::system(root, self.now), named));
                return Ok(system.ok_or_else(|| Error::internal("there is no root tenant")));
            }
            Identity::Person { subject, expires } => {
                choose_user(self.users(subject, *expires)?, &named()?)
            }
            identity => self.service_actor(identity)?.ok_or(Error::Unauthenticated),
        };
        let (actor, home) = match actor {
            Ok(found) => found,
            Err(error) => return Ok(Err(error)),
        };
        let (lineage, holder, named) = (self.lineage(home.clone()), self.holder(actor), named());
        if lineage?.suspended_from.is_some() {
            return Ok(Err(Error::Suspended));
        }
        let holder = holder?;
        let visits = self.visits(&holder.actor)?;
        let mut caller = Caller::new(holder, home);
        if !visits.is_empty() {
            let roles = self.graph(visits.iter().map(|(_, grant)| grant.role))?;
            caller = caller.visiting(visits, &roles);
        }
        Ok(Ok((caller, named?)))
    }

    fn named(&self, reference: Option<&Reference>) -> Known<Named> {
        let Some(reference) = reference else {
            return Ok(Named::Nothing);
        };
        Ok(self
            .find_tenant(reference)?
            .map_or(Named::Unknown, Named::Tenant))
    }

    pub(super) fn live_credential(&self, identity: &Identity) -> Known<Option<Arc<Credential>>> {
        let found = match identity {
            Identity::Key { hash, credential } => (self.credential(FactKey::Secret(*hash))?)
                .filter(|found| credential.is_none_or(|claimed| claimed == found.id)),
            Identity::Token {
                credential,
                expires,
            } if *expires > self.now => self.credential(FactKey::Credential(*credential))?,
            _ => None,
        };
        Ok(found.filter(|found| !found.expiry.has_passed(self.now)))
    }

    /// When the caller's token, its key or one of its grants is the first to end.
    pub(super) fn first_expiry(&self, identity: &Identity, caller: &Caller) -> Known<Expiry> {
        let credential = self.live_credential(identity)?;
        let ends = (caller.all_grants().map(|grant| grant.expiry))
            .chain(credential.map(|credential| credential.expiry));
        Ok(ends.fold(identity.expiry(), Expiry::min))
    }

    fn service_actor(&self, identity: &Identity) -> Known<Option<AtHome>> {
        let credential = self.live_credential(identity)?;
        let found = credential.map_or(Ok(None), |credential| self.at_home(credential.actor))?;
        Ok(found.filter(is_active))
    }

    fn users(&self, subject: &ExternalId, token_expires: Timestamp) -> Known<Vec<AtHome>> {
        if token_expires <= self.now {
            return Ok(Vec::new());
        }
        let ids = self.user_ids(subject.clone())?.unwrap_or_default();
        let users = existing(ids.iter().map(|id| self.at_home(*id)))?;
        if users.len() < 2 {
            return Ok(users);
        }
        // A user whose `subject` yields is not the person, as long as the person has one above.
        let homes: HashSet<_> = users.iter().map(|(_, home)| home.id).collect();
        existing(users.into_iter().map(|(user, home)| {
            let gives_way = home.ancestors.iter().any(|id| homes.contains(id))
                && (self.claim(home.id, subject.clone())?).is_some_and(|claim| claim.yields);
            Ok((!gives_way).then_some((user, home)))
        }))
    }

    /// Every active user that a person is, in order of creation. A service actor is none.
    fn memberships(&self, identity: &Identity) -> Known<Vec<Membership>> {
        let Identity::Person { subject, expires } = identity else {
            return Ok(Vec::new());
        };
        let membership = |(user, home): AtHome| Membership {
            user: user.id,
            tenant: home.id,
            tenant_name: home.name.clone(),
        };
        let mut memberships: Vec<_> = self
            .users(subject, *expires)?
            .into_iter()
            .filter(is_active)
            .map(membership)
            .collect();
        memberships.sort_by_key(|membership| membership.user);
        Ok(memberships)
    }

    fn at_home(&self, id: ActorId) -> Known<Option<AtHome>> {
        let Some(actor) = self.actor(id)? else {
            return Ok(None);
        };
        Ok(self.tenant(actor.tenant)?.map(|home| (actor, home)))
    }
}

type AtHome = (Arc<ActorFacts>, Arc<Tenant>);

fn is_active((actor, _): &AtHome) -> bool {
    actor.active
}

/// Any tenant can create a user with someone's `subject`, so with several this never guesses.
/// A deactivated user does not give way to one further up, just as in a decision about them.
fn choose_user(users: Vec<AtHome>, named: &Named) -> Result<AtHome> {
    let active = users.iter().filter(|user| is_active(user)).count();
    let chosen = match (active, named) {
        (0, _) => None,
        (1, Named::Nothing) => users.into_iter().find(is_active),
        (_, Named::Nothing) => return Err(Error::AmbiguousTenant),
        (_, Named::Unknown) => return Err(Error::UnknownTenant),
        (_, Named::Tenant(tenant)) => {
            let on_path = |(_, home): &AtHome| tenant.path().any(|id| id == home.id);
            let on_path = users.into_iter().filter(on_path);
            let nearest = on_path.max_by_key(|(_, home)| home.ancestors.len());
            Some(nearest.ok_or(Error::UnknownTenant)?)
        }
    };
    chosen.filter(is_active).ok_or(Error::Unauthenticated)
}

impl Reader {
    pub async fn memberships(&mut self) -> Result<Vec<Membership>> {
        let identity = &self.call.identity;
        self.view.gather(|facts| facts.memberships(identity)).await
    }
}

impl Directory {
    pub async fn memberships(&self, call: &Call) -> Result<Vec<Membership>> {
        let asker = Asker::Unidentified(call);
        self.gather(asker, |facts| facts.memberships(&call.identity))
            .await
    }

    /// The credential behind a key, with its owner. Tokens are issued for it.
    pub async fn authenticate_client(&self, call: &Call) -> Result<(Caller, Arc<Credential>)> {
        self.freshness.catch_up().await?;
        let both =
            |facts: &Facts| Ok((facts.caller(call)?, facts.live_credential(&call.identity)?));
        let (caller, credential) = self.gather(Asker::Unidentified(call), both).await?;
        Ok((caller?, credential.ok_or(Error::Unauthenticated)?))
    }
}
