//! A table's form is told from all of its columns, under the names that people give them.

use super::desk::{Desk, READER, assert_has, named, verdicts};

const GROUP_READS: &str = "group,role\nHR,Reader\n";

#[rustfmt::skip]
const FILES: &[(&str, &str)] = &[
    ("User ID,Department,Role\nada,Finance,Reader\n", "+??"),
    ("email,role_name\nada,Reader\n", "+??"),
    ("Username,Roles\nada,Account Member; Reader\nben,\ncy,\"[\"\"Reader\"\"]\"\n", "+-+"),
    ("user,role\nada,\"Account Member, Reader\"\n", "+??"),
    ("Group Name,Member Email\nHR,ada\nIT,ben\n", "+-?"),
    ("Group Email [Required],Member Email,Member Type\nHR,ada,USER\n", "+??"),
    ("group,members\nHR,\"ada, ben\"\nIT,cy\n", "++-"),
    ("login,Groups\nada,IT|HR\nben,IT\n", "+-?"),
    ("name,email,role,group\nAda,ada,Reader,IT\nBen,ben,,IT\nCy,cy,,HR\n", "+-+"),
    ("user,role,expires\nada,Reader,25/03/2999\nben,Reader,03/04/2999\n", "++?"),
];

#[tokio::test]
async fn ordinary_headers_are_read() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    for (case, (file, expected)) in FILES.iter().enumerate() {
        let tenant = format!("case{case}");
        let ran = desk.import_into(&tenant, &[READER, GROUP_READS, file]);
        assert!(ran.succeeded, "{file}{}", ran.err);
        assert_eq!(
            verdicts(&app, &tenant, "doc:read").await,
            *expected,
            "{file}"
        );
    }
}

#[tokio::test]
async fn a_resource_and_an_action_make_a_permission() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let roles = "role,resource,action\nReader,doc,read\n";

    desk.import(&[roles, "user,role\nada,Reader\n"]).ok();

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+??");
    assert_eq!(verdicts(&app, "acme", "doc").await, "-??");
}

#[tokio::test]
async fn the_form_that_was_found_is_named() {
    let desk = Desk::new().await;
    let summary = desk.import(&[READER, "Login,Role\nada,Reader\n"]).ok();
    assert_has(&summary, "b:1: Read as user,role, with \"Login\" as user.");
}

#[tokio::test]
async fn other_headers_are_named_by_a_flag() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let files = [READER, "Kürzel;Funktion\nada;Reader\n"];
    let flags = [
        "--column",
        "user=Kürzel",
        "--column",
        "role=Funktion",
        "--column",
        "expires=Bis",
    ];

    assert_has(
        &desk.import(&files).refused(),
        "To say what a column is, pass --column",
    );
    let mistyped = desk.import_with("acme", &flags, &files).refused();
    desk.import_with("acme", &flags[..4], &files).ok();

    assert_has(&mistyped, "No file has the column \"Bis\"");
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+??");
}

#[tokio::test]
async fn the_rest_of_a_column_settles_day_and_month() {
    let desk = Desk::new().await;
    for (tenant, telling, expected) in [
        ("day", "25/03/2999", "2999-04-03T00:00:00Z"),
        ("month", "03/25/2999", "2999-03-04T00:00:00Z"),
    ] {
        let file = format!("user,role,expires\nada,Reader,03/04/2999\nben,Reader,{telling}\n");
        desk.import_into(tenant, &[READER, &file]).ok();
        let actors = &desk.exported(tenant)["tenants"][0]["actors"];
        assert_eq!(named(actors, "ada")["grants"][0]["expiresAt"], expected);
    }
}

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("group,member,role\nHR,ada,Reader\n", "a:1: The column \"role\" may be a member's role within the group"),
    ("Team,Who,Kind,Rank\nHR,ada,USER,MEMBER\nHR,ben,USER,MEMBER\n", "a:1: No row near the top is a header"),
    ("role,resource,action\nX,doc,\n", "a:2: The action is missing."),
    ("user,group,role\nada,HR,Reader\nada,IT,Account Member\n", "a:3: The column \"role\" may be a member's role"),
    ("user,role,group,expires\nada,Reader,HR,2999-01-01\n", "would end the role but not the membership"),
    ("user,role,expires\na,Reader,25/03/2999\nb,Reader,03/25/2999\nc,Reader,03/04/2999\n", "a:4: The expiry"),
    ("user,role,expires\na,Reader,25.03.2999\nb,Reader,03/04/2999\n", "a:3: The expiry"),
];

#[tokio::test]
async fn what_can_be_read_two_ways_is_refused() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(REFUSED);
}

#[rustfmt::skip]
const FOREIGN: &[(&str, &str)] = &[
    (r#"{"Name": "N", "Id": "1", "IsCustom": true, "NotActions": ["a"], "AssignableScopes": ["/"]}"#, "an Azure role definition"),
    (r#"{"Name": "N", "Id": "1", "IsCustom": true, "NotActions": ["a"]}"#, "like Tulip roles, but those have no field `NotActions`"),
    (r#"[{"id": "00u1", "status": "ACTIVE", "profile": {"login": "ada"}}]"#, "an Okta user"),
    (r#"[{"id": "1", "userPrincipalName": "ada", "email": "a@b.c"}]"#, "a Microsoft Entra user"),
    (r#"[{"id": "11111111-1111-4111-8111-111111111111", "email": "a@b.c", "blocked": true}]"#, "have no field `blocked`"),
];

#[tokio::test]
async fn another_systems_json_is_not_taken_for_a_vendors() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(FOREIGN);
}
