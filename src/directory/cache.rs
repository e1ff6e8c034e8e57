//! Facts as of one revision, within a memory bound.
//!
//! A decision never mixes revisions: the roles of yesterday with the permissions of today could
//! allow what was never allowed. So the head moves only under a lock that lookups share.

use parking_lot::{RwLock, RwLockReadGuard};

use crate::model::{Fact, FactKey};
use crate::store::{Changes, Head};

/// Roughly what the table, the key and the allocations cost for each entry.
const ENTRY_BYTES: usize = 256;

#[derive(Clone)]
struct Cached {
    fact: Fact,
    /// Nothing has touched the fact from this revision up to the head.
    since: i64,
}

#[derive(Clone)]
struct Bytes;

impl quick_cache::Weighter<FactKey, Cached> for Bytes {
    fn weight(&self, key: &FactKey, cached: &Cached) -> u64 {
        let key_bytes = match key {
            FactKey::TenantAlias(text) | FactKey::ActorAlias(_, text) | FactKey::Person(text) => {
                text.as_str().len()
            }
            _ => 0,
        };
        (ENTRY_BYTES + key_bytes + cached.fact.approximate_bytes()) as u64
    }
}

pub(super) struct Cache {
    head: RwLock<Head>,
    entries: quick_cache::sync::Cache<FactKey, Cached, Bytes, foldhash::fast::RandomState>,
}

/// Keeps the cache at one revision for as long as it lives.
pub(super) struct Pinned<'a> {
    cache: &'a Cache,
    head: RwLockReadGuard<'a, Head>,
}

impl Pinned<'_> {
    pub fn revision(&self) -> i64 {
        self.head.revision
    }

    /// The fact, if the cached one also held at `revision`.
    pub fn get(&self, key: &FactKey, revision: i64) -> Option<Fact> {
        let cached = self.cache.entries.get(key)?;
        (cached.since..=self.revision())
            .contains(&revision)
            .then_some(cached.fact)
    }
}

impl Cache {
    pub fn new(bytes: u64) -> Self {
        let items = usize::try_from(bytes).unwrap_or(usize::MAX) / (4 * ENTRY_BYTES);
        let (hasher, lifecycle) = Default::default();
        Self {
            head: RwLock::new(Head::EMPTY),
            entries: quick_cache::sync::Cache::with(items.max(1), bytes, Bytes, hasher, lifecycle),
        }
    }

    pub fn head(&self) -> Head {
        *self.head.read()
    }

    pub fn pin(&self) -> Pinned<'_> {
        let head = self.head.read();
        Pinned { cache: self, head }
    }

    /// Keeps facts that were read at `head`, unless the cache has moved on since.
    pub fn offer<'a>(&self, head: Head, facts: impl Iterator<Item = (&'a FactKey, &'a Fact)>) {
        let pinned = self.pin();
        if *pinned.head == head {
            for (key, fact) in facts {
                let (fact, since) = (fact.clone(), head.revision);
                self.entries.insert(key.clone(), Cached { fact, since });
            }
        }
    }

    /// Moves from `from` to `to`. Others may have moved the cache part or all of the way already.
    pub fn advance(&self, from: Head, to: Head, changes: Changes) {
        if from == to {
            return;
        }
        let mut head = self.head.write();
        let went_back = to.revision <= from.revision;
        if !went_back && head.revision >= to.revision {
            return;
        }
        match changes {
            Changes::Touched(steps) if head.revision >= from.revision => {
                let unseen = steps
                    .iter()
                    .filter(|(revision, _)| *revision > head.revision);
                for key in unseen.flat_map(|(_, keys)| keys) {
                    self.entries.remove(key);
                }
            }
            _ => self.entries.clear(),
        }
        *head = to;
    }
}
