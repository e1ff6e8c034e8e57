//! Gives each field of each object type all the rules that hold for it, and checks that they fit.

use apollo_compiler::ast::{FieldDefinition, OperationType};
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::{Name, Schema};

use super::{Fallback, Findings, Need, Rule, RuleId, Rulebook, Source, Written};

/// Federation's doors to any object, and to the schema's text.
const BACK_DOORS: [&str; 2] = ["_entities", "_service"];

struct Binder<'a> {
    book: &'a Rulebook,
    /// A rule on a hidden interface still holds.
    full: &'a Schema,
    written: &'a Written,
    fallback: Option<RuleId>,
    denial: RuleId,
    findings: &'a mut Findings,
}

pub fn bind(
    book: &mut Rulebook,
    (full, mut written): (&Schema, Written),
    fallback: Fallback,
    findings: &mut Findings,
) {
    let mut supply = |need, text: &str| {
        written.keep(Rule {
            need,
            written: text.to_owned(),
            origin: String::new(),
        })
    };
    let denial = supply(Need::Denial, "denied (by default)");
    let fallback = match fallback {
        Fallback::Authenticated => Some(supply(Need::Membership, "@authenticated (by default)")),
        Fallback::Public => None,
        Fallback::Deny => Some(denial),
    };
    let mut binder = Binder {
        book,
        full,
        written: &written,
        fallback,
        denial,
        findings,
    };
    let objects = book.schema.types.values();
    let objects = objects.filter_map(|it| it.as_object().filter(|_| !it.is_built_in()));
    let bound = objects.map(|object| {
        let name = &object.name;
        let meta = ["__schema", "__type"].map(|field| book.schema.type_field(name, field).ok());
        let fields = object.fields.values().chain(meta.into_iter().flatten());
        let fields = fields.map(|field| (field.name.clone(), binder.field(name, field)));
        (
            (name.clone(), fields.collect()),
            (name.clone(), binder.object(name)),
        )
    });
    (book.of_field, book.of_object) = bound.unzip();
    book.rules = written.rules;
}

fn sorted(mut rules: Vec<RuleId>) -> Vec<RuleId> {
    rules.sort_unstable();
    rules.dedup();
    rules
}

impl<'a> Binder<'a> {
    fn rule(&self, id: RuleId) -> &'a Rule {
        &self.written.rules[id]
    }

    fn on(&self, coordinate: &str) -> &'a [RuleId] {
        self.written.on.get(coordinate).map_or(&[], Vec::as_slice)
    }

    /// The type, and then its interfaces.
    fn lineage(&self, name: &'a Name) -> impl Iterator<Item = &'a Name> + use<'a> {
        let interfaces = match self.full.types.get(name) {
            Some(ExtendedType::Object(it)) => Some(&it.implements_interfaces),
            Some(ExtendedType::Interface(it)) => Some(&it.implements_interfaces),
            _ => None,
        };
        std::iter::once(name).chain(interfaces.into_iter().flatten().map(|it| &it.name))
    }

    fn root_of(&self, name: &Name) -> Option<OperationType> {
        let mut roots = self.full.schema_definition.iter_root_operations();
        roots.find(|(_, root)| root.name == *name).map(|it| it.0)
    }

    /// What reaching a value of this type needs. A root type's rules move to its fields, but for
    /// those by which an interface checks the object.
    fn of_type(&self, name: &'a Name) -> Vec<RuleId> {
        let is_root = self.root_of(name).is_some();
        let owners = self.lineage(name).skip(is_root.into());
        let rules = owners.flat_map(|owner| self.on(owner)).copied();
        let holds = |rule: &Rule| match rule.need {
            Need::Nothing => false,
            _ => !is_root || rule.is_late(),
        };
        sorted(rules.filter(|id| holds(self.rule(*id))).collect())
    }

    fn object(&mut self, name: &'a Name) -> Vec<RuleId> {
        let rules = self.of_type(name);
        for id in &rules {
            self.check_fields(self.rule(*id), name, name);
        }
        rules
    }

    fn field(&mut self, object: &'a Name, field: &'a FieldDefinition) -> Vec<RuleId> {
        let (coordinate, root) = (format!("{object}.{}", field.name), self.root_of(object));
        let (mut own, mut returned) = (Vec::new(), Vec::new());
        for owner in self.lineage(object) {
            own.extend(self.on(&format!("{owner}.{}", field.name)));
            if let Ok(declared) = self.full.type_field(owner, &field.name) {
                returned.extend(self.of_type(declared.ty.inner_named_type()));
            }
        }
        let is_shut = BACK_DOORS.contains(&field.name.as_str()) && own.is_empty();
        let (mut shared, mut inherited) = (Vec::new(), Vec::new());
        if root.is_some() {
            let fits = |id: &&RuleId| !field.name.starts_with("__") || !self.rule(**id).is_late();
            shared.extend(self.on(object).iter().filter(fits));
            // `Query` may be a `Node`, but who opens that interface does not mean all root fields.
            let narrows = |rule: &Rule| !rule.is_late() && !matches!(rule.need, Need::Nothing);
            let of_interfaces = self.lineage(object).skip(1).flat_map(|it| self.on(it));
            inherited.extend(of_interfaces.filter(|id| narrows(self.rule(**id))));
        }
        for id in own.iter().chain(&shared).chain(&inherited).chain(&returned) {
            let (rule, is_own) = (self.rule(*id), own.contains(id));
            self.check_arguments(rule, (&coordinate, field), is_own);
            self.check_fields(rule, field.ty.inner_named_type(), &coordinate);
            if root == Some(OperationType::Mutation) && rule.is_late() && !returned.contains(id) {
                let fault = "would be checked after the change is made. Use an argument";
                self.findings
                    .mistakes
                    .push(finding(rule, &coordinate, fault));
            }
        }
        own.extend(shared);
        if is_shut {
            own.push(self.denial);
        } else if root.is_some() && own.iter().all(|id| self.rule(*id).is_late()) {
            own.extend(self.fallback);
        }
        sorted([own, inherited, returned].concat())
    }

    /// A type's rule may fit only some of the fields that it reaches, so that is no mistake.
    fn check_arguments(
        &mut self,
        rule: &Rule,
        (at, field): (&str, &FieldDefinition),
        is_own: bool,
    ) {
        for source in rule.sources() {
            if let Source::Argument(path) = source
                && !self.leads_to_value(field, path)
            {
                let fault = format!("finds no id in an argument `{}`", path.join("."));
                match is_own {
                    true => self.findings.mistakes.push(finding(rule, at, &fault)),
                    false if field.name.starts_with("__") => {}
                    false => (self.findings.warnings).push(finding(
                        rule,
                        at,
                        &(fault + ", so it denies everyone"),
                    )),
                }
            }
        }
    }

    fn leads_to_value(&self, field: &FieldDefinition, path: &[String]) -> bool {
        let types = &self.book.schema.types;
        let mut steps = path.iter();
        let mut at = steps.next().and_then(|name| field.argument_by_name(name));
        while let Some(input) = at.and_then(|it| types.get(it.ty.inner_named_type())) {
            match (input, steps.next()) {
                (ExtendedType::InputObject(input), Some(name)) => {
                    at = input.fields.get(name.as_str()).map(|it| &it.node);
                }
                (leaf, None) => return leaf.is_leaf(),
                // A custom scalar may hold JSON.
                (leaf, Some(_)) => return leaf.is_scalar() && !leaf.is_built_in(),
            }
        }
        false
    }

    fn check_fields(&mut self, rule: &Rule, returned: &Name, at: &str) {
        let schema = &self.book.schema;
        let is_leaf = |name: &Name| schema.types.get(name).is_some_and(ExtendedType::is_leaf);
        for name in rule.fields() {
            let has_it = |object: &&Name| {
                schema.type_field(object, name).is_ok_and(|field| {
                    is_leaf(field.ty.inner_named_type())
                        && !field.arguments.iter().any(|it| it.is_required())
                })
            };
            let lacking = self.book.possible(returned).iter().find(|it| !has_it(it));
            if let Some(lacking) = lacking.or(Some(returned).filter(|it| is_leaf(it))) {
                let fault = format!(
                    "reads the object that is returned, but {lacking} has no visible scalar field `{name}`. \
                     Return an object that has the resource's id, or guard the whole type that has it"
                );
                self.findings.mistakes.push(finding(rule, at, &fault));
            }
        }
    }
}

fn finding(rule: &Rule, coordinate: &str, fault: &str) -> String {
    format!("{}: The rule for {coordinate} {fault}.", rule.origin)
}
