//! Giving, taking over and taking away. Each refusal is set beside a like change that passes.

mod giving;
mod labels;
mod shadows;
mod taking;
mod terms;

use serde_json::{Value, json};

use crate::support::{Client, Tenant, TestApp};

const DESK: [&str; 6] = [
    "rolegate:roles:write",
    "rolegate:actors:write",
    "rolegate:grants:write",
    "rolegate:credentials:write",
    "rolegate:tenants:write",
    "invoice:read",
];

/// A help desk that holds `invoice:read`, beside roles that have as much and more.
struct Office {
    app: TestApp,
    acme: Tenant,
    desk: Client,
}

impl Office {
    async fn open() -> Self {
        let app = TestApp::start().await;
        let acme = app.tenant("Acme").await;
        for (name, permissions) in [
            ("weak", &["invoice:read"][..]),
            ("strong", &["invoice:pay"]),
            ("auditing", &["rolegate:audit:*"]),
            ("blank", &[]),
        ] {
            acme.role_with(name, permissions, json!({"externalId": name}))
                .await;
        }
        let desk = acme.holder_of(&DESK).await;
        Self { app, acme, desk }
    }

    async fn refuses(&self, caller: &Client, mutation: &str, arguments: Value) {
        let before = self.app.last_change().await;
        assert_eq!(
            caller.mutate(mutation, arguments.clone()).await.code(),
            "ESCALATION",
            "{mutation} {arguments}"
        );
        assert_eq!(self.app.last_change().await, before);
    }

    /// The help desk is refused with the role `too_much`, and then succeeds with `fine`.
    async fn contrast(
        &self,
        mutation: &str,
        [too_much, fine]: [&str; 2],
        arguments: impl Fn(&str) -> Value,
    ) {
        self.refuses(&self.desk, mutation, arguments(too_much))
            .await;
        self.desk.mutate(mutation, arguments(fine)).await.ok();
    }

    async fn group(&self, role: &str, members: &[&str]) {
        let input = json!({"name": role, "externalId": format!("{role} group"), "roleIds": [role], "memberIds": members});
        self.acme.admin.create("Group", input).await;
    }

    async fn for_an_hour(&self, role: &str) -> Client {
        let caller = self.acme.member().await;
        let grant = json!({"granteeId": caller.id, "roleId": role, "expiresAt": self.app.in_seconds(3_600)});
        self.acme.admin.mutate("grantRole", grant).await.ok();
        caller
    }
}
