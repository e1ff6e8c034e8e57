//! No event holds a key's hash, and every replica still learns of each change of keys at once.

use diesel::dsl::sql;
use diesel::sql_types::Text;
use diesel::{Connection, RunQueryDsl, SqliteConnection};
use rolegate::directory::{NewCredential, Target};
use rolegate::model::{Call, Expiry, FactKey, Identity, Reference, Secret, SecretHash};
use serde_json::json;

use crate::support::{Client, Database, KEY, TestApp};

/// What the events that pass `test` say that they made stale.
async fn touched(database: &Database, test: &str) -> Vec<String> {
    let query =
        format!("SELECT COALESCE(touched, 'all') FROM audit_events WHERE {test} ORDER BY revision");
    if !database.is_postgres() {
        let mut connection = SqliteConnection::establish(&database.url).unwrap();
        return sql::<Text>(&query).load(&mut connection).unwrap();
    }
    let connecting = tokio_postgres::connect(&database.url, tokio_postgres::NoTls);
    let (client, connection) = connecting.await.unwrap();
    tokio::spawn(connection);
    let rows = client.query(&query, &[]).await.unwrap();
    rows.iter().map(|row| row.get(0)).collect()
}

async fn status(client: &Client) -> u16 {
    client.query("{ viewer { id } }", json!({})).await.status
}

/// Makes a credential with a key that the caller chose, as an import does.
async fn add_key(app: &TestApp, actor: &str, key: &str) -> String {
    let owner = Target {
        id: Reference::new(actor),
        tenant: None,
        expected_version: None,
    };
    let new = NewCredential {
        secret: Secret::parse(key).unwrap(),
        description: None,
        expiry: Expiry::Never,
    };
    let call = Call::new(Identity::System);
    let made = app.directory.change(&call, |change| {
        Box::pin(change.create_credential(owner, new))
    });
    made.await.unwrap().id.to_string()
}

#[tokio::test]
async fn a_change_of_keys_stores_no_hash_and_no_list_that_an_older_replica_would_trust() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let robot = acme.member().await;
    let key = acme
        .admin
        .mutate("createCredential", json!({"actorId": robot.id}))
        .await
        .id();
    acme.admin
        .mutate("revokeCredential", json!({"id": key}))
        .await
        .ok();
    acme.admin
        .mutate("deleteActor", json!({"id": robot.id}))
        .await
        .ok();

    let all = touched(&app.database, "TRUE").await.concat();
    for key in [KEY, robot.key.as_ref().unwrap()] {
        assert!(!all.contains(&json!(SecretHash::of(key)).to_string()));
    }
    let about_keys = "action LIKE 'credential.%' OR action = 'service_actor.deleted'";
    let about_keys = touched(&app.database, about_keys).await;
    assert_eq!(about_keys.len(), 6);
    for text in about_keys {
        assert!(!text.contains("Secret"), "{text}");
        assert!(
            serde_json::from_str::<Vec<FactKey>>(&text).is_err(),
            "{text}"
        );
    }
}

#[tokio::test]
async fn another_replica_follows_a_key_that_comes_goes_and_changes_hands() {
    let app = TestApp::start().await;
    let replica = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let robot = async || {
        app.root
            .create("ServiceActor", json!({"name": "Robot"}))
            .await
    };
    let (first, second) = (robot().await, robot().await);
    let key = format!("sk_int_{}", "k".repeat(43));
    let client = replica.root.with_key(&key);
    let viewer = async || client.get("{ viewer { id } }").await["viewer"]["id"].take();
    let revoke = async |id: String| {
        app.root
            .mutate("revokeCredential", json!({"id": id}))
            .await
            .ok();
    };

    assert_eq!(status(&client).await, 401);
    let credential = add_key(&app, &first, &key).await;
    assert_eq!(viewer().await, first);
    revoke(credential).await;
    assert_eq!(status(&client).await, 401);

    let credential = add_key(&app, &first, &key).await;
    assert_eq!(viewer().await, first);
    revoke(credential).await;
    add_key(&app, &second, &key).await;
    assert_eq!(viewer().await, second);
    app.root
        .mutate("deleteActor", json!({"id": second}))
        .await
        .ok();
    assert_eq!(status(&client).await, 401);
}

#[tokio::test]
async fn one_tenants_new_key_costs_another_nothing_from_the_cache() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let cost_after = async |mutation, arguments| {
        acme.admin.mutate(mutation, arguments).await.ok();
        status(&acme.admin).await;
        let before = app.directory.statements();
        assert_eq!(status(&globex.admin).await, 200);
        app.directory.statements() - before
    };
    status(&globex.admin).await;

    let usual = cost_after("createGroup", json!({"input": {"name": "Clerks"}})).await;
    assert_eq!(
        cost_after("createCredential", json!({"actorId": acme.admin.id})).await,
        usual
    );
}

#[tokio::test]
async fn an_upgrade_scrubs_the_hashes_that_were_stored() {
    let app = TestApp::start().await;
    let others = "action <> 'credential.created'";
    let kept = touched(&app.database, others).await;
    let old = json!([FactKey::Root, FactKey::Secret(SecretHash::of(KEY))]);
    let as_before = format!(
        "UPDATE audit_events SET touched = '{old}' WHERE NOT {others};
         DROP TABLE yielding_aliases;
         DELETE FROM {} WHERE version = '0003';",
        app.database.migrations()
    );
    app.database.execute(&as_before).await.unwrap();

    let upgraded = TestApp::start_on(app.database.clone(), |_, _| {}).await;

    assert_eq!(
        touched(&upgraded.database, &format!("NOT {others}")).await,
        ["all"]
    );
    assert_eq!(touched(&upgraded.database, others).await, kept);
}
