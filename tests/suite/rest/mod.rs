//! The three legacy dialects.

mod across_doors;
mod contract;
mod denials;
mod failures;
mod many_roles;
mod names;
mod ocs_roles;
mod ocs_users;
mod shapes;
mod shiftagent;
mod tulip;
mod world;

use std::io::{Read, Write};

use serde_json::Value;

use crate::support::{Client, Reply, text};

const GUID: &str = "0a1b2c3d-0000-4000-8000-00000000000a";
const OTHER_GUID: &str = "0a1b2c3d-0000-4000-8000-00000000000b";
const NIL: &str = "00000000-0000-0000-0000-000000000000";

/// Sends `body` as JSON, unless it is null. Each reply is checked against its vendor's page.
async fn send(client: &Client, method: &str, path: &str, body: Value) -> Reply {
    let request = client.http(method, path);
    let reply = Reply::of(match body {
        Value::Null => request,
        body => request.json(&body),
    })
    .await;
    shapes::check(method, path, &reply);
    reply
}

async fn get(client: &Client, path: &str) -> Reply {
    send(client, "GET", path, Value::Null).await
}

async fn delete(client: &Client, path: &str) -> Reply {
    send(client, "DELETE", path, Value::Null).await
}

/// Announces a body over the limit and sends none of it. With `Expect`, the server does not
/// wait to discard one.
pub fn announce_too_much(client: &Client, method: &str, path: &str) -> Reply {
    let headers = format!("Expect: 100-continue\r\nContent-Length: {}", (2 << 20) + 1);
    announce(client, method, path, &headers)
}

/// Sends a request's headers and nothing after them.
fn announce(client: &Client, method: &str, path: &str, headers: &str) -> Reply {
    let host = client.url.strip_prefix("http://").unwrap();
    let mut stream = std::net::TcpStream::connect(host).unwrap();
    let headers = format!("Host: {host}\r\nConnection: close\r\n{headers}");
    let request = format!("{method} {path} HTTP/1.1\r\n{headers}\r\n\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    let headers = head.lines().filter_map(|line| line.split_once(": "));
    Reply {
        status: head.split(' ').nth(1).unwrap().parse().unwrap(),
        headers: headers
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect(),
        body: serde_json::from_str(body).unwrap(),
    }
}

/// One of our ids as OCS writes it.
fn guid(id: &str) -> String {
    uuid::Uuid::try_parse(&id[4..]).unwrap().to_string()
}

fn each(items: &Value, field: &str) -> Vec<String> {
    let items = items
        .as_array()
        .unwrap_or_else(|| panic!("{items} is no list"));
    items.iter().map(|item| text(&item[field])).collect()
}
