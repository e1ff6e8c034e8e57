//! Answers all the queries of one type that resolvers are waiting for in one batch, and each once.

use std::sync::Arc;

use foldhash::HashMap;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::{Notify, OnceCell};

use crate::directory::Query;
use crate::model::{Error, Result};
use crate::work;

pub type Answers<Q> = Result<Vec<Result<<Q as Query>::Answer>>>;

pub struct Loader<Q: Query>(Mutex<Batches<Q>>);

struct Batches<Q: Query> {
    /// Each query's batch, and its place there.
    places: HashMap<Q, (Arc<Batch<Q>>, usize)>,
    open: Option<Arc<Batch<Q>>>,
}

struct Batch<Q: Query> {
    queries: Mutex<Vec<Q>>,
    answers: OnceCell<Answers<Q>>,
}

impl<Q: Query> Loader<Q> {
    pub fn new() -> Self {
        let (places, open) = Default::default();
        Self(Mutex::new(Batches { places, open }))
    }

    /// The first resolver of a batch waits until `settled` says that no other can add to it, and
    /// then runs `answer` for all.
    pub async fn load<'a>(
        &self,
        query: Q,
        settled: &Notify,
        answer: impl FnOnce(Vec<Q>) -> BoxFuture<'a, Answers<Q>>,
    ) -> Result<Q::Answer> {
        let (batch, place) = self.place(query)?;
        let answering = || async {
            settled.notified().await;
            (self.0.lock().open).take_if(|open| Arc::ptr_eq(open, &batch));
            let queries = batch.queries.lock().clone();
            answer(queries).await
        };
        let answers = batch.answers.get_or_init(answering).await;
        let answer = answers.as_ref().map_err(Error::clone)?.get(place).cloned();
        answer.unwrap_or_else(|| Err(Error::internal("a query went unanswered")))
    }

    fn place(&self, query: Q) -> Result<(Arc<Batch<Q>>, usize)> {
        let Batches { places, open } = &mut *self.0.lock();
        if let Some(known) = places.get(&query) {
            return Ok(known.clone());
        }
        work::spend(4 * size_of::<Q>() + size_of::<Result<Q::Answer>>())?;
        let batch = open.get_or_insert_with(|| {
            let (queries, answers) = Default::default();
            Arc::new(Batch { queries, answers })
        });
        let mut queries = batch.queries.lock();
        let place = (batch.clone(), queries.len());
        queries.push(query.clone());
        places.insert(query, place.clone());
        Ok(place)
    }
}
