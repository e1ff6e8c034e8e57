//! SIGTERM.
#![cfg(unix)]

use serde_json::json;
use tokio::net::TcpStream;

use super::rig::{
    Socket, connect, lock_writes, one_write_in_flight, rest_of, serve, terminate, until,
};
use crate::support::Database;

#[tokio::test]
async fn a_stopping_server_finishes_its_writes_and_closes_its_sockets() {
    let database = Database::new().await;
    let mut server = serve(&database, &["--max-requests", "2"]);
    let url = server.root.url.clone();
    let idle = connect(&url, "").await;
    let mut subscriber = Socket::signed_in(&url).await;
    // Its first event shows that the subscription has begun, and has given its slot back.
    let newest = "{ tenant { auditEvents(first: 2) { pageInfo { endCursor } } } }";
    let after = &server.root.get(newest).await["tenant"]["auditEvents"]["pageInfo"]["endCursor"];
    let following = format!("subscription {{ auditEvents(after: {after}) {{ cursor }} }}");
    subscriber.subscribe("1", &following).await;
    assert_eq!(subscriber.next().await["type"], "next");
    let mut writer = Socket::signed_in(&url).await;
    let lock = lock_writes(&database).await;
    let mutation = r#"mutation { createGroup(input: {name: "By socket"}) { group { name } } }"#;
    writer.subscribe("1", mutation).await;
    writer.settle().await;
    let (_, in_flight) = one_write_in_flight(&server.root).await;

    terminate(&server);

    assert_eq!(subscriber.next().await["closed"], 1001);
    assert_eq!(rest_of(idle).await, "");
    assert!(
        TcpStream::connect(url.trim_start_matches("http://"))
            .await
            .is_err()
    );
    assert!(server.child.try_wait().unwrap().is_none());
    drop(lock);
    in_flight.await.unwrap().ok();
    let made = &writer.next().await["payload"]["data"]["createGroup"]["group"];
    assert_eq!(*made, json!({"name": "By socket"}));
    assert_eq!(writer.next().await["type"], "complete");
    assert_eq!(writer.next().await["closed"], 1001);
    until(async || server.child.try_wait().unwrap().is_some()).await;
    assert!(server.child.wait().unwrap().success());
    server.wait_for_line("stopped");
    assert!(!server.output().contains("did not finish"));
}
