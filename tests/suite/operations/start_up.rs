//! Each fault at start-up is one line and a failing exit.

use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::rig::serve;
use crate::support::Database;

/// The one line with which a command fails.
#[track_caller]
pub fn refusal(command: &mut Command) -> String {
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A server that starts after all must fail the test, not hang it.
    for _ in 0..6_000 {
        if child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    drop(child.kill());
    let output = child.wait_with_output().unwrap();
    let line = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{line}");
    assert!(
        line.starts_with("rolegate: ") && line.lines().count() == 1,
        "{line}"
    );
    line
}

#[test]
fn a_wrong_flag_is_named_and_no_password_is_repeated() {
    let database = Database::sqlite();
    let url = "postgres://me:hunter2@127.0.0.1/unused";
    for (flags, expected) in [
        ("--lisen x".to_owned(), "--lisen"),
        ("--listen nonsense".into(), "cannot listen on nonsense"),
        ("--rate-limit many".into(), "--rate-limit"),
        ("--audit-retention 30".into(), "such as 90d"),
        ("--audit-retention 0d".into(), "above 0"),
        ("--request-timeout 2d".into(), "at most 1d"),
        ("--database-connections 3".into(), "--database-connections"),
        ("--max-connections 0".into(), "--max-connections"),
        (
            "--cors-origin https://example.com/app".into(),
            "expected an origin",
        ),
        (
            "--public-url http://me:hunter2@127.0.0.1".into(),
            "--public-url",
        ),
        ("--read-only".into(), "the database is empty"),
        ("--log-format xml".into(), "text, json"),
        ("--oidc-audience app".into(), "--oidc-issuer"),
        (url.into(), "unexpected argument"),
        (format!("--database {url}?sslmode=on"), "verify-full"),
        (
            format!("--database {url}?sslmode=require&sslrootcert=system"),
            "needs sslmode=verify-full",
        ),
        (
            format!("--database {url}?sslrootcert=absent.crt"),
            "absent.crt",
        ),
        (format!("--database {url}?colour=red"), "colour"),
        (
            "--database mysql://me:hunter2@127.0.0.1".into(),
            "--database must be",
        ),
        (
            "--database missing/rolegate.db".into(),
            "missing/rolegate.db",
        ),
    ] {
        let line = refusal(database.command("serve").args(flags.split(' ')));
        assert!(
            line.contains(expected) && !line.contains("hunter2"),
            "{flags}: {line}"
        );
    }
}

#[test]
fn wrong_keywords_are_refused_and_make_no_file() {
    let database = Database::sqlite();
    for (keywords, expected) in [
        ("hots=127.0.0.1 password=hunter2", "`hots`"),
        ("host=127.0.0.1 password=my hunter2", "single quotes"),
        ("host=127.0.0.1 password='hunter2", "not closed"),
        ("host=127.0.0.1 port=hunter2", "port"),
        ("host=127.0.0.1 port=1,2", "one for each host"),
        ("host=127.0.0.1 gssencmode=require", "disable or prefer"),
        ("host=127.0.0.1 sslpassword=hunter2", "not supported"),
        ("host=127.0.0.1 target_session_attrs=standby", "stale"),
    ] {
        let line = refusal(database.command("serve").args(["--database", keywords]));
        assert!(
            line.contains(expected) && !line.contains("hunter2"),
            "{line}"
        );
    }
    assert_eq!(database.folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_taken_port_is_named_before_the_first_key_is_used_up() {
    let database = Database::sqlite();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();

    for flag in ["--listen", "--metrics-listen"] {
        let line = refusal(database.command("serve").args([flag, &address]));
        assert!(
            line.contains(&format!("cannot listen on {address}")),
            "{line}"
        );
    }
    assert_eq!(database.folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_database_that_does_not_answer_is_named() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    let url = format!("postgres://me:hunter2@{address}/db?connect_timeout=1");

    let line = refusal(
        Database::sqlite()
            .command("serve")
            .args(["--database", &url]),
    );

    assert!(
        line.contains(&format!("PostgreSQL at {address}: it did not answer")),
        "{line}"
    );
}

#[test]
fn a_file_that_is_no_database_is_left_alone() {
    let (database, text) = (Database::sqlite(), "Not a database.\n".repeat(100));
    std::fs::write(&database.url, &text).unwrap();

    assert!(refusal(&mut database.command("serve")).contains("not a database"));

    assert_eq!(std::fs::read_to_string(&database.url).unwrap(), text);
}

#[tokio::test]
async fn the_file_of_another_program_is_left_alone() {
    let database = Database::sqlite();
    database
        .execute("CREATE TABLE recipes (name TEXT)")
        .await
        .unwrap();
    let before = std::fs::read(&database.url).unwrap();

    assert!(refusal(&mut database.command("serve")).contains("another program's tables"));

    assert_eq!(std::fs::read(&database.url).unwrap(), before);
}

#[tokio::test]
async fn a_newer_database_is_refused() {
    let database = Database::new().await;
    drop(serve(&database, &[]));
    let from_the_future = format!(
        "INSERT INTO {} (version) VALUES ('9999')",
        database.migrations()
    );
    database.execute(&from_the_future).await.unwrap();

    assert!(refusal(&mut database.command("serve")).contains("newer than this rolegate"));
}

#[test]
fn a_trace_protocol_that_is_not_spoken_is_refused() {
    let collector = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", collector.local_addr().unwrap());
    let variables = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &*endpoint),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"),
    ];

    assert!(refusal(Database::sqlite().command("serve").envs(variables)).contains("http/protobuf"));
}

#[test]
fn rotating_the_key_of_a_mistyped_database_makes_none() {
    let database = Database::sqlite();

    assert!(refusal(database.command("signing-key").arg("rotate")).contains("--database"));

    assert_eq!(database.folder.path().read_dir().unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn an_empty_file_that_was_there_before_becomes_private() {
    use std::os::unix::fs::PermissionsExt;
    let database = Database::sqlite();
    std::fs::write(&database.url, "").unwrap();
    std::fs::set_permissions(&database.url, PermissionsExt::from_mode(0o644)).unwrap();

    drop(serve(&database, &[]));

    assert_eq!(
        std::fs::metadata(&database.url)
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}
