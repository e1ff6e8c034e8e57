//! Every field and mutation of the schema, tried by callers who may not and by one who may.

mod matrix;

use std::collections::HashMap;

use async_graphql::parser::types::{FieldDefinition, TypeKind};
use serde_json::{Value, json};

use self::matrix::{GATEWAY, JOIN, TYPES, field_rule, mutations};
use crate::support::{Client, Payload, Tenant, TestApp, column, schema, text};

struct Fixture {
    app: TestApp,
    acme: Tenant,
    stranger: Client,
    ids: Vec<(&'static str, String)>,
    callers: HashMap<Vec<String>, Client>,
}

impl Fixture {
    async fn new() -> Self {
        let app = TestApp::start().await;
        let acme = app.tenant("Acme").await;
        let (role, service) = (
            acme.role("Target", &["doc:read"]).await,
            acme.member().await.id,
        );
        let repository = super::skills::repository(&acme, &["skill"]).await;
        let first = async |id: &str, on, list: &str| {
            column(
                &acme
                    .admin
                    .read(id, on, &format!("{list} {{ nodes {{ id }} }}"))
                    .await[list],
                "id",
            )
            .remove(0)
        };
        let shared = json!({"name": "App", "externalId": "app", "shared": true, "permissions": [{"name": "doc:read"}]});
        app.root.create("Role", shared).await;
        let declared = json!({"permissions": [{"name": "doc:read"}]});
        app.root.mutate("declarePermissions", declared).await.ok();
        let (outer, user) = (
            json!({"type": "folder", "id": "outer"}),
            acme.user("ada", &[&role]).await,
        );
        acme.admin
            .mutate("putResource", json!({"input": outer}))
            .await
            .ok();
        let inner = json!({"input": {"type": "folder", "id": "inner", "parent": outer}});
        let resource = acme.admin.mutate("putResource", inner).await.id();
        let scoped = json!({"granteeId": user, "roleId": role, "resource": outer});
        acme.admin.mutate("grantRole", scoped).await.ok();
        let provider = json!({"tenantId": acme.id, "name": "Own", "issuer": "https://id.example", "audience": "app"});
        let invited = json!({"userId": acme.user("invited", &[]).await});
        let linked = json!({"name": "Linked", "subject": "linked"});
        let ids = vec![
            (
                "$provider",
                app.root.create("IdentityProvider", provider).await,
            ),
            (
                "$invitation",
                acme.admin.mutate("createInvitation", invited).await.id(),
            ),
            ("$person", acme.admin.create("User", linked).await),
            ("$resource", resource),
            (
                "$link",
                text(&acme.admin.get("{ role(id: \"app\") { id } }").await["role"]["id"]),
            ),
            ("$tenant", acme.id.clone()),
            (
                "$child",
                acme.admin.create("Tenant", json!({"name": "Child"})).await,
            ),
            ("$user", user),
            (
                "$group",
                acme.admin.create("Group", json!({"name": "Team"})).await,
            ),
            (
                "$credential",
                first(&service, "ServiceActor", "credentials").await,
            ),
            ("$skill", first(&repository, "Repository", "skills").await),
            ("$event", first(&acme.id, "Tenant", "auditEvents").await),
            ("$repository", repository),
            ("$service", service),
            ("$role", role),
        ];
        let stranger = app.tenant("Globex").await.admin;
        let callers = HashMap::new();
        Self {
            app,
            acme,
            stranger,
            ids,
            callers,
        }
    }

    /// Puts the real ids in, or with `unknown` ids of the same form that name nothing.
    fn fill(&self, template: &str, unknown: bool) -> String {
        self.ids
            .iter()
            .fold(template.replace("\"$", "$"), |filled, (name, id)| {
                let id = if unknown {
                    format!("{}{}", &id[..4], "7".repeat(32))
                } else {
                    id.clone()
                };
                filled
                    .replace(&format!("{name}\""), name)
                    .replace(name, &format!("{id:?}"))
            })
    }

    async fn holder<'a>(&mut self, gateway: impl Iterator<Item = &'a str>) -> Client {
        let mut permissions: Vec<_> = gateway.map(|name| format!("rolegate:{name}")).collect();
        permissions.push("doc:read".to_owned());
        if !self.callers.contains_key(&permissions) {
            let names: Vec<_> = permissions.iter().map(String::as_str).collect();
            let input = json!({"cascades": true, "skillAccess": {"mode": "SELECTED"}});
            let role = self
                .acme
                .role_with(&self.callers.len().to_string(), &names, input)
                .await;
            self.callers
                .insert(permissions.clone(), self.acme.service(&[&role]).await);
        }
        self.callers[&permissions].clone()
    }

    async fn all_but(&mut self, missing: &str) -> Client {
        self.holder(GATEWAY.split(' ').filter(|name| *name != missing))
            .await
    }
}

fn selection(field: &FieldDefinition) -> &'static str {
    let name = schema::named_type(field);
    match name.as_str() {
        _ if name.ends_with("Connection") => {
            "{ totalCount nodes { __typename } edges { cursor node { __typename } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }"
        }
        "Decision" => "{ allowed reason }",
        _ if name == "Grantee" || !schema::fields(&name).is_empty() => "{ __typename }",
        _ => "",
    }
}

#[test]
fn every_type_and_mutation_is_covered() {
    // Connections and payloads are tried through the fields that return them. A membership is
    // always the caller's own, and the subscription has its denial test beside its others.
    let through_others = |name: &str| {
        [
            "Connection",
            "Edge",
            "PageInfo",
            "Payload",
            "UserError",
            "ImportReport",
            "ImportTally",
            "Membership",
            "Mutation",
            "Subscription",
        ]
        .iter()
        .any(|end| name.ends_with(end))
    };
    for definition in schema::TYPES
        .iter()
        .filter(|d| matches!(d.kind, TypeKind::Object(_) | TypeKind::Interface(_)))
    {
        let name = definition.name.node.as_str();
        assert!(
            through_others(name) || TYPES.iter().any(|(listed, ..)| *listed == name),
            "{name} has no denial test"
        );
    }
    // No permission in a tenant allows these, so their denial tests are among those of people.
    let is_apart = |name: &str| name.ends_with("IdentityProvider") || name == "acceptInvitation";
    for field in schema::fields("Mutation")
        .into_iter()
        .filter(|it| !is_apart(&it.name.node))
    {
        assert!(
            mutations()
                .iter()
                .any(|(name, ..)| field.name.node == *name),
            "{} has no denial test",
            field.name
        );
    }
    assert_eq!(schema::fields("Subscription").len(), 1);
}

#[tokio::test]
async fn every_field_needs_exactly_its_permissions_and_hides_other_tenants() {
    let mut fixture = Fixture::new().await;
    let member = fixture.acme.member().await;
    let mut cases = Vec::new();
    for (owner, path, to_reach) in TYPES {
        for field in schema::fields(owner) {
            let (arguments, beyond) = field_rule(owner, &field.name.node);
            let template = format!(
                "{{ {} }}",
                path.replace(
                    '@',
                    &format!("it: {}{arguments} {}", field.name, selection(field))
                )
            );
            let needed: Vec<_> = to_reach
                .split_whitespace()
                .chain(beyond.split_whitespace())
                .collect();
            let expected = if needed.iter().all(|name| JOIN.contains(name)) {
                "OK"
            } else {
                "FORBIDDEN"
            };
            assert_eq!(
                member
                    .query(&fixture.fill(&template, false), json!({}))
                    .await
                    .code(),
                expected,
                "{template}"
            );
            cases.push((template, needed));
        }
    }
    fixture
        .acme
        .admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();

    for (template, needed) in cases {
        let query = fixture.fill(&template, false);
        let anonymous = fixture.app.anonymous().query(&query, json!({})).await;
        assert_eq!(
            (
                anonymous.status,
                anonymous.code(),
                anonymous.body.get("data")
            ),
            (401, "UNAUTHENTICATED", None)
        );
        assert!(anonymous.headers.contains_key("www-authenticate"));
        for missing in &needed {
            // Whoever may share a resource may also see it and its grants.
            let shares =
                |name: &&str| *name == "grants:write" && needed.contains(&"resources:read");
            let others = GATEWAY
                .split(' ')
                .filter(|name| name != missing && !shares(name));
            let reply = fixture.holder(others).await.query(&query, json!({})).await;
            assert_eq!(reply.code(), "FORBIDDEN", "{query} without {missing}");
            assert!(
                !reply.body["data"]
                    .to_string()
                    .replace("\"it\":null", "")
                    .contains("\"it\""),
                "{query}"
            );
        }
        let foreign = fixture.stranger.query(&query, json!({})).await;
        let unknown = fixture
            .stranger
            .query(&fixture.fill(&template, true), json!({}))
            .await;
        assert_eq!(
            (foreign.status, &foreign.body),
            (unknown.status, &unknown.body),
            "{query}"
        );
        assert!(!foreign.body.to_string().contains(&fixture.acme.id));
        let rightful = fixture.holder(needed.into_iter()).await.get(&query).await;
        assert!(
            rightful.to_string().contains("\"it\""),
            "{query} reached nothing"
        );
    }
}

#[tokio::test]
async fn every_mutation_needs_exactly_its_permissions_and_hides_other_tenants() {
    let mut fixture = Fixture::new().await;
    let member = fixture.acme.member().await;
    for (mutation, template, needed) in mutations() {
        let [arguments, unknown] = [false, true].map(|unknown| {
            serde_json::from_str::<Value>(&fixture.fill(&template.to_string(), unknown)).unwrap()
        });
        let mut lacking = Vec::new();
        for missing in needed.split(' ') {
            lacking.push(fixture.all_but(missing).await);
        }
        let rightful = match mutation {
            "deleteTenant" => fixture.acme.admin.clone(),
            _ => fixture.holder(needed.split(' ')).await,
        };
        let before = fixture.app.last_change().await;

        assert_eq!(
            fixture
                .app
                .anonymous()
                .mutate(mutation, arguments.clone())
                .await
                .0
                .status,
            401
        );
        let to_member = if mutation == "deleteTenant" {
            "NOT_FOUND"
        } else {
            "FORBIDDEN"
        };
        assert_eq!(
            member.mutate(mutation, arguments.clone()).await.code(),
            to_member,
            "{mutation}"
        );
        for caller in lacking {
            assert_eq!(
                text(&caller.mutate(mutation, arguments.clone()).await.error()["code"]),
                "FORBIDDEN",
                "{mutation} {template}"
            );
        }
        let foreign = fixture.stranger.mutate(mutation, arguments.clone()).await;
        assert_eq!(foreign.code(), "NOT_FOUND", "{mutation}");
        assert_eq!(
            foreign.0.body,
            fixture.stranger.mutate(mutation, unknown).await.0.body
        );
        // After a step that may be made, an atomic request is refused just the same.
        let atomic = schema::mutation(mutation, &arguments).replacen(
            ") { payload",
            r#") @atomic { createGroup(input: {name: "First"}) { group { id } } payload"#,
            1,
        );
        let in_atomic = Payload(fixture.stranger.query(&atomic, arguments.clone()).await);
        match mutation {
            "importFile" => assert_eq!(in_atomic.code(), "INVALID"),
            _ => assert_eq!(in_atomic.value(), foreign.value(), "{atomic}"),
        }
        assert_eq!(fixture.app.last_change().await, before, "{mutation}");

        assert_eq!(
            rightful.mutate(mutation, arguments).await.code(),
            "OK",
            "{mutation} {template}"
        );
        assert_ne!(
            fixture.app.last_change().await,
            before,
            "{mutation} left no audit event"
        );
    }
}
