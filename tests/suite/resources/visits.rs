//! A grant within one tenant below, as support staff get it.

use serde_json::json;

use super::*;

/// Vendor > Region > Customer > Branch, and Neighbour beside Customer.
struct Tree {
    vendor: Tenant,
    region: Tenant,
    customer: Tenant,
    branch: Tenant,
    neighbour: Tenant,
    engineer: Client,
}

impl Tree {
    async fn grow(app: &TestApp) -> Self {
        let vendor = app.tenant("Vendor").await;
        let region = vendor.child("Region").await;
        let (customer, neighbour) = (
            region.child("Customer").await,
            region.child("Neighbour").await,
        );
        let support = [
            "doc:read",
            "rolegate:actors:read",
            "rolegate:audit:read",
            "rolegate:check",
        ];
        vendor
            .role_with("Support", &support, json!({"externalId": "support"}))
            .await;
        let (branch, engineer) = (customer.child("Branch").await, vendor.member().await);
        Self {
            vendor,
            region,
            customer,
            branch,
            neighbour,
            engineer,
        }
    }

    async fn admit(&self, role: &str, until: Option<String>) {
        let mut arguments = visit(&self.engineer.id, role, &self.customer);
        arguments["expiresAt"] = json!(until);
        self.vendor.admin.mutate("grantRole", arguments).await.ok();
    }
}

fn visit(grantee: &str, role: &str, within: &Tenant) -> Value {
    json!({"granteeId": grantee, "roleId": role, "withinTenantId": within.id})
}

async fn tenants(by: &Client) -> Vec<String> {
    column(
        &by.get("{ tenants { nodes { name } } }").await["tenants"],
        "name",
    )
}

#[tokio::test]
async fn it_reaches_the_subtree_until_it_ends_and_nothing_between_or_beside() {
    let app = TestApp::start().await;
    let tree = Tree::grow(&app).await;
    let Tree {
        vendor,
        region,
        customer,
        branch,
        neighbour,
        engineer,
    } = &tree;
    for tenant in [region, customer, branch, neighbour] {
        tenant.user("user", &[]).await;
    }
    tree.admit("support", Some(app.in_seconds(100))).await;

    assert_eq!(tenants(engineer).await, ["Vendor", "Customer", "Branch"]);
    assert_eq!(
        engineer.get("{ users { totalCount } }").await["users"]["totalCount"],
        2
    );
    for (tenant, expected) in [
        (vendor, false),
        (region, false),
        (customer, true),
        (branch, true),
        (neighbour, false),
    ] {
        let reason = vendor
            .admin
            .in_tenant(&tenant.id)
            .check(&engineer.id, "doc:read")
            .await;
        assert_eq!(reason == "GRANTED", expected);
        let proxy = engineer.http("GET", &format!("/forward-auth/{}/doc:read", tenant.id));
        assert_eq!(Reply::of(proxy).await.status == 200, expected);
        let who = r#"{ tenant { actorsWith(permission: "doc:read") { nodes { id } } } }"#;
        let who = vendor.admin.in_tenant(&tenant.id).get(who).await;
        assert_eq!(
            column(&who["tenant"]["actorsWith"], "id").contains(&engineer.id),
            expected
        );
    }
    let inside = engineer.in_tenant(&customer.id);
    let seen = inside.get("{ tenant { parent { id } children { totalCount } auditEvents(first: 1) { nodes { id } } } }").await;
    assert_eq!(
        (
            &seen["tenant"]["parent"],
            &seen["tenant"]["children"]["totalCount"]
        ),
        (&json!(null), &json!(1))
    );
    let event = text(&seen["tenant"]["auditEvents"]["nodes"][0]["id"]);
    assert_eq!(
        engineer.read(&event, "AuditEvent", "action").await["action"],
        "scoped_grant.saved"
    );
    assert_eq!(
        inside.check(&region.admin.id, "doc:read").await,
        "UNKNOWN_ACTOR"
    );
    let who = inside
        .get(r#"{ tenant { actorsWith(permission: "doc:read") { nodes { id } } } }"#)
        .await;
    assert!(!column(&who["tenant"]["actorsWith"], "id").contains(&region.admin.id));
    let own = decision(
        &inside,
        json!({"permission": "doc:read"}),
        "path { ... on Role { name } ... on Tenant { name } }",
    );
    assert_eq!(
        own.await["path"],
        json!([{"name": "Support"}, {"name": "Customer"}])
    );
    assert_eq!(
        inside
            .mutate("createUser", json!({"input": {"name": "X"}}))
            .await
            .code(),
        "FORBIDDEN"
    );

    app.advance(100);
    assert_eq!(tenants(engineer).await, ["Vendor"]);
    assert_eq!(
        inside.query("{ viewer { id } }", json!({})).await.code(),
        "BAD_REQUEST"
    );
}

#[tokio::test]
async fn the_customers_log_shows_it_and_a_revocation_holds_on_another_replica() {
    let app = TestApp::start().await;
    let other = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let tree = Tree::grow(&app).await;
    let engineer = tree.engineer.at(&other.url);
    tree.admit("support", None).await;
    assert_eq!(tenants(&engineer).await.len(), 3);
    tree.vendor
        .admin
        .mutate("revokeRole", visit(&engineer.id, "support", &tree.customer))
        .await
        .ok();
    assert_eq!(tenants(&engineer).await, ["Vendor"]);

    for tenant in [&tree.vendor, &tree.customer] {
        let events = events(&tenant.admin, 2).await;
        assert_eq!(
            actions(&events),
            ["scoped_grant.saved", "scoped_grant.revoked"]
        );
        assert_eq!(events[0]["after"], events[1]["before"]);
        assert_eq!(events[0]["after"]["withinTenantId"], *tree.customer.id);
    }
}

#[tokio::test]
async fn it_is_for_an_actor_and_a_tenant_below_and_the_giver_must_hold_it_there() {
    let app = TestApp::start().await;
    let tree = Tree::grow(&app).await;
    let Tree {
        vendor,
        customer,
        branch,
        neighbour,
        engineer,
        ..
    } = &tree;
    let team = vendor.admin.create("Group", json!({"name": "Team"})).await;
    for (arguments, fault) in [
        (visit(&team, "support", customer), "INVALID withinTenantId"),
        (
            visit(&engineer.id, "support", vendor),
            "INVALID withinTenantId",
        ),
        (
            visit(&engineer.id, "support", &app.tenant("Other").await),
            "NOT_FOUND withinTenantId",
        ),
    ] {
        assert_eq!(
            vendor.admin.mutate("grantRole", arguments).await.fault(),
            fault
        );
    }

    // It has everything at home, and in the customer only what Support gives.
    vendor
        .admin
        .grant(&engineer.id, &vendor.role("Local", &["*"]).await)
        .await
        .ok();
    tree.admit("support", None).await;
    let (colleague, more) = (
        vendor.member().await.id,
        vendor.role("More", &["doc:edit"]).await,
    );
    assert_eq!(
        engineer
            .mutate("grantRole", visit(&colleague, "support", neighbour))
            .await
            .code(),
        "NOT_FOUND"
    );
    assert_eq!(
        engineer
            .mutate("grantRole", visit(&colleague, &more, customer))
            .await
            .code(),
        "ESCALATION"
    );
    engineer
        .mutate("grantRole", visit(&colleague, "support", branch))
        .await
        .ok();
    let cascading = json!({"input": {"name": "Wide", "cascades": true}});
    assert_eq!(
        engineer.mutate("createRole", cascading).await.code(),
        "ESCALATION"
    );
}

#[tokio::test]
async fn widening_restoring_and_taking_over_need_the_hold_in_the_visited_tenant() {
    let app = TestApp::start().await;
    let tree = Tree::grow(&app).await;
    let (vendor, local) = (&tree.vendor, tree.vendor.holder_of(&["*"]).await);
    let inner = vendor.role("Inner", &["doc:list"]).await;
    vendor
        .admin
        .update("Role", "support", json!({"includeIds": [inner]}))
        .await
        .ok();
    let widen =
        |role: &str| json!({"id": role, "input": {"addPermissions": [{"name": "doc:edit"}]}});
    vendor
        .admin
        .mutate("archiveRole", json!({"id": inner}))
        .await
        .ok();
    tree.admit("support", None).await;
    let attempts = [
        ("updateRole", widen("support")),
        ("updateRole", widen(&inner)),
        ("restoreRole", json!({"id": inner})),
        ("createCredential", json!({"actorId": tree.engineer.id})),
        (
            "updateServiceActor",
            json!({"id": tree.engineer.id, "input": {"active": false}}),
        ),
    ];
    for (mutation, arguments) in &attempts {
        assert_eq!(
            local.mutate(mutation, arguments.clone()).await.code(),
            "ESCALATION",
            "{mutation}"
        );
    }
    vendor
        .admin
        .mutate(
            "grantRole",
            visit(&local.id, "account-administrator", &tree.region),
        )
        .await
        .ok();
    for (mutation, arguments) in attempts {
        local.mutate(mutation, arguments).await.ok();
    }
}

#[tokio::test]
async fn a_visitor_with_everything_is_not_above_the_customer() {
    let app = TestApp::start().await;
    let tree = Tree::grow(&app).await;
    let Tree {
        customer,
        branch,
        engineer,
        ..
    } = &tree;
    tree.admit("account-administrator", None).await;
    let inside = engineer.in_tenant(&customer.id);
    inside.create("Tenant", json!({"name": "New"})).await;
    let owner = inside
        .create("Role", json!({"name": "Owner", "protected": true}))
        .await;
    let holder = inside
        .create("User", json!({"name": "Holder", "roleIds": [owner]}))
        .await;

    for tenant in [customer, branch] {
        assert_eq!(
            engineer
                .update("Tenant", &tenant.id, json!({"suspended": true}))
                .await
                .code(),
            "ESCALATION"
        );
        assert_eq!(
            engineer
                .mutate("deleteTenant", json!({"id": tenant.id}))
                .await
                .code(),
            "ESCALATION"
        );
        assert_eq!(
            engineer
                .mutate("deleteActor", json!({"id": tenant.admin.id}))
                .await
                .code(),
            "LAST_ADMINISTRATOR"
        );
    }
    assert_eq!(inside.revoke(&holder, &owner).await.code(), "LAST_HOLDER");
    tree.vendor
        .admin
        .mutate("deleteActor", json!({"id": customer.admin.id}))
        .await
        .ok();
}

#[tokio::test]
async fn a_customer_cannot_take_over_the_answers_about_its_visitor() {
    let app = TestApp::start().await;
    let tree = Tree::grow(&app).await;
    let person = json!({"name": "Eve", "subject": "eve"});
    let eve = tree.vendor.admin.create("User", person.clone()).await;
    tree.vendor
        .admin
        .mutate("grantRole", visit(&eve, "support", &tree.customer))
        .await
        .ok();
    let desk = tree.customer.holder_of(&["rolegate:actors:write"]).await;
    desk.create("User", person).await;
    assert_eq!(
        tree.vendor
            .admin
            .in_tenant(&tree.customer.id)
            .check("eve", "doc:read")
            .await,
        "GRANTED"
    );
}

#[tokio::test]
async fn an_actor_has_at_most_250_of_them() {
    let app = TestApp::start().await;
    let (vendor, mut roles, mut tenants) = (app.tenant("Vendor").await, Vec::new(), Vec::new());
    let engineer = vendor.member().await;
    for n in 0..16 {
        roles.push(vendor.role(&n.to_string(), &["rolegate:actors:read"]).await);
        tenants.push(
            vendor
                .admin
                .create("Tenant", json!({"name": "Customer"}))
                .await,
        );
    }
    let pairs = tenants
        .iter()
        .flat_map(|tenant| roles.iter().map(move |role| (tenant, role)));
    for (n, (tenant, role)) in pairs.take(251).enumerate() {
        let arguments = json!({"granteeId": engineer.id, "roleId": role, "withinTenantId": tenant});
        assert_eq!(
            vendor.admin.mutate("grantRole", arguments).await.code(),
            if n < 250 { "OK" } else { "INVALID" }
        );
    }
    let seen = engineer
        .get("{ tenants { totalCount } users { totalCount } tenant { children { totalCount } } }")
        .await;
    assert_eq!(
        (
            &seen["tenants"]["totalCount"],
            &seen["tenant"]["children"]["totalCount"]
        ),
        (&json!(17), &json!(16))
    );
}
