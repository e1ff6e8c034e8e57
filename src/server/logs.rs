//! Writes each log event as one line on standard error, whatever a caller put into it.

use std::fmt::{Debug, Write as _};
use std::io::Write as _;

use serde_json::Value;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

use super::redact;
use crate::model::RequestId;

const VALUE_BYTES: usize = 1_000;

tokio::task_local! {
    /// Far cheaper than a span for each request. Tasks that outlive a request use a span instead.
    pub(super) static REQUEST_ID: RequestId;
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Only our own events are logged: libraries' debug lines hold headers and query parameters.
pub fn start(format: Format, level: LevelFilter) {
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    let subscriber = tracing_subscriber::registry()
        .with(Lines(format))
        .with(ours);
    drop(tracing::subscriber::set_global_default(subscriber));
    std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "panicked")));
}

struct Lines(Format);

#[derive(Default)]
struct Fields(Vec<(&'static str, Value)>);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_event(&self, event: &Event, context: Context<S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let _outside_a_request =
            REQUEST_ID.try_with(|id| fields.add_text("request_id", id.as_str()));
        for span in context.event_scope(event).into_iter().flatten() {
            if let Some(Fields(inherited)) = span.extensions().get() {
                (inherited.iter()).for_each(|(name, value)| fields.add(name, value.clone()));
            }
        }
        let time = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Millis, true);
        let line = fields.line(self.0, &time, event.metadata().level().as_str());
        drop(std::io::stderr().write_all(line.as_bytes()));
    }
}

impl Fields {
    fn add(&mut self, name: &'static str, value: Value) {
        if self.0.iter().all(|(present, _)| *present != name) {
            self.0.push((name, value));
        }
    }

    fn add_text(&mut self, name: &'static str, text: &str) {
        self.add(
            name,
            redact(&text[..text.floor_char_boundary(VALUE_BYTES)]).into(),
        );
    }

    fn line(&self, format: Format, time: &str, level: &str) -> String {
        let (mut line, end) = match format {
            Format::Text => (format!("{time} {level:5}"), "\n"),
            Format::Json => (format!(r#"{{"time":"{time}","level":"{level}""#), "}\n"),
        };
        for (name, value) in &self.0 {
            let _infallible = match (format, value) {
                (Format::Json, _) => write!(line, r#","{name}":{value}"#),
                (_, Value::String(text)) if *name == "message" => {
                    write!(line, " {}", text.escape_debug())
                }
                (_, Value::String(text)) => write!(line, " {name}={text:?}"),
                _ => write!(line, " {name}={value}"),
            };
        }
        line + end
    }
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.add_text(field.name(), &format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.add_text(field.name(), value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field.name(), value.into());
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.add(field.name(), value.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_can_start_a_line_or_a_field() {
        let mut fields = Fields::default();
        fields.add_text("message", "one\ntwo\u{1b}[2J");
        fields.add_text("cause", "a\" status=200\r\n\u{2028}");
        assert_eq!(
            fields.line(Format::Text, "noon", "INFO"),
            "noon INFO  one\\ntwo\\u{1b}[2J cause=\"a\\\" status=200\\r\\n\\u{2028}\"\n"
        );
        let json = fields.line(Format::Json, "noon", "INFO");
        assert_eq!(json.lines().count(), 1);
        let parsed: Value = serde_json::from_str(&json).unwrap();
        assert_eq!(parsed["message"], "one\ntwo\u{1b}[2J");
    }
}
