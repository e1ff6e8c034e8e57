//! Every field and mutation of the schema, tried by callers who may not and by one who may.

use std::collections::HashMap;

use async_graphql::parser::types::{FieldDefinition, TypeKind};
use serde_json::{Value, json};

use crate::support::{Client, Tenant, TestApp, column, schema, text};

const GATEWAY: &str = "tenants:write roles:read roles:write actors:read actors:write grants:write credentials:write repositories:write audit:read check";
const JOIN: &str = "roles:read actors:read";

/// How each type is reached, and what that takes. `@` is where its field goes.
const TYPES: &[(&str, &str, &str)] = &[
    ("Query", "@", ""),
    ("Tenant", "tenant(id: $tenant) { @ }", ""),
    ("Role", "role(id: $role) { @ }", "roles:read"),
    (
        "Permission",
        "role(id: $role) { permissions { nodes { @ } } }",
        "roles:read",
    ),
    (
        "SkillAccess",
        "role(id: $role) { skillAccess { @ } }",
        "roles:read",
    ),
    ("Stamp", "role(id: $role) { created { @ } }", "roles:read"),
    ("Grant", "role(id: $role) { grants { nodes { @ } } }", JOIN),
    ("User", "user(id: $user) { @ }", "actors:read"),
    ("Actor", "actor(id: $user) { @ }", "actors:read"),
    (
        "ServiceActor",
        "node(id: $service) { ... on ServiceActor { @ } }",
        "actors:read",
    ),
    (
        "Group",
        "node(id: $group) { ... on Group { @ } }",
        "actors:read",
    ),
    (
        "Repository",
        "node(id: $repository) { ... on Repository { @ } }",
        "roles:read",
    ),
    (
        "Skill",
        "node(id: $skill) { ... on Skill { @ } }",
        "roles:read",
    ),
    (
        "Credential",
        "node(id: $credential) { ... on Credential { @ } }",
        "credentials:write",
    ),
    (
        "AuditEvent",
        "node(id: $event) { ... on AuditEvent { @ } }",
        "audit:read",
    ),
    ("Node", "node(id: $role) { @ }", "roles:read"),
    (
        "Decision",
        "check(input: {tenantId: $tenant, actorId: $user, permission: \"doc:read\"}) { @ }",
        "check",
    ),
];

/// The arguments of a field, and what it takes beyond reaching its type.
fn field_rule(owner: &str, field: &str) -> (&'static str, &'static str) {
    match (owner, field) {
        ("Query", "viewer" | "memberships" | "tenants") => ("", ""),
        ("Query", "tenant") => ("(id: $tenant)", ""),
        ("Query", "node" | "role") => ("(id: $role)", "roles:read"),
        ("Query", "user" | "actor") => ("(id: $user)", "actors:read"),
        ("Query", "group") => ("(id: $group)", "actors:read"),
        ("Query", "repository") => ("(id: $repository)", "roles:read"),
        ("Query", "check") => (
            "(input: {tenantId: $tenant, actorId: $user, permission: \"doc:read\"})",
            "check",
        ),
        ("Query", other) => panic!("Query.{other} has no denial test"),
        ("Tenant", "roles" | "repositories" | "defaultRepository") => ("", "roles:read"),
        ("Tenant", "users" | "actors" | "groups") | ("Stamp", "actor") => ("", "actors:read"),
        ("Tenant", "actorsWith") => ("(permission: \"doc:read\")", "check"),
        ("Tenant", "viewerCan") => ("(permission: \"doc:read\")", ""),
        ("Tenant", "auditEvents") => ("", "audit:read"),
        ("User" | "ServiceActor" | "Actor", "roles" | "permissions" | "effectiveSkills") => {
            ("", JOIN)
        }
        (_, "grants" | "holders" | "path") => ("", JOIN),
        (_, "credentials") => ("", "credentials:write"),
        _ => ("", ""),
    }
}

/// In an order in which they can all succeed.
fn mutations() -> Vec<(&'static str, Value, &'static str)> {
    let named = |tenant: &str| json!({"input": {"name": "New", tenant: "$tenant"}});
    let update = |id: &str, input: Value| json!({"id": id, "input": input});
    let (rename, by_id) = (
        |id| update(id, json!({"name": "Renamed"})),
        |id: &str| json!({"id": id}),
    );
    let grant = json!({"granteeId": "$service", "roleId": "$role"});
    let with = |name: &str, field: &str, value: Value| json!({"input": {"name": name, "tenantId": "$tenant", field: value}});
    vec![
        ("createTenant", named("parentId"), "tenants:write"),
        ("updateTenant", rename("$tenant"), "tenants:write"),
        ("createRole", named("tenantId"), "roles:write"),
        (
            "createRole",
            with("Narrow", "skillAccess", json!({"mode": "SELECTED"})),
            "roles:write repositories:write",
        ),
        ("updateRole", rename("$role"), "roles:write"),
        (
            "putRole",
            update("$role", json!({"name": "Put"})),
            "roles:write",
        ),
        ("archiveRole", by_id("$role"), "roles:write"),
        ("restoreRole", by_id("$role"), "roles:write"),
        ("createUser", named("tenantId"), "actors:write"),
        (
            "createUser",
            with("Granted", "roleIds", json!(["$role"])),
            "actors:write grants:write",
        ),
        ("updateUser", rename("$user"), "actors:write"),
        (
            "updateUser",
            update("$user", json!({"roleIds": []})),
            "grants:write",
        ),
        (
            "updateUser",
            update("$user", json!({"name": "Both", "roleIds": []})),
            "actors:write grants:write",
        ),
        ("createServiceActor", named("tenantId"), "actors:write"),
        (
            "createServiceActor",
            with("Granted", "roleIds", json!(["$role"])),
            "actors:write grants:write",
        ),
        ("updateServiceActor", rename("$service"), "actors:write"),
        (
            "createCredential",
            json!({"actorId": "$service"}),
            "credentials:write",
        ),
        ("createGroup", named("tenantId"), "actors:write"),
        (
            "createGroup",
            with("Filled", "memberIds", json!(["$user"])),
            "actors:write grants:write",
        ),
        ("updateGroup", rename("$group"), "actors:write"),
        (
            "updateGroup",
            update("$group", json!({"addMemberIds": ["$user"]})),
            "grants:write",
        ),
        (
            "updateGroup",
            update(
                "$group",
                json!({"name": "Both", "removeMemberIds": ["$user"]}),
            ),
            "actors:write grants:write",
        ),
        ("grantRole", grant.clone(), "grants:write"),
        ("revokeRole", grant, "grants:write"),
        (
            "setRoles",
            json!({"granteeId": "$group", "roleIds": ["$role"]}),
            "grants:write",
        ),
        ("createRepository", named("tenantId"), "repositories:write"),
        (
            "updateRepository",
            rename("$repository"),
            "repositories:write",
        ),
        (
            "updateRole",
            update("$role", json!({"repositoryId": "$repository"})),
            "repositories:write",
        ),
        (
            "updateRole",
            update("$role", json!({"name": "Both", "repositoryId": null})),
            "roles:write repositories:write",
        ),
        (
            "updateTenant",
            update("$tenant", json!({"defaultRepositoryId": "$repository"})),
            "repositories:write",
        ),
        (
            "updateTenant",
            update(
                "$tenant",
                json!({"name": "Both", "defaultRepositoryId": null}),
            ),
            "tenants:write repositories:write",
        ),
        (
            "revokeCredential",
            by_id("$credential"),
            "credentials:write",
        ),
        (
            "deleteRepository",
            by_id("$repository"),
            "repositories:write",
        ),
        ("deleteGroup", by_id("$group"), "actors:write"),
        ("deleteActor", by_id("$user"), "actors:write"),
        (
            "deleteRole",
            json!({"id": "$role", "force": true}),
            "roles:write",
        ),
        ("deleteTenant", by_id("$child"), "tenants:write"),
    ]
}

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
        let ids = vec![
            ("$tenant", acme.id.clone()),
            (
                "$child",
                acme.admin.create("Tenant", json!({"name": "Child"})).await,
            ),
            ("$user", acme.user("ada", &[&role]).await),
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
    for field in schema::fields("Mutation") {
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
            let reply = fixture
                .all_but(missing)
                .await
                .query(&query, json!({}))
                .await;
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
