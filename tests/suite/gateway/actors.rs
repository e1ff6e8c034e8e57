use serde_json::json;

use crate::support::{Client, TestApp, column, text};

#[tokio::test]
async fn in_an_update_absent_keeps_and_null_clears() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let input = json!({"name": "Ada", "email": "a@example.com", "givenName": "A", "attributes": {"a": [1]}, "profile": {"p": "'; --"}});
    let ada = acme.admin.create("User", input).await;

    acme.admin
        .update(
            "User",
            &ada,
            json!({"email": null, "attributes": null, "familyName": "L"}),
        )
        .await
        .ok();

    let user = acme
        .admin
        .read(
            &ada,
            "User",
            "name type email givenName familyName attributes profile",
        )
        .await;
    let expected = json!({"name": "Ada", "type": "USER", "email": null, "givenName": "A", "familyName": "L", "attributes": {}, "profile": {"p": "'; --"}});
    assert_eq!(user, expected);
}

#[tokio::test]
async fn a_key_stops_working_when_it_is_revoked_or_expires_or_its_actor_goes() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let service = acme.member().await;
    let new_key = async |expires: Option<String>| {
        let made = acme
            .admin
            .mutate(
                "createCredential",
                json!({"actorId": service.id, "expiresAt": expires}),
            )
            .await;
        (made.id(), service.with_key(&text(&made.value()["secret"])))
    };
    let works =
        async |client: &Client| client.query("{ viewer { id } }", json!({})).await.status == 200;
    let ((id, revoked), (_, brief)) =
        (new_key(None).await, new_key(Some(app.in_seconds(60))).await);
    assert_eq!(revoked.key.as_ref().unwrap().len(), "sk_int_".len() + 43);
    assert!(works(&revoked).await && works(&brief).await);

    acme.admin
        .mutate("revokeCredential", json!({"id": id}))
        .await
        .ok();
    assert!(!works(&revoked).await && works(&brief).await);
    app.advance(60);
    assert!(!works(&brief).await && works(&service).await);
    for active in [false, true] {
        acme.admin
            .update("ServiceActor", &service.id, json!({"active": active}))
            .await
            .ok();
        assert_eq!(works(&service).await, active);
    }
    acme.admin
        .mutate("deleteActor", json!({"id": service.id}))
        .await
        .ok();
    assert!(!works(&service).await);
}

#[tokio::test]
async fn a_stamp_outlives_its_actor_and_hides_one_that_is_out_of_reach() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let writer = acme.holder_of(&["rolegate:roles:write"]).await;
    let role = writer.create("Role", json!({"name": "Clerk"})).await;
    let stamp = async |id: &str, on| {
        acme.admin
            .read(id, on, "created { actorType actorId actor { id } }")
            .await["created"]
            .take()
    };
    assert_eq!(stamp(&role, "Role").await["actor"]["id"], json!(writer.id));

    acme.admin
        .mutate("deleteActor", json!({"id": writer.id}))
        .await
        .ok();

    assert_eq!(
        stamp(&role, "Role").await,
        json!({"actorType": "CLIENT", "actorId": writer.id, "actor": null})
    );
    assert_eq!(
        stamp(&acme.id, "Tenant").await,
        json!({"actorType": "CLIENT", "actorId": app.root.id, "actor": null})
    );
}

#[tokio::test]
async fn an_actor_can_always_read_itself() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();
    let clerk = acme
        .service(&[&acme.role("Clerk", &["invoice:read"]).await])
        .await;

    let own = "{ viewer { attributes permissions { nodes { name } } groups { totalCount } effectiveSkills { totalCount }
        roles { nodes { name permissions { totalCount } } } grants { nodes { role { name } grantee { __typename } } } }
        check(input: {permission: \"invoice:read\"}) { path { id } } }";
    let seen = clerk.get(own).await;

    assert_eq!(
        column(&seen["viewer"]["roles"], "name"),
        ["Account Member", "Clerk"]
    );
    assert_eq!(
        column(&seen["viewer"]["permissions"], "name"),
        ["invoice:read"]
    );
    assert_eq!(clerk.check(&clerk.id, "invoice:write").await, "NO_GRANT");
}

#[tokio::test]
async fn a_writer_that_may_not_read_learns_nothing_from_a_payload() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();
    let ada = acme.user("ada", &[]).await;
    let writer = acme.holder_of(&["rolegate:actors:write"]).await;

    let renamed = writer.update("User", &ada, json!({"name": "Ada"})).await;
    let clash = writer
        .mutate(
            "createUser",
            json!({"input": {"name": "Other", "externalId": "ada"}}),
        )
        .await;

    assert_eq!(
        (renamed.0.code(), renamed.value()),
        ("FORBIDDEN", &json!({"result": null, "userErrors": []}))
    );
    assert_eq!(acme.admin.read(&ada, "User", "name").await["name"], "Ada");
    assert_eq!(
        (clash.code(), &clash.error()["conflictingId"]),
        ("EXTERNAL_ID_CONFLICT", &json!(null))
    );
}

#[tokio::test]
async fn who_can_names_actors_but_keeps_their_details_from_a_caller_that_may_not_read_them() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.admin
        .update(
            "Role",
            "account-member",
            json!({"permissions": [{"name": "wiki:read"}]}),
        )
        .await
        .ok();
    acme.admin
        .create("User", json!({"name": "Ada", "email": "ada@example.com"}))
        .await;
    let checker = acme.holder_of(&["rolegate:check"]).await;

    let query = "{ tenant { actorsWith(permission: \"wiki:read\") { nodes { ... on User { name email } } } } }";
    let reply = checker.query(query, json!({})).await;

    assert_eq!(reply.code(), "FORBIDDEN");
    assert_eq!(
        reply.body["data"]["tenant"]["actorsWith"]["nodes"],
        json!([{}, {"name": "Ada", "email": null}, {}])
    );
}

#[tokio::test]
async fn each_mutation_of_a_request_sees_the_ones_before_it() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.user("ada", &[]).await;
    acme.role_with("Clerk", &["a"], json!({"externalId": "clerk"}))
        .await;
    let step = |verb| {
        format!(
            "{verb}: {verb}Role(granteeId: \"ada\", roleId: \"clerk\") {{ grantee {{ ... on User {{ roles {{ totalCount }} }} }} }}"
        )
    };

    let data = acme
        .admin
        .get(&format!(
            "mutation {{ {} {} }}",
            step("grant"),
            step("revoke")
        ))
        .await;

    assert_eq!(
        ["grant", "revoke"].map(|verb| &data[verb]["grantee"]["roles"]["totalCount"]),
        [&json!(2), &json!(1)]
    );
}

#[tokio::test]
async fn a_deleted_actors_credential_is_gone_even_if_it_was_cached() {
    let app = TestApp::start().await;
    let service = app
        .root
        .create("ServiceActor", json!({"name": "Old"}))
        .await;
    let key = app
        .root
        .mutate("createCredential", json!({"actorId": service}))
        .await
        .id();
    let query = format!("{{ node(id: {key:?}) {{ id }} }}");
    assert_eq!(app.root.get(&query).await["node"]["id"], key);

    app.root
        .mutate("deleteActor", json!({"id": service}))
        .await
        .ok();

    assert_eq!(app.root.get(&query).await["node"], json!(null));
}
