//! Users and service actors.

use uuid::Uuid;

use super::id::prefixed;
use super::{
    ActorId, ExternalId, Grant, GroupId, History, JsonObject, Name, Search, Stamp, TenantId,
    spelled_enum,
};

/// The id in the system's own stamps. No stored actor has it.
pub const SYSTEM_ACTOR: ActorId = ActorId::from_uuid(Uuid::nil());

spelled_enum!(ActorType {
    User = "USER",
    Client = "CLIENT",
    ApiToken = "API_TOKEN",
    AppExchangeApiToken = "APP_EXCHANGE_API_TOKEN",
    CelosxApiToken = "CELOSX_API_TOKEN",
    Automation = "AUTOMATION",
    InstanceInit = "INSTANCE_INIT",
});

impl ActorType {
    pub fn is_user(self) -> bool {
        self == Self::User
    }

    fn prefix(self) -> &'static str {
        if self.is_user() { "usr_" } else { "svc_" }
    }

    pub fn public_id(self, id: ActorId) -> String {
        prefixed(self.prefix(), id.uuid())
    }
}

/// A user or a service actor. The fields from `subject` to `profile` are empty for the latter.
#[derive(Clone, Debug, PartialEq)]
pub struct Actor {
    pub id: ActorId,
    pub tenant: TenantId,
    pub actor_type: ActorType,
    pub external_id: Option<ExternalId>,
    pub name: Name,
    pub active: bool,
    pub attributes: JsonObject,
    pub subject: Option<ExternalId>,
    pub email: Option<Name>,
    pub given_name: Option<Name>,
    pub family_name: Option<Name>,
    pub profile: JsonObject,
    pub history: History,
}

impl Actor {
    /// An active actor with nothing but a name.
    pub fn named(
        id: ActorId,
        tenant: TenantId,
        actor_type: ActorType,
        name: Name,
        stamp: Stamp,
    ) -> Self {
        Self {
            id,
            tenant,
            actor_type,
            external_id: None,
            name,
            active: true,
            attributes: JsonObject::default(),
            subject: None,
            email: None,
            given_name: None,
            family_name: None,
            profile: JsonObject::default(),
            history: History::begin(stamp),
        }
    }

    pub fn public_id(&self) -> String {
        self.actor_type.public_id(self.id)
    }

    /// The `externalId` and the `subject`, which share one namespace in a tenant.
    pub fn aliases(&self) -> impl Iterator<Item = &ExternalId> {
        self.external_id.iter().chain(&self.subject)
    }
}

/// What decisions need to know of an actor, kept small because many are cached.
#[derive(Clone, Debug, PartialEq)]
pub struct ActorFacts {
    pub id: ActorId,
    pub tenant: TenantId,
    pub actor_type: ActorType,
    pub active: bool,
    pub external_id: Option<ExternalId>,
    pub email: Option<Name>,
    pub attributes: JsonObject,
    /// Direct grants, sorted by role, expired ones included.
    pub grants: Vec<Grant>,
    pub groups: Vec<GroupId>,
}

impl ActorFacts {
    pub fn public_id(&self) -> String {
        self.actor_type.public_id(self.id)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ActorFilter {
    pub search: Option<Search>,
    pub actor_type: Option<ActorType>,
    /// Only users, or only service actors.
    pub is_user: Option<bool>,
    pub active: Option<bool>,
}

/// What an `ActorFilter` leaves out, since callers build that themselves.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ExactFilter {
    /// In any letter case.
    pub email: Option<Name>,
    pub subject: Option<ExternalId>,
}

/// One of the users that a signed-in person is.
#[derive(Clone, Debug, PartialEq)]
pub struct Membership {
    pub user: ActorId,
    pub tenant: TenantId,
    pub tenant_name: Name,
}
