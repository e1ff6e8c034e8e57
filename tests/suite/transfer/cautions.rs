//! An import grants no more than its files state, and says where they may mean something else.

use serde_json::json;

use super::desk::{Desk, Ran, assert_has, named, tally};
use crate::support::Tenant;

const ROLES: &str = "role,permission\nReader,doc:read\n";

#[tokio::test]
async fn a_row_without_an_expiry_does_not_revive_an_expired_grant() {
    let desk = Desk::new().await;
    desk.import(&[ROLES, "user,role,expires\ntemp,Reader,2999-01-01\n"])
        .ok();
    let lapse = "UPDATE actor_grants SET expires_at = 1 WHERE expires_at IS NOT NULL";
    desk.0.execute(lapse).await.unwrap();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");

    let summary = desk.import(&["user,role\ntemp,Reader\n"]).ok();

    assert_has(&summary, "a:2: This grant has expired.");
    assert_eq!(acme.check("temp", "doc:read").await, "NO_GRANT");
    desk.import(&["user,role,expires\ntemp,Reader,never\n"])
        .ok();
    assert_eq!(acme.check("temp", "doc:read").await, "GRANTED");
}

#[tokio::test]
async fn a_row_without_a_condition_does_not_lift_a_stored_one() {
    let desk = Desk::new().await;
    let with = |condition| format!("role,permission,condition\nReader,doc:read,{condition}\n");
    desk.import(&[&with("false"), "user,role\nada,Reader\n"])
        .ok();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");

    let summary = desk.import(&[ROLES]).ok();

    assert_has(&summary, "A stored condition is kept.");
    assert_eq!(acme.check("ada", "doc:read").await, "CONDITION_NOT_MET");
    desk.import(&[with("true")]).ok();
    assert_eq!(acme.check("ada", "doc:read").await, "GRANTED");
}

#[tokio::test]
async fn what_may_be_meant_otherwise_is_imported_with_a_note() {
    let desk = Desk::new().await;
    desk.import(&[ROLES]).ok();
    for (file, note) in [
        (
            "ada,Reader\nuser,role\nzed,Reader\n",
            "a:2: Rows above this header are not imported. 1 of",
        ),
        (
            "role,permission\nBoth,\"a:read,a:write\"\n",
            "a:2: This permission looks like a list",
        ),
        (
            "user,group\nada,Finance; HR\n",
            "a:2: This group looks like a list",
        ),
        (
            ",user,role,Status,Start,Notes\n0,cy,Reader,Active,2020-01-31,New\n",
            "ignored: Notes.",
        ),
        (
            r#"{"data": [], "has_more": true}"#,
            "a:1: The vendor has more pages",
        ),
        (
            r#"{"items": [], "nextPage": "x"}"#,
            "a:1: The vendor has more pages",
        ),
    ] {
        assert_has(&desk.import(&[file]).ok(), note);
    }
    let pages = [
        r#"{"data": [], "has_more": false}"#,
        r#"{"data": [], "has_more": true}"#,
    ];
    assert!(!desk.import(&pages).ok().contains("more pages"));
}

#[tokio::test]
async fn a_file_of_permissions_finds_a_role_by_its_id_or_key() {
    let desk = Desk::new().await;
    desk.import(&[r#"{"id": "g56", "name": "Operator", "isCustom": true}"#])
        .ok();

    let summary = desk
        .import(&["role,permission\ng56,a:b\naccount-member,c:d\n"])
        .ok();

    assert_eq!(tally(&summary, "roles"), [0, 2, 0]);
    let roles = &desk.exported("acme")["tenants"][0]["roles"];
    assert_eq!(
        named(roles, "Operator")["permissions"],
        json!([{"name": "a:b"}])
    );
}

#[tokio::test]
async fn a_person_is_not_mistaken_for_a_service_actor() {
    let desk = Desk::new().await;
    desk.import(&[ROLES]).ok();
    let app = desk.serve().await;
    let service = json!({"tenantId": "acme", "name": "Builds", "externalId": "ci"});
    app.root.create("ServiceActor", service).await;

    let faults = desk
        .import(&["user,role,name\nci,Reader,Chris Ito\n"])
        .refused();

    assert_has(&faults, "a:2: \"ci\" is a service actor");
    assert_has(
        &desk.import(&["user,role\nci,Reader\n"]).ok(),
        "a:2: This is a service actor",
    );
}

#[tokio::test]
async fn a_sheet_and_a_reply_may_describe_one_user_in_either_order() {
    let id = "11111111-1111-4111-8111-111111111111";
    let sheet = format!("user,role,email\n{id},Account Member,ada@example.com\n");
    let reply = json!({"Id": id, "Name": "Ada", "ContactEmail": "ada@example.com"}).to_string();
    let desk = Desk::new().await;
    for (tenant, files) in [("one", [&sheet, &reply]), ("two", [&reply, &sheet])] {
        desk.import_into(tenant, &files).ok();
        let actors = &desk.exported(tenant)["tenants"][0]["actors"];
        assert_eq!(named(actors, "Ada")["email"], "ada@example.com");
    }
}

#[tokio::test]
async fn an_old_export_does_not_revive_a_key_even_in_a_copy() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let leaked = acme.member().await;
    let export = desk.run("export --tenant acme --with-credentials").ok();
    acme.admin
        .mutate("deleteActor", json!({"id": leaked.id}))
        .await
        .ok();

    let copied = desk.import_into("copy", &[&export]).ok();
    let restored = desk.import(&[&export]).ok();

    assert_has(&copied, "keys do not go to a copy");
    assert_has(&restored, "it was revoked or deleted here");
    assert_eq!(tally(&restored, "service actors"), [1, 0, 1]);
    assert_eq!(
        leaked.query("{ viewer { id } }", json!({})).await.status,
        401
    );
}

#[tokio::test]
async fn a_receiving_tenant_is_told_where_it_differs_and_what_its_members_gain() {
    let (from, to) = (Desk::new().await, Desk::new().await);
    let (old, new) = (from.serve().await, to.serve().await);
    let acme = Tenant::create(&old.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let wider = json!({"addPermissions": [{"name": "payroll:read"}]});
    acme.admin
        .update("Role", "account-member", wider)
        .await
        .ok();
    old.root
        .update("Tenant", "acme", json!({"suspended": true}))
        .await
        .ok();
    let used = Tenant::create(&new.root, json!({"name": "Old", "externalId": "old"})).await;
    used.admin
        .update("Tenant", &used.id, json!({"name": "Used"}))
        .await
        .ok();
    to.save("a", from.run("export --tenant acme").ok());

    let dry = Ran::of(
        to.command("import --tenant old a")
            .env("ROLEGATE_DRY_RUN", "1"),
    )
    .ok();

    assert_has(&dry, "keeps its own suspension");
    assert_has(&dry, "create permission payroll:read in Account Member");
    assert_has(&dry, "also for the actors that are here already");
    assert_has(&dry, "Nothing was written.");
}
