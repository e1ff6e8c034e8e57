//! Wakes those subscribers whom an event concerns, and no others.
//!
//! One task reads where new events happened, however many are listening. It runs only while
//! someone is.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use crate::directory::Directory;
use crate::model::{Error, EventId, TenantId};
use crate::store::{Happening, Head, Store};

/// Lets a burst of writes share one read, and one round of waking.
const REST: Duration = Duration::from_millis(20);
const REST_AFTER_FAILURE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    /// Any event of this tenant.
    In(TenantId),
    /// Any event of this tenant, or of one below it.
    Within(TenantId),
    /// A change of the tenant itself, such as its suspension.
    About(TenantId),
}

impl Topic {
    fn all_of(event: &Happening) -> impl Iterator<Item = Self> {
        let own = event.tenant_path.last().copied();
        (event.tenant_path.iter().copied().map(Self::Within))
            .chain(own.map(Self::In))
            .chain(own.filter(|_| event.is_about_tenant).map(Self::About))
    }
}

#[derive(Default)]
pub(in crate::directory) struct Bells {
    state: Mutex<State>,
    listeners: AtomicU64,
    /// Never sent on. Dropping it ends the task's wait.
    lifetime: watch::Sender<()>,
}

#[derive(Default)]
struct State {
    /// By topic and by the listener's number.
    hung: BTreeMap<(Topic, u64), Arc<Bell>>,
    /// The last event for which the bells have been rung.
    rung_until: Option<EventId>,
}

#[derive(Default)]
struct Bell {
    /// Set by the first ring that has not been heard yet.
    quiet_until: Mutex<Option<EventId>>,
    ring: Notify,
}

pub(super) struct Listener {
    bells: Arc<Bells>,
    bell: Arc<Bell>,
    number: u64,
    topics: Vec<Topic>,
}

impl Directory {
    /// `past` is any head that the database has had.
    pub(super) fn listener(&self, past: Head) -> Listener {
        let mut shared = self.bells.lock();
        let bells = shared.upgrade().unwrap_or_else(|| {
            let bells = Arc::default();
            *shared = Arc::downgrade(&bells);
            let (store, heads) = (self.store.clone(), self.freshness.heads());
            tokio::spawn(follow(shared.clone(), store, heads, past));
            bells
        });
        Listener {
            number: bells.listeners.fetch_add(1, Ordering::Relaxed),
            bells,
            bell: Arc::default(),
            topics: Vec::new(),
        }
    }
}

impl Listener {
    /// Returns whether the topics have changed. If so, what is committed already may not ring.
    pub fn listen_for(&mut self, topics: Vec<Topic>) -> bool {
        if topics == self.topics {
            return false;
        }
        let hung = &mut self.bells.state.lock().hung;
        for topic in std::mem::replace(&mut self.topics, topics) {
            hung.remove(&(topic, self.number));
        }
        for topic in &self.topics {
            hung.insert((*topic, self.number), self.bell.clone());
        }
        true
    }

    /// Waits for a ring, or for `limit`. Between the end of the last wait and the event that this
    /// returns, nothing has happened on any of the topics.
    pub async fn wait(&self, limit: Duration) -> Option<EventId> {
        drop(tokio::time::timeout(limit, self.bell.ring.notified()).await);
        let state = self.bells.state.lock();
        self.bell.quiet_until.lock().take().or(state.rung_until)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.listen_for(Vec::new());
    }
}

impl Bells {
    /// If the events in between are not known, everyone must look for themselves.
    fn ring(&self, from: Head, to: Head, events: Option<Vec<Happening>>) {
        let ring = |bell: &Arc<Bell>| {
            bell.quiet_until.lock().get_or_insert(from.last_event);
            bell.ring.notify_one();
        };
        let topics: Option<BTreeSet<_>> =
            events.map(|events| events.iter().flat_map(Topic::all_of).collect());
        let mut state = self.state.lock();
        state.rung_until = Some(to.last_event);
        let Some(topics) = topics else {
            return state.hung.values().for_each(ring);
        };
        for topic in topics {
            let listening = state.hung.range((topic, 0)..=(topic, u64::MAX));
            listening.for_each(|(_, bell)| ring(bell));
        }
    }
}

async fn follow(
    bells: Weak<Bells>,
    store: Arc<Store>,
    mut heads: watch::Receiver<Head>,
    mut place: Head,
) {
    while let Some(bells) = bells.upgrade() {
        let reading = async {
            let mut snapshot = store.snapshot().await?;
            Ok::<_, Error>((snapshot.head(), snapshot.tail(place).await?))
        };
        let Ok((latest, (to, events))) = reading.await.inspect_err(Error::log) else {
            tokio::time::sleep(REST_AFTER_FAILURE).await;
            continue;
        };
        bells.ring(place, to, events);
        place = to;
        let mut gone = bells.lifetime.subscribe();
        drop(bells);
        if place == latest {
            tokio::time::sleep(REST).await;
            tokio::select! {
                Ok(()) = heads.changed() => {}
                _ = gone.changed() => {}
            }
        }
    }
}
