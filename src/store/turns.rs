//! Shares a few places among tenants, so that none can take them all or keep another waiting.
//!
//! A party may take a further place only while it holds few compared with those still free. So
//! nothing is set aside for tenants that are idle, yet a busy one always leaves room.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use tokio::sync::oneshot;
use uuid::Uuid;

use crate::model::{ActorId, Tenant, TenantId};

/// Tenants further down count as their ancestor on this level.
const LEVELS: usize = 3;
/// With one party on all levels, this lets it have 4/7 of the places that others leave.
const HELD_FOR_EACH_FREE: usize = 4;
/// Bounds the series that metrics make of a lane.
const PARTIES_SHOWN: usize = 10;

/// On whose account a place is taken: a path down from a child of the root, padded with nil. A
/// tenant's own work is thus like one more child of it, and the root's like one more tenant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Party([Uuid; LEVELS]);

/// One tenant with all below it, as a level and the path down to there.
type Branch = (usize, Party);

impl Party {
    pub fn of(tenant: &Tenant) -> Self {
        let path = tenant.path().skip(usize::from(!tenant.is_root()));
        let mut party = Self::default();
        (party.0.iter_mut().zip(path)).for_each(|(level, id)| *level = *id.uuid());
        party
    }

    /// Callers whose tenant is not known yet share one account, and take turns within it.
    pub fn stranger(credential: &impl Hash) -> Self {
        static HASHER: LazyLock<std::hash::RandomState> = LazyLock::new(Default::default);
        let mut party = Self::default();
        party.0[1] = Uuid::from_u64_pair(0, HASHER.hash_one(credential));
        party
    }

    /// Divides its topmost tenant's account by actor, instead of by the tenants below.
    pub fn for_actor(self, actor: ActorId) -> Self {
        Self([self.0[0], *actor.uuid(), Uuid::nil()])
    }

    /// The child of the root, or the root itself. `None` for a stranger.
    pub fn top(self) -> Option<TenantId> {
        (!self.0[0].is_nil()).then(|| TenantId::from_uuid(self.0[0]))
    }

    fn branches(self) -> [Branch; LEVELS] {
        std::array::from_fn(|level| {
            let mut above = self;
            above.0[level + 1..].fill(Uuid::nil());
            (level, above)
        })
    }
}

pub(crate) struct Turns(Mutex<State>);

#[derive(Default)]
struct State {
    free: usize,
    /// Counts arrivals and admissions, to put them in order.
    clock: u64,
    waits: u64,
    /// Only for branches that hold a place or wait for one.
    accounts: HashMap<Branch, Account>,
    /// None is empty.
    queues: HashMap<Party, BTreeMap<u64, oneshot::Sender<()>>>,
}

#[derive(Clone, Copy, Default)]
struct Account {
    held: usize,
    waiting: usize,
    served_at: u64,
}

/// A place, or a spot in the queue for one. Dropping it gives up either.
pub(crate) struct Turn {
    turns: Arc<Turns>,
    party: Party,
    ticket: u64,
    places: usize,
}

/// Why there was no place to be had at once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Crowded {
    AllTaken,
    OverShare,
}

/// The state of some places, for metrics.
pub(crate) struct Usage {
    /// How many have had to wait so far.
    pub waits: u64,
    /// The children of the root that wait and hold most.
    pub busiest: Vec<Share>,
}

pub(crate) struct Share {
    /// `None` for strangers, and for the server's own work.
    pub tenant: Option<TenantId>,
    pub held: usize,
    pub waiting: usize,
}

impl Turns {
    pub fn new(places: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            free: places,
            ..State::default()
        })))
    }

    pub async fn take(self: &Arc<Self>, party: Party) -> Turn {
        let (call, called) = oneshot::channel();
        let ticket = self.0.lock().arrive(party, call);
        let turn = Turn {
            turns: self.clone(),
            party,
            ticket,
            places: 1,
        };
        // While `turn` lives, the sender is dropped only by sending.
        called.await.unwrap_or_default();
        turn
    }

    pub fn is_awaited(&self) -> bool {
        !self.0.lock().queues.is_empty()
    }

    /// Takes `places` if it could have had them one by one without waiting.
    pub fn try_take(self: &Arc<Self>, party: Party, places: usize) -> Result<Turn, Crowded> {
        let mut state = self.0.lock();
        if state.free == 0 {
            return Err(Crowded::AllTaken);
        }
        let before_last = places.saturating_sub(1);
        let held = state.rank(party).map(|(held, _)| held + before_last);
        if !has_room(held, state.free.saturating_sub(before_last)) {
            return Err(Crowded::OverShare);
        }
        state.free -= places;
        state.clock += 1;
        state.book(party, |account| account.held += places);
        Ok(Turn {
            turns: self.clone(),
            party,
            ticket: state.clock,
            places,
        })
    }

    pub fn usage(&self) -> Usage {
        let state = self.0.lock();
        let tops = state.accounts.iter().filter(|((level, _), _)| *level == 0);
        let shares = tops.map(|((_, party), account)| Share {
            tenant: party.top(),
            held: account.held,
            waiting: account.waiting,
        });
        let mut busiest: Vec<_> = shares.collect();
        busiest.sort_by_key(|share| std::cmp::Reverse(share.waiting + share.held));
        busiest.truncate(PARTIES_SHOWN);
        let waits = state.waits;
        Usage { waits, busiest }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.turns
            .0
            .lock()
            .leave(self.party, self.ticket, self.places);
    }
}

fn has_room(held: [usize; LEVELS], free: usize) -> bool {
    let held: usize = held.iter().sum();
    held == 0 || free > 1 && held < HELD_FOR_EACH_FREE * free
}

impl State {
    fn arrive(&mut self, party: Party, call: oneshot::Sender<()>) -> u64 {
        self.clock += 1;
        let ticket = self.clock;
        self.queues.entry(party).or_default().insert(ticket, call);
        self.book(party, |account| account.waiting += 1);
        self.admit();
        let queue = self.queues.get(&party);
        self.waits += u64::from(queue.is_some_and(|queue| queue.contains_key(&ticket)));
        ticket
    }

    fn leave(&mut self, party: Party, ticket: u64, places: usize) {
        if self.dequeue(party, ticket).is_some() {
            return self.book(party, |account| account.waiting -= 1);
        }
        self.book(party, |account| account.held -= places);
        self.free += places;
        self.admit();
    }

    fn admit(&mut self) {
        while let Some((party, ticket)) = self.next() {
            self.free -= 1;
            self.clock += 1;
            let now = self.clock;
            self.book(party, |account| {
                account.waiting -= 1;
                account.held += 1;
                account.served_at = now;
            });
            // If the waiter has just gone, dropping its `Turn` frees the place again.
            self.dequeue(party, ticket).map(|call| call.send(()));
        }
    }

    /// On each level, whoever holds least goes first, and then whoever was served longest ago.
    fn next(&self) -> Option<(Party, u64)> {
        if self.free == 0 {
            return None;
        }
        let eligible = self.queues.iter().filter_map(|(party, queue)| {
            let rank = self.rank(*party);
            let has_room = has_room(rank.map(|(held, _)| held), self.free);
            has_room.then_some((rank, *party, *queue.keys().next()?))
        });
        let first = eligible.min_by_key(|(rank, ..)| *rank);
        first.map(|(_, party, ticket)| (party, ticket))
    }

    /// On each level, what the party's branch holds and when it was last served.
    fn rank(&self, party: Party) -> [(usize, u64); LEVELS] {
        party.branches().map(|branch| {
            let account = self.accounts.get(&branch).copied().unwrap_or_default();
            (account.held, account.served_at)
        })
    }

    fn dequeue(&mut self, party: Party, ticket: u64) -> Option<oneshot::Sender<()>> {
        let queue = self.queues.get_mut(&party)?;
        let call = queue.remove(&ticket);
        if queue.is_empty() {
            self.queues.remove(&party);
        }
        call
    }

    fn book(&mut self, party: Party, change: impl Fn(&mut Account)) {
        for branch in party.branches() {
            let account = self.accounts.entry(branch).or_insert(Account {
                served_at: self.clock,
                ..Account::default()
            });
            change(account);
            if account.held + account.waiting == 0 {
                self.accounts.remove(&branch);
            }
        }
    }
}

#[cfg(test)]
mod tests;
