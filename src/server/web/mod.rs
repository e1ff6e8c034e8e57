//! The pages for browsers. They hold no data, so they need no credential.

mod assets;
mod console;
mod graphiql;
mod page;

use std::sync::Arc;

use axum::Router;
use axum::routing::get;

use super::Settings;

pub fn router(settings: &Settings, scopes: Vec<String>, has_gateway: bool) -> Router {
    Router::new()
        .route("/", get(console::redirect))
        .route("/console", get(console::page))
        .route("/console/", get(console::page))
        .route("/console/{*view}", get(console::page))
        .route("/graphiql", get(move || graphiql::page(has_gateway)))
        .route("/assets/{*name}", get(assets::serve))
        .with_state(Arc::new(console::Provider::of(settings, scopes)))
}
