//! A column that is not ours is honoured, known to be harmless, or refused.

use super::desk::{Desk, READER, assert_has, verdicts};

/// A column, its cells for Ada and Ben, and the verdicts.
#[rustfmt::skip]
const HONOURED: &[(&str, &str, &str, &str)] = &[
    ("active", "t", "f", "+i?"),
    ("is_active", "1", "0", "+i?"),
    ("accountEnabled", "True", "False", "+i?"),
    ("Aktiv", "ja", "nein", "+i?"),
    ("deleted_at", "NULL", "2024-05-02 09:14:00+00", "+i?"),
    ("Locked", "no", "x", "+i?"),
    ("Termination date", "", "31/01/2020", "+i?"),
    ("Status", "Active", "DEPROVISIONED", "+i?"),
    ("Status", "Active", "Cancelled", "+??"),
    ("Status", "Active", "Pending", "+??"),
    ("allowed", "true", "false", "+??"),
    ("revoked_at", "", "2020-01-31", "+??"),
    ("assignment_status", "ACTIVE", "DISABLED", "+??"),
    ("assignment_type", "Assigned", "Eligible", "+??"),
    ("Valid until", "2999-01-31", "2020-01-31", "+-?"),
    ("effective_from", "2020-01-31", "", "++?"),
    ("scope", "*", "", "++?"),
    ("Department", "Finance", "Sales", "++?"),
    ("Notes", "Covers for Cy", "", "++?"),
    ("Kontakt", "ada@example.com", "+44 20 7946 0000", "++?"),
    ("Block credential", "False", "True", "+i?"),
    ("deleted_at", "0000-00-00 00:00:00", "2024-05-02 09:14:00", "+i?"),
    ("Spare", "", "", "++?"),
];

#[tokio::test]
async fn a_plain_meaning_is_honoured() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    for (case, (column, ada, ben, expected)) in HONOURED.iter().enumerate() {
        let file = format!("user,role,{column}\nada,Reader,{ada}\nben,Reader,{ben}\n");
        let tenant = format!("case{case}");
        let ran = desk.import_into(&tenant, &[READER, &file]);
        assert!(ran.succeeded, "{file}{}", ran.err);
        let found = verdicts(&app, &tenant, "doc:read").await;
        assert_eq!(found, *expected, "{file}");
    }
}

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("user,role,Zustand\nada,Reader,ruhend\n", "a:2: The Zustand \"ruhend\" seems to limit"),
    ("user,role,flag7\nada,Reader,0\n", "pass --ignore-column \"flag7\""),
    ("user,role,status\nada,Reader,On leave\n", "a:2: The status \"On leave\" is not known to mean"),
    ("user,role,status\nada,Reader,0\n", "a:2: The status \"0\" is not known to mean"),
    ("user,role,status\nada,Reader,Active\nben,Reader,\n", "a:3: The status is empty"),
    ("user,role,active\nada,Reader,✓\nben,Reader,x\n", "a:3: The active \"x\" may be a tick or a cross"),
    ("user,role,Notes\nada,Reader,Revoked\n", "a:2: The Notes \"Revoked\" seems to limit"),
    ("user,role,scope_id\nada,Reader,north\n", "a:2: The scope_id \"north\" seems to limit this row to a part"),
    ("user,role,Branch\nada,Reader,all\nben,Reader,none\n", "a:3: The Branch \"none\" seems to limit"),
    ("user,role,revoked_by\nada,Reader,boss@example.com\n", "a:2: The revoked_by \"boss@example.com\" seems to"),
    ("user,role,Postfach\nada,Reader,a@example.com\nada,Other,b@example.com\n", "a:3: The Postfach"),
    ("user,role,Notes\nada,Reader,Access revoked.\n", "a:2: The Notes \"Access revoked.\" seems to limit"),
    ("role,permissions\nX,invoice:read|*\n", "lists `*`, which is every permission"),
    ("role,permission,action\nX,a:b,remove\n", "a:2: The action \"remove\" seems to limit"),
    ("user,role,Project\nada,Reader,Apollo\n", "a:2: The Project \"Apollo\" seems to limit this row to a part"),
    ("user,role,Department\nada,Reader,HR\nada,Other,IT\n", "a:3: The Department \"IT\" seems to limit"),
    ("user,role,tenant\nada,Reader,acme\nben,Reader,globex\n", "a:3: The tenant \"globex\" seems to limit"),
    ("user,role,Valid from\nada,Reader,2999-01-01\n", "a:2: The Valid from \"2999-01-01\" is in the future"),
    ("user,role,condition\nada,Reader,false\n", "a:2: The condition \"false\" seems to limit"),
    ("user,group,End\nada,HR,2999-01-01\n", "a:2: The End \"2999-01-01\" ends this row later"),
    ("role,permission,effect\nX,a:b,Deny\n", "a:2: The effect \"Deny\" is a deny rule"),
    ("role,permission,allowed\nX,a:*,yes\nX,a:b,no\n", "a:3: "),
    ("role,permission,allowed\nX,a:b,yes\nX,a:b,no\n", "a:3: "),
    ("user,role,allowed\nada,Reader,yes\nada,Reader,no\n", "a:3: "),
    ("group,role,name\nFinance,Reader,Ada\n", "a:2: The name \"Ada\" seems to limit"),
];

#[tokio::test]
async fn any_other_is_refused_with_its_line_and_name() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(REFUSED);
}

#[tokio::test]
async fn the_operator_can_vouch_for_a_column() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let file = "user,role,Shoe size,Zustand\nada,Reader,38,yes\nben,Reader,44,no\n";
    let flags = ["--ignore-column", "shoe size", "--column", "active=Zustand"];

    desk.import_with("acme", &flags[..2], &[READER, file])
        .refused();
    let summary = desk.import_with("acme", &flags, &[READER, file]).ok();

    assert_has(&summary, "ignored: Shoe size.");
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+i?");
}

#[tokio::test]
async fn a_flag_does_not_turn_a_column_round() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let file = |column| {
        [
            READER.to_owned(),
            format!("user,role,{column}\nada,Reader,no\nben,Reader,yes\n"),
        ]
    };

    let reversed = desk.import_with("acme", &["--column=active=Disabled"], &file("Disabled"));
    desk.import_with("acme", &["--column=inactive=Gesperrt"], &file("Gesperrt"))
        .ok();

    assert_has(&reversed.refused(), "the opposite of its meaning");
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+i?");
}

#[tokio::test]
async fn a_row_that_is_off_ends_what_it_names() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let roles = "role,permission\nReader,doc:read\nReader,doc:print\n";
    let grants = "user,role\nada,Reader\nben,Reader\n";
    desk.import(&[
        roles,
        grants,
        "user,group\ncy,HR\n",
        "group,role\nHR,Reader\n",
    ])
    .ok();
    assert_eq!(verdicts(&app, "acme", "doc:print").await, "+++");

    desk.import(&[
        "role,permission,allowed\nReader,doc:print,false\n",
        "user,role,status\nben,Reader,Revoked\n",
        "user,group,removed_at\ncy,HR,2020-01-31\n",
    ])
    .ok();

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+--");
    assert_eq!(verdicts(&app, "acme", "doc:print").await, "---");
}

#[tokio::test]
async fn active_speaks_of_rows_where_it_differs_for_one_person() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let file = "user,role,active\nada,Reader,yes\nada,Writer,no\n";

    desk.import(&[READER, "role,permission\nWriter,doc:write\n", file])
        .ok();

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+??");
    assert_eq!(verdicts(&app, "acme", "doc:write").await, "-??");
}

#[tokio::test]
async fn an_import_switches_people_off_and_never_on() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    desk.import(&[READER, "user,role\nada,Reader\nben,Reader\n"])
        .ok();

    desk.import(&["user,enabled\nben,false\n"]).ok();
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+i?");

    desk.import(&["user,role,enabled\nben,Reader,true\n"]).ok();
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+i?");
}

#[tokio::test]
async fn the_library_refuses_what_its_import_cannot_hold() {
    let desk = Desk::new().await;
    for (active, faults) in [("yes", 0), ("no", 1)] {
        desk.save("a", format!("user,role,enabled\nada,Reader,{active}\n"));
        let mut import = rolegate::directory::Import::default();
        rolegate::transfer::read_files(&mut import, &[desk.0.folder.path().join("a")], None);
        assert_eq!(import.report.faults.len(), faults);
    }
}
