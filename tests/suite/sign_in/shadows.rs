//! A child tenant's user with the `subject` of a person above.

use serde_json::json;

use super::provider::{Key, Provider};
use super::viewer;
use crate::support::column;

#[tokio::test]
async fn a_help_desk_cannot_lock_out_a_person_from_above() {
    let key = Key::new("first");
    let provider = Provider::start(&key).await;
    let app = provider.app().await;
    let acme = app.tenant("Acme").await;
    let boss = json!({"name": "Ada", "subject": "ada", "roleIds": ["account-administrator"]});
    let boss = acme.admin.create("User", boss).await;
    let plant = acme.child("Plant").await;
    let desk = plant.holder_of(&["rolegate:actors:write"]).await;
    let ada = app.root.with_key(&key.sign(&provider.claims(json!({}))));

    let shadow = desk
        .create("User", json!({"name": "Ada", "subject": "ada"}))
        .await;

    for active in [true, false] {
        desk.update("User", &shadow, json!({"active": active}))
            .await
            .ok();
        for client in [&ada, &ada.in_tenant(&plant.id)] {
            assert_eq!(viewer(client).await.data()["viewer"]["id"], boss);
        }
        let all = ada.get("{ memberships { nodes { tenantName } } }").await;
        assert_eq!(column(&all["memberships"], "tenantName"), ["Acme"]);
    }
}
