//! Files as people and spreadsheets save them give what a clean one gives.

use super::desk::{Desk, assert_has, without_ids};

const ROLES: &str = "role,permission,description\nCafé,menu:read,\"Œufs, thé\"\n";
const GRANTS: &str = "user,role,name,expires\n007,Café,Zoë,2999-01-31\n7,Café,\"O\"\"Neil\",\n";
const MEMBERS: &str = "user,group\n007,Équipe\n";
const GROUP_GRANTS: &str = "group,role,expires\nÉquipe,Café,2999-01-31\n";
const SHEETS: [&str; 4] = [ROLES, GRANTS, MEMBERS, GROUP_GRANTS];

fn outcome(desk: &Desk, tenant: &str, files: &[Vec<u8>]) -> String {
    desk.import_into(tenant, files).ok();
    let export = desk.run(&format!("export --tenant {tenant}")).ok();
    let times = regex::Regex::new(r#""at":"[^"]+""#).unwrap();
    without_ids(&times.replace_all(&export, "")).replace(&format!("\"{tenant}\""), "")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn separated(text: &str, separator: &str) -> String {
    (text.replace(',', separator)).replace(&format!("{separator} thé"), ", thé")
}

fn each_line(text: &str, change: impl Fn(&str) -> String) -> Vec<u8> {
    String::from_iter(text.lines().map(|line| change(line) + "\n")).into()
}

type Saving = fn(&str) -> Vec<u8>;

const WAYS: &[(&str, Saving)] = &[
    ("bom", |t| format!("\u{feff}{t}").into()),
    ("two-boms", |t| format!("\u{feff}\u{feff}{t}").into()),
    ("utf16le", |t| {
        utf16(&format!("\u{feff}{t}"), u16::to_le_bytes)
    }),
    ("utf16be", |t| {
        utf16(&format!("\u{feff}{t}"), u16::to_be_bytes)
    }),
    ("utf16-unmarked", |t| utf16(t, u16::to_le_bytes)),
    ("cp1252", |t| encoding_rs::WINDOWS_1252.encode(t).0.into()),
    ("semicolons", |t| separated(t, ";").into()),
    ("tabs", |t| separated(t, "\t").into()),
    ("sep-line", |t| {
        format!("sep=^\n{}", separated(t, "^")).into()
    }),
    ("crlf", |t| t.replace('\n', "\r\n").into()),
    ("cr", |t| t.replace('\n', "\r").into()),
    ("no-last-line-end", |t| t.trim_end().into()),
    ("ctrl-z", |t| format!("{t}\x1a").into()),
    ("title", |t| {
        format!("[Draft] Access, by role\n\n{t}").into()
    }),
    ("empty-rows", |t| t.replace('\n', "\n\n,,,\n \n").into()),
    ("extra-column", |t| each_line(t, |l| format!("note,{l}"))),
    ("empty-columns", |t| each_line(t, |l| format!(",{l},,"))),
    ("spaces", |t| {
        each_line(t, |l| format!(" \u{a0}{}", l.replacen(',', " , ", 1)))
    }),
    ("loud-header", |t| t.replacen("role,", " ROLE ,", 1).into()),
    ("joined", |t| t.repeat(2).into()),
    ("text-formula", |t| t.replace("007", "=\"007\"").into()),
    ("space-then-quote", |t| {
        t.replace(",Zoë", ", \"Zoë\"").into()
    }),
    ("day-first", |t| {
        t.replace("2999-01-31", "31.01.2999").into()
    }),
    ("month-first", |t| {
        t.replace("2999-01-31", "1/31/2999 12:00 AM").into()
    }),
    ("month-name", |t| {
        t.replace("2999-01-31", "31-Jan-2999").into()
    }),
    ("zone", |t| {
        t.replace("2999-01-31", "2999-01-30T19:00:00-05:00").into()
    }),
];

#[tokio::test]
async fn every_way_of_saving_gives_the_same_tenant() {
    let desk = Desk::new().await;
    let clean = outcome(&desk, "clean", &SHEETS.map(Vec::from));
    for kept in [
        "\"007\"",
        "\"7\"",
        "Œufs, thé",
        "Zoë",
        "O\\\"Neil",
        "2999-01-31T00:00:00Z",
    ] {
        assert_has(&clean, kept);
    }
    for (way, save) in WAYS {
        assert_eq!(outcome(&desk, way, &SHEETS.map(save)), clean, "{way}");
    }
    let reordered = "expires,name,role,user\n2999-01-31,Zoë,Café,007\n,\"O\"\"Neil\",Café,7\n";
    let files = [ROLES, reordered, MEMBERS, GROUP_GRANTS].map(Vec::from);
    assert_eq!(outcome(&desk, "reordered", &files), clean);
}

#[tokio::test]
async fn a_guessed_code_page_is_announced_and_can_be_named() {
    let desk = Desk::new().await;
    let polish = encoding_rs::WINDOWS_1250.encode("role,permission\nKsięgowy,a:b\n");
    desk.save("a", polish.0);

    let guessed = desk.run("import --tenant acme --create --dry-run a").ok();
    let told = desk.run("import --tenant acme --create --dry-run --encoding windows-1250 a");

    assert_has(
        &guessed,
        "a: This is not UTF-8, so it was read as Windows-1252.",
    );
    assert_has(&told.ok(), "create role Księgowy\n");
}

#[tokio::test]
async fn json_may_be_saved_by_windows_or_with_its_headers() {
    let desk = Desk::new().await;
    let replies = [
        "{\n\"id\": \"g56\", \"name\": \"Café\",\n\"isCustom\": true}",
        r#"[{"Id": "11111111-1111-4111-8111-111111111111", "Name": "Café", "RoleScope": 1}]"#,
        r#"{"object": "role", "id": "rol_1", "name": "Café", "skill_access": {"mode": "all"}}"#,
        r#"{"format": "rolegate-export", "version": 1, "root": false, "tenants": [
            {"id": "tnt_019a0000000070008000000000000001", "name": "Café"}]}"#,
    ];
    for (form, reply) in replies.into_iter().enumerate() {
        let imported = |way: &str, file: Vec<u8>| outcome(&desk, &format!("{way}{form}"), &[file]);
        let clean = imported("clean", reply.into());
        assert_has(&clean, "Café");
        let headers = format!("HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n{reply}");
        assert_eq!(imported("headers", headers.into()), clean);
        for (way, save) in &WAYS[..6] {
            assert_eq!(imported(way, save(reply)), clean, "{way}");
        }
    }
}
