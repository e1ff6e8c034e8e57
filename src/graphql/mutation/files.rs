//! Uploading a file.

use async_graphql::{Context, ID, InputObject, Object, SimpleObject};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::form::Form;
use super::payloads::{UserError, split};
use crate::directory::{Effect, Import, Report, Run, Tally, Thing};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::reference;
use crate::graphql::session::Session;
use crate::model::{Invalid, Result, limits};
use crate::transfer::{self, Hints, Mapping};
use crate::work;

/// What the rows of a file take in memory for each of its bytes, at worst.
const BYTES_FOR_EACH: usize = 48;
const MOST_HINTS: usize = 100;
const MOST_NOTES: usize = 100;

/// A CSV file of roles, users, groups, resources or grants, as `rolegate import` reads it.
#[derive(InputObject)]
struct ImportFileInput {
    /// Left out, the call's default tenant.
    tenant_id: Option<ID>,
    /// The file's name, for messages.
    name: String,
    /// The file's bytes, of which there may be 512 KiB, in Base64.
    base64: String,
    /// Whether to say what would change, or be refused, and change nothing.
    #[graphql(default)]
    dry_run: bool,
    /// What the file's own headers mean, each written like `user=Staff number`.
    columns: Option<Vec<String>>,
    /// The headers of columns to pass over, whatever they hold.
    ignore_columns: Option<Vec<String>>,
    /// The code page of a file that is not Unicode. Left out, `windows-1252`.
    encoding: Option<String>,
}

/// What a file changed, or would change.
#[derive(SimpleObject)]
struct ImportReport {
    /// False after a dry run.
    applied: bool,
    /// What to know about how the file was read. Each begins with its name and a line.
    notes: Vec<String>,
    /// One for each kind of thing that the file names.
    tallies: Vec<ImportTally>,
}

/// What a file does to one kind of thing.
#[derive(SimpleObject)]
struct ImportTally {
    /// A plural to show, such as `users`.
    kind: &'static str,
    /// How many are new.
    created: usize,
    /// How many are changed or ended.
    changed: usize,
    /// How many are already as the file says.
    unchanged: usize,
    /// The new ones. This and `changedNames` have 100 at most between them.
    created_names: Vec<String>,
    /// Those that are changed or ended.
    changed_names: Vec<String>,
}

/// The outcome of an upload.
#[derive(SimpleObject)]
struct ImportFilePayload {
    /// Null if there are `userErrors`.
    report: Option<ImportReport>,
    /// Why nothing was changed, with the line of the file. Empty on success.
    user_errors: Vec<UserError>,
}

impl ImportTally {
    fn of((thing, tally): (&Thing, &Tally)) -> Self {
        let names = |wanted| {
            let listed = tally.listed.iter().filter(|(effect, _)| *effect == wanted);
            listed.map(|(_, name)| name.clone()).collect()
        };
        Self {
            kind: transfer::nouns(*thing).1,
            created: tally.created,
            changed: tally.changed,
            unchanged: tally.left,
            created_names: names(Effect::Created),
            changed_names: names(Effect::Changed),
        }
    }
}

fn decode(base64: &str) -> Result<Vec<u8>, Invalid> {
    let bytes = BASE64_STANDARD.decode(base64);
    let bytes = bytes.map_err(|_| Invalid::new("is not Base64"))?;
    let limit = limits::UPLOAD_BYTES;
    match bytes.len() > limit {
        true => Err(Invalid(format!("is over the limit of {} KiB", limit >> 10))),
        false => Ok(bytes),
    }
}

fn hints(form: &mut Form, field: &str, sent: Option<Vec<String>>) -> Vec<String> {
    let mut sent = sent.unwrap_or_default();
    if sent.len() > MOST_HINTS {
        let reason = format!("is over the limit of {MOST_HINTS} items");
        form.reject(field, Invalid(reason));
        sent.clear();
    }
    let named = sent.iter().map(|text| form.name(field, text).to_string());
    named.collect()
}

async fn import(session: &Session, input: ImportFileInput) -> Result<Report> {
    session.begin_upload()?;
    let (name, bytes, hints) = Form::parse(|form| {
        let columns = hints(form, "columns", input.columns).into_iter();
        let columns = columns.map(|text| Mapping::parse(&text).map_err(Invalid));
        let code_page = (input.encoding).map(|label| transfer::code_page(&label));
        let hints = Hints {
            columns: Vec::from_iter(columns.filter_map(|it| form.check("columns", it))),
            ignored: hints(form, "ignoreColumns", input.ignore_columns),
            code_page: code_page.and_then(|it| form.check("encoding", it.map_err(Invalid::new))),
            sheets: Vec::new(),
        };
        let bytes = form.check("base64", decode(&input.base64));
        let name = form.name("name", &input.name);
        (name, bytes.unwrap_or_default(), hints)
    })?;
    work::spend(BYTES_FOR_EACH * bytes.len())?;
    // Lists in cells make even a small file long work.
    work::exert(limits::UPLOAD_BYTES).await;
    let mut import = Import {
        tenant: input.tenant_id.map(reference),
        ..Import::default()
    };
    let addenda = transfer::read_upload(&mut import, name.as_str(), bytes, &hints)?;
    let run = if input.dry_run { Run::Dry } else { Run::Real };
    session.upload((&import, &addenda), run).await
}

#[derive(Default)]
pub struct FileMutations;

#[Object]
impl FileMutations {
    /// Makes up to 300 changes that a CSV file asks for, all or none. Needs `rolegate:roles:read`
    /// and `rolegate:actors:read`, for resources `rolegate:resources:read`, and for each change
    /// what its own mutation needs. A request can
    /// have one of these, and cannot be `@atomic`.
    async fn import_file(
        &self,
        ctx: &Context<'_>,
        input: ImportFileInput,
    ) -> FieldResult<ImportFilePayload> {
        let applied = !input.dry_run;
        let (report, user_errors) = split(Box::pin(import(Session::of(ctx), input)).await)?;
        let report = report.map(|report| ImportReport {
            applied,
            notes: transfer::notes(&report).take(MOST_NOTES).collect(),
            tallies: report.tallies.iter().map(ImportTally::of).collect(),
        });
        Ok(ImportFilePayload {
            report,
            user_errors,
        })
    }
}
