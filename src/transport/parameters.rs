//! What a GraphQL request sends, in its body, its URL or a socket's message.

use async_graphql::{Request, Value};
use axum::http::Method;
use axum::http::request::Parts;
use serde::Deserialize;

use crate::model::{Error, Result};
use crate::work;

pub type Variables = async_graphql::indexmap::IndexMap<async_graphql::Name, Value>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Parameters<M = Variables> {
    pub query: String,
    pub operation_name: Option<String>,
    pub variables: Option<M>,
    /// Read only so that a wrong type is refused.
    extensions: Option<M>,
}

impl Parameters {
    pub async fn of(parts: &Parts, body: &[u8]) -> Result<Self> {
        let mut sent = match parts.method == Method::POST {
            true => Self::of_body(body).await?,
            false => Self::of_query(parts.uri.query().unwrap_or_default())?,
        };
        sent.operation_name.take_if(|name| name.is_empty());
        Ok(sent)
    }

    pub fn of_message(request: &Request) -> Result<Self> {
        work::spend(2 * work::tree_bytes(&work::to_json(&request.variables)?))?;
        Ok(Self {
            query: request.query.clone(),
            operation_name: request.operation_name.clone().filter(|it| !it.is_empty()),
            variables: Some((*request.variables).clone().into_iter().collect()),
            extensions: None,
        })
    }

    async fn of_body(body: &[u8]) -> Result<Self> {
        let unreadable =
            |error| Error::unreadable_json("The body is not a GraphQL request", &error);
        if body.trim_ascii_start().starts_with(b"[") {
            return Err(Error::bad_request("Send one request, not a batch."));
        }
        work::admit_json(body).await?;
        serde_json::from_slice(body).map_err(unreadable)
    }

    fn of_query(query: &str) -> Result<Self> {
        let sent: Parameters<String> = serde_urlencoded::from_str(query).map_err(|error| {
            Error::bad_request(format!("The URL is not a GraphQL request: {error}."))
        })?;
        let map = |name: &str, text: Option<String>| match text.filter(|text| !text.is_empty()) {
            Some(text) => {
                work::spend(2 * work::tree_bytes(text.as_bytes()))?;
                serde_json::from_str(&text).map_err(|error| {
                    Error::unreadable_json(&format!("`{name}` is not a JSON object"), &error)
                })
            }
            None => Ok(None),
        };
        Ok(Self {
            query: sent.query,
            operation_name: sent.operation_name,
            variables: map("variables", sent.variables)?,
            extensions: map("extensions", sent.extensions)?,
        })
    }
}
