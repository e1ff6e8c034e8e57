//! `--audit-retention`.

use std::time::Duration;

use serde_json::{Value, json};

use super::rig::{Socket, create_group, serve, until};
use crate::support::{Client, Database, TestApp, text};

const HOUR: Duration = Duration::from_secs(3600);

/// Oldest first.
async fn events(client: &Client) -> Vec<Value> {
    let query = "{ tenant { auditEvents(first: 100, filter: {includeDescendants: true}) {
        edges { cursor node { targetId } } } } }";
    let data = client.get(query).await;
    let edges = data["tenant"]["auditEvents"]["edges"].as_array().unwrap();
    edges.iter().rev().cloned().collect()
}

async fn first_after(app: &TestApp, edge: &Value) -> Value {
    let mut socket = Socket::signed_in(&app.url).await;
    let cursor = &edge["cursor"];
    let query =
        format!("subscription {{ auditEvents(after: {cursor}) {{ node {{ targetId }} }} }}");
    socket.subscribe("1", &query).await;
    socket.next().await["payload"].take()
}

#[tokio::test]
async fn old_events_go_and_a_subscriber_that_would_miss_one_is_told() {
    let app = TestApp::start().await;
    create_group(&app.root, "Old").await.ok();
    let old = events(&app.root).await;
    app.advance(7200);
    let recent = create_group(&app.root, "Recent").await.id();
    create_group(&app.root, "Newest").await.ok();

    assert_eq!(
        app.directory.prune_audit_log(HOUR).await.unwrap(),
        old.len()
    );

    assert_eq!(events(&app.root).await.len(), 2);
    let behind = first_after(&app, &old[old.len() - 2]).await;
    assert!(text(&behind["errors"][0]["message"]).contains("older than the retained audit log"));
    let just_in_time = first_after(&app, &old[old.len() - 1]).await;
    assert_eq!(
        just_in_time["data"]["auditEvents"]["node"]["targetId"],
        recent
    );
}

#[tokio::test]
async fn a_cache_that_missed_a_pruned_revocation_says_no() {
    let app = TestApp::start().await;
    let replica = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Reader", &["invoice:read"]).await;
    let user = acme.user("ann", &[&role]).await;
    let asker = acme.admin.at(&replica.url);
    assert_eq!(asker.check(&user, "invoice:read").await, "GRANTED");
    acme.admin.revoke(&user, &role).await.ok();
    let newest = create_group(&app.root, "Newest").await.id();
    app.advance(7200);

    app.directory.prune_audit_log(HOUR).await.unwrap();

    let left = events(&app.root).await;
    assert_eq!(left.len(), 1);
    assert_eq!(left[0]["node"], json!({"targetId": newest}));
    assert_ne!(asker.check(&user, "invoice:read").await, "GRANTED");
    acme.admin.grant(&user, &role).await.ok();
    assert_eq!(asker.check(&user, "invoice:read").await, "GRANTED");
}

#[tokio::test]
async fn the_flag_prunes_while_the_server_runs() {
    let database = Database::new().await;
    let server = serve(&database, &["--audit-retention", "1s"]);

    let newest = create_group(&server.root, "Staff").await.id();

    until(async || events(&server.root).await.len() == 1).await;
    assert_eq!(events(&server.root).await[0]["node"]["targetId"], newest);
}
