//! What the four CSV forms bring in.

use serde_json::json;

use super::desk::{Desk, Ran, assert_has, named, tally};
use crate::support::{Client, column};

const FILES: [&str; 4] = [
    "group,role\nFinance,approver\n",
    "user,role,name,email,subject,expires\n\
     007,Reader,Bond,bond@example.com,idp|7,\n7,Approver,,,,2999-01-31\n7,Account Member,,,,\n",
    "user,group\nada,Finance\n",
    "role,permission,description,condition\nReader,invoice:read,Reads,\n\
     Approver,invoice:approve,,\nApprover,invoice:pay,,context.amount < 5\nBlank,,Means more elsewhere,\n",
];

#[tokio::test]
async fn the_four_forms_come_in_in_any_order_beside_a_running_server() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    desk.import(&["role,permission\nReader,other:read\n"]).ok();
    let acme = app.root.in_tenant("acme");
    assert_eq!(acme.check("007", "invoice:read").await, "UNKNOWN_ACTOR");

    let summary = desk.import(&FILES).ok();

    assert_eq!(tally(&summary, "roles"), [2, 1, 0]);
    assert_eq!(tally(&summary, "permissions"), [3, 0, 1]);
    assert_eq!(tally(&summary, "users"), [3, 0, 0]);
    assert_eq!(tally(&summary, "grants"), [3, 0, 0]);
    for (user, permission, allowed) in [
        ("007", "invoice:read", true),
        ("idp|7", "other:read", true),
        ("007", "invoice:approve", false),
        ("7", "invoice:read", false),
        ("7", "invoice:approve", true),
        ("7", "invoice:pay", false),
        ("ada", "invoice:approve", true),
        ("ada", "rolegate:roles:read", true),
    ] {
        let reason = acme.check(user, permission).await;
        assert_eq!(reason == "GRANTED", allowed, "{user} {permission}");
    }
    let tenant = &desk.exported("acme")["tenants"][0];
    assert_eq!(
        named(&tenant["actors"], "Bond")["email"],
        "bond@example.com"
    );
    let grant = &named(&tenant["actors"], "7")["grants"][0];
    assert_eq!(grant["expiresAt"], "2999-01-31T00:00:00Z");
    assert_eq!(named(&tenant["roles"], "Reader")["description"], "Reads");
    assert_eq!(named(&tenant["roles"], "Blank")["permissions"], json!(null));

    let events = acme.get("{ tenant { auditEvents { nodes { action } } } }");
    let mut actions = column(&events.await["tenant"]["auditEvents"], "action");
    actions.sort();
    let expected = "group.created role.created role.created role.created role.updated \
        tenant.created user.created user.created user.created";
    assert_eq!(actions.join(" "), expected);
}

#[tokio::test]
async fn importing_again_changes_nothing() {
    let desk = Desk::new().await;
    desk.import(&FILES).ok();
    let app = desk.serve().await;
    let before = app.last_change().await;

    let summary = desk.import(&FILES).ok();

    assert_eq!(app.last_change().await, before);
    for (things, left) in [("roles", 3), ("users", 3), ("groups", 1), ("grants", 3)] {
        assert_eq!(tally(&summary, things), [0, 0, left], "{things}");
    }
}

#[tokio::test]
async fn a_later_file_narrows_what_a_server_has_cached() {
    let desk = Desk::new().await;
    desk.import(&FILES).ok();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");
    let asked = [
        ("007", "invoice:read"),
        ("7", "invoice:approve"),
        ("ada", "invoice:approve"),
    ];
    for (user, permission) in asked {
        assert_eq!(acme.check(user, permission).await, "GRANTED");
    }

    desk.import(&[
        "role,permission,condition\nReader,invoice:read,false\n",
        "user,role,expires\n7,Approver,2001-01-01\nnew,Approver,2001-01-01\n",
        "group,role,expires\nFinance,Approver,2001-01-01\n",
    ])
    .ok();

    for (user, permission) in asked.into_iter().chain([("new", "invoice:approve")]) {
        assert_ne!(acme.check(user, permission).await, "GRANTED", "{user}");
    }
}

#[tokio::test]
async fn an_empty_cell_keeps_and_a_filled_one_changes() {
    let desk = Desk::new().await;
    desk.import(&FILES).ok();

    desk.import(&["user,role,name,expires\n7,Approver,Seven,\n007,Approver,,\n"])
        .ok();

    let actors = &desk.exported("acme")["tenants"][0]["actors"];
    let (seven, bond) = (named(actors, "Seven"), named(actors, "Bond"));
    assert_eq!(seven["grants"][0]["expiresAt"], "2999-01-31T00:00:00Z");
    assert_eq!([&seven["version"], &bond["version"]], [2, 2]);
    assert_eq!(bond["grants"].as_array().unwrap().len(), 2);

    desk.import(&["user,role,expires\n7,Approver,never\n"]).ok();
    let actors = &desk.exported("acme")["tenants"][0]["actors"];
    assert_eq!(named(actors, "Seven")["grants"][0].get("expiresAt"), None);
}

#[tokio::test]
async fn a_dry_run_names_what_would_change_and_counts_as_the_real_one_does() {
    let desk = Desk::new().await;
    desk.import(&[FILES[3]]).ok();
    let before = desk.everything();
    desk.save("users", FILES[1]).save("members", FILES[2]);

    let dry = desk
        .run("import --tenant acme --dry-run users members")
        .ok();

    assert_eq!(desk.everything(), before);
    assert_has(&dry, "create user 007\n");
    assert_has(&dry, "create grant Reader to Bond\n");
    assert_has(&dry, "create membership ada in Finance\n");
    assert_has(&dry, &desk.run("import --tenant acme users members").ok());
}

#[tokio::test]
async fn more_users_than_one_batch_all_arrive() {
    let desk = Desk::new().await;
    let rows = |rest: &str| String::from_iter((0..4_100).map(|n| format!("u{n},{rest}\n")));
    let files = [
        format!("user,role\n{}", rows("Reader")),
        format!("user,group\n{}", rows("Finance")),
        FILES[0].to_owned(),
        FILES[3].to_owned(),
    ];
    desk.import(&files).ok();

    let app = desk.serve().await;
    for user in ["u0", "u2000", "u4099"] {
        for permission in ["invoice:read", "invoice:approve"] {
            let reason = app.root.in_tenant("acme").check(user, permission).await;
            assert_eq!(reason, "GRANTED");
        }
    }
    let again = desk.import(&files).ok();
    assert_eq!(tally(&again, "memberships"), [0, 0, 4_100]);
    assert_eq!(tally(&again, "grants"), [0, 0, 4_101]);
}

#[tokio::test]
async fn the_first_import_prints_a_key_that_works_and_the_second_none() {
    let desk = Desk::new().await;
    desk.save("a", FILES[3]);
    let mut command = desk.command("import --tenant acme --create a");
    command.env_remove("ROLEGATE_BOOTSTRAP_KEY");

    let (first, second) = (Ran::of(&mut command).ok(), Ran::of(&mut command).ok());

    assert!(!second.contains("sk_int_"));
    let mut words = first.split_whitespace();
    let key = words.find(|word| word.starts_with("sk_int_")).unwrap();
    let server = crate::support::Server::start(&mut desk.command("serve"));
    let acme = Client::new(&server.root.url, key).in_tenant("acme");
    assert_eq!(
        acme.get("{ tenant { name } }").await["tenant"]["name"],
        "acme"
    );
}
