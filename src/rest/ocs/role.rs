//! A role as OCS shows it and as OCS callers send it.

use axum::response::Response;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::wire::{self, guid, is_nil, shown_id, shown_tenant_id};
use crate::model::{Patch, Result, RoleScope};
use crate::rest::input::{self, invalid, set};
use crate::rest::request::{Counted, Ids};

/// In the order of their numbers in OCS.
const SCOPES: [RoleScope; 4] = [
    RoleScope::None,
    RoleScope::Tenant,
    RoleScope::Community,
    RoleScope::Cluster,
];

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsRole {
    #[schema(format = "uuid")]
    pub id: String,
    name: String,
    #[schema(required)]
    description: Option<String>,
    /// 0 None, 1 Tenant, 2 Community, 3 Cluster.
    #[schema(maximum = 3)]
    role_scope: usize,
    /// Null for a Community or Cluster role.
    #[schema(required)]
    tenant_id: Option<String>,
    #[schema(required)]
    community_id: Option<String>,
    /// Null for a custom role.
    #[schema(required, format = "uuid")]
    role_type_id: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Role {
    pub id: String,
    pub external_id: Option<String>,
    name: String,
    description: Option<String>,
    scope: RoleScope,
    community_id: Option<String>,
    role_type_id: Option<String>,
    archived: Option<IgnoredAny>,
    /// Lists select the tenant once, rather than with each role.
    tenant: Option<Tenant>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Tenant {
    id: String,
    external_id: Option<String>,
    #[serde(default)]
    may_write: bool,
}

impl Role {
    pub fn belongs_to_tenant(&self) -> bool {
        self.scope.effective() == RoleScope::Tenant
    }

    pub fn may_be_written(&self) -> bool {
        self.tenant.as_ref().is_some_and(|tenant| tenant.may_write)
    }

    pub fn shown(mut self) -> OcsRole {
        let tenant = self.tenant.take();
        let tenant = tenant.map(
            |Tenant {
                 id, external_id, ..
             }| shown_tenant_id(Ids { id, external_id }),
        );
        self.shown_in(tenant)
    }

    fn shown_in(self, tenant_id: Option<String>) -> OcsRole {
        OcsRole {
            tenant_id: tenant_id.filter(|_| self.belongs_to_tenant()),
            role_scope: SCOPES
                .iter()
                .take_while(|scope| **scope != self.scope)
                .count(),
            id: shown_id(&self.id, self.external_id),
            name: self.name,
            description: self.description,
            community_id: self.community_id,
            role_type_id: self.role_type_id,
        }
    }
}

pub fn list(tenant: Ids, roles: Counted<Role>) -> Response {
    let tenant_id = shown_tenant_id(tenant);
    let shown = |role: Role| role.shown_in(Some(tenant_id.clone()));
    wire::list(roles.nodes.into_iter().map(shown), roles.total_count)
}

/// Property names match in any letter case. `TenantId` and `RoleTypeId` are ignored.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsRoleInput {
    /// On create, it becomes the `externalId`. Null or all zeros means none.
    #[schema(format = "uuid")]
    pub id: Option<String>,
    /// A new role needs one. On update, null or absent keeps.
    #[schema(min_length = 1, max_length = 255)]
    name: Option<String>,
    /// On update, absent keeps and null clears.
    #[serde(default, deserialize_with = "input::patch")]
    #[schema(value_type = Option<String>)]
    description: Patch<String>,
    /// 0 None, 1 Tenant, 2 Community, 3 Cluster. It is fixed at creation.
    #[schema(maximum = 3)]
    role_scope: Option<usize>,
    community_id: Option<String>,
}

impl OcsRoleInput {
    pub fn parse(body: &[u8]) -> Result<Self> {
        let names = ["Id", "Name", "Description", "RoleScope", "CommunityId"];
        let mut sent: Self = wire::object(body, &names)?;
        if sent.role_scope.is_some() && sent.scope().is_none() {
            return Err(invalid("RoleScope", "must be 0, 1, 2 or 3"));
        }
        sent.id = wire::optional_guid("Id", sent.id.as_deref())?;
        let community = sent.community_id.take().filter(|id| !is_nil(id));
        sent.community_id = community.map(|id| guid(&id).unwrap_or(id));
        Ok(sent)
    }

    fn scope(&self) -> Option<RoleScope> {
        SCOPES.get(self.role_scope?).copied()
    }

    /// A `CreateRoleInput` that leaves out all that OCS cannot see.
    pub fn to_input(&self, tenant_id: Option<&str>, stored: Option<&Role>) -> Result<Value> {
        let name = self.name.as_ref().or(stored.map(|role| &role.name));
        let mut input = json!({
            "tenantId": tenant_id,
            "name": name.ok_or_else(|| invalid("Name", "is required"))?,
            "scope": self.scope(),
            "communityId": self.community_id,
        });
        set(&mut input, "description", self.description.clone());
        Ok(input)
    }

    /// An `UpdateRoleInput`, if at most the description is to change. Sending the stored name
    /// back instead could undo a rename that came in between.
    pub fn to_description(&self, role: &Role) -> Option<Value> {
        let mut input = json!({});
        set(&mut input, "description", self.description.clone());
        (self.name.is_none() && self.has_scope_of(role)).then_some(input)
    }

    fn has_scope_of(&self, role: &Role) -> bool {
        (self.scope()).is_none_or(|sent| sent.effective() == role.scope.effective())
            && (self.community_id.is_none() || self.community_id == role.community_id)
    }

    /// Whether creating this would only repeat `role`. An archived role is no use to the caller.
    pub fn repeats(&self, role: &Role) -> bool {
        let description = self.description.as_ref().and_then(Option::as_deref);
        let stored_description = role.description.as_deref().unwrap_or_default();
        role.archived.is_none()
            && self.name.as_deref().map(str::trim) == Some(&role.name)
            && description.is_none_or(|sent| sent == stored_description)
            && self.has_scope_of(role)
    }
}

/// One of the roles that a user is to have. Its other properties are ignored.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsRoleReference {
    #[schema(format = "uuid")]
    id: String,
}

pub fn parse_role_ids(body: &[u8]) -> Result<Vec<String>> {
    let items = match input::json(body)? {
        Value::Array(items) if items.iter().all(Value::is_object) => items,
        _ => return Err(input::whole_body("must be an array of roles")),
    };
    let items = items.into_iter().map(|item| wire::respelled(item, &["Id"]));
    let roles: Vec<OcsRoleReference> = input::typed(items.collect::<Result<_>>()?)?;
    let id = |(index, role): (usize, &OcsRoleReference)| {
        wire::required_guid(&format!("{index}.Id"), &role.id)
    };
    roles.iter().enumerate().map(id).collect()
}
