//! Every route of the table, tried by those who must not pass and by one who must.

use rolegate::rest::{Route, routes};
use serde_json::json;

use super::world::Targets;
use crate::support::{Client, Tenant, TestApp};

/// Checks each of these routes for one status, and that none of them changed anything.
async fn expect(
    app: &TestApp,
    targets: &Targets,
    client: &Client,
    status: fn(&Route) -> Option<u16>,
) {
    let before = app.last_change().await;
    for route in routes() {
        if let Some(expected) = status(route) {
            let reply = targets.call(client, route).await;
            assert_eq!(reply.status, expected, "{}: {}", route.name, reply.body);
        }
    }
    assert_eq!(app.last_change().await, before);
}

async fn world() -> (TestApp, Tenant, Targets) {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let targets = Targets::in_tenant(&acme).await;
    (app, acme, targets)
}

async fn take_reading_from_members(tenant: &Tenant) {
    let nothing = json!({"permissions": []});
    tenant
        .admin
        .update("Role", "account-member", nothing)
        .await
        .ok();
}

#[tokio::test]
async fn an_administrator_passes_every_route_and_only_writes_change_anything() {
    let (app, acme, _) = world().await;
    for route in routes() {
        let targets = Targets::in_tenant(&acme).await;
        if route.name == "shiftagentRevokeRole" {
            acme.admin.grant(&targets.user, &targets.role).await.ok();
        }
        let before = app.last_change().await;
        let reply = targets.call(&acme.admin, route).await;
        let expected = match (route.method, route.name) {
            ("POST", _) => 201,
            ("DELETE", _) | (_, "shiftagentGrantRole") => 204,
            _ => 200,
        };
        assert_eq!(reply.status, expected, "{}: {}", route.name, reply.body);
        assert_eq!(
            app.last_change().await != before,
            route.writes(),
            "{}",
            route.name
        );
    }
}

#[tokio::test]
async fn nobody_passes_without_a_valid_credential() {
    let (app, _, targets) = world().await;
    for client in [
        app.anonymous(),
        app.root.with_key("sk_int_unknown"),
        app.root.with_key("a.b.c"),
    ] {
        expect(&app, &targets, &client, |_| Some(401)).await;
    }
}

#[tokio::test]
async fn a_member_reads_and_does_not_write() {
    let (app, acme, targets) = world().await;
    let status = |route: &Route| match route.writes() || route.name == "ocsGetRole" {
        true => Some(403),
        false => Some(200),
    };
    expect(&app, &targets, &acme.member().await, status).await;
}

#[tokio::test]
async fn an_actor_without_permissions_sees_only_its_tenant() {
    let (app, acme, targets) = world().await;
    take_reading_from_members(&acme).await;
    let status = |route: &Route| {
        Some(if route.name == "ocsGetTenant" {
            200
        } else {
            403
        })
    };
    expect(&app, &targets, &acme.member().await, status).await;
}

#[tokio::test]
async fn a_write_is_never_made_and_then_reported_as_refused() {
    let (app, acme, _) = world().await;
    take_reading_from_members(&acme).await;
    let writes = [
        "rolegate:roles:write",
        "rolegate:actors:write",
        "rolegate:grants:write",
        "invoice:approve",
    ];
    let blind = acme.holder_of(&writes).await;
    for route in routes().filter(|route| route.writes()) {
        let targets = Targets::in_tenant(&acme).await;
        let before = app.last_change().await;
        let is_refused = targets.call(&blind, route).await.status >= 400;
        assert!(
            !is_refused || app.last_change().await == before,
            "{}",
            route.name
        );
    }
}

#[tokio::test]
async fn another_tenants_things_look_like_things_that_do_not_exist() {
    let (app, acme, targets) = world().await;
    let nowhere = |prefix: &str| format!("{prefix}_{}", uuid::Uuid::now_v7().simple());
    let unknown = Targets {
        tenant: nowhere("tnt"),
        role: nowhere("rol"),
        user: nowhere("usr"),
    };
    for outsider in [app.tenant("Globex").await, acme.child("Plant").await] {
        let before = app.last_change().await;
        for route in routes().filter(|route| route.path.contains('{')) {
            let mut seen = Vec::new();
            for targets in [&targets, &unknown] {
                let mut reply = targets.call(&outsider.admin, route).await;
                assert_eq!(reply.status, 404, "{}", route.name);
                if let Some(body) = reply.body.as_object_mut() {
                    body.retain(|name, _| name != "OperationId" && name != "request_id");
                }
                seen.push(reply.body);
            }
            assert_eq!(seen[0], seen[1], "{}", route.name);
        }
        assert_eq!(app.last_change().await, before);
        let path = "/api/users/v1/roles";
        assert_eq!(super::get(&outsider.admin, path).await.body["count"], 0);
        assert_eq!(
            super::get(&outsider.admin.in_tenant(&acme.id), path)
                .await
                .status,
            404
        );
    }
}

#[tokio::test]
async fn a_tenant_in_the_route_confines_even_a_caller_who_reaches_both() {
    let (app, _, targets) = world().await;
    let crossed = Targets {
        tenant: app.tenant("Globex").await.id,
        ..targets
    };
    let status = |route: &Route| match route.name {
        // It would create a role, but not with the UUID of something stored.
        "ocsPutTenantRole" => Some(400),
        _ => {
            (route.path.contains("{tenant}") && route.path.matches('{').count() == 2).then_some(404)
        }
    };
    expect(&app, &crossed, &app.root, status).await;
}

#[tokio::test]
async fn a_suspended_tenant_is_refused_everywhere() {
    let (app, acme, targets) = world().await;
    app.root
        .update("Tenant", &acme.id, json!({"suspended": true}))
        .await
        .ok();
    expect(&app, &targets, &acme.admin, |_| Some(403)).await;
}

#[tokio::test]
async fn no_route_hands_out_more_than_the_caller_holds() {
    let (app, acme, targets) = world().await;
    let help_desk = acme
        .holder_of(&["rolegate:grants:write", "rolegate:actors:write"])
        .await;
    let granting = |route: &Route| {
        matches!(route.name, "ocsReplaceUserRoles" | "shiftagentGrantRole").then_some(403)
    };
    expect(&app, &targets, &help_desk, granting).await;

    let users = format!("/api/v1/Tenants/{}/Users", acme.id);
    let user = format!("{users}/{}", super::guid(&targets.user));
    for (method, path) in [("POST", users), ("PUT", user)] {
        let body = json!({"RoleIds": [super::guid(&targets.role)]});
        assert_eq!(
            super::send(&help_desk, method, &path, body).await.status,
            403
        );
    }
}
