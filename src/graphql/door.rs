//! Who gets in at our schema's door, and how an operation on a socket begins.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use async_graphql::parser::types::OperationType;
use async_graphql::{Request, ServerError};
use axum::http::request::Parts;
use futures_util::{StreamExt, TryFutureExt};

use super::Api;
use super::document::revocation::only_revokes;
use crate::authn::Authenticator;
use crate::directory::Party;
use crate::model::{Call, Error, Result, limits};
use crate::policy::Caller;
use crate::transport::socket::next;
use crate::transport::{Begun, Service, server_error};

#[derive(Clone)]
pub(super) struct Door {
    pub api: Arc<Api>,
    pub authenticator: Arc<Authenticator>,
}

impl Door {
    /// A person in several tenants gets in without naming one, to ask for `memberships`.
    /// Every other field identifies the caller again, and fails.
    pub async fn caller(&self, call: &Call) -> Result<Option<Arc<Caller>>> {
        match self.authenticator.admit(call).await {
            Err(Error::AmbiguousTenant) => Ok(None),
            caller => caller.map(Some),
        }
    }
}

impl Service for Door {
    async fn sign_in(&self, parts: &Parts) -> Result<Party> {
        let call = self.authenticator.call(parts).await?;
        self.caller(&call).await?;
        self.api.party(&call).await
    }

    fn only_revokes(&self, request: &Request) -> bool {
        only_revokes(request)
    }

    async fn begin(
        &self,
        parts: &Arc<Parts>,
        id: &str,
        request: &Request,
    ) -> Result<Begun, ServerError> {
        let call = self.authenticator.call(parts).await.map_err(server_error)?;
        let caller = self.caller(&call).await.map_err(server_error)?;
        let (api, account) = (&self.api, self.api.account(caller.as_deref()));
        let attempt = || async {
            let (name, variables) = (request.operation_name.clone(), request.variables.clone());
            let prepared = api.prepare(request.query.clone(), name, variables);
            Ok::<_, ServerError>(match prepared.await? {
                it if it.operation_type() == OperationType::Subscription => Continue(it),
                it => Break(next(id, &api.execute(it, call.clone()).await)),
            })
        };
        let (outcome, lease) = account.run(attempt).await.map_err(server_error)?;
        let prepared = match outcome? {
            Continue(subscription) => subscription,
            Break(message) => {
                let message = message.map_err(server_error)?;
                return Ok(Begun::Answered(lease.cover(message.into())));
            }
        };
        let weight = 1 + prepared.selections() / limits::SELECTIONS_IN_SUBSCRIPTION;
        let (id, signed_in) = (id.to_owned(), (self.authenticator.clone(), parts.clone()));
        let messages = api.subscribe(prepared, (call, account), move |it| next(&id, it));
        // The key that signed a token may have been withdrawn since the socket opened.
        let messages = messages.then(move |message| {
            let (authenticator, parts) = signed_in.clone();
            let verifying = async move { Box::pin(authenticator.call(&parts)).await.and(message) };
            verifying.map_err(server_error)
        });
        let messages = messages.boxed();
        Ok(Begun::Following { messages, weight })
    }
}
