//! `rolegate apply`, `rolegate test` and `rolegate check`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use serde_json::{Value, json};
use url::Url;

use super::scratch::Scratch;
use super::text_file::read_text;
use super::{Failure, Outcome, print};
use crate::client::{
    self, AccessFile, ApplyOptions, Fault, MOST_FILE_BYTES, Question, Remote, Server,
};
use crate::directory::{DatabaseUrl, Directory, Options};
use crate::graphql::Api;
use crate::model::{Call, Identity, Secret};
use crate::transfer::printable;

const KEY: &str = "ROLEGATE_KEY";

#[derive(clap::Args)]
struct Connection {
    /// Where the server is. The key comes from ROLEGATE_KEY
    #[arg(long, env = "ROLEGATE_URL", default_value = "http://127.0.0.1:8080")]
    url: Url,
    /// The tenant's id or externalId [default: the key's own]
    #[arg(long, env = "ROLEGATE_TENANT", value_name = "ID")]
    tenant: Option<String>,
}

#[derive(clap::Args)]
pub struct Apply {
    /// The access file, in YAML or JSON
    file: PathBuf,
    #[command(flatten)]
    connection: Connection,
    /// Print the difference and have the server check it, but change nothing
    #[arg(long, env = "ROLEGATE_DRY_RUN", value_parser = clap::builder::BoolishValueParser::new())]
    dry_run: bool,
    /// Archive the shared roles that the file does not have
    #[arg(long, env = "ROLEGATE_PRUNE", value_parser = clap::builder::BoolishValueParser::new())]
    prune: bool,
    /// Turn copies of the shared roles in the tenants below into links
    #[arg(long, env = "ROLEGATE_ADOPT_COPIES", value_parser = clap::builder::BoolishValueParser::new())]
    adopt_copies: bool,
}

#[derive(clap::Args)]
pub struct Test {
    /// The access file, in YAML or JSON
    file: PathBuf,
}

#[derive(clap::Args)]
pub struct Check {
    #[command(flatten)]
    connection: Connection,
    /// The actor's id, externalId or subject
    actor: String,
    /// Such as invoice:approve
    permission: String,
    /// The resource. If it is stored, the grants on it and above it count
    #[arg(value_name = "TYPE:ID", value_parser = resource)]
    resource: Option<(String, String)>,
    /// For a resource that is not stored, the stored one that it lies in
    #[arg(long, env = "ROLEGATE_PARENT", value_name = "TYPE:ID", value_parser = resource)]
    parent: Option<(String, String)>,
    /// What conditions see as resource.properties
    #[arg(long, env = "ROLEGATE_PROPERTIES", value_name = "JSON", value_parser = object)]
    properties: Option<Value>,
    /// What conditions see as context
    #[arg(long, env = "ROLEGATE_CONTEXT", value_name = "JSON", value_parser = object)]
    context: Option<Value>,
}

fn resource(text: &str) -> Result<(String, String), &'static str> {
    let parts = text
        .split_once(':')
        .filter(|(kind, id)| !kind.is_empty() && !id.is_empty());
    let (kind, id) = parts.ok_or("it must be a type, a colon and an id")?;
    Ok((kind.to_owned(), id.to_owned()))
}

fn object(text: &str) -> Result<Value, String> {
    let parsed = serde_json::from_str(text).map(Value::Object);
    parsed.map_err(|error| format!("it must be a JSON object: {error}"))
}

impl Connection {
    fn open(&self) -> Outcome<Remote> {
        let key = std::env::var(KEY).unwrap_or_default().trim().to_owned();
        if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Failure(format!(
                "set {KEY} to a key or a token for {}",
                self.url.origin().ascii_serialization()
            )));
        }
        Ok(Remote::new(&self.url, key)?)
    }
}

/// The API in this process, as the system.
pub struct InProcess(pub Api);

impl Server for InProcess {
    async fn send(&self, operation: &str, variables: Value) -> Result<Value, Fault> {
        let running = self
            .0
            .run_text(Call::new(Identity::System), operation.to_owned(), variables);
        let data = running
            .await
            .map_err(|error| Fault::new(Failure::from(error).0))?;
        data.into_json().map_err(Fault::new)
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self(printable(&fault.message))
    }
}

fn located(file: &Path, fault: &Fault) -> String {
    printable(&match fault.line {
        Some(line) => format!("{}:{line}: {}", file.display(), fault.message),
        None => fault.message.clone(),
    })
}

fn read(path: &Path) -> Outcome<AccessFile> {
    let parsed = AccessFile::parse(&read_text(path, MOST_FILE_BYTES)?);
    parsed.map_err(|fault| match fault.line {
        Some(_) => Failure(located(path, &fault)),
        None => Failure(printable(&format!("{}: {}", path.display(), fault.message))),
    })
}

fn print_lines(lines: impl IntoIterator<Item = String>) -> Outcome {
    print(&String::from_iter(
        lines.into_iter().map(|line| printable(&line) + "\n"),
    ))
}

fn exit_code(is_good: bool) -> ExitCode {
    ExitCode::from(u8::from(!is_good))
}

pub async fn apply(arguments: Apply) -> Outcome {
    let (file, server) = (read(&arguments.file)?, arguments.connection.open()?);
    let options = ApplyOptions {
        tenant: arguments.connection.tenant,
        is_dry: arguments.dry_run,
        prunes: arguments.prune,
        adopts_copies: arguments.adopt_copies,
    };
    let lines = client::apply(&server, &file, &options).await;
    print_lines(lines.map_err(|fault| Failure(located(&arguments.file, &fault)))?)
}

pub async fn test(Test { file: path }: Test) -> Outcome<ExitCode> {
    let (file, scratch) = (read(&path)?, Scratch::new()?);
    let url = DatabaseUrl::Sqlite(scratch.0.join("test.db"));
    let directory = Arc::new(Directory::open(&url, Options::default()).await?);
    directory.first_start(&Secret::generate()?).await?;
    let results = client::run_tests(&InProcess(Api::new(directory)), &file).await;
    let results = results.map_err(|fault| Failure(located(&path, &fault)))?;
    let summary = match results.tests {
        0 => "The file is valid. It has no tests.".to_owned(),
        tests => format!(
            "{} passed, {} failed.",
            tests - results.failed,
            results.failed
        ),
    };
    print_lines((results.remarks.iter().map(|it| located(&path, it))).chain([summary]))?;
    Ok(exit_code(results.failed == 0))
}

pub async fn check(arguments: Check) -> Outcome<ExitCode> {
    let (kind, id) = arguments.resource.unzip();
    let parent = (arguments.parent).map(|(kind, id)| json!({"type": kind, "id": id}));
    let question = Question {
        tenant: arguments.connection.tenant.as_deref(),
        actor: &arguments.actor,
        permission: &arguments.permission,
        resource: &json!({"type": kind, "id": id, "properties": arguments.properties, "parent": parent}),
        context: &json!(arguments.context),
    };
    let decision = client::check(&arguments.connection.open()?, question).await?;
    print_lines([decision.explain()])?;
    Ok(exit_code(decision.allowed))
}
