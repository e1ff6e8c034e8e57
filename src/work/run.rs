//! Runs a request on its budget, and away from the async workers once it proves long.

use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use axum::response::Response;
use tokio::runtime::{Handle, RuntimeFlavor};

use super::budget::{BUDGET, Budget, Stop};
use super::pool::{Account, Lease};
use crate::model::{Error, Result, limits};

/// A request that starts again reserves this many times what it had come to need.
const GROWTH: usize = 4;

impl Account {
    /// If others hold the memory, an attempt that has written nothing is dropped, with its
    /// snapshot, and made again when there is room.
    pub async fn run<T, F: Future<Output = T>>(
        &self,
        attempt: impl FnMut() -> F,
    ) -> Result<(T, Lease)> {
        self.run_with(limits::UNSHARED_WORK_BYTES, attempt).await
    }

    /// The first `own` bytes come from no pool, and so are never waited for.
    pub async fn run_with<T, F: Future<Output = T>>(
        &self,
        own: usize,
        mut attempt: impl FnMut() -> F,
    ) -> Result<(T, Lease)> {
        let mut lease = Lease::default();
        loop {
            let budget = Budget::new(self.clone(), own, lease);
            let outcome = drive(&budget, Box::pin(attempt())).await;
            let may_repeat = !budget.state.lock().has_written;
            match outcome {
                Err(Stop::Crowded(bytes)) if may_repeat => {
                    lease = self.lease(bytes.saturating_mul(GROWTH)).await?;
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    /// For work that cannot start again. It should call [`super::spend_in_turn`] for what it expects.
    pub async fn run_once<T>(&self, work: impl Future<Output = T>) -> Result<(T, Lease)> {
        let (own, lease) = (limits::UNSHARED_WORK_BYTES, Lease::default());
        Ok(drive(&Budget::new(self.clone(), own, lease), Box::pin(work)).await?)
    }

    /// As `run`, for an HTTP reply, which counts until it has been sent.
    pub async fn respond<F: Future<Output = Result<Response>>>(
        &self,
        attempt: impl FnMut() -> F,
    ) -> Result<Response> {
        let (response, lease) = self.run(attempt).await?;
        if lease.bytes() == 0 {
            return response;
        }
        let (parts, body) = response?.into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await;
        let body = lease.cover(body.map_err(Error::internal)?);
        Ok(Response::from_parts(parts, body.into()))
    }
}

async fn drive<F: Future>(
    budget: &Arc<Budget>,
    work: Pin<Box<F>>,
) -> Result<(F::Output, Lease), Stop> {
    let mut running = Running(budget, Some(work));
    let mut share = None;
    let outcome = loop {
        let (is_long, has_written) = {
            let state = budget.state.lock();
            (state.is_long, state.has_written)
        };
        // A writer may hold the lock that other tenants need, so it waits for no turn.
        let turn = match is_long && !has_written {
            true => {
                let share = share.get_or_insert_with(|| budget.account.share());
                share.turns.acquire().await.ok()
            }
            false => None,
        };
        let step = std::future::poll_fn(|task| Poll::Ready(running.step(is_long, task))).await;
        drop(turn);
        match step {
            Poll::Ready(outcome) => break outcome,
            Poll::Pending => futures_util::pending!(),
        }
    };
    drop(running);
    // A statement that was abandoned may keep the budget for a while, but not the memory.
    let mut state = budget.state.lock();
    let mut lease = std::mem::take(&mut state.lease);
    lease.trim_to(state.most_spent);
    outcome.map(|outcome| (outcome, lease))
}

struct Running<'a, F>(&'a Arc<Budget>, Option<Pin<Box<F>>>);

impl<F: Future> Running<'_, F> {
    fn step(
        &mut self,
        is_long: bool,
        task: &mut std::task::Context,
    ) -> Poll<Result<F::Output, Stop>> {
        let Self(budget, Some(work)) = self else {
            return Poll::Pending;
        };
        budget.state.lock().is_aside = is_long;
        aside_if(is_long, || {
            let step = BUDGET.sync_scope(Arc::clone(budget), || work.as_mut().poll(task));
            let stop = budget.state.lock().stop.clone();
            stop.map_or(step.map(Ok), |stop| Poll::Ready(Err(stop)))
        })
    }
}

/// Freeing a large reply that was given up is itself a long computation.
impl<F> Drop for Running<'_, F> {
    fn drop(&mut self) {
        // A thread for each of a flood's small requests would cost more than it saves.
        let is_large = self.0.state.lock().lease.bytes() > 0;
        aside_if(is_large, || self.1 = None);
    }
}

/// Hands this worker's other tasks to a new thread first, on a runtime that has threads.
fn aside_if<T>(is_long: bool, work: impl FnOnce() -> T) -> T {
    let has_threads = |runtime: Handle| runtime.runtime_flavor() == RuntimeFlavor::MultiThread;
    match is_long && Handle::try_current().is_ok_and(has_threads) {
        true => tokio::task::block_in_place(work),
        false => work(),
    }
}
