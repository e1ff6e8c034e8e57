//! The OCS route about a tenant, with which callers test a token.

use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::operations::TENANT;
use super::wire::shown_tenant_id;
use crate::model::Result;
use crate::rest::request::{Ids, Request, reply};

const ACTIVE: u8 = 1;
const DEACTIVATED: u8 = 3;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsTenant {
    id: String,
    company_name: String,
    /// 1 active, 3 deactivated.
    state: u8,
    #[schema(format = DateTime)]
    created: String,
    #[schema(format = DateTime)]
    last_updated: String,
    /// The tenant's `externalId`.
    #[schema(required)]
    alias: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Tenant {
    id: String,
    external_id: Option<String>,
    name: String,
    suspended: bool,
    created: Stamp,
    last_modified: Stamp,
}

#[derive(Deserialize)]
struct Stamp {
    at: String,
}

pub async fn get(request: &Request) -> Result<Response> {
    let variables = json!({"tenantId": request.tenant_id});
    let tenant: Tenant = request.find("tenant", TENANT, variables).await?;
    let shown = OcsTenant {
        alias: tenant.external_id.clone(),
        id: shown_tenant_id(Ids {
            id: tenant.id,
            external_id: tenant.external_id,
        }),
        company_name: tenant.name,
        state: if tenant.suspended {
            DEACTIVATED
        } else {
            ACTIVE
        },
        created: tenant.created.at,
        last_updated: tenant.last_modified.at,
    };
    Ok(reply(200, &shown))
}
