//! Enums.

use async_graphql::Enum;

/// What kind of actor something is. All but `USER` and `INSTANCE_INIT` are service actors,
/// and differ only as labels.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::ActorType")]
pub enum ActorType {
    /// A person.
    User,
    /// A program with client credentials.
    Client,
    /// An API token.
    ApiToken,
    /// A token for Tulip's App Exchange.
    AppExchangeApiToken,
    /// A token for CELOS X.
    CelosxApiToken,
    /// An automation.
    Automation,
    /// The system itself, which is the author of first-start and command-line changes.
    InstanceInit,
}

/// A role's scope in the OCS model. It is fixed at creation, and no decision reads it.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::RoleScope")]
pub enum RoleScope {
    /// Not stated. It behaves as `TENANT`.
    None,
    /// The default.
    Tenant,
    /// Belongs to the community that `communityId` names.
    Community,
    /// For the whole instance. It exists in the root tenant only.
    Cluster,
}

/// A set of built-in roles that a tenant may add.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::Catalog")]
pub enum RoleCatalog {
    /// Account Contributor, Account Data Steward and Account Viewer. As a filter it also keeps
    /// Account Administrator and Account Member.
    Ocs,
    /// Tulip's 14 stock roles.
    Tulip,
}

/// Which of its repository's skills a role gives.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::SkillMode")]
pub enum SkillAccessMode {
    /// All of them.
    All,
    /// Those in `skillIds`.
    Selected,
}

/// The order of a list. Names are compared by code point, ignoring letter case, and accents
/// unless all else is equal.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::Order")]
pub enum Order {
    /// Oldest first.
    CreatedAsc,
    /// Newest first.
    CreatedDesc,
    /// By name, from A to Z.
    NameAsc,
    /// By name, from Z to A.
    NameDesc,
}

/// Why a decision came out as it did.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::policy::Reason")]
pub enum DecisionReason {
    /// A role of the actor has a permission that allows it.
    Granted,
    /// No role of the actor has the permission.
    NoGrant,
    /// The actor has the permission only under conditions, and none is true.
    ConditionNotMet,
    /// No such actor is in the tenant or in an ancestor that the viewer can see, or there is no such tenant.
    UnknownActor,
    /// The actor is deactivated.
    ActorInactive,
    /// The tenant, or one above it, is suspended.
    TenantSuspended,
    /// The tenant is strict, and nobody has declared the permission.
    UndeclaredPermission,
}

/// What kind of thing a person can correct.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::UserErrorCode")]
pub enum UserErrorCode {
    /// A value breaks a rule or a limit.
    Invalid,
    /// The thing does not exist, or is hidden from the viewer.
    NotFound,
    /// The caller lacks a `rolegate:` permission.
    Forbidden,
    /// The name is taken.
    NameConflict,
    /// The `externalId` or `subject` is taken.
    ExternalIdConflict,
    /// Something still depends on it.
    InUse,
    /// A built-in role cannot be changed in this way.
    BuiltIn,
    /// The role is archived.
    Archived,
    /// The two things are in different tenants.
    CrossTenant,
    /// A role would include itself, or a resource would lie below itself.
    Cycle,
    /// The caller does not itself hold what the change gives, takes over or takes away.
    Escalation,
    /// The caller's tenant would be left without an administrator.
    LastAdministrator,
    /// Someone else changed it first.
    StaleVersion,
    /// The server is read-only.
    ReadOnly,
    /// The role is a link. Only its source can be changed.
    Linked,
    /// A protected role of the caller's tenant would be left without a holder.
    LastHolder,
    /// Another mutation of the same `@atomic` request failed.
    RolledBack,
    /// Only the group's manager can change its members.
    Managed,
}

/// Which of SCIM's attributes becomes a user's `subject`.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "crate::model::ScimSubject")]
pub enum ScimSubject {
    /// Its `externalId`.
    ExternalId,
    /// Its `userName`.
    UserName,
}
