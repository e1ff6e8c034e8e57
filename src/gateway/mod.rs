//! Stands before an application's own GraphQL API, and lets each caller have the fields that it may.

mod door;
mod edition;
mod events;
mod feed;
mod headers;
mod mishap;
mod passage;
mod plan;
mod rules;
mod upstream;
mod visitor;

use std::sync::Arc;

use parking_lot::RwLock;

pub use self::door::Door;
use self::edition::Edition;
pub use self::headers::Headers;
pub use self::rules::{Fallback, Reading, Rulebook, Text};
pub use self::upstream::Upstream;
use crate::model::Reference;
use crate::work;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Answers what is allowed.
    Filter,
    /// Refuses an operation that asks for a denied field.
    Reject,
    /// Allows all, and logs what would be denied.
    Report,
}

pub struct Gateway {
    upstream: Upstream,
    mode: Mode,
    /// The tenant of every request, whatever its headers say.
    tenant: Option<Reference>,
    edition: RwLock<Arc<Edition>>,
    /// Apart from that of our own API, since a slow upstream keeps it for long.
    memory: Arc<work::Pool>,
}

impl Gateway {
    pub fn new(upstream: Upstream, book: Rulebook, mode: Mode, tenant: Option<Reference>) -> Self {
        Self {
            upstream,
            mode,
            tenant,
            edition: RwLock::new(Arc::new(Edition::new(book))),
            memory: work::Pool::new(),
        }
    }

    /// Requests that have begun finish under the old rules. Subscriptions end.
    pub fn replace_rules(&self, book: Rulebook) {
        *self.edition.write() = Arc::new(Edition::new(book));
    }

    fn edition(&self) -> Arc<Edition> {
        self.edition.read().clone()
    }
}
