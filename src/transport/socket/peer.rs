//! The messages of `graphql-transport-ws`, and the pings that notice a client that is gone.

use std::time::Duration;

use async_graphql::Request;
use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::{Instant, sleep_until, timeout};

use crate::model::Error;

/// A close frame has room for no more.
const REASON_BYTES: usize = 123;
const FAREWELL_TIME: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Incoming {
    ConnectionInit {
        #[serde(default)]
        payload: Value,
    },
    Subscribe {
        id: String,
        payload: Box<Request>,
    },
    Complete {
        id: String,
    },
    Ping {},
    Pong {},
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Outgoing<'a> {
    ConnectionAck,
    Complete { id: &'a str },
    Pong,
}

/// Why the conversation is over.
pub struct Close(CloseFrame);

impl Close {
    pub fn new(code: u16, reason: impl AsRef<str>) -> Self {
        let reason = reason.as_ref();
        let reason = reason[..reason.floor_char_boundary(REASON_BYTES)].into();
        Self(CloseFrame { code, reason })
    }

    pub fn stopping() -> Self {
        Self::new(close_code::AWAY, "The server is stopping.")
    }

    pub fn refusing(error: Error) -> Self {
        error.log();
        let code = match error.status() {
            429 | 503 => close_code::AGAIN,
            500 => 4500,
            _ => 4403,
        };
        Self::new(code, error.to_string())
    }
}

pub enum Heard {
    Message(Message),
    Silence,
    End(Close),
}

impl Heard {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Message(Message::Text(text)) => text.len(),
            Self::Message(Message::Binary(bytes)) => bytes.len(),
            _ => 0,
        }
    }
}

pub struct Peer {
    socket: WebSocket,
    /// Half the idle time: one silence this long earns a ping, and a second ends the socket.
    patience: Duration,
    deadline: Instant,
    was_pinged: bool,
}

impl Peer {
    pub fn new(socket: WebSocket, idle_time: Duration) -> Self {
        Self {
            socket,
            patience: idle_time / 2,
            deadline: Instant::now() + idle_time / 2,
            was_pinged: false,
        }
    }

    /// Safe to cancel, which `attend` is not.
    pub async fn listen(&mut self) -> Heard {
        tokio::select! {
            biased;
            received = self.socket.recv() => match received {
                Some(Ok(message)) => Heard::Message(message),
                Some(Err(error)) if error.to_string().contains("too long") => {
                    Heard::End(Close::new(close_code::SIZE, "The message is over the limit of 2 MiB."))
                }
                _ => Heard::End(Close::new(close_code::PROTOCOL, "A frame could not be read.")),
            },
            () = sleep_until(self.deadline) => Heard::Silence,
        }
    }

    /// Deals with pings and silences, and returns any message for the caller to act on.
    pub async fn attend(&mut self, heard: Heard) -> Result<Option<Incoming>, Close> {
        self.deadline = Instant::now() + self.patience;
        let was_pinged = std::mem::replace(&mut self.was_pinged, matches!(heard, Heard::Silence));
        let text = match heard {
            Heard::End(close) => return Err(close),
            Heard::Silence if was_pinged => {
                return Err(Close::new(4408, "The socket is over the idle time limit."));
            }
            Heard::Silence => {
                self.write(Message::Ping(Default::default())).await?;
                return Ok(None);
            }
            Heard::Message(text @ (Message::Text(_) | Message::Binary(_))) => text.into_data(),
            Heard::Message(_) => return Ok(None),
        };
        let message = serde_json::from_slice(&text).map_err(|error| {
            Close::new(
                4400,
                Error::unreadable_json("Invalid message", &error).to_string(),
            )
        })?;
        if matches!(message, Incoming::Ping {}) {
            self.send(&Outgoing::Pong).await?;
        }
        Ok(Some(message))
    }

    pub async fn send(&mut self, message: &Outgoing<'_>) -> Result<(), Close> {
        let text = serde_json::to_string(message);
        let text = text.map_err(|error| Close::refusing(Error::internal(error)))?;
        self.write(Message::text(text)).await
    }

    /// Sends a message that is JSON already.
    pub async fn send_text(&mut self, text: axum::body::Bytes) -> Result<(), Close> {
        let text = text.try_into().map_err(Error::internal);
        self.write(Message::Text(text.map_err(Close::refusing)?))
            .await
    }

    async fn write(&mut self, message: Message) -> Result<(), Close> {
        let sent = self.socket.send(message).await;
        sent.map_err(|_| Close::new(close_code::ERROR, "A frame could not be sent."))
    }

    /// Waits a moment for the client's own close frame, since hanging up on unread data resets
    /// the connection, and can lose what was sent last.
    pub async fn close(mut self, Close(frame): Close) {
        let farewell = async {
            if self.socket.send(Message::Close(Some(frame))).await.is_ok() {
                while let Some(Ok(_)) = self.socket.recv().await {}
            }
        };
        drop(timeout(FAREWELL_TIME, farewell).await);
    }
}
