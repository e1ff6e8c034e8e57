use serde_json::{Value, json};

use super::{Client, text};

/// A tenant, and an administrator of its own who sets things up in it.
pub struct Tenant {
    pub id: String,
    pub admin: Client,
}

impl Tenant {
    pub async fn create(creator: &Client, input: Value) -> Self {
        let id = creator.create("Tenant", input).await;
        let admin = creator.in_tenant(&id);
        let mut tenant = Self { id, admin };
        tenant.admin = tenant.service(&["account-administrator"]).await;
        tenant
    }

    pub async fn child(&self, name: &str) -> Self {
        Self::create(&self.admin, json!({"name": name})).await
    }

    pub async fn role(&self, name: &str, permissions: &[&str]) -> String {
        self.role_with(name, permissions, json!({})).await
    }

    pub async fn role_with(&self, name: &str, permissions: &[&str], mut input: Value) -> String {
        input["name"] = name.into();
        input["permissions"] = permissions
            .iter()
            .map(|name| json!({"name": name}))
            .collect();
        self.admin.create("Role", input).await
    }

    /// The name is also the `externalId`.
    pub async fn user(&self, name: &str, roles: &[&str]) -> String {
        self.admin
            .create(
                "User",
                json!({"name": name, "externalId": name, "roleIds": roles}),
            )
            .await
    }

    /// A new service actor with these roles, signed in.
    pub async fn service(&self, roles: &[&str]) -> Client {
        let id = self
            .admin
            .create("ServiceActor", json!({"name": "Service", "roleIds": roles}))
            .await;
        let credential = self
            .admin
            .mutate("createCredential", json!({"actorId": id}))
            .await;
        let mut client = self
            .admin
            .with_key(&text(&credential.ok().value()["secret"]));
        client.id = id;
        client
    }

    pub async fn member(&self) -> Client {
        self.service(&[]).await
    }

    /// A new service actor whose one role has these permissions, and no skills.
    pub async fn holder_of(&self, permissions: &[&str]) -> Client {
        let no_skills = json!({"skillAccess": {"mode": "SELECTED"}});
        let role = self
            .role_with(&uuid::Uuid::new_v4().to_string(), permissions, no_skills)
            .await;
        self.service(&[&role]).await
    }
}
