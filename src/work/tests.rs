use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use futures_util::poll;
use uuid::Uuid;

use super::budget::begin_write;
use super::*;
use crate::model::limits::{UNSHARED_WORK_BYTES, WORK_BYTES};
use crate::model::{Error, History, Name, Stamp, Tenant, TenantId, Timestamp};

const LARGE: usize = 4 * UNSHARED_WORK_BYTES;

/// The account of the tenant at this path below the root.
fn account(pool: &Arc<Pool>, path: &[u128]) -> Account {
    let ids = [0].iter().chain(path).copied().map(Uuid::from_u128);
    let mut ancestors: Vec<_> = ids.map(TenantId::from_uuid).collect();
    pool.account(Some(&Tenant {
        id: ancestors.pop().unwrap(),
        ancestors,
        external_id: None,
        name: Name::trusted("Acme"),
        suspended: false,
        catalogs: Vec::new(),
        default_repository: None,
        history: History::begin(Stamp::system(Timestamp::from_micros(0))),
    }))
}

async fn fill(account: &Account) -> axum::body::Bytes {
    let (_, lease) = account.run(|| async { spend(WORK_BYTES) }).await.unwrap();
    lease.cover(vec![0; WORK_BYTES].into())
}

#[tokio::test]
async fn a_request_over_its_budget_fails_even_if_its_code_goes_on() {
    let account = account(&Pool::new(), &[1]);

    let outcome = account.run(|| async { drop(spend(WORK_BYTES + 1)) }).await;

    assert!(matches!(outcome, Err(Error::TooComplex(why)) if why.contains("limit of 160 MiB")));
}

#[tokio::test]
async fn an_unsent_reply_holds_back_only_the_large_requests_of_its_own_tenant() {
    let (pool, attempts) = (Pool::new(), AtomicUsize::new(0));
    let [acme, child, other] = [&[1][..], &[1, 2], &[3]].map(|path| account(&pool, path));
    let unsent = fill(&acme).await;

    let mut waiting = Box::pin(child.run(|| async {
        attempts.fetch_add(1, SeqCst);
        spend(LARGE)
    }));

    assert!(poll!(&mut waiting).is_pending());
    assert!(poll!(Box::pin(acme.run(|| async { spend(1_000) }))).is_ready());
    let others = other.run(|| async { spend(LARGE) }).await;
    assert_eq!(others.unwrap().0, Ok(()));
    assert!(poll!(&mut waiting).is_pending());
    drop(unsent);
    assert_eq!(waiting.await.unwrap().0, Ok(()));
    assert_eq!(attempts.load(SeqCst), 2);
}

#[tokio::test]
async fn two_tenants_cannot_both_take_the_most() {
    let pool = Pool::new();
    let [acme, other] = [1, 2].map(|id| account(&pool, &[id]));
    let unsent = fill(&acme).await;

    let mut waiting = Box::pin(fill(&other));

    assert!(poll!(&mut waiting).is_pending());
    drop(unsent);
    waiting.await;
}

#[tokio::test]
async fn a_request_that_has_written_never_starts_again() {
    let (account, writes) = (account(&Pool::new(), &[1]), AtomicUsize::new(0));
    let _unsent = fill(&account).await;

    let outcome = account.run(|| async {
        begin_write()?;
        writes.fetch_add(1, SeqCst);
        uncounted(async { spend_on_loaded(2 * WORK_BYTES) }).await?;
        writes.fetch_add(1, SeqCst);
        drop(spend(LARGE));
        begin_write().map(|()| writes.fetch_add(1, SeqCst))
    });

    assert!(matches!(outcome.await, Err(Error::Unavailable(_))));
    assert_eq!(writes.load(SeqCst), 2);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_long_computation_leaves_the_only_worker_to_others() {
    let account = account(&Pool::new(), &[1]);
    let computation = || async {
        exert(1_000_000).await;
        let (sender, receiver) = std::sync::mpsc::channel();
        tokio::spawn(async move { sender.send(()) });
        receiver.recv_timeout(Duration::from_secs(30))
    };

    let outcome = tokio::spawn(async move { account.run(computation).await.unwrap().0 });

    assert_eq!(outcome.await.unwrap(), Ok(()));
}
