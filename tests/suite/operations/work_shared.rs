//! What many items of one request have in common costs memory and processor time once.

use serde_json::{Value, json};

use super::document_limits::Capped;
use super::work_limits::create_many;
use crate::support::{Client, Tenant, text};

async fn large_role(client: &Client, name: &str) -> String {
    let entries = (0..14_000).map(|n| json!({"name": format!("{name}:{n}")}));
    let permissions: Value = entries.collect();
    (client.create("Role", json!({"name": name, "permissions": permissions}))).await
}

#[tokio::test]
async fn the_defaults_of_a_batch() {
    let capped = Capped::start().await;
    let (long, large) = ("x".repeat(1_000_000), json!({"text": "x".repeat(65_000)}));
    let batch = json!({
        "subject": {"type": "user", "id": long, "properties": large},
        "action": {"name": "read", "properties": large},
        "resource": {"type": "doc", "id": "1", "properties": large},
        "context": large,
        "evaluations": vec![json!({}); 1_000],
    });

    let reply = capped
        .server
        .root
        .post("/access/v1/evaluations", batch)
        .await;

    assert_eq!(
        reply.body["evaluations"],
        json!(vec![json!({"decision": false}); 1_000])
    );
    capped.is_unharmed().await;
}

#[tokio::test]
async fn the_large_roles_of_a_page_of_users() {
    let capped = Capped::start().await;
    let root = &capped.server.root;
    let roles = json!([large_role(root, "a").await, large_role(root, "b").await]);
    let users = create_many(root, "User", 600, r#"name: "User""#).await;
    let group = json!({"name": "All", "roleIds": roles, "memberIds": users});
    root.create("Group", group).await;
    let member = r#"{ role(id: "account-member") { permissions { totalCount } } }"#;
    let member = root.get(member).await["role"]["permissions"]["totalCount"].take();

    let page = "{ tenant { users(first: 1000) { nodes { permissions(first: 1) { totalCount nodes { name } } } } } }";
    let page = root.get(page).await["tenant"]["users"]["nodes"].take();

    let count = 28_000 + member.as_u64().unwrap();
    let each = json!({"permissions": {"totalCount": count, "nodes": [{"name": "a:0"}]}});
    assert_eq!(page, json!(vec![each; 600]));
    capped.is_unharmed().await;
}

/// A guard that looked at the large role for each grant would use up the processor time.
#[tokio::test]
async fn the_role_that_many_grants_include() {
    let capped = Capped::start().await;
    let acme = Tenant::create(&capped.server.root, json!({"name": "Acme"})).await;
    let large = large_role(&acme.admin, "large").await;
    let small = r#"name: "Small #", permissions: [{name: "rolegate:*"}, {name: "small:#"}]"#;
    let mut held = create_many(&acme.admin, "Role", 150, small).await;
    held.push(large.as_str().into());
    let held: Vec<_> = held.iter().map(text).collect();
    let caller = acme
        .service(&held.iter().map(String::as_str).collect::<Vec<_>>())
        .await;
    let including = format!(r#"name: "Outer #", includeIds: ["{large}"]"#);
    let mut given = create_many(&acme.admin, "Role", 150, &including).await;
    let ada = acme.user("ada", &[]).await;
    let give = async |roles: &[Value]| {
        (caller.mutate("setRoles", json!({"granteeId": ada, "roleIds": roles}))).await
    };

    let beyond = json!({"includeIds": [large]});
    given.push(
        acme.role_with("Beyond", &["large:more"], beyond)
            .await
            .into(),
    );
    assert_eq!(give(&given).await.code(), "ESCALATION");
    give(&given[..150]).await.ok();
    capped.is_unharmed().await;
}
