//! Roles and grants.

use std::sync::Arc;

use super::{
    ACCOUNT_ADMINISTRATOR, ACCOUNT_MEMBER, ActorId, BuiltIn, Catalog, Description, Expiry,
    ExternalId, GroupId, History, Name, PermissionSet, RepositoryId, RoleId, Search, SkillId,
    Stamp, TenantId, spelled_enum,
};

spelled_enum!(RoleScope {
    None = "NONE",
    Tenant = "TENANT",
    Community = "COMMUNITY",
    Cluster = "CLUSTER",
});

impl RoleScope {
    /// `NONE` is kept as it was sent, and behaves as `TENANT`.
    pub fn effective(self) -> Self {
        match self {
            Self::None => Self::Tenant,
            scope => scope,
        }
    }
}

spelled_enum!(SkillMode {
    All = "ALL",
    Selected = "SELECTED",
});

#[derive(Clone, Debug, PartialEq)]
pub struct Role {
    pub id: RoleId,
    pub tenant: TenantId,
    pub external_id: Option<ExternalId>,
    pub built_in: Option<&'static BuiltIn>,
    pub name: Name,
    pub description: Option<Description>,
    pub scope: RoleScope,
    pub community_id: Option<Name>,
    pub cascades: bool,
    pub repository: Option<RepositoryId>,
    pub skill_mode: SkillMode,
    pub archived: Option<Stamp>,
    pub history: History,
}

impl Role {
    /// A custom role with every default.
    pub fn custom(id: RoleId, tenant: TenantId, name: Name, stamp: Stamp) -> Self {
        Self {
            id,
            tenant,
            external_id: None,
            built_in: None,
            name,
            description: None,
            scope: RoleScope::Tenant,
            community_id: None,
            cascades: false,
            repository: None,
            skill_mode: SkillMode::All,
            archived: None,
            history: History::begin(stamp),
        }
    }

    pub fn key(&self) -> Option<&'static str> {
        self.built_in.map(|built_in| built_in.key)
    }

    pub fn is_account_member(&self) -> bool {
        self.key() == Some(ACCOUNT_MEMBER)
    }

    pub fn is_account_administrator(&self) -> bool {
        self.key() == Some(ACCOUNT_ADMINISTRATOR)
    }

    /// Everyone holds Account Member, so `All` on built-in roles would undo every narrowing.
    pub fn default_skill_mode(&self) -> SkillMode {
        match self.built_in.is_none() || self.is_account_administrator() {
            true => SkillMode::All,
            false => SkillMode::Selected,
        }
    }

    pub fn is_archived(&self) -> bool {
        self.archived.is_some()
    }
}

/// A role with all that it contains.
#[derive(Clone, Debug, PartialEq)]
pub struct RoleFacts {
    pub role: Arc<Role>,
    pub permissions: PermissionSet,
    /// Sorted, as is `skills`.
    pub includes: Vec<RoleId>,
    pub skills: Vec<SkillId>,
}

impl RoleFacts {
    pub fn empty(role: Role) -> Self {
        Self {
            role: Arc::new(role),
            permissions: PermissionSet::default(),
            includes: Vec::new(),
            skills: Vec::new(),
        }
    }
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum GranteeId {
    Actor(ActorId),
    Group(GroupId),
}

impl GranteeId {
    pub fn uuid(&self) -> &uuid::Uuid {
        match self {
            Self::Actor(id) => id.uuid(),
            Self::Group(id) => id.uuid(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grant {
    pub grantee: GranteeId,
    pub role: RoleId,
    pub expiry: Expiry,
    pub created: Stamp,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct RoleFilter {
    pub search: Option<Search>,
    pub name: Option<Description>,
    pub is_custom: Option<bool>,
    pub archived: Option<bool>,
    pub scope: Option<RoleScope>,
    pub role_type_id: Option<String>,
    pub catalog: Option<Catalog>,
}
