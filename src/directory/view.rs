//! Facts as one snapshot or transaction sees them, with the cache's help where that is sound.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::cache::{Cache, Mark};
use super::facts::{Facts, Known};
use crate::model::{
    Call, Clock, Error, Fact, FactKey, Heritage, Result, RoleId, Tenant, Timestamp,
};
use crate::policy::Caller;
use crate::store::{Head, Snapshot, Transaction};

/// A long scan lets go of what it loaded for earlier batches.
const MOST_FACTS_KEPT: usize = 50_000;
const MOST_FACTS_GLEANED: usize = 64;

pub trait Source: Send {
    fn snapshot(&mut self) -> &mut Snapshot;
    fn writes(&self) -> u64;

    fn transaction(&self) -> Option<&Transaction> {
        None
    }
}

impl Source for Snapshot {
    fn snapshot(&mut self) -> &mut Snapshot {
        self
    }

    fn writes(&self) -> u64 {
        0
    }
}

impl Source for Transaction {
    fn snapshot(&mut self) -> &mut Snapshot {
        &mut self.snapshot
    }

    fn writes(&self) -> u64 {
        Transaction::writes(self)
    }

    fn transaction(&self) -> Option<&Transaction> {
        Some(self)
    }
}

pub(super) struct View<S> {
    pub source: S,
    /// One instant for the whole view, so that its lists and decisions agree about expiry.
    pub now: Timestamp,
    cache: Arc<Cache>,
    loaded: HashMap<FactKey, Fact>,
    loaded_at_writes: u64,
    /// Of all that a change has loaded so far.
    pub loaded_bytes: usize,
    /// No fact that it sees is older.
    since: Mark,
    tentative: Option<Tentative>,
}

/// What a change keeps while it may see the writes of others, committed or not.
#[derive(Default)]
struct Tentative {
    seen: Mutex<HashSet<FactKey>>,
    gleaned: Vec<(FactKey, Fact)>,
}

/// Facts that a change loaded, which are fit for the cache once it has committed.
pub(super) struct Gleaned(Mark, Vec<(FactKey, Fact)>);

impl Gleaned {
    pub fn offer(self, cache: &Cache, committed: Head) {
        cache.offer_later(self.0, committed.revision, self.1);
    }
}

impl View<Transaction> {
    pub fn tentative(mut self) -> Self {
        if self.source.runs_beside() {
            self.since = self.cache.mark();
        }
        self.tentative = Some(Tentative::default());
        self
    }

    pub fn is_tentative(&self) -> bool {
        self.tentative.is_some()
    }

    pub fn into_transaction(mut self) -> (Transaction, Gleaned) {
        let Tentative { seen, gleaned } = self.tentative.unwrap_or_default();
        (self.source).rely_on(seen.into_inner(), self.since.head.revision);
        (self.source, Gleaned(self.since, gleaned))
    }
}

impl<S: Source> View<S> {
    pub async fn open(mut source: S, cache: Arc<Cache>, clock: Clock) -> Result<Self> {
        let (known, head) = (cache.head(), source.snapshot().head());
        if known.revision < head.revision {
            let changes = source.snapshot().changes_since(known).await?;
            cache.advance(known, head, changes);
        }
        Ok(Self {
            source,
            now: clock.now(),
            since: Mark {
                head,
                ..cache.mark()
            },
            tentative: None,
            cache,
            loaded: HashMap::default(),
            loaded_at_writes: 0,
            loaded_bytes: 0,
        })
    }

    pub async fn gather<T>(&mut self, lookup: impl Fn(&Facts) -> Known<T> + Sync) -> Result<T> {
        if self.loaded_at_writes != self.source.writes() || self.loaded.len() > MOST_FACTS_KEPT {
            self.loaded.clear();
            self.loaded_at_writes = self.source.writes();
        }
        // Each round adds to `loaded`, which nothing evicts, so this ends however small the cache.
        loop {
            let missing = {
                let facts = self.facts();
                match lookup(&facts) {
                    Ok(answer) => return Ok(answer),
                    Err(_) => facts.into_missing(),
                }
            };
            self.load(missing).await?;
        }
    }

    /// Lets go of what was loaded. The same facts will be read again if they are needed.
    pub fn forget(&mut self) {
        self.loaded.clear();
    }

    fn runs_beside(&self) -> bool {
        (self.source.transaction()).is_some_and(Transaction::runs_beside)
    }

    /// The cache knows only what is committed. Beside others, only a tentative view finds out
    /// whether that has changed.
    fn may_share(&self) -> bool {
        self.source.writes() == 0 && (self.tentative.is_some() || !self.runs_beside())
    }

    fn facts(&mut self) -> Facts<'_> {
        let stale = self.source.transaction().map(Transaction::stale);
        let shared = (self.may_share() && !matches!(stale, Some(None))).then(|| {
            let pinned = self.cache.pin();
            let at = if self.runs_beside() {
                pinned.head()
            } else {
                self.since.head
            };
            (pinned, at.revision)
        });
        let mut facts = Facts::new(Some(&self.loaded), shared, self.now);
        facts.hidden = stale.flatten();
        let tentative = self.tentative.as_ref().filter(|_| self.runs_beside());
        facts.seen = tentative.map(|tentative| &tentative.seen);
        facts
    }

    /// Loads included roles in the same round, or a long chain would take a round for each link.
    async fn load(&mut self, keys: Vec<FactKey>) -> Result<()> {
        if keys.is_empty() {
            return Err(Error::internal(
                "a lookup lacked nothing, yet gave no answer",
            ));
        }
        let including = self.keep(&keys).await?;
        if including.is_empty() {
            return Ok(());
        }
        let included = self.source.snapshot().included_roles(including).await?;
        let unknown = {
            let facts = self.facts();
            included.into_iter().for_each(|id| drop(facts.role(id)));
            facts.into_missing()
        };
        self.keep(&unknown).await.map(drop)
    }

    /// Returns the roles among the loaded facts that include others.
    async fn keep(&mut self, keys: &[FactKey]) -> Result<Vec<RoleId>> {
        let found = self.source.snapshot().facts(keys).await?;
        if self.tentative.is_some() {
            self.loaded_bytes += found.values().map(Fact::approximate_bytes).sum::<usize>();
        }
        let may_share = self.may_share();
        match &mut self.tentative {
            _ if !may_share => {}
            None => self.cache.offer(self.since, found.iter()),
            Some(Tentative { gleaned, .. }) => {
                let room = MOST_FACTS_GLEANED.saturating_sub(gleaned.len());
                gleaned.extend(found.iter().take(room).map(|(k, f)| (k.clone(), f.clone())));
            }
        }
        let including = found.values().filter_map(|fact| match fact {
            Fact::Role(facts) | Fact::MarkedRole(facts, _) if !facts.includes.is_empty() => {
                Some(facts.role.id)
            }
            _ => None,
        });
        let including = including.collect();
        self.loaded.extend(found);
        Ok(including)
    }
}

/// A view, and the caller as that view sees it.
pub struct Scope<S> {
    pub(super) view: View<S>,
    pub(super) caller: Arc<Caller>,
    pub(super) call: Call,
}

impl<S: Source> Scope<S> {
    pub(super) async fn enter(mut view: View<S>, call: &Call) -> Result<Self> {
        let caller = Arc::new(view.gather(|facts| facts.caller(call)).await??);
        let call = call.clone();
        Ok(Self { view, caller, call })
    }

    pub fn caller(&self) -> &Arc<Caller> {
        &self.caller
    }

    pub(super) fn snapshot(&mut self) -> &mut Snapshot {
        self.view.source.snapshot()
    }

    pub(super) async fn heritage(&mut self, tenant: &Tenant) -> Result<Heritage> {
        self.view.gather(|facts| facts.heritage(tenant)).await
    }

    pub(super) async fn gather<T>(
        &mut self,
        lookup: impl Fn(&Facts, &Caller) -> Known<T> + Sync,
    ) -> Result<T> {
        let caller = &self.caller;
        self.view.gather(|facts| lookup(facts, caller)).await
    }
}
