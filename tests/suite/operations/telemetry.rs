//! Metrics and traces.

use axum::body::Bytes;
use axum::{Router, routing};
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use super::rig::{EVALUATION, get, question, scraper, serve, soon, terminate};
use crate::support::{Database, KEY, Reply, Server, text};

#[tokio::test]
async fn metrics_have_their_own_address_and_callers_cannot_add_series() {
    let database = Database::new().await;
    let server = serve(&database, &["--metrics-listen", "127.0.0.1:0"]);
    let scraper = scraper(&server);

    let decided = server.root.post(EVALUATION, question("nobody")).await;
    assert_eq!(decided.status, 200);
    for number in 0..3 {
        let unknown = get(&server.root, &format!("/made-up-{number}")).await;
        assert_eq!(unknown.status, 404);
    }

    let metrics = text(&get(&scraper, "/metrics").await.body);
    for expected in [
        r#"rolegate_requests_total{door="authzen",status="200"} 1"#,
        r#"rolegate_requests_total{door="rest",status="404"} 3"#,
        r#"rolegate_request_duration_seconds_count{door="authzen"} 1"#,
        "rolegate_database_up 1",
        "# EOF",
    ] {
        assert!(
            metrics.lines().any(|line| line == expected),
            "no {expected} in {metrics}"
        );
    }
    assert!(!metrics.contains("made-up") && !metrics.contains("rolegate_connections 0"));
    assert_eq!(get(&server.root, "/metrics").await.status, 404);
    assert_eq!(get(&scraper, "/graphql").await.status, 404);
}

#[cfg(unix)]
#[tokio::test]
async fn a_span_joins_the_callers_trace_and_is_sent_before_the_server_stops() {
    let (sender, mut exports) = mpsc::unbounded_channel();
    let collect = routing::post(async move |body: Bytes| sender.send(body).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, Router::new().route("/v1/traces", collect)).into_future());
    let database = Database::new().await;
    let server = Server::start(database.command("serve").envs([
        ("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint.as_str()),
        ("OTEL_BSP_SCHEDULE_DELAY", "3600000"),
        ("NO_PROXY", "127.0.0.1"),
    ]));

    let parent = format!("00-{}-{}-01", "54".repeat(16), "50".repeat(8));
    let request = server
        .root
        .http("POST", EVALUATION)
        .json(&question("nobody"));
    let reply = Reply::of(request.header("traceparent", parent)).await;
    terminate(&server);

    // Protocol buffers hold text and ids as they are, and these ids spell T… and P….
    let export = String::from_utf8_lossy(&soon(exports.recv()).await.unwrap()).into_owned();
    let id = reply.headers["x-request-id"].to_str().unwrap();
    for expected in [
        "POST authzen",
        "service.name",
        id,
        &"T".repeat(16),
        &"P".repeat(8),
    ] {
        assert!(export.contains(expected), "no {expected} in {export:?}");
    }
    assert!(!export.contains(KEY));
}
