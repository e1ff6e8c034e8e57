//! Facts as of one revision, within a memory bound.
//!
//! A decision never mixes revisions: the roles of yesterday with the permissions of today could
//! allow what was never allowed. So the head moves only under a lock that lookups share.

mod shelves;

use std::collections::VecDeque;

use foldhash::HashMap;
use parking_lot::{RwLock, RwLockReadGuard};

use self::shelves::Shelves;
use crate::model::{Fact, FactKey};
use crate::store::{Changes, Head};

const MOST_RECENT_KEYS: usize = 10_000;
const MOST_EARLY_OFFERS: usize = 64;

/// One lock covers the head and the entries, so that a lookup takes no lock of its own.
pub(super) struct Cache(RwLock<Contents>);

struct Contents {
    head: Head,
    /// No credential has been made or removed after this revision.
    credentials_since: i64,
    entries: Shelves,
    /// Rises whenever the cache starts afresh, perhaps in another history.
    era: u64,
    /// When each fact was last touched, for all that were after `recent_since`. Without this, a
    /// steady stream of writes would outdate nearly every load before it had ended.
    recent: HashMap<FactKey, i64>,
    recent_since: i64,
    /// Offers that wait for the head to reach their revision.
    early: VecDeque<EarlyOffer>,
}

type EarlyOffer = (Mark, i64, Vec<(FactKey, Fact)>);

/// A head, as this cache knew it.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub head: Head,
    pub era: u64,
}

impl Contents {
    /// Keeps those of the facts that nothing has touched since `from`. They hold from `since` on.
    fn keep(&mut self, from: Mark, since: i64, facts: impl IntoIterator<Item = (FactKey, Fact)>) {
        let read_at = from.head.revision;
        let is_recent = (self.recent_since..self.head.revision).contains(&read_at);
        if from.head != self.head && !(from.era == self.era && is_recent) {
            return;
        }
        for (key, fact) in facts {
            if self.recent.get(&key).is_none_or(|at| *at <= read_at) {
                self.entries.insert(key, fact, since);
            }
        }
    }

    fn keep_those_due(&mut self) {
        for (from, since, facts) in std::mem::take(&mut self.early) {
            match since <= self.head.revision {
                true => self.keep(from, since, facts),
                false => self.early.push_back((from, since, facts)),
            }
        }
    }

    fn forget_recent(&mut self, head: Head) {
        self.recent.clear();
        self.recent_since = head.revision;
    }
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
        Self(RwLock::new(Contents {
            head: Head::EMPTY,
            credentials_since: 0,
            era: 0,
            recent: HashMap::default(),
            recent_since: 0,
            early: VecDeque::new(),
            entries: Shelves::new(bytes),
        }))
    }

    pub fn head(&self) -> Head {
        self.pin().head()
    }

    pub fn pin(&self) -> Pinned<'_> {
        Pinned(self.0.read())
    }

    pub fn mark(&self) -> Mark {
        let Contents { head, era, .. } = *self.0.read();
        Mark { head, era }
    }

    /// For facts that were read at one head.
    pub fn offer<'a>(&self, at: Mark, facts: impl Iterator<Item = (&'a FactKey, &'a Fact)>) {
        let facts = facts.map(|(key, fact)| (key.clone(), fact.clone()));
        self.0.write().keep(at, at.head.revision, facts);
    }

    /// For facts that were read somewhere between `from` and the revision `to`.
    pub fn offer_later(&self, from: Mark, to: i64, mut facts: Vec<(FactKey, Fact)>) {
        // The log could not tell whether such a one was touched in between.
        facts.retain(|(key, _)| !matches!(key, FactKey::Secret(_)));
        if facts.is_empty() {
            return;
        }
        let mut contents = self.0.write();
        contents.early.push_back((from, to, facts));
        if contents.early.len() > MOST_EARLY_OFFERS {
            contents.early.pop_front();
        }
        contents.keep_those_due();
    }

    /// Moves from `from` to `to`. Others may have moved the cache part or all of the way already.
    pub fn advance(&self, from: Head, to: Head, changes: Changes) {
        if from == to {
            return;
        }
        let contents = &mut *self.0.write();
        let (reached, went_back) = (contents.head.revision, to.revision <= from.revision);
        if !went_back && reached >= to.revision {
            return;
        }
        match changes {
            Changes::Touched(steps) if reached >= from.revision => {
                if contents.recent.len() > MOST_RECENT_KEYS {
                    contents.forget_recent(contents.head);
                }
                for (revision, keys) in steps.into_iter().filter(|(at, _)| *at > reached) {
                    for key in keys {
                        contents.entries.remove(&key);
                        if matches!(key, FactKey::Credential(_)) {
                            contents.credentials_since = to.revision;
                        }
                        contents.recent.insert(key, revision);
                    }
                }
            }
            _ => {
                contents.entries.clear();
                contents.forget_recent(to);
                contents.credentials_since = to.revision;
                contents.era += 1;
            }
        }
        contents.head = to;
        contents.keep_those_due();
    }
}
