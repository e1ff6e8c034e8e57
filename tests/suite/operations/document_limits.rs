//! The limits of a GraphQL request: just under works, and far over is refused by name.

use std::process::Command;

use rolegate::model::limits::{BODY_BYTES, DOCUMENT_BYTES, MUTATIONS_IN_REQUEST, NESTING};
use serde_json::{Value, json};

use super::rig::Socket;
use crate::support::{Database, Reply, Server, text};

const MOST_KILOBYTES: u64 = 400 * 1024;

/// A server that the system kills after a minute of processor time.
pub struct Capped {
    pub server: Server,
    _database: Database,
}

impl Capped {
    pub async fn start() -> Self {
        let database = Database::new().await;
        let plain = database.command("serve");
        let mut capped = Command::new("sh");
        capped.args(["-c", r#"ulimit -t 60 && exec "$0" serve"#]);
        capped.arg(plain.get_program()).env_clear();
        capped.envs(
            plain
                .get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        );
        Self {
            server: Server::start(&mut capped),
            _database: database,
        }
    }

    /// It still answers, and at no time took much memory.
    pub async fn is_unharmed(&self) {
        self.server.root.get("{ viewer { id } }").await;
        if cfg!(target_os = "linux") {
            let path = format!("/proc/{}/status", self.server.child.id());
            let status = std::fs::read_to_string(path).unwrap();
            let peak = status
                .split("VmHWM:")
                .nth(1)
                .unwrap()
                .split_whitespace()
                .next();
            assert!(
                peak.unwrap().parse::<u64>().unwrap() < MOST_KILOBYTES,
                "{peak:?} kB"
            );
        }
    }

    /// Over HTTP and over a socket.
    pub async fn refuses(&self, document: &str, limit: &str) {
        let reply = self.server.root.query(document, json!({})).await;
        assert_eq!(reply.code(), "TOO_COMPLEX", "{limit}: {}", reply.message());
        assert!(reply.message().contains(limit), "{}", reply.message());
        let mut socket = Socket::signed_in(&self.server.root.url).await;
        socket.subscribe("1", document).await;
        assert_eq!(
            text(&socket.next().await["payload"]["errors"][0]["message"]),
            reply.message()
        );
    }
}

pub fn nested(open: &str, middle: &str, close: &str, levels: usize) -> String {
    [&open.repeat(levels), middle, &close.repeat(levels)].concat()
}

pub fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn sizes() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let padded = |text: &str, bytes: usize| text.to_owned() + &" ".repeat(bytes - text.len());
    let post = async |bytes| {
        let request = root
            .http("POST", "/graphql")
            .header("Content-Type", "application/json");
        Reply::of(request.body(padded(r#"{"query":"{__typename}"}"#, bytes))).await
    };

    post(BODY_BYTES).await.data();
    for bytes in [BODY_BYTES + 1, 10 * BODY_BYTES] {
        let reply = post(bytes).await;
        assert!(reply.status == 413 && reply.message().contains("2 MiB"));
    }
    root.get(&padded("{__typename}", DOCUMENT_BYTES)).await;
    for bytes in [DOCUMENT_BYTES + 1, 20 * DOCUMENT_BYTES] {
        capped
            .refuses(&padded("{__typename}", bytes), "document size limit")
            .await;
    }
    capped.is_unharmed().await;
}

#[tokio::test]
async fn nesting() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let selections =
        |levels: usize| format!("{{tenant{}}}", nested("{parent", "{id}", "}", levels - 2));
    let with_attributes = |value: &str| {
        format!(
            r#"mutation {{ createUser(input: {{name: "Ann", attributes: {value}}}) {{ user {{ id }} }} }}"#
        )
    };

    root.get(&selections(NESTING)).await;
    let made = root
        .get(&with_attributes(&nested("{a:", "1", "}", NESTING - 1)))
        .await;
    assert!(made["createUser"]["user"].is_object());
    let chain = numbered(2_000, |n| {
        format!("fragment F{n} on Query {{...F{}}}", n + 1)
    });
    for document in [
        selections(NESTING + 1),
        selections(10_000),
        nested("{...", "{__typename}", "}", 10_000),
        with_attributes(&nested("[", "", "]", 40_000)),
        with_attributes(&nested("{a:", "1", "}", 20_000)),
        format!(
            "query($a: {}) {{__typename}}",
            nested("[", "ID", "]", 40_000)
        ),
        format!(
            "query($a: JSON = {}) {{__typename}}",
            nested("[", "", "]", 40_000)
        ),
        format!("{{...F0}} {chain}"),
    ] {
        capped.refuses(&document, "nesting limit of 32").await;
    }
    for levels in [100, 500_000] {
        let value = nested("[", "", "]", levels);
        let body = format!(r#"{{"query":"{{__typename}}","variables":{{"a":{value}}}}}"#);
        let request = root
            .http("POST", "/graphql")
            .header("Content-Type", "application/json");
        assert!(
            Reply::of(request.body(body))
                .await
                .message()
                .contains("nesting limit of 32")
        );

        let mut socket = Socket::signed_in(&root.url).await;
        let payload = format!(r#"{{"query":"{{__typename}}","variables":{{"a":{value}}}}}"#);
        let message = format!(r#"{{"type":"subscribe","id":"1","payload":{payload}}}"#);
        futures_util::SinkExt::send(&mut socket.0, message.into())
            .await
            .unwrap();
        assert!(
            socket
                .next()
                .await
                .to_string()
                .contains("nesting limit of 32")
        );
    }
    capped.is_unharmed().await;
}

#[tokio::test]
async fn cost() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let pages = |inner: usize, fields: &str| {
        format!(
            "{{ tenant {{ users(first: 1000) {{ nodes {{ roles(first: {inner}) {{ nodes {{ {fields} }} }} }} }} }} }}"
        )
    };
    let doubling = |count: usize| {
        let fragments = numbered(count, |n| {
            format!("fragment F{n} on Query {{...F{0} ...F{0}}}", n + 1)
        });
        format!("{{...F0}} {fragments} fragment F{count} on Query {{__typename}}")
    };
    let aliases = |count| numbered(count, |n| format!("a{n}: id"));
    let mutations = |count| {
        format!(
            "mutation {{ {} }}",
            numbered(count, |n| format!(
                r#"a{n}: deleteGroup(id: "x") {{deletedId}}"#
            ))
        )
    };

    root.get(&pages(247, "id")).await;
    root.get(&pages(100, &aliases(23))).await;
    root.get(&doubling(10)).await;
    let deleted: Value = root.get(&mutations(MUTATIONS_IN_REQUEST)).await;
    assert_eq!(deleted.as_object().unwrap().len(), MUTATIONS_IN_REQUEST);
    capped
        .refuses(&pages(250, "id"), "250000 possible nodes")
        .await;
    capped
        .refuses(
            &pages(1000, "includes(first: 1000) { nodes { id } }"),
            "250000 possible nodes",
        )
        .await;
    capped.refuses(&doubling(80), "250000 possible nodes").await;
    capped
        .refuses(&pages(100, &aliases(5_000)), "2500000 possible fields")
        .await;
    capped
        .refuses(&mutations(2 * MUTATIONS_IN_REQUEST), "1000 mutations")
        .await;
    let types = nested("fields { type { ", "name", "} }", 10);
    capped
        .refuses(
            &format!("{{ __schema {{ types {{ {types} }} }} }}"),
            "possible nodes",
        )
        .await;
    capped.is_unharmed().await;
}
