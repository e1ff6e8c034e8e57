//! Everyone for whom a decision says yes.
//!
//! The database only narrows down the candidates. Each one that is listed has been put to the
//! same function that `check` uses, so the two cannot disagree.

use std::ops::Deref;
use std::sync::Arc;

use super::{CountOf, PageOf, Query, Reader};
use crate::directory::Pacer;
use crate::directory::facts::{each, existing};
use crate::directory::places::Locator;
use crate::model::{
    Actor, ActorFilter, Page, PermissionName, Positioned, Reference, Result, Window,
};
use crate::policy::{
    Circumstances, Permit, Question, RoleGraph, Setting, counts_on_resources, may,
};
use crate::store::{CandidateList, Holding, Weigh};
use crate::work;

const CANDIDATES_IN_BATCH: usize = 1_000;
/// A scan may pass any number of candidates, so past this it lets go of what it has loaded.
const MOST_BYTES_KEPT: usize = 16 << 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct WhoCan {
    pub permit: Permit<may::Check>,
    pub permission: PermissionName,
    pub circumstances: Arc<Circumstances>,
    /// Only users, or only service actors.
    pub is_user: Option<bool>,
}

struct Scan<'a> {
    locator: Locator<'a>,
    candidates: CandidateList,
    setting: Setting,
    question: Question,
    /// No condition or suspension is in play, so every candidate will pass.
    all_pass: bool,
}

impl Reader {
    async fn plan_scan<'a>(&mut self, query: &'a WhoCan) -> Result<Scan<'a>> {
        let tenant = query.permit.tenant();
        let setting = self
            .gather(|facts, _| facts.setting(tenant.clone()))
            .await?;
        let tenants: Vec<_> = self.caller.upward_from(tenant).collect();
        let granting = self
            .snapshot()
            .granting_roles(&tenants, &query.permission)
            .await?;
        let is_admitted = setting.heritage.admits(query.permission.as_str());
        let applying = (granting.roles.iter())
            .filter(|role| is_admitted && (role.cascades || role.tenant == tenant.id));
        let locator = Locator::of(query.permission.as_str(), &query.circumstances.resource);
        let spot = self.gather(|facts, _| {
            let mut spot = facts.spot(tenant.id, &locator)?;
            if spot.is_stored && granting.conditional {
                spot.attributes = facts.attributes_of(&spot.chain[0])?;
            }
            Ok(spot)
        });
        let (spot, counts) = (spot.await?, counts_on_resources(query.permission.as_str()));
        let resources = spot
            .chain
            .iter()
            .filter(|_| counts)
            .map(|it| it.id)
            .collect();
        let visited = tenant.path().filter(|_| tenants.len() > 1).collect();
        let scoped = granting
            .roles
            .iter()
            .filter(|_| is_admitted)
            .map(|role| role.id)
            .collect();
        let holding = Holding::new(tenants, applying.map(|role| role.id).collect(), true);
        let mut holding = holding.or_at(scoped, resources, visited);
        self.snapshot().plan_holdings(vec![&mut holding]).await?;
        let filter = ActorFilter {
            active: Some(true),
            is_user: query.is_user,
            ..ActorFilter::default()
        };
        let permit = query.permit.clone();
        Ok(Scan {
            candidates: CandidateList {
                permit,
                holding,
                filter,
            },
            all_pass: !granting.conditional && setting.lineage.suspended_from.is_none(),
            setting,
            question: Question::new(query.permission.clone(), query.circumstances.clone())
                .with_attributes(spot.attributes),
            locator,
        })
    }

    /// Decides the next batch in scanning order, and moves `window` past it. `None` at the end.
    async fn scan(
        &mut self,
        scan: &Scan<'_>,
        window: &mut Option<Window>,
    ) -> Result<Vec<Arc<Actor>>> {
        let Some(mut current) = window.take() else {
            return Ok(Vec::new());
        };
        let page = self.page(scan.candidates.clone(), current.clone()).await?;
        let mut actors = page.items;
        let (has_more, bound) = match current.from_end {
            true => {
                actors.reverse();
                (page.has_previous, &mut current.before)
            }
            false => (page.has_next, &mut current.after),
        };
        *bound = actors.last().map(|actor| actor.position(current.order));
        current.size = CANDIDATES_IN_BATCH;
        *window = has_more.then_some(current);

        let tenant = &*scan.setting.lineage.tenant;
        let gathered = self.gather(|facts, _| {
            let found = existing(
                actors
                    .iter()
                    .map(|it| Ok(facts.actor(it.id)?.map(|facts| (it, facts)))),
            )?;
            let roster = facts.roster(found.iter().map(|(_, facts)| facts))?;
            let asks = found
                .iter()
                .map(|(_, facts)| (&**facts, tenant, &scan.locator));
            let places = facts.places(&asks.collect::<Vec<_>>(), &RoleGraph::default())?;
            Ok((found, roster, places))
        });
        let (found, roster, places) = gathered.await?;
        let (places, mut allowed, mut pacer) = (places?, Vec::new(), Pacer::start());
        for (index, (actor, facts)) in found.into_iter().enumerate() {
            let place = places.place(index, &facts, tenant);
            let standing = (&roster.holder(facts), place.as_ref());
            if scan.setting.decide(standing, &scan.question).0.is_allowed() {
                allowed.push(actor.clone());
            }
            pacer.breathe().await;
        }
        Ok(allowed)
    }

    /// Of all that was loaded since `mark`, only `kept` need stay.
    pub(super) fn travel_light(
        &mut self,
        mark: usize,
        kept: &[impl Deref<Target: Weigh + Sized>],
    ) -> Result<()> {
        if work::loaded().saturating_sub(mark) < MOST_BYTES_KEPT {
            return Ok(());
        }
        self.view.forget();
        work::unload_to(mark);
        work::spend_on_loaded(kept.iter().map(|a| size_of_val(&**a) + a.bytes()).sum())
    }

    /// For each actor, an alias if that names it in a decision about this tenant, else its id.
    /// An ancestor's actor may have the same alias as a nearer one.
    pub async fn subject_ids(
        &mut self,
        query: &WhoCan,
        actors: &[Arc<Actor>],
    ) -> Result<Vec<String>> {
        let tenant = query.permit.tenant();
        self.gather(|facts, caller| {
            each(actors.iter().map(|actor| {
                let Some(alias) = actor.aliases().next() else {
                    return Ok(actor.public_id());
                };
                let named = facts.subject(caller, tenant, &Reference::new(alias.as_str()))?;
                Ok(match named.is_some_and(|named| named.id == actor.id) {
                    true => alias.to_string(),
                    false => actor.public_id(),
                })
            }))
        })
        .await
    }
}

impl Query for PageOf<WhoCan> {
    type Answer = Page<Arc<Actor>>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
        let (mut pages, mut kept, mark) = (Vec::new(), Vec::new(), work::loaded());
        for PageOf(query, window) in keys {
            let scan = reader.plan_scan(query).await?;
            let size = window.size + 1;
            let mut rest = Some(Window {
                size,
                ..window.clone()
            });
            let start = kept.len();
            while rest.is_some() && kept.len() < start + size {
                kept.extend(reader.scan(&scan, &mut rest).await?);
                kept.truncate(start + size);
                reader.travel_light(mark, &kept)?;
            }
            pages.push(Ok(window.finish(kept[start..].to_vec())));
        }
        Ok(pages)
    }
}

impl Query for CountOf<WhoCan> {
    type Answer = u64;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<u64>>> {
        let (mut counts, mark) = (Vec::new(), work::loaded());
        for CountOf(query) in keys {
            let scan = reader.plan_scan(query).await?;
            if scan.all_pass {
                counts.push(reader.ask(CountOf(scan.candidates)).await);
                continue;
            }
            let (mut rest, mut count) = (Some(Window::first(CANDIDATES_IN_BATCH)), 0);
            while rest.is_some() {
                count += reader.scan(&scan, &mut rest).await?.len() as u64;
                reader.travel_light(mark, &[] as &[&Actor])?;
            }
            counts.push(Ok(count));
        }
        Ok(counts)
    }
}
