//! `Idempotency-Key`.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::replicas;
use crate::support::{Client, Reply, TestApp, text};

fn create_user(name: &str) -> Value {
    json!({"query": format!("mutation {{ createUser(input: {{name: {name:?}}}) {{ user {{ id }} }} }}")})
}

async fn keyed(client: &Client, path: &str, key: &str, body: &Value) -> Reply {
    Reply::of(
        client
            .http("POST", path)
            .header("Idempotency-Key", key)
            .json(body),
    )
    .await
}

fn is_replay(reply: &Reply) -> bool {
    reply
        .headers
        .get("idempotency-replayed")
        .is_some_and(|value| value == "true")
}

async fn users(client: &Client) -> Value {
    client.get("{ users { totalCount } }").await["users"]["totalCount"].take()
}

#[tokio::test]
async fn two_replicas_given_one_key_at_the_same_moment_make_one_change() {
    let apps = replicas().await;
    let (acme, body) = (apps[0].tenant("Acme").await, create_user("Ada"));
    let clients = apps.each_ref().map(|app| acme.admin.at(&app.url));
    for round in 1..=10 {
        let key = format!("round {round}");

        let replies =
            join_all((0..6).map(|n| keyed(&clients[n % 2], "/graphql", &key, &body))).await;

        assert_eq!(replies.iter().filter(|reply| !is_replay(reply)).count(), 1);
        assert!(
            replies
                .iter()
                .all(|reply| reply.code() == "OK" && reply.body == replies[0].body)
        );
        assert_eq!(users(&acme.admin).await, round);
    }
}

#[tokio::test]
async fn a_key_belongs_to_one_caller_operation_and_request_for_a_day() {
    let app = TestApp::start().await;
    let (acme, body) = (app.tenant("Acme").await, create_user("Ada"));
    let first = keyed(&app.root, "/graphql", "k", &body).await;

    let again = keyed(&app.root, "/graphql", "k", &body).await;
    assert!(!is_replay(&first) && is_replay(&again));
    assert_eq!(
        (&again.body, &again.headers["content-type"]),
        (&first.body, &first.headers["content-type"])
    );
    assert_eq!(
        keyed(&app.root, "/graphql", "k", &create_user("Ben"))
            .await
            .status,
        409
    );
    assert_eq!(
        keyed(&app.root.in_tenant(&acme.id), "/graphql", "k", &body)
            .await
            .status,
        409
    );
    assert_eq!(users(&app.root).await, 1);

    let named = json!({"query": text(&body["query"]).replace("mutation", "mutation Other")});
    let query = json!({"query": "{ viewer { id } }"});
    for (client, body) in [
        (&acme.admin, &body),
        (&app.root, &named),
        (&app.root, &query),
        (&app.root, &query),
    ] {
        let reply = keyed(client, "/graphql", "k", body).await;
        assert!(reply.code() == "OK" && !is_replay(&reply));
    }
    app.advance(24 * 3600 + 1);
    assert!(!is_replay(&keyed(&app.root, "/graphql", "k", &body).await));
    assert_eq!(users(&app.root).await, 4);

    assert_eq!(
        keyed(&app.root, "/graphql", &"k".repeat(255), &body)
            .await
            .status,
        200
    );
    let too_long = keyed(&app.root, "/graphql", &"k".repeat(256), &body).await;
    assert!(too_long.status == 400 && too_long.message().contains("255"));
}

#[tokio::test]
async fn each_rest_post_is_replayed_and_another_body_is_a_conflict() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let member = text(&super::role(&acme.admin, "account-member", "id").await["id"]);
    let guid = uuid::Uuid::try_parse(&member[4..]).unwrap();
    let ocs = format!("/api/v1/Tenants/{}", acme.id);
    for (path, field, mut body) in [
        (
            format!("/tenants/{}/roles", acme.id),
            "name",
            json!({"name": "One"}),
        ),
        (format!("{ocs}/Roles"), "Name", json!({"Name": "Two"})),
        (
            format!("{ocs}/Users"),
            "ContactEmail",
            json!({"ContactEmail": "ada@example.com", "RoleIds": [guid.to_string()]}),
        ),
    ] {
        let first = keyed(&acme.admin, &path, "k", &body).await;
        let before = app.last_change().await;
        let again = keyed(&acme.admin, &path, "k", &body).await;
        body[field] = "ben@example.com".into();
        let other = keyed(&acme.admin, &path, "k", &body).await;

        assert_eq!(
            (first.status, again.status, other.status),
            (201, 201, 409),
            "{}",
            first.body
        );
        assert!(is_replay(&again) && again.body == first.body);
        assert_eq!(again.headers.get("location"), first.headers.get("location"));
        assert_eq!(app.last_change().await, before);
        if field == "name" {
            assert!(text(&other.body["type"]).ends_with("/problems/idempotency-key-conflict"));
        }
    }
}

#[tokio::test]
async fn a_replay_holds_no_secret_and_is_authorized_afresh() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (caller, bot) = (
        acme.service(&["account-administrator"]).await,
        acme.member().await,
    );
    let query = format!(
        "mutation {{ createCredential(actorId: {:?}) {{ credential {{ id }} alias: secret }} }}",
        bot.id
    );
    let body = json!({"query": query});
    let mut first = keyed(&caller, "/graphql", "k", &body).await.data();
    let secret = text(&first["createCredential"]["alias"].take());

    assert_eq!(keyed(&caller, "/graphql", "k", &body).await.data(), first);
    assert_eq!(
        bot.with_key(&secret).get("{ viewer { id } }").await["viewer"]["id"],
        bot.id
    );

    acme.admin
        .revoke(&caller.id, "account-administrator")
        .await
        .ok();
    assert_eq!(keyed(&caller, "/graphql", "k", &body).await.status, 403);
    acme.admin
        .mutate("deleteActor", json!({"id": caller.id}))
        .await
        .ok();
    assert_eq!(keyed(&caller, "/graphql", "k", &body).await.status, 401);
}

#[tokio::test]
async fn a_fault_of_ours_is_not_kept_and_a_change_is_never_made_twice() {
    let app = TestApp::start().await;
    let rename = async |from: &str, to: &str| {
        app.database
            .execute(&format!("ALTER TABLE {from} RENAME TO {to}"))
            .await
            .unwrap()
    };
    let group = r#"createGroup(input: {name: "Team"}) { group { id } }"#;
    let alone = json!({"query": format!("mutation {{ {group} }}")});
    let second = json!({"query": format!(r#"mutation {{ createUser(input: {{name: "Ada"}}) {{ userErrors {{ code }} }} {group} }}"#)});

    rename("actor_groups", "hidden").await;
    assert_eq!(
        keyed(&app.root, "/graphql", "a", &alone).await.code(),
        "INTERNAL"
    );
    assert_eq!(
        keyed(&app.root, "/graphql", "b", &second).await.code(),
        "INTERNAL"
    );
    rename("hidden", "actor_groups").await;

    let retried = keyed(&app.root, "/graphql", "a", &alone).await;
    assert!(retried.code() == "OK" && !is_replay(&retried));
    let half_done = keyed(&app.root, "/graphql", "b", &second).await;
    assert!(half_done.status == 409 && half_done.message().contains("made changes"));
    assert_eq!(users(&app.root).await, 1);
}

#[tokio::test]
async fn a_request_whose_caller_has_left_is_finished_for_its_retry() {
    let app = TestApp::start().await;
    let fields: String = (0..100)
        .map(|n| {
            format!(r#"m{n}: createUser(input: {{name: "Ada"}}) {{ userErrors {{ code }} }} "#)
        })
        .collect();
    let body = json!({"query": format!("mutation {{ {fields} }}")});
    let has_begun = async { while users(&app.root).await == 0 {} };
    let impatient = Client::new(&app.url, crate::support::KEY);
    tokio::select! {
        _ = keyed(&impatient, "/graphql", "k", &body) => {}
        () = has_begun => {}
    }

    let retried = keyed(&app.root, "/graphql", "k", &body).await;

    assert!(
        retried.code() == "OK" && is_replay(&retried),
        "{}",
        retried.body
    );
    assert_eq!(users(&app.root).await, 100);
}
