//! The keys behind our own tokens: shared, published and rotated.

use std::sync::Arc;

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use rolegate::model::{Call, Identity};
use serde_json::{Value, json};

use super::provider::{Key, encode_part};
use super::{ask_for_token, status, with_token};
use crate::support::{Client, Database, Reply, TestApp, column, text};

async fn published(app: &TestApp) -> Value {
    let path = "/identity/.well-known/openid-configuration";
    let discovery = Reply::of(app.anonymous().http("GET", path)).await.body;
    let path = "/.well-known/oauth-authorization-server/identity";
    assert_eq!(
        Reply::of(app.anonymous().http("GET", path)).await.body,
        discovery
    );
    assert_eq!(discovery["token_endpoint"], app.url.clone() + super::TOKEN);
    Reply::of(Client::anonymous(&text(&discovery["jwks_uri"])).http("GET", ""))
        .await
        .body
}

fn key_id(client: &Client) -> String {
    let header = jsonwebtoken::decode_header(client.key.as_ref().unwrap());
    header.unwrap().kid.unwrap()
}

fn rotate(app: &TestApp, flags: &[&str]) -> String {
    let mut command = app.database.command("signing-key");
    let output = command.arg("rotate").args(flags).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

#[tokio::test]
async fn replicas_that_start_at_once_publish_the_one_key_that_verifies_their_tokens() {
    let database = Arc::new(Database::new().await);
    let start = || TestApp::start_on(database.clone(), |_, _| {});
    let (one, two) = tokio::join!(start(), start());
    let client = with_token(&one.root).await;

    let keys = published(&two).await;
    assert_eq!(keys["keys"].as_array().unwrap().len(), 1);
    assert_eq!(keys["keys"][0].get("d"), None);
    let keys: JwkSet = serde_json::from_value(keys).unwrap();
    let key = DecodingKey::from_jwk(keys.find(&key_id(&client)).unwrap()).unwrap();
    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_audience(&["rolegate"]);
    validation.set_issuer(&[format!("{}/identity", one.url)]);
    let token = jsonwebtoken::decode::<Value>(client.key.as_ref().unwrap(), &key, &validation);
    assert_eq!(token.unwrap().claims["sub"], one.root.id);
    assert_eq!(status(&client.at(&two.url)).await, 200);
}

#[tokio::test]
async fn a_token_that_we_did_not_sign_as_it_stands_is_refused() {
    let app = TestApp::start().await;
    let client = with_token(&app.root).await;
    assert_eq!(status(&client).await, 200);
    let token = client.key.as_deref().unwrap();
    let parts: Vec<_> = token.split('.').collect();
    let claims: Value = jsonwebtoken::dangerous::insecure_decode(token)
        .unwrap()
        .claims;
    let mut longer = claims.clone();
    longer["exp"] = json!(9_999_999_999_u64);

    for forged in [
        format!("{}.{}.{}", parts[0], encode_part(&longer), parts[2]),
        format!("{}.{}.", parts[0], parts[1]),
        format!("{}.{}.", encode_part(&json!({"alg": "none"})), parts[1]),
        Key::new(&key_id(&client)).sign(&claims),
        Key::new("unknown").sign(&claims),
    ] {
        assert_eq!(status(&client.with_key(&forged)).await, 401, "{forged}");
    }
}

#[tokio::test]
async fn rotation_refuses_no_token_on_any_replica_and_retires_the_old_key_later() {
    let one = TestApp::start().await;
    let two = TestApp::start_on(one.database.clone(), |options, _| options.read_only = true).await;
    let old = with_token(&two.root).await;

    let new_id = rotate(&one, &[]);

    let new = with_token(&one.root).await;
    assert_eq!(key_id(&new), new_id);
    assert_ne!(key_id(&old), new_id);
    for url in [&two.url, &one.url] {
        assert_eq!(
            (status(&new.at(url)).await, status(&old.at(url)).await),
            (200, 200)
        );
    }
    let query = "{ tenant { auditEvents(first: 2) { nodes { action } } } }";
    let actions = column(
        &one.root.get(query).await["tenant"]["auditEvents"],
        "action",
    );
    assert_eq!(actions, ["signing_key.rotated", "signing_key.created"]);
    assert_eq!(published(&one).await["keys"].as_array().unwrap().len(), 2);
    one.advance(3_900);
    assert_eq!(published(&one).await["keys"][0]["kid"], new_id);
}

#[tokio::test]
async fn revoking_the_old_keys_ends_even_a_token_that_was_seen_before() {
    let app = TestApp::start().await;
    let old = with_token(&app.root).await;
    assert_eq!(status(&old).await, 200);

    rotate(&app, &["--revoke-old"]);
    app.advance(5);

    assert_eq!(status(&old).await, 401);
    assert_eq!(status(&with_token(&app.root).await).await, 200);
}

#[tokio::test]
async fn a_read_only_server_without_a_key_serves_and_picks_up_the_first_one() {
    let app = TestApp::start().await;
    app.database
        .execute("DELETE FROM signing_keys")
        .await
        .unwrap();
    let replica = TestApp::start_on(app.database.clone(), |o, _| o.read_only = true).await;
    let refused = ask_for_token(&replica.root, &replica.root.id).await;
    assert_eq!(refused.body["error"], "temporarily_unavailable");

    app.advance(5);
    with_token(&app.root).await;

    assert_eq!(status(&with_token(&replica.root).await).await, 200);
}

#[tokio::test]
async fn a_replica_starts_and_issues_tokens_while_a_write_holds_the_lock() {
    let app = TestApp::start().await;
    let database = app.database.clone();
    let system = Call::new(Identity::System);

    let meanwhile = app.directory.change(&system, |_| {
        Box::pin(async {
            let replica = TestApp::start_on(database, |_, _| {}).await;
            Ok(status(&with_token(&replica.root).await).await)
        })
    });

    assert_eq!(meanwhile.await, Ok(200));
}
