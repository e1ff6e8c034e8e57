//! A running server, over HTTP.

use std::time::Duration;

use reqwest::StatusCode;
use serde_json::{Value, json};
use url::Url;

use super::{Fault, Result, Server};
use crate::model::is_loopback;

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// Well over the server's own limit, so that it is the server that says what happened.
const REPLY_TIME: Duration = Duration::from_secs(300);
const TRIES_WHEN_LIMITED: usize = 10;

pub(crate) struct Remote {
    http: reqwest::Client,
    endpoint: Url,
    key: String,
}

impl Remote {
    /// `url` is where the server is, with or without `/graphql`.
    pub fn new(url: &Url, key: String) -> Result<Self> {
        let is_plain = url.username().is_empty() && url.password().is_none();
        if !matches!(url.scheme(), "http" | "https") || !is_plain {
            return Err(Fault::new(
                "--url must begin with http:// or https://, and hold no password.",
            ));
        }
        let (mut endpoint, base) = (url.clone(), url.path().trim_end_matches('/'));
        endpoint.set_path(&format!("{}/graphql", base.trim_end_matches("/graphql")));
        // A redirect could take the key to another host.
        let mut http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(concat!("rolegate/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIME)
            .timeout(REPLY_TIME);
        if is_loopback(url) {
            http = http.no_proxy();
        }
        if url.scheme() == "http" {
            http = http.tls_certs_only([]);
        }
        let http = http.build().map_err(Fault::new)?;
        Ok(Self {
            http,
            endpoint,
            key,
        })
    }

    fn unreachable(&self, error: reqwest::Error) -> Fault {
        let causes =
            std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        Fault::new(format!("No reply from {}: {cause}.", self.endpoint))
    }
}

impl Server for Remote {
    async fn send(&self, operation: &str, variables: Value) -> Result<Value> {
        let (body, mut tries) = (json!({"query": operation, "variables": variables}), 1);
        let response = loop {
            let request = self.http.post(self.endpoint.clone()).bearer_auth(&self.key);
            let response = request.json(&body).send().await;
            let response = response.map_err(|error| self.unreachable(error))?;
            if response.status() != StatusCode::TOO_MANY_REQUESTS || tries == TRIES_WHEN_LIMITED {
                break response;
            }
            tries += 1;
            tokio::time::sleep(Duration::from_secs(1)).await;
        };
        let status = response.status();
        let body = response
            .bytes()
            .await
            .map_err(|error| self.unreachable(error))?;
        let mut reply = serde_json::from_slice::<Value>(&body).unwrap_or_default();
        let error = &reply["errors"][0];
        if let Some(message) = error["message"].as_str() {
            let code = error["extensions"]["code"]
                .as_str()
                .unwrap_or(status.as_str());
            return Err(Fault::new(format!("{message} ({code})")));
        }
        match reply["data"].is_object() {
            true => Ok(reply["data"].take()),
            false => Err(Fault::new(format!(
                "{} gave {status} and no GraphQL reply. Check --url.",
                self.endpoint
            ))),
        }
    }
}
