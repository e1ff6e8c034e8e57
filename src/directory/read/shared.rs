//! Keeps one copy of each list in a batch, since the actors of a page mostly hold the same things.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use foldhash::HashSet;

use crate::model::Result;
use crate::work;

pub(super) struct Lists<T>(HashSet<ByAddress<T>>);

impl<T> Lists<T> {
    pub fn new() -> Self {
        Self(HashSet::default())
    }

    pub fn share(&mut self, items: impl IntoIterator<Item = Arc<T>>) -> Result<Arc<[Arc<T>]>> {
        let list = ByAddress(items.into_iter().collect());
        if let Some(known) = self.0.get(&list) {
            return Ok(known.0.clone());
        }
        work::spend_on_loaded(size_of_val(&*list.0))?;
        let shared = list.0.clone();
        self.0.insert(list);
        Ok(shared)
    }
}

struct ByAddress<T>(Arc<[Arc<T>]>);

impl<T> ByAddress<T> {
    fn addresses(&self) -> impl Iterator<Item = *const T> {
        self.0.iter().map(Arc::as_ptr)
    }
}

impl<T> Hash for ByAddress<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.addresses().for_each(|address| address.hash(state));
    }
}

impl<T> PartialEq for ByAddress<T> {
    fn eq(&self, other: &Self) -> bool {
        self.addresses().eq(other.addresses())
    }
}

impl<T> Eq for ByAddress<T> {}
