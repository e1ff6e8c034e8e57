//! Makes batches whole, however large the page.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use futures_util::task::AtomicWaker;
use tokio::sync::Notify;

use crate::work;

/// After this, the task gives way, so that its time limit and other tasks get their turn.
const SLICE: Duration = Duration::from_millis(2);

#[derive(Default)]
struct Signal {
    woken: AtomicBool,
    polling: AtomicBool,
    task: AtomicWaker,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.woken.store(true, SeqCst);
        if !self.polling.load(SeqCst) {
            self.task.wake();
        }
    }
}

/// Polls `operation`, and tells its `loaders` whenever none of its resolvers can go on.
///
/// Tokio's cooperative budget would hold back resolvers that could, and so split a large page
/// over many batches.
pub async fn settled<T>(operation: impl Future<Output = T>, loaders: &Notify) -> T {
    let mut operation = pin!(tokio::task::unconstrained(operation));
    let signal = Arc::new(Signal::default());
    let waker = Waker::from(signal.clone());
    std::future::poll_fn(|task| {
        signal.task.register(task.waker());
        let began = Instant::now();
        loop {
            signal.polling.store(true, SeqCst);
            signal.woken.store(false, SeqCst);
            let poll = operation.as_mut().poll(&mut Context::from_waker(&waker));
            if poll.is_pending() && !signal.woken.load(SeqCst) {
                loaders.notify_waiters();
            }
            signal.polling.store(false, SeqCst);
            if poll.is_ready() || !signal.woken.load(SeqCst) {
                return poll;
            }
            if work::is_due_aside() || began.elapsed() > SLICE {
                task.waker().wake_by_ref();
                return poll;
            }
        }
    })
    .await
}
