use serde_json::{Value, json};

use crate::support::{Reply, TestApp, text};

pub const EVALUATION: &str = "/access/v1/evaluation";

pub fn ask(subject: &str, action: &str) -> Value {
    json!({"subject": {"type": "user", "id": subject}, "action": {"name": action}, "resource": {"type": "doc", "id": "1"}})
}

fn with(mut request: Value, part: &str, value: Value) -> Value {
    request[part] = value;
    request
}

#[tokio::test]
async fn a_decision_is_bare_unless_it_is_asked_to_explain() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let entry =
        json!({"name": "doc:*", "condition": "subject.properties.mfa && action.name == 'read'"});
    let role = acme
        .admin
        .create("Role", json!({"name": "Reader", "permissions": [entry]}))
        .await;
    acme.user("ada", &[&role]).await;
    let strong = with(
        ask("", "read"),
        "subject",
        json!({"type": "any", "id": "ada", "properties": {"mfa": true}}),
    );

    let denied = Reply::of(
        acme.admin
            .http("POST", EVALUATION)
            .header("X-Request-ID", "any text")
            .json(&ask("ada", "read")),
    )
    .await;
    assert_eq!(
        (denied.status, &denied.body),
        (200, &json!({"decision": false}))
    );
    assert_eq!(denied.headers["x-request-id"], "any text");
    assert_eq!(
        acme.admin.post(EVALUATION, strong.clone()).await.body,
        json!({"decision": true})
    );
    let explained = app
        .root
        .post(
            EVALUATION,
            with(
                strong,
                "context",
                json!({"tenant": acme.id, "explain": true}),
            ),
        )
        .await;
    let path = json!([{"type": "role", "id": role, "name": "Reader"}]);
    assert_eq!(
        explained.body["context"],
        json!({"reason": "GRANTED", "permission": entry, "path": path})
    );
}

#[tokio::test]
async fn a_malformed_request_is_400_and_names_the_field() {
    let app = TestApp::start().await;
    for (part, value, field) in [
        ("subject", json!(null), "`subject`"),
        ("subject", json!(["user", "ada", null]), "`subject`"),
        ("subject", json!({"type": "user", "id": 7}), "`subject.id`"),
        ("subject", json!({"id": "ada"}), "`subject.type`"),
        ("action", json!({"name": "two words"}), "`action.name`"),
        ("resource", json!({"type": "doc"}), "`resource.id`"),
        (
            "resource",
            json!({"type": "doc", "id": "1", "properties": 1}),
            "`resource.properties`",
        ),
        ("context", json!({"tenant": 7}), "`context.tenant`"),
    ] {
        let reply = app
            .root
            .post(EVALUATION, with(ask("ada", "read"), part, value))
            .await;
        assert!(
            reply.status == 400 && text(&reply.body).contains(field),
            "{field}: {reply:?}"
        );
    }
}

#[tokio::test]
async fn a_batch_has_defaults_three_semantics_and_survives_a_bad_item() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.user("ada", &[&acme.role("Reader", &["doc:read"]).await])
        .await;
    let (no, yes, bad) = (
        json!({"action": {"name": "write"}}),
        json!({}),
        json!({"action": 7}),
    );
    let run = async |semantic: &str, items: Value| {
        let request = with(
            with(ask("ada", "read"), "evaluations", items),
            "options",
            json!({"evaluations_semantic": semantic}),
        );
        acme.admin.post("/access/v1/evaluations", request).await
    };
    let [denied, allowed] = [false, true].map(|decision| json!({"decision": decision}));

    let all = run("execute_all", json!([no, bad, yes])).await.body["evaluations"].take();
    assert_eq!(
        [
            &all[0],
            &all[2],
            &all[1]["decision"],
            &all[1]["context"]["error"]["status"]
        ],
        [&denied, &allowed, &json!(false), &json!(400)]
    );
    assert_eq!(
        run("deny_on_first_deny", json!([yes, no, yes])).await.body["evaluations"],
        json!([allowed, denied])
    );
    assert_eq!(
        run("permit_on_first_permit", json!([no, yes, no]))
            .await
            .body["evaluations"],
        json!([denied, allowed])
    );
    assert_eq!(run("execute_all", json!([])).await.body, allowed);
    assert_eq!(run("other", json!([yes])).await.status, 400);
}

#[tokio::test]
async fn searches_page_through_exactly_what_an_evaluation_allows() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let europe = acme.child("Europe").await;
    let shadowed = acme
        .user(
            "ada",
            &[&acme
                .role_with("Auditor", &["doc:read"], json!({"cascades": true}))
                .await],
        )
        .await;
    let entries = json!([{"name": "doc:read"}, {"name": "doc:sign"}, {"name": "doc:page:*"}, {"name": "mail:send"}, {"name": "doc:burn", "condition": "false"}]);
    europe
        .user(
            "bob",
            &[&europe
                .admin
                .create("Role", json!({"name": "Clerk", "permissions": entries}))
                .await],
        )
        .await;
    europe.user("ada", &[]).await;
    let caller = acme.admin.in_tenant(&europe.id);
    let search = async |kind: &str, mut request: Value, field: &str| {
        let (path, mut found) = (format!("/access/v1/search/{kind}"), Vec::new());
        request["page"] = json!({"limit": 1});
        while request["page"]["token"] != "" {
            let page = caller.post(&path, request.clone()).await.body;
            found.extend(
                page["results"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|result| text(&result[field])),
            );
            request["page"]["token"] = page["page"]["next_token"].clone();
            let changed = caller
                .post(&path, with(request.clone(), "context", json!({"other": 1})))
                .await;
            assert_eq!(changed.status == 400, request["page"]["token"] != "");
        }
        found
    };
    let of_type = |kind| with(ask("", "read"), "subject", json!({"type": kind}));

    assert_eq!(
        search("subject", of_type("user"), "id").await,
        [shadowed, "bob".to_owned()]
    );
    assert_eq!(
        search("subject", of_type("service"), "id").await,
        [acme.admin.id.clone(), europe.admin.id.clone()]
    );
    assert_eq!(search("subject", of_type("robot"), "id").await, [""; 0]);
    assert_eq!(
        search(
            "action",
            with(ask("bob", ""), "action", json!(null)),
            "name"
        )
        .await,
        ["read", "sign"]
    );
}

#[tokio::test]
async fn every_advertised_endpoint_denies_those_who_may_not_ask() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let (ada, member) = (
        acme.user("ada", &[&acme.role("Reader", &["doc:read"]).await])
            .await,
        acme.member().await,
    );
    let metadata = Reply::of(
        app.anonymous()
            .http("GET", "/.well-known/authzen-configuration"),
    )
    .await
    .body;
    let under_a_path = "/.well-known/authzen-configuration/auth";
    assert_eq!(
        Reply::of(app.anonymous().http("GET", under_a_path))
            .await
            .body,
        metadata
    );
    let endpoints: Vec<_> = metadata
        .as_object()
        .unwrap()
        .iter()
        .filter(|(key, _)| key.ends_with("_endpoint"))
        .collect();
    assert_eq!(
        (endpoints.len(), text(&metadata["policy_decision_point"])),
        (5, app.url.clone())
    );
    let doc = json!({"input": {"type": "doc", "id": "1"}});
    acme.admin.mutate("putResource", doc).await.ok();

    for (_, url) in endpoints {
        let path = text(url).replace(&app.url, "");
        let about = |tenant: &str| with(ask(&ada, "read"), "context", json!({"tenant": tenant}));
        assert_eq!(
            app.anonymous().post(&path, about(&acme.id)).await.status,
            401
        );
        assert_eq!(member.post(&path, about(&acme.id)).await.status, 403);
        let (foreign, rightful) = (
            globex.admin.post(&path, about(&acme.id)).await,
            acme.admin.post(&path, about(&acme.id)).await,
        );
        assert_eq!(
            foreign.body,
            globex.admin.post(&path, about("nowhere")).await.body
        );
        assert!(
            rightful.status == 200 && rightful.body != foreign.body,
            "{path}"
        );
    }
}
