//! `mutation @atomic`.

use serde_json::json;

use super::{atomically, share};
use crate::support::{TestApp, text};

const TENANT: &str = r#"createTenant(input: {name: "Acme", externalId: "acme"})"#;
const USER: &str =
    r#"createUser(input: {tenantId: "acme", name: "Ada", externalId: "ada", roleIds: ["owner"]})"#;

#[tokio::test]
async fn if_one_mutation_fails_nothing_is_stored_or_audited() {
    let app = TestApp::start().await;
    share(&app.root, "owner", &["doc:write"]).await;
    let before = app.last_change().await;

    for (faulty, code) in [
        (
            r#"grantRole(tenantId: "acme", granteeId: "ada", roleId: "none")"#,
            "NOT_FOUND",
        ),
        (r#"createRole(input: {name: ""})"#, "INVALID"),
        (TENANT, "EXTERNAL_ID_CONFLICT"),
    ] {
        let last = r#"createGroup(input: {name: "Team"})"#;
        let codes = atomically(&app.root, &[TENANT, USER, faulty, last]).await;
        assert_eq!(codes, ["ROLLED_BACK", "ROLLED_BACK", code, "ROLLED_BACK"]);
    }
    let unreadable = r#"grantRole(granteeId: "ada", roleId: "owner", expiresAt: "soon")"#;
    let document = format!(
        "mutation @atomic {{ {TENANT} {{ tenant {{ id }} }} {unreadable} {{ userErrors {{ code }} }} }}"
    );
    assert_eq!(
        app.root.query(&document, json!({})).await.code(),
        "BAD_REQUEST"
    );
    assert_eq!(
        app.root
            .query("query @atomic { viewer { id } }", json!({}))
            .await
            .code(),
        "BAD_REQUEST"
    );

    assert_eq!(app.last_change().await, before);
    assert!(app.root.get(r#"{ tenant(id: "acme") { id } }"#).await["tenant"].is_null());
    assert_eq!(atomically(&app.root, &[TENANT, USER]).await, ["OK"; 2]);
    assert_eq!(
        app.root.in_tenant("acme").check("ada", "doc:write").await,
        "GRANTED"
    );
}

#[tokio::test]
async fn payloads_show_what_was_stored_and_a_key_that_works() {
    let app = TestApp::start().await;
    let globex = app.tenant("Globex").await;
    let document = format!(
        r#"mutation @atomic {{
            {TENANT} {{ tenant {{ actors {{ totalCount }} }} }}
            skipped: createGroup(input: {{name: "Skipped"}}) @skip(if: true) {{ group {{ id }} }}
            createGroup(input: {{tenantId: {:?}, name: "Elsewhere"}}) {{ group {{ name }} }}
            ...service
        }}
        fragment service on Mutation {{
            createServiceActor(input: {{tenantId: "acme", name: "Bot", externalId: "bot"}}) {{ serviceActor {{ id }} }}
            createCredential(tenantId: "acme", actorId: "bot") {{ secret }}
        }}"#,
        globex.id
    );

    let data = app.root.get(&document).await;

    assert_eq!(data["createTenant"]["tenant"]["actors"]["totalCount"], 1);
    assert_eq!(data["createGroup"]["group"]["name"], "Elsewhere");
    assert_eq!(
        app.root.get("{ tenant { groups { totalCount } } }").await["tenant"]["groups"]["totalCount"],
        0
    );
    let bot = app
        .root
        .with_key(&text(&data["createCredential"]["secret"]));
    assert_eq!(
        bot.get("{ viewer { id } }").await["viewer"],
        data["createServiceActor"]["serviceActor"]
    );
}

#[tokio::test]
async fn each_mutation_is_judged_by_what_the_earlier_ones_have_left() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let clerk = acme
        .holder_of(&["rolegate:grants:write", "rolegate:roles:write"])
        .await;
    let lent = acme
        .role_with("Lent", &["a"], json!({"externalId": "lent"}))
        .await;
    acme.admin.grant(&clerk.id, &lent).await.ok();
    acme.user("ada", &[]).await;
    assert_eq!(clerk.check(&clerk.id, "a").await, "GRANTED");

    let resign = format!(r#"revokeRole(granteeId: {:?}, roleId: "lent")"#, clerk.id);
    let grant = r#"grantRole(granteeId: "ada", roleId: "lent")"#;

    assert_eq!(
        atomically(&clerk, &[&resign, grant]).await,
        ["ROLLED_BACK", "ESCALATION"]
    );
    assert_eq!(
        atomically(&clerk, &[r#"archiveRole(id: "lent")"#, grant]).await,
        ["ROLLED_BACK", "ARCHIVED"]
    );
    // Nothing that was undone has reached the cache.
    assert_eq!(atomically(&clerk, &[grant, &resign]).await, ["OK"; 2]);
    assert_eq!(acme.admin.check("ada", "a").await, "GRANTED");
}

#[tokio::test]
async fn a_customers_atomic_request_is_bounded() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let before = app.last_change().await;
    let fields: String = (0..200)
        .map(|n| format!("m{n}: createUser(input: $user) {{ user {{ id }} }} "))
        .collect();
    let document = format!("mutation($user: CreateUserInput!) @atomic {{ {fields} }}");
    let user = json!({"name": "Ada", "attributes": {"text": "x".repeat(60_000)}});

    let reply = acme.admin.query(&document, json!({"user": user})).await;

    assert_eq!(reply.code(), "TOO_COMPLEX");
    assert!(
        reply.message().contains("limit of work in one transaction"),
        "{}",
        reply.message()
    );
    assert_eq!(app.last_change().await, before);
    acme.admin
        .query(&document, json!({"user": {"name": "Ada"}}))
        .await
        .data();
}
