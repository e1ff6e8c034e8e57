//! The OCS routes about roles, with a tenant and without.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::operations::{CREATE_ROLE, DELETE_ROLE, DESCRIBE_ROLE, PUT_ROLE, ROLE, ROLES};
use super::role::{self, OcsRoleInput, Role};
use super::wire::{self, located};
use crate::model::{Error, Result, UserErrorCode};
use crate::rest::input::invalid;
use crate::rest::request::{Counted, Ids, Request, leading, not_found, reply};

#[derive(Deserialize)]
struct Lookup {
    tenant: Option<Standing>,
    role: Option<Role>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Standing {
    may_write: bool,
}

impl Lookup {
    /// Asks about the role's tenant, or about the call's if there is no such role.
    fn for_writing(self) -> Result<Option<Role>> {
        let in_default_tenant = self.tenant.is_some_and(|tenant| tenant.may_write);
        match self
            .role
            .as_ref()
            .map_or(in_default_tenant, Role::may_be_written)
        {
            true => Ok(self.role),
            false => Err(UserErrorCode::Forbidden
                .because("This needs the permission rolegate:roles:write.")
                .into()),
        }
    }
}

pub async fn list(request: &Request) -> Result<Response> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Tenant {
        id: String,
        external_id: Option<String>,
        roles: Counted<Role>,
    }
    let role_type = request
        .query
        .text("roleTypeId")?
        .filter(|id| !id.is_empty());
    let role_type = role_type.map(|id| wire::required_guid("roleTypeId", id));
    let variables = json!({"tenantId": request.tenant_id, "roleTypeId": role_type.transpose()?});
    let variables = wire::paged(request, variables)?;
    let Tenant {
        id,
        external_id,
        roles,
    } = request.find("tenant", ROLES, variables).await?;
    Ok(role::list(Ids { id, external_id }, roles))
}

/// Members may read a role under its tenant. Without one, OCS keeps it for administrators.
pub async fn get(request: &Request) -> Result<Response> {
    let lookup: Lookup = request.run(ROLE, wire::target(request, "role")?).await?;
    let role = match request.route_tenant() {
        Some(_) => lookup.role,
        None => lookup.for_writing()?,
    };
    Ok(reply(200, &role.ok_or_else(|| not_found("role"))?.shown()))
}

pub async fn create(request: &Request) -> Result<Response> {
    let sent = OcsRoleInput::parse(&request.body)?;
    let mut input = sent.to_input(request.route_tenant(), None)?;
    input["externalId"] = json!(sent.id);
    let error = match request
        .change::<Role>(CREATE_ROLE, json!({"input": input}))
        .await
    {
        Ok(role) => {
            let role = role.shown();
            return located(reply(201, &role), request, "Roles", &role.id);
        }
        Err(error) => error,
    };
    match in_the_way(request, &sent, &error).await? {
        None => Err(error),
        Some(role) if sent.repeats(&role) => located(
            StatusCode::FOUND.into_response(),
            request,
            "Roles",
            &role.shown().id,
        ),
        Some(_) => Err(UserErrorCode::NameConflict
            .because("A role with this Id or Name exists, but is archived or has other values.")
            .into()),
    }
}

/// The role that has the Id that was sent or, if none was sent, the Name.
async fn in_the_way(request: &Request, sent: &OcsRoleInput, error: &Error) -> Result<Option<Role>> {
    // Our own id of a role is no valid `externalId`, yet it is an Id that exists.
    let clash = leading(error).filter(|first| {
        first.code == UserErrorCode::NameConflict
            || first.field.as_deref() == Some("input.externalId")
    });
    let Some(id) = clash.and_then(|first| sent.id.as_ref().or(first.conflicting_id.as_ref()))
    else {
        return Ok(None);
    };
    let variables = json!({"id": id, "tenantId": request.tenant_id});
    match request.run::<Lookup>(ROLE, variables).await {
        Err(Error::Refused(_)) => Ok(None),
        lookup => Ok(lookup?.role),
    }
}

/// Under a tenant this may create the role. Without one it only updates.
pub async fn put(request: &Request) -> Result<Response> {
    let target = wire::target(request, "role")?;
    let lookup: Lookup = request.run(ROLE, target.clone()).await?;
    let stored = lookup.for_writing()?;
    let sent = OcsRoleInput::parse(&request.body)?;
    let ids = stored
        .as_ref()
        .map(|role| (role.id.as_str(), role.external_id.as_deref()));
    wire::check_body_id(sent.id.as_deref(), &target, ids)?;
    // Given one of our own ids, `putRole` never creates.
    let id = match (&stored, request.route_tenant()) {
        (Some(role), _) => Value::from(role.id.as_str()),
        (None, None) => return Err(not_found("role")),
        (None, Some(_)) if wire::is_nil(request.parameter("role")) => {
            return Err(invalid("roleId", "must not be all zeros"));
        }
        (None, Some(_)) => target["id"].clone(),
    };
    let (operation, input) = match stored.as_ref().and_then(|role| sent.to_description(role)) {
        Some(input) => (DESCRIBE_ROLE, input),
        None => (
            PUT_ROLE,
            sent.to_input(request.route_tenant(), stored.as_ref())?,
        ),
    };
    let role: Role = request
        .change(operation, json!({"id": id, "input": input}))
        .await?;
    Ok(reply(200, &role.shown()))
}

pub async fn delete(request: &Request) -> Result<Response> {
    let lookup: Lookup = request.run(ROLE, wire::target(request, "role")?).await?;
    let role = lookup.for_writing()?.ok_or_else(|| not_found("role"))?;
    if request.route_tenant().is_some() && !role.belongs_to_tenant() {
        let reason = "names a Community or Cluster role, which only /api/v1/Roles deletes";
        return Err(invalid("roleId", reason));
    }
    request
        .change_quietly(DELETE_ROLE, json!({"id": role.id}))
        .await
}
