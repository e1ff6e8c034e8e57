//! Opens SQLite connections whose statements stop when nobody waits for them any more.

use std::cell::Cell;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use diesel::connection::SimpleConnection;
use diesel::sqlite::ProgressDecision;
use diesel::{Connection, SqliteConnection};
use diesel_async::sync_connection_wrapper::{SpawnBlocking, SyncConnectionWrapper};
use futures_util::future::BoxFuture;
use tokio::task::JoinHandle;

use crate::model::{Error, Result};

/// Well under a millisecond of SQLite's work.
const STEPS_BETWEEN_LOOKS: NonZeroU32 = NonZeroU32::new(10_000).unwrap();

/// Some milliseconds of it.
pub const LOOKS_IN_HASTE: u32 = 20;

thread_local! {
    /// Set while statements run on the thread that asks for them.
    static LOOKS_LEFT: Cell<Option<u32>> = const { Cell::new(None) };
}

/// Runs the statement that `start` begins here and now, since most take less time than a trip to
/// another thread. One that uses up the last of `looks` is interrupted.
pub fn in_haste<T>(looks: &mut u32, start: impl FnOnce() -> T) -> T {
    struct Restore<'a>(&'a mut u32);
    impl Drop for Restore<'_> {
        fn drop(&mut self) {
            *self.0 = LOOKS_LEFT.take().unwrap_or(0);
        }
    }
    LOOKS_LEFT.set(Some(*looks));
    let _restore = Restore(looks);
    start()
}

pub type AsyncSqliteConnection = SyncConnectionWrapper<SqliteConnection, Threads>;
type Fault = Box<dyn std::error::Error + Send + Sync>;

/// `lock_time` is how long a statement waits for another connection's lock.
pub async fn connect(path: &Path, lock_time: Duration) -> Result<AsyncSqliteConnection> {
    let mut threads = Threads::default();
    let (file, abandoned) = (path.to_owned(), threads.abandoned.clone());
    let opening = threads.spawn_blocking(move || open(&file, lock_time, abandoned));
    match opening.await.flatten() {
        Ok(connection) => Ok(AsyncSqliteConnection::with_runtime(connection, threads)),
        Err(error) => Err(Error::unavailable(format!("{}: {error}", path.display()))),
    }
}

fn open(
    path: &Path,
    lock_time: Duration,
    abandoned: Arc<AtomicBool>,
) -> Result<SqliteConnection, Fault> {
    // An absolute path cannot be mistaken for one of SQLite's `file:` URIs.
    let mut connection =
        SqliteConnection::establish(&std::path::absolute(path)?.to_string_lossy())?;
    connection.set_busy_timeout(lock_time);
    connection.batch_execute(
        "PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL;
         PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 67108864;",
    )?;
    connection.on_progress(STEPS_BETWEEN_LOOKS, move || {
        LOOKS_LEFT.set(LOOKS_LEFT.get().map(|looks| looks.saturating_sub(1)));
        match abandoned.load(Ordering::Relaxed) || LOOKS_LEFT.get() == Some(0) {
            true => ProgressDecision::Interrupt,
            false => ProgressDecision::Continue,
        }
    });
    Ok(connection)
}

/// Runs one connection's statements on Tokio's blocking threads. With diesel-async's own
/// spawner, dropping a statement's future blocks until the statement ends.
#[derive(Default)]
pub struct Threads {
    /// Never cleared: a connection that has abandoned a statement is not used again.
    abandoned: Arc<AtomicBool>,
}

impl SpawnBlocking for Threads {
    fn spawn_blocking<'a, R: Send + 'static>(
        &mut self,
        task: impl FnOnce() -> R + Send + 'static,
    ) -> BoxFuture<'a, Result<R, Fault>> {
        if LOOKS_LEFT.get().is_some() {
            return Box::pin(std::future::ready(Ok(task())));
        }
        let mut running = Running {
            task: tokio::task::spawn_blocking(task),
            abandoned: Some(self.abandoned.clone()),
        };
        Box::pin(async move {
            let outcome = (&mut running.task).await;
            running.abandoned.take();
            Ok(outcome?)
        })
    }

    fn get_runtime() -> Self {
        Self::default()
    }
}

struct Running<R> {
    task: JoinHandle<R>,
    /// `None` once the task has been waited for.
    abandoned: Option<Arc<AtomicBool>>,
}

impl<R> Drop for Running<R> {
    fn drop(&mut self) {
        if let Some(abandoned) = &self.abandoned {
            abandoned.store(true, Ordering::Relaxed);
            // This stops only a task that has yet to get a thread.
            self.task.abort();
        }
    }
}
