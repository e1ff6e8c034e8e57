//! The shared read of the revision.
//!
//! A request may use the cache only after a read that began after the request arrived.
//! All who are waiting when a read begins share it, so under load freshness is almost free.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};

use super::cache::Cache;
use crate::model::{Error, Result};
use crate::store::{DatabaseUrl, Glance, Head, Store};

/// How soon a subscriber learns of a write by another process when nothing else is going on.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// A database that is silent for this long counts as unreachable.
const READ_TIME: Duration = Duration::from_secs(5);

type Waiter = oneshot::Sender<Result<()>>;

pub(super) struct Freshness {
    waiters: mpsc::UnboundedSender<Waiter>,
    heads: watch::Sender<Head>,
}

impl Freshness {
    /// The tasks end when this is dropped.
    pub fn start(url: &DatabaseUrl, store: Arc<Store>, cache: Arc<Cache>) -> Self {
        let (waiters, arrivals) = mpsc::unbounded_channel();
        let heads = watch::Sender::new(Head::EMPTY);
        let glance = Glance::open(url);
        tokio::spawn(serve(arrivals, glance, store, cache, heads.clone()));
        tokio::spawn(poll_for_subscribers(waiters.downgrade(), heads.clone()));
        Self { waiters, heads }
    }

    pub async fn catch_up(&self) -> Result<()> {
        let (waiter, outcome) = oneshot::channel();
        self.waiters.send(waiter).map_err(Error::unavailable)?;
        outcome.await.map_err(Error::unavailable)?
    }

    pub fn heads(&self) -> watch::Receiver<Head> {
        self.heads.subscribe()
    }

    /// Spares subscribers the wait for the next poll.
    pub fn announce_write(&self) {
        prompt_read(&self.waiters, &self.heads);
    }
}

fn prompt_read(waiters: &mpsc::UnboundedSender<Waiter>, heads: &watch::Sender<Head>) {
    if heads.receiver_count() > 0 {
        drop(waiters.send(oneshot::channel().0));
    }
}

async fn poll_for_subscribers(
    waiters: mpsc::WeakUnboundedSender<Waiter>,
    heads: watch::Sender<Head>,
) {
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        match waiters.upgrade() {
            Some(waiters) => prompt_read(&waiters, &heads),
            None => return,
        }
    }
}

async fn serve(
    mut arrivals: mpsc::UnboundedReceiver<Waiter>,
    mut glance: Glance,
    store: Arc<Store>,
    cache: Arc<Cache>,
    heads: watch::Sender<Head>,
) {
    let mut waiting = Vec::new();
    // Whoever arrives during a read stays in the channel, and gets the next one.
    while arrivals.recv_many(&mut waiting, usize::MAX).await > 0 {
        // Lets the requests that are ready to run get this far, so that they share the read too.
        tokio::task::yield_now().await;
        waiting.extend(std::iter::from_fn(|| arrivals.try_recv().ok()));
        let head = match glance.head().filter(|head| *head == cache.head()) {
            Some(unchanged) => Ok(unchanged),
            None => read(&store, &cache).await,
        };
        let outcome = head.map(|head| {
            heads.send_if_modified(|seen| std::mem::replace(seen, head) != head);
        });
        for waiter in waiting.drain(..) {
            drop(waiter.send(outcome.clone()));
        }
    }
}

async fn read(store: &Store, cache: &Cache) -> Result<Head> {
    let known = cache.head();
    let reading = tokio::time::timeout(READ_TIME, store.watch(known)).await;
    let (head, changes) = reading.map_err(|_| Error::unavailable("the database is silent"))??;
    cache.advance(known, head, changes);
    Ok(head)
}
