//! Fills the cache for all the decisions that are waiting for a user or a tenant, at once.
//!
//! A snapshot of its own costs a decision several statements, while one more user adds little to
//! a statement. Roles are left to each decision's own snapshot: they can be large, and the loads
//! of this task are shared among tenants.

use std::sync::Arc;
use std::time::Duration;

use foldhash::HashSet;
use tokio::sync::{mpsc, oneshot};

use super::cache::Cache;
use super::view::View;
use crate::model::{Clock, FactKey, Result};
use crate::store::Store;

const MOST_KEYS_IN_WISH: usize = 4;
const MOST_WISHES_AT_ONCE: usize = 256;
/// Another tenant's user may have very many grants. After this, a decision loads its own facts.
const PATIENCE: Duration = Duration::from_millis(100);

/// The sender is told once the facts have been offered to the cache.
type Wish = (Vec<FactKey>, oneshot::Sender<()>);

pub(super) struct Prefetcher(mpsc::UnboundedSender<Wish>);

impl Prefetcher {
    /// The task ends when this is dropped.
    pub fn start(store: Arc<Store>, cache: Arc<Cache>, clock: Clock) -> Self {
        let (wishes, mut arrivals) = mpsc::unbounded_channel::<Wish>();
        tokio::spawn(async move {
            let mut waiting = Vec::new();
            while arrivals.recv_many(&mut waiting, MOST_WISHES_AT_ONCE).await > 0 {
                // Lets the requests that are ready to run get this far too.
                tokio::task::yield_now().await;
                let room = MOST_WISHES_AT_ONCE - waiting.len();
                waiting.extend(std::iter::from_fn(|| arrivals.try_recv().ok()).take(room));
                waiting.retain(|(_, done)| !done.is_closed());
                let (keys, waiters): (Vec<_>, Vec<_>) = waiting.drain(..).unzip();
                let loading = load(&store, &cache, &clock, keys.into_iter().flatten().collect());
                // On any trouble, each waiter meets it again in its own snapshot.
                if let Ok(Ok(())) = tokio::time::timeout(10 * PATIENCE, loading).await {
                    waiters
                        .into_iter()
                        .for_each(|done| done.send(()).unwrap_or(()));
                }
            }
        });
        Self(wishes)
    }

    /// Returns whether the cache is worth another look.
    pub async fn fetch(&self, keys: Vec<FactKey>) -> bool {
        use FactKey::{Actor, ActorAlias, Tenant, TenantAlias};
        let is_light =
            |key: &FactKey| matches!(key, Actor(_) | ActorAlias(..) | Tenant(_) | TenantAlias(_));
        if keys.len() > MOST_KEYS_IN_WISH || !keys.iter().all(is_light) {
            return false;
        }
        let (done, fetched) = oneshot::channel();
        self.0.send((keys, done)).is_ok()
            && matches!(tokio::time::timeout(PATIENCE, fetched).await, Ok(Ok(())))
    }
}

async fn load(
    store: &Store,
    cache: &Arc<Cache>,
    clock: &Clock,
    keys: HashSet<FactKey>,
) -> Result<()> {
    if keys.is_empty() {
        return Ok(());
    }
    let mut view = View::open(store.snapshot().await?, cache.clone(), clock.clone()).await?;
    let loading = view.gather(|facts| {
        let each = keys.iter().map(|key| match key {
            FactKey::ActorAlias(tenant, alias) => match facts.claim(*tenant, alias.clone())? {
                Some(claim) => facts.actor(claim.actor).map(drop),
                None => Ok(()),
            },
            key => facts.get(key.clone()).map(drop),
        });
        super::facts::each(each)
    });
    loading.await.map(drop)
}
