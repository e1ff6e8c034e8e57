//! All that a tenant holds, for exports, and for imports that compare with it.

use std::sync::Arc;

use crate::directory::view::{Scope, Source};
use crate::model::{
    Actor, ActorId, Credential, Fact, FactKey, Grant, Group, Reference, RepositoryFacts, Result,
    RoleFacts, Tenant, Timestamp, UserErrorCode,
};

const ACTORS_AT_ONCE: usize = 5_000;

/// Every list is in the order of its ids, and grants in that of their roles'.
#[derive(Clone, Debug, PartialEq)]
pub struct TenantContents {
    pub tenant: Tenant,
    pub repositories: Vec<RepositoryFacts>,
    pub roles: Vec<RoleFacts>,
    pub actors: Vec<ActorContents>,
    pub groups: Vec<GroupContents>,
}

impl TenantContents {
    pub fn empty(tenant: Tenant) -> Self {
        Self {
            tenant,
            repositories: Vec::new(),
            roles: Vec::new(),
            actors: Vec::new(),
            groups: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ActorContents {
    pub actor: Actor,
    /// Expired ones too, but not Account Member, which goes without saying.
    pub grants: Vec<Grant>,
    pub credentials: Vec<Credential>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupContents {
    pub group: Group,
    pub grants: Vec<Grant>,
    pub members: Vec<ActorId>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Credentials {
    With,
    Without,
}

impl<S: Source> Scope<S> {
    /// The instant at which this view judges expiry.
    pub fn instant(&self) -> Timestamp {
        self.view.now
    }

    /// The tenant, by default the caller's, and those below it. Each comes before its children.
    pub async fn subtree(&mut self, top: Option<&Reference>) -> Result<Vec<Tenant>> {
        let found = self.gather(|facts, caller| facts.tenant_argument(caller, top));
        let Some(top) = found.await? else {
            let id = top.map_or("", Reference::as_str);
            let message = format!("there is no tenant \"{id}\"");
            return Err(UserErrorCode::NotFound.because(message).into());
        };
        let permit = self.caller.authorize(&top)?;
        self.snapshot().subtree(&permit).await
    }

    /// Whether a tenant above this one is suspended.
    pub async fn is_suspended_above(&mut self, tenant: &Tenant) -> Result<bool> {
        let tenant = Arc::new(Tenant {
            suspended: false,
            ..tenant.clone()
        });
        let lineage = self.gather(|facts, _| facts.lineage(tenant.clone()));
        Ok(lineage.await?.suspended_from.is_some())
    }

    pub(crate) async fn yielding_aliases(&mut self, tenant: &Tenant) -> Result<Vec<String>> {
        let permit = self.caller.authorize(&Arc::new(tenant.clone()))?;
        self.snapshot().yielding_aliases_in(&permit).await
    }

    pub async fn contents(
        &mut self,
        tenant: Tenant,
        credentials: Credentials,
    ) -> Result<TenantContents> {
        let within = Arc::new(tenant.clone());
        let permit = self.caller.authorize(&within)?;
        let roles = self.snapshot().roles_in(&permit).await?;
        let member = roles.iter().find(|facts| facts.role.is_account_member());
        let member = member.map(|facts| facts.role.id);

        let mut actors = Vec::new();
        let mut stored = self.snapshot().actors_in(&permit).await?.into_iter();
        while stored.len() > 0 {
            let some: Vec<_> = stored.by_ref().take(ACTORS_AT_ONCE).collect();
            let keys: Vec<_> = some.iter().map(|actor| FactKey::Actor(actor.id)).collect();
            let facts = self.snapshot().facts(&keys).await?;
            for (actor, key) in some.into_iter().zip(&keys) {
                let mut grants = match facts.get(key) {
                    Some(Fact::Actor(facts)) => facts.grants.clone(),
                    _ => Vec::new(),
                };
                grants.retain(|grant| Some(grant.role) != member);
                actors.push(ActorContents {
                    actor,
                    grants,
                    credentials: Vec::new(),
                });
            }
        }
        if credentials == Credentials::With {
            let permit = self.caller.authorize(&within)?;
            for credential in self.snapshot().credentials_in(&permit).await? {
                if let Ok(owner) = actors.binary_search_by_key(&credential.actor, |a| a.actor.id) {
                    actors[owner].credentials.push(credential);
                }
            }
        }

        let groups = self.snapshot().groups_in(&permit).await?;
        let ids = groups.iter().map(|facts| facts.group.id).collect();
        let mut members = self.snapshot().members_of(ids).await?;
        let groups = groups.into_iter().map(|facts| GroupContents {
            members: members.remove(&facts.group.id).unwrap_or_default(),
            group: Arc::unwrap_or_clone(facts.group),
            grants: facts.grants,
        });
        Ok(TenantContents {
            tenant,
            groups: groups.collect(),
            repositories: self.snapshot().repositories_in(&permit).await?,
            roles,
            actors,
        })
    }
}
