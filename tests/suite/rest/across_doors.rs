//! One model behind every door.

use serde_json::json;

use super::{each, get, guid, send};
use crate::support::{TestApp, column, text};

#[tokio::test]
async fn a_role_made_through_any_door_reads_the_same_through_every_other() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (admin, about) = (&acme.admin, "Line one\n\"two\" \\ <b>三</b>");
    let (ocs, shiftagent) = (
        format!("/api/v1/Tenants/{}/Roles", guid(&acme.id)),
        format!("/tenants/{}/roles", acme.id),
    );
    let names = [
        "Opérateur 50% / nuit",
        "Opérateur 50% / jour & soir?",
        "夜勤 + \"Ω\" #1 🌙",
    ];

    let by_ocs = send(
        admin,
        "POST",
        &ocs,
        json!({"Name": names[0], "Description": about}),
    )
    .await;
    let by_shiftagent = send(
        admin,
        "POST",
        &shiftagent,
        json!({"name": names[1], "description": about}),
    )
    .await;
    let ids = [
        format!("rol_{}", text(&by_ocs.body["Id"]).replace('-', "")),
        text(&by_shiftagent.body["id"]),
        acme.role_with(names[2], &[], json!({"description": about}))
            .await,
    ];

    for (id, name) in ids.iter().zip(names) {
        let in_ocs = get(admin, &format!("{ocs}/{}", guid(id))).await.body;
        assert_eq!([&in_ocs["Name"], &in_ocs["Description"]], [name, about]);
        for role in [
            admin.read(id, "Role", "name description").await,
            get(admin, &format!("/roles/{id}")).await.body,
            get(admin, &format!("/api/users/v1/roles/{id}")).await.body,
        ] {
            assert_eq!([&role["name"], &role["description"]], [name, about]);
        }
        let query = |key| serde_urlencoded::to_string([(key, name)]).unwrap();
        let searched = get(admin, &format!("/api/users/v1/roles?{}", query("search"))).await;
        assert_eq!(each(&searched.body["items"], "id"), [id.as_str()]);
        let filtered = get(admin, &format!("{shiftagent}?{}", query("name"))).await;
        assert_eq!(each(&filtered.body["data"], "id"), [id.as_str()]);
    }
}

#[tokio::test]
async fn an_ocs_put_leaves_alone_what_ocs_cannot_see() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let skills = json!({"name": "Main", "skills": [{"name": "a"}, {"name": "b"}, {"name": "c"}]});
    let repository = acme.admin.create("Repository", skills).await;
    let skills = acme
        .admin
        .read(&repository, "Repository", "skills { nodes { id } }")
        .await;
    let access = json!({"mode": "selected", "skill_ids": column(&skills["skills"], "id")[..2]});
    let included = acme.role("Included", &["report:read"]).await;
    let role = acme
        .role_with(
            "Agent",
            &["ticket:close"],
            json!({"includeIds": [included], "cascades": true}),
        )
        .await;
    let narrowing = json!({"repository_id": repository, "skill_access": access});
    let narrowed = send(&acme.admin, "PATCH", &format!("/roles/{role}"), narrowing).await;
    assert_eq!(narrowed.status, 200);
    let unseen = || {
        acme.admin.read(
            &role,
            "Role",
            "cascades permissions(effective: true) { nodes { name } }",
        )
    };
    let before = unseen().await;

    for (name, roles) in [
        ("One", format!("/api/v1/Tenants/{}/Roles", acme.id)),
        ("Two", "/api/v1/Roles".to_owned()),
    ] {
        let path = format!("{roles}/{}", guid(&role));
        let renamed = send(&acme.admin, "PUT", &path, json!({"Name": name})).await;
        assert_eq!(renamed.status, 200);

        let after = get(&acme.admin, &format!("/roles/{role}")).await.body;
        assert_eq!(
            [&after["name"], &after["repository_id"]],
            [name, &repository]
        );
        assert_eq!(after["skill_access"], access);
        assert_eq!(unseen().await, before);
    }
}
