//! What one request has spent.

use std::sync::Arc;
use std::task::Poll;

use parking_lot::Mutex;

use super::pool::{Account, Lease};
use crate::model::{Error, Result, limits};

/// A lease grows by this much at a time.
const STEP_BYTES: usize = 1 << 20;
/// A step is about one look into a hash map, so these are a millisecond or two.
const SHORT_STEPS: usize = 20_000;

tokio::task_local!(pub(super) static BUDGET: Arc<Budget>);

pub(crate) struct Budget {
    pub(super) account: Account,
    /// What may be spent without a lease.
    own: usize,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    spent: usize,
    pub most_spent: usize,
    /// The part of `spent` that came from the database, and goes when the snapshot does.
    loaded: usize,
    steps: usize,
    pub lease: Lease,
    pub stop: Option<Stop>,
    /// It belongs on a thread of its own.
    pub is_long: bool,
    /// It is being polled on one.
    pub is_aside: bool,
    pub has_written: bool,
    is_uncounted: bool,
}

/// Why a request goes no further. Whatever it has made by then is thrown away.
#[derive(Clone)]
pub(super) enum Stop {
    Refused(Error),
    /// Other requests hold the memory, of which this one has come to need so many bytes.
    Crowded(usize),
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Refused(error) => error,
            Stop::Crowded(_) => Self::unavailable("over the limit of memory for large requests"),
        }
    }
}

impl Budget {
    pub(super) fn new(account: Account, own: usize, lease: Lease) -> Arc<Self> {
        let state = Mutex::new(State {
            is_long: lease.bytes() > 0,
            lease,
            ..State::default()
        });
        Arc::new(Self {
            account,
            own,
            state,
        })
    }

    /// For spending from another thread.
    pub fn current() -> Option<Arc<Self>> {
        BUDGET.try_with(Arc::clone).ok()
    }

    /// Spends on something from the database.
    pub fn load(&self, bytes: usize) -> Result<()> {
        let mut state = self.state.lock();
        if state.is_uncounted {
            state.add_steps(bytes / 64);
            return Ok(());
        }
        state.loaded += bytes;
        self.spend(&mut state, bytes)
    }

    fn spend(&self, state: &mut State, bytes: usize) -> Result<()> {
        state.spent = state.spent.saturating_add(bytes);
        self.cover(state, state.spent)?;
        state.most_spent = state.most_spent.max(state.spent);
        Ok(())
    }

    fn cover(&self, state: &mut State, bytes: usize) -> Result<()> {
        let lacking = bytes.saturating_sub(self.own + state.lease.bytes());
        if state.stop.is_none() && bytes > limits::WORK_BYTES {
            state.refuse("request", "memory limit", limits::WORK_BYTES);
        }
        if state.stop.is_none() && lacking > 0 {
            state.is_long = true;
            match self.account.try_lease(lacking.next_multiple_of(STEP_BYTES)) {
                Some(more) => state.lease.add(more),
                None => state.stop = Some(Stop::Crowded(bytes)),
            }
        }
        state.stop.clone().map_or(Ok(()), |stop| Err(stop.into()))
    }
}

impl State {
    pub fn refuse(&mut self, what: &str, limit: &str, bytes: usize) -> Error {
        let advice = match self.has_written {
            true => "The changes that it made until then stand.",
            false => "Ask for less at a time.",
        };
        let size = bytes >> 20;
        let message = format!("The {what} is over the {limit} of {size} MiB. {advice}");
        let refusal = Stop::Refused(Error::TooComplex(message));
        self.stop.get_or_insert(refusal).clone().into()
    }

    fn add_steps(&mut self, steps: usize) {
        self.steps = self.steps.saturating_add(steps);
        self.is_long |= self.steps > SHORT_STEPS;
    }
}

pub(super) fn with<T>(read: impl FnOnce(&Budget, &mut State) -> T) -> Option<T> {
    (BUDGET.try_with(|budget| read(budget, &mut budget.state.lock()))).ok()
}

/// Once this has failed, the request ends with that error, whatever its code makes of it.
pub(crate) fn spend(bytes: usize) -> Result<()> {
    with(|budget, state| budget.spend(state, bytes)).unwrap_or(Ok(()))
}

/// Spends on something that lasts as long as the snapshot from which it comes.
pub(crate) fn spend_on_loaded(bytes: usize) -> Result<()> {
    BUDGET
        .try_with(|budget| budget.load(bytes))
        .unwrap_or(Ok(()))
}

/// From now on, all spending fails.
pub(crate) fn end_with(error: Error) {
    with(|_, state| state.stop.get_or_insert(Stop::Refused(error)).clone());
}

/// As `spend`, but waits if others hold the memory. The request must hold no snapshot and no lease.
pub(crate) async fn spend_in_turn(bytes: usize) -> Result<()> {
    if let Some(budget) = Budget::current() {
        let lease = budget
            .account
            .lease(bytes.saturating_sub(budget.own))
            .await?;
        let mut state = budget.state.lock();
        state.is_long |= lease.bytes() > 0;
        state.lease.add(lease);
    }
    spend(bytes)
}

pub(crate) fn refund(bytes: usize) {
    with(|_, state| state.spent = state.spent.saturating_sub(bytes));
}

pub(crate) fn loaded() -> usize {
    with(|_, state| state.loaded).unwrap_or(0)
}

/// Says that all which was loaded since [`loaded`] gave `mark` has been dropped.
pub(crate) fn unload_to(mark: usize) {
    with(|_, state| {
        let dropped = state.loaded.saturating_sub(mark);
        state.loaded -= dropped;
        state.spent = state.spent.saturating_sub(dropped);
    });
}

/// From here on, the request cannot start again. If it is large, it now takes room for its reply.
pub(super) fn begin_write() -> Result<()> {
    let outcome = with(|budget, state| {
        let is_large = !state.has_written && state.lease.bytes() > 0;
        let room = (state.spent * 2).min(limits::WORK_BYTES);
        budget.cover(state, if is_large { room } else { 0 })?;
        state.has_written = true;
        Ok(())
    });
    outcome.unwrap_or(Ok(()))
}

/// Were a write refused for what it loads, whoever holds enough could never be removed.
pub(crate) async fn write<T>(change: impl Future<Output = T>) -> Result<T> {
    begin_write()?;
    Ok(uncounted(change).await)
}

/// Runs `work` without counting what it loads. Nothing else of the request may load meanwhile.
pub(crate) async fn uncounted<T>(work: impl Future<Output = T>) -> T {
    let set = |flag| with(|_, state| state.is_uncounted = flag);
    set(true);
    let outcome = work.await;
    set(false);
    outcome
}

pub(crate) fn mark_long() {
    with(|_, state| state.is_long = true);
}

/// Whether the task should give way now, so as to go on away from the async workers.
pub(crate) fn is_due_aside() -> bool {
    with(|_, state| state.is_long && !state.is_aside).unwrap_or(false)
}

/// Announces a computation. If the request has become long, this returns on a thread of its own.
pub(crate) async fn exert(steps: usize) {
    with(|_, state| state.add_steps(steps));
    std::future::poll_fn(|task| match is_due_aside() {
        true => {
            task.waker().wake_by_ref();
            Poll::Pending
        }
        false => Poll::Ready(()),
    })
    .await;
}
