//! What a hold must be like: cascading, lasting, of the role itself, or of a skill.

use serde_json::json;

use super::Office;
use crate::gateway::skills::repository;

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
async fn a_role_without_permissions_stays_guarded_after_its_holders_are_gone() {
    let office = Office::open().await;
    let Office { acme, desk, .. } = &office;
    let mut blank = Vec::new();
    for name in ["Revoked", "Orphaned", "Unlinked", "Beheaded"] {
        blank.push(acme.role(name, &[]).await);
    }
    let above = async |name, role: &str| {
        let includes = json!({"includeIds": [role]});
        acme.role_with(name, &["invoice:read"], includes).await
    };
    let (narrowed, deleted) = (above("A", &blank[2]).await, above("B", &blank[3]).await);
    let ada = acme.user("ada", &[&blank[0], &narrowed, &deleted]).await;
    let bob = acme.user("bob", &[&blank[1]]).await;

    desk.revoke(&ada, &blank[0]).await.ok();
    desk.mutate("deleteActor", json!({"id": bob})).await.ok();
    desk.update("Role", &narrowed, json!({"includeIds": []}))
        .await
        .ok();
    desk.mutate("deleteRole", json!({"id": deleted, "force": true}))
        .await
        .ok();

    for role in blank {
        let first = json!({"id": role, "input": {"addPermissions": [{"name": "invoice:read"}]}});
        office.refuses(desk, "updateRole", first).await;
    }
}

#[tokio::test]
async fn a_refusal_names_what_is_missing_only_to_a_caller_who_may_read_it() {
    let Office { acme, desk, .. } = &Office::open().await;
    acme.user("bob", &["strong"]).await;
    let refusal = async || {
        let reply = desk
            .update("User", "bob", json!({"email": "a@b.example"}))
            .await;
        assert_eq!(reply.code(), "ESCALATION");
        reply.error()["message"].to_string()
    };
    assert!(refusal().await.contains("invoice:pay"));

    acme.admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();

    assert!(!refusal().await.contains("invoice:pay"));
}
