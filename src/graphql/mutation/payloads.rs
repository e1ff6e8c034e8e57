//! What mutations return.

use std::sync::Arc;

use async_graphql::{ID, Object, SimpleObject};

use crate::directory::{self, SavedRole, Shown, Spread};
use crate::graphql::fault::FieldResult;
use crate::graphql::types::{self, UserErrorCode};
use crate::model::{self, Error, Result, Secret};

/// Something that a person can correct. Nothing was changed.
#[derive(SimpleObject, Clone)]
pub struct UserError {
    /// What kind of thing it is.
    code: UserErrorCode,
    /// A sentence to show.
    message: String,
    /// The path to the argument at fault, such as `["input", "roleIds", "2"]`.
    field: Option<Vec<String>>,
    /// What is in the way, when the viewer may read it.
    conflicting_id: Option<ID>,
}

impl From<model::UserError> for UserError {
    fn from(error: model::UserError) -> Self {
        Self {
            code: error.code.into(),
            message: error.message,
            field: error
                .field
                .map(|path| path.split('.').map(str::to_owned).collect()),
            conflicting_id: error.conflicting_id.map(ID),
        }
    }
}

/// A refusal belongs in the payload. Any other error fails the field.
pub(super) fn split<T>(outcome: Result<T>) -> FieldResult<(Option<T>, Vec<UserError>)> {
    match outcome {
        Ok(result) => Ok((Some(result), Vec::new())),
        Err(Error::Refused(errors)) => Ok((None, errors.into_iter().map(Into::into).collect())),
        Err(other) => Err(other.into()),
    }
}

macro_rules! payloads {
    ($($payload:ident { $field:ident: $result:ty => $shown:ty })+) => {$(
        pub struct $payload(Option<Shown<$result>>, Vec<UserError>);

        impl $payload {
            pub fn of(outcome: Result<Shown<$result>>) -> FieldResult<Self> {
                split(outcome).map(|(result, errors)| Self(result, errors))
            }
        }

        /// The outcome of a mutation: its result, or `userErrors` and no change.
        #[Object]
        impl $payload {
            /// The result. A caller who may change it but not read it gets null and a
            /// `FORBIDDEN` error here, although the change was made.
            async fn $field(&self) -> FieldResult<Option<$shown>> {
                Ok(self.0.clone().transpose()?.map(Into::into))
            }

            /// Why nothing was changed. Empty on success.
            async fn user_errors(&self) -> &[UserError] {
                &self.1
            }
        }
    )+};
}

payloads! {
    TenantPayload { tenant: Arc<model::Tenant> => types::Tenant }
    UserPayload { user: Arc<model::Actor> => types::User }
    ServiceActorPayload { service_actor: Arc<model::Actor> => types::ServiceActor }
    GroupPayload { group: Arc<model::Group> => types::Group }
    RepositoryPayload { repository: Arc<model::Repository> => types::Repository }
    ResourcePayload { resource: Arc<model::StoredResource> => types::Resource }
    IdentityProviderPayload { identity_provider: Arc<model::IdentityProvider> => types::IdentityProvider }
    GranteePayload { grantee: directory::Grantee => types::Grantee }
}

pub struct RolePayload(Option<SavedRole>, Vec<UserError>);

impl RolePayload {
    pub(super) fn of(outcome: Result<SavedRole>) -> FieldResult<Self> {
        split(outcome).map(|(saved, errors)| Self(saved, errors))
    }

    fn count(&self, count: fn(Spread) -> usize) -> Option<i32> {
        i32::try_from(count(self.0.as_ref()?.1?)).ok()
    }
}

/// The outcome of a mutation: its result, or `userErrors` and no change.
#[Object]
impl RolePayload {
    /// The result. A caller who may change it but not read it gets null and a
    /// `FORBIDDEN` error here, although the change was made.
    async fn role(&self) -> FieldResult<Option<types::Role>> {
        let role = self.0.as_ref().map(|(role, _)| role.clone());
        Ok(role.transpose()?.map(Into::into))
    }

    /// How many copies below became links. Null unless the links were made or relabelled.
    async fn adopted_count(&self) -> Option<i32> {
        self.count(|spread| spread.adopted)
    }

    /// How many links have another name, since their tenant has a role of this name or
    /// `externalId`. Null when `adoptedCount` is.
    async fn clash_count(&self) -> Option<i32> {
        self.count(|spread| spread.clashes)
    }

    /// Why nothing was changed. Empty on success.
    async fn user_errors(&self) -> &[UserError] {
        &self.1
    }
}

/// The outcome of a deletion.
#[derive(SimpleObject)]
pub struct DeletePayload {
    /// The id of what is gone.
    deleted_id: Option<ID>,
    /// Why nothing was changed. Empty on success.
    user_errors: Vec<UserError>,
}

impl DeletePayload {
    pub fn of(outcome: Result<String>) -> FieldResult<Self> {
        let (deleted_id, user_errors) = split(outcome.map(ID))?;
        Ok(Self {
            deleted_id,
            user_errors,
        })
    }
}

/// The outcome of creating a credential.
#[derive(SimpleObject)]
pub struct CredentialPayload {
    /// The new credential.
    credential: Option<types::Credential>,
    /// Its key. This is the only time that it is shown.
    secret: Option<String>,
    /// Why nothing was changed. Empty on success.
    user_errors: Vec<UserError>,
}

impl CredentialPayload {
    pub fn of(outcome: Result<(Arc<model::Credential>, Secret)>) -> FieldResult<Self> {
        let (made, user_errors) = split(outcome)?;
        Ok(Self {
            secret: made.as_ref().map(|(_, secret)| secret.reveal().to_owned()),
            credential: made.map(|(credential, _)| credential.into()),
            user_errors,
        })
    }
}

/// The outcome of creating an invitation.
#[derive(SimpleObject)]
pub struct InvitationPayload {
    /// The new invitation.
    invitation: Option<types::Invitation>,
    /// What `acceptInvitation` takes. This is the only time that it is shown.
    secret: Option<String>,
    /// A link to the console that accepts it, with the secret in its fragment.
    url: Option<String>,
    /// Why nothing was changed. Empty on success.
    user_errors: Vec<UserError>,
}

impl InvitationPayload {
    /// The last of the three is the link without its fragment.
    pub fn of(outcome: Result<(Arc<model::Invitation>, Secret, String)>) -> FieldResult<Self> {
        let (made, user_errors) = split(outcome)?;
        Ok(Self {
            secret: made
                .as_ref()
                .map(|(_, secret, _)| secret.reveal().to_owned()),
            url: made
                .as_ref()
                .map(|(_, secret, page)| format!("{page}#{}", secret.reveal())),
            invitation: made.map(|(invitation, ..)| invitation.into()),
            user_errors,
        })
    }
}
