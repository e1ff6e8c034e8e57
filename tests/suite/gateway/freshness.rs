//! A change holds from the moment that it returns, in another process too.

use std::cell::Cell;

use futures_util::future::join_all;
use serde_json::json;

use super::authzen::{EVALUATION, ask};
use crate::support::{Client, Database, Server, Tenant, TestApp, text};

async fn allows(client: &Client, user: &str) -> bool {
    client.post(EVALUATION, ask(user, "read")).await.body["decision"]
        .as_bool()
        .unwrap()
}

#[tokio::test]
async fn two_busy_processes_give_no_stale_answer() {
    let database = Database::new().await;
    let start = || Server::start(database.command("serve").args(["--rate-limit", "0"]));
    let (writing, deciding) = (start(), start());
    let acme = Tenant::create(&writing.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let (role, spare) = (
        acme.role("Reader", &["doc:read"]).await,
        acme.role("Spare", &[]).await,
    );
    let (ada, steady) = (
        acme.user("ada", &[]).await,
        acme.user("steady", &[&role]).await,
    );
    let (decider, done) = (deciding.root.in_tenant("acme"), Cell::new(false));

    let alternate = async {
        for _ in 0..500 {
            acme.admin.grant(&ada, &role).await.ok();
            assert!(allows(&decider, "ada").await);
            acme.admin.revoke(&ada, &role).await.ok();
            assert!(!allows(&decider, "ada").await);
        }
        done.set(true);
    };
    // These also ask about Ada, so that reads are always under way when she changes.
    let keep_busy = [&writing, &deciding].map(async |server| {
        let client = acme.admin.at(&server.root.url);
        for turn in (0..).take_while(|_| !done.get()) {
            allows(&client, "ada").await;
            assert!(
                allows(&client, "steady").await,
                "access that did not change was denied"
            );
            if turn % 20 == 0 {
                let roles = if turn % 40 == 0 {
                    vec![&role, &spare]
                } else {
                    vec![&role]
                };
                client
                    .mutate("setRoles", json!({"granteeId": steady, "roleIds": roles}))
                    .await
                    .ok();
            }
        }
    });
    tokio::join!(alternate, join_all(keep_busy));

    for _ in 0..20 {
        let key = acme
            .admin
            .mutate("createCredential", json!({"actorId": acme.admin.id}))
            .await;
        let caller = decider.with_key(&text(&key.value()["secret"]));
        assert!(allows(&caller, "steady").await);
        acme.admin
            .mutate("revokeCredential", json!({"id": key.id()}))
            .await
            .ok();
        assert_eq!(
            caller.post(EVALUATION, ask("steady", "read")).await.status,
            401
        );
        for suspended in [true, false] {
            writing
                .root
                .update("Tenant", "acme", json!({"suspended": suspended}))
                .await
                .ok();
            assert_eq!(allows(&decider, "steady").await, !suspended);
        }
    }
    for user in ["ada", "newcomer"] {
        assert!(!allows(&decider, user).await);
        std::fs::write(
            database.folder.path().join("grants.csv"),
            format!("user,role\n{user},Reader\n"),
        )
        .unwrap();
        let import = database
            .command("import")
            .args(["--tenant", "acme", "grants.csv"])
            .output()
            .unwrap();
        assert!(import.status.success() && allows(&decider, user).await);
    }
}

#[tokio::test]
async fn a_decision_never_mixes_two_revisions() {
    let app = TestApp::start_with(|options, _| options.cache_bytes = 16 * 1024).await;
    let acme = app.tenant("Acme").await;
    let (role, ada, done) = (
        acme.role("Shifting", &["other"]).await,
        acme.user("ada", &[]).await,
        Cell::new(false),
    );

    // Ada has the role only while it lacks the permission, so no revision allows her.
    let shift = async {
        for _ in 0..50 {
            acme.admin.grant(&ada, &role).await.ok();
            acme.admin.revoke(&ada, &role).await.ok();
            for name in ["doc:read", "other"] {
                acme.admin
                    .update("Role", &role, json!({"permissions": [{"name": name}]}))
                    .await
                    .ok();
            }
        }
        done.set(true);
    };
    let probes = [(); 4].map(async |()| {
        while !done.get() {
            assert!(!allows(&acme.admin, "ada").await);
        }
    });
    tokio::join!(shift, join_all(probes));
}

#[tokio::test]
async fn a_warm_decision_reads_only_the_revision_and_a_change_drops_only_what_it_touched() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Reader", &["doc:read"]).await;
    let (_, bob) = (
        acme.user("ada", &[&role]).await,
        acme.user("bob", &[&role]).await,
    );
    let statements = async |user| {
        app.directory.ping().await.unwrap();
        let before = app.directory.statements();
        allows(&acme.admin, user).await;
        app.directory.statements() - before
    };
    assert!(statements("ada").await > 1 && statements("bob").await > 1);

    acme.admin.revoke(&bob, &role).await.ok();

    assert!(statements("ada").await <= 1);
    assert!(statements("bob").await > 1);
}
