//! Prometheus metrics. No label takes its value from a request, and only the busiest tenants are
//! named, so the series stay few.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::{Router, routing};
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use url::Url;

use super::door::Door;
use super::{App, Settings};
use crate::directory::{Directory, Usage};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const SECONDS: [f64; 12] = [
    0.000_25, 0.000_5, 0.001, 0.002_5, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0,
];
/// A scrape must answer even when the database does not.
const PING_TIME: Duration = Duration::from_secs(2);

type Label = [(&'static str, &'static str); 1];

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Reply {
    door: &'static str,
    status: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Reading {
    lane: &'static str,
    tenant: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Refused {
    limit: &'static str,
    tenant: String,
}

pub struct Metrics {
    directory: Arc<Directory>,
    requests: Family<Reply, Counter>,
    durations: Family<Label, Histogram>,
    shed: Family<Label, Counter>,
    pub(super) connections: Gauge,
}

impl Metrics {
    pub fn new(directory: Arc<Directory>) -> Arc<Self> {
        Arc::new(Self {
            directory,
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(SECONDS)),
            shed: Family::default(),
            connections: Gauge::default(),
        })
    }

    /// Serves `/metrics`.
    pub fn app(self: Arc<Self>, url: Url) -> App {
        let routes = Router::new().route("/metrics", routing::get(scrape));
        let mut settings = Settings::new(url);
        settings.bounds.connections = 64;
        App::new(routes.with_state(self), None, settings)
    }

    pub(super) fn count_request(&self, door: Door, status: StatusCode, took: Duration) {
        let (door, status) = (door.name(), status.as_u16());
        self.requests.get_or_create(&Reply { door, status }).inc();
        let durations = self.durations.get_or_create(&[("door", door)]);
        durations.observe(took.as_secs_f64());
    }

    pub(super) fn count_shed(&self, limit: &'static str) {
        self.shed.get_or_create(&[("limit", limit)]).inc();
    }

    fn registry(&self, database_is_up: bool) -> Registry {
        let mut all = Registry::default();
        if let Some(bytes) = resident_bytes() {
            all.register(
                "process_resident_memory_bytes",
                "Resident memory",
                ConstGauge::new(bytes),
            );
        }
        let ours = all.sub_registry_with_prefix("rolegate");
        ours.register("requests", "Requests answered", self.requests.clone());
        ours.register(
            "request_duration_seconds",
            "Time to a reply's headers",
            self.durations.clone(),
        );
        ours.register(
            "shed_requests",
            "Requests refused for overload",
            self.shed.clone(),
        );
        ours.register(
            "connections",
            "Open connections, sockets included",
            self.connections.clone(),
        );
        let held_back = Family::<Refused, Counter>::default();
        for ((limit, tenant), count) in self.directory.held_back.counts() {
            let tenant = tenant.map_or("unidentified".to_owned(), |id| id.to_string());
            (held_back.get_or_create(&Refused { limit, tenant })).inc_by(count);
        }
        ours.register("held_back", "Refusals for a share or a quota", held_back);
        let up = ConstGauge::new(i64::from(database_is_up));
        ours.register("database_up", "Whether the database answers", up);
        let statements = ConstCounter::new(self.directory.statements());
        ours.register("database_statements", "SQL statements run", statements);
        register_readers(ours, self.directory.readers());
        all
    }
}

fn register_readers(registry: &mut Registry, lanes: [(&'static str, Usage); 2]) {
    let waits = Family::<Label, Counter>::default();
    let [held, waiting] = [(); 2].map(|()| Family::<Reading, Gauge>::default());
    for (lane, usage) in lanes {
        waits.get_or_create(&[("lane", lane)]).inc_by(usage.waits);
        for share in usage.busiest {
            let tenant = (share.tenant).map_or("unidentified".to_owned(), |id| id.to_string());
            let labels = Reading { lane, tenant };
            held.get_or_create(&labels).set(share.held as i64);
            waiting.get_or_create(&labels).set(share.waiting as i64);
        }
    }
    registry.register(
        "reader_waits",
        "Reads that had to wait for a connection",
        waits,
    );
    registry.register("readers_held", "Connections that a tenant reads on", held);
    registry.register(
        "readers_waiting",
        "Reads of a tenant that wait for one",
        waiting,
    );
}

async fn scrape(State(metrics): State<Arc<Metrics>>) -> Result<impl IntoResponse, StatusCode> {
    let ping = tokio::time::timeout(PING_TIME, metrics.directory.ping()).await;
    let registry = metrics.registry(matches!(ping, Ok(Ok(()))));
    let mut text = String::new();
    let encoded = prometheus_client::encoding::text::encode(&mut text, &registry);
    encoded.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(([(CONTENT_TYPE, OPEN_METRICS)], text))
}

/// Known on Linux only.
fn resident_bytes() -> Option<i64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kilobytes: i64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024)
}
