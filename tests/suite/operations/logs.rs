//! What the log holds, and what it never does.

use serde_json::{Value, json};

use super::rig::{EVALUATION, get, question, serve};
use crate::support::{Database, KEY, Reply, TestApp};

#[tokio::test]
async fn one_id_ties_the_reply_the_log_and_the_audit_event() {
    let database = Database::new().await;
    let server = serve(&database, &["--log-format", "json"]);
    let mutation = r#"mutation { createGroup(input: {name: "Staff"}) { group { id } } }"#;

    let reply = server.root.query(mutation, json!({})).await;

    let id = reply.headers["x-request-id"].to_str().unwrap();
    let line: Value = serde_json::from_str(&server.wait_for_line(id)).unwrap();
    assert_eq!(line["request_id"], id);
    assert_eq!(
        (&line["path"], &line["status"]),
        (&json!("/graphql"), &json!(200))
    );
    let events = server
        .root
        .get("{ tenant { auditEvents(first: 1) { nodes { requestId } } } }")
        .await;
    assert_eq!(events["tenant"]["auditEvents"]["nodes"][0]["requestId"], id);
}

#[tokio::test]
async fn the_cause_of_a_fault_is_logged_under_the_requests_id_and_not_shown() {
    let database = Database::new().await;
    let server = serve(&database, &[]);
    database
        .execute("ALTER TABLE head RENAME TO lost_head")
        .await
        .unwrap();

    let reply = server.root.post(EVALUATION, question("nobody")).await;

    assert!(reply.status >= 500 && !reply.body.to_string().contains("head"));
    let line = server.wait_for_line("cause=");
    assert!(line.contains("head"), "{line}");
    assert!(
        line.contains(reply.headers["x-request-id"].to_str().unwrap()),
        "{line}"
    );
}

#[tokio::test]
async fn no_secret_is_logged_even_at_debug_level() {
    let database = Database::new().await;
    let server = serve(&database, &["--log-level", "debug"]);
    let root = &server.root;
    let actor = root
        .create("ServiceActor", json!({"name": "Service"}))
        .await;
    let made = root
        .mutate("createCredential", json!({"actorId": actor}))
        .await;
    let secret = made.ok().value()["secret"].as_str().unwrap();

    let in_path = get(
        &root.with_key(secret),
        &format!("/{KEY}?token=in-the-query"),
    )
    .await;
    let forwarded = get(
        root,
        "/forward-auth/-/invoice:read/reset/in-the-upstream-path",
    )
    .await;
    let in_id = Reply::of(root.http("GET", "/graphql").header("X-Request-ID", secret)).await;
    let last = get(root, "/the-end").await;
    assert_eq!(
        [in_path, forwarded, in_id, last].map(|reply| reply.status),
        [404, 200, 400, 404]
    );

    server.wait_for_line("/the-end");
    let output = server.output();
    assert!(output.contains("/forward-auth/-/invoice:read"), "{output}");
    for hidden in [KEY, secret, "in-the-query", "in-the-upstream-path"] {
        assert!(!output.contains(hidden), "{hidden} is in {output}");
    }
}

#[tokio::test]
async fn decisions_and_probes_leave_no_line_by_default() {
    let database = Database::new().await;
    let server = serve(&database, &[]);

    assert_eq!(
        server
            .root
            .post(EVALUATION, question("nobody"))
            .await
            .status,
        200
    );
    assert_eq!(
        get(&server.root, "/forward-auth/-/invoice:read")
            .await
            .status,
        200
    );
    assert_eq!(get(&server.root, "/readyz").await.status, 200);
    assert_eq!(get(&server.root, "/the-end").await.status, 404);

    server.wait_for_line("/the-end");
    assert_eq!(server.output().matches("status=").count(), 1);
}

#[tokio::test]
async fn a_callers_id_comes_back_unchanged_even_if_unfit_for_a_log() {
    let app = TestApp::start().await;
    let id = "a\tb".repeat(100);

    let request = app.root.http("POST", EVALUATION).json(&question("nobody"));
    let reply = Reply::of(request.header("X-Request-ID", &id)).await;

    assert_eq!(reply.headers["x-request-id"], id);
}
