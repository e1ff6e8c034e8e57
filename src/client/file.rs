//! What an access file says. Each part keeps its line, for what the server may refuse later.

mod cases;

use std::collections::HashSet;
use std::sync::Arc;

pub(super) use self::cases::Test;
use self::cases::test;

use super::yaml::{self, Node};
use super::{Fault, Result};
use crate::model::{
    DeclaredPermission, Description, ExternalId, GATEWAY_PERMISSIONS, Name, PermissionName,
    covering_names, is_gateway_permission, limits,
};

pub(crate) struct AccessFile {
    pub(super) declaration: Option<Declared>,
    /// Each after those of the file that it includes.
    pub(super) roles: Vec<WantedRole>,
    pub(super) tests: Vec<Test>,
}

pub(super) struct Declared {
    pub line: usize,
    pub is_strict: bool,
    /// Sorted by name.
    pub permissions: Vec<Arc<DeclaredPermission>>,
}

/// A permission's name, and its condition.
pub(super) type Entry = (String, Option<String>);

/// What a file can say of a role.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Definition {
    pub name: String,
    pub description: Option<String>,
    pub shared: bool,
    pub protected: bool,
    pub cascades: bool,
    pub includes: Vec<String>,
    pub entries: Vec<Entry>,
}

pub(super) struct WantedRole {
    pub id: String,
    pub definition: Definition,
    pub line: usize,
    pub include_lines: Vec<usize>,
    pub entry_lines: Vec<usize>,
}

impl AccessFile {
    pub fn parse(text: &str) -> Result<Self> {
        let top = yaml::parse(text)?;
        let keys = ["permissions", "strict", "roles", "tests", "$schema"];
        let [permissions, strict, roles, tests, _] = top.fields("The file", keys)?;
        let is_strict = flag(strict, "`strict`", true)?;
        if let (None, Some(strict)) = (permissions, strict) {
            return Err(strict.fault("`strict` goes with `permissions` only."));
        }
        let declared = |node: &Node| {
            let (line, permissions) = (node.line, declared(node)?);
            Ok(Declared {
                line,
                is_strict,
                permissions,
            })
        };
        let roles = roles.map_or(Ok(&[][..]), |node| node.map("`roles`"))?;
        if let Some((id, _)) = roles.get(limits::SHARED_ROLES_IN_TENANT) {
            let limit = limits::SHARED_ROLES_IN_TENANT;
            return Err(id.fault(format!(
                "This is over the limit of {limit} roles in a file."
            )));
        }
        Ok(Self {
            declaration: permissions.map(declared).transpose()?,
            roles: included_first(roles.iter().map(role).collect::<Result<_>>()?)?,
            tests: items(tests, "`tests`")?
                .iter()
                .map(test)
                .collect::<Result<_>>()?,
        })
    }
}

fn flag(node: Option<&Node>, what: &str, default: bool) -> Result<bool> {
    node.map_or(Ok(default), |node| node.flag(what))
}

fn items<'a>(node: Option<&'a Node>, what: &str) -> Result<&'a [Node]> {
    node.map_or(Ok(&[]), |node| node.list(what))
}

fn text<'a>(node: Option<&'a Node>, what: &str) -> Result<Option<&'a str>> {
    node.map(|node| node.text(what)).transpose()
}

fn permission(node: &Node) -> Result<String> {
    let name = node
        .parsed("A permission", PermissionName::parse)?
        .to_string();
    // The server takes every `rolegate:` name for declared, so strictness cannot catch these.
    let is_covered = |known: &&str| covering_names(known).contains(&name);
    if is_gateway_permission(&name) && !GATEWAY_PERMISSIONS.iter().any(is_covered) {
        let known = GATEWAY_PERMISSIONS.join(", ");
        return Err(node.fault(format!(
            "`{name}` is none of rolegate's permissions: {known}."
        )));
    }
    Ok(name)
}

fn role_id(node: &Node) -> Result<String> {
    Ok(node
        .parsed("A role's id", |text| ExternalId::parse(text))?
        .to_string())
}

fn declared(node: &Node) -> Result<Vec<Arc<DeclaredPermission>>> {
    let pairs: Vec<_> = match node.list("") {
        Ok(names) => names.iter().map(|name| (name, None)).collect(),
        Err(_) => (node.map("`permissions`")?.iter())
            .map(|(name, value)| (name, Some(value)))
            .collect(),
    };
    let mut parsed = Vec::new();
    for (name, value) in &pairs {
        let [description, group] = match value.filter(|value| !value.is_null()) {
            Some(value) if value.is_map() => {
                value.fields("A declared permission", ["description", "group"])?
            }
            description => [description, None],
        };
        let (description, group) = (text(description, "A description")?, text(group, "`group`")?);
        parsed.push(DeclaredPermission::parse(
            name.text("A permission")?,
            description,
            group,
        ));
    }
    let mut fault = None;
    let permissions = DeclaredPermission::sorted(parsed.into_iter(), |(index, field), invalid| {
        fault.get_or_insert(
            pairs[index]
                .0
                .fault(format!("A declared permission's {field} {invalid}.")),
        );
    });
    fault.map_or(Ok(permissions), Err)
}

fn role((id, node): &(Node, Node)) -> Result<WantedRole> {
    let keys = [
        "name",
        "description",
        "shared",
        "protected",
        "cascades",
        "includes",
        "permissions",
    ];
    let [
        name,
        description,
        shared,
        protected,
        cascades,
        includes,
        entries,
    ] = node.fields("A role", keys)?;
    let (includes, entries) = (
        items(includes, "`includes`")?,
        items(entries, "`permissions`")?,
    );
    let description = description.map(|node| node.parsed("`description`", Description::parse));
    let lines = |nodes: &[Node]| nodes.iter().map(|node| node.line).collect();
    Ok(WantedRole {
        id: role_id(id)?,
        definition: Definition {
            name: name
                .unwrap_or(id)
                .parsed("`name`", Name::parse)?
                .to_string(),
            description: description.transpose()?.map(|text| text.to_string()),
            shared: flag(shared, "`shared`", true)?,
            protected: flag(protected, "`protected`", false)?,
            cascades: flag(cascades, "`cascades`", false)?,
            includes: includes.iter().map(role_id).collect::<Result<_>>()?,
            entries: entries.iter().map(entry).collect::<Result<_>>()?,
        },
        line: id.line,
        include_lines: lines(includes),
        entry_lines: lines(entries),
    })
}

fn entry(node: &Node) -> Result<Entry> {
    if !node.is_map() {
        return Ok((permission(node)?, None));
    }
    let [name, condition] = node.fields("A role's permission", ["name", "condition"])?;
    let name = permission(name.ok_or_else(|| node.fault("A role's permission needs `name`."))?)?;
    match text(condition, "`condition`")?.map(str::trim) {
        Some("") => Err(node.fault("`condition` is empty. To allow it always, leave that out.")),
        condition => Ok((name, condition.map(str::to_owned))),
    }
}

fn included_first(mut waiting: Vec<WantedRole>) -> Result<Vec<WantedRole>> {
    let mut ordered = Vec::new();
    while let Some(first) = waiting.first() {
        let ids: HashSet<_> = waiting.iter().map(|role| &role.id).collect();
        let is_ready =
            |role: &WantedRole| !role.definition.includes.iter().any(|id| ids.contains(id));
        let Some(position) = waiting.iter().position(is_ready) else {
            let message = format!("The includes of `{}` lead round in a cycle.", first.id);
            return Err(Fault::at(first.line, message));
        };
        ordered.push(waiting.remove(position));
    }
    Ok(ordered)
}
