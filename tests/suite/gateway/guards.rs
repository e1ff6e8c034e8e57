//! Giving, taking over and taking away. Each refusal is set beside a like change that passes.

use serde_json::{Value, json};

use super::skills::repository;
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

#[tokio::test]
async fn every_way_to_grant_needs_what_is_granted() {
    let office = Office::open().await;
    let me = &office.desk.id;
    office.acme.user("ada", &[]).await;
    office.group("strong", &[]).await;
    office.group("weak", &[]).await;
    let roles = ["strong", "weak"];

    office
        .contrast(
            "grantRole",
            roles,
            |role| json!({"granteeId": me, "roleId": role}),
        )
        .await;
    office
        .contrast(
            "grantRole",
            roles,
            |role| json!({"granteeId": "weak group", "roleId": role}),
        )
        .await;
    office
        .contrast(
            "setRoles",
            roles,
            |role| json!({"granteeId": "ada", "roleIds": [role]}),
        )
        .await;
    office
        .contrast(
            "updateUser",
            roles,
            |role| json!({"id": "ada", "input": {"roleIds": [role]}}),
        )
        .await;
    for mutation in ["createUser", "createServiceActor", "createGroup"] {
        office
            .contrast(
                mutation,
                roles,
                |role| json!({"input": {"name": "New", "roleIds": [role]}}),
            )
            .await;
    }
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": format!("{role} group"), "input": {"addMemberIds": [me]}}),
        )
        .await;
}

#[tokio::test]
async fn every_way_to_widen_a_role_needs_what_is_added() {
    let office = Office::open().await;
    let edit = |input| json!({"id": "auditing", "input": input});
    let names = ["invoice:*", "invoice:read"];

    office
        .contrast(
            "createRole",
            names,
            |name| json!({"input": {"name": "New", "permissions": [{"name": name}]}}),
        )
        .await;
    office
        .contrast(
            "putRole",
            names,
            |name| json!({"id": "put", "input": {"name": "Put", "permissions": [{"name": name}]}}),
        )
        .await;
    office
        .contrast("updateRole", names, |name| {
            edit(json!({"addPermissions": [{"name": name, "condition": "true"}]}))
        })
        .await;
    office
        .contrast("updateRole", ["strong", "weak"], |role| {
            edit(json!({"includeIds": [role]}))
        })
        .await;
    office
        .contrast(
            "createRole",
            ["strong", "weak"],
            |role| json!({"input": {"name": "Outer", "includeIds": [role]}}),
        )
        .await;
    for role in ["strong", "weak"] {
        office
            .desk
            .mutate("archiveRole", json!({"id": role}))
            .await
            .ok();
    }
    office
        .contrast(
            "restoreRole",
            ["strong", "weak"],
            |role| json!({"id": role}),
        )
        .await;
}

#[tokio::test]
async fn a_condition_can_be_added_but_not_changed_or_dropped_and_holding_under_one_is_not_holding()
{
    let office = Office::open().await;
    let entry = |condition: Value| json!({"id": "strong", "input": {"permissions": [{"name": "invoice:pay", "condition": condition}]}});
    office
        .desk
        .mutate("updateRole", entry(json!("1 == 1")))
        .await
        .ok();
    office
        .acme
        .admin
        .grant(&office.desk.id, "strong")
        .await
        .ok();
    office.acme.user("ada", &[]).await;

    office
        .refuses(&office.desk, "updateRole", entry(json!("true")))
        .await;
    office
        .refuses(&office.desk, "updateRole", entry(json!(null)))
        .await;
    office
        .refuses(
            &office.desk,
            "grantRole",
            json!({"granteeId": "ada", "roleId": "strong"}),
        )
        .await;
    let own_attributes = json!({"id": office.desk.id, "input": {"attributes": {"level": 9}}});
    office
        .refuses(&office.desk, "updateServiceActor", own_attributes)
        .await;
}

#[tokio::test]
async fn what_is_archived_or_inactive_still_counts() {
    let office = Office::open().await;
    let outer = office
        .acme
        .role_with(
            "Outer",
            &["invoice:read"],
            json!({"includeIds": ["strong"]}),
        )
        .await;
    let sleeper = office.acme.service(&["strong"]).await;
    office
        .desk
        .mutate("archiveRole", json!({"id": "strong"}))
        .await
        .ok();
    office
        .desk
        .update("ServiceActor", &sleeper.id, json!({"active": false}))
        .await
        .ok();

    office
        .refuses(
            &office.desk,
            "grantRole",
            json!({"granteeId": office.desk.id, "roleId": outer}),
        )
        .await;
    office
        .refuses(
            &office.desk,
            "createCredential",
            json!({"actorId": sleeper.id}),
        )
        .await;
}

#[tokio::test]
async fn a_cascade_needs_a_cascading_hold() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let carrier = acme
        .role_with(
            "Carrier",
            &["rolegate:roles:read"],
            json!({"cascades": true, "includeIds": ["weak"]}),
        )
        .await;
    let all_at_home = acme.holder_of(&["*"]).await;
    let empty = json!({"input": {"name": "New", "cascades": true}});

    office
        .refuses(
            &all_at_home,
            "createTenant",
            json!({"input": {"name": "Child"}}),
        )
        .await;
    office
        .refuses(&all_at_home, "createRole", empty.clone())
        .await;
    office
        .refuses(
            &all_at_home,
            "grantRole",
            json!({"granteeId": desk.id, "roleId": carrier}),
        )
        .await;
    let add = |role| json!({"id": role, "input": {"addPermissions": [{"name": "invoice:send"}]}});
    office
        .refuses(&all_at_home, "updateRole", add("weak"))
        .await;
    all_at_home.mutate("updateRole", add("strong")).await.ok();

    acme.admin.grant(&all_at_home.id, &carrier).await.ok();
    all_at_home.mutate("createRole", empty).await.ok();
    office
        .refuses(
            &all_at_home,
            "updateRole",
            json!({"id": "strong", "input": {"cascades": true}}),
        )
        .await;
    all_at_home
        .update("Role", "weak", json!({"cascades": true}))
        .await
        .ok();
}

#[tokio::test]
async fn an_administrator_for_an_hour_gives_nothing_that_lasts() {
    let office = Office::open().await;
    let brief = office.for_an_hour("account-administrator").await;
    office.group("strong", &[]).await;
    let grant = |role, expiry: Option<u64>| json!({"granteeId": brief.id, "roleId": role, "expiresAt": expiry.map(|s| office.app.in_seconds(s))});

    for (role, expiry) in [
        ("weak", None),
        ("weak", Some(7_200)),
        ("account-administrator", None),
        ("account-administrator", Some(7_200)),
    ] {
        office
            .refuses(&brief, "grantRole", grant(role, expiry))
            .await;
    }
    brief
        .mutate("grantRole", grant("weak", Some(1_800)))
        .await
        .ok();
    office
        .refuses(
            &brief,
            "updateGroup",
            json!({"id": "strong group", "input": {"addMemberIds": [brief.id]}}),
        )
        .await;
    office
        .refuses(
            &brief,
            "updateRole",
            json!({"id": "account-member", "input": {"addPermissions": [{"name": "a"}]}}),
        )
        .await;
    // Even a brief key would do to make the access last.
    for expiry in [None, Some(office.app.in_seconds(60))] {
        office
            .refuses(
                &brief,
                "createCredential",
                json!({"actorId": office.acme.admin.id, "expiresAt": expiry}),
            )
            .await;
    }
    brief
        .mutate("createCredential", json!({"actorId": brief.id}))
        .await
        .ok();
    brief
        .mutate("deleteRole", json!({"id": "auditing"}))
        .await
        .ok();
}

#[tokio::test]
async fn taking_over_an_actor_needs_all_that_it_has() {
    let office = Office::open().await;
    for role in ["strong", "weak"] {
        let member = office
            .acme
            .admin
            .create(
                "User",
                json!({"name": role, "subject": format!("{role} member")}),
            )
            .await;
        office.group(role, &[&member]).await;
        office.acme.user(role, &[role]).await;
        office
            .desk
            .update(
                "User",
                role,
                json!({"active": false, "name": "Gone", "profile": {"a": 1}}),
            )
            .await
            .ok();
        let service =
            json!({"name": role, "externalId": format!("{role} service"), "roleIds": [role]});
        office.acme.admin.create("ServiceActor", service).await;
    }
    let roles = ["strong", "weak"];

    for input in [
        json!({"subject": "mine"}),
        json!({"email": "mine@example.com"}),
        json!({"attributes": {"a": 1}}),
        json!({"active": true}),
    ] {
        office
            .contrast(
                "updateUser",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    office
        .contrast(
            "updateUser",
            roles,
            |role| json!({"id": format!("{role} member"), "input": {"externalId": "other"}}),
        )
        .await;
    office
        .contrast(
            "createCredential",
            roles,
            |role| json!({"actorId": format!("{role} service")}),
        )
        .await;
}

#[tokio::test]
async fn taking_away_needs_only_the_gateway_permissions() {
    let office = Office::open().await;
    let mut keys = std::collections::HashMap::new();
    for role in ["auditing", "strong"] {
        office.acme.user(role, &[role]).await;
        office.group(role, &[role]).await;
        let owner = office.acme.service(&[role]).await;
        keys.insert(
            role,
            office
                .acme
                .admin
                .mutate("createCredential", json!({"actorId": owner.id}))
                .await
                .id(),
        );
    }
    let (roles, group) = (["auditing", "strong"], |role: &str| format!("{role} group"));

    office
        .contrast("revokeCredential", roles, |role| json!({"id": keys[role]}))
        .await;
    for input in [json!({"name": "New"}), json!({"active": false})] {
        office
            .contrast(
                "updateUser",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    office
        .contrast(
            "revokeRole",
            roles,
            |role| json!({"granteeId": role, "roleId": role}),
        )
        .await;
    office.contrast("grantRole", roles, |role| json!({"granteeId": group(role), "roleId": role, "expiresAt": office.app.in_seconds(600)})).await;
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": group(role), "input": {"name": "New"}}),
        )
        .await;
    office
        .contrast(
            "updateGroup",
            roles,
            |role| json!({"id": group(role), "input": {"removeMemberIds": [role]}}),
        )
        .await;
    office
        .contrast("deleteGroup", roles, |role| json!({"id": group(role)}))
        .await;
    office
        .contrast("deleteActor", roles, |role| json!({"id": role}))
        .await;
    for input in [json!({"name": "New"}), json!({"permissions": []})] {
        office
            .contrast(
                "updateRole",
                roles,
                |role| json!({"id": role, "input": input}),
            )
            .await;
    }
    office
        .contrast("archiveRole", roles, |role| json!({"id": role}))
        .await;
    office
        .contrast(
            "deleteRole",
            roles,
            |role| json!({"id": role, "force": true}),
        )
        .await;
    office
        .refuses(
            &office.desk,
            "deleteActor",
            json!({"id": office.acme.admin.id}),
        )
        .await;
}

#[tokio::test]
async fn a_role_without_permissions_is_given_only_by_its_holders() {
    let office = Office::open().await;
    let (desk, ada) = (&office.desk, office.acme.user("ada", &[]).await);
    let first_permission =
        |role: &str| json!({"id": role, "input": {"addPermissions": [{"name": "invoice:read"}]}});
    let unheld = office.acme.role("Unheld", &[]).await;
    office
        .acme
        .admin
        .update("Tenant", &office.acme.id, json!({"addCatalogs": ["OCS"]}))
        .await
        .ok();
    office.acme.user("bob", &["blank"]).await;

    office
        .refuses(
            desk,
            "grantRole",
            json!({"granteeId": ada, "roleId": "blank"}),
        )
        .await;
    office
        .refuses(
            desk,
            "updateRole",
            json!({"id": "weak", "input": {"includeIds": ["blank"]}}),
        )
        .await;
    office
        .refuses(
            desk,
            "updateRole",
            json!({"id": "blank", "input": {"includeIds": ["weak"]}}),
        )
        .await;
    office
        .refuses(
            desk,
            "updateUser",
            json!({"id": "bob", "input": {"subject": "mine"}}),
        )
        .await;
    office
        .contrast("updateRole", ["blank", &unheld], first_permission)
        .await;
    office
        .refuses(desk, "updateRole", first_permission("account-viewer"))
        .await;

    office.acme.admin.grant(&desk.id, "blank").await.ok();
    desk.grant(&ada, "blank").await.ok();
}

#[tokio::test]
async fn skills_are_given_only_by_those_who_have_them() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let skills = repository(acme, &["a", "b"]).await;
    acme.admin
        .update("Tenant", &acme.id, json!({"defaultRepositoryId": skills}))
        .await
        .ok();
    let narrow = acme
        .role_with(
            "Narrow",
            &["invoice:read"],
            json!({"skillAccess": {"mode": "SELECTED", "skillIds": ["a"]}}),
        )
        .await;
    acme.admin.grant(&desk.id, &narrow).await.ok();
    let ada = acme.user("ada", &[]).await;

    office
        .contrast(
            "grantRole",
            ["weak", &narrow],
            |role| json!({"granteeId": ada, "roleId": role}),
        )
        .await;
    office
        .refuses(desk, "createRole", json!({"input": {"name": "All skills"}}))
        .await;

    let keeper = acme
        .role_with(
            "Keeper",
            &["rolegate:repositories:write"],
            json!({"skillAccess": {"mode": "SELECTED"}}),
        )
        .await;
    let brief = office.for_an_hour(&keeper).await;
    let other = brief
        .create(
            "Repository",
            json!({"name": "Other", "skills": [{"name": "x"}]}),
        )
        .await;
    office
        .refuses(
            &brief,
            "updateRole",
            json!({"id": narrow, "input": {"skillAccess": {"mode": "ALL"}}}),
        )
        .await;
    office
        .refuses(
            &brief,
            "updateRepository",
            json!({"id": skills, "input": {"addSkills": [{"name": "c"}]}}),
        )
        .await;
    office
        .refuses(
            &brief,
            "updateTenant",
            json!({"id": acme.id, "input": {"defaultRepositoryId": other}}),
        )
        .await;
    acme.admin.grant(&desk.id, &keeper).await.ok();
    desk.grant(&ada, "weak").await.ok();
}

#[tokio::test]
async fn suspending_or_deleting_a_tenant_needs_everything_there() {
    let office = Office::open().await;
    let europe = office.acme.child("Europe").await;
    let manager = office
        .acme
        .service(&[&office
            .acme
            .role_with("Manager", &["rolegate:*"], json!({"cascades": true}))
            .await])
        .await;

    office
        .refuses(
            &manager,
            "updateTenant",
            json!({"id": europe.id, "input": {"suspended": true}}),
        )
        .await;
    office
        .refuses(&manager, "deleteTenant", json!({"id": europe.id}))
        .await;
    manager
        .update("Tenant", &europe.id, json!({"name": "EU"}))
        .await
        .ok();
}
