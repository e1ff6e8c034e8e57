//! A deletion's event names all that went with it.

use serde_json::json;

use super::audit_bulk::newest_event;
use super::skills::repository;
use crate::support::{TestApp, column};

#[tokio::test]
async fn an_actors_event_names_its_groups_and_keys() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let admin = &acme.admin;
    let ada = acme.user("ada", &[]).await;
    let robot = admin.create("ServiceActor", json!({"name": "Robot"})).await;
    let both = admin
        .create("Group", json!({"name": "Both", "memberIds": [ada, robot]}))
        .await;
    let people = admin
        .create("Group", json!({"name": "People", "memberIds": [ada]}))
        .await;
    let new_key = async || {
        admin
            .mutate("createCredential", json!({"actorId": robot}))
            .await
            .id()
    };
    let keys = [new_key().await, new_key().await];

    admin.mutate("deleteActor", json!({"id": robot})).await.ok();
    let lost = &newest_event(admin).await["before"];
    assert_eq!(
        [&lost["groupIds"], &lost["credentialIds"]],
        [&json!([both]), &json!(keys)]
    );
    admin.mutate("deleteActor", json!({"id": ada})).await.ok();
    assert_eq!(
        newest_event(admin).await["before"]["groupIds"],
        json!([both, people])
    );
}

#[tokio::test]
async fn a_tenants_event_names_all_that_it_held() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (ada, skills) = (acme.user("ada", &[]).await, repository(&acme, &["a"]).await);
    let group = acme.admin.create("Group", json!({"name": "Clerks"})).await;
    acme.role("Clerk", &[]).await;
    let roles = acme
        .admin
        .get("{ tenant { roles { nodes { id } } } }")
        .await;
    let mut roles = column(&roles["tenant"]["roles"], "id");
    roles.sort();
    let keys = "credentials { nodes { id } }";
    let keys = acme.admin.read(&acme.admin.id, "ServiceActor", keys).await;

    app.root
        .mutate("deleteTenant", json!({"id": acme.id}))
        .await
        .ok();

    let lost = &newest_event(&app.root).await["before"];
    for (field, ids) in [
        ("actorIds", vec![acme.admin.id, ada]),
        ("credentialIds", column(&keys["credentials"], "id")),
        ("groupIds", vec![group]),
        ("roleIds", roles),
        ("repositoryIds", vec![skills]),
    ] {
        assert_eq!(lost[field], json!(ids), "{field}");
    }
}

#[tokio::test]
async fn a_repositorys_events_name_the_roles_that_lost_a_skill() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (admin, skills) = (&acme.admin, repository(&acme, &["a", "b"]).await);
    admin
        .update("Tenant", &acme.id, json!({"defaultRepositoryId": skills}))
        .await
        .ok();
    let selecting = |skill| json!({"skillAccess": {"mode": "SELECTED", "skillIds": [skill]}});
    let first = acme.role_with("A", &[], selecting("a")).await;
    let second = acme.role_with("B", &[], selecting("b")).await;

    admin
        .update("Repository", &skills, json!({"removeSkillIds": ["a"]}))
        .await
        .ok();
    assert_eq!(
        newest_event(admin).await["before"]["lostByIds"],
        json!([first])
    );

    admin
        .update("Tenant", &acme.id, json!({"defaultRepositoryId": null}))
        .await
        .ok();
    admin
        .mutate("deleteRepository", json!({"id": skills}))
        .await
        .ok();
    assert_eq!(
        newest_event(admin).await["before"]["lostByIds"],
        json!([second])
    );
}
