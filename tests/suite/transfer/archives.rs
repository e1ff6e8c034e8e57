//! Where an export lands, and what it does to what is there.

use serde_json::json;

use super::desk::{Desk, assert_has, named, tally};
use crate::support::Tenant;

#[tokio::test]
async fn the_example_in_the_manual_imports_and_takes_a_sheet_beside_it() {
    let manual = include_str!("../../../docs/import-and-export.md");
    let format = manual.split("### The format").nth(1).unwrap();
    let example = format.split("```json\n").nth(1).unwrap();
    let desk = Desk::new().await;
    desk.save("acme.json", example.split("```").next().unwrap());
    desk.save("more.csv", "user,role\nbob,Auditor\n");

    let dry = desk.run("import --dry-run more.csv acme.json").ok();
    desk.run("import more.csv acme.json").ok();

    assert_has(&dry, "create grant Auditor to bob\n");
    let app = desk.serve().await;
    for user in ["ada", "bob", "usr_019a0000000070008000000000000003"] {
        let reason = app.root.in_tenant("acme").check(user, "invoice:read").await;
        assert_eq!(reason, "GRANTED");
    }
    let west = &desk.exported("acme")["tenants"][1];
    assert_eq!(
        named(&west["roles"], "Account Member")["key"],
        "account-member"
    );
}

#[tokio::test]
async fn an_old_export_brings_back_the_deleted_but_undoes_no_revocation() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let role = acme.role("Reader", &["doc:read"]).await;
    let revoked = acme.user("revoked", &[&role]).await;
    let deleted = acme.user("deleted", &[&role]).await;
    let export = desk.run("export --tenant acme").ok();
    acme.admin.revoke(&revoked, &role).await.ok();
    (acme
        .admin
        .mutate("deleteActor", json!({"id": deleted}))
        .await)
        .ok();
    assert_eq!(
        acme.admin.check(&deleted, "doc:read").await,
        "UNKNOWN_ACTOR"
    );

    let summary = desk.import(&[export]).ok();

    assert_eq!(tally(&summary, "users"), [1, 0, 1]);
    assert_has(&summary, "is left as it is stored");
    assert_eq!(acme.admin.check(&deleted, "doc:read").await, "GRANTED");
    assert_ne!(acme.admin.check(&revoked, "doc:read").await, "GRANTED");
}

#[tokio::test]
async fn keys_travel_only_when_asked_for_and_never_to_a_copy() {
    let (from, to) = (Desk::new().await, Desk::new().await);
    let (old, new) = (from.serve().await, to.serve().await);
    let acme = Tenant::create(&old.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let child = json!({"name": "West", "externalId": "west", "parentId": "acme"});
    old.root.create("Tenant", child).await;
    assert!(!from.run("export").ok().contains("sha256"));
    let export = from.run("export --tenant acme --with-credentials").ok();
    assert!(!export.contains(acme.admin.key.as_ref().unwrap()));
    let moved = acme.admin.at(&new.url);
    let query = "{ tenant { id } }";
    assert_eq!(moved.query(query, json!({})).await.status, 401);

    to.import(&[&export]).ok();
    let summary = to.import_into("copy", &[&export]).ok();

    assert_eq!(moved.get(query).await["tenant"]["id"], acme.id);
    assert_has(&summary, "another actor has its key");
    assert_has(&summary, "goes without its externalId");
    assert_eq!(tally(&summary, "credentials"), [0, 0, 0]);
    assert_eq!(to.exported("copy")["tenants"][1].get("externalId"), None);
}

#[tokio::test]
async fn a_tenant_made_beforehand_takes_the_exports_built_in_roles() {
    let (from, to) = (Desk::new().await, Desk::new().await);
    let (old, new) = (from.serve().await, to.serve().await);
    let input = json!({"name": "Acme", "externalId": "acme", "catalogs": ["OCS"]});
    let acme = Tenant::create(&old.root, input).await;
    let role = acme.role("Reader", &["doc:read"]).await;
    let member = json!({"permissions": [], "includeIds": [role]});
    acme.admin
        .update("Role", "account-member", member)
        .await
        .ok();
    let ada = acme.user("ada", &["account-viewer"]).await;
    let export = from.run("export --tenant acme").ok();
    let ready = json!({"name": "Ready", "externalId": "ready"});
    new.root.create("Tenant", ready).await;

    to.import_into("ready", &[&export]).ok();

    let ready = new.root.in_tenant("ready");
    assert_eq!(ready.check(&ada, "doc:read").await, "GRANTED");
    assert_ne!(ready.check(&ada, "rolegate:roles:read").await, "GRANTED");
    assert_eq!(ready.check(&acme.admin.id, "anything").await, "GRANTED");
    let before = new.last_change().await;
    to.import_into("ready", &[&export]).ok();
    assert_eq!(new.last_change().await, before);
}

#[tokio::test]
async fn a_root_without_keys_says_how_to_get_in_or_joins_a_started_root() {
    let (from, empty, started) = (Desk::new().await, Desk::new().await, Desk::new().await);
    from.import(&["role,permission\nReader,doc:read\n"]).ok();
    let export = from.run("export").ok();
    let app = started.serve().await;

    let summary = empty.save("all", &export).run("import all").ok();
    started.save("all", &export).run("import all").ok();

    assert_has(&summary, "Run `rolegate key create`.");
    assert_eq!(empty.run("export").ok(), export);
    assert_eq!(started.exported("acme"), from.exported("acme"));
    assert_eq!(app.root.check(&app.root.id, "anything").await, "GRANTED");
}
