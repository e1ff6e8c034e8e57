//! Facts as of one revision, within a memory bound.
//!
//! A decision never mixes revisions: the roles of yesterday with the permissions of today could
//! allow what was never allowed. So the head moves only under a lock that lookups share.

use parking_lot::{RwLock, RwLockReadGuard};

use crate::model::{Fact, FactKey};
use crate::store::{Changes, Head};

/// Roughly what the table, the key and the allocations cost for each entry.
const ENTRY_BYTES: usize = 256;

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

/// One lock covers the head and the entries, so that a lookup takes no lock of its own.
pub(super) struct Cache(RwLock<Contents>);

struct Contents {
    head: Head,
    /// No credential has been made or removed after this revision.
    credentials_since: i64,
    entries: quick_cache::unsync::Cache<FactKey, Cached, Bytes, foldhash::fast::RandomState>,
}

/// Keeps the cache at one revision for as long as it lives. A thread must not pin twice.
pub(super) struct Pinned<'a>(RwLockReadGuard<'a, Contents>);

impl Pinned<'_> {
    pub fn head(&self) -> Head {
        self.0.head
    }

    /// The fact, if the cached one also held at `revision`.
    pub fn get(&self, key: &FactKey, revision: i64) -> Option<&Fact> {
        let cached = self.0.entries.get(key)?;
        // The log names no hash, so what was found by one is checked in other ways.
        match (key, &cached.fact) {
            (FactKey::Secret(hash), Fact::Credential(found)) => self
                .get(&FactKey::Credential(found.id), revision)
                .filter(|fact| matches!(fact, Fact::Credential(now) if now.hash == *hash)),
            (FactKey::Secret(_), _) if cached.since < self.0.credentials_since => None,
            (_, fact) => (cached.since..=self.0.head.revision)
                .contains(&revision)
                .then_some(fact),
        }
    }
}

impl Cache {
    pub fn new(bytes: u64) -> Self {
        let (hasher, lifecycle) = Default::default();
        Self(RwLock::new(Contents {
            head: Head::EMPTY,
            credentials_since: 0,
            entries: quick_cache::unsync::Cache::with(bytes, Bytes, hasher, lifecycle),
        }))
    }

    pub fn head(&self) -> Head {
        self.pin().head()
    }

    pub fn pin(&self) -> Pinned<'_> {
        Pinned(self.0.read())
    }

    /// Keeps facts that were read at `head`, unless the cache has moved on since.
    pub fn offer<'a>(&self, head: Head, facts: impl Iterator<Item = (&'a FactKey, &'a Fact)>) {
        let mut contents = self.0.write();
        if contents.head == head {
            for (key, fact) in facts {
                let (fact, since) = (fact.clone(), head.revision);
                contents.entries.insert(key.clone(), Cached { fact, since });
            }
        }
    }

    /// Moves from `from` to `to`. Others may have moved the cache part or all of the way already.
    pub fn advance(&self, from: Head, to: Head, changes: Changes) {
        if from == to {
            return;
        }
        let Contents {
            head,
            credentials_since,
            entries,
        } = &mut *self.0.write();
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
                    entries.remove(key);
                    if matches!(key, FactKey::Credential(_)) {
                        *credentials_since = to.revision;
                    }
                }
            }
            _ => {
                entries.clear();
                *credentials_since = to.revision;
            }
        }
        *head = to;
    }
}
