//! Makes a tenant's declared permissions and roles match a file, in one atomic request.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::file::{AccessFile, Definition, WantedRole};
use super::{Fault, Result, Server, UserError, decode, difference, stored};
use crate::model::Name;

/// Names no role. A dry run ends with a mutation about it, which undoes all the others.
const NO_ROLE: &str = "rol_00000000000000000000000000000000";

#[derive(Default)]
pub(crate) struct ApplyOptions {
    pub tenant: Option<String>,
    pub is_dry: bool,
    pub prunes: bool,
    pub adopts_copies: bool,
}

/// What a mutation is about, for its refusal.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Declaration { line: usize },
    Role(&'a WantedRole),
    Pruned(&'a str),
    DryRun,
}

/// Its arguments are each a name, a type and a value.
struct Mutation<'a> {
    name: &'static str,
    arguments: Vec<(&'static str, &'static str, Value)>,
    subject: Subject<'a>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Payload {
    user_errors: Vec<UserError>,
    adopted_count: Option<u32>,
    clash_count: Option<u32>,
}

#[derive(Default)]
struct Plan<'a> {
    mutations: Vec<Mutation<'a>>,
    lines: Vec<String>,
}

/// Returns the lines to print.
pub(crate) async fn apply(
    server: &impl Server,
    file: &AccessFile,
    options: &ApplyOptions,
) -> Result<Vec<String>> {
    let tenant = stored::tenant(server, options.tenant.as_deref()).await?;
    let roles = stored::roles(server, &tenant.id).await?;
    let mut plan = Plan::default();
    plan.declare(server, &tenant, file).await?;
    let is_in_file = |alias: &str| file.roles.iter().any(|wanted| wanted.id == alias);
    let mut left_over = Vec::new();
    for role in roles
        .iter()
        .filter(|it| it.shared && !it.is_archived() && !is_in_file(it.alias()))
    {
        if options.prunes {
            check_is_not_included(file, role.alias())?;
            plan.lines
                .push(format!("- role {} (archived)", role.alias()));
            plan.push("archiveRole", &role.id, Subject::Pruned(role.alias()), None);
        } else {
            left_over.push(role.alias());
        }
    }
    plan.save_roles(server, (&tenant, &roles), file, options.adopts_copies)
        .await?;

    let Plan {
        mut mutations,
        mut lines,
    } = plan;
    if !mutations.is_empty() {
        if options.is_dry {
            let (name, subject) = ("archiveRole", Subject::DryRun);
            let arguments = vec![("id", "ID!", NO_ROLE.into())];
            mutations.push(Mutation {
                name,
                arguments,
                subject,
            });
        }
        lines.extend(run(server, &mutations).await?);
    }
    let is_unchanged = lines.iter().all(|line| line.starts_with('!'));
    let conclusion = match (is_unchanged, options.is_dry) {
        (true, _) => format!("{} matches the file. Nothing was changed.", tenant.name),
        (false, true) => "This was a dry run. Nothing was changed.".to_owned(),
        (false, false) => format!("Applied to {}.", tenant.name),
    };
    if !left_over.is_empty() {
        lines.push(format!(
            "Shared, but not in the file: {}. --prune archives them.",
            left_over.join(", ")
        ));
    }
    let reach_below =
        |it: &&stored::Role| it.cascades && !it.shared && !it.linked && !it.is_archived();
    let others = roles
        .iter()
        .filter(reach_below)
        .filter_map(|it| it.external_id.as_deref());
    let others: Vec<_> = others.filter(|alias| !is_in_file(alias)).collect();
    if !others.is_empty() {
        lines.push(format!(
            "Cascading, but not in the file: {}. They stay in force, since they are not shared.",
            others.join(", ")
        ));
    }
    lines.push(conclusion);
    Ok(lines)
}

fn check_is_not_included(file: &AccessFile, pruned: &str) -> Result<()> {
    let includes_it = |role: &&WantedRole| role.definition.includes.iter().any(|id| id == pruned);
    file.roles.iter().find(includes_it).map_or(Ok(()), |role| {
        let message = format!(
            "The role `{}` includes `{pruned}`, which --prune would archive.",
            role.id
        );
        Err(Fault::at(role.line, message))
    })
}

impl<'a> Plan<'a> {
    fn push(
        &mut self,
        name: &'static str,
        id: &str,
        subject: Subject<'a>,
        input: Option<(&'static str, Value)>,
    ) {
        let mut arguments = vec![("id", "ID!", id.into())];
        arguments.extend(input.map(|(kind, value)| ("input", kind, value)));
        self.mutations.push(Mutation {
            name,
            arguments,
            subject,
        });
    }

    async fn declare(
        &mut self,
        server: &impl Server,
        tenant: &stored::Tenant,
        file: &AccessFile,
    ) -> Result<()> {
        let Some(wanted) = &file.declaration else {
            return Ok(());
        };
        let stored = stored::permissions(server, &tenant.id).await?;
        let lines = difference::of_declaration((&stored, tenant.strict_permissions), wanted);
        if !lines.is_empty() {
            self.mutations.push(Mutation {
                name: "declarePermissions",
                arguments: vec![
                    ("tenantId", "ID", json!(tenant.id)),
                    (
                        "permissions",
                        "[DeclaredPermissionInput!]!",
                        json!(wanted.permissions),
                    ),
                    ("strict", "Boolean", json!(wanted.is_strict)),
                ],
                subject: Subject::Declaration { line: wanted.line },
            });
        }
        self.lines.extend(lines);
        Ok(())
    }

    async fn save_roles(
        &mut self,
        server: &impl Server,
        (tenant, roles): (&stored::Tenant, &[stored::Role]),
        file: &'a AccessFile,
        adopts_copies: bool,
    ) -> Result<()> {
        let by_alias: HashMap<_, _> = roles.iter().map(|role| (role.alias(), role)).collect();
        let mut due = Vec::new();
        for wanted in &file.roles {
            let stored = by_alias.get(&*wanted.id).copied();
            if stored.is_some_and(|role| role.linked) {
                let message = format!(
                    "The role `{}` is shared from above, and cannot be changed here.",
                    wanted.id
                );
                return Err(Fault::at(wanted.line, message));
            }
            let old = match stored {
                Some(role) => stored::definition(server, role).await?,
                None => Definition::default(),
            };
            let lines = difference::of_role(&old, &wanted.definition);
            let is_archived = stored.is_some_and(stored::Role::is_archived);
            let heading = match stored {
                None => Some(format!("+ role {}", wanted.id)),
                Some(_) if is_archived => Some(format!("+ role {} (restored)", wanted.id)),
                Some(_) => (!lines.is_empty()).then(|| format!("~ role {}", wanted.id)),
            };
            let adopts = adopts_copies && wanted.definition.shared;
            if heading.is_some() || adopts {
                due.push((wanted, stored, adopts));
            }
            self.lines.extend(heading.into_iter().chain(lines));
            if let Some(role) = stored {
                self.step_aside(wanted, (role, &old), file);
            }
        }
        for (wanted, stored, adopts) in due {
            let (role, subject) = (&wanted.definition, Subject::Role(wanted));
            let entries = (role.entries.iter())
                .map(|(name, condition)| json!({"name": name, "condition": condition}));
            let input = json!({
                "tenantId": tenant.id, "name": role.name, "description": role.description,
                "shared": role.shared, "protected": role.protected, "cascades": role.cascades,
                "includeIds": role.includes, "permissions": Vec::from_iter(entries), "adoptCopies": adopts,
            });
            self.push(
                "putRole",
                &wanted.id,
                subject,
                Some(("CreateRoleInput!", input)),
            );
            if let Some(role) = stored.filter(|role| role.is_archived()) {
                self.push("restoreRole", &role.id, subject, None);
            }
        }
        Ok(())
    }

    /// Has a role give up early what would be in another's way: a name that goes to that role, or
    /// an include of one that is no longer to be shared.
    fn step_aside(
        &mut self,
        wanted: &'a WantedRole,
        (role, old): (&stored::Role, &Definition),
        file: &AccessFile,
    ) {
        let (key, mut input) = (|name: &str| Name::trusted(name).key(), Map::new());
        let others = || file.roles.iter().filter(|other| other.id != wanted.id);
        if old.name != wanted.definition.name
            && others().any(|it| key(&it.definition.name) == key(&old.name))
        {
            input.insert("name".into(), json!(role.id));
        }
        let stays = |id: &&String| !others().any(|it| it.id == **id && !it.definition.shared);
        let kept: Vec<_> = old.includes.iter().filter(stays).collect();
        if old.shared && kept.len() < old.includes.len() {
            input.insert("includeIds".into(), json!(kept));
        }
        if !input.is_empty() {
            self.push(
                "updateRole",
                &role.id,
                Subject::Role(wanted),
                Some(("UpdateRoleInput!", input.into())),
            );
        }
    }
}

/// Returns what there is to say about the tenants below.
async fn run(server: &impl Server, mutations: &[Mutation<'_>]) -> Result<Vec<String>> {
    let (mut declared, mut fields, mut variables) = (String::new(), String::new(), Map::new());
    for (number, mutation) in mutations.iter().enumerate() {
        let mut arguments = String::new();
        for (name, kind, value) in &mutation.arguments {
            declared += &format!("${name}{number}:{kind} ");
            arguments += &format!("{name}:${name}{number} ");
            variables.insert(format!("{name}{number}"), value.clone());
        }
        let selection = match mutation.name {
            "putRole" => "adoptedCount clashCount userErrors{code message field}",
            _ => "userErrors{code message field}",
        };
        fields += &format!("m{number}:{}({arguments}){{{selection}}} ", mutation.name);
    }
    let operation = format!("mutation Apply({declared}) @atomic {{ {fields}}}");
    let (mut data, mut notes) = (server.send(&operation, variables.into()).await?, Vec::new());
    for (number, mutation) in mutations.iter().enumerate() {
        let payload: Payload = decode(data[format!("m{number}")].take())?;
        let refusal = payload
            .user_errors
            .iter()
            .find(|it| it.code != "ROLLED_BACK");
        if let Some(fault) = refusal.and_then(|refusal| blame(mutation.subject, refusal)) {
            return Err(fault);
        }
        let Subject::Role(WantedRole { id, .. }) = mutation.subject else {
            continue;
        };
        if let Some(count @ 1..) = payload.adopted_count {
            notes.push(format!("~ role {id}: copies that became links: {count}"));
        }
        if let Some(count @ 1..) = payload.clash_count {
            notes.push(format!("! role {id}: tenants with a role of its name or id, where the link has another name: {count}"));
        }
    }
    Ok(notes)
}

fn blame(subject: Subject, refusal: &UserError) -> Option<Fault> {
    let UserError {
        code,
        message,
        field,
    } = refusal;
    // The server names a field of its own input, which the file does not have.
    let reason = message
        .strip_prefix('`')
        .and_then(|rest| Some(rest.split_once('`')?.1));
    Some(match subject {
        Subject::DryRun => return None,
        Subject::Declaration { line } => Fault::at(line, format!("{message} ({code})")),
        Subject::Pruned(id) => Fault::new(format!(
            "The role `{id}` cannot be archived: {message} ({code})"
        )),
        Subject::Role(role) => {
            let path: Vec<_> = field.iter().flatten().map(String::as_str).collect();
            let index = path.get(2).and_then(|index| index.parse::<usize>().ok());
            let of = |lines: &[usize]| index.and_then(|index| lines.get(index).copied());
            let included = index.and_then(|index| role.definition.includes.get(index));
            let (line, message) = match (&path[..], reason, included) {
                ([_, "permissions", _, "name"], Some(reason), _) => {
                    (of(&role.entry_lines), format!("A permission{reason}"))
                }
                ([_, "permissions", _, _], Some(reason), _) => {
                    (of(&role.entry_lines), format!("A condition{reason}"))
                }
                ([_, "includeIds", _], _, Some(id)) => (
                    of(&role.include_lines),
                    format!("It includes `{id}`. {message}"),
                ),
                _ => (None, message.clone()),
            };
            Fault::at(
                line.unwrap_or(role.line),
                format!("In the role `{}`: {message} ({code})", role.id),
            )
        }
    })
}
