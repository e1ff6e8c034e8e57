//! The pages for browsers.

use axum::Router;

use super::Settings;

pub fn router(_settings: &Settings) -> Router {
    Router::new()
}
