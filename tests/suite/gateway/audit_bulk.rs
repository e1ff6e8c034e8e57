//! An update's event leaves out the bulk that stayed the same.

use serde_json::{Value, json};

use crate::support::{Client, TestApp};

pub async fn newest_event(reader: &Client) -> Value {
    let query = "{ tenant { auditEvents(first: 1, filter: {includeDescendants: true}) {
        nodes { action before after } } } }";
    reader.get(query).await["tenant"]["auditEvents"]["nodes"][0].take()
}

#[tokio::test]
async fn a_rename_does_not_copy_large_values() {
    let app = TestApp::start().await;
    let admin = app.tenant("Acme").await.admin;
    let (object, text) = (json!({"a": "x".repeat(60_000)}), "x".repeat(10_000));
    let condition = format!("context.a == {:?}", "x".repeat(1_900));
    let entries: Vec<_> = (0..50)
        .map(|n| json!({"name": format!("p{n}"), "condition": condition}))
        .collect();

    for (noun, input, notes) in [
        (
            "User",
            json!({"attributes": object, "profile": object}),
            json!({"attributes": true, "profile": true}),
        ),
        (
            "ServiceActor",
            json!({"attributes": object}),
            json!({"attributes": true}),
        ),
        (
            "Group",
            json!({"description": text}),
            json!({"description": true}),
        ),
        (
            "Role",
            json!({"description": text, "permissions": entries}),
            json!({"description": true, "permissions": 50}),
        ),
    ] {
        let mut input: Value = input;
        input["name"] = json!("Old");
        let id = admin.create(noun, input).await;
        admin.update(noun, &id, json!({"name": "New"})).await.ok();

        let event = newest_event(&admin).await;
        assert!(event.to_string().len() < 2_000, "{noun}");
        for (side, name) in [("before", "Old"), ("after", "New")] {
            assert_eq!(event[side]["name"], name);
            for (field, note) in notes.as_object().unwrap() {
                assert_eq!(event[side][format!("{field}Unchanged")], *note, "{noun}");
            }
        }
    }
}

#[tokio::test]
async fn what_changed_or_is_small_or_is_deleted_stays_whole() {
    let app = TestApp::start().await;
    let admin = app.tenant("Acme").await.admin;
    let [old, new] = ["x", "y"].map(|letter| json!({"a": letter.repeat(5_000)}));
    let (name, small) = ("𝒜".repeat(255), json!({"desk": 7}));
    let id = admin
        .create(
            "User",
            json!({"name": name, "attributes": old, "profile": small}),
        )
        .await;

    admin
        .update("User", &id, json!({"attributes": new}))
        .await
        .ok();
    let event = newest_event(&admin).await;
    for (side, attributes) in [("before", &old), ("after", &new)] {
        let state = ["name", "attributes", "profile"].map(|field| &event[side][field]);
        assert_eq!(state, [&json!(name), attributes, &small]);
    }
    admin.mutate("deleteActor", json!({"id": id})).await.ok();
    assert_eq!(newest_event(&admin).await["before"]["attributes"], new);
}
