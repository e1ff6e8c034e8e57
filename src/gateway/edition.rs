//! One version of the rules, with the operations and plans that have been made under it.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use async_graphql::{Pos, ServerError};
use quick_cache::Weighter;

use super::Rulebook;
use super::plan::{Choices, Operation, Plan, Refusal};
use crate::model::Result;
use crate::transport::{document, server_error};
use crate::work;

/// For operations, and as much again for plans.
const CACHE_BYTES: u64 = 24 << 20;
const USUAL_ITEMS: usize = 1_000;

type Cache<K, V> = quick_cache::sync::Cache<K, Arc<V>, Bytes, foldhash::fast::RandomState>;
type Sent = (String, Option<String>);

pub struct Edition {
    pub book: Arc<Rulebook>,
    operations: Cache<Sent, Numbered>,
    plans: Cache<(u64, Choices), Plan>,
    count: AtomicU64,
}

pub struct Numbered(u64, Operation);

impl Deref for Numbered {
    type Target = Operation;

    fn deref(&self) -> &Operation {
        &self.1
    }
}

#[derive(Clone)]
struct Bytes;

const ENTRY_BYTES: usize = 2_048;

impl Weighter<Sent, Arc<Numbered>> for Bytes {
    fn weight(&self, _: &Sent, operation: &Arc<Numbered>) -> u64 {
        (ENTRY_BYTES + operation.bytes) as u64
    }
}

impl Weighter<(u64, Choices), Arc<Plan>> for Bytes {
    fn weight(&self, (_, choices): &(u64, Choices), plan: &Arc<Plan>) -> u64 {
        (ENTRY_BYTES + choices.verdicts.len() + plan.bytes) as u64
    }
}

impl Edition {
    pub fn new(book: Rulebook) -> Self {
        fn cache<K: Eq + std::hash::Hash, V>() -> Cache<K, V>
        where
            Bytes: Weighter<K, Arc<V>>,
        {
            Cache::with(
                USUAL_ITEMS,
                CACHE_BYTES,
                Bytes,
                Default::default(),
                Default::default(),
            )
        }
        Self {
            book: Arc::new(book),
            operations: cache(),
            plans: cache(),
            count: AtomicU64::new(0),
        }
    }

    /// By its document and its name.
    pub async fn operation(&self, sent: Sent) -> Result<Arc<Numbered>, ServerError> {
        match self.operations.get(&sent) {
            Some(known) => Ok(known),
            None => Box::pin(self.read(sent)).await,
        }
    }

    async fn read(&self, sent: Sent) -> Result<Arc<Numbered>, ServerError> {
        let parsed =
            document::parse(&sent.0, |text| Operation::parse(text).map_err(located)).await?;
        work::exert(parsed.1.saturating_mul(10 + self.book.most_possible)).await;
        let operation = Operation::new(self.book.clone(), parsed, sent.1.as_deref(), work::spend);
        let number = self.count.fetch_add(1, Ordering::Relaxed);
        let operation = Arc::new(Numbered(number, operation.map_err(located)?));
        self.operations.insert(sent, operation.clone());
        Ok(operation)
    }

    pub async fn plan(&self, operation: &Numbered, choices: Choices) -> Result<Arc<Plan>> {
        let key = (operation.0, choices);
        if let Some(known) = self.plans.get(&key) {
            return Ok(known);
        }
        work::exert(operation.steps).await;
        let plan = Arc::new(Plan::new(operation, &key.1, work::spend)?);
        self.plans.insert(key, plan.clone());
        Ok(plan)
    }
}

fn located(Refusal(error, place): Refusal) -> ServerError {
    let places = place.map(|it| Pos {
        line: it.line,
        column: it.column,
    });
    ServerError {
        locations: places.into_iter().collect(),
        ..server_error(error)
    }
}
