//! Breaks up a long loop.

use std::time::{Duration, Instant};

/// One decision is bounded, but a thousand in a row would hold a thread against other requests.
/// Giving way also lets the request move off the async workers, or end at its time limit.
pub struct Pacer(Instant);

impl Pacer {
    const SLICE: Duration = Duration::from_millis(2);

    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub async fn breathe(&mut self) {
        if self.0.elapsed() > Self::SLICE {
            crate::work::mark_long();
            tokio::task::yield_now().await;
            self.0 = Instant::now();
        }
    }
}
