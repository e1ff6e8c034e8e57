//! `rolegate apply`, `test` and `check`, run as the real binary.

use serde_json::json;

use super::{replicas, role, role_names};
use crate::support::{Client, TestApp, rolegate};
use crate::transfer::desk::assert_has;

const EXAMPLE: &str = include_str!("../../../examples/access.yaml");
const MANUAL: &str = include_str!("../../../docs/application-roles.md");

/// The exit code and all output, with `file` saved as `access.yaml`.
pub fn run(client: &Client, line: &str, file: impl AsRef<[u8]>) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("access.yaml"), file).unwrap();
    let mut command = rolegate();
    command
        .current_dir(&folder)
        .args(line.split(' '))
        .env("ROLEGATE_URL", &client.url);
    let output = command
        .envs(client.key.as_ref().map(|key| ("ROLEGATE_KEY", key)))
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), said)
}

#[track_caller]
fn apply(client: &Client, flags: &str, file: impl AsRef<[u8]>) -> String {
    let (code, said) = run(client, &format!("apply access.yaml{flags}"), file);
    assert_eq!(code, 0, "{said}");
    said
}

/// The first block of the manual in this language that has these words.
fn shown(language: &str, words: &str) -> &'static str {
    let mut blocks = MANUAL
        .split("```")
        .filter_map(|block| block.strip_prefix(language));
    blocks
        .find(|block| block.contains(words))
        .unwrap()
        .trim_start()
}

#[tokio::test]
async fn the_manuals_walk_from_a_file_to_a_customers_next_decision_on_another_replica() {
    let [app, other] = replicas().await;
    let check = || {
        run(
            &app.root.at(&other.url),
            "check --tenant hooli gavin report:export",
            "",
        )
    };
    apply(&app.root, "", EXAMPLE);

    let made = app.root.get(shown("graphql", "mutation Backend")).await;
    let backend = app
        .root
        .with_key(made["createCredential"]["secret"].as_str().unwrap());
    let signed_up = backend.get(shown("graphql", "@atomic")).await;
    assert_eq!(signed_up["createUser"]["userErrors"], json!([]));
    app.root.grant(&app.root.id, "org-owner").await.ok();
    // `apply` would mention it.
    let role = json!({"id": "backend", "force": true});
    app.root.mutate("deleteRole", role).await.ok();
    assert_eq!(check(), (0, shown("text", "yes:").to_owned()));

    let edited = EXAMPLE.replace("- report:*", "- report:read");
    assert_eq!(apply(&app.root, "", edited), shown("text", "~ role"));
    assert_eq!(check(), (1, shown("text", "no:").to_owned()));
}

#[tokio::test]
async fn a_second_run_and_a_dry_run_change_nothing_however_the_file_is_saved() {
    let app = TestApp::start().await;
    let before = app.last_change().await;
    let foreseen = apply(&app.root, " --dry-run", EXAMPLE);
    assert_eq!(app.last_change().await, before);

    let applied = apply(&app.root, "", EXAMPLE);

    assert_eq!(
        foreseen.trim().rsplit_once('\n').unwrap().0,
        applied.trim().rsplit_once('\n').unwrap().0
    );
    let before = app.last_change().await;
    let wide = format!("\u{feff}{EXAMPLE}");
    for saved in [
        EXAMPLE.into(),
        wide.replace('\n', "\r\n").into_bytes(),
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("---\n{EXAMPLE}...\n").into_bytes(),
    ] {
        assert_eq!(
            apply(&app.root, "", saved),
            "Root matches the file. Nothing was changed.\n"
        );
    }
    apply(&app.root, " --adopt-copies", EXAMPLE);
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn apply_gets_from_any_file_to_any_other_and_prunes_only_when_asked() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let first = "permissions: [x, y]\nroles:\n  a: {name: One, includes: [b]}\n  b: &b {name: Two, permissions: [x]}\n  no: {<<: *b, name: Three}\n";
    let turned = r#"{"roles": {"a": {"name": "Two"}, "b": {"name": "One", "includes": ["a"]}}}"#;
    let private =
        "roles:\n  a: {shared: false, permissions: [y]}\n  b: {shared: false, includes: [a]}\n";
    apply(&app.root, "", first);
    acme.user("ada", &["no"]).await;

    assert_has(
        &apply(&app.root, "", turned),
        "Shared, but not in the file: no.",
    );
    assert_eq!(
        role(&acme.admin, "b", "name includes { totalCount }").await,
        json!({"name": "One", "includes": {"totalCount": 1}})
    );
    assert_eq!(acme.admin.check("ada", "x").await, "GRANTED");
    assert_eq!(acme.admin.check("ada", "z").await, "UNDECLARED_PERMISSION");
    assert_has(
        &apply(&app.root, " --prune", private),
        "- role no (archived)",
    );
    assert_eq!(role_names(&acme.admin).await, [""; 0]);
    assert_has(&apply(&app.root, "", first), "+ role no (restored)");
    assert_eq!(acme.admin.check("ada", "x").await, "GRANTED");

    apply(
        &app.root,
        &format!(" --tenant {}", acme.id),
        "roles:\n  own: {shared: false, includes: [a]}\n",
    );
    assert_eq!(
        role_names(&acme.admin).await,
        ["One", "Three", "Two", "own"]
    );
}

#[tokio::test]
async fn pruning_leaves_nothing_in_force_or_broken_without_a_word() {
    let app = TestApp::start().await;
    let first = "roles:\n  x: {}\n  y: {includes: [x]}\n  staff: {shared: false, cascades: true}\n";
    apply(&app.root, "", first);

    let (code, said) = run(
        &app.root,
        "apply access.yaml --prune",
        "roles:\n  y: {includes: [x]}\n",
    );
    assert_eq!(code, 1);
    assert_has(
        &said,
        "2: The role `y` includes `x`, which --prune would archive.",
    );
    assert_has(
        &apply(&app.root, " --prune", "roles:\n  y: {}\n"),
        "Cascading, but not in the file: staff.",
    );
}

#[tokio::test]
async fn a_bad_file_gets_its_line_and_cause_and_nothing_is_written() {
    let app = TestApp::start().await;
    let before = app.last_change().await;
    let laughs: String = (1..30)
        .map(|n| format!("  l{n}: &l{n} [*l{0}, *l{0}, *l{0}]\n", n - 1))
        .collect();
    let role = |body: &str| {
        format!(
            "permissions: [doc:read]\nroles:\n  good: {{permissions: [doc:read]}}\n  bad:\n    {body}\n"
        )
    };
    for (file, message) in [
        (
            role("permisions: [doc:read]"),
            "5: A role has no key `permisions`",
        ),
        (
            role("permissions:\n      - doc:read\n      - doc:raed"),
            "7: In the role `bad`: A permission is \"doc:raed\", which is not a declared permission. The nearest is \"doc:read\"",
        ),
        (
            role("permissions:\n      - {name: doc:read, condition: 1 +}"),
            "6: In the role `bad`: A condition ",
        ),
        (
            role("permissions:\n      - name: doc:read\n        condition:\n    name: Bad"),
            "7: `condition` has no value",
        ),
        (
            role("permissions:\n      - name: doc:read\n        condition: !context.locked"),
            "YAML takes a leading ! for a tag",
        ),
        (role("permissions: [*]"), "5: This is not valid YAML"),
        (
            role("includes: [god]"),
            "5: In the role `bad`: It includes `god`. No such role.",
        ),
        (
            role("includes: [bad]"),
            "4: The includes of `bad` lead round in a cycle",
        ),
        (
            role("name: good"),
            "4: In the role `bad`: Another role is named",
        ),
        (
            role("permissions: [rolegate:actor:write]"),
            "5: `rolegate:actor:write` is none of rolegate's permissions",
        ),
        (role("shared: no"), "5: `shared` must be true or false"),
        (role("name: A\n  good: {}"), "6: The key `good` is repeated"),
        (role("name: A\n---\nroles: {}"), "7: A second document"),
        (
            "strict: false\n".to_owned(),
            "1: `strict` goes with `permissions` only",
        ),
        (
            "permissions:\nroles: {}\n".to_owned(),
            "1: `permissions` must be a map",
        ),
        ("# Nothing\n".to_owned(), "The file is empty"),
        (
            format!("roles: {}{}", "[".repeat(100), "]".repeat(100)),
            "1: This is over the nesting limit of 32",
        ),
        (
            format!("roles:\n  l0: &l0 ha\n{laughs}"),
            "With its aliases written out, the file is over the limit",
        ),
        ("#".repeat((1 << 20) + 1), "over the limit of 1 MiB"),
    ] {
        for line in [
            "apply access.yaml",
            "apply access.yaml --dry-run",
            "test access.yaml",
        ] {
            let (code, said) = run(&app.root, line, &file);
            assert!(
                code == 1 && said.starts_with("rolegate: access.yaml:"),
                "{line}: {said}"
            );
            assert_has(&said, message);
        }
    }
    assert_eq!(app.last_change().await, before);
}

#[tokio::test]
async fn every_guard_applies_to_the_key() {
    let app = TestApp::start().await;
    let local = app
        .tenant("Acme")
        .await
        .holder_of(&["rolegate:roles:write", "a"])
        .await;

    let (code, said) = run(
        &local,
        "apply access.yaml --dry-run",
        "roles:\n  a: {permissions: [a]}\n",
    );

    assert!(
        code == 1 && said.contains("access.yaml:2:") && said.contains("ESCALATION"),
        "{said}"
    );
}

#[test]
fn test_needs_no_server_and_explains_each_failure() {
    let nobody = Client::anonymous("unused");
    assert_eq!(
        run(&nobody, "test access.yaml", EXAMPLE),
        (0, "4 passed, 0 failed.\n".to_owned())
    );

    let file = "permissions: [a, b]
roles:
  r: {name: R, permissions: [{name: a, condition: subject.attributes.level > context.level}]}
tests:
  - {roles: [r], subject: {attributes: {level: 2}}, context: {level: 1}, cannot: [a]}
  - {name: Both, roles: [r], can: [b]}
  - {roles: [], cannot: [c]}
";
    let expected = "\
access.yaml:5: a holder of [r] should not have a, but the answer is yes: R > a if subject.attributes.level > context.level
access.yaml:6: Both: a holder of [r] should have b, but the answer is no: no role has this permission (NO_GRANT)
access.yaml:7: warning: c is not declared, so nobody could have it
1 passed, 2 failed.
";
    assert_eq!(
        run(&nobody, "test access.yaml", file),
        (1, expected.to_owned())
    );
    assert_has(
        &run(
            &nobody,
            "test access.yaml",
            "tests: [{roles: [r], can: [a]}]",
        )
        .1,
        "1: The file has no role `r`",
    );
}

#[tokio::test]
async fn check_tells_a_no_from_a_fault() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let entry = json!({"name": "doc:read", "condition": "resource.id == 'a:1'"});
    let reader = acme
        .admin
        .create("Role", json!({"name": "Reader", "permissions": [entry]}))
        .await;
    let ada = acme.user("ada", &[]).await;
    acme.admin
        .create(
            "Group",
            json!({"name": "Team", "memberIds": [ada], "roleIds": [reader]}),
        )
        .await;
    let asker = acme.holder_of(&["rolegate:check"]).await;
    let yes = "check ada doc:read doc:a:1";

    assert_eq!(
        run(&asker, yes, ""),
        (
            0,
            "yes: group Team > Reader > doc:read if resource.id == 'a:1'\n".to_owned()
        )
    );
    assert_eq!(run(&asker, "check ada doc:read doc:2", "").0, 1);
    acme.admin
        .update("Role", "account-member", json!({"permissions": []}))
        .await
        .ok();
    assert_eq!(
        run(&asker, yes, ""),
        (0, "yes: doc:read if resource.id == 'a:1'\n".to_owned())
    );
    for (client, line, cause) in [
        (acme.member().await, yes, "FORBIDDEN"),
        (asker.with_key("sk_int_wrong"), yes, "UNAUTHENTICATED"),
        (app.anonymous(), yes, "set ROLEGATE_KEY"),
        (
            asker.clone(),
            "check --tenant nope ada doc:read",
            "no tenant \"nope\"",
        ),
        (
            asker.at(&format!("{}/console", app.url)),
            yes,
            "/console/graphql",
        ),
        (
            asker.clone(),
            "check ada doc:read doc",
            "a type, a colon and an id",
        ),
    ] {
        let (code, said) = run(&client, line, "");
        assert!(code == 2 && said.contains(cause), "{said}");
    }
}
