//! The one page behind every URL of the console.

use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::response::{IntoResponse, Redirect, Response};
use serde::Serialize;
use url::Url;

use super::assets;
use super::page::{Page, escape};
use crate::server::Settings;

const CALLBACK: &str = "/console/callback";

/// What the browser must know to sign in through the OpenID provider.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Provider {
    issuer: String,
    audience: String,
    client_id: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    scopes: Vec<String>,
    #[serde(skip)]
    origin: String,
}

impl Provider {
    pub fn of(settings: &Settings, scopes: Vec<String>) -> Option<Self> {
        let oidc = settings.authn.oidc.as_ref()?;
        let client_id = settings.console_client_id.as_ref();
        let origin = Url::parse(&oidc.issuer).ok()?.origin();
        Some(Self {
            issuer: oidc.issuer.clone(),
            audience: oidc.audience.clone(),
            client_id: client_id.unwrap_or(&oidc.audience).clone(),
            scopes,
            origin: origin.ascii_serialization(),
        })
    }
}

pub async fn redirect() -> Redirect {
    Redirect::temporary("console")
}

pub async fn page(State(provider): State<Arc<Option<Provider>>>, uri: Uri) -> Response {
    let root = "../".repeat(uri.path().matches('/').count().saturating_sub(1));
    let mut head: String = assets::names()
        .filter(|name| name.starts_with("console/"))
        .filter_map(|name| link(&root, name))
        .collect();
    head += &format!("<script type=\"module\" src=\"{root}assets/console/main.js\"></script>\n");

    let mut peers = String::from("'self'");
    if let Some(provider) = provider.as_ref() {
        let json = escape(&serde_json::json!(provider).to_string());
        head += &format!("<meta name=\"openid-provider\" content=\"{json}\">\n");
        peers += &format!(" {}", provider.origin);
        // Some providers keep their token endpoint on another host. The callback shows no
        // tenant's data, and leaves for a page with the narrow policy once it has the token.
        if uri.path() == CALLBACK {
            peers += " https:";
        }
    }
    let allowed = format!(
        "script-src 'self'; style-src 'self'; img-src 'self'; connect-src {peers}; \
         require-trusted-types-for 'script'; trusted-types 'none'"
    );
    let page = Page {
        title: "rolegate",
        root: &root,
        head,
        allowed,
    };
    page.into_response()
}

/// Naming every module saves the browser a round trip for each level of imports.
fn link(root: &str, name: &str) -> Option<String> {
    let relation = match name.rsplit('.').next()? {
        "js" => "modulepreload",
        "css" => "stylesheet",
        _ => return None,
    };
    Some(format!(
        "<link rel=\"{relation}\" href=\"{root}assets/{name}\">\n"
    ))
}
