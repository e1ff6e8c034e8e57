//! The memory that large requests share, and each tenant's part of it.

use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::body::Bytes;
use foldhash::HashMap;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::{Error, Result, Tenant, TenantId, limits};

/// The allocator keeps freed memory for a second, and another thread may not reuse it meanwhile.
const PURGE_TIME: Duration = Duration::from_millis(1_500);
/// So a lease of this size goes back only after that.
const LINGERING_BYTES: usize = 32 << 20;

pub(crate) struct Pool {
    bytes: Arc<Semaphore>,
    shares: Mutex<HashMap<Option<TenantId>, Weak<Share>>>,
    cores: usize,
}

/// A tenant waits here first, so its queue is never in another's way.
pub(super) struct Share {
    bytes: Arc<Semaphore>,
    /// Long computations that may run at once.
    pub turns: Semaphore,
}

impl Pool {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            bytes: Arc::new(Semaphore::new(limits::WORK_BYTES_TOGETHER)),
            shares: Mutex::default(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
        })
    }

    /// A tenant under the root has one account with all that lie below it.
    pub fn account(self: &Arc<Self>, tenant: Option<&Tenant>) -> Account {
        Account {
            pool: self.clone(),
            owner: tenant.map(|tenant| tenant.path().nth(1).unwrap_or(tenant.id)),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Account {
    pool: Arc<Pool>,
    owner: Option<TenantId>,
}

impl Account {
    /// A share exists only while it is in use.
    pub(super) fn share(&self) -> Arc<Share> {
        let mut shares = self.pool.shares.lock();
        if let Some(share) = shares.get(&self.owner).and_then(Weak::upgrade) {
            return share;
        }
        let share = Arc::new(Share {
            bytes: Arc::new(Semaphore::new(limits::WORK_BYTES)),
            turns: Semaphore::new(self.pool.cores),
        });
        shares.retain(|_, share| share.strong_count() > 0);
        shares.insert(self.owner, Arc::downgrade(&share));
        share
    }

    pub fn try_lease(&self, bytes: usize) -> Option<Lease> {
        let (share, bytes) = (self.share(), u32::try_from(bytes).ok()?);
        let own = share.bytes.clone().try_acquire_many_owned(bytes).ok()?;
        let common = self.pool.bytes.clone().try_acquire_many_owned(bytes).ok()?;
        Some(Lease(Some(([own, common], share))))
    }

    /// Whoever waits here holds nothing else, so no two requests can wait for each other.
    pub async fn lease(&self, bytes: usize) -> Result<Lease> {
        if bytes == 0 {
            return Ok(Lease::default());
        }
        let bytes = u32::try_from(bytes.min(limits::WORK_BYTES)).map_err(Error::internal)?;
        let take = |from: &Arc<Semaphore>| from.clone().acquire_many_owned(bytes);
        let share = self.share();
        let own = take(&share.bytes).await.map_err(Error::internal)?;
        let common = take(&self.pool.bytes).await.map_err(Error::internal)?;
        Ok(Lease(Some(([own, common], share))))
    }
}

/// Bytes of a tenant's share and of the pool, which go back when this is dropped.
#[derive(Default)]
pub(crate) struct Lease(Option<([OwnedSemaphorePermit; 2], Arc<Share>)>);

impl Lease {
    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |([own, _], _)| own.num_permits())
    }

    pub fn add(&mut self, mut more: Self) {
        match (&mut self.0, more.0.take()) {
            (Some((held, _)), Some((more, _))) => {
                (held.iter_mut().zip(more)).for_each(|(held, more)| held.merge(more));
            }
            (None, more) => self.0 = more,
            (Some(_), None) => {}
        }
    }

    /// Leaves `bytes` in this lease, and returns the rest.
    pub(super) fn split_off(&mut self, bytes: usize) -> Self {
        let spare = self.bytes().saturating_sub(bytes);
        Self(self.0.as_mut().and_then(|([own, common], share)| {
            Some(([own.split(spare)?, common.split(spare)?], share.clone()))
        }))
    }

    /// Gives back at once what was reserved beyond the `bytes` that were used.
    pub(super) fn trim_to(&mut self, bytes: usize) {
        self.split_off(bytes).0 = None;
    }

    /// Keeps as much as `reply` takes until the last of it is sent, however slow its reader.
    pub fn cover(mut self, reply: Bytes) -> Bytes {
        struct Covered(Bytes, #[expect(dead_code, reason = "held only")] Lease);

        impl AsRef<[u8]> for Covered {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }

        if self.bytes() == 0 {
            return reply;
        }
        drop(self.split_off(reply.len()));
        Bytes::from_owner(Covered(reply, self))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.bytes() >= LINGERING_BYTES
            && let Ok(runtime) = Handle::try_current()
        {
            let permits = self.0.take();
            runtime.spawn(async move {
                tokio::time::sleep(PURGE_TIME).await;
                drop(permits);
            });
        }
    }
}
