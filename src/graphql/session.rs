//! What one operation's resolvers share: the call, its snapshot, and its loaders.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use async_graphql::Context;
use dataloader::BatchFn;
use dataloader::cached::Loader;
use futures_util::future::BoxFuture;
use tokio::sync::{Mutex, OnceCell};

use super::fault::FieldResult;
use crate::directory::{Directory, Operation, Query, Reader, TenantById};
use crate::model::{Call, Error, Membership, Result, Tenant, TenantId, UserErrorCode};
use crate::policy::{Caller, Capability, Permit};

pub struct Session {
    pub directory: Arc<Directory>,
    pub call: Call,
    pub page_limit: usize,
    reading: parking_lot::Mutex<Reading>,
}

/// One snapshot, opened on first use, and a loader for each type of query put to it.
#[derive(Default)]
struct Reading {
    source: Option<Arc<Source>>,
    loaders: foldhash::HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
}

struct Source {
    directory: Arc<Directory>,
    call: Call,
    opened: OnceCell<Result<(Arc<Caller>, Mutex<Reader>)>>,
}

impl Source {
    async fn open(&self) -> Result<&(Arc<Caller>, Mutex<Reader>)> {
        let opening = || {
            Box::pin(async {
                let reader = self.directory.read(&self.call).await?;
                Ok((reader.caller().clone(), Mutex::new(reader)))
            })
        };
        self.opened
            .get_or_init(opening)
            .await
            .as_ref()
            .map_err(Error::clone)
    }
}

struct Batch(Arc<Source>);

impl<Q: Query> BatchFn<Q, Result<Q::Answer>> for Batch {
    async fn load(&mut self, keys: &[Q]) -> HashMap<Q, Result<Q::Answer>> {
        // Boxed, because every waiting resolver reserves room for this future.
        let answering: BoxFuture<_> = Box::pin(async {
            let mut reader = self.0.open().await?.1.lock().await;
            Q::answer(&mut reader, keys).await
        });
        match answering.await {
            Ok(answers) => keys.iter().cloned().zip(answers).collect(),
            Err(error) => keys
                .iter()
                .map(|key| (key.clone(), Err(error.clone())))
                .collect(),
        }
    }
}

type QueryLoader<Q> = Loader<Q, Result<<Q as Query>::Answer>, Batch>;

impl Session {
    pub fn new(directory: Arc<Directory>, call: Call, page_limit: usize) -> Self {
        Self {
            directory,
            call,
            page_limit,
            reading: parking_lot::Mutex::default(),
        }
    }

    pub fn of<'a>(context: &Context<'a>) -> &'a Self {
        context.data_unchecked::<Arc<Self>>()
    }

    /// Lets go of the snapshot and all that was loaded from it.
    pub fn reset(&self) {
        *self.reading.lock() = Reading::default();
    }

    /// Boxed, as is `caller`: each field of an object is given room for its largest resolver.
    pub fn load<Q: Query>(&self, query: Q) -> BoxFuture<'_, FieldResult<Q::Answer>> {
        Box::pin(async {
            let answer = self.loader::<Q>()?.try_load(query).await;
            Ok(answer.map_err(Error::internal)??)
        })
    }

    pub fn caller(&self) -> BoxFuture<'_, FieldResult<Arc<Caller>>> {
        let source = self.source(&mut self.reading.lock());
        Box::pin(async move { Ok(source.open().await?.0.clone()) })
    }

    /// The tenant of something that the caller has been shown.
    pub async fn tenant(&self, id: TenantId) -> FieldResult<Arc<Tenant>> {
        let gone = || UserErrorCode::Forbidden.because("The tenant is out of reach.");
        self.load(TenantById(id))
            .await?
            .ok_or_else(|| gone().into())
    }

    pub async fn permit<C: Capability>(&self, tenant: TenantId) -> FieldResult<Permit<C>> {
        let tenant = self.tenant(tenant).await?;
        Ok(self.caller().await?.authorize(&tenant)?)
    }

    /// A person who has named no tenant has no snapshot. Anyone else uses theirs, because
    /// requests that each wait for a second connection could exhaust the pool between them.
    pub async fn memberships(&self) -> FieldResult<Vec<Membership>> {
        let source = self.source(&mut self.reading.lock());
        Ok(match source.open().await {
            Ok((_, reader)) => reader.lock().await.memberships().await?,
            Err(Error::AmbiguousTenant) => self.directory.memberships(&self.call).await?,
            Err(error) => return Err(error.into()),
        })
    }

    /// Runs one mutation. What is read afterwards comes from a new snapshot, which has its effect.
    pub async fn change<T>(&self, operation: impl Operation<T>) -> Result<T> {
        self.reset();
        self.directory.change_beside(&self.call, operation).await
    }

    fn source(&self, reading: &mut Reading) -> Arc<Source> {
        let new = || Source {
            directory: self.directory.clone(),
            call: self.call.clone(),
            opened: OnceCell::new(),
        };
        reading
            .source
            .get_or_insert_with(|| Arc::new(new()))
            .clone()
    }

    fn loader<Q: Query>(&self) -> Result<Arc<QueryLoader<Q>>> {
        let mut reading = self.reading.lock();
        let loader = match reading.loaders.get(&TypeId::of::<Q>()) {
            Some(loader) => loader.clone(),
            None => {
                // One yield is enough, because `settle::settled` runs every other resolver first.
                let loader: QueryLoader<Q> = Loader::new(Batch(self.source(&mut reading)));
                let loader = Arc::new(loader.with_yield_count(1).with_max_batch_size(usize::MAX));
                reading.loaders.insert(TypeId::of::<Q>(), loader.clone());
                loader
            }
        };
        loader
            .downcast()
            .map_err(|_| Error::internal("a loader has the wrong type"))
    }
}
