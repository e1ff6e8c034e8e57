//! Makes batches whole, however large the page.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Wake, Waker};

use futures_util::task::AtomicWaker;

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

/// Polls `operation` until none of its resolvers can go on, before the task gives way.
///
/// A loader dispatches its batch after one `yield_now`, which Tokio ends only once the task has
/// given way. Without this, the task would also give way whenever its cooperative budget ran out
/// or a resolver woke a sibling, and a large page would be split over many batches.
pub async fn settled<T>(operation: impl Future<Output = T>) -> T {
    let mut operation = pin!(tokio::task::unconstrained(operation));
    let signal = Arc::new(Signal::default());
    let waker = Waker::from(signal.clone());
    std::future::poll_fn(|task| {
        signal.task.register(task.waker());
        loop {
            signal.polling.store(true, SeqCst);
            signal.woken.store(false, SeqCst);
            let poll = operation.as_mut().poll(&mut Context::from_waker(&waker));
            signal.polling.store(false, SeqCst);
            if poll.is_ready() || !signal.woken.load(SeqCst) {
                return poll;
            }
        }
    })
    .await
}
