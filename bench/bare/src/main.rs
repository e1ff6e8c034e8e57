//! The benchmark's ceiling: an axum handler that reads JSON, writes JSON, and decides nothing.

use axum::serve::ListenerExt;
use axum::{Json, Router, routing};
use serde_json::{Value, json};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

async fn echo(Json(request): Json<Value>) -> Json<Value> {
    Json(json!({"decision": request["subject"].is_object()}))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let address = std::env::args().nth(1).unwrap_or_default();
    let listener = tokio::net::TcpListener::bind(address).await?;
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let router = Router::new().route("/access/v1/evaluation", routing::post(echo));
    axum::serve(listener, router).await
}
