//! A link on the legacy routes.

use serde_json::{Value, json};

use super::{role_id, share};
use crate::support::{Reply, TestApp, text};

#[tokio::test]
async fn a_link_is_listed_and_granted_in_every_dialect_and_refused_as_a_built_in_role_is() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    share(&app.root, "editor", &["doc:edit"]).await;
    let send = async |method: &str, path: &str, body: Value| {
        let request = acme.admin.http(method, path);
        Reply::of(if body.is_null() {
            request
        } else {
            request.json(&body)
        })
        .await
    };
    let ocs = format!("/api/v1/Tenants/{}", acme.id);
    let listed = async |path: &str, items: &str, [name, id]: [&str; 2]| {
        let body = send("GET", path, Value::Null).await.body;
        let mut roles = body.pointer(items).unwrap().as_array().unwrap().iter();
        text(&roles.find(|role| role[name] == "editor").unwrap()[id])
    };
    let guid = listed(&format!("{ocs}/Roles"), "", ["Name", "Id"]).await;
    let tulip = listed("/api/users/v1/roles", "/items", ["name", "id"]).await;
    let id = listed(
        &format!("/tenants/{}/roles", acme.id),
        "/data",
        ["name", "id"],
    )
    .await;
    assert_eq!(
        send("GET", &format!("/api/users/v1/roles/{tulip}"), Value::Null)
            .await
            .body["name"],
        "editor"
    );

    let (ada, ben) = (acme.user("ada", &[]).await, acme.user("ben", &[]).await);
    let member = role_id(&acme.admin, "account-member").await;
    let member_guid = uuid::Uuid::try_parse(&member[4..]).unwrap().to_string();
    let granted = send("PUT", &format!("/users/{ada}/roles/{id}"), Value::Null).await;
    let roles = json!([{"Id": guid}, {"Id": member_guid}]);
    let replaced = send(
        "PUT",
        &format!(
            "{ocs}/Users/{}/Roles",
            uuid::Uuid::try_parse(&ben[4..]).unwrap()
        ),
        roles,
    )
    .await;
    assert!(
        granted.status < 300 && replaced.status == 200,
        "{granted:?} {replaced:?}"
    );
    for user in [ada, ben] {
        assert_eq!(acme.admin.check(&user, "doc:edit").await, "GRANTED");
    }

    for (method, path, ids, body) in [
        (
            "PUT",
            format!("{ocs}/Roles"),
            [&guid, &member_guid],
            json!({"Name": "Mine"}),
        ),
        (
            "DELETE",
            format!("{ocs}/Roles"),
            [&guid, &member_guid],
            Value::Null,
        ),
        (
            "PATCH",
            "/roles".to_owned(),
            [&id, &member],
            json!({"name": "Mine"}),
        ),
        ("DELETE", "/roles".to_owned(), [&id, &member], Value::Null),
    ] {
        let link = send(method, &format!("{path}/{}", ids[0]), body.clone()).await;
        let built_in = send(method, &format!("{path}/{}", ids[1]), body).await;
        assert_eq!(
            (link.status, &link.body["type"]),
            (built_in.status, &built_in.body["type"])
        );
        assert!(
            link.body.to_string().contains("shared from above"),
            "{link:?}"
        );
    }
}
