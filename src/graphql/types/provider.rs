//! Identity providers, invitations, and who manages whom.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::{Node, ScimSubject, Stamp, Tenant, User, wrapper};
use crate::directory::{self, ActorById, ProviderIn, TenantById};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::DateTime;
use crate::graphql::session::Session;
use crate::model::{self, DEFAULT_PROVIDER, Manager, TenantId};

/// For a user or a group of `tenant` that the caller may read.
pub(super) async fn manager(
    ctx: &Context<'_>,
    tenant: TenantId,
    manager: Option<Manager>,
) -> FieldResult<Option<Node>> {
    let session = Session::of(ctx);
    let found = match manager {
        None => None,
        Some(Manager::Actor(id)) => session
            .load(ActorById(id))
            .await?
            .map(directory::Node::Actor),
        Some(Manager::Provider(DEFAULT_PROVIDER)) => Some(directory::Node::Provider(
            session.directory.default_provider(),
        )),
        Some(Manager::Provider(id)) => session
            .load(ProviderIn(id, tenant))
            .await?
            .map(directory::Node::Provider),
    };
    Ok(found.map(Node::from))
}

wrapper!(IdentityProvider(Arc<model::IdentityProvider>));

/// An OpenID provider through which people sign in to one tenant and those below it.
#[Object]
impl IdentityProvider {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The name to show.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// The tenant that it belongs to. Null if that is hidden from the viewer, and for the default provider.
    async fn tenant(&self, ctx: &Context<'_>) -> FieldResult<Option<Tenant>> {
        let tenant = Session::of(ctx).load(TenantById(self.0.tenant)).await?;
        Ok(tenant.filter(|_| self.0.id != DEFAULT_PROVIDER).map(Tenant))
    }

    /// What its tokens have in `iss`.
    async fn issuer(&self) -> &str {
        &self.0.settings.issuer
    }

    /// What its tokens must have in `aud`.
    async fn audience(&self) -> Option<&str> {
        self.0.settings.audience.as_deref()
    }

    /// The clients that its tokens may name in `azp`, `client_id` or `cid`. Empty for any.
    async fn authorized_parties(&self) -> &[String] {
        &self.0.settings.authorized_parties
    }

    /// The claim that a user's `subject` must equal.
    async fn subject_claim(&self) -> &str {
        self.0.settings.subject_claim()
    }

    /// The console's client id there, if it is not the first authorized party or the audience.
    async fn client_id(&self) -> Option<&str> {
        self.0.settings.client_id.as_deref()
    }

    /// What the console asks for beside `openid`.
    async fn scopes(&self) -> &[String] {
        &self.0.settings.scopes
    }

    /// Whether a person's first sign-in creates a user.
    async fn create_users(&self) -> bool {
        self.0.settings.create_users
    }

    /// The claim that lists a person's groups, by their `externalId`.
    async fn groups_claim(&self) -> Option<&str> {
        self.0.settings.groups_claim.as_deref()
    }

    /// Whether a token without that claim means no groups. Otherwise it changes none.
    async fn omits_empty_groups(&self) -> bool {
        self.0.settings.omits_empty_groups
    }

    /// Which of SCIM's attributes becomes the `subject`. Null counts as `EXTERNAL_ID`.
    async fn scim_subject(&self) -> Option<ScimSubject> {
        self.0.settings.scim_subject.map(Into::into)
    }

    /// Where its people sign in to the console.
    async fn sign_in_url(&self, ctx: &Context<'_>) -> String {
        Session::of(ctx).console.link("", self.0.stored_id())
    }
}

wrapper!(Invitation(Arc<model::Invitation>));

/// Lets whoever has its secret become one user, once. Needs `rolegate:actors:read`.
#[Object]
impl Invitation {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The user that it is for.
    async fn user(&self, ctx: &Context<'_>) -> FieldResult<Option<User>> {
        Ok(Session::of(ctx)
            .load(ActorById(self.0.user))
            .await?
            .map(User::from))
    }

    /// When it stops working.
    async fn expires_at(&self) -> DateTime {
        DateTime(self.0.expires)
    }

    /// Who created it, and when.
    async fn created(&self) -> Stamp {
        self.0.created.into()
    }
}
