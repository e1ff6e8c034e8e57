//! Remembers who a credential's caller is, until the next write or the first expiry that concerns it.
//!
//! A service asks with the same credential all day, and working out its roles takes as long as
//! the decision that it asks for.

use std::sync::Arc;

use super::cache::Pinned;
use super::facts::Facts;
use crate::model::{Call, Expiry, Identity, Reference, Timestamp};
use crate::policy::Caller;
use crate::store::Head;

type Key = (Identity, Option<Reference>);

#[derive(Clone)]
struct Remembered {
    caller: Arc<Caller>,
    head: Head,
    until: Expiry,
}

/// A caller keeps its facts alive even after the cache has dropped them, so it weighs as they do.
#[derive(Clone)]
struct Bytes;

impl quick_cache::Weighter<Key, Remembered> for Bytes {
    fn weight(&self, (_, tenant): &Key, remembered: &Remembered) -> u64 {
        const ENTITY: usize = 1_024;
        const ENTRY: usize = 128;
        let holder = &remembered.caller.holder;
        let roles = holder.roles.roles();
        let roles = roles.map(|role| ENTITY + ENTRY * role.permissions.entries().len());
        let grants = ENTRY * remembered.caller.all_grants().count();
        let own =
            grants + ENTITY * (1 + holder.groups.len()) + holder.actor.attributes.as_str().len();
        let named = tenant.as_ref().map_or(0, |tenant| tenant.as_str().len());
        (own + named + roles.sum::<usize>()) as u64
    }
}

pub(super) struct Callers(
    quick_cache::sync::Cache<Key, Remembered, Bytes, foldhash::fast::RandomState>,
);

impl Callers {
    pub fn new(bytes: u64) -> Self {
        const USUAL_BYTES: u64 = 4_096;
        let items = usize::try_from(bytes / USUAL_BYTES).unwrap_or(usize::MAX);
        let (hasher, lifecycle) = Default::default();
        let cache = quick_cache::sync::Cache::with(items.max(1), bytes, Bytes, hasher, lifecycle);
        Self(cache)
    }

    /// The caller as of the pinned revision. `None` if it is refused, or if facts are missing.
    pub fn find(&self, call: &Call, pinned: Pinned, now: Timestamp) -> Option<Arc<Caller>> {
        let (key, head) = ((call.identity.clone(), call.tenant.clone()), pinned.head());
        if let Some(known) = self.0.get(&key)
            && known.head == head
            && !known.until.has_passed(now)
        {
            return Some(known.caller);
        }
        let facts = Facts::cached(pinned, now);
        let caller = Arc::new(facts.caller(call).ok()?.ok()?);
        let remembered = Remembered {
            until: facts.first_expiry(&call.identity, &caller).ok()?,
            caller: caller.clone(),
            head,
        };
        self.0.insert(key, remembered);
        Some(caller)
    }
}
