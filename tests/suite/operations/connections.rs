//! Slow, idle and surplus connections.

use std::time::Duration;

use rolegate::model::limits::{BODY_BYTES, BUFFERED_BYTES, Bounds, HEADER_BYTES};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::rig::{connect, create_group, lock_writes, post_head, rest_of, serve, soon, until};
use crate::support::{Database, TestApp};

const PROBE: &str = "GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n";
const LAST_QUERY: &str = "GET /graphql HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n";

#[tokio::test]
async fn silent_unfinished_and_idle_connections_are_closed() {
    let database = Database::new().await;
    let server = serve(&database, &["--idle-timeout", "1s"]);
    let url = &server.root.url;

    let silent = connect(url, "").await;
    let unfinished = connect(url, "GET /healthz HTTP/1.1\r\nHost").await;
    let idle = connect(url, PROBE).await;

    assert_eq!(rest_of(silent).await, "");
    assert_eq!(rest_of(unfinished).await, "");
    assert!(rest_of(idle).await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn a_body_that_never_ends_runs_into_the_request_time_limit() {
    let database = Database::new().await;
    let server = serve(&database, &["--request-timeout", "2s"]);

    let reply = rest_of(connect(&server.root.url, &(post_head(100) + "{")).await).await;

    assert!(reply.starts_with("HTTP/1.1 503"), "{reply}");
    assert!(reply.contains("request time limit"), "{reply}");
}

#[tokio::test]
async fn a_client_that_reads_nothing_is_cut_off() {
    let database = Database::new().await;
    let server = serve(&database, &["--idle-timeout", "500ms"]);
    let mut stream = connect(&server.root.url, "").await;
    // The id comes back in each reply, which soon fills every buffer on the way.
    let id = "x".repeat(60_000);
    let request = format!("GET /healthz HTTP/1.1\r\nHost: test\r\nX-Request-ID: {id}\r\n\r\n");

    let mut sent = 0;
    while soon(stream.write_all(request.as_bytes())).await.is_ok() {
        sent += 1;
        assert!(sent < 5_000, "the server took requests without end");
    }

    assert!(sent > 1);
    server.root.get("{ viewer { id } }").await;
}

#[tokio::test]
async fn a_connection_past_the_bound_gets_503_until_another_closes() {
    let database = Database::new().await;
    let server = serve(&database, &["--max-connections", "1"]);
    let url = &server.root.url;
    let mut first = connect(url, PROBE).await;
    soon(first.read_u8()).await.unwrap();

    let refused = rest_of(connect(url, LAST_QUERY).await).await;
    let probed = rest_of(connect(url, PROBE).await).await;
    drop(first);

    assert!(refused.starts_with("HTTP/1.1 503"), "{refused}");
    assert!(refused.contains("retry-after: 1"), "{refused}");
    assert!(probed.starts_with("HTTP/1.1 200"), "{probed}");
    server.wait_for_line("over the limit of --max-connections");
    until(async || {
        rest_of(connect(url, LAST_QUERY).await)
            .await
            .starts_with("HTTP/1.1 401")
    })
    .await;
}

#[tokio::test]
async fn headers_are_bounded() {
    let app = TestApp::start().await;
    let with = |bytes| {
        let filler = "x".repeat(bytes);
        format!(
            "GET /healthz HTTP/1.1\r\nHost: test\r\nConnection: close\r\nFiller: {filler}\r\n\r\n"
        )
    };

    let under = rest_of(connect(&app.url, &with(HEADER_BYTES - 100)).await).await;
    let over = rest_of(connect(&app.url, &with(HEADER_BYTES)).await).await;

    assert!(under.starts_with("HTTP/1.1 200"), "{under}");
    assert!(over.starts_with("HTTP/1.1 431"), "{over}");
}

#[tokio::test]
async fn a_chunked_body_is_bounded_too() {
    let app = TestApp::start().await;
    let head = post_head(0).replace(
        "Content-Length: 0",
        "Connection: close\r\nTransfer-Encoding: chunked",
    );
    let chunk = format!("10000\r\n{}\r\n", " ".repeat(0x10000));
    let request = head + &chunk.repeat(2 * BODY_BYTES / 0x10000) + "0\r\n\r\n";

    let reply = rest_of(connect(&app.url, &request).await).await;

    assert!(
        reply.starts_with("HTTP/1.1 413") && reply.contains("2 MiB"),
        "{reply}"
    );
}

#[tokio::test]
async fn unfinished_bodies_fill_only_a_bounded_buffer_and_small_requests_go_on() {
    let database = Database::new().await;
    let server = serve(&database, &["--request-timeout", "1h"]);
    let unfinished = post_head(BODY_BYTES) + &" ".repeat(BODY_BYTES - 1);
    let large =
        json!({"query": "{ __typename }", "extensions": {"a": " ".repeat(BODY_BYTES - 100)}});
    let mut senders = Vec::new();

    for _ in 0..BUFFERED_BYTES / BODY_BYTES + 4 {
        senders.push(connect(&server.root.url, &unfinished).await);
    }

    server.wait_for_line("over the limit of buffered request bodies");
    server.root.get("{ viewer { id } }").await;
    drop(senders);
    until(async || server.root.post("/graphql", large.clone()).await.status == 200).await;
}

#[tokio::test]
async fn a_write_that_times_out_leaves_nothing_and_blocks_nobody() {
    let app = TestApp::start().await;
    let hasty = TestApp::start_on(app.database.clone(), |_, settings| {
        settings.bounds = Bounds {
            request_time: Duration::from_secs(3),
            ..Bounds::DEFAULT
        };
    });
    let hasty = hasty.await;
    let lock = lock_writes(&app.database).await;

    // On its own, SQLite would go on waiting for the lock for 30 s.
    let late = tokio::time::timeout(Duration::from_secs(25), create_group(&hasty.root, "Late"));
    let late = late.await.unwrap();
    drop(lock);

    assert_eq!((late.0.status, late.code()), (503, "TIMEOUT"));
    create_group(&hasty.root, "Next").await.ok();
    let groups = app
        .root
        .get("{ tenant { groups { nodes { name } } } }")
        .await;
    assert_eq!(
        groups["tenant"]["groups"]["nodes"],
        json!([{"name": "Next"}])
    );
}

#[tokio::test]
async fn a_url_may_be_long_but_not_over_the_limit() {
    let app = TestApp::start().await;
    for (length, status) in [(65_000, "200"), (100_000, "414")] {
        let request = format!("GET /healthz?{} HTTP/1.0\r\n\r\n", "x".repeat(length));
        let reply = rest_of(connect(&app.url, &request).await).await;
        assert_eq!(reply.split(' ').nth(1), Some(status));
    }
}
