//! `Grant` and `Stamp`, which both point at actors.

use std::sync::Arc;

use async_graphql::{Context, ID, Object, Union};

use super::{Actor, ActorType, Group, Role, ServiceActor, User, wrapper};
use crate::directory::{self, ActorById, GroupById, RoleById};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::DateTime;
use crate::graphql::session::Session;
use crate::model::{self, Error, GranteeId};

/// Whoever a role can be granted to.
#[derive(Union)]
pub enum Grantee {
    User(User),
    ServiceActor(ServiceActor),
    Group(Group),
}

impl From<directory::Grantee> for Grantee {
    fn from(grantee: directory::Grantee) -> Self {
        match grantee {
            directory::Grantee::Group(group) => Self::Group(group.into()),
            directory::Grantee::Actor(actor) => match Actor::from(actor) {
                Actor::User(user) => Self::User(user),
                Actor::ServiceActor(service) => Self::ServiceActor(service),
            },
        }
    }
}

wrapper!(Grant(Arc<model::Grant>));

/// Ties a role to an actor or a group of the same tenant.
#[Object]
impl Grant {
    /// The role that is granted.
    async fn role(&self, ctx: &Context<'_>) -> FieldResult<Role> {
        let facts = Session::of(ctx).load(RoleById(self.0.role)).await?;
        Ok(facts.ok_or_else(dangling)?.role.clone().into())
    }

    /// Who has it.
    async fn grantee(&self, ctx: &Context<'_>) -> FieldResult<Grantee> {
        let session = Session::of(ctx);
        let grantee = match self.0.grantee {
            GranteeId::Actor(id) => session
                .load(ActorById(id))
                .await?
                .map(directory::Grantee::Actor),
            GranteeId::Group(id) => {
                let facts = session.load(GroupById(id)).await?;
                facts.map(|facts| directory::Grantee::Group(facts.group.clone()))
            }
        };
        Ok(grantee.ok_or_else(dangling)?.into())
    }

    /// When it ends; null for never.
    async fn expires_at(&self) -> Option<DateTime> {
        self.0.expiry.instant().map(DateTime)
    }

    /// Who granted it, and when.
    async fn created(&self) -> Stamp {
        self.0.created.into()
    }
}

/// A grant and its two ends are read from one snapshot, so this cannot happen.
fn dangling() -> Error {
    Error::internal("a grant points at nothing")
}

wrapper!(Stamp(model::Stamp));

/// Who did something, and when. The type and id outlive the actor.
#[Object]
impl Stamp {
    /// When it was done.
    async fn at(&self) -> DateTime {
        DateTime(self.0.at)
    }

    /// The kind of actor that did it.
    async fn actor_type(&self) -> ActorType {
        self.0.actor_type.into()
    }

    /// The id of the actor that did it.
    async fn actor_id(&self) -> ID {
        ID(self.0.actor_type.public_id(self.0.actor_id))
    }

    /// Null for the system, and once the actor is gone or hidden from the viewer.
    /// Needs `rolegate:actors:read`.
    async fn actor(&self, ctx: &Context<'_>) -> FieldResult<Option<Actor>> {
        Ok(Session::of(ctx)
            .load(ActorById(self.0.actor_id))
            .await?
            .map(Actor::from))
    }
}
