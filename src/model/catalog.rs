//! The built-in roles: two in every tenant, and those that a catalog adds.

use super::{
    Description, Entry, Name, PermissionName, Role, RoleFacts, RoleId, Stamp, TenantId,
    spelled_enum,
};

pub const ACCOUNT_ADMINISTRATOR: &str = "account-administrator";
pub const ACCOUNT_MEMBER: &str = "account-member";

spelled_enum!(Catalog {
    Ocs = "OCS",
    Tulip = "TULIP",
});

#[derive(Debug, PartialEq)]
pub struct BuiltIn {
    pub key: &'static str,
    pub name: &'static str,
    pub description: &'static str,
    pub role_type_id: &'static str,
    /// The catalog in whose view the role appears.
    pub catalog: Catalog,
}

impl BuiltIn {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        BUILT_INS.iter()
    }

    pub fn by_key(key: &str) -> Option<&'static Self> {
        Self::all().find(|built_in| built_in.key == key)
    }

    /// The built-in roles of a tenant that has these catalogs.
    pub fn with_catalogs(catalogs: &[Catalog]) -> impl Iterator<Item = &'static Self> {
        Self::all().filter(|role| role.is_in_every_tenant() || catalogs.contains(&role.catalog))
    }

    pub fn is_in_every_tenant(&self) -> bool {
        matches!(self.key, ACCOUNT_ADMINISTRATOR | ACCOUNT_MEMBER)
    }

    /// The role as it starts out in a tenant.
    pub fn instantiate(&'static self, id: RoleId, tenant: TenantId, stamp: Stamp) -> RoleFacts {
        let is_administrator = self.key == ACCOUNT_ADMINISTRATOR;
        let permissions: &[&str] = match self.key {
            ACCOUNT_ADMINISTRATOR | "owner" => &["*"],
            ACCOUNT_MEMBER => &["rolegate:actors:read", "rolegate:roles:read"],
            _ => &[],
        };
        let mut role = Role {
            built_in: Some(self),
            description: Some(Description::trusted(self.description)),
            cascades: is_administrator,
            ..Role::custom(id, tenant, Name::trusted(self.name), stamp)
        };
        role.skill_mode = role.default_skill_mode();
        let entry = |name: &&str| Entry::unconditional(PermissionName::trusted(*name));
        RoleFacts {
            permissions: permissions.iter().map(entry).collect(),
            ..RoleFacts::empty(role)
        }
    }
}

macro_rules! built_ins {
    ($($catalog:ident $key:literal $type_id:literal $name:literal $description:literal)+) => {
        &[$(BuiltIn {
            key: $key,
            name: $name,
            description: $description,
            role_type_id: $type_id,
            catalog: Catalog::$catalog,
        }),+]
    };
}

/// The OCS type ids are the vendor's. Tulip has none, so those are ours.
static BUILT_INS: &[BuiltIn] = built_ins! {
    Ocs "account-administrator" "2dc742ab-39ea-4fc0-a39e-2bcb71c26a5f"
        "Account Administrator" "May do everything, here and in every tenant below."
    Ocs "account-member" "7ad2b9ef-5386-4ead-ac9f-ad99c5c5b977"
        "Account Member" "Held by every actor of the tenant."
    Ocs "account-contributor" "f1439595-e5a2-487f-8a4f-0627fefe75df"
        "Account Contributor" "For people who add and change data."
    Ocs "account-data-steward" "45b66433-5f57-420b-bbdf-8bbd60c1cd9d"
        "Account Data Steward" "For people who look after data and who may use it."
    Ocs "account-viewer" "e6cbf91e-0be8-4858-92b5-f88ecafd5574"
        "Account Viewer" "For people who only read data."
    Tulip "operator" "70119000-0000-4000-8000-000000000001"
        "Operator" "For people who run apps."
    Tulip "operator-with-registration" "70119000-0000-4000-8000-000000000002"
        "Operator with Registration" "For people who run apps and register players."
    Tulip "shop-floor-operator" "70119000-0000-4000-8000-000000000003"
        "Shop Floor Operator" "For people who work at stations."
    Tulip "apps-approver-admin" "70119000-0000-4000-8000-000000000004"
        "Apps Approver Admin" "For people who approve apps."
    Tulip "apps-builder-admin" "70119000-0000-4000-8000-000000000005"
        "Apps Builder Admin" "For people who build apps."
    Tulip "apps-admin" "70119000-0000-4000-8000-000000000006"
        "Apps Admin" "For people who manage apps."
    Tulip "tables-admin" "70119000-0000-4000-8000-000000000007"
        "Tables Admin" "For people who manage tables."
    Tulip "connectors-admin" "70119000-0000-4000-8000-000000000008"
        "Connectors Admin" "For people who manage connectors."
    Tulip "shop-floor-admin" "70119000-0000-4000-8000-000000000009"
        "Shop Floor Admin" "For people who manage stations."
    Tulip "viewer" "70119000-0000-4000-8000-00000000000a"
        "Viewer" "For people who only look."
    Tulip "viewer-with-player" "70119000-0000-4000-8000-00000000000b"
        "Viewer with Player" "For people who look, and run apps."
    Tulip "admin" "70119000-0000-4000-8000-00000000000c"
        "Admin" "For people who manage all content."
    Tulip "workspace-owner" "70119000-0000-4000-8000-00000000000d"
        "Workspace Owner" "For people who own a workspace."
    Tulip "owner" "70119000-0000-4000-8000-00000000000e"
        "Owner" "May do everything in this tenant."
};
