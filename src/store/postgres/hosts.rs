//! Turns connection parameters into the driver's configuration for each host.

use std::path::Path;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::TargetSessionAttrs;

use super::describe;
use super::parameters::Parameters;
use crate::model::Invalid;

pub const CONNECT_TIME: Duration = Duration::from_secs(5);

/// The driver reads these as libpq does.
const FOR_DRIVER: &[&str] = &[
    "dbname",
    "user",
    "options",
    "application_name",
    "connect_timeout",
    "tcp_user_timeout",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_retries",
    "load_balance_hosts",
    "channel_binding",
    "sslnegotiation",
];

#[derive(Clone)]
pub struct Host {
    pub name: String,
    pub port: u16,
    pub config: Config,
}

impl Host {
    /// The list is never empty.
    pub fn all(parameters: &Parameters) -> Result<Vec<Self>, Invalid> {
        let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|k| parameters.list(k));
        let count = names.len().max(addresses.len()).max(1);
        let fits = |list: &[String]| list.is_empty() || list.len() == count;
        if !fits(&names) || !fits(&addresses) {
            return Err(Invalid::new("needs one hostaddr for each host"));
        }
        if !fits(&ports) && ports.len() > 1 {
            return Err(Invalid::new("needs one port, or one for each host"));
        }
        let shared = shared_config(parameters, count)?;
        let host = |index: usize| {
            let item = |list: &[String]| {
                let item = list.get(index).or(list.first());
                item.filter(|item| !item.is_empty()).cloned()
            };
            let port = item(&ports).map_or(Ok(5432), |port| port.parse());
            let port =
                port.map_err(|_| Invalid::new("has a port that is no number up to 65535"))?;
            let name = (item(&names).or(item(&addresses))).unwrap_or_else(|| local().to_owned());
            let mut config = shared.clone();
            config.host(&name).port(port);
            if let Some(address) = item(&addresses) {
                let invalid = |_| Invalid::new("has a hostaddr that is no IP address");
                config.hostaddr(address.parse().map_err(invalid)?);
            }
            Ok(Self { name, port, config })
        };
        (0..count).map(host).collect()
    }

    pub fn is_socket(&self) -> bool {
        self.name.starts_with('/') && self.config.get_hostaddrs().is_empty()
    }
}

impl std::fmt::Display for Host {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.name, self.port)
    }
}

/// Where libpq looks without a host: Linux distributions build it with the first of these.
pub fn local() -> &'static str {
    match cfg!(unix) {
        true if Path::new("/var/run/postgresql").is_dir() => "/var/run/postgresql",
        true => "/tmp",
        false => "localhost",
    }
}

fn shared_config(parameters: &Parameters, hosts: usize) -> Result<Config, Invalid> {
    let name = parameters.get("fallback_application_name");
    // Keepalives would begin after two hours, for which a pool would keep its dead connections.
    let defaults = [
        ("application_name", name.or(Some("rolegate".to_owned()))),
        ("connect_timeout", Some(CONNECT_TIME.as_secs().to_string())),
        ("keepalives_idle", Some("30".to_owned())),
        ("keepalives_interval", Some("10".to_owned())),
        ("keepalives_retries", Some("3".to_owned())),
        ("keepalives_retries", parameters.get("keepalives_count")),
    ];
    let given = FOR_DRIVER.iter().map(|name| (*name, parameters.get(name)));
    // Of two values, the driver takes the later.
    let pairs = defaults
        .into_iter()
        .chain(given)
        .filter_map(|(name, value)| {
            let quoted = value?.replace('\\', r"\\").replace('\'', r"\'");
            Some(format!("{name}='{quoted}' "))
        });
    let config = pairs.collect::<String>().parse::<Config>();
    let mut config = config.map_err(|error| Invalid(format!("has an {}", describe(&error))))?;
    if let Some(password) = parameters.bytes("password") {
        config.password(password);
    }
    let must_write = match parameters.get("target_session_attrs").as_deref() {
        Some("read-write") => true,
        None | Some("any" | "primary" | "prefer-standby") => hosts > 1,
        Some(_) => {
            return Err(Invalid::new(
                "needs a target_session_attrs that admits the primary, since a standby's answers could be stale",
            ));
        }
    };
    if must_write {
        config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    }
    Ok(config)
}
