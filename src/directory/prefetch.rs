//! Fills the cache for all the decisions that are waiting for a user, a tenant or a resource, at once.
//!
//! A snapshot of its own costs a decision several statements, while one more user adds little to
//! a statement. Roles are left to each decision's own snapshot: they can be large, and the loads
//! of these tasks are shared among tenants.

use std::sync::Arc;
use std::time::Duration;

use foldhash::HashSet;
use tokio::sync::{Mutex, mpsc, oneshot};

use super::cache::Cache;
use super::view::View;
use crate::model::{Clock, FactKey, Result};
use crate::store::Store;

/// With one, the cores idle while it waits for the database. More would only make batches smaller.
const LOADERS: usize = 2;
const MOST_KEYS_IN_WISH: usize = 6;
const MOST_WISHES_AT_ONCE: usize = 256;
/// Another tenant's user may have very many grants. After this, a decision loads its own facts.
const PATIENCE: Duration = Duration::from_millis(100);

/// The sender is told once the facts have been offered to the cache.
type Wish = (Vec<FactKey>, oneshot::Sender<()>);
type Arrivals = mpsc::UnboundedReceiver<Wish>;

pub(super) struct Prefetcher(mpsc::UnboundedSender<Wish>);

impl Prefetcher {
    /// The tasks end when this is dropped.
    pub fn start(store: Arc<Store>, cache: Arc<Cache>, clock: Clock) -> Self {
        let (wishes, arrivals) = mpsc::unbounded_channel();
        let arrivals = Arc::new(Mutex::new(arrivals));
        for _ in 0..LOADERS {
            let (store, cache, clock) = (store.clone(), cache.clone(), clock.clone());
            tokio::spawn(serve(arrivals.clone(), store, cache, clock));
        }
        Self(wishes)
    }

    /// Returns whether the cache is worth another look.
    pub async fn fetch(&self, keys: Vec<FactKey>) -> bool {
        use FactKey::{
            Actor, ActorAlias, GrantsOn, Resource, ResourceAlias, ResourceType, Tenant, TenantAlias,
        };
        let is_light = |key: &FactKey| {
            matches!(key, Actor(_) | ActorAlias(..) | Tenant(_) | TenantAlias(_))
                || matches!(
                    key,
                    Resource(_) | ResourceAlias(..) | ResourceType(..) | GrantsOn(..)
                )
        };
        if keys.len() > MOST_KEYS_IN_WISH || !keys.iter().all(is_light) {
            return false;
        }
        let (done, fetched) = oneshot::channel();
        self.0.send((keys, done)).is_ok()
            && matches!(tokio::time::timeout(PATIENCE, fetched).await, Ok(Ok(())))
    }
}

async fn serve(arrivals: Arc<Mutex<Arrivals>>, store: Arc<Store>, cache: Arc<Cache>, clock: Clock) {
    while let Some(waiting) = next_batch(&arrivals).await {
        let (keys, waiters): (Vec<_>, Vec<_>) = waiting.into_iter().unzip();
        let loading = load(&store, &cache, &clock, keys.into_iter().flatten().collect());
        // On any trouble, each waiter meets it again in its own snapshot.
        if let Ok(Ok(())) = tokio::time::timeout(10 * PATIENCE, loading).await {
            for done in waiters {
                done.send(()).unwrap_or(());
            }
        }
    }
}

async fn next_batch(arrivals: &Mutex<Arrivals>) -> Option<Vec<Wish>> {
    let mut arrivals = arrivals.lock().await;
    let mut waiting = vec![arrivals.recv().await?];
    // Lets the requests that are ready to run get this far too.
    tokio::task::yield_now().await;
    waiting.extend(std::iter::from_fn(|| arrivals.try_recv().ok()).take(MOST_WISHES_AT_ONCE - 1));
    waiting.retain(|(_, done)| !done.is_closed());
    Some(waiting)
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
