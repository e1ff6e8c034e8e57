//! Writes that arrive at once, on two replicas.

use futures_util::future::join_all;
use serde_json::json;

use crate::support::TestApp;

async fn replicas() -> [TestApp; 2] {
    let first = TestApp::start().await;
    let second = TestApp::start_on(first.database.clone(), |_, _| {}).await;
    [first, second]
}

#[tokio::test]
async fn two_administrators_who_remove_each_other_or_themselves_leave_one() {
    let [app, other] = replicas().await;
    for round in 0..10 {
        let acme = app.tenant("Acme").await;
        let admins = [
            acme.admin.clone(),
            acme.service(&["account-administrator"])
                .await
                .at(&other.url),
        ];

        let replies =
            join_all([0, 1].map(|who| {
                admins[who].revoke(&admins[(who + round) % 2].id, "account-administrator")
            }))
            .await;

        let mut codes: Vec<_> = replies.iter().map(|reply| reply.code()).collect();
        codes.sort();
        assert_eq!(
            codes,
            [["LAST_ADMINISTRATOR", "FORBIDDEN"][round % 2], "OK"]
        );
        let query = "{ role(id: \"account-administrator\") { holders { totalCount } } }";
        assert_eq!(
            app.root.in_tenant(&acme.id).get(query).await["role"]["holders"]["totalCount"],
            1
        );
    }
}

#[tokio::test]
async fn twenty_creates_of_one_name_give_one_role() {
    let apps = replicas().await;

    let creates = (0..20).map(|turn| {
        apps[turn % 2]
            .root
            .mutate("createRole", json!({"input": {"name": "Clerk"}}))
    });
    let (made, refused): (Vec<_>, Vec<_>) = join_all(creates)
        .await
        .into_iter()
        .partition(|reply| reply.code() == "OK");

    assert_eq!((made.len(), refused.len()), (1, 19));
    for reply in refused {
        assert_eq!(
            (reply.code(), &reply.error()["conflictingId"]),
            ("NAME_CONFLICT", &json!(made[0].id()))
        );
    }
}

#[tokio::test]
async fn identical_grants_all_succeed_and_leave_one() {
    let apps = replicas().await;
    let acme = apps[0].tenant("Acme").await;
    let (role, ada) = (
        acme.role("Clerk", &["a"]).await,
        acme.user("ada", &[]).await,
    );

    for reply in join_all((0..20).map(|turn| apps[turn % 2].root.grant(&ada, &role))).await {
        reply.ok();
    }

    assert_eq!(
        acme.admin
            .read(&role, "Role", "grants { totalCount }")
            .await["grants"]["totalCount"],
        1
    );
    assert_eq!(acme.admin.read(&ada, "User", "version").await["version"], 2);
}

#[tokio::test]
async fn of_two_includes_that_would_close_a_loop_one_is_refused() {
    let apps = replicas().await;
    let acme = apps[0].tenant("Acme").await;
    for round in 0..10 {
        let roles = [
            acme.role(&format!("A{round}"), &[]).await,
            acme.role(&format!("B{round}"), &[]).await,
        ];

        let replies = join_all([0, 1].map(|n| {
            apps[n]
                .root
                .update("Role", &roles[n], json!({"includeIds": [roles[1 - n]]}))
        }))
        .await;

        let mut codes: Vec<_> = replies.iter().map(|reply| reply.code()).collect();
        codes.sort();
        assert_eq!(codes, ["CYCLE", "OK"]);
    }
}

#[tokio::test]
async fn a_grant_that_races_the_widening_of_its_role_is_judged_by_what_it_finds() {
    let [app, other] = replicas().await;
    let acme = app.tenant("Acme").await;
    let desk = acme
        .holder_of(&["rolegate:grants:write", "weak"])
        .await
        .at(&other.url);
    for round in 0..10 {
        let (role, user) = (
            acme.role(&format!("R{round}"), &["weak"]).await,
            acme.user(&format!("u{round}"), &[]).await,
        );

        let widening = acme.admin.update(
            "Role",
            &role,
            json!({"addPermissions": [{"name": "strong"}]}),
        );
        let (_, grant) = tokio::join!(widening, desk.grant(&user, &role));

        let newest = acme
            .admin
            .get("{ tenant { auditEvents(first: 1) { nodes { action } } } }")
            .await;
        assert!(["OK", "ESCALATION"].contains(&grant.code()));
        assert_eq!(
            newest["tenant"]["auditEvents"]["nodes"][0]["action"],
            "role.updated"
        );
    }
}
