//! A cell that seems to name one thing does not quietly make another.

use super::desk::{Desk, READER, assert_has, named, tally, verdicts};

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("user,role\nBen,Reader\n", "a:2: \"Ben\" and \"ben\" differ only in letter case"),
    ("user,role\nIDP|ben,Reader\n", "a:2: \"IDP|ben\" and \"idp|ben\" differ only in letter case"),
    ("user,role\ncy,Reader\nCY,Reader\n", "a:3: \"CY\" and \"cy\" differ only in letter case"),
    ("user,role\nb\u{200b}en,Reader\n", "a:2: "),
    ("email,role,status\nb@example.com,Reader,Revoked\n", "a:2: \"b@example.com\" is the email of the stored user \"ben\""),
    ("email,active\nb@example.com,false\n", "a:2: \"b@example.com\" is the email of the stored user"),
    ("email,group,status\nb@example.com,HR,Removed\n", "a:2: \"b@example.com\" is the email of the stored user"),
    ("user,role\nNULL,Reader\n", "a:2: The user is missing."),
    ("user,role\nada,\\N\n", "a:2: The role is missing."),
    ("user,role\nada,Reader; Nobody\n", "a:2: There is no role \"Nobody\""),
    ("user,group\nada,\"HR, Audit\"\n", "a:2: The group \"HR, Audit\" looks like a list with the group \"HR\""),
    ("user,groups\nada,\"Sales, EMEA\"\n", "a:2: This list may hold \"Sales, EMEA\", which is one name."),
    ("role,permission\nReader; Writer,doc:write\n", "a:2: The role \"Reader; Writer\" looks like a list"),
];

#[tokio::test]
async fn a_near_miss_is_refused_with_both_spellings() {
    let desk = Desk::new().await;
    let groups = "user,group,subject,email\nben,HR,idp|ben,b@example.com\nben,\"Sales, EMEA\",\n";
    desk.import(&[READER, groups]).ok();

    desk.assert_refuses(REFUSED);

    let faults = desk.import_into("ACME", &[READER]).refused();
    assert_has(
        &faults,
        "differs from the tenant \"acme\" only in letter case",
    );
}

#[tokio::test]
async fn null_is_an_empty_cell() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let file = "user,role,name,email,subject,expires\nada,Reader,NULL,\\N,NULL,null\n";

    desk.import(&[READER, file]).ok();

    let actors = &desk.exported("acme")["tenants"][0]["actors"];
    assert!(named(actors, "ada")["email"].is_null());
    let acme = app.root.in_tenant("acme");
    assert_eq!(acme.check("NULL", "doc:read").await, "UNKNOWN_ACTOR");
    assert_eq!(acme.check("ada", "doc:read").await, "GRANTED");
}

#[tokio::test]
async fn a_role_with_a_comma_is_not_taken_for_a_list() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let both = "role,permission\n\"Reader, EMEA\",emea:read\n";
    desk.import_with("acme", &["--column", "role=role"], &[READER, both])
        .ok();

    desk.import(&["user,role\nada,\"Reader, EMEA\"\n"]).ok();

    assert_eq!(verdicts(&app, "acme", "emea:read").await, "+??");
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "-??");
}

#[tokio::test]
async fn a_star_that_is_no_wildcard_gets_a_note() {
    let file = "role,permission\nA,*:read\nA,report:*:export\nA,ledger/*\nA,doc:*\n";

    let summary = Desk::new().await.import(&[file]).ok();

    for name in ["*:read", "report:*:export", "ledger/*"] {
        assert_has(&summary, &format!("A star in {name} is no wildcard"));
    }
    assert!(!summary.contains("A star in doc:*"));
}

#[tokio::test]
async fn roles_that_look_alike_are_one() {
    let desk = Desk::new().await;
    desk.import(&["role,permission\nPay Admin,a:a\n"]).ok();
    let file = "role,permission\nPay\u{200b} Admin,a:b\nPay\u{a0}Admin,a:c\nPay  Admin,a:d\n";

    let summary = desk.import(&[file]).ok();

    assert_eq!(tally(&summary, "roles"), [0, 1, 0]);
}
