//! An operator's desk: a database, files beside it, and the two commands.

use std::process::Command;
use std::sync::Arc;

use serde_json::Value;

use crate::support::{Database, TestApp};

pub const READER: &str = "role,permission\nReader,doc:read\n";

pub struct Desk(pub Arc<Database>);

#[must_use]
pub struct Ran {
    pub succeeded: bool,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let err = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1)), "{err}");
        assert!(!err.contains("internal error"), "{err}");
        Self {
            succeeded: output.status.success(),
            out: String::from_utf8(output.stdout).unwrap(),
            err,
        }
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert!(self.succeeded, "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn refused(self) -> String {
        assert!(!self.succeeded, "{}", self.out);
        self.err
    }
}

impl Desk {
    pub async fn new() -> Self {
        Self(Arc::new(Database::new().await))
    }

    pub async fn serve(&self) -> TestApp {
        TestApp::start_on(self.0.clone(), |_, _| {}).await
    }

    pub fn save(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.0.folder.path().join(name), content).unwrap();
        self
    }

    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = self.0.command(words.next().unwrap());
        command.args(words);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    /// Saves these as the files `a`, `b` and so on, and imports them into `acme`.
    pub fn import(&self, files: &[impl AsRef<[u8]>]) -> Ran {
        self.import_into("acme", files)
    }

    pub fn import_into(&self, tenant: &str, files: &[impl AsRef<[u8]>]) -> Ran {
        self.import_with(tenant, &[], files)
    }

    pub fn import_with(&self, tenant: &str, flags: &[&str], files: &[impl AsRef<[u8]>]) -> Ran {
        let mut command = self.command(&format!("import --tenant {tenant} --create"));
        command.args(flags);
        for (content, name) in files.iter().zip('a'..) {
            self.save(&name.to_string(), content);
            command.arg(name.to_string());
        }
        Ran::of(&mut command)
    }

    /// Each file must be refused with its message, and none may leave anything behind.
    #[track_caller]
    pub fn assert_refuses(&self, cases: &[(&str, &str)]) {
        let before = self.everything();
        for (file, message) in cases {
            let ran = self.import(&[file]);
            assert!(!ran.succeeded, "accepted: {file}");
            assert_has(&ran.err, message);
        }
        assert_eq!(self.everything(), before);
    }

    pub fn everything(&self) -> String {
        self.run("export --with-credentials").ok()
    }

    pub fn exported(&self, tenant: &str) -> Value {
        serde_json::from_str(&self.run(&format!("export --tenant {tenant}")).ok()).unwrap()
    }
}

/// What `check` says of Ada, Ben and Cy: `+` may, `-` may not, `i` is inactive, `?` is unknown.
pub async fn verdicts(app: &TestApp, tenant: &str, permission: &str) -> String {
    let mut verdicts = String::new();
    for user in ["ada", "ben", "cy"] {
        let reason = app.root.in_tenant(tenant).check(user, permission).await;
        verdicts.push(match &*reason {
            "GRANTED" => '+',
            "NO_GRANT" => '-',
            "ACTOR_INACTIVE" => 'i',
            "UNKNOWN_ACTOR" => '?',
            other => panic!("{user}: {other}"),
        });
    }
    verdicts
}

/// The counts of created, changed and left in a summary.
pub fn tally(summary: &str, things: &str) -> [usize; 3] {
    let mut rows = summary.lines().filter_map(|line| line.strip_prefix(things));
    let counts = rows.next().unwrap_or("0 0 0").split_whitespace();
    let counts: Vec<_> = counts.map(|count| count.parse().unwrap()).collect();
    counts.try_into().unwrap()
}

/// An export with each id replaced by the order in which it first appears.
pub fn without_ids(export: &str) -> String {
    let ids = regex::Regex::new("[a-z]{3}_[0-9a-f]{32}").unwrap();
    let mut numbers = std::collections::HashMap::new();
    let number = |id: &regex::Captures| {
        let next = numbers.len();
        numbers.entry(id[0].to_owned()).or_insert(next).to_string()
    };
    ids.replace_all(export, number).into_owned()
}

pub fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    let found = list.as_array().unwrap().iter().find(|v| v["name"] == name);
    found.unwrap_or_else(|| panic!("no {name} in {list}"))
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}
