use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::{ClientRequestBuilder, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use crate::support::{Client, Reply, TestApp, text};

struct Socket(WebSocketStream<MaybeTlsStream<tokio::net::TcpStream>>);

impl Socket {
    async fn open(client: &Client) -> Self {
        let url = format!("{}/graphql", client.url.replace("http", "ws"))
            .parse()
            .unwrap();
        let request = ClientRequestBuilder::new(url).with_sub_protocol("graphql-transport-ws");
        let mut socket = Self(tokio_tungstenite::connect_async(request).await.unwrap().0);
        let payload = json!(
            client
                .key
                .as_ref()
                .map(|key| json!({"Authorization": format!("Bearer {key}")}))
        );
        socket
            .send(json!({"type": "connection_init", "payload": payload}))
            .await;
        socket
    }

    /// Starting from a cursor leaves no doubt about which events are due.
    async fn subscribe(client: &Client, arguments: &str) -> Self {
        let mut socket = Self::open(client).await;
        assert_eq!(socket.receive().await["type"], "connection_ack");
        let query = format!(
            "subscription {{ auditEvents({arguments}) {{ cursor node {{ action after created {{ actor {{ id }} }} }} }} }}"
        );
        socket
            .send(json!({"type": "subscribe", "id": "1", "payload": {"query": query}}))
            .await;
        socket
    }

    async fn send(&mut self, message: Value) {
        self.0
            .send(Message::text(message.to_string()))
            .await
            .unwrap();
    }

    /// Null once the socket is closed.
    async fn receive(&mut self) -> Value {
        match tokio::time::timeout(Duration::from_secs(60), self.0.next())
            .await
            .unwrap()
        {
            Some(Ok(Message::Text(text))) => serde_json::from_str(&text).unwrap(),
            _ => Value::Null,
        }
    }

    async fn edge(&mut self) -> Value {
        self.receive().await["payload"]["data"]["auditEvents"].take()
    }

    /// The error with which the subscription ends, which must come with no event.
    async fn refusal(&mut self) -> Value {
        let message = self.receive().await;
        assert!(message["payload"]["data"].is_null(), "{message}");
        let errors = message["payload"]
            .get("errors")
            .unwrap_or(&message["payload"]);
        json!([errors[0]["extensions"]["code"], errors[0]["message"]])
    }
}

async fn from_now(client: &Client) -> String {
    let page = client
        .get("{ tenant { auditEvents(first: 1) { pageInfo { endCursor } } } }")
        .await;
    format!(
        "after: {}",
        page["tenant"]["auditEvents"]["pageInfo"]["endCursor"]
    )
}

#[tokio::test]
async fn events_arrive_in_order_from_other_replicas_and_the_command_line() {
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let start = from_now(&app.root).await;
    let mut own = Socket::subscribe(&app.root, &start).await;
    let mut all = Socket::subscribe(&app.root, &format!("{start}, includeDescendants: true")).await;

    other.root.create("Tenant", json!({"name": "Acme"})).await;
    assert_eq!(
        all.edge().await["node"]["created"]["actor"]["id"],
        json!(app.root.id)
    );
    assert!(
        app.database
            .command("key")
            .arg("create")
            .output()
            .unwrap()
            .status
            .success()
    );

    for socket in [&mut own, &mut all] {
        for action in ["service_actor.created", "credential.created"] {
            assert_eq!(socket.edge().await["node"]["action"], action);
        }
    }
}

#[tokio::test]
async fn a_subscriber_that_reads_nothing_holds_nobody_up_and_can_resume() {
    let app = TestApp::start().await;
    let mut slow = Socket::subscribe(&app.root, &from_now(&app.root).await).await;
    // Together these are more than the sockets' buffers hold.
    let bulk = "x".repeat(60_000);

    for number in 0..150 {
        app.root
            .create(
                "User",
                json!({"name": number.to_string(), "profile": {"bulk": bulk}}),
            )
            .await;
    }

    for number in 0..150 {
        let edge = slow.edge().await;
        assert_eq!(text(&edge["node"]["after"]["name"]), number.to_string());
        if number == 120 {
            slow = Socket::subscribe(&app.root, &format!("after: {}", edge["cursor"])).await;
        }
    }
}

#[tokio::test]
async fn no_event_follows_a_revoked_key_an_expired_token_or_a_lost_permission() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for (loss, code) in [
        ("key", "UNAUTHENTICATED"),
        ("token", "UNAUTHENTICATED"),
        ("permission", "FORBIDDEN"),
    ] {
        let role = acme.role(loss, &["rolegate:audit:read"]).await;
        let mut auditor = acme.service(&[&role]).await;
        if loss == "token" {
            let request = app
                .anonymous()
                .http("POST", "/identity/connect/token")
                .basic_auth(&auditor.id, auditor.key.as_ref());
            let form = request.header("Content-Type", "application/x-www-form-urlencoded");
            auditor = auditor.with_key(&text(
                &Reply::of(form.body("grant_type=client_credentials"))
                    .await
                    .body["access_token"],
            ));
        }
        let key = acme
            .admin
            .read(&auditor.id, "ServiceActor", "credentials { nodes { id } }")
            .await;
        let mut socket = Socket::subscribe(&auditor, &from_now(&auditor).await).await;
        acme.admin.create("User", json!({"name": "Seen"})).await;
        assert_eq!(socket.edge().await["node"]["after"]["name"], "Seen");

        match loss {
            "key" => {
                _ = acme
                    .admin
                    .mutate(
                        "revokeCredential",
                        json!({"id": key["credentials"]["nodes"][0]["id"]}),
                    )
                    .await
                    .ok()
            }
            "token" => app.advance(2 * 3_600),
            _ => _ = acme.admin.revoke(&auditor.id, &role).await.ok(),
        }
        acme.admin.create("User", json!({"name": "Unseen"})).await;

        assert_eq!(socket.refusal().await[0], code);
    }
}

#[tokio::test]
async fn subscribing_is_denied_like_any_other_field() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let refusal = async |client: &Client, tenant: &str| {
        Socket::subscribe(client, &format!("tenantId: {tenant:?}"))
            .await
            .refusal()
            .await
    };

    assert_eq!(
        Socket::open(&app.anonymous()).await.receive().await,
        Value::Null
    );
    assert_eq!(
        refusal(&acme.member().await, &acme.id).await[0],
        "FORBIDDEN"
    );
    assert_eq!(
        refusal(&globex.admin, &acme.id).await,
        refusal(&globex.admin, "nowhere").await
    );
}
