//! An alias in a child tenant that an actor above already has.

use serde_json::json;

use super::{DESK, Office};
use crate::support::{Client, Tenant};

/// Acme's `ada` may `audit` everywhere. Europe, below it, has a help desk that may give `sell`.
struct Branch {
    office: Office,
    europe: Tenant,
    desk: Client,
    from_above: Client,
}

impl Branch {
    async fn open() -> Self {
        let office = Office::open().await;
        let acme = &office.acme;
        let auditor = json!({"cascades": true, "externalId": "auditor"});
        acme.role_with("Auditor", &["audit"], auditor).await;
        acme.user("ada", &["auditor"]).await;
        let europe = acme.child("Europe").await;
        europe
            .role_with("Seller", &["sell"], json!({"externalId": "seller"}))
            .await;
        Self {
            desk: europe.holder_of(&[&DESK[..], &["sell"]].concat()).await,
            from_above: acme.admin.in_tenant(&europe.id),
            europe,
            office,
        }
    }

    async fn answers(&self, id: &str) -> [String; 2] {
        [
            self.from_above.check(id, "audit").await,
            self.from_above.check(id, "sell").await,
        ]
    }
}

#[tokio::test]
async fn a_help_desk_below_changes_no_answer_about_an_id_above() {
    let branch = Branch::open().await;
    let desk = &branch.desk;
    let unchanged = async || assert_eq!(branch.answers("ada").await, ["GRANTED", "NO_GRANT"]);

    for (noun, field) in [
        ("User", "externalId"),
        ("User", "subject"),
        ("ServiceActor", "externalId"),
    ] {
        for is_set_later in [false, true] {
            let mut input = json!({"name": "Shadow", "roleIds": ["seller"]});
            if !is_set_later {
                input[field] = json!("ada");
            }
            let shadow = desk.create(noun, input).await;
            desk.update(noun, &shadow, json!({field: "ada"})).await.ok();
            unchanged().await;
            assert_eq!(branch.answers(&shadow).await, ["NO_GRANT", "GRANTED"]);
            assert_eq!(branch.europe.admin.check("ada", "sell").await, "GRANTED");

            desk.update(noun, &shadow, json!({"active": false}))
                .await
                .ok();
            unchanged().await;
            desk.mutate("deleteActor", json!({"id": shadow})).await.ok();
            unchanged().await;
        }
    }
    branch.europe.user("ada", &["seller"]).await;
    assert_eq!(branch.answers("ada").await, ["NO_GRANT", "GRANTED"]);
}

#[tokio::test]
async fn nothing_in_the_child_tells_whether_an_id_is_in_use_above() {
    let Branch { europe, desk, .. } = &Branch::open().await;
    let mut seen = Vec::new();
    for alias in ["ada", "eve"] {
        let input = json!({"name": "New", "externalId": alias, "roleIds": ["seller"]});
        let id = desk.create("User", input).await;
        let query = format!(
            r#"{{ user(id: "{alias}") {{ id version }}
                check(input: {{actorId: "{alias}", permission: "sell"}}) {{ reason }}
                tenant {{ auditEvents(first: 1) {{ nodes {{ action before after }} }} }} }}"#
        );
        let view = europe.admin.get(&query).await.to_string();
        seen.push(
            view.replace(&id, "ID")
                .replace(&format!("{alias:?}"), "ALIAS"),
        );
    }
    assert_eq!(seen[0], seen[1]);
}

#[tokio::test]
async fn a_person_may_join_below_unless_switched_off_or_in_force_there() {
    let branch = Branch::open().await;
    for (subject, mut above, answer) in [
        ("plain", json!({}), "GRANTED"),
        ("gone", json!({"active": false}), "ACTOR_INACTIVE"),
        ("auditing", json!({"roleIds": ["auditor"]}), "NO_GRANT"),
        (
            "other",
            json!({"externalId": "other", "subject": "someone else"}),
            "NO_GRANT",
        ),
    ] {
        above["name"] = json!("Above");
        if above["subject"].is_null() {
            above["subject"] = json!(subject);
        }
        let active = above.as_object_mut().unwrap().remove("active");
        let admin = &branch.office.acme.admin;
        let id = admin.create("User", above).await;
        let state = json!({"active": active.unwrap_or(json!(true))});
        admin.update("User", &id, state).await.ok();
        let below = json!({"name": "Below", "subject": subject, "roleIds": ["seller"]});
        branch.desk.create("User", below).await;
        assert_eq!(
            branch.from_above.check(subject, "sell").await,
            answer,
            "{subject}"
        );
    }
}

#[tokio::test]
async fn an_id_stays_with_the_tenant_that_had_it_first() {
    let branch = Branch::open().await;
    let bob = json!({"name": "Bob", "externalId": "bob", "roleIds": ["seller"]});
    branch.desk.create("User", bob).await;

    branch
        .office
        .desk
        .create("User", json!({"name": "Bob", "externalId": "bob"}))
        .await;

    assert_eq!(branch.from_above.check("bob", "sell").await, "GRANTED");
}

#[tokio::test]
async fn a_caller_who_reaches_the_actor_above_must_hold_what_it_has_below() {
    let Branch { office, europe, .. } = &Branch::open().await;
    let acme = &office.acme;
    acme.user("bob", &["strong"]).await;
    let regional = acme
        .role_with("Regional", &DESK, json!({"cascades": true}))
        .await;
    let desk = acme.service(&[&regional]).await.in_tenant(&europe.id);
    let shadow = |alias| json!({"input": {"name": "Shadow", "externalId": alias}});

    office.refuses(&desk, "createUser", shadow("ada")).await;
    desk.mutate("createUser", shadow("bob")).await.ok();
    acme.admin.grant(&desk.id, "auditor").await.ok();
    desk.mutate("createUser", shadow("ada")).await.ok();
}
