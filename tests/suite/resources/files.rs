//! Resources and scoped grants in spreadsheets, exports and access files.

use serde_json::json;

use super::*;
use crate::application::run;
use crate::transfer::desk::{Desk, READER, assert_has, tally, without_ids};

const TREE: &str = "Resource Type,Resource ID,Name,Parent Type,Parent ID,Attributes
doc,launch,Launch plan,project,apollo,\"{\"\"open\"\": true}\"
project,apollo,,,,
project,zephyr,,,,
doc,brief,,project,zephyr,
";
const GRANTS: &str = "user,role,resource_type,resource_id,expires
ada,Reader,project,apollo,
ben,Reader,doc,brief,2999-01-01
cy,Reader,,,
";

async fn filled() -> (Desk, TestApp) {
    let desk = Desk::new().await;
    let group = "group,role,resource_type,resource_id\nTeam,Reader,project,zephyr\n";
    desk.import(&[GRANTS, TREE, READER, group, "user,group\ndee,Team\n"])
        .ok();
    let app = desk.serve().await;
    (desk, app)
}

async fn readable(admin: &Client) -> Vec<String> {
    let mut all = Vec::new();
    for user in ["ada", "ben", "cy", "dee"] {
        all.push(listed(admin, user, "doc:read").await.join("+"));
    }
    all
}

#[tokio::test]
async fn sheets_bring_trees_and_grants_and_a_second_run_moves_and_revokes() {
    let (desk, app) = filled().await;
    let admin = app.root.in_tenant("acme");
    assert_eq!(
        readable(&admin).await,
        ["launch", "brief", "brief+launch", "brief"]
    );
    assert_eq!(admin.check("ada", "doc:read").await, "NO_GRANT");

    let before = app.last_change().await;
    let again = desk.import(&[TREE, GRANTS]).ok();
    assert_eq!(
        [tally(&again, "resources"), tally(&again, "scoped grants")],
        [[0, 0, 4], [0, 0, 2]]
    );
    assert_has(
        &again,
        "b:4: This row names no resource, so it is about the whole tenant.",
    );

    // A parent and its child change places.
    let moves = "resource_type,resource_id,parent_type,parent_id\nproject,apollo,doc,launch\ndoc,launch,,\ndoc,brief,project,apollo\n";
    let ended = "user,role,resource_type,resource_id,revoked\nben,Reader,doc,brief,yes\n";
    desk.import_with("acme", &["--dry-run"], &[moves, ended])
        .ok();
    assert_eq!(app.last_change().await, before);
    desk.import(&[moves, ended]).ok();
    assert_eq!(readable(&admin).await, ["brief", "", "brief+launch", ""]);
    let kept = admin
        .get(r#"{ resource(type: "doc", id: "launch") { name attributes } }"#)
        .await;
    assert_eq!(
        kept["resource"],
        json!({"name": "Launch plan", "attributes": {"open": true}})
    );
    assert!(
        !desk
            .run("export --format csv")
            .ok()
            .contains("ada,,USER,active,Reader")
    );
}

#[tokio::test]
async fn a_doubtful_resource_is_a_fault_and_never_the_whole_tenant() {
    let (desk, _app) = filled().await;
    let chain = String::from_iter((1..17).map(|n| format!("f,{n},f,{}\n", n - 1)));
    let deep = format!("resource_type,resource_id,parent_type,parent_id\nf,0,,\n{chain}");
    desk.assert_refuses(&[
        (
            "user,role,resource_type,resource_id\nx,Reader,doc,\n",
            "a:2: The resource id is missing.",
        ),
        (
            "user,role,resource_type,resource_id\nx,Reader,,brief\n",
            "a:2: The resource type is missing.",
        ),
        (
            "user,role,resource_type,resource_id\nx,Reader,doc,*\n",
            "a:2: There is no doc \"*\"",
        ),
        (
            "user,role,resource_type,resource_id\nx,Reader,-,-\n",
            "a:2: There is no - \"-\"",
        ),
        (
            "user,role,resource_type,resource_id\nx,Reader,doc,1.2E+11\n",
            "a spreadsheet has rounded",
        ),
        (
            "user,role,resource_type,resource_id\nx,Account Member,doc,brief\n",
            "cannot be granted on a resource",
        ),
        (
            "user,role,resource_id\nx,Reader,brief\n",
            "seems to limit this row",
        ),
        (
            "user,role,resource_type\nx,Reader,doc\n",
            "seems to limit this row",
        ),
        (
            "user,role,parent_type,parent_id\nx,Reader,project,apollo\n",
            "seems to limit this row",
        ),
        (
            "user,group,resource_type,resource_id\nx,Team,doc,brief\n",
            "seems to limit this row",
        ),
        (
            "role,permission,resource_type,resource_id\nX,a:b,doc,brief\n",
            "seems to limit this row",
        ),
        (
            "resource_type,resource_id,parent_id\ndoc,x,apollo\n",
            "seems to limit this row",
        ),
        (
            "resource_type,resource_id,parent_type,parent_id\ndoc,x,project,none\n",
            "a:2: There is no project",
        ),
        (
            "resource_type,resource_id,parent_type,parent_id\nproject,apollo,doc,launch\n",
            "a:2: This makes a loop",
        ),
        (
            &deep,
            "a:18: This makes a loop of parents, or a tree over the depth limit of 16.",
        ),
        (
            "resource_type,resource_id,attributes\ndoc,x,open\n",
            "are not JSON",
        ),
        (
            "resource_type,resource_id,name\ndoc,x,A\ndoc,x,B\n",
            "a:3: This resource has other values at a:2.",
        ),
        (
            "resource_type,resource_id,deleted\ndoc,brief,yes\n",
            "an import deletes none",
        ),
        (
            "resource_type,resource_id\na b,x\n",
            "must not contain white space",
        ),
    ]);
}

#[tokio::test]
async fn an_export_brings_them_back_elsewhere_and_undoes_no_revocation() {
    let (desk, app) = filled().await;
    let admin = app.root.in_tenant("acme");
    let shared = json!({"name": "App", "externalId": "app", "shared": true, "permissions": [{"name": "doc:sign"}]});
    app.root.create("Role", shared).await;
    let below = admin.create("Tenant", json!({"name": "Below"})).await;
    let visit =
        json!({"granteeId": "ada", "roleId": "account-administrator", "withinTenantId": below});
    admin.mutate("grantRole", visit).await.ok();
    share(&admin, "ben", "app", "project:apollo").await.ok();
    let (whole, part) = (desk.everything(), desk.run("export --tenant acme").ok());
    let exported = &desk.exported("acme")["tenants"][0];
    assert_eq!(exported["scopedGrants"].as_array().unwrap().len(), 5);
    assert!(exported["actors"][0]["grants"].is_null());

    let elsewhere = Desk::new().await;
    elsewhere.save("all", &whole).run("import all").ok();
    assert_eq!(without_ids(&elsewhere.everything()), without_ids(&whole));
    desk.import_into("copy", &[&part]).ok();
    let other = elsewhere.serve().await;
    for copy in [other.root.in_tenant("acme"), app.root.in_tenant("copy")] {
        assert_eq!(readable(&copy).await, readable(&admin).await);
        assert!(may(&copy, "ben", "doc:sign", "doc:launch").await);
        let child = text(
            &copy.get("{ tenant { children { nodes { id } } } }").await["tenant"]["children"]["nodes"]
                [0]["id"],
        );
        assert_eq!(
            [
                copy.in_tenant(&child).check("ada", "a:b").await,
                copy.check("ada", "a:b").await
            ],
            ["GRANTED", "NO_GRANT"]
        );
    }

    unshare(&admin, "ben", "app", "project:apollo").await.ok();
    put(&admin, "doc:launch", None).await.ok();
    desk.import(&[&part]).ok();
    assert!(!may(&admin, "ben", "doc:sign", "project:apollo").await);
    assert!(!may(&admin, "ada", "doc:read", "doc:launch").await);

    let (fresh, within) = (Desk::new().await, format!(r#""withinTenantId":"{below}""#));
    let top = format!(r#""withinTenantId":{}"#, exported["id"]);
    fresh.import(&[READER]).ok();
    for (from, to, fault) in [
        (&*within, &*top, "must name a tenant below this one"),
        (
            &within,
            r#""expiresAt":null"#,
            "`resource` or `withinTenantId` is needed",
        ),
        (
            r#""resource":{"type":"doc""#,
            r#""resource":{"type":"other""#,
            "There is no other \"brief\"",
        ),
        (r#""parent":"#, r#""parnet":"#, "unknown field `parnet`"),
    ] {
        assert_has(
            &fresh
                .import_into("new", &[part.replace(from, to)])
                .refused(),
            fault,
        );
    }
}

#[tokio::test]
async fn check_and_test_name_resources() {
    let app = TestApp::start().await;
    let admin = projects(&app).await.admin;
    share(&admin, "ada", "editor", "project:apollo").await.ok();
    let yes = (
        0,
        "yes: Editor > Viewer > doc:read on project:apollo\n".to_owned(),
    );
    assert_eq!(run(&admin, "check ada doc:read doc:launch", ""), yes);
    assert_eq!(
        run(
            &admin,
            "check ada doc:read doc:leaf --parent folder:plans",
            ""
        ),
        yes
    );
    assert_eq!(run(&admin, "check ada doc:read doc:leaf", "").0, 1);

    let manual = include_str!("../../../docs/resources.md");
    let file = manual
        .split("```yaml\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    assert_eq!(
        run(&admin, "test access.yaml", file),
        (0, "2 passed, 0 failed.\n".to_owned())
    );
    for (from, to, code, words) in [
        (
            "{draft: true}",
            "{}",
            1,
            "a holder of [viewer on project:apollo] should not have document:read",
        ),
        ("[viewer]", "[none]", 1, "The file has no role `none`."),
        (
            "parent: project:apollo,",
            "parent: apollo,",
            1,
            "A resource is written as `type:id`.",
        ),
        (
            "parent: project:apollo,",
            "parent: document:budget,",
            1,
            "would lie below itself",
        ),
    ] {
        let (found, said) = run(&admin, "test access.yaml", file.replace(from, to));
        assert_has(&said, words);
        assert_eq!(found, code);
    }
}
