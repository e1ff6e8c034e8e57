//! Rules about the code and the schema themselves.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use async_graphql::parser::types::TypeKind;

use crate::support::{TestApp, schema};

#[test]
fn the_checked_in_schema_is_the_one_that_is_served() {
    let checked_in = include_str!("../../../schema.graphql");
    assert!(
        checked_in == rolegate::graphql::Api::sdl(),
        "run `cargo run -- schema > schema.graphql`"
    );
}

#[test]
fn every_type_field_and_argument_has_a_description() {
    let mut bare = Vec::new();
    for definition in schema::TYPES.iter() {
        let owner = &definition.name.node;
        let mut parts = vec![(owner.to_string(), &definition.description)];
        for field in schema::fields(owner) {
            parts.push((format!("{owner}.{}", field.name), &field.description));
            let arguments = field.arguments.iter().map(|argument| &argument.node);
            parts.extend(arguments.map(|a| {
                (
                    format!("{owner}.{}({})", field.name, a.name),
                    &a.description,
                )
            }));
        }
        match &definition.kind {
            TypeKind::InputObject(input) => {
                parts.extend(
                    input
                        .fields
                        .iter()
                        .map(|f| (format!("{owner}.{}", f.node.name), &f.node.description)),
                );
            }
            TypeKind::Enum(choice) => {
                parts.extend(
                    choice
                        .values
                        .iter()
                        .map(|v| (format!("{owner}.{}", v.node.value), &v.node.description)),
                );
            }
            _ => {}
        }
        bare.extend(
            parts
                .into_iter()
                .filter(|(_, text)| text.is_none())
                .map(|(name, _)| name),
        );
    }
    assert_eq!(bare, [""; 0]);
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| {
        if path.is_dir() {
            sources(&path)
        } else {
            vec![path]
        }
    });
    files
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .collect()
}

/// The first segment of each path in the code, and of each one after `crate::`.
fn imports(source: &str) -> Vec<String> {
    let lines = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let is_name = |character: char| character.is_alphanumeric() || character == '_';
    let mut found = Vec::new();
    for (at, _) in code.match_indices("::") {
        let head = code[..at].rsplit(|c| !is_name(c)).next().unwrap();
        let rest = &code[at + 2..];
        let tails = match rest.strip_prefix('{') {
            Some(group) => group.split('}').next().unwrap().split(',').collect(),
            None => vec![rest],
        };
        found.push(head.to_owned());
        let tails = tails
            .iter()
            .map(|tail| tail.trim().split(|c| !is_name(c)).next().unwrap());
        found.extend(tails.map(|tail| format!("{head}::{tail}")));
    }
    found
}

#[test]
fn imports_point_down_only() {
    let database = "diesel diesel_async tokio_postgres";
    let web = "async_graphql axum";
    let io = "diesel diesel_async async_graphql axum tokio reqwest std::fs std::net std::io";
    let rooms = [
        (
            "cli",
            "server client transfer gateway graphql authn directory model",
            vec![database],
        ),
        ("client", "model", vec![database, web]),
        (
            "server",
            "rest scim gateway graphql decide transport authn directory model",
            vec![database],
        ),
        ("rest", "graphql authn work model", vec![database]),
        ("scim", "authn directory work policy model", vec![database]),
        (
            "gateway",
            "transport authn directory work policy model",
            vec![database],
        ),
        ("transport", "authn directory work model", vec![database]),
        (
            "graphql",
            "transfer transport authn directory work policy model",
            vec![database],
        ),
        (
            "decide",
            "authn directory work policy model",
            vec![database],
        ),
        ("transfer", "directory policy model", vec![database]),
        ("authn", "directory policy model", vec![database]),
        ("directory", "store work policy model", vec![database, web]),
        ("store", "work policy model", vec![web]),
        ("work", "model", vec![database]),
        ("policy", "model", vec![io]),
        ("model", "", vec![io]),
    ];
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folders = root
        .read_dir()
        .unwrap()
        .filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(
        folders.count(),
        rooms.len(),
        "each room needs its line above"
    );

    let mut breaches = Vec::new();
    for (room, allowed, banned) in &rooms {
        let others = rooms.iter().map(|other| other.0);
        let others =
            others.filter(|other| other != room && !allowed.split(' ').any(|a| a == *other));
        let libraries = banned
            .iter()
            .flat_map(|list| list.split(' '))
            .map(str::to_owned);
        let banned: Vec<_> = others
            .map(|other| format!("crate::{other}"))
            .chain(libraries)
            .collect();
        for file in sources(&root.join(room)) {
            let used = imports(&std::fs::read_to_string(&file).unwrap());
            let wrong = banned.iter().filter(|name| used.contains(name));
            breaches.extend(wrong.map(|name| format!("{} uses {name}", file.display())));
        }
    }
    assert_eq!(breaches, [""; 0]);
}

/// The module that each `super::` or `crate::` path of a file leads into. A module may use those
/// that it lies in, since they pass on what its siblings export.
fn modules_used(
    module: &[String],
    source: &str,
    all: &BTreeSet<Vec<String>>,
) -> BTreeSet<Vec<String>> {
    let code: Vec<_> = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect();
    let code = code.join("\n");
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let paths = regex::Regex::new(r"\b((?:super::)+|crate::)((?:\w+::)*)(\w+|\{[^;]*\})").unwrap();
    let mut used = BTreeSet::new();
    for (_, [root, middle, ends]) in paths.captures_iter(code).map(|it| it.extract()) {
        let levels = root.matches("super").count();
        let base = if levels == 0 {
            &[]
        } else {
            &module[..module.len().saturating_sub(levels)]
        };
        for end in ends.split(['{', '}', ',']).map(str::trim) {
            let mut path = base.to_vec();
            path.extend(format!("{middle}{end}").split("::").map(str::to_owned));
            while !all.contains(&path) && path.pop().is_some() {}
            used.extend((!module.starts_with(&path)).then_some(path));
        }
    }
    used
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let module = |file: &PathBuf| -> Vec<String> {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let names = path.iter().map(|name| name.display().to_string());
        names.filter(|name| name != "mod").collect()
    };
    let files = sources(&root);
    let all = files.iter().map(module).collect();
    let uses = |file| modules_used(&module(file), &std::fs::read_to_string(file).unwrap(), &all);
    let mut left: BTreeMap<_, _> = files
        .iter()
        .map(|file| (module(file), uses(file)))
        .collect();
    assert!(left.values().flatten().count() > files.len());

    // Whatever cannot be peeled off, as using nothing that is left, lies on or above a circle.
    while let Some(leaf) = left
        .iter()
        .find(|(_, used)| used.iter().all(|it| !left.contains_key(it)))
    {
        left.remove(&leaf.0.clone());
    }

    let circular: Vec<_> = left.keys().map(|module| module.join("/")).collect();
    assert_eq!(circular, [""; 0]);
}

#[tokio::test]
async fn a_link_across_tenants_cannot_be_stored() {
    let app = TestApp::start().await;
    app.tenant("Acme").await.role("Theirs", &[]).await;
    let grant = |tenant_of: &str, role: &str| {
        format!(
            "INSERT INTO actor_grants SELECT {tenant_of}.tenant_id, actors.id, roles.id, NULL, 0, 'CLIENT', actors.id
             FROM actors, roles WHERE actors.name = '{role}' AND roles.name = 'Theirs'"
        )
    };

    for tenant_of in ["actors", "roles"] {
        let refusal = app
            .database
            .execute(&grant(tenant_of, "Administrator"))
            .await
            .unwrap_err();
        assert!(refusal.to_lowercase().contains("foreign key"), "{refusal}");
    }
    app.database
        .execute(&grant("roles", "Service"))
        .await
        .unwrap();
}
