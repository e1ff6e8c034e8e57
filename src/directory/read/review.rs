//! A page of a tenant's actors with all that gives them a role, for the access review.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{ActorContents, GroupContents, Query, Reader, TenantContents};
use crate::directory::facts::existing;
use crate::model::{Actor, ActorFilter, Page, Result, Tenant, Timestamp, Window};
use crate::policy::{Permit, may};
use crate::store::ActorList;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reviewed(pub Permit<may::ReadGrants>, pub Window);

pub(crate) struct Review {
    /// Only the page's actors, and their groups and roles.
    pub contents: TenantContents,
    pub has_next: bool,
    pub now: Timestamp,
    pub is_suspended_above: bool,
}

impl Query for Reviewed {
    type Answer = Arc<Review>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Arc<Review>>>> {
        let mut answers = Vec::new();
        for Self(permit, window) in keys {
            let list = ActorList {
                permit: reader.caller.authorize(permit.tenant())?,
                group: None,
                filter: ActorFilter::default(),
            };
            let page = reader.page(list, window.clone()).await?;
            answers.push(reader.review(permit.tenant(), page).await.map(Arc::new));
        }
        Ok(answers)
    }
}

impl Reader {
    async fn review(&mut self, tenant: &Tenant, page: Page<Arc<Actor>>) -> Result<Review> {
        let gathered = self.gather(|facts, _| {
            let actors = existing(page.items.iter().map(|actor| facts.actor(actor.id)))?;
            let mut members = BTreeMap::<_, Vec<_>>::new();
            for actor in &actors {
                (actor.groups.iter()).for_each(|id| members.entry(*id).or_default().push(actor.id));
            }
            let groups = existing(members.keys().map(|id| facts.group(*id)))?;
            let grants = actors.iter().flat_map(|actor| &actor.grants);
            let grants = grants.chain(groups.iter().flat_map(|group| &group.grants));
            let roles = facts.graph(grants.map(|grant| grant.role))?;
            Ok((actors, groups, members, roles))
        });
        let (actors, groups, mut members, roles) = gathered.await?;
        let grants = actors.iter().map(|actor| size_of_val(&*actor.grants));
        let sizes = roles.roles().map(|it| size_of_val(&*it.includes));
        crate::work::spend_on_loaded(grants.chain(sizes).sum())?;

        let member = roles.roles().find(|facts| facts.role.is_account_member());
        let member = member.map(|facts| facts.role.id);
        let actors: BTreeMap<_, _> = actors.iter().map(|facts| (facts.id, facts)).collect();
        let with_grants = |actor: &Arc<Actor>| {
            let mut grants = actors.get(&actor.id)?.grants.clone();
            grants.retain(|grant| Some(grant.role) != member);
            Some(ActorContents {
                actor: Actor::clone(actor),
                grants,
                credentials: Vec::new(),
            })
        };
        let groups = groups.iter().map(|facts| GroupContents {
            members: members.remove(&facts.group.id).unwrap_or_default(),
            group: (*facts.group).clone(),
            grants: facts.grants.clone(),
        });
        Ok(Review {
            contents: TenantContents {
                roles: roles.roles().map(|facts| (**facts).clone()).collect(),
                actors: page.items.iter().filter_map(with_grants).collect(),
                groups: groups.collect(),
                ..TenantContents::empty(tenant.clone())
            },
            has_next: page.has_next,
            now: self.instant(),
            is_suspended_above: self.is_suspended_above(tenant).await?,
        })
    }
}
