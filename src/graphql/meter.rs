//! Pays for each field and each item of a list as the library makes it.
//!
//! This slows every field down, so only operations whose reply might be large run with it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_graphql::async_trait::async_trait;
use async_graphql::extensions::{
    Extension, ExtensionContext, ExtensionFactory, NextExecute, NextResolve, ResolveInfo,
};
use async_graphql::{PathSegment, Response, ServerError, ServerResult, Value};
use parking_lot::Mutex;

use crate::model::Error;
use crate::work;

/// The futures of a field that has begun and not yet finished.
pub const RUNNING_BYTES: usize = 2_000;
/// A finished value's place in its object or list.
pub const PLACE_BYTES: usize = 120;
/// An object's table, and a `__typename`, which passes no extension.
const OBJECT_BYTES: usize = 96;
/// Mostly the map that its code will be put into.
pub const ERROR_BYTES: usize = 1_600;
const STEPS: usize = 4;

/// The library can make a whole reply without giving way, so the time limit is checked here too.
pub struct Meter {
    time_limit: Duration,
    began: Mutex<Instant>,
}

impl Meter {
    pub fn new(time_limit: Duration) -> Self {
        let began = Mutex::new(Instant::now());
        Self { time_limit, began }
    }
}

impl ExtensionFactory for Meter {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(Self::new(self.time_limit))
    }
}

#[async_trait]
impl Extension for Meter {
    /// For a subscription, this runs with each event.
    async fn execute(
        &self,
        context: &ExtensionContext<'_>,
        name: Option<&str>,
        next: NextExecute<'_>,
    ) -> Response {
        *self.began.lock() = Instant::now();
        next.run(context, name).await
    }

    async fn resolve(
        &self,
        context: &ExtensionContext<'_>,
        info: ResolveInfo<'_>,
        next: NextResolve<'_>,
    ) -> ServerResult<Option<Value>> {
        if self.began.lock().elapsed() > self.time_limit {
            work::end_with(Error::Timeout);
        }
        // Nothing more is begun, and the request's end throws this null away with the rest.
        if work::spend(RUNNING_BYTES).is_err() {
            return Ok(Some(Value::Null));
        }
        work::exert(STEPS).await;
        let key_bytes = info.alias.map_or(0, str::len);
        let outcome = next.run(context, info).await;
        work::refund(RUNNING_BYTES);
        drop(work::spend(match &outcome {
            Ok(value) => PLACE_BYTES + key_bytes + value.as_ref().map_or(0, own_bytes),
            Err(error) => error_bytes(error),
        }));
        outcome
    }
}

/// Without the fields or items inside, which have been paid for.
fn own_bytes(value: &Value) -> usize {
    match value {
        Value::String(text) => text.capacity(),
        // Aliases share it, but it keeps its row alive after the snapshot has gone.
        Value::Binary(json) => json.len(),
        Value::Object(fields) => OBJECT_BYTES + PLACE_BYTES * (fields.capacity() - fields.len()),
        _ => 0,
    }
}

fn error_bytes(error: &ServerError) -> usize {
    let path = error.path.iter().map(|segment| match segment {
        PathSegment::Field(key) => 3 * size_of::<PathSegment>() + key.len(),
        PathSegment::Index(_) => 3 * size_of::<PathSegment>(),
    });
    ERROR_BYTES + 2 * error.message.len() + path.sum::<usize>()
}
