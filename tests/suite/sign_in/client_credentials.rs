//! OAuth client credentials, and Tulip's Basic form.

use serde_json::json;

use super::{TOKEN, ask_for_token, on_every_door, post_form, status, viewer, with_token};
use crate::support::{Client, Reply, Tenant, TestApp, column, text};

const GRANT: (&str, &str) = ("grant_type", "client_credentials");

async fn credential_of(tenant: &Tenant, actor: &Client) -> String {
    let selection = "credentials { nodes { id } }";
    let read = tenant
        .admin
        .read(&actor.id, "ServiceActor", selection)
        .await;
    column(&read["credentials"], "id").remove(0)
}

#[tokio::test]
async fn a_token_opens_every_door_until_its_credential_is_revoked() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let member = acme.member().await;
    let token = with_token(&member).await.key.unwrap();
    let doors = || on_every_door(&app.url, (&acme.id, &member.id), |r| r.bearer_auth(&token));
    assert_eq!(doors().await, [200]);

    let credential = json!({"id": credential_of(&acme, &member).await});
    acme.admin.mutate("revokeCredential", credential).await.ok();

    assert_eq!(doors().await, [401]);
    assert_eq!(ask_for_token(&member, &member.id).await.status, 401);
}

#[tokio::test]
async fn a_token_ends_with_its_hour_or_its_actor() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (stays, goes) = (acme.member().await, acme.member().await);
    let (lasting, doomed) = (with_token(&stays).await, with_token(&goes).await);
    assert_eq!(status(&doomed).await, 200);

    let inactive = json!({"active": false});
    acme.admin
        .update("ServiceActor", &goes.id, inactive)
        .await
        .ok();
    app.advance(3_300);
    assert_eq!((status(&lasting).await, status(&doomed).await), (200, 401));

    app.advance(300);
    assert_eq!(status(&lasting).await, 401);
}

#[tokio::test]
async fn the_client_id_is_any_id_of_the_keys_own_actor() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let member = acme.member().await;
    let named = json!({"externalId": "erp: a+b"});
    acme.admin
        .update("ServiceActor", &member.id, named)
        .await
        .ok();

    for id in [&member.id, &member.id[4..], "erp: a+b"] {
        let reply = ask_for_token(&member, id).await;
        assert_eq!(reply.body["expires_in"], 3_600, "{id}");
        assert_eq!(reply.body["token_type"], "Bearer");
        assert_eq!(reply.headers["cache-control"], "no-store");
    }
    for id in ["erp: a+b", "erp%3A+a%2Bb"] {
        let basic = Some((id, member.key.as_deref().unwrap()));
        let token = text(&post_form(&member, &[GRANT], basic).await.body["access_token"]);
        let seen = viewer(&member.with_key(&token)).await.data();
        assert_eq!(seen["viewer"]["id"], member.id);
    }
    for id in [&acme.admin.id, "", "erp"] {
        let reply = ask_for_token(&member, id).await;
        assert_eq!(
            (reply.status, &reply.body["error"]),
            (401, &json!("invalid_client"))
        );
        assert!(reply.headers.contains_key("www-authenticate"));
    }
    let renewing = with_token(&member).await;
    assert_eq!(ask_for_token(&renewing, &member.id).await.status, 401);
}

#[tokio::test]
async fn token_failures_are_in_oauths_words() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (admin, secret) = (&acme.admin, acme.admin.key.as_deref().unwrap());
    let basic = Some((admin.id.as_str(), secret));
    app.root
        .update("Tenant", &acme.id, json!({"suspended": true}))
        .await
        .ok();

    let cases = [
        (vec![], basic, "400 invalid_request"),
        (vec![GRANT, GRANT], basic, "400 invalid_request"),
        (
            vec![GRANT, ("client_secret", secret)],
            basic,
            "400 invalid_request",
        ),
        (
            vec![("grant_type", "password")],
            basic,
            "400 unsupported_grant_type",
        ),
        (vec![GRANT], None, "401 invalid_client"),
        (
            vec![GRANT],
            Some((&admin.id, "wrong")),
            "401 invalid_client",
        ),
        (vec![GRANT], basic, "400 unauthorized_client"),
    ];
    let outcome = |reply: Reply| format!("{} {}", reply.status, text(&reply.body["error"]));
    for (form, basic, expected) in cases {
        assert_eq!(outcome(post_form(admin, &form, basic).await), expected);
    }
    assert_eq!(
        outcome(admin.post(TOKEN, json!({})).await),
        "400 invalid_request"
    );
    assert_eq!(
        outcome(Reply::of(admin.http("GET", TOKEN)).await),
        "405 invalid_request"
    );
    let too_large = crate::rest::announce_too_much(admin, "POST", TOKEN);
    assert_eq!(outcome(too_large), "413 invalid_request");
}

#[tokio::test]
async fn tulips_basic_form_needs_the_id_and_the_secret_of_one_credential() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let member = acme.member().await;
    let own = credential_of(&acme, &member).await;
    let other = credential_of(&acme, &acme.admin).await;
    let secret = member.key.as_deref().unwrap();

    for (user, password, expected) in [
        (format!("apikey.2_{own}"), secret, 200),
        (format!("apikey.2_{own}"), "", 401),
        (format!("apikey.2_{other}"), secret, 401),
        ("apikey.2_".to_owned(), secret, 401),
        (own.clone(), secret, 401),
    ] {
        let sign = |request: reqwest::RequestBuilder| request.basic_auth(&user, Some(password));
        let statuses = on_every_door(&app.url, (&acme.id, &member.id), sign).await;
        assert_eq!(statuses, [expected], "{user}");
    }
}
