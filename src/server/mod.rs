//! The router, and what every request passes through on its way to a door.

mod envelope;
mod health;
mod web;

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use tokio::net::TcpListener;
use url::Url;

use crate::authn::{self, Authenticator};
use crate::directory::Directory;
use crate::graphql::{self, Api};
use crate::model::Result;
use crate::{decide, rest};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Where clients reach the server. Links in replies start with it.
    pub public_url: Url,
    pub authn: authn::Options,
    /// The public client as which the console signs people in.
    pub console_client_id: Option<String>,
}

impl Settings {
    pub fn new(public_url: Url) -> Self {
        Self {
            public_url,
            authn: authn::Options::default(),
            console_client_id: None,
        }
    }
}

pub async fn router(directory: Arc<Directory>, settings: Settings) -> Result<Router> {
    let api = Arc::new(Api::new(directory.clone()));
    let public_url = &settings.public_url;
    let authenticator = Authenticator::new(directory.clone(), settings.authn.clone(), public_url);
    let authenticator = Arc::new(authenticator.await?);
    Ok(Router::new()
        .merge(graphql::router(api.clone(), authenticator.clone()))
        .merge(rest::router(api, authenticator.clone(), public_url))
        .merge(decide::router(
            directory.clone(),
            authenticator.clone(),
            public_url,
        ))
        .merge(authn::router(authenticator))
        .merge(web::router(&settings))
        .merge(health::router(directory.clone()))
        // The envelope has read the body within the limit by then.
        .layer(DefaultBodyLimit::disable())
        .layer(axum::middleware::from_fn_with_state(
            Arc::new(public_url.clone()),
            envelope::around,
        )))
}

pub async fn serve(
    listener: TcpListener,
    router: Router,
    stop: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    use axum::serve::ListenerExt;
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, router)
        .with_graceful_shutdown(stop)
        .await
}
