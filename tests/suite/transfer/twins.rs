//! Look-alike names in files, and the twins that an earlier version stored.

use serde_json::json;

use super::desk::{Desk, assert_has, named, tally};
use crate::support::text;

const ROLES: &str = "role,permission\nNight shift,twin:0\nOther,twin:1\n";
const GROUPS: &str = "group,role\nNight shift,Night shift\nOther,Other\n";

/// `acme` has the roles and the groups "Night shift" and "Night  shift".
async fn with_twins() -> Desk {
    let desk = Desk::new().await;
    desk.import(&[ROLES, GROUPS]).ok();
    for table in ["roles", "actor_groups"] {
        let rename = format!(
            "UPDATE {table} SET name = 'Night  shift', name_key = 'night  shift' WHERE name = 'Other'"
        );
        desk.0.execute(&rename).await.unwrap();
    }
    desk
}

#[tokio::test]
async fn look_alikes_in_a_file_are_one_role_and_one_group() {
    let desk = Desk::new().await;
    desk.import(&["role,permission\nPay Admin,a:a\n"]).ok();
    let roles = "role,permission\nPay\u{200b} Admin,a:b\nPay\u{a0}Admin,a:c\nPay  Admin,a:d\n";
    let members = "user,group\nada,Pay roll\nbob,Pay\u{feff}  roll\n";
    let grants = "group,role\nPay\u{2003}roll,Pay \u{ad}Admin\n";

    let summary = desk.import(&[roles, members, grants]).ok();

    assert_eq!(tally(&summary, "roles"), [0, 1, 0]);
    assert_eq!(tally(&summary, "groups"), [1, 0, 0]);
    let acme = desk.serve().await;
    assert_eq!(
        acme.root.in_tenant("acme").check("bob", "a:d").await,
        "GRANTED"
    );
    let blank = desk.import(&["role,permission\n\u{3164},a:a\n"]).refused();
    assert_has(&blank, "visible");
}

#[tokio::test]
async fn a_row_gets_the_twin_that_it_spells() {
    let desk = with_twins().await;
    let grants = "user,role\nu0,night SHIFT\nu1,Night  shift\n";
    desk.import(&[grants]).ok();
    for (number, name) in ["Night shift", "NIGHT  shift"].iter().enumerate() {
        let roles = format!("role,permission\n{name},more:{number}\n");
        let members = format!("user,group\nm{number},{name}\n");
        desk.import(&[roles, members]).ok();
    }

    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");
    for user in ["u0", "u1", "m0", "m1"] {
        for permission in ["twin:0", "twin:1", "more:0", "more:1"] {
            let is_allowed = acme.check(user, permission).await == "GRANTED";
            assert_eq!(
                is_allowed,
                permission.ends_with(&user[1..]),
                "{user} {permission}"
            );
        }
    }
}

#[tokio::test]
async fn a_row_that_could_mean_either_twin_is_a_fault() {
    let desk = with_twins().await;
    let before = desk.everything();
    for file in [
        "user,role\nada,Night\u{a0}shift\n",
        "role,permission\nNight\u{a0}shift,a:a\n",
        "role,permission\nNight shift,a:a\nNight  shift,a:b\n",
        "user,group\nada,Night\u{a0}shift\n",
        "user,group\nada,Night shift\nbob,Night  shift\neve,Night shift\n",
    ] {
        assert_has(&desk.import(&[file]).refused(), "look like");
    }
    let vendor = json!([{"Id": "0a1b2c3d-0000-4000-8000-00000000000a", "Name": "Night   shift", "RoleScope": 1}]);
    assert_has(
        &desk.import(&[vendor.to_string()]).refused(),
        "Another role is named",
    );
    assert_eq!(desk.everything(), before);
}

#[tokio::test]
async fn a_row_that_spells_an_archived_twin_does_not_get_the_other() {
    let desk = with_twins().await;
    let id = named(
        &desk.exported("acme")["tenants"][0]["roles"],
        "Night  shift",
    )["id"]
        .clone();
    let app = desk.serve().await;
    app.root.mutate("archiveRole", json!({"id": id})).await.ok();

    assert_has(
        &desk.import(&["user,role\nada,Night  shift\n"]).refused(),
        "archived",
    );
}

#[tokio::test]
async fn twins_can_be_edited_granted_and_renamed_apart() {
    let desk = with_twins().await;
    let stored = desk.exported("acme")["tenants"][0].take();
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");
    let ada = acme.create("User", json!({"name": "Ada"})).await;
    for (noun, list) in [("Role", "roles"), ("Group", "groups")] {
        let twins = ["Night shift", "Night  shift"];
        let ids = twins.map(|name| text(&named(&stored[list], name)["id"]));
        for (own, other) in [(0, 1), (1, 0)] {
            let edit = json!({"name": twins[own], "description": "Edited"});
            acme.update(noun, &ids[own], edit).await.ok();
            let taken = acme.update(noun, &ids[own], json!({"name": twins[other]}));
            assert_eq!(taken.await.code(), "NAME_CONFLICT");
            match noun {
                "Role" => acme.grant(&ada, &ids[own]).await,
                _ => {
                    acme.update(noun, &ids[own], json!({"addMemberIds": [ada]}))
                        .await
                }
            }
            .ok();
        }
        acme.update(noun, &ids[1], json!({"name": "Late"}))
            .await
            .ok();
    }
}

#[tokio::test]
async fn an_export_brings_its_twins_and_its_blank_names() {
    let old = with_twins().await;
    old.import(&["role,permission\nBlank,a:a\n"]).ok();
    let export = old.everything().replace("Blank", "\u{200b}");
    let new = Desk::new().await;

    assert_has(
        &new.save("all", &export).run("import all").ok(),
        "rename one",
    );

    new.run("import all").ok();
    assert_eq!(new.everything(), export);
}

#[tokio::test]
async fn an_export_makes_no_twin_of_what_is_stored() {
    let old = Desk::new().await;
    old.import(&[ROLES, GROUPS]).ok();
    let export = old.run("export --tenant acme").ok();
    let new = Desk::new().await;
    new.import(&[ROLES, GROUPS].map(|file| file.replace("t s", "t  s").replace("Other", "Else")))
        .ok();

    let faults = new.import(&[export]).refused();

    assert_has(&faults, "Another role is named \"Night shift\"");
    assert_has(&faults, "Another group is named \"Night shift\"");
}
