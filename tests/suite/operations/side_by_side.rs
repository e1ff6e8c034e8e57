//! Writes in different tenants run at once and share commits, and the guards stay exact.

use futures_util::future::join_all;
use rolegate::directory::Target;
use rolegate::model::{Call, Identity, Reference};
use serde_json::{Value, json};
use tokio::task::JoinHandle;

use super::rig::{EVALUATION, create_group, question, soon, until};
use super::stall::{Stall, assert_log_is_whole, holds, replicas, write_all_round};
use crate::support::{Tenant, TestApp};

#[tokio::test]
async fn a_stalled_write_holds_up_only_its_own_tenant() {
    let [app, other] = replicas().await;
    if !app.database.is_postgres() {
        return;
    }
    let acme = app.tenant("Acme").await;
    let (east, west) = (acme.child("East").await, acme.child("West").await);
    let depot = east.child("Depot").await;
    let (role, ada) = (
        east.role("Clerk", &["a"]).await,
        east.user("ada", &[]).await,
    );
    let stall = Stall::on(&app.database, "ada").await;
    let granting = stall.catch_grant(&acme.admin, &ada, &role).await;
    let queued = Vec::from_iter((0..20).map(|n| {
        let caller = east.admin.at([&app.url, &other.url][n % 2]);
        tokio::spawn(async move { create_group(&caller, &format!("G{n}")).await })
    }));

    write_all_round(&app, &other, [&acme, &west, &depot]).await;

    assert!(
        !queued
            .iter()
            .chain([&granting])
            .any(JoinHandle::is_finished)
    );
    drop(stall);
    for write in queued.into_iter().chain([granting]) {
        soon(write).await.unwrap().ok();
    }
    assert_log_is_whole(&app.database).await;
}

#[tokio::test]
async fn a_write_is_judged_again_if_an_ancestor_took_away_what_it_relied_on() {
    let [app, other] = replicas().await;
    if !app.database.is_postgres() {
        return;
    }
    for case in 0..6 {
        let (acme, name) = (app.tenant("Acme").await, format!("ada{case}"));
        let east = acme.child("East").await;
        let permissions = ["rolegate:grants:write", "pay", "rolegate:actors:read"];
        let regional = acme
            .role_with("Regional", &permissions, json!({"cascades": true}))
            .await;
        let desk = acme.service(&[&regional]).await;
        let keys = acme
            .admin
            .read(&desk.id, "ServiceActor", "credentials { nodes { id } }")
            .await;
        let (role, ada) = (
            east.role("Payer", &["pay"]).await,
            east.user(&name, &[]).await,
        );
        let narrower = json!({"permissions": [{"name": permissions[0]}]});
        let stall = Stall::on(&app.database, &name).await;
        let granting = stall.catch_grant(&desk, &ada, &role).await;

        let (mutation, arguments, expected): (_, Value, _) = match case {
            0 => (
                "revokeRole",
                json!({"granteeId": desk.id, "roleId": regional}),
                "refused",
            ),
            1 => (
                "updateRole",
                json!({"id": regional, "input": narrower}),
                "ESCALATION",
            ),
            2 => (
                "deleteRole",
                json!({"id": regional, "force": true}),
                "refused",
            ),
            3 => (
                "revokeCredential",
                json!({"id": keys["credentials"]["nodes"][0]["id"]}),
                "refused",
            ),
            4 => (
                "updateTenant",
                json!({"id": acme.id, "input": {"suspended": true}}),
                "refused",
            ),
            _ => (
                "createGroup",
                json!({"input": {"tenantId": acme.id, "name": "Unrelated"}}),
                "OK",
            ),
        };
        soon(other.root.mutate(mutation, arguments)).await.ok();
        drop(stall);

        let reply = soon(granting).await.unwrap();
        let is_granted =
            format!("EXISTS (SELECT 1 FROM actors WHERE name = '{name}' AND version > 1)");
        assert_eq!(
            holds(&app.database, &is_granted).await,
            expected == "OK",
            "{mutation}"
        );
        assert_eq!(
            reply.code() == "OK",
            expected == "OK",
            "{mutation}: {}",
            reply.code()
        );
        assert!(expected != "ESCALATION" || reply.code() == expected);
    }
}

/// `Directory::change` locks the head and no tenant, as a replica of an earlier version does.
#[tokio::test]
async fn a_write_is_judged_again_after_one_that_locks_only_the_head() {
    let app = TestApp::start().await;
    if !app.database.is_postgres() {
        return;
    }
    let acme = app.tenant("Acme").await;
    let bob = acme.admin.create("User", json!({"name": "Bob", "externalId": "bob", "subject": "bob", "roleIds": ["account-administrator"]})).await;
    let id = &acme.admin.id;
    let alias = json!({"externalId": "first"});
    acme.admin.update("ServiceActor", id, alias).await.ok();
    let stall = Stall::on(&app.database, "first").await;
    let admin = acme.admin.clone();
    let resigning =
        tokio::spawn(async move { admin.revoke(&admin.id, "account-administrator").await });
    stall.has_caught_a_write().await;

    let (call, role) = (
        Call::new(Identity::System),
        Reference::new("account-administrator"),
    );
    let target = Target {
        id: Reference::new(bob),
        tenant: Some(Reference::new(&*acme.id)),
        expected_version: None,
    };
    let revoking = app
        .directory
        .change(&call, |change| Box::pin(change.revoke_role(target, role)));
    soon(revoking).await.unwrap().unwrap();
    drop(stall);

    assert_eq!(soon(resigning).await.unwrap().code(), "LAST_ADMINISTRATOR");
}

#[tokio::test]
async fn each_of_many_writes_at_once_takes_effect_exactly_as_its_reply_says() {
    const ROUNDS: usize = 6;
    let apps = replicas().await;
    let acme = apps[0].tenant("Acme").await;
    let east = acme.child("East").await;
    let mut tenants = vec![
        acme.child("West").await,
        east.child("Depot").await,
        east,
        acme,
    ];
    for name in ["Globex", "Initech", "Umbrella", "Hooli"] {
        tenants.push(apps[0].tenant(name).await);
    }
    let toggling = async |tenant: &Tenant, n: usize| {
        let name = format!("u{n}");
        let role = tenant.role(&name, &["invoice:read"]).await;
        let user = tenant.user(&name, &[]).await;
        let [writer, reader] = [n, n + 1].map(|n| tenant.admin.at(&apps[n % 2].url));
        let may = async || reader.post(EVALUATION, question(&name)).await.body["decision"].take();
        for _ in 0..ROUNDS {
            writer.grant(&user, &role).await.ok();
            assert_eq!(may().await, true);
            // It is refused only after it has written, perhaps in the company of others.
            let resigning = writer.revoke(&writer.id, "account-administrator").await;
            assert_eq!(resigning.code(), "LAST_ADMINISTRATOR");
            writer.revoke(&user, &role).await.ok();
            assert_eq!(may().await, false);
        }
        assert_eq!(
            reader.read(&user, "User", "version").await["version"],
            1 + 2 * ROUNDS
        );
    };

    join_all(
        tenants
            .iter()
            .flat_map(|tenant| (0..3).map(|n| toggling(tenant, n))),
    )
    .await;

    let database = &apps[0].database;
    let revocations = "(SELECT count(*) FROM audit_events WHERE action = 'grant.revoked')";
    assert!(
        holds(
            database,
            &format!("{revocations} = {}", tenants.len() * 3 * ROUNDS)
        )
        .await
    );
    assert_log_is_whole(database).await;
}

#[tokio::test]
async fn writes_that_wait_together_share_a_commit() {
    let app = TestApp::start().await;
    let tenants = join_all((0..16).map(|_| app.tenant("Acme"))).await;
    let mut round = 0;
    let mut write_all = async |at_once: usize| {
        let before = app.directory.statements();
        round += 1;
        let name = format!("Round {round}");
        for some in tenants.chunks(at_once) {
            for reply in join_all(some.iter().map(|t| create_group(&t.admin, &name))).await {
                reply.ok();
            }
        }
        app.directory.statements() - before
    };
    write_all(1).await;
    let one_by_one = write_all(1).await;

    until(async || {
        let statements = write_all(tenants.len()).await;
        let shared = "EXISTS (SELECT FROM actor_groups GROUP BY xmin::text HAVING count(*) > 1)";
        match app.database.is_postgres() {
            true => holds(&app.database, shared).await,
            // Each transaction reads the head, and moves it.
            false => statements + 16 < one_by_one,
        }
    })
    .await;
}
