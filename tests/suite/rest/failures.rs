//! Whichever layer refuses a request, the reply is in its dialect's words.

use std::num::NonZeroU32;

use rolegate::rest::routes;
use serde_json::{Value, json};

use super::world::{Targets, is_ocs};
use super::{announce, announce_too_much, get, send, shapes};
use crate::support::{Reply, Server, TestApp};

#[tokio::test]
async fn unknown_paths_and_methods() {
    let app = TestApp::start().await;
    for path in [
        "/api/v1",
        "/API/v1/",
        "/api/v1/Nothing",
        "/api/users/v1/teams",
        "/roles",
        "/tenants/x/y",
        "/users/",
    ] {
        assert_eq!(get(&app.root, path).await.status, 404, "{path}");
    }
    let targets = Targets::in_tenant(&app.tenant("Acme").await).await;
    for route in routes() {
        let reply = send(&app.root, "TRACE", &targets.path(route), Value::Null).await;
        assert_eq!(reply.status, 405, "{}", route.name);
        assert!(
            reply.headers["allow"]
                .to_str()
                .unwrap()
                .contains(route.method)
        );
    }
}

#[tokio::test]
async fn unreadable_and_oversized_bodies_change_nothing() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let targets = Targets::in_tenant(&acme).await;
    let before = app.last_change().await;
    for route in routes().filter(|route| !targets.body(route).is_null()) {
        let (path, invalid) = (targets.path(route), if is_ocs(route) { 400 } else { 422 });
        for body in [
            &b""[..],
            b"{\"name\": ",
            b"[\"x\", null, null, null]",
            b"{\"name\": 7}",
            b"{\"name\": \"\xff\"}",
            b"{\"name\": \"a\\u0000b\"}",
            &[b'['; 10_000],
        ] {
            let reply = Reply::of(acme.admin.http(route.method, &path).body(body.to_vec())).await;
            shapes::check(route.method, &path, &reply);
            assert_eq!(reply.status, invalid, "{}: {}", route.name, reply.body);
        }
    }
    for route in routes().filter(|route| route.method != "HEAD") {
        let path = targets.path(route);
        let reply = announce_too_much(&acme.admin, route.method, &path);
        shapes::check(route.method, &path, &reply);
        assert_eq!(reply.status, 413, "{}", route.name);
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn a_read_only_server_reads_and_refuses_every_write() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let targets = Targets::in_tenant(&acme).await;
    let replica =
        TestApp::start_on(app.database.clone(), |options, _| options.read_only = true).await;
    for route in routes() {
        let reply = targets.call(&acme.admin.at(&replica.url), route).await;
        let expected = match (route.writes(), is_ocs(route)) {
            (false, _) => 200,
            (true, true) => 405,
            (true, false) => 503,
        };
        assert_eq!(reply.status, expected, "{}", route.name);
    }
}

#[tokio::test]
async fn every_route_counts_against_the_rate_limit() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let targets = Targets::in_tenant(&acme).await;
    let limited = TestApp::start_on(app.database.clone(), |_, s| {
        s.authn.rate_limit = NonZeroU32::new(1)
    })
    .await;
    let member = acme.member().await.at(&limited.url);
    for route in routes() {
        let burst =
            futures_util::future::join_all((0..6).map(|_| targets.call(&member, route))).await;
        assert!(
            burst.iter().any(|reply| reply.status == 429),
            "{}",
            route.name
        );
    }
}

#[tokio::test]
async fn a_fault_of_the_database_is_a_500_without_its_text() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let targets = Targets::in_tenant(&acme).await;

    app.database.execute("DROP TABLE head").await.unwrap();
    for route in routes() {
        let reply = targets.call(&acme.admin, route).await;
        assert_eq!(reply.status, 500, "{}", route.name);
        assert!(!reply.body.to_string().contains("head"), "{}", reply.body);
    }
}

#[tokio::test]
async fn a_request_whose_body_never_ends_times_out_in_its_dialect() {
    let app = TestApp::start().await;
    let targets = Targets::in_tenant(&app.tenant("Acme").await).await;
    let hasty = Server::start(
        app.database
            .command("serve")
            .args(["--request-timeout", "2s"]),
    );
    let client = &app.root.at(&hasty.root.url);
    std::thread::scope(|threads| {
        for route in routes().filter(|route| route.method != "HEAD") {
            let path = targets.path(route);
            threads.spawn(move || {
                let reply = announce(client, route.method, &path, "Content-Length: 2");
                shapes::check(route.method, &path, &reply);
                assert_eq!(reply.status, if is_ocs(route) { 408 } else { 503 });
            });
        }
    });
}

#[tokio::test]
async fn tulip_asks_for_basic_and_no_other_dialect_does() {
    let app = TestApp::start().await;
    for (path, expected) in [("/api/users/v1/roles", true), ("/roles/rol_a", false)] {
        let reply = get(&app.anonymous(), path).await;
        let mut challenges = reply.headers.get_all("www-authenticate").iter();
        assert_eq!(
            challenges.any(|c| c.as_bytes().starts_with(b"Basic ")),
            expected
        );
    }
}

#[tokio::test]
async fn only_a_bearer_token_that_was_sent_is_called_invalid() {
    let app = TestApp::start().await;
    let (nobody, plain) = (app.anonymous(), r#"Bearer realm="rolegate""#);
    let rest = ["/roles/rol_a", "/api/v1/Tenants/a/Roles"];
    let other = ["/forward-auth/-/a", "/graphql?query={__typename}"];
    for path in rest.into_iter().chain(other) {
        let wrong = Reply::of(nobody.with_key("sk_int_wrong").http("GET", path)).await;
        let blaming = format!(r#"{plain}, error="invalid_token""#);
        assert_eq!(wrong.headers["www-authenticate"], *blaming, "{path}");
        let missing = Reply::of(nobody.http("GET", path)).await;
        assert_eq!(missing.headers["www-authenticate"], plain, "{path}");
        if rest.contains(&path) {
            shapes::check("GET", path, &wrong);
            shapes::check("GET", path, &missing);
        }
    }
}

#[tokio::test]
async fn odd_ids_are_refused_without_a_fault() {
    let app = TestApp::start().await;
    let before = app.last_change().await;
    for id in ["%00", "%FF", "a%2Fb", "%0D%0AX:%20y", &"9".repeat(2_000)] {
        for route in routes().filter(|route| route.path.contains('{')) {
            let path = route
                .path
                .replace("{tenant}", id)
                .replace("{role}", id)
                .replace("{user}", id);
            let body = if route.writes() {
                json!({})
            } else {
                Value::Null
            };
            let status = send(&app.root, route.method, &path, body).await.status;
            assert!([400, 404].contains(&status), "{path}: {status}");
        }
    }
    assert_eq!(app.last_change().await, before);
}
