//! Runs a change beside others, as many times as it takes to commit it on true facts.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;

use super::Change;
use crate::directory::Directory;
use crate::directory::view::{Scope, View};
use crate::model::{Call, Error, Result, TenantId};
use crate::store::{Front, Hold, Pace, Party, Seat, Transaction};

/// How long a change may keep earlier ones of its transaction from their commit.
const PATIENCE: Duration = Duration::from_millis(100);
const LONGEST_REST: Duration = Duration::from_millis(100);
/// A race can end in a broken constraint or a deadlock, which look like faults of ours.
const FAULTS_FORGIVEN: usize = 2;

/// Can be run any number of times.
pub(crate) trait Operation<T>:
    for<'a> FnOnce(&'a mut Change) -> BoxFuture<'a, Result<T>> + Clone + Sync
{
}

impl<T, F> Operation<T> for F where
    F: for<'a> FnOnce(&'a mut Change) -> BoxFuture<'a, Result<T>> + Clone + Sync
{
}

/// Why an attempt came to nothing.
enum Setback {
    /// It was undone with its transaction, or what it saw no longer holds.
    Undone,
    /// Another change of this process has the tenant.
    Queue(TenantId),
    Busy,
    Backlog,
}

type Attempt<T> = Result<Result<T>, Setback>;

impl Directory {
    /// As `change`, but it holds up only changes in the same tenant, and may share its commit.
    pub(crate) async fn change_beside<T>(
        &self,
        call: &Call,
        operation: impl Operation<T>,
    ) -> Result<T> {
        self.check_is_writable()?;
        let (mut pace, mut front) = (Pace::Brisk, None);
        let (mut faults, mut rest) = (0, Duration::from_millis(1));
        loop {
            let (seat, transaction) = self.board(call, pace).await?;
            let attempt = self.attempt((seat, transaction), call, &operation, &mut front);
            match attempt.await {
                Ok(Err(Error::Internal(_))) if faults < FAULTS_FORGIVEN => {
                    (pace, faults) = (Pace::Alone, faults + 1);
                }
                Ok(outcome) => return outcome,
                Err(Setback::Undone) => pace = Pace::Alone,
                Err(Setback::Queue(tenant)) => {
                    drop(front.take());
                    front = Some(self.store.queue_for(tenant).await);
                }
                Err(Setback::Busy) => {
                    tokio::time::sleep(rest).await;
                    rest = LONGEST_REST.min(2 * rest);
                }
                Err(Setback::Backlog) => drop(self.store.log_some_backlog().await?),
            }
        }
    }

    async fn board(&self, call: &Call, pace: Pace) -> Result<(Seat, Transaction)> {
        if self.store.writes_side_by_side() {
            self.freshness.catch_up().await?;
        }
        let party = match self.identify(call).await? {
            Ok(caller) => Party::of(caller.default_tenant()),
            Err(_) => Party::stranger(&call.identity),
        };
        self.store.board(party, pace, || self.cache.head()).await
    }

    async fn attempt<T>(
        &self,
        (seat, transaction): (Seat, Transaction),
        call: &Call,
        operation: &impl Operation<T>,
        front: &mut Option<Front>,
    ) -> Attempt<T> {
        let running = self.run(transaction, call, operation, front);
        let ran = match seat.has_company() {
            true => (tokio::time::timeout(PATIENCE, running).await).map_err(|_| Setback::Undone)?,
            false => running.await,
        };
        let (view, attempt) = match ran {
            Ok(ran) => ran,
            Err(error) => return Ok(Err(error)),
        };
        let (mut transaction, gleaned) = view.into_transaction();
        if transaction.ran_out_of_haste() {
            return Err(Setback::Undone);
        }
        let outcome = match attempt {
            Err(setback) => {
                seat.leave(transaction);
                return Err(setback);
            }
            Ok(Err(error @ (Error::Internal(_) | Error::Unavailable(_)))) => return Ok(Err(error)),
            Ok(Err(refusal)) if transaction.writes() > 0 => {
                // Undoing its writes undoes those of its company, on which the refusal may rest.
                return match transaction.is_current().await {
                    Ok(true) if !seat.has_company() => Ok(Err(refusal)),
                    Ok(_) => Err(Setback::Undone),
                    Err(error) => Ok(Err(error)),
                };
            }
            Ok(outcome) => outcome,
        };
        match seat.commit(transaction).await {
            Ok(Some(head)) => {
                // A refusal may have held no tenant, and then no head is known to be later.
                if outcome.is_ok() {
                    gleaned.offer(&self.cache, head);
                }
                self.freshness.announce_write();
                Ok(outcome)
            }
            Ok(None) => Err(Setback::Undone),
            Err(error) => Ok(Err(error)),
        }
    }

    /// Only the operation knows its tenant. It stops when it has found one that is not held.
    async fn run<T>(
        &self,
        transaction: Transaction,
        call: &Call,
        operation: &impl Operation<T>,
        front: &mut Option<Front>,
    ) -> Result<(View<Transaction>, Attempt<T>)> {
        let mut view = self.view(transaction).await?.tentative();
        let caller = match view.gather(|facts| facts.caller(call)).await.flatten() {
            Ok(caller) => Arc::new(caller),
            Err(error) => return Ok((view, Ok(Err(error)))),
        };
        let call = call.clone();
        let mut change = Change::new(Scope { view, caller, call }, self.quotas.clone());
        let attempt = loop {
            let outcome = operation.clone()(&mut change).await;
            let Some(tenant) = change.wanted.get_mut().take() else {
                break Ok(match outcome {
                    Ok(done) => change.check_before_commit().await.map(|()| done),
                    refusal => refusal,
                });
            };
            if change.tx().writes() > 0 {
                return Err(Error::internal("a change went on into a second tenant"));
            }
            if front.as_ref().is_none_or(|front| front.tenant != tenant.id) {
                *front = self.store.try_queue_for(tenant.id);
            }
            if front.is_none() {
                break Err(Setback::Queue(tenant.id));
            }
            match change.tx().try_hold(&tenant).await? {
                Hold::Held => {}
                Hold::Busy => break Err(Setback::Busy),
                Hold::Backlogged => break Err(Setback::Backlog),
            }
        };
        Ok((change.scope.view, attempt))
    }
}
