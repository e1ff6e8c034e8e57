//! A leased connection that runs one Diesel query on whichever database is behind it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use diesel::QueryResult;
use diesel::pg::Pg;
use diesel::query_builder::{QueryFragment, QueryId};
use diesel::result::{DatabaseErrorKind, Error as DieselError};
use diesel::sqlite::Sqlite;
use diesel_async::methods::LoadQuery;
use diesel_async::{AsyncConnectionCore, AsyncPgConnection, SimpleAsyncConnection};
use futures_util::future::{BoxFuture, ready};
use futures_util::{FutureExt, Stream, TryFutureExt, TryStreamExt};

use super::pool::{Backend, Leased};
use super::sqlite::{self, AsyncSqliteConnection};
use super::turns::Turn;
use crate::model::{Error, Result};

/// How long a server gets to roll back, or to end an abandoned statement, before we hang up.
const PARTING_TIME: Duration = Duration::from_secs(2);

pub struct Connection {
    /// `None` only while it is being dropped.
    leased: Option<Leased>,
    /// Is held until the database has stopped working for it.
    turn: Option<Turn>,
    statements: Arc<AtomicU64>,
    in_transaction: bool,
    state: State,
    /// What is left of it, while SQLite's statements run in haste.
    haste: Option<u32>,
    /// It must not go back to the pool.
    is_spent: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Ready,
    /// Stays when a statement is abandoned.
    Running,
    Lost,
}

impl Connection {
    pub fn new(leased: Leased, statements: Arc<AtomicU64>) -> Self {
        Self {
            leased: Some(leased),
            turn: None,
            statements,
            in_transaction: false,
            state: State::Ready,
            haste: None,
            is_spent: false,
        }
    }

    pub(super) fn during(mut self, turn: Turn) -> Self {
        self.turn = Some(turn);
        self
    }

    pub(super) fn hurry(&mut self, is_wanted: bool) {
        self.haste = (is_wanted && !self.is_postgres()).then_some(sqlite::LOOKS_IN_HASTE);
    }

    pub(super) fn ran_out_of_haste(&self) -> bool {
        self.haste == Some(0)
    }

    /// For SQLite, before a transaction begins.
    pub(super) async fn forgo_foreign_keys(&mut self) -> Result<()> {
        self.is_spent = true;
        self.control("PRAGMA foreign_keys = OFF").await
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.leased.as_deref(), Some(Backend::Postgres(_)))
    }

    pub fn load<'a, Q, Row>(&'a mut self, query: Q) -> BoxFuture<'a, Result<Vec<Row>>>
    where
        Q: LoadQuery<'a, AsyncPgConnection, Row> + LoadQuery<'a, AsyncSqliteConnection, Row> + 'a,
        Row: Send + 'a,
    {
        self.statement(move |backend| match backend {
            Backend::Postgres(connection) => collect(query.internal_load(&mut **connection)),
            Backend::Sqlite(connection) => collect(query.internal_load(connection)),
        })
    }

    pub fn execute<'a, Q>(&'a mut self, query: Q) -> BoxFuture<'a, Result<usize>>
    where
        Q: QueryFragment<Pg> + QueryFragment<Sqlite> + QueryId + 'a,
    {
        self.statement(move |backend| match backend {
            Backend::Postgres(connection) => connection.execute_returning_count(query).boxed(),
            Backend::Sqlite(connection) => connection.execute_returning_count(query).boxed(),
        })
    }

    /// For the few statements that Diesel cannot write once for both databases.
    pub fn statement<'a, T: Send + 'a>(
        &'a mut self,
        start: impl FnOnce(&'a mut Backend) -> BoxFuture<'a, QueryResult<T>>,
    ) -> BoxFuture<'a, Result<T>> {
        if self.is_lent() && !self.in_transaction {
            return ready(Err(Error::internal("a statement ran without a session"))).boxed();
        }
        self.statements.fetch_add(1, Ordering::Relaxed);
        self.run(start)
    }

    pub async fn begin(&mut self, statement: &'static str) -> Result<()> {
        self.in_transaction = true;
        let beginning = self.run(|backend| match backend {
            Backend::Postgres(session) => session.begin(statement).boxed(),
            Backend::Sqlite(connection) => connection.batch_execute(statement).boxed(),
        });
        beginning.await
    }

    /// Comes before statements that need no transaction. Behind a pooler they need one even so,
    /// or each would be prepared in one session and run in another.
    pub async fn keep_session(&mut self) -> Result<()> {
        match self.is_lent() {
            true => {
                self.begin("BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY")
                    .await
            }
            false => Ok(()),
        }
    }

    fn is_lent(&self) -> bool {
        self.leased.as_deref().is_some_and(Backend::is_lent)
    }

    pub async fn commit(&mut self) -> Result<()> {
        self.control("COMMIT").await?;
        self.in_transaction = false;
        Ok(())
    }

    pub(super) async fn roll_back(&mut self) -> Result<()> {
        self.control("ROLLBACK").await?;
        self.in_transaction = false;
        Ok(())
    }

    pub fn control(&mut self, statement: &'static str) -> BoxFuture<'_, Result<()>> {
        self.run(|backend| batch(backend, statement))
    }

    fn run<'a, T: Send + 'a>(
        &'a mut self,
        start: impl FnOnce(&'a mut Backend) -> BoxFuture<'a, QueryResult<T>>,
    ) -> BoxFuture<'a, Result<T>> {
        let state = &mut self.state;
        let Some(backend) = self
            .leased
            .as_deref_mut()
            .filter(|_| *state == State::Ready)
        else {
            return ready(Err(Error::unavailable("the connection was lost"))).boxed();
        };
        *state = State::Running;
        let running = match &mut self.haste {
            Some(looks) => sqlite::in_haste(looks, || start(backend)),
            None => start(backend),
        };
        // An interrupted write has ended its transaction, so the next would commit by itself.
        let was_interrupted = self.haste == Some(0);
        Box::pin(async move {
            let outcome = running.await.map_err(classify);
            *state = match outcome {
                Err(Error::Unavailable(_)) => State::Lost,
                _ if was_interrupted => State::Lost,
                _ => State::Ready,
            };
            outcome
        })
    }
}

/// No connection goes back to the pool inside a transaction: it is rolled back first, or closed.
impl Drop for Connection {
    fn drop(&mut self) {
        let state = match self.state {
            State::Ready if self.is_spent => State::Lost,
            state => state,
        };
        let leased = self.leased.take();
        if state == State::Ready && !self.in_transaction {
            return;
        }
        let (doomed, turn) = (CloseOnDrop(leased), self.turn.take());
        if let Ok(runtime) = tokio::runtime::Handle::try_current()
            && state != State::Lost
        {
            runtime.spawn(async move {
                drop(tokio::time::timeout(PARTING_TIME, doomed.wind_up(state)).await);
                drop(turn);
            });
        }
    }
}

struct CloseOnDrop(Option<Leased>);

impl CloseOnDrop {
    async fn wind_up(mut self, state: State) {
        let Some(leased) = &mut self.0 else { return };
        if state == State::Running {
            leased.stop().await;
        } else if batch(leased, "ROLLBACK").await.is_ok() {
            self.0 = None;
        }
    }
}

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        drop(self.0.take().map(Leased::take));
    }
}

fn collect<'a, Row: Send + 'a, Rows: Stream<Item = QueryResult<Row>> + Send + 'a>(
    loading: impl Future<Output = QueryResult<Rows>> + Send + 'a,
) -> BoxFuture<'a, QueryResult<Vec<Row>>> {
    loading.and_then(TryStreamExt::try_collect).boxed()
}

fn batch<'a>(backend: &'a mut Backend, statement: &'static str) -> BoxFuture<'a, QueryResult<()>> {
    match backend {
        Backend::Postgres(connection) => connection.batch_execute(statement).boxed(),
        Backend::Sqlite(connection) => connection.batch_execute(statement).boxed(),
    }
}

/// Tells a database that cannot serve just now from a fault of ours. PostgreSQL says which
/// by the class of its code, in any language. For SQLite, only the message can tell.
fn classify(error: DieselError) -> Error {
    const OUTAGES: &[&str] = &[
        "database is locked",
        "disk is full",
        "disk I/O error",
        "unable to open database file",
    ];
    // Connection, transaction time-out, resources, cancellation or shutdown, and system errors.
    const OUTAGE_CODES: &[&str] = &["08", "25P03", "25P04", "53", "57", "58"];
    let is_outage = match &error {
        DieselError::DatabaseError(
            DatabaseErrorKind::ClosedConnection
            | DatabaseErrorKind::UnableToSendCommand
            | DatabaseErrorKind::ReadOnlyTransaction,
            _,
        ) => true,
        DieselError::DatabaseError(DatabaseErrorKind::Unknown, details) => match details.sqlstate()
        {
            Some(code) => OUTAGE_CODES.iter().any(|c| code.as_str().starts_with(c)),
            None => OUTAGES.iter().any(|sign| details.message().contains(sign)),
        },
        _ => false,
    };
    match is_outage {
        true => Error::unavailable(error),
        false => Error::internal(error),
    }
}
