//! One subscription at the upstream, on a socket of its own, since the headers name its caller.

use async_graphql::ServerError;
use axum::body::Bytes;
use axum::http::header::{
    CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL, SEC_WEBSOCKET_VERSION, UPGRADE,
};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Message, handshake};

use super::plan::Garbled;
use super::{Upstream, mishap};
use crate::model::limits;
use crate::transport::socket::PROTOCOL;

pub struct Feed(WebSocketStream<TokioIo<Upgraded>>);

#[derive(Deserialize)]
struct Heard<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
    #[serde(borrow)]
    payload: Option<&'a RawValue>,
}

pub enum News {
    Accepted,
    Event(Bytes),
    Errors(Bytes),
    Complete,
    Ping,
}

impl Feed {
    /// Servers look for credentials in either place, so the headers go into both.
    pub async fn open(
        upstream: &Upstream,
        mut headers: HeaderMap,
        request: &[u8],
    ) -> Result<Self, ServerError> {
        let named = headers.iter().map(|(name, value)| {
            (
                name.to_string(),
                String::from_utf8_lossy(value.as_bytes()).into(),
            )
        });
        let greeting =
            json!({"type": "connection_init", "payload": named.collect::<serde_json::Map<_, _>>()});
        let key = HeaderValue::try_from(handshake::client::generate_key());
        headers.insert(SEC_WEBSOCKET_KEY, key.map_err(mishap::broken)?);
        headers.insert(CONNECTION, HeaderValue::from_static("Upgrade"));
        headers.insert(UPGRADE, HeaderValue::from_static("websocket"));
        headers.insert(SEC_WEBSOCKET_VERSION, HeaderValue::from_static("13"));
        headers.insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(PROTOCOL));
        let response = upstream.send(Method::GET, headers, Bytes::new()).await;
        let response = response.map_err(mishap::broken)?;
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Err(mishap::bad(&format!(
                "takes no subscriptions over {PROTOCOL}"
            )));
        }
        let io = TokioIo::new(hyper::upgrade::on(response).await.map_err(mishap::broken)?);
        let config = WebSocketConfig::default()
            .read_buffer_size(4 << 10)
            .max_frame_size(Some(limits::EVENT_BYTES))
            .max_message_size(Some(limits::EVENT_BYTES));
        let mut feed = Self(WebSocketStream::from_raw_socket(io, Role::Client, Some(config)).await);
        feed.say(greeting.to_string()).await?;
        loop {
            match feed.listen().await? {
                News::Accepted => break,
                News::Ping => feed.pong().await?,
                _ => return Err(mishap::bad("did not accept the socket")),
            }
        }
        let request = String::from_utf8_lossy(request);
        feed.say(format!(
            r#"{{"type":"subscribe","id":"1","payload":{request}}}"#
        ))
        .await?;
        Ok(feed)
    }

    async fn say(&mut self, text: String) -> Result<(), ServerError> {
        self.0
            .send(Message::text(text))
            .await
            .map_err(mishap::broken)
    }

    pub async fn pong(&mut self) -> Result<(), ServerError> {
        self.say(r#"{"type":"pong"}"#.to_owned()).await
    }

    /// Safe to cancel.
    pub async fn listen(&mut self) -> Result<News, ServerError> {
        loop {
            let text = match self.0.next().await.transpose().map_err(mishap::broken)? {
                None | Some(Message::Close(_)) => return Err(mishap::bad("closed the socket")),
                Some(text @ (Message::Text(_) | Message::Binary(_))) => text.into_data(),
                Some(_) => continue,
            };
            let garbled = || Garbled("is no message of the protocol");
            let heard: Heard = serde_json::from_slice(&text).map_err(|_| garbled())?;
            let payload = heard.payload.map(|it| text.slice_ref(it.get().as_bytes()));
            return Ok(match (heard.kind, payload) {
                ("connection_ack", _) => News::Accepted,
                ("next", Some(payload)) => News::Event(payload),
                ("error", Some(errors)) => {
                    News::Errors([br#"{"errors":"#, &errors[..], b"}"].concat().into())
                }
                ("complete", _) => News::Complete,
                ("ping", _) => News::Ping,
                ("pong", _) => continue,
                _ => return Err(garbled().into()),
            });
        }
    }
}
