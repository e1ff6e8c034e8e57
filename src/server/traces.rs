//! One OpenTelemetry span for each request, sent over OTLP when the standard variables ask for it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderMap, HeaderName, Request, StatusCode};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Span as _, SpanKind, Status, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider, SpanData, SpanExporter};

use super::door::Door;
use super::redact;
use crate::model::RequestId;

const NAME: &str = "rolegate";
const PROTOCOL: &str = "http/protobuf";
const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const PATH_BYTES: usize = 1_000;
const FLUSH_TIME: Duration = Duration::from_secs(3);

pub struct Traces {
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

pub(super) struct Span(Box<opentelemetry_sdk::trace::Span>);

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// An exporter's setting. The variable for traces wins over the one for all signals.
fn setting(name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

impl Traces {
    /// `None` unless an endpoint is set. The library would fall back on defaults in silence where
    /// it cannot follow a setting, so those are checked here.
    pub fn from_environment() -> Result<Option<Self>, String> {
        let is = |name, value: &str| variable(name).is_some_and(|v| v.eq_ignore_ascii_case(value));
        let is_off = is("OTEL_SDK_DISABLED", "true") || is("OTEL_TRACES_EXPORTER", "none");
        let Some(endpoint) = setting("ENDPOINT").filter(|_| !is_off) else {
            return Ok(None);
        };
        if !url::Url::parse(&endpoint).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
            return Err("the OTLP endpoint must be an http:// or https:// URL".to_owned());
        }
        if setting("PROTOCOL").is_some_and(|protocol| protocol != PROTOCOL) {
            return Err(format!("the OTLP protocol must be {PROTOCOL}"));
        }
        let exporter = opentelemetry_otlp::SpanExporter::builder()
            .with_http()
            .build();
        let exporter = exporter.map_err(|error| redact(&format!("cannot send traces: {error}")))?;
        let mut resource = Resource::builder()
            .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")));
        let attributes = variable("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
        if variable("OTEL_SERVICE_NAME").is_none() && !attributes.contains("service.name") {
            resource = resource.with_service_name(NAME);
        }
        let provider = SdkTracerProvider::builder()
            .with_resource(resource.build())
            .with_batch_exporter(Reporting(exporter))
            .build();
        let tracer = provider.tracer(NAME);
        Ok(Some(Self { provider, tracer }))
    }

    pub(super) fn begin<B>(&self, request: &Request<B>, door: Door, id: &RequestId) -> Span {
        let carried = ["traceparent", "tracestate"]
            .into_iter()
            .filter_map(|name| {
                let value = request.headers().get(name)?.to_str().ok()?;
                Some((name.to_owned(), value.to_owned()))
            });
        let carried: HashMap<_, _> = carried.collect();
        let parent = TraceContextPropagator::new().extract_with_context(&Context::new(), &carried);
        let method = METHODS.into_iter().find(|known| request.method() == *known);
        let path = door.shown_path(request.uri());
        let span = (self.tracer)
            .span_builder(format!("{} {}", method.unwrap_or("HTTP"), door.name()))
            .with_kind(SpanKind::Server)
            .with_attributes([
                KeyValue::new("http.request.method", method.unwrap_or("_OTHER")),
                KeyValue::new("url.scheme", "http"),
                KeyValue::new(
                    "url.path",
                    redact(&path[..path.floor_char_boundary(PATH_BYTES)]),
                ),
                KeyValue::new("rolegate.request_id", redact(id.as_str())),
            ]);
        Span(Box::new(span.start_with_context(&self.tracer, &parent)))
    }

    /// Sends the spans that are still waiting.
    pub async fn flush(self: Arc<Self>) {
        let flushing = move || self.provider.shutdown_with_timeout(FLUSH_TIME);
        drop(tokio::task::spawn_blocking(flushing).await);
    }
}

impl Span {
    /// Makes this span the parent of whatever the request's headers are passed on to.
    pub fn claim(&self, headers: &mut HeaderMap) {
        let context = Context::new().with_remote_span_context(self.0.span_context().clone());
        let mut carried = HashMap::new();
        TraceContextPropagator::new().inject_context(&context, &mut carried);
        let parent = carried
            .remove("traceparent")
            .and_then(|it| it.try_into().ok());
        headers.extend(parent.map(|it| (HeaderName::from_static("traceparent"), it)));
    }

    pub fn end(mut self, status: StatusCode) {
        let code = i64::from(status.as_u16());
        (self.0).set_attribute(KeyValue::new("http.response.status_code", code));
        if status.is_server_error() {
            self.0.set_status(Status::error(""));
        }
        self.0.end();
    }
}

/// Logs a failed export, which the library would keep to itself.
#[derive(Debug)]
struct Reporting(opentelemetry_otlp::SpanExporter);

impl SpanExporter for Reporting {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let outcome = self.0.export(batch).await;
        outcome.inspect_err(|error| tracing::warn!(%error, "cannot send traces"))
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.0.set_resource(resource);
    }
}
