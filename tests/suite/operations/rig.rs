//! Raw connections, sockets, and a hold on the write lock that keeps a request in flight.

use std::time::Duration;

use diesel::connection::{Connection, SimpleConnection};
use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;

use crate::support::{Client, Database, KEY, Payload, Reply, Server};

pub const EVALUATION: &str = "/access/v1/evaluation";

/// Turns a hang into a failure. No passing test comes near it.
pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(Duration::from_secs(60), future).await;
    outcome.expect("it never happened")
}

pub async fn until(mut holds: impl AsyncFnMut() -> bool) {
    soon(async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

pub fn serve(database: &Database, flags: &[&str]) -> Server {
    Server::start(database.command("serve").args(flags))
}

/// A client of a server's `--metrics-listen` address.
pub fn scraper(server: &Server) -> Client {
    let line = server.wait_for_line("serving metrics");
    Client::anonymous(&format!("http://{}", line.split('"').nth(1).unwrap()))
}

pub fn terminate(server: &Server) {
    let mut kill = std::process::Command::new("sh");
    let killed = kill.args(["-c", &format!("kill -TERM {}", server.child.id())]);
    assert!(killed.status().unwrap().success());
}

pub async fn get(client: &Client, path: &str) -> Reply {
    Reply::of(client.http("GET", path)).await
}

pub fn question(subject: &str) -> Value {
    json!({
        "subject": {"type": "user", "id": subject},
        "action": {"name": "read"},
        "resource": {"type": "invoice", "id": "1"},
    })
}

pub async fn create_group(client: &Client, name: &str) -> Payload {
    let input = json!({"input": {"name": name}});
    client.mutate("createGroup", input).await
}

/// With the write lock held and room for one request, one of two writes is shed, which proves
/// that the other is in flight.
pub async fn one_write_in_flight(client: &Client) -> (Payload, JoinHandle<Payload>) {
    let writes = ["One", "Two"].map(|name| {
        let client = client.clone();
        tokio::spawn(async move { create_group(&client, name).await })
    });
    let (shed, _, mut rest) = soon(futures_util::future::select_all(writes)).await;
    (shed.unwrap(), rest.remove(0))
}

pub async fn connect(url: &str, sending: &str) -> TcpStream {
    let address = url.trim_start_matches("http://");
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all(sending.as_bytes()).await.unwrap();
    stream
}

/// All that arrives until the server hangs up.
pub async fn rest_of(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    drop(soon(stream.read_to_end(&mut bytes)).await);
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn post_head(length: usize) -> String {
    format!(
        "POST /graphql HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {KEY}\r\n\
         Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n"
    )
}

/// Holds the lock that all writes share, until it is dropped.
pub async fn lock_writes(database: &Database) -> Box<dyn Send> {
    if !database.is_postgres() {
        let mut connection = diesel::SqliteConnection::establish(&database.url).unwrap();
        let lock = "PRAGMA busy_timeout = 30000; BEGIN IMMEDIATE";
        connection.batch_execute(lock).unwrap();
        return Box::new(connection);
    }
    let connecting = tokio_postgres::connect(&database.url, tokio_postgres::NoTls);
    let (client, connection) = connecting.await.unwrap();
    tokio::spawn(connection);
    let lock = "BEGIN; SELECT 1 FROM head FOR UPDATE";
    client.batch_execute(lock).await.unwrap();
    Box::new(client)
}

pub struct Socket(pub WebSocketStream<TcpStream>);

impl Socket {
    pub async fn open(url: &str) -> Self {
        let address = format!("{}/graphql", url.replace("http:", "ws:"));
        let mut request = address.into_client_request().unwrap();
        let protocol = "graphql-transport-ws".parse().unwrap();
        (request.headers_mut()).insert("Sec-WebSocket-Protocol", protocol);
        let opening = tokio_tungstenite::client_async(request, connect(url, "").await);
        Self(opening.await.unwrap().0)
    }

    pub async fn signed_in(url: &str) -> Self {
        let mut socket = Self::open(url).await;
        assert_eq!(socket.sign_in(KEY).await["type"], "connection_ack");
        socket
    }

    pub async fn sign_in(&mut self, key: &str) -> Value {
        let payload = json!({"Authorization": format!("Bearer {key}")});
        self.send(json!({"type": "connection_init", "payload": payload}))
            .await;
        self.next().await
    }

    pub async fn send(&mut self, message: Value) {
        self.0
            .send(Message::text(message.to_string()))
            .await
            .unwrap();
    }

    pub async fn subscribe(&mut self, id: &str, query: &str) {
        self.send(json!({"type": "subscribe", "id": id, "payload": {"query": query}}))
            .await;
    }

    /// Returns once the server has read all that was sent before.
    pub async fn settle(&mut self) {
        self.send(json!({"type": "ping"})).await;
        assert_eq!(self.next().await["type"], "pong");
    }

    /// The next message. A close frame reads as `{"closed": code, "reason": …}`.
    pub async fn next(&mut self) -> Value {
        loop {
            match soon(self.0.next()).await.unwrap().unwrap() {
                Message::Text(text) => return serde_json::from_str(&text).unwrap(),
                Message::Close(Some(frame)) => {
                    return json!({"closed": u16::from(frame.code), "reason": frame.reason.as_str()});
                }
                _ => {}
            }
        }
    }
}
