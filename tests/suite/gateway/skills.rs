use serde_json::json;

use crate::support::{Tenant, TestApp, column};

/// A repository whose skills have their names as external ids.
pub async fn repository(tenant: &Tenant, skills: &[&str]) -> String {
    let skills: Vec<_> = skills
        .iter()
        .map(|name| json!({"name": name, "externalId": name}))
        .collect();
    tenant
        .admin
        .create("Repository", json!({"name": "Skills", "skills": skills}))
        .await
}

async fn skills(tenant: &Tenant, id: &str, on: &str) -> Vec<String> {
    column(
        &tenant
            .admin
            .read(id, on, "effectiveSkills { nodes { name } }")
            .await["effectiveSkills"],
        "name",
    )
}

#[tokio::test]
async fn an_actors_skills_are_the_union_over_its_roles_and_account_member_adds_none() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (default, own) = (
        repository(&acme, &["a", "b", "c"]).await,
        repository(&acme, &["x", "y"]).await,
    );
    acme.admin
        .update("Tenant", &acme.id, json!({"defaultRepositoryId": default}))
        .await
        .ok();
    let narrow = acme
        .role_with(
            "Narrow",
            &[],
            json!({"skillAccess": {"mode": "SELECTED", "skillIds": ["b", "a"]}}),
        )
        .await;
    let elsewhere = acme
        .role_with("Elsewhere", &[], json!({"repositoryId": own}))
        .await;
    let ada = acme.user("ada", &[&narrow, &elsewhere]).await;

    assert_eq!(skills(&acme, &ada, "User").await, ["a", "b", "x", "y"]);
    assert_eq!(
        skills(&acme, &acme.admin.id, "ServiceActor").await,
        ["a", "b", "c"]
    );
    acme.admin
        .update(
            "Repository",
            &default,
            json!({"removeSkillIds": ["a"], "addSkills": [{"name": "new a", "externalId": "a"}]}),
        )
        .await
        .ok();
    acme.admin
        .update("Role", &elsewhere, json!({"repositoryId": null}))
        .await
        .ok();

    assert_eq!(skills(&acme, &narrow, "Role").await, ["b"]);
    assert_eq!(skills(&acme, &elsewhere, "Role").await, ["b", "c", "new a"]);
    let role = acme
        .admin
        .read(
            &elsewhere,
            "Role",
            "repository { id } effectiveRepository { id }",
        )
        .await;
    assert_eq!(
        role,
        json!({"repository": null, "effectiveRepository": {"id": default}})
    );
}

#[tokio::test]
async fn a_skill_outside_the_effective_repository_cannot_be_selected() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let own = repository(&acme, &["a"]).await;
    repository(&acme, &["x"]).await;

    let input = json!({"name": "Narrow", "repositoryId": own, "skillAccess": {"mode": "SELECTED", "skillIds": ["a", "x"]}});

    assert_eq!(
        acme.admin
            .mutate("createRole", json!({"input": input}))
            .await
            .fault(),
        "INVALID input.skillAccess.skillIds.1"
    );
}

#[tokio::test]
async fn a_repository_is_in_use_while_a_role_or_its_tenant_points_at_it() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let id = repository(&acme, &["a"]).await;
    let role = acme
        .role_with("Clerk", &[], json!({"repositoryId": id}))
        .await;
    acme.admin
        .update("Tenant", &acme.id, json!({"defaultRepositoryId": id}))
        .await
        .ok();
    let delete = async || {
        acme.admin
            .mutate("deleteRepository", json!({"id": id}))
            .await
    };

    for (noun, user, field) in [
        ("Tenant", &acme.id, "defaultRepositoryId"),
        ("Role", &role, "repositoryId"),
    ] {
        let refused = delete().await;
        assert_eq!(
            (refused.code(), &refused.error()["conflictingId"]),
            ("IN_USE", &json!(user))
        );
        acme.admin
            .update(noun, user, json!({field: null}))
            .await
            .ok();
    }

    assert_eq!(delete().await.value()["deletedId"], json!(id));
}

#[tokio::test]
async fn a_role_that_moves_to_another_repository_leaves_its_selection_behind() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (old, new) = (
        repository(&acme, &["a"]).await,
        repository(&acme, &["b"]).await,
    );
    let input =
        json!({"repositoryId": old, "skillAccess": {"mode": "SELECTED", "skillIds": ["a"]}});
    let role = acme.role_with("Agent", &[], input).await;

    acme.admin
        .update("Role", &role, json!({"repositoryId": new}))
        .await
        .ok();

    let after = acme
        .admin
        .read(&role, "Role", "skillAccess { mode skillIds }")
        .await;
    assert_eq!(
        after["skillAccess"],
        json!({"mode": "SELECTED", "skillIds": []})
    );
}
