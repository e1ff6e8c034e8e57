//! Says how a file differs from what is stored, a line for each thing. No line means no change.

use std::collections::{BTreeMap, BTreeSet};

use super::file::{Declared, Definition, Entry};
use super::stored;

pub(super) fn of_declaration(
    stored: (&[stored::Permission], bool),
    wanted: &Declared,
) -> Vec<String> {
    let old =
        (stored.0.iter()).map(|it| (&*it.name, (it.description.as_deref(), it.group.as_deref())));
    let (mut old, mut lines): (BTreeMap<_, _>, _) = (old.collect(), Vec::new());
    for permission in &wanted.permissions {
        let description = permission.description.as_ref().map(|it| it.as_str());
        let new = (description, permission.group.as_ref().map(|it| it.as_str()));
        match old.remove(permission.name.as_str()) {
            None => lines.push(format!("+ permission {}", permission.name)),
            Some(old) if old != new => lines.push(format!("~ permission {}", permission.name)),
            Some(_) => {}
        }
    }
    lines.extend(old.keys().map(|name| format!("- permission {name}")));
    if stored.1 != wanted.is_strict {
        lines.push(format!("~ strict: {} -> {}", stored.1, wanted.is_strict));
    }
    lines
}

pub(super) fn of_role(old: &Definition, new: &Definition) -> Vec<String> {
    let fields = |it: &Definition| {
        [
            ("name", format!("{:?}", it.name)),
            (
                "description",
                (it.description.as_ref()).map_or("none".into(), |text| format!("{text:?}")),
            ),
            ("shared", it.shared.to_string()),
            ("protected", it.protected.to_string()),
            ("cascades", it.cascades.to_string()),
        ]
    };
    let changed = (fields(old).into_iter().zip(fields(new))).filter(|(old, new)| old != new);
    let is_new = old.name.is_empty();
    let changed = changed.map(|((field, old), (_, new))| match is_new {
        true => format!("      {field}: {new}"),
        false => format!("    ~ {field}: {old} -> {new}"),
    });
    let (had, has) = (contents(old), contents(new));
    let gone = had.difference(&has).map(|item| format!("    - {item}"));
    let added = has.difference(&had).map(|item| format!("    + {item}"));
    changed.chain(gone).chain(added).collect()
}

/// A permission's name has no space, so no two things are spelled alike.
fn contents(role: &Definition) -> BTreeSet<String> {
    let entry = |entry: &Entry| match entry {
        (name, Some(condition)) => format!("{name} if {condition}"),
        (name, None) => name.clone(),
    };
    let includes = role.includes.iter().map(|id| format!("includes `{id}`"));
    role.entries.iter().map(entry).chain(includes).collect()
}
