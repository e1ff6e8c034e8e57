//! A real server on loopback, real databases, and ready-made callers.

mod app;
mod client;
mod database;
mod process;
pub mod schema;
mod tenant;
mod verdicts;

pub use app::TestApp;
pub use client::{Client, Payload, Reply};
pub use database::Database;
pub use process::{Server, rolegate};
pub use tenant::Tenant;

/// The root administrator's key in every test.
pub const KEY: &str = "sk_int_0000000000000000000000000000000000000testkey";

/// The value of `field` in each of a connection's nodes.
pub fn column(connection: &serde_json::Value, field: &str) -> Vec<String> {
    let nodes = connection["nodes"].as_array();
    let nodes = nodes.unwrap_or_else(|| panic!("no nodes in {connection}"));
    nodes.iter().map(|node| text(&node[field])).collect()
}

pub fn text(value: &serde_json::Value) -> String {
    value
        .as_str()
        .unwrap_or_else(|| panic!("{value} is no string"))
        .to_owned()
}

/// The arguments of `importFile`.
pub fn file(content: impl AsRef<[u8]>) -> serde_json::Value {
    use base64::prelude::{BASE64_STANDARD, Engine};
    serde_json::json!({"input": {"name": "file.csv", "base64": BASE64_STANDARD.encode(content)}})
}
