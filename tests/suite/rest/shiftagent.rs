//! shiftagent's get, and the routes beside it.

use serde_json::{Value, json};

use super::{delete, each, get, send};
use crate::support::{Reply, Tenant, TestApp, text};

const ROLES: &str = "/tenants/tnt_acme/roles";

/// A tenant whose default repository has the skills `skl_a` to `skl_c`.
async fn acme() -> (TestApp, Tenant) {
    let app = TestApp::start().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "tnt_acme"})).await;
    let skills =
        ["a", "b", "c"].map(|name| json!({"name": name, "externalId": format!("skl_{name}")}));
    let repository = json!({"name": "Main", "externalId": "rep_main", "skills": skills});
    let default = json!({"defaultRepositoryId": acme.admin.create("Repository", repository).await});
    acme.admin.update("Tenant", &acme.id, default).await.ok();
    (app, acme)
}

fn problem(reply: &Reply) -> String {
    format!(
        "{} {}",
        reply.status,
        text(&reply.body["type"]).rsplit('/').next().unwrap()
    )
}

#[tokio::test]
async fn a_role_shows_its_repository_and_both_forms_of_skill_access() {
    let (_app, acme) = acme().await;
    let selected = json!({"mode": "selected", "skill_ids": ["skl_a", "skl_c"]});
    let sent = json!({"name": "Agent", "description": "Helps", "repository_id": "rep_main", "skill_access": selected});
    let created = send(&acme.admin, "POST", ROLES, sent.clone()).await;
    assert_eq!(
        (created.status, &created.body["tenant_id"]),
        (201, &json!("tnt_acme"))
    );
    for (name, value) in sent.as_object().unwrap() {
        assert_eq!(&created.body[name], value, "{name}");
    }
    let path = format!("/roles/{}", text(&created.body["id"]));
    let skills = async || {
        each(
            &get(&acme.admin, &format!("{path}/skills")).await.body["data"],
            "id",
        )
    };
    assert_eq!(get(&acme.admin, &path).await.body, created.body);
    assert_eq!(skills().await, ["skl_a", "skl_c"]);
    assert_eq!(
        send(&acme.admin, "PATCH", &path, created.body.clone())
            .await
            .body,
        created.body
    );

    let kept = send(
        &acme.admin,
        "PATCH",
        &path,
        json!({"description": null, "repository_id": null}),
    )
    .await
    .body;
    assert_eq!(
        [
            &kept["description"],
            &kept["repository_id"],
            &kept["skill_access"]
        ],
        [&Value::Null, &Value::Null, &selected]
    );
    let cleared = send(&acme.admin, "PATCH", &path, json!({"skill_access": null}))
        .await
        .body;
    assert_eq!(cleared["skill_access"], json!({"mode": "all"}));
    assert_eq!(skills().await, ["skl_a", "skl_b", "skl_c"]);
}

#[tokio::test]
async fn a_vendors_id_is_shown_and_found_from_above_and_a_malformed_one_is_not_found() {
    let (app, acme) = acme().await;
    let own = acme
        .role_with("Agent", &[], json!({"externalId": "rol_01hzx8"}))
        .await;
    acme.role_with("Other", &[], json!({"externalId": "plain"}))
        .await;
    for id in ["rol_01hzx8", &own] {
        assert_eq!(
            get(&app.root, &format!("/roles/{id}")).await.body["id"],
            "rol_01hzx8"
        );
    }
    for id in ["plain", "account-member", "rol_", "rol_a-b", &own[4..]] {
        assert_eq!(
            problem(&get(&acme.admin, &format!("/roles/{id}")).await),
            "404 not-found"
        );
    }
}

#[tokio::test]
async fn lists_page_in_both_directions_by_id() {
    let (_app, acme) = acme().await;
    for number in 0..20 {
        acme.role_with(
            &number.to_string(),
            &[],
            json!({"externalId": format!("rol_{number}")}),
        )
        .await;
    }
    let page = async |path: &str, query: &str| {
        let page = get(&acme.admin, &format!("{path}?{query}")).await.body;
        assert_eq!(page["has_more"], !page["next_cursor"].is_null(), "{page}");
        format!(
            "{} > {}",
            each(&page["data"], "name").join(","),
            page["next_cursor"].as_str().unwrap_or("end")
        )
    };
    assert!(page(ROLES, "").await.ends_with("16,17 > rol_17"));
    assert_eq!(page(ROLES, "starting_after=rol_17").await, "18,19 > end");
    assert_eq!(
        page(ROLES, "ending_before=rol_5&limit=2").await,
        "3,4 > rol_3"
    );
    assert_eq!(
        page(ROLES, "ending_before=rol_0&limit=2").await,
        "Account Administrator,Account Member > end"
    );
    assert_eq!(page(ROLES, "name=1").await, "1 > end");
    assert_eq!(page(ROLES, "name=account+member").await, " > end");
    let skills = "/roles/rol_0/skills";
    assert_eq!(page(skills, "limit=2").await, "a,b > skl_b");
    assert_eq!(page(skills, "starting_after=skl_b").await, "c > end");
    assert_eq!(
        page(skills, "ending_before=skl_c&limit=1").await,
        "b > skl_b"
    );
    for query in [
        "limit=0",
        "limit=101",
        "starting_after=7",
        "starting_after=rol_1&ending_before=rol_3",
    ] {
        assert_eq!(
            problem(&get(&acme.admin, &format!("{ROLES}?{query}")).await),
            "422 validation-error"
        );
    }
}

#[tokio::test]
async fn a_validation_error_points_at_its_field() {
    let (app, acme) = acme().await;
    let access = |access: Value| json!({"name": "A", "skill_access": access});
    let before = app.last_change().await;
    for (body, pointer) in [
        (json!({}), "/name"),
        (json!({"name": ""}), "/name"),
        (json!({"name": "A", "description": 7}), "/description"),
        (json!({"name": "A", "skill_acess": {}}), "/skill_acess"),
        (
            json!({"name": "A", "repository_id": "main"}),
            "/repository_id",
        ),
        (access(json!({"mode": "some"})), "/skill_access/mode"),
        (
            access(json!({"mode": "selected"})),
            "/skill_access/skill_ids",
        ),
        (
            access(json!({"mode": "all", "skill_ids": ["skl_a"]})),
            "/skill_access/skill_ids",
        ),
        (
            access(json!({"mode": "selected", "skill_ids": ["skl_a", "skl_z"]})),
            "/skill_access/skill_ids/1",
        ),
    ] {
        let reply = send(&acme.admin, "POST", ROLES, body).await;
        assert_eq!(problem(&reply), "422 validation-error");
        assert_eq!(
            reply.body["errors"][0]["pointer"], pointer,
            "{}",
            reply.body
        );
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn grants_repeat_and_conflicts_name_what_is_in_the_way() {
    let (app, acme) = acme().await;
    acme.role_with(
        "Agent",
        &["ticket:close"],
        json!({"externalId": "rol_agent"}),
    )
    .await;
    let user = acme.user("usr_ada", &[]).await;
    let grant = "/users/usr_ada/roles/rol_agent";
    for _ in 0..2 {
        assert_eq!(send(&app.root, "PUT", grant, Value::Null).await.status, 204);
    }
    assert_eq!(acme.admin.check(&user, "ticket:close").await, "GRANTED");

    let in_use = delete(&acme.admin, "/roles/rol_agent").await;
    assert_eq!(problem(&in_use), "409 resource-in-use");
    assert_eq!(in_use.body["conflicting_resource_id"], "usr_ada");
    let taken = send(&acme.admin, "POST", ROLES, json!({"name": "AGENT"})).await;
    assert_eq!(problem(&taken), "409 name-conflict");
    assert_eq!(taken.body["conflicting_resource_id"], "rol_agent");
    let foreign = format!(
        "/users/usr_ada/roles/{}",
        app.tenant("Globex").await.role("Spy", &[]).await
    );
    assert_eq!(
        problem(&send(&app.root, "PUT", &foreign, Value::Null).await),
        "409 cross-tenant"
    );
    assert_eq!(
        problem(&send(&acme.admin, "PUT", &foreign, Value::Null).await),
        "404 not-found"
    );

    for _ in 0..2 {
        assert_eq!(delete(&acme.admin, grant).await.status, 204);
    }
    assert_eq!(acme.admin.check(&user, "ticket:close").await, "NO_GRANT");
    assert_eq!(delete(&acme.admin, "/roles/rol_agent").await.status, 204);
}

#[tokio::test]
async fn refusals_of_the_caller_have_the_vendors_slugs() {
    let (app, acme) = acme().await;
    assert_eq!(
        problem(&get(&app.anonymous(), ROLES).await),
        "401 insufficient-scope"
    );
    let by_member = send(&acme.member().await, "POST", ROLES, json!({"name": "A"})).await;
    assert_eq!(problem(&by_member), "403 insufficient-scope");
    app.root
        .update("Tenant", &acme.id, json!({"suspended": true}))
        .await
        .ok();
    assert_eq!(
        problem(&get(&acme.admin, ROLES).await),
        "403 tenant-suspended"
    );
}

#[tokio::test]
async fn skills_of_a_former_repository_are_not_shown_so_a_reply_can_be_sent_back() {
    let (_app, acme) = acme().await;
    let other = json!({"name": "Other", "externalId": "rep_other"});
    acme.admin.create("Repository", other).await;
    let selected = json!({"mode": "selected", "skill_ids": ["skl_a"]});
    let sent = json!({"name": "Agent", "skill_access": selected});
    let created = send(&acme.admin, "POST", ROLES, sent).await;
    let path = format!("/roles/{}", text(&created.body["id"]));
    let patch = async |body| send(&acme.admin, "PATCH", &path, body).await;

    let moved = patch(json!({"repository_id": "rep_other"})).await.body;

    assert_eq!(
        moved["skill_access"],
        json!({"mode": "selected", "skill_ids": []})
    );
    assert_eq!(patch(moved).await.status, 200);
    let refused = patch(json!({"skill_access": selected})).await.body;
    assert!(
        text(&refused["detail"]).starts_with("`skill_access.skill_ids.0`"),
        "{refused}"
    );
}
