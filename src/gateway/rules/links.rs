//! Follows `@link`: what each directive's name stands for in one schema.

use apollo_compiler::Schema;
use apollo_compiler::ast::{Directive, Value};
use foldhash::HashMap;

/// The security specifications that we enforce, or that the router behind us does.
const KNOWN_SECURITY: [&str; 5] = [
    "authenticated",
    "requiresScopes",
    "policy",
    "inaccessible",
    "context",
];

#[derive(Default)]
pub struct Links {
    /// From a local name to the one in its specification. Directives keep their `@`.
    imports: HashMap<String, String>,
    /// From a local prefix to the name of its specification.
    namespaces: HashMap<String, String>,
    /// Those that say that the schema is unsafe to serve without them.
    pub unknown_security: Vec<String>,
}

fn argument<'a>(directive: &'a Directive, name: &str) -> Option<&'a Value> {
    Some(directive.specified_argument_by_name(name)?)
}

/// GraphQL lets one value stand for a list of it.
pub fn items(value: &Value) -> Vec<&Value> {
    match value {
        Value::List(items) => items.iter().map(|item| &**item).collect(),
        only => vec![only],
    }
}

impl Links {
    /// `@link` can be renamed too, so it is known by its `url`. Federation 1 says `feature`.
    pub fn of(schema: &Schema) -> Self {
        let mut links = Self::default();
        for link in &schema.schema_definition.directives {
            let url = argument(link, "url").or_else(|| argument(link, "feature"));
            let is_link = |it: &Directive| {
                ["link", "core"].contains(&it.name.as_str())
                    || schema.schema_definition.directives.iter().any(|other| {
                        argument(other, "as").and_then(Value::as_str) == Some(&it.name)
                    })
            };
            if let Some(url) = url.and_then(Value::as_str).filter(|_| is_link(link)) {
                links.add(url, link);
            }
        }
        if !links.namespaces.is_empty() {
            (links.namespaces.entry("link".into())).or_insert_with(|| "link".into());
        }
        links
    }

    fn add(&mut self, url: &str, link: &Directive) {
        let path = url.split(['?', '#']).next().unwrap_or(url);
        let is_version = |part: &&str| {
            let digits = part.strip_prefix('v').unwrap_or(part);
            digits.chars().all(|it| it.is_ascii_digit() || it == '.')
        };
        let name = path.rsplit('/').find(|it| !is_version(it)).unwrap_or(path);
        let local = argument(link, "as").and_then(Value::as_str).unwrap_or(name);
        self.namespaces.insert(local.into(), name.into());
        let purpose = argument(link, "for").and_then(Value::as_enum);
        if purpose.is_some_and(|it| it == "SECURITY") && !KNOWN_SECURITY.contains(&name) {
            self.unknown_security.push(url.into());
        }
        for import in argument(link, "import").map(items).unwrap_or_default() {
            let member = |key: &str| {
                let found = import.as_object()?.iter().find(|(name, _)| name == key);
                found?.1.as_str()
            };
            if let Some(name) = import.as_str().or_else(|| member("name")) {
                let local = member("as").unwrap_or(name);
                self.imports.insert(local.into(), name.into());
            }
        }
    }

    /// A linked directive's name in its own specification.
    pub fn directive<'a>(&'a self, local: &'a str) -> Option<&'a str> {
        match self.imports.get(&format!("@{local}")) {
            Some(imported) => imported.strip_prefix('@'),
            None => (self.namespaces.get(local).map(String::as_str)).or(self.unprefixed(local)),
        }
    }

    /// Whether a type serves only a linked specification.
    pub fn owns_type(&self, local: &str) -> bool {
        self.unprefixed(local).is_some()
    }

    fn unprefixed<'a>(&self, local: &'a str) -> Option<&'a str> {
        let (prefix, name) = local.split_once("__")?;
        self.namespaces.contains_key(prefix).then_some(name)
    }
}
