//! Answers all the queries of one type that resolvers are waiting for in one batch, and each once.

use std::collections::HashMap;
use std::pin::pin;
use std::task::Poll;

use dataloader::{BatchFn, cached};
use futures_util::future::BoxFuture;
use tokio::sync::Notify;

use crate::directory::Query;
use crate::model::{Error, Result};
use crate::work;

pub type Answers<Q> = Result<Vec<Result<<Q as Query>::Answer>>>;
type Answering<Q> = dyn Fn(Vec<Q>) -> BoxFuture<'static, Answers<Q>> + Send + Sync;

pub struct Loader<Q: Query>(cached::Loader<Q, Result<Q::Answer>, Batch<Q>>);

struct Batch<Q: Query>(Box<Answering<Q>>);

impl<Q: Query> BatchFn<Q, Result<Q::Answer>> for Batch<Q> {
    async fn load(&mut self, queries: &[Q]) -> HashMap<Q, Result<Q::Answer>> {
        let bytes = queries.len() * (4 * size_of::<Q>() + size_of::<Result<Q::Answer>>());
        let answers = match work::spend(bytes) {
            Ok(()) => (self.0)(queries.to_vec()).await,
            Err(refusal) => Err(refusal),
        };
        let answers = answers.unwrap_or_else(|error| vec![Err(error); queries.len()]);
        queries.iter().cloned().zip(answers).collect()
    }
}

impl<Q: Query> Loader<Q> {
    pub fn new(answer: Box<Answering<Q>>) -> Self {
        let loader = cached::Loader::new(Batch(answer));
        Self(loader.with_yield_count(1).with_max_batch_size(usize::MAX))
    }

    /// The library notes the query and yields once. It is kept there until `settled` says that no
    /// other resolver can add to the batch.
    pub async fn load(&self, query: Q, settled: &Notify) -> Result<Q::Answer> {
        let mut loading = pin!(self.0.try_load(query));
        let answer = match futures_util::poll!(&mut loading) {
            Poll::Ready(known) => known,
            Poll::Pending => {
                settled.notified().await;
                loading.await
            }
        };
        answer.map_err(Error::internal)?
    }
}
