//! Facts as one snapshot or transaction sees them, with the cache's help where that is sound.

use std::sync::Arc;

use foldhash::HashMap;

use super::cache::Cache;
use super::facts::{Facts, Known};
use crate::model::{Call, Clock, Error, Fact, FactKey, Result, RoleId, Timestamp};
use crate::policy::Caller;
use crate::store::{Snapshot, Transaction};

/// A long scan lets go of what it loaded for earlier batches.
const MOST_FACTS_KEPT: usize = 50_000;

pub trait Source: Send {
    fn snapshot(&mut self) -> &mut Snapshot;
    fn writes(&self) -> u64;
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
}

pub(super) struct View<S> {
    pub source: S,
    /// One instant for the whole view, so that its lists and decisions agree about expiry.
    pub now: Timestamp,
    cache: Arc<Cache>,
    loaded: HashMap<FactKey, Fact>,
    loaded_at_writes: u64,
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
            cache,
            loaded: HashMap::default(),
            loaded_at_writes: 0,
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

    fn facts(&mut self) -> Facts<'_> {
        let revision = self.source.snapshot().head().revision;
        // The cache knows only what is committed.
        let shared = (self.source.writes() == 0).then(|| (self.cache.pin(), revision));
        Facts::new(Some(&self.loaded), shared, self.now)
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
        if self.source.writes() == 0 {
            self.cache
                .offer(self.source.snapshot().head(), found.iter());
        }
        let including = found.values().filter_map(|fact| match fact {
            Fact::Role(facts) if !facts.includes.is_empty() => Some(facts.role.id),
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

    pub(super) async fn gather<T>(
        &mut self,
        lookup: impl Fn(&Facts, &Caller) -> Known<T> + Sync,
    ) -> Result<T> {
        let caller = &self.caller;
        self.view.gather(|facts| lookup(facts, caller)).await
    }
}
