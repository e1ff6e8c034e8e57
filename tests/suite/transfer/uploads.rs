//! `importFile`: the files of an import, through the caller's own guards.

use serde_json::{Value, json};

use super::desk::{Desk, assert_has, verdicts};
use crate::support::{Client, Payload, Tenant, TestApp, column, file, schema, text};

const TOOLS: [&str; 4] = [
    "rolegate:roles:write",
    "rolegate:actors:write",
    "rolegate:grants:write",
    "doc:read",
];

async fn upload_with(caller: &Client, content: impl AsRef<[u8]>, more: Value) -> Payload {
    let mut arguments = file(content);
    let more = more.as_object().unwrap().clone();
    arguments["input"].as_object_mut().unwrap().extend(more);
    caller.mutate("importFile", arguments).await
}

async fn upload(caller: &Client, content: impl AsRef<[u8]>) -> Payload {
    caller.mutate("importFile", file(content)).await
}

/// The code and message of the first refusal, which a dry run must give too. Nothing may change.
async fn refusal(app: &TestApp, caller: &Client, content: impl AsRef<[u8]>) -> String {
    let before = app.last_change().await;
    let preview = upload_with(caller, &content, json!({"dryRun": true})).await;
    let real = upload(caller, &content).await;
    assert_eq!(preview.value(), real.value());
    assert_eq!(real.value()["result"], Value::Null, "{}", real.0.body);
    assert_eq!(app.last_change().await, before);
    format!("{} {}", real.code(), text(&real.error()["message"]))
}

/// Without what differs between two tenants that were filled alike.
fn contents(export: &Value) -> Vec<String> {
    fn names(value: &Value, found: &mut Vec<(String, String)>) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| names(item, found)),
            Value::Object(fields) => {
                if let (Some(id), Some(name)) = (fields.get("id"), fields.get("name")) {
                    found.push((text(id), text(name)));
                }
                fields.values().for_each(|field| names(field, found));
            }
            _ => {}
        }
    }
    fn plain(value: &Value, names: &[(String, String)]) -> String {
        let mut parts: Vec<_> = match value {
            Value::Array(items) => items.iter().map(|item| plain(item, names)).collect(),
            Value::Object(fields) => (fields.iter())
                .filter(|(key, _)| !["created", "modified", "version"].contains(&key.as_str()))
                .map(|(key, field)| format!("{key}: {}", plain(field, names)))
                .collect(),
            _ => {
                let name = names.iter().find(|(id, _)| value == id);
                return name.map_or(value.to_string(), |(_, name)| name.clone());
            }
        };
        parts.sort();
        format!("({})", parts.join(", "))
    }
    let (tenant, mut found) = (&export["tenants"][0], Vec::new());
    names(tenant, &mut found);
    let kinds = ["roles", "actors", "groups", "resources", "scopedGrants"];
    kinds.map(|kind| plain(&tenant[kind], &found)).into()
}

#[tokio::test]
async fn each_table_does_what_the_command_does_and_a_preview_says_so_first() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    for name in ["typed", "uploaded"] {
        let input = json!({"name": name, "externalId": name});
        app.root.create("Tenant", input).await;
    }
    let caller = app.root.in_tenant("uploaded");
    let tables = [
        "role,permission,description,condition\nReader,doc:read,Reads,\nWriter,doc:write,,context.ok",
        "Permission,Reader,Writer\ndoc:list,Yes,Yes\ndoc:read,Yes,No",
        "role,permission,description\nReader,doc:find,Finds too",
        "p, editor, doc, edit\np, Reader, doc, read\ng, editor, Reader\ng, dee, editor",
        "user,role,name,email,subject,expires\nada,Reader,Ada,ada@example.com,s1,\nada,Writer,Ada,,,2999-01-31\nben,Writer,,,,",
        "user,role,name,expires\nada,Writer,Ada Byron,never\nben,Writer,,2001-01-01\nben,Reader,,",
        "user,group\nada,Team\ncy,Team\nben,Other",
        "group,role,expires\nTeam,Writer,2999-01-31\nNew,Reader,",
        "user,group,revoked\ncy,Team,yes\nben,Team,no",
        "user,active\nben,false\neve,false",
        "resource_type,resource_id,name,parent_type,parent_id,attributes\ndoc,b,B,folder,a,\"{\"\"x\"\": 1}\"\nfolder,a,A,,,",
        "resource_type,resource_id,name,parent_type,parent_id\ndoc,b,Moved,,",
        "user,role,resource_type,resource_id,expires\ncy,Reader,folder,a,\nfay,Writer,doc,b,2999-01-31",
        "group,role,resource_type,resource_id\nFresh,Reader,doc,b",
        "user,role,resource_type,resource_id,revoked\ncy,Reader,folder,a,yes",
    ];
    for table in tables {
        let before = app.last_change().await;
        let preview = upload_with(&caller, table, json!({"dryRun": true})).await;
        assert_eq!(preview.ok().value()["result"]["applied"], false);
        assert_eq!(app.last_change().await, before, "{table}");

        let real = upload(&caller, table).await;
        let tallies = |it: &Payload| it.ok().value()["result"]["tallies"].clone();
        assert_eq!(tallies(&real), tallies(&preview));
        let after = app.last_change().await;
        assert_ne!(after, before, "{table}");
        upload(&caller, table).await.ok();
        assert_eq!(app.last_change().await, after, "again: {table}");
        desk.import_into("typed", &[table]).ok();
    }
    assert_eq!(
        contents(&desk.exported("uploaded")),
        contents(&desk.exported("typed"))
    );
    assert_eq!(verdicts(&app, "uploaded", "doc:read").await, "+i-");
}

#[tokio::test]
async fn the_report_names_what_changes_and_the_log_names_the_caller() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let reader = acme.role("Reader", &["doc:read"]).await;
    acme.user("ada", &[&reader]).await;
    let caller = acme.holder_of(&TOOLS).await;

    let table = b"Staff;role;Shoe size\nada;Reader;5\nren\xe9;Reader;7";
    let hints =
        json!({"columns": ["user=Staff"], "ignoreColumns": ["Shoe size"], "encoding": "latin1"});
    let reply = upload_with(&caller, table, hints).await;

    let report = &reply.ok().value()["result"];
    assert_eq!(report["applied"], true);
    assert_has(&report["notes"].to_string(), "file.csv:1: Read as");
    let users = json!({"kind": "users", "created": 1, "changed": 0, "unchanged": 1, "createdNames": ["rené"], "changedNames": []});
    assert_eq!(report["tallies"][0], users);
    let latest = "{ tenant { auditEvents(first: 1) { nodes { action created { actorId } } } } }";
    assert_eq!(
        acme.admin.get(latest).await["tenant"]["auditEvents"]["nodes"][0],
        json!({"action": "user.created", "created": {"actorId": caller.id}})
    );
}

#[tokio::test]
async fn a_row_that_a_guard_refuses_undoes_the_whole_file() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.role("Reader", &["doc:read"]).await;
    let boss = acme.role("Boss", &["rolegate:audit:read"]).await;
    acme.user("ada", &[&boss]).await;
    let board = json!({"name": "Board", "roleIds": [boss]});
    acme.admin.create("Group", board).await;
    let caller = acme.holder_of(&TOOLS).await;

    for table in [
        "user,role\nben,Reader\ncy,Boss",
        "user,role,expires\nben,Reader,\ncy,Boss,2999-01-01",
        "user,role,revoked\nben,Reader,no\nada,Boss,yes",
        "user,active\nben,true\nada,false",
        "user,subject\nben,b\nada,mine",
        "user,group\nben,Team\nben,Board",
        "group,role\nTeam,Reader\nOther,Boss",
        "role,permission\nNew,doc:read\nReader,doc:write",
        "role,permission\nNew,doc:read\nWide,*",
    ] {
        let refusal = refusal(&app, &caller, table).await;
        assert!(
            refusal.starts_with("ESCALATION file.csv:3: "),
            "{table}: {refusal}"
        );
    }
    let resources = "resource_type,resource_id\nfolder,a";
    assert_has(&refusal(&app, &caller, resources).await, "FORBIDDEN");

    let named = json!({"externalId": "me"});
    let admin = &acme.admin;
    admin.update("ServiceActor", &admin.id, named).await.ok();
    let leaving = refusal(&app, admin, "user,active\nme,false").await;
    assert_has(&leaving, "LAST_ADMINISTRATOR file.csv: ");
    let left = refusal(&app, admin, "user,active\nme,false\nada,false").await;
    assert_has(&left, "file.csv:3: An earlier row ends your own access.");

    // A preview shows what is stored, so it is only for those who may read that.
    let blind = json!({"permissions": []});
    admin.update("Role", "account-member", blind).await.ok();
    let unread = refusal(&app, &caller, "user,role\nben,Reader").await;
    assert_has(&unread, "FORBIDDEN");
}

#[tokio::test]
async fn a_staff_list_finds_people_by_their_email_and_names_the_new_ones() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    acme.role("Reader", &["doc:read"]).await;
    let mut ids = Vec::new();
    for email in ["Pat@example.com", "twin@example.com", "twin@example.com"] {
        ids.push(
            acme.admin
                .create("User", json!({"name": "Stored", "email": email}))
                .await,
        );
    }

    let header = "First name,Last name,Email,Role";
    let staff =
        format!("{header}\nPat,Owner,pat@example.com,Reader\nAna,Núñez,ana@example.com,Reader");
    upload(&acme.admin, staff).await.ok();

    assert_eq!(acme.admin.check(&ids[0], "doc:read").await, "GRANTED");
    let users = acme
        .admin
        .get("{ tenant { users { nodes { name } } } }")
        .await;
    assert_eq!(
        column(&users["tenant"]["users"], "name"),
        ["Stored", "Stored", "Stored", "Ana Núñez"]
    );
    let leaver = "user,name,role,revoked,accountEnabled\nana@example.com,Ana N,Reader,yes,false";
    let preview = upload_with(&acme.admin, leaver, json!({"dryRun": true})).await;
    let tallies = preview.ok().value()["result"]["tallies"].to_string();
    assert_has(
        &tallies,
        "Ana Núñez (ana@example.com): deactivated: renamed Ana N",
    );
    assert_has(&tallies, "Reader to Ana N: revoked");
    let either = refusal(
        &app,
        &acme.admin,
        format!("{header}\n,,twin@example.com,Reader"),
    )
    .await;
    assert_has(&either, "Several people have the email");
}

#[tokio::test]
async fn a_row_that_would_take_nothing_away_is_refused_or_says_so() {
    let app = TestApp::start().await;
    let shared = json!({"name": "Approver", "externalId": "appr", "shared": true, "permissions": [{"name": "x:b"}]});
    app.root.create("Role", shared).await;
    let acme = app.tenant("Acme").await;
    let boss = acme.role("Boss", &["doc:read"]).await;
    acme.user("Dee@x.com", &[&boss]).await;
    let ada = acme.user("ada", &[]).await;
    let team = json!({"name": "Team", "memberIds": [ada], "roleIds": [boss]});
    acme.admin.create("Group", team).await;
    for email in ["dee@x.com", "cy@x.com"] {
        let user = json!({"name": email, "email": email, "roleIds": [boss]});
        acme.admin.create("User", user).await;
    }

    for (table, cause) in [
        (
            "user,role,revoked\ndee@x.com,Boss,yes",
            "differ only in letter case",
        ),
        (
            "user,email,role,revoked\ncy,CY@x.com,Boss,yes",
            "would keep what this takes away",
        ),
        (
            "user,email,active\ncy,cy@x.com,false",
            "would keep what this takes away",
        ),
        ("Permission,appr,Boss\nx:b,No,Yes", "is shared from above"),
        ("role,permission\nApprover,x:c", "is shared from above"),
        ("user,email\n1001,cy@x.com", "would be a second person"),
    ] {
        assert_has(&refusal(&app, &acme.admin, table).await, cause);
    }
    for (table, note) in [
        (
            "user,role,revoked\nnobody,Boss,yes",
            "There is no such user",
        ),
        ("user,role,revoked\nada,Boss,yes", "no such direct grant"),
        ("user,group,revoked\nada,Taem,yes", "is not in that group"),
    ] {
        let reply = upload(&acme.admin, table).await;
        assert_has(&reply.ok().value()["result"]["notes"].to_string(), note);
    }
}

#[tokio::test]
async fn it_tells_nothing_of_another_tenant() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let uuid = |id: &str| uuid::Uuid::parse_str(&id[4..]).unwrap().to_string();
    let (theirs, nobodys) = (uuid(&globex.admin.id), uuid::Uuid::now_v7().to_string());

    let mut replies = Vec::new();
    for id in [theirs, nobodys] {
        let table = format!("user,name\n{id},Ada");
        let reply = upload_with(&acme.admin, table, json!({"dryRun": true})).await;
        replies.push(reply.value().to_string().replace(&id, ""));
    }
    assert_eq!(replies[0], replies[1]);
}

#[tokio::test]
async fn faults_and_limits_are_named() {
    let app = TestApp::start().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme"})).await;
    acme.user("ada", &[]).await;
    let list = |stem: &str, count| Vec::from_iter((0..count).map(|n| format!("{stem}{n}")));
    let rows = |count| {
        format!(
            "user,role\n{}",
            list("u", count).join(",account-member\n") + ",account-member"
        )
    };
    let product = format!(
        "users,groups\n{},{}",
        list("u", 300).join(";"),
        list("g", 300).join(";")
    );
    let wide = format!("user,role,{}\nada,account-member", list("c", 100).join(","));
    let matrix = format!(
        "Permission,{}\n{}",
        list("R", 90).join(","),
        list("p:", 500).join(&(",x".repeat(90) + "\n"))
    );
    let cases = [
        (
            "user,role\nada,Nobody",
            "file.csv:2: There is no role \"Nobody\"",
        ),
        (
            "user,role\nADA,account-member",
            "differ only in letter case",
        ),
        ("", "This file is empty."),
        ("PK\u{3}\u{4}", "Save this workbook as CSV"),
        ("%PDF-1.7", "This is a picture or a PDF."),
        (r#"{"format":"rolegate-export"}"#, "This is JSON."),
        (&rows(301), "301 changes, over the limit of 300"),
        (&product, "over the limit of 40000 things"),
        (&matrix, "over the limit of 40000 things"),
        (&wide, "over the limit of 100 columns"),
        (&" ".repeat(512 * 1024 + 1), "over the limit of 512 KiB"),
    ];
    for (table, cause) in cases {
        assert_has(&refusal(&app, &acme.admin, table).await, cause);
    }
    let many = upload(
        &acme.admin,
        format!("user,role{}", "\nada,Nobody".repeat(150)),
    )
    .await;
    assert_eq!(many.value()["userErrors"][100]["message"], "… and 50 more.");
    for (field, value) in [
        ("base64", json!("*")),
        ("columns", json!(["shoe=Size"])),
        ("encoding", json!("runes")),
    ] {
        let reply = upload_with(&acme.admin, "", json!({field: value})).await;
        assert_eq!(reply.fault(), format!("INVALID input.{field}"));
    }

    let arguments = file(rows(300));
    let twice = schema::mutation("importFile", &arguments).replacen(
        "{ payload:",
        "{ first: importFile(input: $input) { report { applied } } payload:",
        1,
    );
    let reply = Payload(acme.admin.query(&twice, arguments).await);
    assert_eq!(reply.0.body["data"]["first"]["report"]["applied"], true);
    assert_has(&text(&reply.error()["message"]), "only one file");
}
