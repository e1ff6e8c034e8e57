//! The limits of a socket, and the close codes that `graphql-transport-ws` prescribes.

use futures_util::SinkExt;
use rolegate::model::limits::{BODY_BYTES, HEADER_BYTES, OPERATION_ID_BYTES, OPERATIONS_ON_SOCKET};
use serde_json::json;
use tokio_tungstenite::tungstenite::Message;

use super::rig::{Socket, create_group, rest_of, serve};
use crate::sign_in::with_token;
use crate::support::{Database, KEY, TestApp, text};

const EVENTS: &str = "subscription { auditEvents { cursor } }";

#[tokio::test]
async fn each_breach_of_the_protocol_closes_with_its_code() {
    let app = TestApp::start().await;

    let mut stranger = Socket::open(&app.url).await;
    assert_eq!(stranger.sign_in("sk_int_wrong").await["closed"], 4403);

    let mut wordy = Socket::open(&app.url).await;
    assert_eq!(
        wordy.sign_in(&"x".repeat(HEADER_BYTES)).await["closed"],
        1009
    );

    let mut hasty = Socket::open(&app.url).await;
    hasty.subscribe("1", EVENTS).await;
    assert_eq!(hasty.next().await["closed"], 4401);

    let mut twice = Socket::signed_in(&app.url).await;
    assert_eq!(twice.sign_in(KEY).await["closed"], 4429);

    let mut garbled = Socket::signed_in(&app.url).await;
    garbled.send(json!({"type": "é".repeat(200)})).await;
    assert_eq!(garbled.next().await["closed"], 4400);

    let mut long = Socket::signed_in(&app.url).await;
    long.subscribe(&"x".repeat(OPERATION_ID_BYTES + 1), EVENTS)
        .await;
    assert_eq!(long.next().await["closed"], 4400);

    let (mut repeating, id) = (
        Socket::signed_in(&app.url).await,
        "x".repeat(OPERATION_ID_BYTES),
    );
    repeating.subscribe(&id, EVENTS).await;
    repeating.subscribe(&id, EVENTS).await;
    assert_eq!(repeating.next().await["closed"], 4409);
}

#[tokio::test]
async fn running_operations_are_bounded_and_completing_one_makes_room() {
    let app = TestApp::start().await;
    let mut socket = Socket::signed_in(&app.url).await;
    for id in 0..OPERATIONS_ON_SOCKET {
        socket.subscribe(&id.to_string(), EVENTS).await;
    }

    socket.subscribe("extra", "{ __typename }").await;
    let refusal = socket.next().await;
    assert_eq!(refusal["id"], "extra");
    assert!(text(&refusal["payload"]["errors"][0]["message"]).contains("100 running operations"));
    assert_eq!(socket.next().await["type"], "complete");

    socket.send(json!({"type": "complete", "id": "0"})).await;
    socket.subscribe("0", "{ __typename }").await;
    assert_eq!(
        socket.next().await["payload"]["data"]["__typename"],
        "Query"
    );
}

#[tokio::test]
async fn a_message_is_bounded_like_a_body() {
    let app = TestApp::start().await;
    let mut socket = Socket::signed_in(&app.url).await;
    let ping = r#"{"type":"ping"}"#;

    let under = ping.to_owned() + &" ".repeat(BODY_BYTES - ping.len());
    socket.0.send(Message::text(under)).await.unwrap();
    assert_eq!(socket.next().await["type"], "pong");

    // The header of a masked text frame of one terabyte.
    let header = [0x81, 0xff, 0, 0, 1, 0, 0, 0, 0, 0, 1, 2, 3, 4];
    tokio::io::AsyncWriteExt::write_all(socket.0.get_mut(), &header)
        .await
        .unwrap();
    let closing = socket.next().await;
    assert_eq!(closing["closed"], 1009);
    assert!(text(&closing["reason"]).contains("2 MiB"));
}

#[tokio::test]
async fn a_socket_that_never_signs_in_or_answers_no_ping_is_closed() {
    let database = Database::new().await;
    let server = serve(&database, &["--idle-timeout", "3s"]);
    let deaf = Socket::signed_in(&server.root.url).await;
    let mut anonymous = Socket::open(&server.root.url).await;

    assert_eq!(anonymous.next().await["closed"], 4408);
    assert!(
        rest_of(deaf.0.into_inner())
            .await
            .contains("idle time limit")
    );
}

#[tokio::test]
async fn a_socket_gets_nothing_more_once_the_key_that_signed_its_token_is_revoked() {
    let app = TestApp::start().await;
    let token = with_token(&app.root).await.key.unwrap();
    let mut socket = Socket::open(&app.url).await;
    assert_eq!(socket.sign_in(&token).await["type"], "connection_ack");
    let acme = app.tenant("Acme").await;
    let events = format!(
        "subscription {{ auditEvents(tenantId: {:?}) {{ cursor }} }}",
        acme.id
    );
    socket.subscribe("events", &events).await;
    socket.subscribe("before", "{ __typename }").await;
    assert_eq!(
        socket.next().await["payload"]["data"]["__typename"],
        "Query"
    );
    assert_eq!(socket.next().await["type"], "complete");

    let mut rotation = app.database.command("signing-key");
    assert!(
        rotation
            .args(["rotate", "--revoke-old"])
            .output()
            .unwrap()
            .status
            .success()
    );
    app.advance(5);

    create_group(&acme.admin, "Secret").await.ok();
    socket.subscribe("after", "{ __typename }").await;
    let mut refused = Vec::new();
    while refused.len() < 2 {
        let message = socket.next().await;
        if message["type"] != "complete" {
            assert_eq!(
                message["payload"]["errors"][0]["extensions"]["code"],
                "UNAUTHENTICATED"
            );
            refused.push(text(&message["id"]));
        }
    }
    refused.sort();
    assert_eq!(refused, ["after", "events"]);
}
