//! Reads a schema and a rules file into the rules in force for each field, without I/O.

mod directive;
mod file;
mod inherit;
mod links;
mod review;
mod sdl;
#[cfg(test)]
mod tests;

use apollo_compiler::collections::HashMap as SchemaMap;
use apollo_compiler::schema::{ExtendedType, Implementers};
use apollo_compiler::validation::Valid;
use apollo_compiler::{Name, Schema};
use foldhash::HashMap;

use crate::model::PermissionName;

/// What a root type's field needs if no rule of its own says otherwise.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Fallback {
    #[default]
    Authenticated,
    Public,
    Deny,
}

#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub fallback: Fallback,
    /// `@requiresScopes` then reads live permissions, and no token.
    pub scopes_are_permissions: bool,
}

/// A file's text, and the name by which messages call it.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

pub enum Need {
    Nothing,
    /// Nobody passes.
    Denial,
    Membership,
    /// All of any one list.
    Scopes(Vec<Vec<String>>),
    Permissions(Permissions),
}

pub struct Permissions {
    /// All of any one list.
    pub names: Vec<Vec<PermissionName>>,
    /// Its type, and where its id comes from.
    pub resource: Option<(String, Source)>,
    pub tenant: Option<Source>,
}

pub enum Source {
    Fixed(String),
    /// A path into the field's arguments.
    Argument(Vec<String>),
    /// A field of the object that is returned.
    Field(Name),
}

pub struct Rule {
    pub need: Need,
    written: String,
    /// The file and the line.
    pub origin: String,
}

impl Rule {
    fn sources(&self) -> impl Iterator<Item = &Source> {
        let (resource, tenant) = match &self.need {
            Need::Permissions(it) => (it.resource.as_ref().map(|it| &it.1), it.tenant.as_ref()),
            _ => (None, None),
        };
        resource.into_iter().chain(tenant)
    }

    /// What it reads of the returned object.
    pub fn fields(&self) -> impl Iterator<Item = &Name> {
        self.sources().filter_map(|source| match source {
            Source::Field(name) => Some(name),
            _ => None,
        })
    }

    /// Whether it can be checked only once the upstream has answered.
    pub fn is_late(&self) -> bool {
        self.fields().next().is_some()
    }
}

pub type RuleId = usize;

pub struct Rulebook {
    /// As clients see it: without rules, and without what a supergraph hides.
    pub schema: Valid<Schema>,
    pub implementers: SchemaMap<Name, Implementers>,
    pub warnings: Vec<String>,
    /// The most object types that any one type stands for.
    pub most_possible: usize,
    rules: Vec<Rule>,
    /// By object type and field, with all that the field inherits.
    of_field: HashMap<Name, HashMap<Name, Vec<RuleId>>>,
    /// By object type, with those of its interfaces.
    of_object: HashMap<Name, Vec<RuleId>>,
    /// The object types that a value of each type may have.
    possible: HashMap<Name, Vec<Name>>,
}

/// What is wrong with the files, and what may be.
#[derive(Default)]
struct Findings {
    mistakes: Vec<String>,
    warnings: Vec<String>,
}

/// The rules as they are written, by the coordinate that they stand on.
#[derive(Default)]
struct Written {
    rules: Vec<Rule>,
    on: HashMap<String, Vec<RuleId>>,
}

impl Written {
    fn keep(&mut self, rule: Rule) -> RuleId {
        self.rules.push(rule);
        self.rules.len() - 1
    }
}

impl Rulebook {
    /// The error lists every mistake.
    pub fn read(schema: Text, rules: Option<Text>, reading: Reading) -> Result<Self, Vec<String>> {
        let full = sdl::parse(schema)?;
        let mut reader = directive::Reader::new(links::Links::of(&full), reading);
        let visible = sdl::sift(&full, schema.name, &mut reader);
        if let Some(rules) = rules {
            file::read(rules, &full, &mut reader);
        }
        let (written, mut findings) = reader.finish();
        let visible = match sdl::validate(visible, schema.name) {
            Ok(visible) => visible,
            Err(mistakes) => return Err([findings.mistakes, mistakes].concat()),
        };
        let mut book = Self::new(visible);
        inherit::bind(&mut book, (&full, written), reading.fallback, &mut findings);
        review::warn(&book, &mut findings.warnings);
        for list in [&mut findings.mistakes, &mut findings.warnings] {
            let mut seen = foldhash::HashSet::default();
            list.retain(|line| seen.insert(line.clone()));
        }
        book.warnings = findings.warnings;
        match findings.mistakes.is_empty() {
            true => Ok(book),
            false => Err(findings.mistakes),
        }
    }

    fn new(schema: Valid<Schema>) -> Self {
        let implementers = schema.implementers_map();
        let possible = schema.types.iter().map(|(name, definition)| {
            let objects = match (definition, implementers.get(name)) {
                (ExtendedType::Object(_), _) => vec![name.clone()],
                (ExtendedType::Union(it), _) => {
                    it.members.iter().map(|it| it.name.clone()).collect()
                }
                (_, Some(below)) => below.objects.iter().cloned().collect(),
                _ => Vec::new(),
            };
            (name.clone(), objects)
        });
        let possible: HashMap<_, Vec<_>> = possible.collect();
        Self {
            most_possible: possible.values().map(Vec::len).max().unwrap_or(0),
            possible,
            schema,
            implementers,
            warnings: Vec::new(),
            rules: Vec::new(),
            of_field: HashMap::default(),
            of_object: HashMap::default(),
        }
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id]
    }

    pub fn of_field(&self, object: &str, field: &str) -> &[RuleId] {
        let rules = self.of_field.get(object).and_then(|it| it.get(field));
        rules.map_or(&[], Vec::as_slice)
    }

    pub fn of_object(&self, object: &str) -> &[RuleId] {
        self.of_object.get(object).map_or(&[], Vec::as_slice)
    }

    pub fn possible(&self, type_name: &str) -> &[Name] {
        self.possible.get(type_name).map_or(&[], Vec::as_slice)
    }

    /// Whether some of the objects that the field returns may be withheld.
    pub fn filters(&self, object: &str, field: &str) -> bool {
        let returned = self.schema.type_field(object, field).into_iter();
        let returned = returned.flat_map(|it| self.possible(it.ty.inner_named_type()));
        let mut rules =
            (self.of_field(object, field).iter()).chain(returned.flat_map(|it| self.of_object(it)));
        rules.any(|id| self.rule(*id).is_late())
    }

    pub fn is_object(&self, type_name: &str) -> bool {
        self.schema.get_object(type_name).is_some()
    }
}
