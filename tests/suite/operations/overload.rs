//! Shedding, the rate limit, and a read-only server.

use std::num::NonZeroU32;

use serde_json::json;

use super::rig::{
    EVALUATION, Socket, create_group, get, lock_writes, one_write_in_flight, question,
};
use crate::support::TestApp;

#[tokio::test]
async fn overload_sheds_queries_while_decisions_and_probes_go_on() {
    let app = TestApp::start_with(|_, settings| settings.bounds.requests = 1).await;
    let lock = lock_writes(&app.database).await;

    let (shed, in_flight) = one_write_in_flight(&app.root).await;

    assert_eq!((shed.0.status, shed.code()), (503, "UNAVAILABLE"));
    assert_eq!(shed.0.headers["retry-after"], "1");
    let decision = app.root.post(EVALUATION, question(&app.root.id)).await;
    assert_eq!(decision.body, json!({"decision": true}));
    assert_eq!(get(&app.anonymous(), "/readyz").await.status, 200);
    drop(lock);
    in_flight.await.unwrap().ok();
    create_group(&app.root, "Later").await.ok();
}

#[tokio::test]
async fn the_rate_limit_is_for_each_actor_and_spares_decisions() {
    let app = TestApp::start().await;
    let other = app.tenant("Acme").await.admin;
    let limited = TestApp::start_on(app.database.clone(), |_, settings| {
        settings.authn.rate_limit = NonZeroU32::new(2);
    });
    let limited = limited.await;

    let burst = (0..30).map(|_| limited.root.query("{ __typename }", json!({})));
    let replies = futures_util::future::join_all(burst).await;

    let refused = replies.iter().find(|reply| reply.status == 429).unwrap();
    assert_eq!(refused.code(), "RATE_LIMITED");
    assert_eq!(refused.headers["retry-after"], "1");
    other.at(&limited.url).get("{ __typename }").await;
    for _ in 0..10 {
        let decision = limited.root.post(EVALUATION, question(&app.root.id)).await;
        assert_eq!(decision.status, 200);
    }
}

#[tokio::test]
async fn a_read_only_replica_answers_and_changes_nothing() {
    let app = TestApp::start().await;
    let replica = TestApp::start_on(app.database.clone(), |options, _| options.read_only = true);
    let (replica, before) = (replica.await, app.last_change().await);

    assert_eq!(
        create_group(&replica.root, "Staff").await.code(),
        "READ_ONLY"
    );

    assert_eq!(replica.last_change().await, before);
    assert_eq!(
        replica.root.check(&app.root.id, "invoice:read").await,
        "GRANTED"
    );
}

#[tokio::test]
async fn overload_sheds_queries_on_a_socket_too() {
    let app = TestApp::start_with(|_, settings| settings.bounds.requests = 1).await;
    let mut socket = Socket::signed_in(&app.url).await;
    let lock = lock_writes(&app.database).await;
    let (_, in_flight) = one_write_in_flight(&app.root).await;

    socket.subscribe("1", "{ __typename }").await;

    let refusal = socket.next().await["payload"]["errors"][0].take();
    assert_eq!(refusal["extensions"]["code"], "UNAVAILABLE");
    assert_eq!(socket.next().await["type"], "complete");
    drop(lock);
    in_flight.await.unwrap().ok();
    socket.subscribe("2", "{ __typename }").await;
    let answer = socket.next().await["payload"].take();
    assert_eq!(answer["data"]["__typename"], "Query");
}
