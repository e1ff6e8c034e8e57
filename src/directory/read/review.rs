//! A page of a tenant's actors with all that gives them a role, for the access review.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{ActorContents, GroupContents, Query, Reader, TenantContents};
use crate::directory::facts::{each, existing};
use crate::model::{
    Actor, ActorFilter, Order, Page, Position, Positioned, Result, ScopedGrant, Site, Tenant,
    Timestamp, Window,
};
use crate::policy::{Permit, may};
use crate::store::ActorList;

const ACTORS_AT_ONCE: usize = 500;
const UNSEEN: &str = "something that you cannot see";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reviewed(pub Permit<may::ReadGrants>, pub Option<Position>);

pub(crate) struct Review {
    /// Only the page's actors, and their groups and roles.
    pub contents: TenantContents,
    /// Their scoped grants, each with the name of what it is on.
    pub scoped: Vec<(ScopedGrant, String)>,
    /// The actor after which the next page begins.
    pub next: Option<Position>,
    pub now: Timestamp,
    pub is_suspended_above: bool,
}

impl Query for Reviewed {
    type Answer = Arc<Review>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Arc<Review>>>> {
        let mut answers = Vec::new();
        for Self(permit, after) in keys {
            let list = ActorList {
                permit: reader.caller.authorize(permit.tenant())?,
                group: None,
                filter: ActorFilter::default(),
            };
            let window = Window {
                after: after.clone(),
                ..Window::first(ACTORS_AT_ONCE)
            };
            let page = reader.page(list, window).await?;
            answers.push(reader.review(permit, page).await.map(Arc::new));
        }
        Ok(answers)
    }
}

impl Reader {
    async fn review(
        &mut self,
        permit: &Permit<may::ReadGrants>,
        page: Page<Arc<Actor>>,
    ) -> Result<Review> {
        let tenant = permit.tenant();
        let gathered = self.gather(|facts, _| {
            let actors = existing(page.items.iter().map(|actor| facts.actor(actor.id)))?;
            let mut members = BTreeMap::<_, Vec<_>>::new();
            for actor in &actors {
                (actor.groups.iter()).for_each(|id| members.entry(*id).or_default().push(actor.id));
            }
            let groups = existing(members.keys().map(|id| facts.group(*id)))?;
            Ok((actors, groups, members))
        });
        let (actors, groups, mut members) = gathered.await?;
        let (ids, group_ids) = (actors.iter().map(|it| it.id), members.keys().copied());
        let scoped = self
            .snapshot()
            .scoped_grants_to(permit, ids.collect(), group_ids.collect())
            .await?;
        let gathered = self.gather(|facts, caller| {
            let grants = actors.iter().flat_map(|actor| &actor.grants);
            let grants = grants.chain(groups.iter().flat_map(|group| &group.grants));
            let roles = grants
                .map(|grant| grant.role)
                .chain(scoped.iter().map(|grant| grant.role));
            let roles = facts.graph(roles);
            let may_see = caller.may::<may::ReadResources>(tenant);
            let name = |grant: &ScopedGrant| {
                let name = match grant.site {
                    Site::Resource(id) if may_see => facts
                        .resource(id)?
                        .map(|it| format!("{}:{}", it.key.resource_type(), it.key.external_id())),
                    Site::Resource(_) => None,
                    Site::Within(id) => facts
                        .tenant_in_reach(caller, id)?
                        .map(|it| format!("tenant {}", it.name)),
                };
                Ok((*grant, name.unwrap_or_else(|| UNSEEN.to_owned())))
            };
            Ok((each(scoped.iter().map(name))?, roles?))
        });
        let (scoped, roles) = gathered.await?;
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
                ..TenantContents::empty(Tenant::clone(tenant))
            },
            scoped,
            next: (page.items.last().filter(|_| page.has_next))
                .map(|it| it.position(Order::CreatedAsc)),
            now: self.instant(),
            is_suspended_above: self.is_suspended_above(tenant).await?,
        })
    }
}
