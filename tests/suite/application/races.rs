//! A change above and a change below, at once, on two replicas.

use futures_util::future::join_all;
use serde_json::json;

use super::{atomically, replicas, role, role_names, share, try_share};
use crate::support::{Tenant, text};

#[tokio::test]
async fn a_tenant_or_a_namesake_that_is_made_while_a_role_is_shared_ends_up_with_its_link() {
    let [app, other] = replicas().await;
    for round in 0..8 {
        let top = app.tenant("Top").await;
        let acme = top.child("Acme").await;
        let (admin, name) = (acme.admin.at(&other.url), format!("viewer{round}"));

        let (source, own, children) = tokio::join!(
            share(&top.admin, &name, &["doc:read"]),
            admin.mutate("createRole", json!({"input": {"name": name}})),
            join_all((0..4).map(|_| admin.create("Tenant", json!({"name": "Child"})))),
        );

        for child in children {
            assert_eq!(role_names(&admin.in_tenant(&child)).await, [&*name]);
        }
        let link = text(&role(&admin, &source, "name").await["name"]);
        let outcome = (own.code(), link == name);
        assert!(
            [("OK", false), ("NAME_CONFLICT", true)].contains(&outcome),
            "{outcome:?}"
        );
    }
}

#[tokio::test]
async fn of_granting_a_link_and_withdrawing_it_one_is_refused() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    let (admin, ada) = (acme.admin.at(&other.url), acme.user("ada", &[]).await);
    for round in 0..10 {
        let name = format!("r{round}");
        let source = share(&app.root, &name, &[&name]).await;

        let (grant, withdrawal) = tokio::join!(
            admin.grant(&ada, &name),
            app.root.update("Role", &source, json!({"shared": false}))
        );

        let outcome = [
            grant.code(),
            withdrawal.code(),
            &admin.check(&ada, &name).await,
        ]
        .join(" ");
        assert!(
            ["OK IN_USE GRANTED", "NOT_FOUND OK NO_GRANT"].contains(&&*outcome),
            "{outcome}"
        );
    }
}

#[tokio::test]
async fn a_grant_of_a_link_never_follows_the_widening_of_its_source() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    let desk = acme
        .holder_of(&["rolegate:grants:write", "weak"])
        .await
        .at(&other.url);
    for round in 0..10 {
        let name = format!("r{round}");
        let (source, user) = (
            share(&app.root, &name, &["weak"]).await,
            acme.user(&name, &[]).await,
        );
        assert_eq!(role(&desk, &name, "linked").await["linked"], true);

        let widening = app.root.update(
            "Role",
            &source,
            json!({"addPermissions": [{"name": "strong"}]}),
        );
        let (_, grant) = tokio::join!(widening, desk.grant(&user, &name));

        assert!(["OK", "ESCALATION"].contains(&grant.code()));
        let query = "{ tenant { auditEvents(first: 1, filter: {includeDescendants: true}) { nodes { action } } } }";
        assert_eq!(
            app.root.get(query).await["tenant"]["auditEvents"]["nodes"][0]["action"],
            "role.updated"
        );
    }
}

#[tokio::test]
async fn a_copy_that_is_edited_while_it_is_adopted_loses_nothing() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    for round in 0..10 {
        let name = format!("r{round}");
        let (copy, admin) = (acme.role(&name, &["a"]).await, acme.admin.at(&other.url));

        let (shared, edit) = tokio::join!(
            try_share(&app.root, &name, &["a"], json!({"adoptCopies": true})),
            admin.update("Role", &copy, json!({"addPermissions": [{"name": "b"}]})),
        );

        let outcome = format!("{} {}", edit.code(), shared.ok().value()["adoptedCount"]);
        assert!(["OK 0", "LINKED 1"].contains(&&*outcome), "{outcome}");
    }
}

#[tokio::test]
async fn two_holders_of_a_protected_role_who_are_removed_at_once_leave_one() {
    let [app, other] = replicas().await;
    try_share(&app.root, "owner", &["a"], json!({"protected": true}))
        .await
        .ok();
    for _ in 0..8 {
        let acme = app.tenant("Acme").await;
        let [ada, ben] = [
            acme.user("ada", &["owner"]).await,
            acme.user("ben", &["owner"]).await,
        ];
        let elsewhere = acme.admin.at(&other.url);

        let (one, two) = tokio::join!(
            acme.admin.revoke(&ada, "owner"),
            elsewhere.update("User", &ben, json!({"active": false}))
        );

        let mut codes = [one.code(), two.code()];
        codes.sort();
        assert_eq!(codes, ["LAST_HOLDER", "OK"]);
    }
}

#[tokio::test]
async fn atomic_requests_that_take_two_tenants_in_either_order_take_effect_whole() {
    let apps = replicas().await;
    let tenants = [apps[0].tenant("Acme").await, apps[0].tenant("Globex").await];
    for round in 0..5 {
        let create = |tenant: &Tenant| {
            format!(
                r#"createRole(input: {{tenantId: {:?}, name: "r{round}"}})"#,
                tenant.id
            )
        };
        let calls = tenants.each_ref().map(create);
        let orders = [[&*calls[0], &calls[1]], [&calls[1], &calls[0]]];

        let mut outcomes =
            join_all((0..4).map(|n| atomically(&apps[n / 2].root, &orders[n % 2]))).await;

        outcomes.sort();
        assert_eq!(outcomes[..3], [["NAME_CONFLICT", "ROLLED_BACK"]; 3]);
        assert_eq!(outcomes[3], ["OK"; 2]);
    }
}
