use serde_json::json;

use super::authzen::{EVALUATION, ask};
use crate::support::{Client, TestApp, text};

#[tokio::test]
async fn a_grant_ends_at_its_instant_in_every_decision_and_list() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (role, ada) = (
        acme.role("Clerk", &["a"]).await,
        acme.user("ada", &[]).await,
    );
    let group = acme
        .admin
        .create("Group", json!({"name": "Finance", "memberIds": [ada]}))
        .await;
    for grantee in [&ada, &group] {
        let grant =
            json!({"granteeId": grantee, "roleId": role, "expiresAt": app.in_seconds(3_600)});
        acme.admin.mutate("grantRole", grant).await.ok();
    }
    let counts = async || {
        let query = format!(
            "{{ user(id: \"ada\") {{ a: roles {{ totalCount }} b: grants {{ totalCount }} c: permissions {{ totalCount }} }}
                role(id: {role:?}) {{ a: holders {{ totalCount }} b: grants {{ totalCount }} c: holders(effective: true) {{ totalCount }} }}
                group(id: {group:?}) {{ grants {{ totalCount }} }} tenant {{ actorsWith(permission: \"a\") {{ totalCount }} }} }}"
        );
        let seen = acme.admin.get(&query).await;
        let lists = ["user", "role", "group", "tenant"]
            .map(|owner| seen[owner].as_object().unwrap().values());
        lists
            .into_iter()
            .flatten()
            .map(|list| list["totalCount"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (acme.admin.check(&ada, "a").await.as_str(), counts().await),
        ("GRANTED", vec![2, 2, 3, 1, 2, 1, 1, 2])
    );

    app.advance(3_600);

    assert_eq!(
        (acme.admin.check(&ada, "a").await.as_str(), counts().await),
        ("NO_GRANT", vec![1, 1, 2, 0, 0, 0, 0, 1])
    );
    acme.admin
        .mutate("deleteRole", json!({"id": role}))
        .await
        .ok();
}

#[tokio::test]
async fn a_grant_keeps_its_expiry_unless_it_is_told_another() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (role, ada) = (
        acme.role("Clerk", &["a"]).await,
        acme.user("ada", &[]).await,
    );
    let grant = async |expiry| {
        acme.admin
            .mutate(
                "grantRole",
                json!({"granteeId": ada, "roleId": role, "expiresAt": expiry}),
            )
            .await
    };
    let expiry = async || {
        acme.admin
            .read(&ada, "User", "grants(last: 1) { nodes { expiresAt } }")
            .await["grants"]["nodes"][0]["expiresAt"]
            .take()
    };

    grant(json!("2999-01-01T02:00:00+02:00")).await.ok();
    acme.admin.grant(&ada, &role).await.ok();
    acme.admin
        .mutate("setRoles", json!({"granteeId": ada, "roleIds": [role]}))
        .await
        .ok();
    acme.admin
        .update("User", &ada, json!({"roleIds": [role]}))
        .await
        .ok();
    assert_eq!(expiry().await, "2999-01-01T00:00:00Z");
    assert_eq!(
        grant(json!("2001-01-01T00:00:00Z")).await.fault(),
        "INVALID expiresAt"
    );
    grant(json!(null)).await.ok();
    assert_eq!(expiry().await, json!(null));

    grant(json!(app.in_seconds(60))).await.ok();
    app.advance(60);
    acme.admin.grant(&ada, &role).await.ok();
    assert_eq!(
        (expiry().await, acme.admin.check(&ada, "a").await.as_str()),
        (json!(null), "GRANTED")
    );
}

#[tokio::test]
async fn a_caller_that_keeps_asking_loses_its_grant_and_its_key_without_any_write() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.user("ada", &[]).await;
    let (asker, role) = (
        acme.member().await,
        acme.role("Asker", &["rolegate:check"]).await,
    );
    let grant = json!({"granteeId": asker.id, "roleId": role, "expiresAt": app.in_seconds(600)});
    acme.admin.mutate("grantRole", grant).await.ok();
    let key = json!({"actorId": acme.admin.id, "expiresAt": app.in_seconds(1_200)});
    let key = acme.admin.mutate("createCredential", key).await;
    let brief = acme.admin.with_key(&text(&key.value()["secret"]));
    let status = async |client: &Client| client.post(EVALUATION, ask("ada", "read")).await.status;

    for expected in [(200, 200), (403, 200), (403, 401)] {
        for _ in 0..3 {
            assert_eq!((status(&asker).await, status(&brief).await), expected);
        }
        app.advance(600);
    }
}
