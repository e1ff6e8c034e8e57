//! A sound request for any route of the table, so that tests can be driven from it.

use rolegate::rest::Route;
use serde_json::{Value, json};

use super::{guid, send};
use crate::support::{Client, Reply, Tenant};

/// The things that a route's path names.
#[derive(Clone)]
pub struct Targets {
    pub tenant: String,
    pub role: String,
    pub user: String,
}

impl Targets {
    /// A role that nothing uses, and a user who holds another.
    pub async fn in_tenant(tenant: &Tenant) -> Self {
        let name = || uuid::Uuid::new_v4().to_string();
        let held = tenant.role(&name(), &["report:read"]).await;
        let user = json!({"name": "Ada", "roleIds": [held]});
        Self {
            tenant: tenant.id.clone(),
            role: tenant.role(&name(), &["invoice:approve"]).await,
            user: tenant.admin.create("User", user).await,
        }
    }

    pub fn path(&self, route: &Route) -> String {
        let spell = |id: &str| {
            if is_ocs(route) {
                guid(id)
            } else {
                id.to_owned()
            }
        };
        (route.path.replace("{tenant}", &spell(&self.tenant)))
            .replace("{role}", &spell(&self.role))
            .replace("{user}", &spell(&self.user))
    }

    pub fn body(&self, route: &Route) -> Value {
        let name = uuid::Uuid::new_v4().to_string();
        match (route.method, is_ocs(route)) {
            ("PUT", true) if route.path.ends_with("/Roles") => json!([{"Id": guid(&self.role)}]),
            ("POST" | "PUT", true) => json!({"Name": name}),
            ("POST" | "PATCH", false) => json!({"name": name}),
            _ => Value::Null,
        }
    }

    pub async fn call(&self, client: &Client, route: &Route) -> Reply {
        send(client, route.method, &self.path(route), self.body(route)).await
    }
}

pub fn is_ocs(route: &Route) -> bool {
    route.name.starts_with("ocs")
}
