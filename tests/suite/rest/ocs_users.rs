//! OCS users and their roles.

use serde_json::{Value, json};

use super::{GUID, OTHER_GUID, delete, each, get, guid, send};
use crate::support::{Tenant, TestApp};

async fn acme() -> (TestApp, Tenant, String) {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let users = format!("/api/v1/Tenants/{}/Users", guid(&acme.id));
    (app, acme, users)
}

#[tokio::test]
async fn what_is_sent_reads_back_and_null_or_absent_keeps() {
    let (_app, acme, users) = acme().await;
    let sent = json!({
        "Id": GUID, "ContactGivenName": "Ada", "ContactSurname": "Byron", "Email": "ada@idp.example",
        "ContactEmail": "ada@acme.example", "ExternalUserId": "sub-1", "IdentityProviderId": OTHER_GUID,
    });
    let created = send(&acme.admin, "POST", &users, sent.clone()).await;
    assert_eq!(created.status, 201);
    for (name, value) in sent.as_object().unwrap() {
        assert_eq!(&created.body[name], value, "{name}");
    }
    assert_eq!(
        [&created.body["Name"], &created.body["Surname"]],
        ["Ada Byron", "Byron"]
    );
    assert_eq!(send(&acme.admin, "POST", &users, sent).await.status, 409);

    let path = format!("{users}/{GUID}");
    let change = json!({"contactsurname": "Lovelace", "ContactEmail": null, "RoleIds": null});
    let mut expected = created.body;
    expected["Name"] = json!("Ada Lovelace");
    expected["Surname"] = json!("Lovelace");
    expected["ContactSurname"] = json!("Lovelace");
    assert_eq!(send(&acme.admin, "PUT", &path, change).await.body, expected);
    assert_eq!(get(&acme.admin, &users).await.body, json!([expected]));
    let stored = acme
        .admin
        .get("{ user(id: \"sub-1\") { email familyName } }")
        .await;
    assert_eq!(
        stored["user"],
        json!({"email": "ada@acme.example", "familyName": "Lovelace"})
    );

    for body in [
        json!({"ExternalUserId": "sub-2"}),
        json!({"Id": OTHER_GUID}),
        json!({"RoleIds": ["x"]}),
    ] {
        assert_eq!(send(&acme.admin, "PUT", &path, body).await.status, 400);
    }
    assert_eq!(delete(&acme.admin, &path).await.status, 204);
    assert_eq!(get(&acme.admin, &path).await.status, 404);
}

#[tokio::test]
async fn replacing_roles_keeps_member_and_clearing_leaves_only_it() {
    let (app, acme, users) = acme().await;
    let (old, new) = (
        acme.role("Old", &[]).await,
        acme.role("New", &["invoice:read"]).await,
    );
    let ada = acme.user("ada", &[&old]).await;
    let roles = format!("{users}/{}/Roles", guid(&ada));

    let replaced = send(
        &acme.admin,
        "PUT",
        &roles,
        json!([{"id": guid(&new), "Name": "Ignored"}]),
    )
    .await;

    assert_eq!(each(&replaced.body, "Name"), ["Account Member", "New"]);
    assert_eq!(acme.admin.check(&ada, "invoice:read").await, "GRANTED");
    let page = get(&acme.admin, &format!("{roles}?skip=1&count=1")).await;
    assert_eq!(each(&page.body, "Name"), ["New"]);
    assert_eq!(
        send(&acme.admin, "HEAD", &roles, Value::Null).await.headers["total-count"],
        "2"
    );

    acme.admin
        .mutate("archiveRole", json!({"id": old}))
        .await
        .ok();
    let before = app.last_change().await;
    for (body, expected) in [
        (json!({}), 400),
        (json!([{"Name": "New"}]), 400),
        (json!([{"Id": "seven"}]), 400),
        (json!([{"Id": guid(&old)}]), 400),
        (json!([{"Id": GUID}]), 404),
    ] {
        assert_eq!(
            send(&acme.admin, "PUT", &roles, body).await.status,
            expected
        );
    }
    assert_eq!(
        get(&acme.admin, &format!("{roles}?count=many"))
            .await
            .status,
        400
    );
    assert_eq!(app.last_change().await, before);

    assert_eq!(delete(&acme.admin, &roles).await.status, 204);
    assert_eq!(
        each(&get(&acme.admin, &roles).await.body, "Name"),
        ["Account Member"]
    );
}

#[tokio::test]
async fn a_read_and_a_write_do_not_turn_a_groups_role_into_a_direct_one() {
    let (app, acme, users) = acme().await;
    let (direct, shared) = (
        acme.role("Direct", &[]).await,
        acme.role("Shared", &[]).await,
    );
    let ada = acme.user("ada", &[&direct]).await;
    acme.admin
        .create(
            "Group",
            json!({"name": "All", "memberIds": [ada], "roleIds": [shared]}),
        )
        .await;
    acme.service(&[&direct]).await;
    let before = app.last_change().await;

    for path in [
        format!("{users}/{}", guid(&ada)),
        format!("{users}/{}/Roles", guid(&ada)),
    ] {
        let read = get(&acme.admin, &path).await.body;
        assert_eq!(
            send(&acme.admin, "PUT", &path, read.clone()).await.body,
            read
        );
    }

    assert_eq!(app.last_change().await, before);
    for (role, holders) in [(direct, vec!["ada"]), (shared, vec![])] {
        let path = users.replace("Users", &format!("Roles/{}/Users", guid(&role)));
        assert_eq!(each(&get(&acme.admin, &path).await.body, "Name"), holders);
    }
}

#[tokio::test]
async fn repeating_a_value_needs_no_permission_to_change_it() {
    let (_app, acme, users) = acme().await;
    let role = acme.role("Reader", &["invoice:read"]).await;
    let path = format!("{users}/{}", guid(&acme.user("ada", &[]).await));
    let mut user = get(&acme.admin, &path).await.body;

    user["ContactGivenName"] = json!("Ada");
    let editor = acme.holder_of(&["rolegate:actors:write"]).await;
    user = send(&editor, "PUT", &path, user).await.body;
    assert_eq!(user["ContactGivenName"], "Ada");
    user = send(&editor, "PUT", &path, json!({"ContactSurname": "Byron"}))
        .await
        .body;
    assert_eq!(user["Name"], "ada", "a name that somebody chose stays");

    user["RoleIds"]
        .as_array_mut()
        .unwrap()
        .push(json!(guid(&role)));
    let granter = acme
        .holder_of(&[
            "rolegate:grants:write",
            "rolegate:repositories:write",
            "invoice:read",
        ])
        .await;
    assert_eq!(send(&granter, "PUT", &path, user.clone()).await.body, user);
}

#[tokio::test]
async fn updates_at_the_same_time_lose_nothing() {
    let (_app, acme, users) = acme().await;
    let path = format!("{users}/{}", guid(&acme.user("ada", &[]).await));
    let names = ["GivenName", "Surname", "Email", "IdentityProviderId"];

    let replies = futures_util::future::join_all(
        names.map(|name| send(&acme.admin, "PUT", &path, json!({name: name}))),
    )
    .await;

    assert!(replies.iter().all(|reply| reply.status == 200));
    let user = get(&acme.admin, &path).await.body;
    assert_eq!(names.map(|name| &user[name]), names);
}

#[tokio::test]
async fn the_user_routes_do_not_touch_service_actors_or_groups() {
    let (app, acme, users) = acme().await;
    let group = acme.admin.create("Group", json!({"name": "All"})).await;
    let service = acme.member().await.id;
    let before = app.last_change().await;
    for id in [guid(&group), guid(&service)] {
        let (user, roles) = (format!("{users}/{id}"), format!("{users}/{id}/Roles"));
        assert_eq!(delete(&acme.admin, &user).await.status, 404);
        assert_eq!(delete(&acme.admin, &roles).await.status, 404);
        assert_eq!(
            send(&acme.admin, "PUT", &roles, json!([])).await.status,
            404
        );
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn users_that_are_named_by_id_are_the_only_ones_listed() {
    let (app, acme, users) = acme().await;
    let mut ids = Vec::new();
    for name in ["ada", "bob", "cy"] {
        ids.push(guid(&acme.user(name, &[]).await));
    }
    let stranger = guid(&app.tenant("Globex").await.user("eve", &[]).await);

    let named = format!("{users}?id={0}&ID={1}&id={0}&count=1", ids[2], ids[1]);
    let reply = get(&acme.admin, &named).await;

    assert_eq!(each(&reply.body, "Name"), ["bob", "cy"]);
    assert_eq!(reply.headers["total-count"], "2");
    for (id, expected) in [(GUID, 404), (&stranger, 404), ("seven", 400)] {
        for method in ["GET", "HEAD"] {
            let path = format!("{named}&id={id}");
            assert_eq!(
                send(&app.root, method, &path, Value::Null).await.status,
                expected
            );
        }
    }
}

#[tokio::test]
async fn a_roles_users_come_whole_or_not_at_all_unless_a_page_is_asked_for() {
    let (app, acme, _) = acme().await;
    let role = guid(&acme.role("Clerk", &["a"]).await);
    let holders = format!("/api/v1/Tenants/{}/Roles/{role}/Users", guid(&acme.id));
    let grant_to = |count: usize| {
        let rows: String = (0..count).map(|n| format!("u{n},Clerk\n")).collect();
        std::fs::write(
            app.database.folder.path().join("grants.csv"),
            format!("user,role\n{rows}"),
        )
        .unwrap();
        let mut import = app.database.command("import");
        assert!(
            import
                .args(["--tenant", &acme.id, "grants.csv"])
                .output()
                .unwrap()
                .status
                .success()
        );
    };

    grant_to(105);
    assert_eq!(
        each(&get(&acme.admin, &holders).await.body, "Name").len(),
        105
    );

    grant_to(10_001);
    assert_eq!(get(&acme.admin, &holders).await.status, 400);
    let page = get(&acme.admin, &format!("{holders}?skip=10000&count=5")).await;
    assert_eq!(each(&page.body, "Name"), ["u10000"]);
    let count = send(&acme.admin, "HEAD", &holders, Value::Null).await;
    assert_eq!(count.headers["total-count"], "10001");
}

#[tokio::test]
async fn names_that_a_put_only_repeats_go_on_following_the_contact() {
    let (_app, acme, users) = acme().await;
    let sent = json!({"Id": GUID, "ContactGivenName": "Ada", "ContactSurname": "Byron"});
    let mut whole = send(&acme.admin, "POST", &users, sent).await.body;

    whole["ContactSurname"] = json!("Lovelace");
    let after = send(&acme.admin, "PUT", &format!("{users}/{GUID}"), whole)
        .await
        .body;

    assert_eq!(
        [&after["Name"], &after["Surname"]],
        ["Ada Lovelace", "Lovelace"]
    );
}
