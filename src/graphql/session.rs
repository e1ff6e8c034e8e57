//! What one operation's resolvers share: the call, its snapshot, and its loaders.

use std::any::{Any, TypeId};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use async_graphql::Context;
use futures_util::future::BoxFuture;
use tokio::sync::{Mutex, Notify, OnceCell};

use super::atomic::Atomic;
use super::fault::FieldResult;
use super::loader::{Answers, Loader};
use crate::directory::{
    Addenda, Answer, Directory, Import, Inquiry, Operation, Outcome, Query, Reader, Report, Run,
    Step, TenantById,
};
use crate::model::{
    Actor, Call, Error, Membership, ProviderId, Reference, Result, SecretHash, Tenant, TenantId,
    UserErrorCode,
};
use crate::policy::{Caller, Capability, Permit};
use crate::work;

pub struct Session {
    pub directory: Arc<Directory>,
    pub call: Call,
    pub page_limit: usize,
    pub console: Console,
    /// Tells the loaders that their batches are whole.
    pub settled: Notify,
    reading: parking_lot::Mutex<Reading>,
    atomic: parking_lot::Mutex<Option<Atomic>>,
    has_upload: AtomicBool,
    /// What the request had loaded before this operation.
    loaded_before: usize,
    this: Weak<Self>,
}

/// Where links to the console begin.
#[derive(Clone, Default)]
pub struct Console(Arc<str>);

impl Console {
    pub fn at(public_url: &url::Url) -> Self {
        Self(public_url.as_str().trim_end_matches('/').into())
    }

    pub fn link(&self, path: &str, provider: Option<ProviderId>) -> String {
        let query = provider.map(|id| format!("?provider={id}"));
        format!("{}/console{path}{}", self.0, query.unwrap_or_default())
    }
}

/// Where the answers come from, and a loader for each type of query.
#[derive(Default)]
struct Reading {
    basis: Basis,
    /// In place of the call's own.
    tenant: Option<Reference>,
    loaders: foldhash::HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
}

/// All answers have one basis, and so one revision.
#[derive(Default)]
enum Basis {
    /// It will be a snapshot.
    #[default]
    Unopened,
    /// It will be the cache, if `check` is all that is asked and the cache can answer.
    Undecided,
    Snapshot(Arc<Source>),
    Cache(Arc<Caller>),
    /// The cache gave decisions, and then more was asked about them.
    Outgrown,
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

    /// Boxed, because every waiting resolver reserves room for this future.
    fn answer<Q: Query>(self: Arc<Self>, queries: Vec<Q>) -> BoxFuture<'static, Answers<Q>> {
        Box::pin(async move {
            let mut reader = self.open().await?.1.lock().await;
            Q::answer(&mut reader, &queries).await
        })
    }
}

impl Session {
    pub fn new(
        directory: Arc<Directory>,
        call: Call,
        page_limit: usize,
        console: Console,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            directory,
            call,
            page_limit,
            console,
            settled: Notify::new(),
            reading: parking_lot::Mutex::default(),
            atomic: parking_lot::Mutex::default(),
            has_upload: AtomicBool::default(),
            loaded_before: work::loaded(),
            this: this.clone(),
        })
    }

    /// For a query, once the cache has caught up for this request.
    pub fn allow_cache(&self) {
        self.reading.lock().basis = Basis::Undecided;
    }

    /// If so, the result is worthless, and the operation has to run again on a snapshot.
    pub fn has_outgrown_cache(&self) -> bool {
        matches!(self.reading.lock().basis, Basis::Outgrown)
    }

    pub fn of<'a>(context: &Context<'a>) -> &'a Self {
        context.data_unchecked::<Arc<Self>>()
    }

    /// Lets go of the snapshot and all that was loaded from it.
    pub fn reset(&self) {
        *self.reading.lock() = Reading::default();
        work::unload_to(self.loaded_before);
    }

    /// Boxed, as is `caller`: each field of an object is given room for its largest resolver.
    pub fn load<Q: Query>(&self, query: Q) -> BoxFuture<'_, FieldResult<Q::Answer>> {
        Box::pin(async {
            let source = self.source()?;
            let loader = self.loader(move |queries| source.clone().answer(queries))?;
            Ok(loader.load(query, &self.settled).await?)
        })
    }

    /// As `load`, but an operation that asks nothing else opens no snapshot if it need not.
    pub async fn check(&self, inquiry: Inquiry) -> FieldResult<Answer> {
        let this = self.this.clone();
        let loader = self.loader(move |inquiries| {
            let session = this.upgrade().ok_or(Error::Timeout);
            Box::pin(async move { session?.check_all(inquiries).await })
        })?;
        Ok(loader.load(inquiry, &self.settled).await?)
    }

    async fn check_all(&self, inquiries: Vec<Inquiry>) -> Answers<Inquiry> {
        let is_first = matches!(self.reading.lock().basis, Basis::Undecided);
        let cached = match is_first {
            true => self.directory.cached_docket(&self.call, &inquiries).await,
            false => None,
        };
        // Another field may have opened the snapshot meanwhile.
        let is_still_first = || matches!(self.reading.lock().basis, Basis::Undecided);
        let Some((caller, docket)) = cached.filter(|_| is_still_first()) else {
            return self.source()?.answer(inquiries).await;
        };
        self.reading.lock().basis = Basis::Cache(Arc::new(caller));
        Ok(docket.answer_all(&inquiries).await)
    }

    pub fn caller(&self) -> BoxFuture<'_, FieldResult<Arc<Caller>>> {
        Box::pin(async {
            if let Basis::Cache(caller) = &self.reading.lock().basis {
                return Ok(caller.clone());
            }
            Ok(self.source()?.open().await?.0.clone())
        })
    }

    /// The tenant of something that the caller has been shown.
    pub async fn tenant(&self, id: TenantId) -> FieldResult<Arc<Tenant>> {
        let gone = || UserErrorCode::Forbidden.because("You cannot see the tenant.");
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
        let source = self.source()?;
        Ok(match source.open().await {
            Ok((_, reader)) => reader.lock().await.memberships().await?,
            Err(Error::AmbiguousTenant) => self.directory.memberships(&self.call).await?,
            Err(error) => return Err(error.into()),
        })
    }

    /// Runs one mutation, if its input parsed.
    pub async fn change<T: Send + 'static>(
        &self,
        operation: Result<impl Operation<T>>,
    ) -> Result<T> {
        let outcome = self.step(operation.map(Step::new)).await?.downcast();
        outcome
            .map(|it| *it)
            .map_err(|_| Error::internal("an outcome has the wrong type"))
    }

    async fn step(&self, step: Result<Step>) -> Result<Outcome> {
        if let Some(atomic) = &mut *self.atomic.lock() {
            return atomic.next(step);
        }
        let outcome = self.run(&[step?]).await.map_err(|(_, error)| error)?.pop();
        outcome.ok_or_else(|| Error::internal("a change has no outcome"))
    }

    /// For a mutation that makes its own transaction.
    fn check_is_not_atomic(&self, message: &str) -> Result<()> {
        match &mut *self.atomic.lock() {
            Some(atomic) => atomic
                .next(Err(UserErrorCode::Invalid.because(message).into()))
                .map(drop),
            None => Ok(()),
        }
    }

    /// Aliases must not multiply what a file costs.
    pub(crate) fn begin_upload(&self) -> Result<()> {
        self.check_is_not_atomic("A file cannot be imported in an atomic request.")?;
        match self.has_upload.swap(true, Ordering::Relaxed) {
            true => Err(UserErrorCode::Invalid
                .because("A request can import only one file.")
                .into()),
            false => Ok(()),
        }
    }

    pub(crate) async fn upload(&self, file: (&Import, &Addenda), run: Run) -> Result<Report> {
        self.reset();
        let upload = self.directory.plan_upload(&self.call, file, run).await?;
        let outcome = match upload.steps.is_empty() {
            true => Ok(()),
            false => self.run(&upload.steps).await.map(drop),
        };
        upload.conclude(outcome)
    }

    /// The payload is then read as the user that the person has become.
    pub async fn accept_invitation(&self, secret: SecretHash) -> Result<Arc<Actor>> {
        self.check_is_not_atomic("An invitation cannot be accepted in an atomic request.")?;
        self.reset();
        let user = work::write(self.directory.accept_invitation(&self.call, secret)).await??;
        self.reading.lock().tenant = Some(Reference::new(user.tenant.to_string()));
        Ok(user)
    }

    /// From now on, mutations are only noted.
    pub fn begin_atomic(&self) {
        *self.atomic.lock() = Some(Atomic::Collecting(Some(Vec::new())));
    }

    /// Runs what has been noted, unless an input was refused. Returns whether it did.
    pub async fn run_atomic(&self) -> bool {
        let Some(Atomic::Collecting(Some(steps))) = self.atomic.lock().take() else {
            return false;
        };
        let outcome = self.run(&steps).await;
        *self.atomic.lock() = Some(Atomic::replying(outcome, steps.len()));
        true
    }

    /// What is read afterwards comes from a new snapshot, which has their effect.
    async fn run(&self, steps: &[Step]) -> Result<Vec<Outcome>, (usize, Error)> {
        self.reset();
        work::write(self.directory.change_beside(&self.call, steps))
            .await
            .map_err(|error| (0, error))?
    }

    fn source(&self) -> Result<Arc<Source>> {
        let Reading { basis, tenant, .. } = &mut *self.reading.lock();
        match basis {
            Basis::Snapshot(source) => Ok(source.clone()),
            Basis::Unopened | Basis::Undecided => {
                let source = Arc::new(Source {
                    directory: self.directory.clone(),
                    call: Call {
                        tenant: tenant.clone().or(self.call.tenant.clone()),
                        ..self.call.clone()
                    },
                    opened: OnceCell::new(),
                });
                *basis = Basis::Snapshot(source.clone());
                Ok(source)
            }
            Basis::Cache(_) | Basis::Outgrown => {
                *basis = Basis::Outgrown;
                Err(Error::internal("an operation outgrew the cache"))
            }
        }
    }

    fn loader<Q: Query>(
        &self,
        answer: impl Fn(Vec<Q>) -> BoxFuture<'static, Answers<Q>> + Send + Sync + 'static,
    ) -> Result<Arc<Loader<Q>>> {
        let loaders = &mut self.reading.lock().loaders;
        let loader = loaders.entry(TypeId::of::<Q>());
        let loader = loader.or_insert_with(|| Arc::new(Loader::<Q>::new(Box::new(answer))));
        (loader.clone().downcast()).map_err(|_| Error::internal("a loader has the wrong type"))
    }
}
