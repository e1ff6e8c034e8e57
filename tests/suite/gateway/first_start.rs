use serde_json::json;

use crate::support::{Client, Database, KEY, Server, TestApp, rolegate};

#[tokio::test]
async fn the_printed_curl_line_works_and_the_key_is_shown_once() {
    let database = Database::new().await;
    let server = Server::start(
        database
            .command("serve")
            .env_remove("ROLEGATE_BOOTSTRAP_KEY")
            .arg("--demo"),
    );

    let line = server.wait_for_line("curl ");
    let pasted = std::process::Command::new("sh")
        .args(["-c", &line])
        .output()
        .unwrap();
    let reply: serde_json::Value = serde_json::from_slice(&pasted.stdout).unwrap();
    assert_eq!(reply["data"]["viewer"]["name"], "Administrator");
    assert_eq!(
        reply["data"]["tenants"]["nodes"].as_array().unwrap().len(),
        5
    );
    drop(server);

    let again = Server::start(database.command("serve").arg("--demo"));
    again.wait_for_line("Console");
    assert_eq!(
        again
            .root
            .query("{ viewer { id } }", json!({}))
            .await
            .status,
        401
    );
    assert!(!again.output().contains("sk_int_"));
}

#[tokio::test]
async fn the_demo_guards_a_field_that_one_printed_key_may_read_and_the_other_not() {
    let database = Database::new().await;
    let server = Server::start(database.command("serve").arg("--demo"));
    let billing = server
        .root
        .with_key(server.wait_for_line("  sk_int_").trim());
    let ask = async |client: &Client| {
        let query = json!({"query": "{ invoice(id: 1) { total margin } }"});
        client.post("/gateway", query).await
    };

    assert_eq!(
        ask(&server.root).await.data()["invoice"],
        json!({"total": 1200, "margin": 300})
    );
    let reply = ask(&billing).await;
    assert_eq!(
        reply.body["data"]["invoice"],
        json!({"total": 1200, "margin": null})
    );
    assert_eq!(reply.code(), "UNAUTHORIZED_FIELD_OR_TYPE");
}

#[tokio::test]
async fn a_supplied_key_works_and_is_never_printed() {
    let database = Database::new().await;
    let server = Server::start(&mut database.command("serve"));

    server.wait_for_line("curl ");

    assert_eq!(
        server.root.get("{ viewer { name } }").await["viewer"]["name"],
        "Administrator"
    );
    assert!(!server.output().contains(KEY));
}

#[test]
fn a_guessable_supplied_key_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = rolegate();
    command
        .args(["key", "create"])
        .current_dir(&folder)
        .env("ROLEGATE_BOOTSTRAP_KEY", "sk_int_short");

    let output = command.output().unwrap();

    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("ROLEGATE_BOOTSTRAP_KEY must be"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[tokio::test]
async fn key_create_is_a_way_back_in_beside_a_running_server() {
    let app = TestApp::start().await;

    let output = app.database.command("key").arg("create").output().unwrap();

    let key = String::from_utf8(output.stdout).unwrap();
    let viewer = Client::new(&app.url, key.trim()).get("{ viewer { created { actorType actor { id } } } tenant { viewerCan(permission: \"*\") } }").await;
    assert_eq!(
        viewer["viewer"]["created"],
        json!({"actorType": "INSTANCE_INIT", "actor": null})
    );
    assert_eq!(viewer["tenant"]["viewerCan"], true);
}

#[tokio::test]
async fn probes_need_no_credential() {
    let app = TestApp::start().await;
    for path in ["/healthz", "/readyz"] {
        assert_eq!(
            app.anonymous()
                .http("GET", path)
                .send()
                .await
                .unwrap()
                .status(),
            200
        );
    }
}
