//! What each field and mutation needs.

use serde_json::{Value, json};

pub const GATEWAY: &str = "tenants:write roles:read roles:write actors:read actors:write grants:write credentials:write repositories:write audit:read check resources:read resources:write";
pub const JOIN: &str = "roles:read actors:read";

/// How each type is reached, and what that takes. `@` is where its field goes.
pub const TYPES: &[(&str, &str, &str)] = &[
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
    (
        "DeclaredPermission",
        "tenant(id: $tenant) { declaredPermissions { nodes { @ } } }",
        "roles:read",
    ),
    ("Role", "role(id: $link) { @ }", "roles:read"),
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
    (
        "IdentityProvider",
        "node(id: $provider) { ... on IdentityProvider { @ } }",
        "actors:read",
    ),
    (
        "Invitation",
        "node(id: $invitation) { ... on Invitation { @ } }",
        "actors:read",
    ),
    ("Node", "node(id: $role) { @ }", "roles:read"),
    (
        "AccessReviewPart",
        "tenant(id: $tenant) { accessReview { @ } }",
        JOIN,
    ),
    (
        "Resource",
        r#"resource(type: "folder", id: "inner", tenantId: $tenant) { @ }"#,
        "resources:read",
    ),
    (
        "Resource",
        "node(id: $resource) { ... on Resource { @ } }",
        "resources:read",
    ),
    (
        "ScopedGrant",
        "role(id: $role) { scopedGrants { nodes { @ } } }",
        JOIN,
    ),
    (
        "Decision",
        "check(input: {tenantId: $tenant, actorId: $user, permission: \"doc:read\"}) { @ }",
        "check",
    ),
];

/// The fields that take nothing beyond reaching their type.
#[rustfmt::skip]
const OPEN: &[(&str, &str)] = &[
    ("Tenant", "id externalId name isRoot suspended parent children catalogs strictPermissions version created lastModified"),
    ("Role", "id externalId name tenant description isCustom key roleTypeId scope communityId cascades shared linked source protected permissions includes includedBy repository effectiveRepository skillAccess effectiveSkills version created lastModified archived"),
    ("Permission", "name condition"),
    ("DeclaredPermission", "name description group inherited"),
    ("SkillAccess", "mode skillIds"),
    ("Stamp", "at actorType actorId"),
    ("Grant", "role grantee expiresAt created"),
    ("User", "id externalId name type tenant active attributes groups version created lastModified email givenName familyName subject profile provider managedBy userName invitation"),
    ("Actor", "id externalId type tenant name active attributes groups version created lastModified"),
    ("ServiceActor", "id externalId name type tenant active attributes groups version created lastModified"),
    ("Group", "id externalId name tenant description members managedBy version created lastModified"),
    ("Repository", "id externalId name tenant skills version created lastModified"),
    ("Skill", "id externalId name"),
    ("Credential", "id description expiresAt created"),
    ("AuditEvent", "id action tenantId targetId before after requestId created"),
    ("IdentityProvider", "id name tenant issuer audience authorizedParties subjectClaim clientId scopes createUsers groupsClaim omitsEmptyGroups scimSubject signInUrl"),
    ("Invitation", "id user expiresAt created"),
    ("Node", "id"),
    ("AccessReviewPart", "csv next"),
    ("Resource", "id type externalId name tenant parent attributes children"),
    ("ScopedGrant", "role grantee resource within expiresAt created"),
    ("Decision", "allowed reason permission"),
];

/// The arguments of a field, and what it takes beyond reaching its type.
pub fn field_rule(owner: &str, field: &str) -> (&'static str, &'static str) {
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
        ("Tenant", "roles" | "repositories" | "defaultRepository" | "declaredPermissions") => {
            ("", "roles:read")
        }
        ("Tenant", "users" | "actors" | "groups" | "identityProviders")
        | ("Stamp", "actor")
        | ("Query", "users") => ("", "actors:read"),
        ("Tenant", "actorsWith") => ("(permission: \"doc:read\")", "check"),
        ("Query", "resource") => (
            r#"(type: "folder", id: "inner", tenantId: $tenant)"#,
            "resources:read",
        ),
        ("Tenant", "resources") => ("", "resources:read"),
        ("Tenant", "resourcesWith") => (
            r#"(actorId: $user, permission: "doc:read", type: "folder")"#,
            "check",
        ),
        ("Tenant", "viewerCan") => ("(permission: \"doc:read\")", ""),
        ("Tenant", "auditEvents") => ("", "audit:read"),
        ("User" | "ServiceActor" | "Actor", "roles" | "permissions" | "effectiveSkills") => {
            ("", JOIN)
        }
        (_, "grants" | "scopedGrants" | "holders" | "path" | "accessReview") => ("", JOIN),
        (_, "credentials") => ("", "credentials:write"),
        _ => {
            let lists =
                |(of, fields): &(&str, &str)| *of == owner && fields.split(' ').any(|f| f == field);
            assert!(OPEN.iter().any(lists), "{owner}.{field} has no denial test");
            ("", "")
        }
    }
}

/// In an order in which they can all succeed.
pub fn mutations() -> Vec<(&'static str, Value, &'static str)> {
    let named = |tenant: &str| json!({"input": {"name": "New", tenant: "$tenant"}});
    let update = |id: &str, input: Value| json!({"id": id, "input": input});
    let (rename, by_id) = (
        |id| update(id, json!({"name": "Renamed"})),
        |id: &str| json!({"id": id}),
    );
    let mut upload = crate::support::file("user,group\nuploaded,Uploaded");
    upload["input"]["tenantId"] = json!("$tenant");
    let inner = json!({"type": "folder", "id": "inner"});
    let grant = json!({"granteeId": "$service", "roleId": "$role"});
    let with = |name: &str, field: &str, value: Value| json!({"input": {"name": name, "tenantId": "$tenant", field: value}});
    vec![
        ("createTenant", named("parentId"), "tenants:write"),
        (
            "putResource",
            json!({"input": {"tenantId": "$tenant", "type": "doc", "id": "new", "parent": inner}}),
            "resources:write",
        ),
        (
            "grantRole",
            json!({"granteeId": "$service", "roleId": "$role", "resource": inner}),
            "grants:write",
        ),
        (
            "revokeRole",
            json!({"granteeId": "$service", "roleId": "$role", "resource": inner}),
            "grants:write",
        ),
        (
            "grantRole",
            json!({"granteeId": "$service", "roleId": "$role", "withinTenantId": "$child"}),
            "grants:write",
        ),
        (
            "revokeRole",
            json!({"granteeId": "$service", "roleId": "$role", "withinTenantId": "$child"}),
            "grants:write",
        ),
        (
            "deleteResource",
            json!({"tenantId": "$tenant", "resource": inner, "force": true}),
            "resources:write",
        ),
        ("updateTenant", rename("$tenant"), "tenants:write"),
        ("createRole", named("tenantId"), "roles:write"),
        (
            "createRole",
            with("Narrow", "skillAccess", json!({"mode": "SELECTED"})),
            "roles:write repositories:write",
        ),
        ("updateRole", rename("$role"), "roles:write"),
        (
            "createRole",
            with("Shared", "shared", json!(true)),
            "roles:write",
        ),
        (
            "updateRole",
            update("$role", json!({"protected": true})),
            "roles:write",
        ),
        (
            "updateRole",
            update("$role", json!({"protected": false})),
            "roles:write",
        ),
        (
            "declarePermissions",
            json!({"tenantId": "$tenant", "permissions": [{"name": "doc:write"}]}),
            "roles:write",
        ),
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
        ("importFile", upload, "actors:write grants:write"),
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
        (
            "updateUser",
            update("$user", json!({"providerId": "$provider"})),
            "actors:write",
        ),
        (
            "updateUser",
            update("$user", json!({"managedById": "$service"})),
            "actors:write",
        ),
        (
            "createInvitation",
            json!({"userId": "$user"}),
            "actors:write",
        ),
        ("revokeInvitation", by_id("$invitation"), "actors:write"),
        ("unlinkUser", by_id("$person"), "actors:write"),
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
        (
            "grantRole",
            json!({"granteeId": "$user", "roleId": "$link"}),
            "grants:write",
        ),
        ("grantRole", grant.clone(), "grants:write"),
        ("revokeRole", grant, "grants:write"),
        (
            "setRoles",
            json!({"granteeId": "$group", "roleIds": ["$role"]}),
            "grants:write",
        ),
        (
            "updateGroup",
            update("$group", json!({"managedById": "$service"})),
            "actors:write grants:write",
        ),
        (
            "createGroup",
            with("Claimed", "managedById", json!("$provider")),
            "actors:write grants:write",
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
