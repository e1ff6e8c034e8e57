//! A bad file is refused with its name, its line and the cause.

use super::desk::{Desk, assert_has};

const ROLES: &str = "role,permission\nReader,invoice:read\n";

#[rustfmt::skip]
const CASES: &[(&[u8], &str)] = &[
    (b"", "b: This file is empty."),
    (b"PK\x03\x04junk", "b: This file is a workbook"),
    (b"user,role\nZo\xc3\xab,Reader\nZo\xeb,Reader\n", "b:3: This line is not valid UTF-8"),
    (b"user,role\n\xc8\xe2\xe0\xed,Reader\n", "b:2: This is not UTF-8, and does not look like"),
    (b"\nada,Reader\n", "b:2: No row near the top is a header"),
    (b"user,role,permission\n", "b:1: This header could mean role,permission or user,role."),
    (b"user,role,Role\n", "b:1: There are two columns `role`."),
    (b"user,role\nada,Reader\nuser,group\nada,Reader\n", "b:3: Another table begins here."),
    (b"user,role\rada,Reader\r\rbob,\r", "b:4: The role is missing."),
    (b"user,role\r\nada,Reader\r\nTotal: 1\r\n", "b:3: The role is missing."),
    (b"user,role\n,Reader\n", "b:2: The user is missing."),
    (b"user,role\nada,Reader,Writer\n", "b:2: This row has more cells than the header"),
    (b"user,role,\nada,Reader,2020-01-01\n", "b:2: This row has more cells than the header"),
    (b"user, role, name, subject\nu, Reader, \"Lee, Ada\"\n", "b:2: A quoted cell has a space before"),
    (b"role,permission,condition\nX,a:b,false\nX,a:b,\n", "a:b both with a condition and without."),
    (b"user,role\n1.23457e+11,Reader\n", "b:2: The user \"1.23457e+11\" is a number that a"),
    (b"user,role,note\nada,Reader,\"big\nbob,Reader,\n", "b:2: A quote in this row is not closed."),
    (b"user,role,note\na,Reader,\"x\nb,Reader,\"y\"\n", "b:2: A quote in this row is not closed."),
    (b"role,permission\nCut,\"invoice:*", "b:2: A quote in this row is not closed."),
    (b"user,role,note\na,Reader,\"x\ny\"\nb,Nobody,\n", "b:4: There is no role \"Nobody\""),
    (b"user,role\n1.23457E+11,Reader\n", "b:2: The user \"1.23457E+11\" is a number that a"),
    (b"user,role\n#N/A,Reader\n", "b:2: The user \"#N/A\" is a spreadsheet's error"),
    (b"user,role\na\0b,Reader\n", "b:2: The user \"a\\u{0}b\" must not contain the control"),
    (b"user,role\n\x1b[2J,Reader\n", "b:2: The user \"\\u{1b}[2J\" must not contain"),
    (b"user,role\naccount-member,Reader\n", "b:2: The id \"account-member\" must not be the key"),
    (b"user,role\nusr_019a0000000070008000000000000003,Reader\n", "the form of a rolegate id"),
    (b"user,role,expires\na,Reader,03/04/2027\n", "Write it as 2027-04-03 or 2027-03-04."),
    (b"user,role,expires\na,Reader,31/01/27\n", "b:2: The expiry \"31/01/27\" has no four-digit"),
    (b"user,role,expires\na,Reader,46418\n", "looks like a spreadsheet's count of days"),
    (b"user,role,expires\na,Reader,2027-02-30\n", "b:2: The expiry \"2027-02-30\" is not a date."),
    (b"user,role,expires\na,Reader,2999-01-01\na,reader,\n", "b:3: This grant has another expiry at b:2."),
    (b"user,role,expires\na,Account Member,2999-01-01\n", "b:2: Every actor holds Account Member"),
    (b"group,role\nAll,account-member\n", "b:2: Every actor holds Account Member"),
    (b"user,role,email\na,Reader,a@x\na,Reader,b@x\n", "b:3: The email \"b@x\" differs from \"a@x\""),
    (b"user,role,name\na,Reader,A B\na,Reader,A\xc2\xa0B\n", "b:3: The name \"A\\u{a0}B\" differs"),
    (b"user,role,subject\na,Reader,s\nb,Reader,s\n", "b:3: Another user is known as \"s\"."),
    (b"user,role,subject\na,Reader,b\nb,Reader,\n", "b:2: Another user is known as \"b\"."),
    (b"user,role,subject\nnew,Reader,idp|old\n", "b:2: Another actor is known as \"idp|old\"."),
    (b"user,role,subject\nold,Reader,other\n", "b:2: \"old\" has another subject"),
    (b"user,role\nold,Reader\nidp|old,Reader\n", "b:3: This user is listed twice"),
    (b"role,permission\nX,\n", "b:2: The permission is missing."),
    (b"role,permission\nX,a b\n", "b:2: The permission \"a b\" must not contain white space."),
    (b"role,permission,condition\nX,a:b,1 +\n", "b:2: The condition \"1 +\""),
    (b"role,permission,condition\nX,*,true\n", "b:2: The condition \"true\" is not allowed"),
    (b"role,permission\nAccount Administrator,a:b\n", "b:2: The role \"Account Administrator\""),
    (b"[\n{\"Id\": ", "b:2: The JSON is cut short"),
    (b"{\n\n\"id\": nope}", "b:3: This is not valid JSON"),
    (b"[\n{\"id\": \"x\"}]", "b:2: This is not a role or a user"),
    (b"{\"errorCode\": \"generic.internal\"}", "b:1: This is an error reply."),
    (b"{\"items\": [\n{\"id\": 7, \"name\": \"N\", \"isCustom\": true}]}", "b:2: `id` must be a string."),
    (b"{\"id\": \"x\", \"isCustom\": true}", "b:1: `name` is missing."),
    (b"{\"id\": \"x\", \"name\": \"Account Member\", \"isCustom\": true}", "b:1: Another role is named"),
    (b"{\"id\": \"account-member\", \"name\": \"N\", \"isCustom\": true}", "must not be the key of a built-in role"),
    (b"{\"id\":\"x\",\"name\":\"N\",\"isCustom\":true}\n{\"id\":\"x\",\"name\":\"M\",\"isCustom\":true}", "b:2: This role has other values at b:1."),
    (b"{\"object\": \"role\", \"id\": \"rol_1\", \"name\": \"N\"}", "b:1: `skill_access.mode` is missing."),
    (b"{\"Id\": \"11111111-1111-4111-8111-111111111111\", \"Name\": \"N\", \"RoleScope\": 3}", "in the root tenant only"),
    (b"{\"format\": \"rolegate-export\", \"version\": 2}", "b:1: This rolegate reads exports of version 1 only."),
];

#[tokio::test]
async fn each_kind_of_fault_is_named_and_changes_nothing() {
    let desk = Desk::new().await;
    desk.import(&[ROLES, "user,role,subject\nold,Reader,idp|old\n"])
        .ok();
    let before = desk.everything();
    for (file, expected) in CASES {
        let good = b"role,permission\nReader,invoice:list\n";
        let ran = desk.import(&[&good[..], *file]);
        assert!(!ran.succeeded, "accepted: {}", file.escape_ascii());
        assert_has(&ran.err, expected);
    }
    assert_eq!(desk.everything(), before);
}

#[tokio::test]
async fn faults_of_the_files_and_of_their_meaning_are_reported_together() {
    let desk = Desk::new().await;
    let roles = "role,permission\nBad,a b\nGood,a:b\n";
    let grants = "user,role,expires\nada,Missing,\nbob,Bad,\ncy,Good,soon\n";

    let faults = desk.import(&[grants, roles]).refused();

    let places: Vec<_> = faults.lines().map(|l| l.split(": ").next()).collect();
    assert_eq!(places, ["a:2", "a:4", "b:2", "rolegate"].map(Some));
    assert_has(&faults, "nothing was imported, because of 3 faults");
}

#[tokio::test]
async fn a_role_over_the_limit_of_permissions_is_refused() {
    let rows = String::from_iter((0..=20_000).map(|n| format!("Big,p{n}\n")));
    let faults = Desk::new()
        .await
        .import(&[format!("role,permission\n{rows}")]);
    assert_has(&faults.refused(), "over the limit of 20000 permissions");
}

#[tokio::test]
async fn an_archived_role_and_a_stored_uuid_are_refused_as_in_a_mutation() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    desk.import(&[ROLES]).ok();
    let role = desk.exported("acme")["tenants"][0]["roles"][2]["id"].take();
    let archiving = app
        .root
        .mutate("archiveRole", serde_json::json!({"id": role}));
    let uuid = &archiving.await.id()[4..];

    let faults = desk
        .import(&[format!("user,role\n{uuid},Reader\n")])
        .refused();

    assert_has(&faults, "a:2: The role \"Reader\" is archived.");
    assert_has(&faults, "is the UUID of something stored.");
}

#[tokio::test]
async fn a_file_past_the_size_limit_is_refused_unread() {
    let desk = Desk::new().await;
    let sparse = std::fs::File::create(desk.0.folder.path().join("huge")).unwrap();
    sparse.set_len(rolegate::transfer::MOST_BYTES + 1).unwrap();

    let faults = desk
        .run("import --tenant acme --create missing huge")
        .refused();

    assert_has(&faults, "huge: This is over the limit of 1 GiB");
    assert!(!faults.contains("missing"), "no file may be opened first");
}

#[tokio::test]
async fn the_tenant_must_be_named_and_must_exist_or_be_asked_for() {
    let desk = Desk::new().await;
    desk.import(&[ROLES]).ok();
    for (line, expected) in [
        ("import a", "name the tenant with --tenant"),
        ("import --tenant acne a", "no tenant \"acne\"; add --create"),
        (
            "import --tenant acme nowhere",
            "nowhere: This file cannot be read",
        ),
        ("export --tenant acne", "there is no tenant \"acne\""),
        (
            "export --format csv --with-credentials",
            "--format json only",
        ),
    ] {
        assert_has(&desk.run(line).refused(), expected);
    }
}

#[tokio::test]
async fn a_row_past_the_size_limit_is_refused_though_a_file_may_be_larger() {
    let desk = Desk::new().await;
    let with_commas = |count| format!("{ROLES}Wide,a:b{}\n", ",".repeat(count));

    desk.import(&[with_commas(600_000).repeat(3)]).ok();

    let faults = desk.import(&[with_commas(10_000_000)]).refused();
    assert_has(&faults, "a:3: This row is over the limit of 1 MiB.");
}
