//! Saved replies of the three vendors.

use serde_json::{Value, json};

use super::desk::{Desk, assert_has, named, tally};

pub const OCS_TENANT: &str = "7e000000-0000-4000-8000-000000000000";

fn guid(number: u8) -> String {
    format!("ab00000{number}-0000-4000-8000-000000000000")
}

pub fn ocs_roles() -> Value {
    let role = |number, name, description: Option<&str>, type_id: Option<&str>| {
        json!({
            "Id": guid(number), "Name": name, "Description": description, "RoleScope": 1,
            "TenantId": OCS_TENANT, "CommunityId": null, "RoleTypeId": type_id,
        })
    };
    json!([
        role(
            1,
            "Account Administrator",
            Some("In charge"),
            Some("2dc742ab-39ea-4fc0-a39e-2bcb71c26a5f")
        ),
        role(
            2,
            "Account Member",
            None,
            Some("7ad2b9ef-5386-4ead-ac9f-ad99c5c5b977")
        ),
        role(
            3,
            "Account Viewer",
            Some("Looks"),
            Some("e6cbf91e-0be8-4858-92b5-f88ecafd5574")
        ),
        role(4, "Opérateur", Some("Runs the plant"), None),
    ])
}

pub fn ocs_users() -> Value {
    let user = |number, name: &str, roles: [u8; 2]| {
        json!({
            "Id": guid(number), "Name": name, "GivenName": name, "Surname": "Lee",
            "Email": format!("{name}@example.com"), "ContactEmail": "desk@example.com",
            "ContactGivenName": name, "ContactSurname": "Lee", "IdentityProviderId": guid(9),
            "ExternalUserId": format!("idp|{name}"), "RoleIds": roles.map(guid),
        })
    };
    json!([user(5, "Ada", [1, 2]), user(6, "Bob", [2, 4])])
}

pub fn tulip_roles() -> [Value; 3] {
    let stamp = |at, kind, id| json!({"at": at, "by": {"type": kind, "id": id}});
    let created = stamp("2022-11-21T07:59:10Z", "user", "u56RCoZCtzv7borvp");
    let modified = stamp("2023-01-05T10:00:00Z", "api-token", "t56RCoZCtzv7borvp");
    [
        json!({"id": "g56RCoZCtzv7borvp", "name": "Line lead", "description": "Leads a line",
            "isCustom": true, "created": created, "lastModified": modified}),
        json!({"id": "h56RCoZCtzv7borvp", "name": "Line lead", "description": "",
            "isCustom": true, "created": created, "lastModified": created, "archived": modified}),
        json!({"id": "operator", "name": "Operator", "description": "Theirs", "isCustom": false}),
    ]
}

pub fn shiftagent_roles() -> [Value; 3] {
    let role = |number: u8, repository: Option<&str>, access| {
        json!({
            "object": "role", "id": format!("rol_01hzx{number}"), "tenant_id": "tnt_01hzx",
            "name": format!("Shift {number}"), "description": (number > 1).then_some("Works"),
            "repository_id": repository, "skill_access": access,
            "created_at": format!("2024-0{number}-01T00:00:00Z"), "updated_at": "2024-06-01T00:00:00Z",
        })
    };
    [
        role(1, None, json!({"mode": "all"})),
        role(
            2,
            Some("rep_01a"),
            json!({"mode": "selected", "skill_ids": ["skl_01a", "skl_01b"]}),
        ),
        role(
            3,
            None,
            json!({"mode": "selected", "skill_ids": ["skl_02a"]}),
        ),
    ]
}

async fn assert_repeats_without_change(desk: &Desk, files: &[String]) {
    let app = desk.serve().await;
    let before = app.last_change().await;
    desk.import(files).ok();
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn ocs_users_get_their_roles_and_a_sheet_gives_those_permissions() {
    let desk = Desk::new().await;
    let shouted = ocs_users().to_string().replace("ab0000", "AB0000");
    let sheet = "role,permission\nopérateur,plant:run\n".to_owned();
    let files = [shouted, sheet, ocs_roles().to_string()];

    let summary = desk.import(&files).ok();

    assert_eq!(tally(&summary, "roles"), [1, 3, 0]);
    let app = desk.serve().await;
    let acme = app.root.in_tenant("acme");
    assert_eq!(acme.check(&guid(5), "anything").await, "GRANTED");
    assert_eq!(acme.check("idp|Bob", "plant:run").await, "GRANTED");
    assert_ne!(acme.check(&guid(6), "anything").await, "GRANTED");
    let tenant = &desk.exported("acme")["tenants"][0];
    assert_eq!(tenant["catalogs"], json!(["OCS"]));
    assert_eq!(
        named(&tenant["roles"], "Account Viewer")["externalId"],
        guid(3)
    );
    assert_repeats_without_change(&desk, &files).await;
}

#[tokio::test]
async fn a_vendors_role_claims_a_role_of_its_name_once() {
    let desk = Desk::new().await;
    desk.import(&["role,permission\nOpérateur,plant:run\n"])
        .ok();
    let role = ocs_roles()[3].to_string();

    assert_eq!(tally(&desk.import(&[&role]).ok(), "roles"), [0, 1, 0]);

    let namesake = role.replace(&guid(4), &guid(7));
    assert_has(
        &desk.import(&[&namesake]).refused(),
        "Another role is named",
    );
    let foreign = namesake.replace("7e00", "8e00").replace("Opérateur", "X");
    assert_has(
        &desk.import(&[role, foreign]).refused(),
        "Import each tenant separately.",
    );
}

#[tokio::test]
async fn tulip_roles_keep_their_stamps_and_archiving() {
    let desk = Desk::new().await;
    let [live, archived, stock] = tulip_roles();
    let first = json!({"items": [live, stock], "count": 2, "errors": [{"errorCode": "x"}]});
    let files = [
        format!("{first}\n{}", json!({"items": [archived]})),
        live.to_string(),
    ];

    let summary = desk.import(&files).ok();

    assert_has(&summary, "a:1: The vendor left some roles out");
    let tenant = &desk.exported("acme")["tenants"][0];
    let roles = tenant["roles"].as_array().unwrap();
    let role = |of: &Value| {
        roles
            .iter()
            .position(|r| r["externalId"] == of["id"])
            .unwrap()
    };
    assert_eq!(
        role(&live) + role(&archived),
        1,
        "the oldest roles come first"
    );
    let (live, archived) = (&roles[role(&live)], &roles[role(&archived)]);
    let author = named(&tenant["actors"], "u56RCoZCtzv7borvp");
    assert_eq!(
        live["created"],
        json!({"at": "2022-11-21T07:59:10Z", "by": author["id"]})
    );
    assert_eq!(author["active"], false);
    assert_eq!(live.get("archived"), None);
    assert_eq!(archived["archived"], live["modified"]);
    assert_eq!(archived["archived"]["type"], "API_TOKEN");
    assert_eq!(named(&tenant["roles"], "Operator")["description"], "Theirs");
    assert_repeats_without_change(&desk, &files).await;
}

#[tokio::test]
async fn shiftagent_roles_keep_their_skill_access() {
    let desk = Desk::new().await;
    let mut roles = shiftagent_roles();
    roles[2]["created_at"] = "2024-03-01T01:00:00+0100".into();
    roles[0]["id"] = "rol_019a0000000070008000000000000002".into();
    let files = [json!({"object": "list", "data": roles, "has_more": false}).to_string()];

    desk.import(&files).ok();

    let tenant = &desk.exported("acme")["tenants"][0];
    let role = |name| named(&tenant["roles"], name);
    let own = named(&tenant["repositories"], "rep_01a");
    let default = named(&tenant["repositories"], "Default");
    assert_eq!(tenant["defaultRepositoryId"], default["id"]);
    assert_eq!(role("Shift 1")["id"], roles[0]["id"]);
    assert_eq!(role("Shift 1").get("skillMode"), None);
    assert_eq!(role("Shift 2")["repositoryId"], own["id"]);
    let skills = &own["skills"];
    assert_eq!(
        role("Shift 2")["skillIds"],
        json!([skills[0]["id"], skills[1]["id"]])
    );
    assert_eq!(
        role("Shift 3")["skillIds"],
        json!([default["skills"][0]["id"]])
    );
    assert_eq!(role("Shift 3")["created"]["at"], "2024-03-01T00:00:00Z");
    assert_repeats_without_change(&desk, &files).await;

    roles[2]["skill_access"]["skill_ids"] = json!(["skl_01a"]);
    let faults = desk.import(&[roles[2].to_string()]).refused();
    assert_has(
        &faults,
        "skl_01a is not a skill of the role's effective repository.",
    );
}
