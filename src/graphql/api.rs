//! Runs operations. Every door that speaks GraphQL comes through here.

use std::sync::Arc;

use async_graphql::parser::types::OperationType;
use async_graphql::{Request, Response, Schema, SchemaBuilder, ServerError, Value, Variables};
use futures_util::{Stream, StreamExt};
use quick_cache::sync::Cache;

use super::document::{LEVELS, Plan};
use super::fault;
use super::mutation::Mutation;
use super::query::Query;
use super::registry::LastPass;
use super::session::Session;
use super::settle::settled;
use super::subscription::SubscriptionRoot;
use crate::directory::Directory;
use crate::model::{Call, Error, Result, limits};

const CACHED_PLANS: usize = 256;
/// Larger documents are parsed each time, which keeps the cache small whatever callers send.
const LARGEST_CACHED_TEXT: usize = 8 * 1024;
const LARGEST_CACHED_SIZE: u64 = 500;

pub struct Api {
    schema: Schema<Query, Mutation, SubscriptionRoot>,
    directory: Arc<Directory>,
    plans: Cache<(String, Option<String>), Arc<Plan>>,
}

/// An operation that is within the limits, with its variables.
pub(super) struct Prepared {
    plan: Arc<Plan>,
    variables: Variables,
    page_limit: usize,
}

impl Prepared {
    pub fn operation_type(&self) -> OperationType {
        self.plan.operation_type
    }
}

fn builder() -> SchemaBuilder<Query, Mutation, SubscriptionRoot> {
    Schema::build(Query, Mutation::default(), SubscriptionRoot)
        .register_output_type::<LastPass>()
        // `document` has enforced the real limit by then.
        .limit_recursive_depth(LEVELS + 1)
        // Looking for a similar name takes time that grows with the length of the wrong one.
        .disable_suggestions()
}

impl Api {
    pub fn new(directory: Arc<Directory>) -> Self {
        Self {
            schema: builder().finish(),
            directory,
            plans: Cache::new(CACHED_PLANS),
        }
    }

    /// The text of `schema.graphql`.
    pub fn sdl() -> String {
        let options = async_graphql::SDLExportOptions::new().prefer_single_line_descriptions();
        builder()
            .finish()
            .sdl_with_options(options.use_space_ident().indent_width(2))
    }

    /// Runs one of the program's own operations as the caller, and returns its `data`.
    /// Its pages may be of legacy size. Any top-level error fails the whole of it.
    pub async fn run_stored(
        &self,
        call: Call,
        operation: &'static str,
        variables: serde_json::Value,
    ) -> Result<Value> {
        let fail = |error: &ServerError| {
            let ours = error.source::<Error>().cloned();
            ours.unwrap_or_else(|| Error::bad_request(&error.message))
        };
        let prepared = self.plan(operation.to_owned(), None, Variables::from_json(variables));
        let prepared = Prepared {
            page_limit: limits::LEGACY_PAGE,
            ..prepared.map_err(|error| fail(&error))?
        };
        let response = self.run(prepared, call).await;
        response
            .errors
            .first()
            .map_or(Ok(response.data), |error| Err(fail(error)))
    }

    pub(super) fn prepare(
        &self,
        text: String,
        operation_name: Option<String>,
        variables: Variables,
    ) -> Result<Prepared, ServerError> {
        let prepared = self.plan(text, operation_name, variables)?;
        prepared.plan.check_cost(&prepared.variables)?;
        Ok(prepared)
    }

    pub(super) async fn execute(&self, prepared: Prepared, call: Call) -> Response {
        let request_id = call.request_id.clone();
        let mut response = self.run(prepared, call).await;
        fault::finish(&mut response.errors, request_id.as_ref());
        response
    }

    pub(super) fn subscribe(
        &self,
        prepared: Prepared,
        call: Call,
    ) -> impl Stream<Item = Response> + use<> {
        let (plan, session, request) = self.start(prepared, call);
        let responses = self.schema.execute_stream(request);
        futures_util::stream::unfold(responses, move |mut responses| {
            let (plan, session) = (plan.clone(), session.clone());
            async move {
                let mut response = settled(responses.next()).await?;
                // No snapshot stays open while the subscriber reads, or while nothing happens.
                session.reset();
                plan.mend(&mut response);
                fault::finish(&mut response.errors, session.call.request_id.as_ref());
                Some((response, responses))
            }
        })
    }

    fn plan(
        &self,
        text: String,
        operation_name: Option<String>,
        mut variables: Variables,
    ) -> Result<Prepared, ServerError> {
        let key = (text, operation_name);
        let plan = match self.plans.get(&key) {
            Some(plan) => plan,
            None => {
                let plan = Arc::new(Plan::new(&key.0, key.1.clone())?);
                if key.0.len() <= LARGEST_CACHED_TEXT && plan.size <= LARGEST_CACHED_SIZE {
                    self.plans.insert(key, plan.clone());
                }
                plan
            }
        };
        plan.complete(&mut variables)?;
        Ok(Prepared {
            plan,
            variables,
            page_limit: limits::PAGE,
        })
    }

    fn start(&self, prepared: Prepared, call: Call) -> (Arc<Plan>, Arc<Session>, Request) {
        let session = Arc::new(Session::new(
            self.directory.clone(),
            call,
            prepared.page_limit,
        ));
        let mut request = Request::new("")
            .variables(prepared.variables)
            .data(session.clone());
        request
            .operation_name
            .clone_from(&prepared.plan.operation_name);
        request.set_parsed_query(prepared.plan.document.clone());
        (prepared.plan, session, request)
    }

    async fn run(&self, prepared: Prepared, call: Call) -> Response {
        let (plan, _, request) = self.start(prepared, call);
        let mut response = settled(Box::pin(self.schema.execute(request))).await;
        plan.mend(&mut response);
        response
    }
}
