//! Sets a connection up so that our promises hold on it, also behind a pooler.
//!
//! A pooler may lend us another session for each transaction. There we keep nothing beyond one:
//! no setting, no lock and no prepared statement.

use std::ops::{Deref, DerefMut};
use std::pin::pin;
use std::time::Duration;

use diesel::QueryResult;
use diesel::connection::CacheSize;
use diesel_async::{AsyncConnection, AsyncPgConnection, SimpleAsyncConnection};
use futures_util::FutureExt;
use futures_util::future::{Either, select};
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Client, Connection, SimpleQueryMessage, Socket};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::describe;

/// A request to cancel does nothing if it comes before its statement has begun.
const CANCEL_INTERVAL: Duration = Duration::from_millis(200);

/// A session that is ours began with our application name. A pooler's was given it later, or not
/// at all. The transaction holds on to that session while Diesel makes its own settings.
const WHOSE_SESSION: &str = "BEGIN; SELECT setting FROM pg_catalog.pg_settings
    WHERE name = 'application_name' AND source = 'client'";

type Stream = <MakeRustlsConnect as MakeTlsConnect<Socket>>::Stream;

/// A connection on which we have signed in.
pub struct Link {
    pub client: Client,
    pub connection: Connection<Socket, Stream>,
    pub connector: MakeRustlsConnect,
}

/// Zero is no limit.
pub struct TimeLimits {
    pub statement: Duration,
    pub pause: Duration,
}

pub struct Session {
    connection: Box<AsyncPgConnection>,
    connector: MakeRustlsConnect,
    /// Behind a pooler, the settings with which each transaction begins.
    lent: Option<String>,
}

impl Session {
    pub(super) async fn set_up(
        mut link: Link,
        application_name: &str,
        limits: &TimeLimits,
    ) -> Result<Self, String> {
        let rows = first_query(&mut link, WHOSE_SESSION).await?;
        let is_ours = rows.iter().any(|row| {
            matches!(row, SimpleQueryMessage::Row(row) if row.get(0) == Some(application_name))
        });
        let wrapping =
            AsyncPgConnection::try_from_client_and_connection(link.client, link.connection);
        let mut connection = Box::new(wrapping.await.map_err(|error| error.to_string())?);
        let settings = settings(limits, !is_ours);
        let end = if is_ours { "COMMIT" } else { "ROLLBACK" };
        let set_up = connection
            .batch_execute(&format!("{settings}; {end}"))
            .await;
        set_up.map_err(|error| error.to_string())?;
        if !is_ours {
            connection.set_prepared_statement_cache_size(CacheSize::Disabled);
        }
        Ok(Self {
            connection,
            connector: link.connector,
            lent: (!is_ours).then_some(settings),
        })
    }

    pub fn is_lent(&self) -> bool {
        self.lent.is_some()
    }

    /// Adds to the statement that begins a transaction what else has to be said then.
    pub fn opening(&self, begin: &str) -> String {
        match &self.lent {
            Some(settings) => format!("{begin}; {settings}"),
            None => begin.to_owned(),
        }
    }

    pub async fn begin(&mut self, statement: &str) -> QueryResult<()> {
        let opening = self.opening(statement);
        self.connection.batch_execute(&opening).await
    }

    /// Ends an abandoned statement. The connection must be closed afterwards, because a request
    /// to cancel may still be on its way.
    pub async fn stop(&mut self) {
        // Some poolers pass a late request on to the session's next borrower. When we hang up
        // they close the session instead, which the server notices.
        if self.is_lent() {
            return;
        }
        let token = self.connection.cancel_token();
        let cancelling = async {
            while token.cancel_query(self.connector.clone()).await.is_ok() {
                tokio::time::sleep(CANCEL_INTERVAL).await;
            }
        };
        select(pin!(self.connection.batch_execute("")), pin!(cancelling)).await;
    }

    pub fn into_inner(self) -> AsyncPgConnection {
        *self.connection
    }
}

impl Deref for Session {
    type Target = AsyncPgConnection;

    fn deref(&self) -> &AsyncPgConnection {
        &self.connection
    }
}

impl DerefMut for Session {
    fn deref_mut(&mut self) -> &mut AsyncPgConnection {
        &mut self.connection
    }
}

/// Nothing drives the connection until Diesel has it, so this does.
async fn first_query(link: &mut Link, query: &str) -> Result<Vec<SimpleQueryMessage>, String> {
    let asking = pin!(link.client.simple_query(query));
    let answer = match select(asking, &mut link.connection).await {
        Either::Left((answer, _)) => Some(answer),
        // A peer that hangs up may have said why first.
        Either::Right((ended, asking)) => asking.now_or_never().or(ended.err().map(Err)),
    };
    let answer = answer.ok_or("it closed the connection")?;
    answer.map_err(|error| describe(&error))
}

/// Compiling a query takes longer than any of ours runs. Keepalives free the locks of a client
/// whose machine is gone, and the connection check, where the server has it, ends the statement
/// of one that hung up. Without a synchronous commit, a crash loses acknowledged writes, and a
/// standby would answer from the past.
fn settings(limits: &TimeLimits, is_local: bool) -> String {
    let (statement, pause) = (limits.statement.as_millis(), limits.pause.as_millis());
    let set = if is_local { "SET LOCAL" } else { "SET" };
    let keepalives = match is_local {
        true => "",
        false => {
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10;
            SET tcp_keepalives_count = 3;"
        }
    };
    format!(
        "{set} statement_timeout = {statement}; {set} idle_in_transaction_session_timeout = {pause};
        {set} jit = off; {set} lock_timeout = 0; {keepalives}
        DO $$ BEGIN
            IF pg_is_in_recovery() THEN
                RAISE 'it is a standby, whose answers could be stale' USING ERRCODE = '57P03';
            ELSIF current_setting('server_encoding') NOT IN ('UTF8', 'SQL_ASCII') THEN
                RAISE 'its encoding must be UTF8';
            ELSIF current_setting('synchronous_commit') = 'off' THEN
                {set} synchronous_commit = on;
            END IF;
            BEGIN
                {set} client_connection_check_interval = 500;
            EXCEPTION WHEN undefined_object OR invalid_parameter_value THEN
            END;
        END $$"
    )
}
