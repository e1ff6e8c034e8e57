//! A wrong value is a user error with its field. A wrong request is a top-level error with its code.

use serde_json::json;

use crate::support::{Client, TestApp, text};

#[tokio::test]
async fn a_wrong_value_names_its_field_and_changes_nothing() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (ada, long) = (acme.user("ada", &[]).await, "é".repeat(256));
    let system = format!("svc_{}", "0".repeat(32));
    let role = |entry| json!({"input": {"name": "R", "permissions": [{"name": "fine"}, entry]}});
    let before = app.last_change().await;

    for (mutation, arguments, expected) in [
        (
            "createRole",
            json!({"input": {"name": " \t"}}),
            "INVALID input.name",
        ),
        (
            "createRole",
            json!({"input": {"name": "a\0b"}}),
            "INVALID input.name",
        ),
        (
            "createTenant",
            json!({"input": {"name": "a\nb"}}),
            "INVALID input.name",
        ),
        (
            "createGroup",
            json!({"input": {"name": long}}),
            "INVALID input.name",
        ),
        (
            "createRole",
            json!({"input": {"name": "R", "description": "\0"}}),
            "INVALID input.description",
        ),
        (
            "createRole",
            json!({"input": {"name": "R", "externalId": ""}}),
            "INVALID input.externalId",
        ),
        (
            "createRole",
            json!({"input": {"name": "R", "tenantId": "\0"}}),
            "NOT_FOUND input.tenantId",
        ),
        (
            "createRole",
            role(json!({"name": "two words"})),
            "INVALID input.permissions.1.name",
        ),
        (
            "createRole",
            role(json!({"name": "a\0"})),
            "INVALID input.permissions.1.name",
        ),
        (
            "createRole",
            role(json!({"name": "a", "condition": "1 +"})),
            "INVALID input.permissions.1.condition",
        ),
        (
            "createRole",
            role(json!({"name": "a", "condition": "'\0' == ''"})),
            "INVALID input.permissions.1.condition",
        ),
        (
            "createRole",
            role(json!({"name": "*", "condition": "true"})),
            "INVALID input.permissions.1.condition",
        ),
        (
            "createRole",
            role(json!({"name": "rolegate:check", "condition": "true"})),
            "INVALID input.permissions.1.condition",
        ),
        (
            "putRole",
            json!({"id": "\0", "input": {"name": "R"}}),
            "INVALID id",
        ),
        (
            "updateRole",
            json!({"id": "account-member", "input": {"permissions": [], "addPermissions": []}}),
            "INVALID input.permissions",
        ),
        (
            "updateRole",
            json!({"id": "account-member", "input": {"removePermissions": ["\0"]}}),
            "INVALID input.removePermissions.0",
        ),
        (
            "updateUser",
            json!({"id": ada, "input": {"name": null}}),
            "INVALID input.name",
        ),
        (
            "updateUser",
            json!({"id": ada, "input": {"email": "\0"}}),
            "INVALID input.email",
        ),
        (
            "updateUser",
            json!({"id": ada, "input": {"attributes": [1]}}),
            "INVALID input.attributes",
        ),
        (
            "updateUser",
            json!({"id": ada, "input": {"profile": {"a": ["\0"]}}}),
            "INVALID input.profile",
        ),
        (
            "updateUser",
            json!({"id": ada, "input": {"name": "New", "roleIds": ["\0"]}}),
            "NOT_FOUND input.roleIds.0",
        ),
        (
            "createServiceActor",
            json!({"input": {"name": "S", "type": "USER"}}),
            "INVALID input.type",
        ),
        (
            "createServiceActor",
            json!({"input": {"name": "S", "type": "INSTANCE_INIT"}}),
            "INVALID input.type",
        ),
        (
            "createCredential",
            json!({"actorId": ada}),
            "INVALID actorId",
        ),
        (
            "createCredential",
            json!({"actorId": system}),
            "NOT_FOUND actorId",
        ),
        (
            "createCredential",
            json!({"actorId": acme.admin.id, "description": "\0"}),
            "INVALID description",
        ),
        (
            "createRepository",
            json!({"input": {"name": "R", "skills": [{"name": "\0"}]}}),
            "INVALID input.skills.0.name",
        ),
        (
            "createRepository",
            json!({"input": {"name": "R", "skills": [{"name": "a", "externalId": "x"}, {"name": "b", "externalId": "x"}]}}),
            "EXTERNAL_ID_CONFLICT input.skills.1.externalId",
        ),
        ("deleteActor", json!({"id": long}), "NOT_FOUND id"),
    ] {
        let reply = acme.admin.mutate(mutation, arguments.clone()).await;
        assert_eq!(reply.fault(), expected, "{arguments}");
        assert_eq!(
            (reply.0.code(), &reply.value()["result"]),
            ("OK", &json!(null))
        );
    }

    let several = acme
        .admin
        .mutate(
            "createUser",
            json!({"input": {"name": "", "email": "", "profile": 1}}),
        )
        .await;
    assert_eq!(several.value()["userErrors"].as_array().unwrap().len(), 3);
    assert_eq!(app.last_change().await, before);
    acme.role(&"é".repeat(255), &[&"é".repeat(255)]).await;
}

#[tokio::test]
async fn a_wrong_request_is_a_top_level_error_that_names_its_cause() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let of_roles = "{ tenant { roles { pageInfo { endCursor } } } }";
    let cursor = async |client: &Client| {
        text(&client.get(of_roles).await["tenant"]["roles"]["pageInfo"]["endCursor"])
    };
    let (own, foreign) = (cursor(&acme.admin).await, cursor(&app.root).await);
    let list = |field: &str| format!("{{ tenant {{ {field} {{ totalCount }} }} }}");

    for (query, cause) in [
        (list("roles(first: -1)"), "`first`"),
        (list("roles(last: -1)"), "`last`"),
        (list("roles(offset: -1)"), "`offset`"),
        (list("roles(first: 1001)"), "1000"),
        (list("roles(first: 1, last: 1)"), "not both"),
        (list("roles(after: \"nonsense\")"), "cursor"),
        (list("roles(afterId: \"nobody\")"), "`afterId`"),
        (list(&format!("users(after: {own:?})")), "cursor"),
        (list(&format!("roles(before: {foreign:?})")), "cursor"),
        (
            list(&format!("roles(after: {own:?}, orderBy: NAME_ASC)")),
            "cursor",
        ),
        (list(r#"users(filter: {search: "\u0000"})"#), "NUL"),
        (list(r#"roles(filter: {name: "\u0000"})"#), "NUL"),
        (list(r#"auditEvents(filter: {action: "\u0000"})"#), "NUL"),
        (
            list(r#"auditEvents(filter: {since: "yesterday"})"#),
            "RFC 3339",
        ),
        (list(r#"actorsWith(permission: "\u0000")"#), "`permission`"),
        (
            r#"{ check(input: {permission: "a", context: 1}) { allowed } }"#.to_owned(),
            "`context`",
        ),
        ("{ nothing }".to_owned(), "nothing"),
        ("query($id: ID!) { node(id: $id) { id } }".to_owned(), "$id"),
    ] {
        let reply = acme.admin.query(&query, json!({})).await;
        assert_eq!(
            (reply.status, reply.code()),
            (200, "BAD_REQUEST"),
            "{query}"
        );
        assert!(
            reply.message().contains(cause),
            "{query}: {}",
            reply.message()
        );
    }
}

#[tokio::test]
async fn a_partial_result_has_the_shape_that_the_specification_gives() {
    let app = TestApp::start().await;
    let text_of = async |query: &str| {
        let reply = app
            .root
            .http("POST", "/graphql")
            .json(&json!({"query": query}))
            .send()
            .await
            .unwrap();
        reply
            .text()
            .await
            .unwrap()
            .split(r#","errors""#)
            .next()
            .unwrap()
            .to_owned()
    };

    for (query, data) in [
        (
            "{ tenant { roles(first: -1) { totalCount } } }",
            r#"{"tenant":{"roles":null}}"#,
        ),
        (
            "{ tenant { users { totalCount } roles(first: -1) { totalCount } name } }",
            r#"{"tenant":{"users":{"totalCount":0},"roles":null,"name":"Root"}}"#,
        ),
        (
            "{ tenant { name children(first: -1) { totalCount } } __typename }",
            r#"{"tenant":null,"__typename":"Query"}"#,
        ),
        (
            "{ tenant { roles { nodes { includes(last: -1) { totalCount } } } name } }",
            r#"{"tenant":{"roles":null,"name":"Root"}}"#,
        ),
        (
            "{ tenants(first: -1) { totalCount } viewer { name } }",
            "null",
        ),
        (
            "query($skip: Boolean = true) { viewer { name @skip(if: $skip) } }",
            r#"{"viewer":{}}}"#,
        ),
    ] {
        assert_eq!(
            text_of(query).await,
            format!(r#"{{"data":{data}"#),
            "{query}"
        );
    }
}

#[tokio::test]
async fn an_internal_fault_shows_the_request_id_and_no_database_text() {
    let app = TestApp::start().await;
    app.database
        .execute("ALTER TABLE repositories RENAME TO hidden_table")
        .await
        .unwrap();

    let reply = app
        .root
        .query("{ tenant { repositories { totalCount } } }", json!({}))
        .await;

    assert_eq!(
        (reply.code(), reply.message()),
        ("INTERNAL", "An internal error occurred.")
    );
    assert_eq!(
        reply.body["errors"][0]["extensions"]["requestId"],
        reply.headers["x-request-id"].to_str().unwrap()
    );
}
