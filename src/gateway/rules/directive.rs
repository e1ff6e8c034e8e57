//! Reads one directive as a rule. An argument that we do not know is a mistake, as it may narrow.

use apollo_compiler::Name;
use apollo_compiler::ast::{Directive, Value};

use super::links::{Links, items};
use super::{Findings, Need, Permissions, Reading, Rule, Source, Written};
use crate::model::{PermissionName, ResourceKey};

const RULES: [(&str, &[&str]); 5] = [
    ("public", &[]),
    ("authenticated", &[]),
    ("requiresScopes", &["scopes"]),
    ("policy", &["policies"]),
    (
        "permission",
        &[
            "name",
            "resourceType",
            "resourceArg",
            "resourceField",
            "tenant",
            "tenantArg",
            "tenantField",
        ],
    ),
];

/// Directives with these in their names are likely to be someone else's rules.
const GUARDING_WORDS: [&str; 6] = ["auth", "guard", "permission", "polic", "role", "scope"];

pub struct Reader {
    pub links: Links,
    reading: Reading,
    written: Written,
    findings: Findings,
}

impl Reader {
    pub fn new(links: Links, reading: Reading) -> Self {
        Self {
            links,
            reading,
            written: Written::default(),
            findings: Findings::default(),
        }
    }

    pub fn finish(self) -> (Written, Findings) {
        (self.written, self.findings)
    }

    pub fn mistake(&mut self, origin: &str, message: impl std::fmt::Display) {
        (self.findings.mistakes).push(format!("{origin}: {message}"));
    }

    /// What the directive is called where it comes from.
    pub fn meaning<'a>(&'a self, local: &'a str) -> &'a str {
        self.links.directive(local).unwrap_or(local)
    }

    pub fn is_rule(&self, local: &str) -> bool {
        RULES.iter().any(|(name, _)| *name == self.meaning(local))
    }

    /// For a directive that is no rule. It may be one that is misspelled, or meant for another server.
    pub fn pass_over(
        &mut self,
        (local, is_defined): (&str, bool),
        coordinate: &str,
        origin: impl Fn() -> String,
    ) {
        let name = self.meaning(local).to_lowercase();
        let is_near = RULES
            .iter()
            .any(|(rule, _)| strsim::levenshtein(&rule.to_lowercase(), &name) <= 2);
        if !is_defined && (is_near || self.links.directive(local).is_none()) {
            self.mistake(
                &origin(),
                format!("@{local} on {coordinate} is neither a rule nor defined."),
            );
        } else if is_near || GUARDING_WORDS.iter().any(|word| name.contains(word)) {
            let warning = format!(
                "@{local} is no rule that rolegate knows, so the upstream must enforce it."
            );
            self.findings.warnings.push(warning);
        }
    }

    pub fn add(&mut self, coordinate: &str, directive: &Directive, origin: &str) {
        let about = format!("@{} on {coordinate}", directive.name);
        let mut doubts = Vec::new();
        match self.need(directive, &mut doubts) {
            Ok(Some(need)) => {
                let written = directive.serialize().no_indent().to_string();
                let id = self.written.keep(Rule {
                    need,
                    written,
                    origin: origin.to_owned(),
                });
                (self.written.on.entry(coordinate.to_owned()).or_default()).push(id);
            }
            Ok(None) => doubts.push("has an empty list, so it asks for nothing"),
            Err(fault) => self.mistake(origin, format!("{about} {fault}.")),
        }
        let warnings = doubts.iter().map(|it| format!("{origin}: {about} {it}."));
        self.findings.warnings.extend(warnings);
    }

    fn need(&self, directive: &Directive, doubts: &mut Vec<&str>) -> Result<Option<Need>, String> {
        let kind = self.meaning(&directive.name);
        let known = RULES.iter().find(|(name, _)| *name == kind);
        let (_, known) = known.ok_or("is not a rule")?;
        for (index, argument) in directive.arguments.iter().enumerate() {
            let name = argument.name.as_str();
            if !known.contains(&name) {
                return Err(format!("has no argument `{name}`"));
            }
            if directive.arguments[..index]
                .iter()
                .any(|it| it.name == name)
            {
                return Err(format!("has `{name}` twice"));
            }
        }
        let lists = match kind {
            "public" => return Ok(Some(Need::Nothing)),
            "authenticated" => return Ok(Some(Need::Membership)),
            "permission" => return permission(directive).map(|it| Some(Need::Permissions(it))),
            _ => lists(directive, known[0], doubts)?,
        };
        if lists.is_empty() || lists.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        if kind == "requiresScopes" && !self.reading.scopes_are_permissions {
            return Ok(Some(Need::Scopes(lists)));
        }
        let names = |list: &Vec<String>| list.iter().map(|it| permission_name(it)).collect();
        Ok(Some(Need::Permissions(Permissions {
            names: lists.iter().map(names).collect::<Result<_, _>>()?,
            resource: None,
            tenant: None,
        })))
    }
}

fn lists(
    directive: &Directive,
    argument: &str,
    doubts: &mut Vec<&str>,
) -> Result<Vec<Vec<String>>, String> {
    let wrong = || format!("needs `{argument}`, a list of lists of strings");
    let lists = items(
        directive
            .specified_argument_by_name(argument)
            .ok_or_else(wrong)?,
    );
    if lists.len() > 1 && lists.iter().any(|it| it.as_list().is_none()) {
        doubts.push("has a flat list, so any one of its names is enough");
    }
    let text = |item: &Value| item.as_str().map(str::to_owned).ok_or_else(wrong);
    (lists.into_iter())
        .map(|list| items(list).into_iter().map(text).collect())
        .collect()
}

fn permission_name(text: &str) -> Result<PermissionName, String> {
    match PermissionName::parse(text) {
        Ok(name) if name.is_wildcard() => Err(format!("names the wildcard {text:?}")),
        Ok(name) => Ok(name),
        Err(invalid) => Err(format!("names the permission {text:?}, which {invalid}")),
    }
}

fn permission(directive: &Directive) -> Result<Permissions, String> {
    let text = |name: &str| {
        let given = directive.specified_argument_by_name(name);
        let text = given.map(|it| it.as_str().filter(|text| !text.is_empty()));
        let wrong = || format!("needs a string that is not empty for `{name}`");
        text.map(|it| it.ok_or_else(wrong)).transpose()
    };
    let source = |of: &str, fixed: Option<&str>| {
        let (argument, field) = (text(&format!("{of}Arg"))?, text(&format!("{of}Field"))?);
        Ok(Some(match (fixed, argument, field) {
            (None, None, None) => return Ok(None),
            (Some(fixed), None, None) => Source::Fixed(fixed.to_owned()),
            (None, Some(path), None) => Source::Argument(path.split('.').map(Into::into).collect()),
            (None, None, Some(field)) => Source::Field(
                Name::new(field).map_err(|_| format!("needs one field's name for `{of}Field`"))?,
            ),
            _ => return Err(format!("names its {of} in two ways")),
        }))
    };
    let resource = match (text("resourceType")?, source("resource", None)?) {
        (None, None) => None,
        (Some(resource_type), Some(id)) if ResourceKey::parse(resource_type, "0").is_ok() => {
            Some((resource_type.to_owned(), id))
        }
        (Some(name), Some(_)) => return Err(format!("names {name:?}, which is no resource type")),
        (None, Some(_)) => return Err("needs `resourceType`".into()),
        (Some(_), None) => return Err("needs `resourceArg` or `resourceField`".into()),
    };
    Ok(Permissions {
        names: vec![vec![permission_name(text("name")?.ok_or("needs `name`")?)?]],
        resource,
        tenant: source("tenant", text("tenant")?)?,
    })
}
