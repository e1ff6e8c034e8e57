//! Gathers facts outside a snapshot: from the cache if it can, and otherwise wholly from one.

use std::future::ready;

use super::Directory;
use super::facts::{Facts, Known};
use crate::model::{Call, FactKey, Result, limits};
use crate::policy::Caller;
use crate::store::{Lane, Party};
use crate::work::{self, Budget};

/// For the tenant, the user, a user of the tenant above, and the resource with its type and grants.
const PREFETCHES: usize = 6;
/// Enough for a batch of 100, in a fifth of a millisecond. What takes more runs in its tenant's turn.
const BRIEF_LOOKUPS: usize = 1_500;

/// On whose account facts are loaded.
#[derive(Clone, Copy)]
pub(super) enum Asker<'a> {
    Known(&'a Caller),
    Unidentified(&'a Call),
}

enum Lack {
    Facts(Vec<FactKey>),
    Time,
}

impl Directory {
    /// The cache must have caught up since the request arrived.
    pub(super) async fn gather<T>(
        &self,
        asker: Asker<'_>,
        lookup: impl Fn(&Facts) -> Known<T> + Sync,
    ) -> Result<T> {
        self.gather_then(asker, lookup, |found| ready(Ok(found)))
            .await
    }

    /// `then` shares the turn of a long lookup. Were it to queue for another, each request of a
    /// flood would hold what it had gathered meanwhile.
    pub(super) async fn gather_then<T, U, F: Future<Output = Result<U>>>(
        &self,
        asker: Asker<'_>,
        lookup: impl Fn(&Facts) -> Known<T> + Sync,
        then: impl Fn(T) -> F + Sync,
    ) -> Result<U> {
        match self.gather_cached(&lookup, BRIEF_LOOKUPS) {
            Ok(found) => then(found).await,
            // Boxed, so that the common case does not carry this much larger future.
            Err(lack) => Box::pin(self.gather_at_length(asker, (&lookup, &then), lack)).await,
        }
    }

    fn gather_cached<T>(
        &self,
        lookup: impl Fn(&Facts) -> Known<T>,
        most: usize,
    ) -> Result<T, Lack> {
        let facts = Facts::cached(self.cache.pin(), self.clock().now());
        facts.lookups_left.set(most);
        lookup(&facts).map_err(|_| match facts.lookups_left.get() {
            0 => Lack::Time,
            _ => Lack::Facts(facts.into_missing()),
        })
    }

    async fn gather_at_length<T, U, F: Future<Output = Result<U>>>(
        &self,
        asker: Asker<'_>,
        (lookup, then): (
            &(impl Fn(&Facts) -> Known<T> + Sync),
            &(impl Fn(T) -> F + Sync),
        ),
        mut lack: Lack,
    ) -> Result<U> {
        for _ in 0..PREFETCHES {
            let Lack::Facts(missing) = &lack else { break };
            if !self.prefetcher.fetch(missing.clone()).await {
                break;
            }
            match self.gather_cached(lookup, BRIEF_LOOKUPS) {
                Ok(found) => return then(found).await,
                Err(Lack::Facts(next)) if next == *missing => break,
                Err(next) => lack = next,
            }
        }
        let (party, caller) = match asker {
            Asker::Known(caller) => (Party::of(caller.default_tenant()), Some(caller)),
            Asker::Unidentified(call) => (Party::stranger(&call.identity), None),
        };
        let is_long = matches!(lack, Lack::Time);
        let load = || async {
            if is_long {
                work::exert(usize::MAX).await;
                if let Ok(found) = self.gather_cached(lookup, usize::MAX) {
                    return then(found).await;
                }
            }
            let snapshot = self.store.snapshot_for(Lane::Decisions, party).await?;
            let found = self.view(snapshot).await?.gather(lookup).await?;
            then(found).await
        };
        if Budget::current().is_some() {
            return load().await;
        }
        let account = self.account(caller);
        account.run_with(limits::UNSHARED_FACT_BYTES, load).await?.0
    }
}
