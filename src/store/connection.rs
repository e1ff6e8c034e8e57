//! A leased connection that runs one Diesel query on whichever database is behind it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use diesel::QueryResult;
use diesel::pg::Pg;
use diesel::query_builder::{QueryFragment, QueryId};
use diesel::result::{DatabaseErrorKind, Error as DieselError};
use diesel::sqlite::Sqlite;
use diesel_async::methods::LoadQuery;
use diesel_async::{AsyncConnectionCore, AsyncPgConnection, SimpleAsyncConnection};
use futures_util::future::{BoxFuture, ready};
use futures_util::{FutureExt, Stream, TryFutureExt, TryStreamExt};

use super::pool::{AsyncSqliteConnection, Backend, Leased};
use crate::model::{Error, Result};

pub struct Connection {
    /// `None` only while it is being dropped.
    leased: Option<Leased>,
    statements: Arc<AtomicU64>,
    in_transaction: bool,
    /// Stays set when a statement is abandoned or loses its server.
    unsettled: bool,
}

impl Connection {
    pub fn new(leased: Leased, statements: Arc<AtomicU64>) -> Self {
        Self {
            leased: Some(leased),
            statements,
            in_transaction: false,
            unsettled: false,
        }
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
        self.statements.fetch_add(1, Ordering::Relaxed);
        self.run(start)
    }

    pub async fn begin(&mut self, statement: &'static str) -> Result<()> {
        self.in_transaction = true;
        self.control(statement).await
    }

    pub async fn commit(&mut self) -> Result<()> {
        self.control("COMMIT").await?;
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
        let unsettled = &mut self.unsettled;
        let Some(backend) = self.leased.as_deref_mut().filter(|_| !*unsettled) else {
            return ready(Err(Error::unavailable("the connection was lost"))).boxed();
        };
        *unsettled = true;
        let running = start(backend);
        Box::pin(async move {
            let outcome = running.await.map_err(classify);
            *unsettled = matches!(outcome, Err(Error::Unavailable(_)));
            outcome
        })
    }
}

/// No connection goes back to the pool inside a transaction: it is rolled back first, or closed.
impl Drop for Connection {
    fn drop(&mut self) {
        let Some(leased) = self.leased.take() else {
            return;
        };
        if !self.unsettled && !self.in_transaction {
            return;
        }
        let mut doomed = CloseOnDrop(Some(leased));
        if let (false, Ok(runtime)) = (self.unsettled, tokio::runtime::Handle::try_current()) {
            runtime.spawn(async move { doomed.spare_if_rolled_back().await });
        }
    }
}

struct CloseOnDrop(Option<Leased>);

impl CloseOnDrop {
    async fn spare_if_rolled_back(&mut self) {
        if let Some(leased) = &mut self.0
            && batch(leased, "ROLLBACK").await.is_ok()
        {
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
