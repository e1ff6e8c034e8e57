//! One operation of a valid document, and the checks that its fields could need.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use apollo_compiler::ast::{self, Directive, FieldDefinition, OperationType, Value};
use apollo_compiler::collections::IndexSet;
use apollo_compiler::executable::{self, Field, Selection, SelectionSet};
use apollo_compiler::parser::{LineColumn, Parser};
use apollo_compiler::validation::{DiagnosticList, Valid};
use apollo_compiler::{ExecutableDocument, Name, Node};

use super::super::rules::{Need, RuleId, Rulebook};
use super::meter::{Meter, Pay};
use super::rewrite::{Keys, rewrite};
use super::{Choices, size};
use crate::model::{Error, Result, limits};

/// A selection as a node, and as the fault that validation may find with it.
const SELECTION_BYTES: usize = 600;
/// A message may quote much of the document.
const MESSAGE_BYTES: usize = 1_000;

/// Why an operation cannot run, and where in its text.
#[derive(Debug)]
pub struct Refusal(pub Error, pub Option<LineColumn>);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(error, None)
    }
}

impl Refusal {
    fn first_of(errors: &DiagnosticList) -> Self {
        let first = errors.iter().next();
        let mut message = first
            .as_ref()
            .map_or(String::new(), |it| it.error.to_string());
        message.truncate(message.floor_char_boundary(MESSAGE_BYTES));
        let place = first.and_then(|it| it.line_column_range());
        let message = format!("The document is not valid: {message}.");
        Self(Error::bad_request(message), place.map(|it| it.start))
    }
}

/// A field as it is written, and the definition that has the defaults of its arguments.
#[derive(Clone)]
pub(super) struct Call(pub Node<Field>, pub Node<FieldDefinition>);

/// Comparing the nodes themselves would walk all that lies below them.
pub(super) fn address<T>(node: &Node<T>) -> usize {
    std::ptr::from_ref::<T>(node).addr()
}

impl Hash for Call {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (address(&self.0), address(&self.1)).hash(state);
    }
}

impl PartialEq for Call {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0) && self.1.ptr_eq(&other.1)
    }
}

impl Eq for Call {}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Check {
    pub rule: RuleId,
    /// Left out if there are no arguments to see, so that many fields share one check.
    pub call: Option<Call>,
}

/// A field, asked of one object type.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub object: &'a Name,
    pub field: &'a Node<Field>,
    /// The field that returned the object.
    pub parent: Option<&'a Node<Field>>,
}

pub struct Operation {
    pub book: Arc<Rulebook>,
    pub(super) document: Valid<ExecutableDocument>,
    pub(super) definition: Node<executable::Operation>,
    /// Those that come before the upstream is asked.
    pub(super) checks: IndexSet<Check>,
    pub(super) switches: IndexSet<Name>,
    pub(super) keys: Keys,
    /// A directive of the upstream's own may change a value, so no rule reads the client's fields.
    pub(super) has_foreign_directives: bool,
    /// About how much memory it takes.
    pub bytes: usize,
    /// About what it takes to make a plan.
    pub steps: usize,
}

impl Operation {
    /// The text must be within the limits on size and nesting.
    pub fn parse(text: &str) -> Result<(ast::Document, usize), Refusal> {
        let parser = Parser::new().recursion_limit(limits::SELECTION_LEVELS);
        let parsed = parser
            .token_limit(limits::DOCUMENT_BYTES + 1)
            .parse_ast(text, "");
        let document = parsed.map_err(|it| Refusal::first_of(&it.errors))?;
        let size = size::expanded(&document)?;
        Ok((document, size))
    }

    pub fn new(
        book: Arc<Rulebook>,
        (document, size): (ast::Document, usize),
        name: Option<&str>,
        pay: Pay,
    ) -> Result<Self, Refusal> {
        pay(size * SELECTION_BYTES)?;
        let text = document
            .sources
            .values()
            .next()
            .map_or("", |it| it.source_text());
        let (keys, validated) = (
            Keys::absent_from(text),
            document.to_executable_validate(&book.schema),
        );
        let document = rewrite(
            validated.map_err(|it| Refusal::first_of(&it.errors))?,
            &book,
            &keys,
        );
        let unnamed = |_| Error::bad_request("`operationName` must name one of the operations.");
        let definition = document.operations.get(name).map_err(unnamed)?.clone();
        let mut operation = Self {
            has_foreign_directives: !definition.directives.is_empty(),
            keys,
            book,
            document,
            definition,
            checks: IndexSet::default(),
            switches: IndexSet::default(),
            bytes: 0,
            steps: 0,
        };
        let mut survey = Survey {
            operation: &operation,
            checks: IndexSet::default(),
            switches: IndexSet::default(),
            has_foreign_directives: false,
            meter: Meter::new(pay),
        };
        let root = &operation.definition.selection_set;
        survey.set(root, &[&root.ty], None)?;
        let (has_foreign_directives, bytes) = (survey.has_foreign_directives, survey.meter.bytes());
        (operation.checks, operation.switches) = (survey.checks, survey.switches);
        operation.has_foreign_directives |= has_foreign_directives;
        operation.bytes = text.len() * 100 + operation.checks.len() * size_of::<Check>();
        operation.steps = bytes / 16;
        Ok(operation)
    }

    pub fn check_count(&self) -> usize {
        self.checks.len()
    }

    pub fn kind(&self) -> OperationType {
        self.definition.operation_type
    }

    pub fn name(&self) -> Option<&str> {
        self.definition.name.as_deref()
    }

    pub(super) fn definition_at<'a>(&'a self, site: Site<'a>) -> &'a Node<FieldDefinition> {
        let found = self.book.schema.type_field(site.object, &site.field.name);
        found.map_or(&site.field.definition, |it| &it.node)
    }

    pub(super) fn check(
        &self,
        rule: RuleId,
        field: &Node<Field>,
        of: &Node<FieldDefinition>,
    ) -> Check {
        let asks = matches!(self.book.rule(rule).need, Need::Permissions(_));
        let call = (asks && !of.arguments.is_empty()).then(|| {
            let is_same =
                of.ptr_eq(&field.definition) || of.arguments == field.definition.arguments;
            Call(
                field.clone(),
                if is_same { &field.definition } else { of }.clone(),
            )
        });
        Check { rule, call }
    }

    /// Behind an interface or a union, nothing could check an object's own rules before its
    /// fields, so each of those needs them. They see the arguments of the field that returned it.
    fn early_checks<'a>(&'a self, site: Site<'a>) -> impl Iterator<Item = Check> {
        let (book, definition) = (&self.book, self.definition_at(site));
        let own = book.of_field(site.object, &site.field.name).iter();
        let own = own.map(move |rule| self.check(*rule, site.field, definition));
        let is_due = |parent: &&Node<Field>| {
            parent.selection_set.ty != *site.object && site.field.name != "__typename"
        };
        let of_object = site
            .parent
            .filter(is_due)
            .into_iter()
            .flat_map(move |parent| {
                let rules = book.of_object(site.object).iter();
                rules.map(move |rule| self.check(*rule, parent, &parent.definition))
            });
        own.chain(of_object)
            .filter(|it| !book.rule(it.rule).is_late())
    }

    /// The selections of a fragment.
    pub(super) fn inside<'a>(&'a self, selection: &'a Selection) -> Option<&'a SelectionSet> {
        match selection {
            Selection::Field(_) => None,
            Selection::InlineFragment(it) => Some(&it.selection_set),
            Selection::FragmentSpread(it) => {
                it.fragment_def(&self.document).map(|it| &it.selection_set)
            }
        }
    }

    pub(super) fn applies(&self, fragment: &SelectionSet, object: &Name) -> bool {
        fragment.ty == *object || self.book.schema.is_subtype(&fragment.ty, object)
    }
}

pub(super) fn is_switch(directive: &Directive) -> bool {
    directive.name == "skip" || directive.name == "include"
}

pub(super) fn is_introspection(field: &Field) -> bool {
    field.name == "__schema" || field.name == "__type"
}

/// Finds what any plan of the operation could depend on.
struct Survey<'a> {
    operation: &'a Operation,
    checks: IndexSet<Check>,
    switches: IndexSet<Name>,
    has_foreign_directives: bool,
    meter: Meter,
}

impl<'a> Survey<'a> {
    fn set(
        &mut self,
        set: &'a SelectionSet,
        objects: &[&'a Name],
        parent: Option<&'a Node<Field>>,
    ) -> Result<()> {
        let operation = self.operation;
        for selection in &set.selections {
            self.meter.steps(1 + objects.len())?;
            for directive in selection.directives() {
                let variable = directive.specified_argument_by_name("if");
                let variable = variable.and_then(|it| it.as_variable());
                self.switches
                    .extend(variable.filter(|_| is_switch(directive)).cloned());
                self.has_foreign_directives |= !is_switch(directive);
            }
            if let Some(fragment) = operation.inside(selection) {
                let objects = objects.iter().filter(|it| operation.applies(fragment, it));
                self.set(fragment, &objects.copied().collect::<Vec<_>>(), parent)?;
            }
            let Selection::Field(field) = selection else {
                continue;
            };
            for object in objects {
                (self.checks).extend(operation.early_checks(Site {
                    object,
                    field,
                    parent,
                }));
            }
            if !is_introspection(field) {
                let returned = operation.book.possible(&field.selection_set.ty);
                let returned: Vec<_> = returned.iter().collect();
                self.set(&field.selection_set, &returned, Some(field))?;
            }
        }
        Ok(())
    }
}

/// An operation, for one caller and one set of switches.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub operation: &'a Operation,
    pub choices: &'a Choices,
}

impl View<'_> {
    pub fn allows(&self, site: Site) -> bool {
        self.operation.early_checks(site).all(|check| {
            let index = self.operation.checks.get_index_of(&check);
            index.and_then(|index| self.choices.verdicts.get(index)) == Some(&true)
        })
    }

    /// Whether the value at this field's key is that of `name`, and of nothing else.
    pub fn is_plainly(&self, field: &Field, name: &Name) -> bool {
        let is_bare = field.arguments.is_empty() && !self.operation.has_foreign_directives;
        is_bare && field.name == *name && field.response_key() == name
    }

    pub fn includes(&self, selection: &Selection) -> bool {
        let mut switches = selection.directives().iter().filter(|it| is_switch(it));
        switches.all(|directive| {
            let is_on = match directive.specified_argument_by_name("if").map(|it| &**it) {
                Some(Value::Variable(name)) => {
                    let index = self.operation.switches.get_index_of(name);
                    index.and_then(|index| self.choices.switches.get(index)) == Some(&true)
                }
                written => written == Some(&Value::Boolean(true)),
            };
            is_on == (directive.name == "include")
        })
    }
}
