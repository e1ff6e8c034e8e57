//! Writes the document for the upstream: what is allowed, and what later checks need.
//!
//! A field stays on the type on which the client asked for it. Moved to an implementation, it
//! could have another type, and then no longer merge with its namesakes.

use apollo_compiler::ast::{Argument, Directive, Value};
use apollo_compiler::collections::{IndexMap, IndexSet};
use apollo_compiler::executable::{Field, Selection, SelectionSet};
use apollo_compiler::{Name, Node};

use super::meter::Meter;
use super::operation::{Site, View, is_introspection, is_switch};
use crate::model::Result;

pub struct Printed {
    pub text: Option<String>,
    pub variables: Vec<Name>,
    pub is_faithful: bool,
}

pub fn print(view: View, meter: &mut Meter) -> Result<Printed> {
    let first = Printer::new(view, meter, false).operation()?;
    let is_reshaped = !first.0.is_faithful || first.1;
    match is_reshaped {
        true => Ok(Printer::new(view, meter, true).operation()?.0),
        false => Ok(first.0),
    }
}

struct Printer<'a> {
    view: View<'a>,
    meter: &'a mut Meter,
    /// Reshaping a reply takes the type of each object.
    asks_for_types: bool,
    /// By type condition and text. Each is printed once, however often it is spread.
    fragments: IndexMap<(&'a Name, String), ()>,
    variables: IndexSet<&'a Name>,
    is_faithful: bool,
    has_late_checks: bool,
    /// Whether there is more than `__typename`, which we can answer.
    has_substance: bool,
}

impl<'a> Printer<'a> {
    fn new(view: View<'a>, meter: &'a mut Meter, asks_for_types: bool) -> Self {
        Self {
            view,
            meter,
            asks_for_types,
            fragments: IndexMap::default(),
            variables: IndexSet::default(),
            is_faithful: true,
            has_late_checks: false,
            has_substance: false,
        }
    }

    fn operation(mut self) -> Result<(Printed, bool)> {
        let definition = &self.view.operation.definition;
        let root = &definition.selection_set;
        let (body, directives) = (
            self.set(root, &[&root.ty], None)?,
            self.directives(&definition.directives),
        );
        let used = definition
            .variables
            .iter()
            .filter(|it| self.variables.contains(&it.name));
        let variables: Vec<_> = used
            .clone()
            .map(|it| it.serialize().no_indent().to_string())
            .collect();
        let mut text = format!(
            "{} {}",
            definition.operation_type,
            self.view.operation.name().unwrap_or_default()
        );
        if !variables.is_empty() {
            text += &format!("({})", variables.join(" "));
        }
        text += &format!("{directives}{{{body}}}");
        for (number, (on, body)) in self.fragments.keys().enumerate() {
            text += &format!(" fragment F{number} on {on}{{{body}}}");
        }
        let printed = Printed {
            text: self.has_substance.then_some(text),
            variables: used.map(|it| it.name.clone()).collect(),
            is_faithful: self.is_faithful && self.has_substance,
        };
        Ok((printed, self.has_late_checks))
    }

    /// Empty if nothing of it is left. `objects` are the types that it may be asked of.
    fn set(
        &mut self,
        set: &'a SelectionSet,
        objects: &[&'a Name],
        parent: Option<&'a Node<Field>>,
    ) -> Result<String> {
        let (view, mut parts) = (self.view, Vec::new());
        for selection in set.selections.iter().filter(|it| view.includes(it)) {
            self.meter.steps(objects.len())?;
            parts.push(match (selection, view.operation.inside(selection)) {
                (Selection::Field(field), _) => self.field((field, &set.ty), objects, parent)?,
                (_, Some(fragment)) => self.fragment((selection, fragment), objects, parent)?,
                (_, None) => continue,
            });
        }
        parts.retain(|it| !it.is_empty());
        self.meter
            .add(parts.iter().map(String::len).sum::<usize>() / 4)?;
        Ok(parts.join(" "))
    }

    fn fragment(
        &mut self,
        (selection, set): (&'a Selection, &'a SelectionSet),
        objects: &[&'a Name],
        parent: Option<&'a Node<Field>>,
    ) -> Result<String> {
        let objects = objects
            .iter()
            .filter(|it| self.view.operation.applies(set, it));
        let body = self.set(set, &objects.copied().collect::<Vec<_>>(), parent)?;
        if body.is_empty() {
            return Ok(body);
        }
        let directives = self.directives(selection.directives());
        Ok(match selection {
            Selection::FragmentSpread(_) => self.spread(&set.ty, body) + &directives,
            _ => format!("... on {}{directives}{{{body}}}", set.ty),
        })
    }

    fn spread(&mut self, on: &'a Name, body: String) -> String {
        format!("...F{}", self.fragments.insert_full((on, body), ()).0)
    }

    fn field(
        &mut self,
        (field, on): (&'a Node<Field>, &'a Name),
        objects: &[&'a Name],
        parent: Option<&'a Node<Field>>,
    ) -> Result<String> {
        let is_allowed = |object: &&Name| {
            self.view.allows(Site {
                object,
                field,
                parent,
            })
        };
        let allowed: Vec<_> = objects.iter().copied().filter(is_allowed).collect();
        self.is_faithful &= allowed.len() == objects.len() && !is_introspection(field);
        self.is_faithful &= self
            .view
            .operation
            .keys
            .strip(field.response_key())
            .is_none();
        if allowed.is_empty() || is_introspection(field) {
            return Ok(String::new());
        }
        self.has_substance |= field.name != "__typename";
        let mut text = field
            .alias
            .as_ref()
            .map_or(String::new(), |it| format!("{it}:"));
        text += &field.name;
        text += &self.arguments(&field.arguments);
        text += &self.directives(&field.directives);
        if !field.selection_set.is_empty() {
            text += &format!("{{{}}}", self.below(field, &allowed)?);
        }
        if allowed.len() == objects.len() {
            return Ok(text);
        }
        let spread = self.spread(on, text);
        let narrowed = allowed.iter().map(|it| format!("... on {it}{{{spread}}}"));
        Ok(narrowed.collect::<Vec<_>>().join(" "))
    }

    fn below(&mut self, field: &'a Node<Field>, owners: &[&'a Name]) -> Result<String> {
        let (operation, set) = (self.view.operation, &field.selection_set);
        let book = &operation.book;
        let returned: Vec<_> = book.possible(&set.ty).iter().collect();
        let mut text = self.set(set, &returned, Some(field))?;
        let length = text.len();
        let of_field = owners.iter().flat_map(|it| book.of_field(it, &field.name));
        let of_field: IndexSet<_> = of_field.flat_map(|it| book.rule(*it).fields()).collect();
        self.meter.steps(returned.len())?;
        for object in returned {
            let own = book
                .of_object(object)
                .iter()
                .flat_map(|it| book.rule(*it).fields());
            let names: IndexSet<_> = of_field.iter().copied().chain(own).collect();
            for name in names {
                self.has_late_checks = true;
                if book.schema.type_field(object, name).is_ok() && !self.is_asked(field, name) {
                    let key = operation.keys.for_field(object, name);
                    text += &match *object == set.ty {
                        true => format!(" {key}:{name}"),
                        false => format!(" ... on {object}{{{key}:{name}}}"),
                    };
                }
            }
        }
        if text.is_empty() || self.asks_for_types && !book.is_object(&set.ty) {
            text += &format!(" {}:__typename", operation.keys.for_typename());
        }
        self.is_faithful &= text.len() == length;
        Ok(text)
    }

    /// Whether the client's own selection brings the value, which can leave the reply untouched.
    fn is_asked(&self, parent: &'a Node<Field>, name: &Name) -> bool {
        let (view, object) = (self.view, &parent.selection_set.ty);
        let included = parent
            .selection_set
            .selections
            .iter()
            .filter(|it| view.includes(it));
        view.operation.book.is_object(object)
            && included.filter_map(Selection::as_field).any(|field| {
                view.is_plainly(field, name)
                    && view.allows(Site {
                        object,
                        field,
                        parent: Some(parent),
                    })
            })
    }

    fn arguments(&mut self, arguments: &'a [Node<Argument>]) -> String {
        if arguments.is_empty() {
            return String::new();
        }
        let written = arguments.iter().map(|argument| {
            self.note_variables(&argument.value);
            format!(
                "{}:{}",
                argument.name,
                argument.value.serialize().no_indent()
            )
        });
        format!("({})", written.collect::<Vec<_>>().join(" "))
    }

    /// `@skip` and `@include` have been followed already, so the upstream cannot see them otherwise.
    fn directives(&mut self, directives: &'a [Node<Directive>]) -> String {
        let foreign = directives.iter().filter(|it| !is_switch(it));
        foreign
            .map(|it| format!(" @{}{}", it.name, self.arguments(&it.arguments)))
            .collect()
    }

    fn note_variables(&mut self, value: &'a Value) {
        match value {
            Value::Variable(name) => drop(self.variables.insert(name)),
            Value::List(items) => items.iter().for_each(|it| self.note_variables(it)),
            Value::Object(fields) => fields.iter().for_each(|it| self.note_variables(&it.1)),
            _ => {}
        }
    }
}
