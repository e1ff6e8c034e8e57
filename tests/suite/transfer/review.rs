//! The access review.

use serde_json::json;

use super::desk::{Desk, assert_has};
use crate::support::{Tenant, text};

fn rows(review: &str) -> Vec<csv::StringRecord> {
    let text = review.strip_prefix('\u{feff}').unwrap();
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    reader.records().map(Result::unwrap).collect()
}

#[tokio::test]
async fn it_lists_each_way_in_which_a_role_is_held_now() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let (reader, old) = (
        acme.role("Reader", &["a"]).await,
        acme.role("Old", &["b"]).await,
    );
    let manager = json!({"includeIds": [reader, old], "cascades": true});
    let manager = acme.role_with("Manager", &[], manager).await;
    let ada = acme.user("ada", &[&old]).await;
    let team = json!({"name": "Team", "memberIds": [ada], "roleIds": [manager]});
    acme.admin.create("Group", team).await;
    let grant = json!({"granteeId": ada, "roleId": reader, "expiresAt": "2999-01-31T09:00:00Z"});
    acme.admin.mutate("grantRole", grant).await.ok();
    acme.admin
        .mutate("archiveRole", json!({"id": old}))
        .await
        .ok();
    let west = acme.child("West").await;
    let bob = acme.user("bob", &[&reader]).await;
    acme.admin
        .update("User", &bob, json!({"active": false}))
        .await
        .ok();
    let expire = "UPDATE actor_grants SET expires_at = 1 WHERE expires_at IS NULL
        AND actor_id IN (SELECT id FROM actors WHERE name = 'bob')
        AND role_id IN (SELECT id FROM roles WHERE name = 'Reader')";
    desk.0.execute(expire).await.unwrap();

    let review = rows(&desk.run("export --tenant acme --format csv").ok());

    let of = |actor: &str| -> Vec<String> {
        let rows = review.iter().filter(|row| &row[1] == actor);
        rows.map(|row| Vec::from_iter(row)[5..10].join("|"))
            .collect()
    };
    let expected = [
        "active|Account Member|direct|never|no",
        "active|Reader|direct|2999-01-31T09:00:00Z|no",
        "active|Manager|group Team|never|yes",
        "active|Reader|group Team > role Manager|never|yes",
    ];
    assert_eq!(of("ada"), expected);
    assert_eq!(of("bob"), ["inactive|Account Member|direct|never|no"]);
    assert!(review.iter().any(|row| row[11] == west.admin.id));

    let export_west = || desk.run(&format!("export --tenant {}", west.id));
    assert_eq!(export_west().err, "");
    (app.root
        .update("Tenant", "acme", json!({"suspended": true}))
        .await)
        .ok();
    let below = desk.run(&format!("export --tenant {} --format csv", west.id));
    let statuses: Vec<_> = rows(&below.ok()).iter().map(|r| r[5].to_owned()).collect();
    assert_eq!(statuses, ["suspended"; 2]);
    let export = export_west();
    assert!(export.succeeded && export.err.contains("above this one is suspended"));
}

#[tokio::test]
async fn names_stay_text_in_a_spreadsheet_and_the_review_is_no_import() {
    let desk = Desk::new().await;
    let names = ["=1+1", "+1", "-1", "@SUM(A1)", "a;=1", "007", "a,b", "7"];
    let users = names
        .map(|name| format!("\"{name}\",Account Member\n"))
        .concat();
    desk.import(&[format!("user,role\n{users}")]).ok();

    let review = desk.run("export --tenant acme --format csv").ok();

    let shown: Vec<_> = rows(&review).iter().map(|row| row[1].to_owned()).collect();
    let expected = [
        "'=1+1",
        "'+1",
        "'-1",
        "'@SUM(A1)",
        "a;'=1",
        "'007",
        "a,b",
        "7",
    ];
    assert_eq!(shown, expected);
    assert_has(
        &desk.import(&[review]).refused(),
        "This is an access review",
    );
}

#[tokio::test]
async fn the_parts_of_the_api_join_into_the_same_file() {
    let desk = Desk::new().await;
    let people = (0..510).map(|n| format!("u{n},{},=Group {}\n", ["A", "B"][n % 2], n % 7));
    let people = "user,role,group\n".to_owned() + &String::from_iter(people);
    let roles =
        "p, A, doc, read\np, B, doc, write\np, C, doc, list\ng, B, C\ng, first, B\ng, first, A";
    let grants = "group,role,expires\n=Group 3,B,2999-01-31";
    let resources = "resource_type,resource_id\nsite,=one\nsite,two";
    let own = "user,role,resource_type,resource_id,expires\nu509,B,site,=one,2999-01-31";
    let shared = "group,role,resource_type,resource_id\n=Group 5,A,site,two";
    desk.import(&[roles, &people, grants, resources, own, shared])
        .ok();
    let app = desk.serve().await;

    let query = r#"query($after: String) { tenant(id: "acme") { accessReview(after: $after) { csv next } } }"#;
    let (mut parts, mut after) = (Vec::new(), json!(null));
    while parts.is_empty() || !after.is_null() {
        let mut data = app.root.query(query, json!({"after": after})).await.data();
        parts.push(text(&data["tenant"]["accessReview"]["csv"]));
        after = data["tenant"]["accessReview"]["next"].take();
    }

    assert_eq!(parts.len(), 2);
    assert_has(&parts[1], "group =Group 3 > role B");
    let export = "export --tenant acme --format csv";
    assert_eq!(
        parts.concat(),
        desk.run(&format!("{export} --with-scoped-grants")).ok()
    );

    let (all, tenant_wide) = (rows(&parts.concat()), rows(&desk.run(export).ok()));
    let (plain, scoped): (Vec<_>, Vec<_>) = all.iter().partition(|row| row[14].is_empty());
    let plain = plain
        .iter()
        .map(|row| csv::StringRecord::from_iter(row.iter().take(14)));
    assert_eq!(Vec::from_iter(plain), tenant_wide);
    let last = scoped.iter().filter(|row| &row[1] == "u509");
    assert_eq!(
        Vec::from_iter(last.map(|row| [6, 7, 8, 14].map(|at| &row[at]).join("|"))),
        [
            "B|direct|2999-01-31T00:00:00Z|site:=one",
            "C|role B|2999-01-31T00:00:00Z|site:=one",
            "A|group =Group 5|never|site:two"
        ]
    );
    assert_eq!(scoped.len(), 2 + 73);
    assert_has(&desk.import(&[parts.concat()]).refused(), "access review");

    let member = app
        .root
        .create(
            "ServiceActor",
            json!({"tenantId": "acme", "name": "Member"}),
        )
        .await;
    let key = app
        .root
        .mutate("createCredential", json!({"actorId": member}))
        .await;
    let member = app.root.with_key(&text(&key.ok().value()["secret"]));
    let blind = member.query(query, json!({})).await.data().to_string();
    assert!(blind.contains("something that you cannot see") && !blind.contains("site:"));
}
