//! What an id argument takes, and the rules for external ids.

use serde_json::json;

use crate::support::TestApp;

#[tokio::test]
async fn an_id_argument_takes_each_form() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let ada = acme
        .admin
        .create(
            "User",
            json!({"name": "Ada", "externalId": "007", "subject": "idp|7"}),
        )
        .await;
    let uuid = uuid::Uuid::try_parse(&ada[4..]).unwrap().to_string();
    let find = async |id: &str| {
        acme.admin
            .get(&format!("{{ user(id: {id:?}) {{ id }} }}"))
            .await["user"]["id"]
            .take()
    };

    for form in [&ada, &ada[4..], &uuid, &uuid.to_uppercase(), "007", "idp|7"] {
        assert_eq!(find(form).await, json!(ada), "{form}");
    }
    for other in [
        "7",
        "IDP|7",
        "",
        &ada.replace("usr_", "svc_"),
        &ada.replace("usr_", "rol_"),
        &acme.admin.id,
    ] {
        assert_eq!(find(other).await, json!(null), "{other}");
    }
    assert_eq!(acme.admin.read(&uuid, "User", "name").await["name"], "Ada");
}

#[tokio::test]
async fn an_alias_is_looked_up_in_the_tenant_that_the_call_names_or_implies() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let clerk = acme
        .role_with("Clerk", &["a"], json!({"externalId": "clerk"}))
        .await;
    let (ada, stranger) = (acme.user("ada", &[]).await, globex.user("ada", &[]).await);
    let grant = async |arguments| app.root.mutate("grantRole", arguments).await;

    assert_eq!(
        grant(json!({"granteeId": ada, "roleId": "clerk"}))
            .await
            .id(),
        ada
    );
    assert_eq!(
        grant(json!({"granteeId": "ada", "roleId": clerk}))
            .await
            .id(),
        ada
    );
    assert_eq!(
        grant(json!({"granteeId": "ada", "roleId": "clerk", "tenantId": acme.id}))
            .await
            .id(),
        ada
    );
    assert_eq!(
        grant(json!({"granteeId": "ada", "roleId": "clerk"}))
            .await
            .fault(),
        "NOT_FOUND granteeId"
    );
    assert_eq!(
        grant(json!({"granteeId": stranger, "roleId": clerk}))
            .await
            .fault(),
        "CROSS_TENANT roleId"
    );
    assert_eq!(
        grant(json!({"granteeId": ada, "roleId": clerk, "tenantId": globex.id}))
            .await
            .fault(),
        "NOT_FOUND granteeId"
    );
    assert_eq!(
        globex.admin.grant(&stranger, &clerk).await.fault(),
        "NOT_FOUND roleId"
    );
}

#[tokio::test]
async fn an_external_id_cannot_pass_for_something_else() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let ada = acme
        .admin
        .create(
            "User",
            json!({"name": "Ada", "externalId": "ada", "subject": "sub"}),
        )
        .await;
    let prefixed = format!("grp_{}", "0".repeat(32));

    for (noun, field, value, expected) in [
        ("Role", "externalId", prefixed.as_str(), "INVALID"),
        ("Role", "externalId", &ada[4..], "INVALID"),
        ("Role", "externalId", "viewer", "OK"),
        ("Group", "externalId", "account-member", "INVALID"),
        ("User", "subject", &ada, "INVALID"),
        ("User", "subject", &acme.id[4..], "INVALID"),
        ("User", "subject", "ada", "EXTERNAL_ID_CONFLICT"),
        ("ServiceActor", "externalId", "sub", "EXTERNAL_ID_CONFLICT"),
        ("User", "externalId", "Ada", "OK"),
        ("User", "externalId", "admin", "OK"),
        ("Role", "externalId", "ada", "OK"),
    ] {
        let made = acme
            .admin
            .mutate(
                &format!("create{noun}"),
                json!({"input": {"name": format!("New {value}"), field: value}}),
            )
            .await;
        assert_eq!(made.code(), expected, "{noun} {field} {value}");
    }
    for input in [
        json!({"externalId": "other"}),
        json!({"externalId": null}),
        json!({"subject": null}),
    ] {
        assert_eq!(
            acme.admin.update("User", &ada, input).await.code(),
            "INVALID"
        );
    }
}

#[tokio::test]
async fn another_tenants_uuid_as_an_external_id_reveals_nothing_and_captures_nothing() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let theirs = acme.role("Theirs", &[]).await;

    let decoy = globex
        .admin
        .mutate(
            "putRole",
            json!({"id": theirs[4..], "input": {"name": "Decoy"}}),
        )
        .await
        .id();

    let query = format!("{{ role(id: {:?}) {{ id }} }}", &theirs[4..]);
    assert_eq!(globex.admin.get(&query).await["role"]["id"], json!(decoy));
    assert_eq!(
        app.root.in_tenant(&globex.id).get(&query).await["role"]["id"],
        json!(theirs)
    );
}

#[tokio::test]
async fn a_freed_external_id_brings_nothing_with_it() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.user("ada", &[&acme.role("Clerk", &["a"]).await]).await;
    assert_eq!(acme.admin.check("ada", "a").await, "GRANTED");

    acme.admin
        .mutate("deleteActor", json!({"id": "ada"}))
        .await
        .ok();
    assert_eq!(acme.admin.check("ada", "a").await, "UNKNOWN_ACTOR");
    acme.user("ada", &[]).await;

    assert_eq!(acme.admin.check("ada", "a").await, "NO_GRANT");
}

#[tokio::test]
async fn a_subject_is_looked_up_in_ancestors_only_as_far_as_the_caller_reaches() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    let ada = acme
        .user(
            "ada",
            &[&acme
                .role_with("Auditor", &["a"], json!({"cascades": true}))
                .await],
        )
        .await;
    let from_above = acme.admin.in_tenant(&europe.id);

    for id in ["ada", &ada] {
        assert_eq!(from_above.check(id, "a").await, "GRANTED");
        assert_eq!(europe.admin.check(id, "a").await, "UNKNOWN_ACTOR");
    }
    let nearer = europe.user("ada", &[]).await;
    assert_eq!(from_above.check("ada", "a").await, "NO_GRANT");
    assert_eq!(acme.admin.check(&nearer, "a").await, "UNKNOWN_ACTOR");
}

#[tokio::test]
async fn an_actor_cannot_capture_a_groups_grants_by_taking_its_alias() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let pay = acme.role("Pay", &["pay:send"]).await;
    let group = json!({"name": "Finance", "externalId": "finance", "roleIds": [pay]});
    let group = acme.admin.create("Group", group).await;
    let impostor = acme.user("finance", &[]).await;
    let before = app.last_change().await;

    assert_eq!(
        acme.admin.grant("finance", &pay).await.fault(),
        "INVALID granteeId"
    );
    assert_eq!(
        acme.admin.revoke("finance", &pay).await.fault(),
        "INVALID granteeId"
    );
    let replacing = json!({"granteeId": "finance", "roleIds": []});
    assert_eq!(
        acme.admin.mutate("setRoles", replacing).await.fault(),
        "INVALID granteeId"
    );

    assert_eq!(app.last_change().await, before);
    acme.admin.revoke(&group, &pay).await.ok();
    acme.admin.grant(&impostor, &pay).await.ok();
}
