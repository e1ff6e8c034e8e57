//! The dialects follow the model's rules for names.

use serde_json::json;

use super::{each, get, guid, send};
use crate::support::TestApp;

#[tokio::test]
async fn a_look_alike_is_a_conflict_and_a_search_needs_no_accents() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let role = acme.role("Opérateur de nuit", &[]).await;
    let twin = "Opérateur\u{a0}de  nuit\u{200b}";

    let ocs = format!("/api/v1/Tenants/{}/Roles", guid(&acme.id));
    let shiftagent = format!("/tenants/{}/roles", acme.id);
    for (path, body) in [
        (ocs, json!({"Name": twin, "Description": "Another"})),
        (shiftagent, json!({"name": twin})),
    ] {
        assert_eq!(send(&acme.admin, "POST", &path, body).await.status, 409);
    }

    let found = get(&acme.admin, "/api/users/v1/roles?search=operateur").await;
    assert_eq!(each(&found.body["items"], "id"), [role]);
}
