//! A subscription that waits costs nothing, misses nothing, and ends with its caller's access.

use std::time::Duration;

use serde_json::{Value, json};

use super::rig::{Socket, create_group, until};
use crate::support::{Client, Tenant, TestApp, text};

/// Returns once each subscription has had an event in `tenant`, and so is known to be running.
async fn following(client: &Client, tenant: &Tenant, count: usize) -> Socket {
    let mut socket = Socket::open(&client.url).await;
    let key = client.key.as_ref().unwrap();
    assert_eq!(socket.sign_in(key).await["type"], "connection_ack");
    let newest = "{ tenant { auditEvents(first: 1) { pageInfo { endCursor } } } }";
    let newest = tenant.admin.get(newest).await;
    let (id, cursor) = (
        &tenant.id,
        &newest["tenant"]["auditEvents"]["pageInfo"]["endCursor"],
    );
    let query = format!(
        "subscription {{ auditEvents(tenantId: {id:?}, after: {cursor}) {{ node {{ targetId }} }} }}"
    );
    for id in 0..count {
        socket.subscribe(&id.to_string(), &query).await;
    }
    let first = tenant.role(&uuid::Uuid::new_v4().to_string(), &[]).await;
    for _ in 0..count {
        assert_eq!(target(&mut socket).await, first);
    }
    socket
}

async fn target(socket: &mut Socket) -> Value {
    socket.next().await["payload"]["data"]["auditEvents"]["node"]["targetId"].take()
}

async fn ending(socket: &mut Socket) -> String {
    text(&socket.next().await["payload"]["errors"][0]["extensions"]["code"])
}

#[tokio::test]
async fn writes_of_other_tenants_cost_idle_subscriptions_no_statement() {
    const SUBSCRIPTIONS: usize = 100;
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let below = acme.child("Below").await;
    let mut idle = following(&acme.admin, &acme, SUBSCRIPTIONS).await;
    let mut witness = following(&globex.admin, &globex, 1).await;

    // Until the subscriptions have finished with that first event.
    until(async || {
        let before = app.directory.statements();
        tokio::time::sleep(Duration::from_millis(300)).await;
        app.directory.statements() - before < 4
    })
    .await;

    let before = app.directory.statements();
    create_group(&app.root, "Above").await.ok();
    create_group(&below.admin, "Below").await.ok();
    for name in ["One", "Two"] {
        let group = create_group(&globex.admin, name).await.id();
        assert_eq!(target(&mut witness).await, group);
    }
    let statements = app.directory.statements() - before;

    // One look into the log takes two statements.
    assert!(statements < 2 * SUBSCRIPTIONS as u64, "{statements}");
    let own = create_group(&acme.admin, "Own").await.id();
    for _ in 0..SUBSCRIPTIONS {
        assert_eq!(target(&mut idle).await, own);
    }
}

#[tokio::test]
async fn an_idle_subscription_ends_when_access_is_lost_in_another_tenant() {
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let top = app.tenant("Top").await;
    let home = top.child("Home").await;
    let followed = home.child("Followed").await;
    let cascading = json!({"cascades": true});
    let role = (home.role_with("Auditor", &["rolegate:audit:read"], cascading)).await;
    let auditor = async || home.service(&[&role]).await.at(&other.url);

    let revoked = auditor().await;
    let mut socket = following(&revoked, &followed, 1).await;
    home.admin.revoke(&revoked.id, &role).await.ok();
    assert_eq!(ending(&mut socket).await, "BAD_REQUEST");

    let deleted = auditor().await;
    let mut socket = following(&deleted, &followed, 1).await;
    let deletion = home.admin.mutate("deleteActor", json!({"id": deleted.id}));
    deletion.await.ok();
    assert_eq!(ending(&mut socket).await, "UNAUTHENTICATED");

    let mut socket = following(&auditor().await, &followed, 1).await;
    let suspension = json!({"suspended": true});
    app.root.update("Tenant", &top.id, suspension).await.ok();
    assert_eq!(ending(&mut socket).await, "FORBIDDEN");
}

#[tokio::test]
async fn an_idle_subscription_ends_when_its_grant_expires() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Auditor", &["rolegate:audit:read"]).await;
    let auditor = acme.member().await;
    let grant = json!({"granteeId": auditor.id, "roleId": role, "expiresAt": app.in_seconds(600)});
    acme.admin.mutate("grantRole", grant.clone()).await.ok();
    let mut socket = following(&auditor, &acme, 1).await;

    // This write has the subscription look at the clock, which then has a moment left to run.
    let end = rolegate::model::Timestamp::parse(&text(&grant["expiresAt"])).unwrap();
    let left = end.micros() - app.directory.clock().now().micros();
    (app.directory.clock()).advance(Duration::from_micros(left as u64 - 1_500_000));
    create_group(&acme.admin, "Last").await.ok();

    let mut message = socket.next().await;
    if message["payload"]["errors"].is_null() {
        message = socket.next().await;
    }
    let error = &message["payload"]["errors"][0];
    assert_eq!(error["extensions"]["code"], "FORBIDDEN");
}

#[tokio::test]
async fn an_idle_subscription_outlives_the_pruning_of_what_it_did_not_follow() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let mut idle = following(&acme.admin, &acme, 1).await;
    let mut witness = following(&globex.admin, &globex, 1).await;
    for name in ["One", "Two"] {
        let group = create_group(&globex.admin, name).await.id();
        assert_eq!(target(&mut witness).await, group);
    }
    app.advance(7_200);
    let pruned = app.directory.prune_audit_log(Duration::from_secs(3_600));
    assert!(pruned.await.unwrap() > 2);

    let own = create_group(&acme.admin, "Own").await.id();

    assert_eq!(target(&mut idle).await, own);
}

#[tokio::test]
async fn no_event_is_lost_among_the_writes_of_others() {
    const WRITES: usize = 40;
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let mut near = following(&acme.admin, &acme, 1).await;
    let mut far = following(&acme.admin.at(&other.url), &acme, 1).await;
    target(&mut near).await;
    let write = async |admin: &Client| {
        let mut groups = Vec::new();
        for number in 0..WRITES {
            groups.push(create_group(admin, &number.to_string()).await.id());
        }
        groups
    };

    let noisy = globex.admin.at(&other.url);
    let (groups, _) = tokio::join!(write(&acme.admin), write(&noisy));

    for group in groups {
        assert_eq!(target(&mut near).await, group);
        assert_eq!(target(&mut far).await, group);
    }
}

#[tokio::test]
async fn an_idle_subscription_holds_none_of_the_memory_for_large_requests() {
    let app = TestApp::start().await;
    // With so long a name, either operation reserves more than half of a tenant's memory.
    let name = "N".repeat(40_000);
    let fields: String = (0..1_200).map(|n| format!("a{n}: __typename ")).collect();
    let newest = "{ tenant { auditEvents(first: 1) { pageInfo { endCursor } } } }";
    let newest = app.root.get(newest).await;
    let cursor = &newest["tenant"]["auditEvents"]["pageInfo"]["endCursor"];
    let mut socket = Socket::signed_in(&app.url).await;
    let events = format!("subscription {name} {{ auditEvents(after: {cursor}) {{ {fields} }} }}");
    socket.subscribe("1", &events).await;
    create_group(&app.root, "First").await.ok();
    assert!(socket.next().await["payload"]["data"]["auditEvents"].is_object());

    let answer = app.root.get(&format!("query {name} {{ {fields} }}")).await;

    assert_eq!(answer["a0"], "Query");
}
