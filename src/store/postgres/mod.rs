//! Connects to PostgreSQL, and sets a session up so that our promises hold on it.

mod tls;
mod verifier;

use std::error::Error as _;
use std::time::Duration;

use diesel_async::{AsyncPgConnection, SimpleAsyncConnection};
use percent_encoding::percent_decode_str;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};

use self::tls::Tls;
use super::pool::Purpose;
use crate::model::{Error, Invalid, Result};

const CONNECT_TIME: Duration = Duration::from_secs(5);
/// A command may think between two statements, but one that died must let go of the write lock.
const COMMAND_PAUSE: Duration = Duration::from_secs(300);
/// Lets a request run out of time first, and say so.
const MARGIN: Duration = Duration::from_secs(1);

/// Compiling a query takes longer than any of ours runs. Keepalives free the locks of a client
/// whose machine is gone. Without a synchronous commit, a crash loses acknowledged writes, and a
/// standby would answer from the past.
const SESSION: &str = "
    SET jit = off; SET lock_timeout = 0;
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off';
    DO $$ BEGIN
        IF pg_is_in_recovery() THEN
            RAISE 'it is a standby, whose answers could be stale';
        ELSIF current_setting('server_encoding') NOT IN ('UTF8', 'SQL_ASCII') THEN
            RAISE 'its encoding must be UTF8';
        END IF;
    END $$";

#[derive(Clone)]
pub struct Target {
    config: Config,
    tls: Tls,
    /// `None` for a command, which takes as long as it needs.
    pub request_time: Option<Duration>,
}

impl Target {
    /// The driver knows three of libpq's six modes and no certificate files, so the parameters
    /// for TLS are taken out of the URL first.
    pub fn parse(url: &str) -> Result<Self, Invalid> {
        // As in libpq, a `?` inside the password does not start the query.
        let after_scheme = url.find("://").map_or(0, |at| at + 3);
        let authority = url[after_scheme..].split('/').next().unwrap_or_default();
        let (front, rest) = url.split_at(after_scheme + authority.find('@').unwrap_or(0));
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (for_tls, for_driver): (Vec<_>, Vec<_>) = (query.split('&'))
            .filter(|pair| !pair.is_empty())
            .partition(|pair| {
                tls::PARAMETERS.contains(&pair.split('=').next().unwrap_or_default())
            });
        let parameter = |name: &str| {
            let mut values = for_tls.iter().rev();
            let value = values.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
            let value = value.map(|value| percent_decode_str(value).decode_utf8_lossy().into());
            let value = value.or_else(|| std::env::var(format!("PG{}", name.to_uppercase())).ok());
            value.filter(|value: &String| !value.is_empty())
        };
        // The driver takes the first `@` anywhere for the end of the password.
        let query = for_driver.join("&").replace('@', "%40");
        let config = format!("{front}{place}?{query}").parse();
        let mut config = config.map_err(|error| Invalid(format!("has an {}", describe(&error))))?;
        fill_in_defaults(&mut config);
        Ok(Self {
            config,
            tls: Tls::new(parameter)?,
            request_time: None,
        })
    }

    pub async fn connect(&self, purpose: Purpose) -> Result<AsyncPgConnection> {
        let for_each_host = *self.config.get_connect_timeout().unwrap_or(&CONNECT_TIME);
        let hosts = self.config.get_hosts().len().max(1) as u32;
        let connecting = async {
            let mut connection = self.negotiate().await?;
            let settings = format!("{}; {SESSION}", self.time_limits(purpose));
            let set_up = connection.batch_execute(&settings).await;
            set_up
                .map(|()| connection)
                .map_err(|error| error.to_string())
        };
        let outcome = tokio::time::timeout(for_each_host.saturating_mul(hosts), connecting).await;
        let outcome = outcome.unwrap_or_else(|_| Err("it did not answer".to_owned()));
        outcome
            .map_err(|cause| Error::unavailable(format!("PostgreSQL at {}: {cause}", self.place())))
    }

    async fn negotiate(&self) -> Result<AsyncPgConnection, String> {
        let is_local = |host: &Host| !matches!(host, Host::Tcp(_));
        let hosts = self.config.get_hosts();
        let (first, second) = match !hosts.is_empty() && hosts.iter().all(is_local) {
            true => (SslMode::Disable, None),
            false => self.tls.attempts(),
        };
        match (self.attempt(first).await, second) {
            (Err(first), Some(second)) => {
                self.attempt(second)
                    .await
                    .map_err(|second| match first == second {
                        true => first,
                        false => format!("{first}; then: {second}"),
                    })
            }
            (outcome, _) => outcome,
        }
    }

    async fn attempt(&self, mode: SslMode) -> Result<AsyncPgConnection, String> {
        let mut config = self.config.clone();
        let connector = self.tls.connector(mode)?;
        let connected = config.ssl_mode(mode).connect(connector).await;
        let (client, connection) = connected.map_err(|error| describe(&error))?;
        let wrapped = AsyncPgConnection::try_from_client_and_connection(client, connection).await;
        wrapped.map_err(|error| error.to_string())
    }

    /// Zero is no limit.
    fn time_limits(&self, purpose: Purpose) -> String {
        let (statement, pause) = match (self.request_time, purpose) {
            (_, Purpose::Migrating) | (None, Purpose::Writing) => (Duration::ZERO, COMMAND_PAUSE),
            (None, Purpose::Reading) => (Duration::ZERO, Duration::ZERO),
            (Some(time), _) => (time + MARGIN, time + MARGIN),
        };
        format!(
            "SET statement_timeout = {}; SET idle_in_transaction_session_timeout = {}",
            statement.as_millis(),
            pause.as_millis()
        )
    }

    fn place(&self) -> String {
        let ports = self.config.get_ports();
        let hosts = self.config.get_hosts().iter().enumerate();
        let places = hosts.map(|(index, host)| match host {
            Host::Tcp(name) => {
                format!(
                    "{name}:{}",
                    ports.get(index).or(ports.first()).unwrap_or(&5432)
                )
            }
            #[cfg(unix)]
            Host::Unix(folder) => folder.display().to_string(),
        });
        places.collect::<Vec<_>>().join(",")
    }
}

fn fill_in_defaults(config: &mut Config) {
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    if config.get_application_name().is_none() {
        config.application_name("rolegate");
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIME);
    }
    if config.get_hosts().len() > 1 {
        config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    }
    // The driver's own wait is two hours, for which a pool would keep its dead connections.
    if config.get_keepalives_idle() == Config::new().get_keepalives_idle() {
        config.keepalives_idle(Duration::from_secs(30));
        config.keepalives_interval(Duration::from_secs(10));
        config.keepalives_retries(3);
    }
}

/// The driver's own text is only a kind, such as "db error".
fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}
