//! The two kinds of actor, and how each signs in.

use std::ops::Deref;
use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::provider::manager;
use super::{ActorFields, IdentityProvider, Invitation, Node, Stamp, wrapper};
use crate::directory::{CredentialList, InvitationOf, ProviderIn, TiesOf};
use crate::graphql::connection::CredentialConnection;
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::scalars::{DateTime, Json};
use crate::graphql::session::Session;
use crate::model::{self, Description, ExternalId, Manager, Name, Ties};

/// `Deref` is how the `Actor` and `Node` interfaces find the shared resolvers.
macro_rules! actor_kind {
    ($name:ident) => {
        pub struct $name(ActorFields);

        impl From<Arc<model::Actor>> for $name {
            fn from(actor: Arc<model::Actor>) -> Self {
                Self(ActorFields(actor))
            }
        }

        impl Deref for $name {
            type Target = ActorFields;

            fn deref(&self) -> &ActorFields {
                &self.0
            }
        }
    };
}

actor_kind!(User);
actor_kind!(ServiceActor);

/// A person in one tenant. A person in several tenants is one user in each.
#[Object]
impl User {
    #[graphql(flatten)]
    async fn shared(&self) -> &ActorFields {
        &self.0
    }

    /// The email address, which conditions can read. Needs `rolegate:actors:read`.
    async fn email(&self, ctx: &Context<'_>) -> FieldResult<Option<&str>> {
        Ok(self.details(ctx).await?.email.as_ref().map(Name::as_str))
    }

    /// The given name. Needs `rolegate:actors:read`.
    async fn given_name(&self, ctx: &Context<'_>) -> FieldResult<Option<&str>> {
        Ok(self
            .details(ctx)
            .await?
            .given_name
            .as_ref()
            .map(Name::as_str))
    }

    /// The family name. Needs `rolegate:actors:read`.
    async fn family_name(&self, ctx: &Context<'_>) -> FieldResult<Option<&str>> {
        Ok(self
            .details(ctx)
            .await?
            .family_name
            .as_ref()
            .map(Name::as_str))
    }

    /// A token of its provider that carries this signs in as this user.
    /// Needs `rolegate:actors:read`.
    async fn subject(&self, ctx: &Context<'_>) -> FieldResult<Option<String>> {
        let subject = match self.details(ctx).await?.subject.clone() {
            None => self.ties(ctx).await?.subject.clone(),
            own => own,
        };
        Ok(subject.as_ref().map(ExternalId::to_string))
    }

    /// Where it signs in; null for the default provider. Needs `rolegate:actors:read`.
    async fn provider(&self, ctx: &Context<'_>) -> FieldResult<Option<IdentityProvider>> {
        let Some(id) = self.ties(ctx).await?.provider else {
            return Ok(None);
        };
        Ok(Session::of(ctx)
            .load(ProviderIn(id, self.0.0.tenant))
            .await?
            .map(IdentityProvider))
    }

    /// The service actor that may rename, deactivate and delete it, whatever it holds.
    /// Needs `rolegate:actors:read`.
    async fn managed_by(&self, ctx: &Context<'_>) -> FieldResult<Option<Node>> {
        let id = self.ties(ctx).await?.manager;
        manager(ctx, self.0.0.tenant, id.map(Manager::Actor)).await
    }

    /// The name by which SCIM knows it. Needs `rolegate:actors:read`.
    async fn user_name(&self, ctx: &Context<'_>) -> FieldResult<Option<String>> {
        Ok(self
            .ties(ctx)
            .await?
            .scim
            .as_ref()
            .map(|it| it.user_name.to_string()))
    }

    /// Its invitation, while that can be accepted. Needs `rolegate:actors:read`.
    async fn invitation(&self, ctx: &Context<'_>) -> FieldResult<Option<Invitation>> {
        let id = self.details(ctx).await?.id;
        Ok(Session::of(ctx)
            .load(InvitationOf(id))
            .await?
            .map(Invitation))
    }

    /// Display data that no decision reads. Needs `rolegate:actors:read`.
    async fn profile(&self, ctx: &Context<'_>) -> FieldResult<Json> {
        Ok(Json::of_text(self.details(ctx).await?, |it| {
            it.profile.as_str()
        }))
    }
}

impl User {
    async fn ties(&self, ctx: &Context<'_>) -> FieldResult<Arc<Ties>> {
        let id = self.details(ctx).await?.id;
        Ok(Session::of(ctx).load(TiesOf(id)).await?.unwrap_or_default())
    }
}

/// A program, which signs in with a credential.
#[Object]
impl ServiceActor {
    #[graphql(flatten)]
    async fn shared(&self) -> &ActorFields {
        &self.0
    }

    /// Its credentials, expired ones too. Needs `rolegate:credentials:write`.
    async fn credentials(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<Option<CredentialConnection>> {
        let actor = &self.0.0;
        let pager = Paging::new(first, after, last, before).of(ctx, actor.id)?;
        let permit = Session::of(ctx).permit(actor.tenant).await?;
        Ok(Some(pager.stored(CredentialList {
            permit,
            actor: actor.id,
        })))
    }
}

wrapper!(Credential(Arc<model::Credential>));

/// A service actor's key. Only its hash is stored. Needs `rolegate:credentials:write`.
#[Object]
impl Credential {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// What it is for.
    async fn description(&self) -> Option<&str> {
        self.0.description.as_ref().map(Description::as_str)
    }

    /// When it stops working; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        self.0.expiry.instant().map(DateTime)
    }

    /// Who created it, and when.
    async fn created(&self) -> Stamp {
        self.0.created.into()
    }
}

wrapper!(Membership(model::Membership));

/// One of the users that the signed-in person is.
#[Object]
impl Membership {
    /// The user's id.
    async fn user_id(&self) -> ID {
        ID(model::ActorType::User.public_id(self.0.user))
    }

    /// Send this as the `Rolegate-Tenant` header to act as that user.
    async fn tenant_id(&self) -> ID {
        self.0.tenant.into()
    }

    /// The tenant's name.
    async fn tenant_name(&self) -> &str {
        self.0.tenant_name.as_str()
    }
}
