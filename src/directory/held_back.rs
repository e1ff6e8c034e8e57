//! Counts the refusals that tenants get for their share or their quota, for metrics.

use std::collections::BTreeMap;

use parking_lot::Mutex;

use crate::model::TenantId;

/// Past this many series the counts begin again, which a scraper takes for a restart.
const MOST_COUNTS: usize = 200;

/// A limit, and a child of the root. No tenant stands for callers who are not known.
type Key = (&'static str, Option<TenantId>);

#[derive(Default)]
pub(crate) struct HeldBack(Mutex<BTreeMap<Key, u64>>);

impl HeldBack {
    pub fn count(&self, limit: &'static str, tenant: Option<TenantId>) {
        let mut counts = self.0.lock();
        if counts.len() >= MOST_COUNTS && !counts.contains_key(&(limit, tenant)) {
            counts.clear();
        }
        *counts.entry((limit, tenant)).or_default() += 1;
    }

    pub fn counts(&self) -> BTreeMap<Key, u64> {
        self.0.lock().clone()
    }
}
