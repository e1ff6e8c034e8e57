//! Gives a result the shape that the GraphQL specification asks for.
//!
//! async-graphql 7.2 writes fields in the order in which they finish, leaves out a field that
//! failed instead of making it null, never carries that null up through non-null fields, and
//! writes an object without fields as null.

use std::collections::BTreeMap;

use async_graphql::indexmap::IndexMap;
use async_graphql::parser::types::{
    DocumentOperations, ExecutableDocument, Field, OperationDefinition, OperationType, Selection,
    SelectionSet,
};
use async_graphql::{Name, PathSegment, Positioned, Response, ServerError, Value};

use super::too_complex;
use crate::graphql::registry::FieldTypes;
use crate::model::limits;

/// An alias for `__typename` that keeps an object from being empty until `tidy` removes it.
const PLACEHOLDER: &str = "__placeholder";

/// The keys that an object can have, in the order of the document.
#[derive(Default)]
pub struct Shape {
    keys: IndexMap<Name, Slot>,
}

#[derive(Default)]
struct Slot {
    /// Every list in the schema has non-null items, so one flag is enough.
    non_null: bool,
    /// How many selections ask for this key.
    selections: usize,
    inside: Shape,
}

impl Shape {
    /// The document must be within the limits, which also rule out loops of fragments.
    pub fn of(
        document: &ExecutableDocument,
        operation: &OperationDefinition,
    ) -> Result<Self, ServerError> {
        let root = match operation.ty {
            OperationType::Query => "Query",
            OperationType::Mutation => "Mutation",
            OperationType::Subscription => "Subscription",
        };
        let mut shape = Self::default();
        shape.add(document, &operation.selection_set.node, root);
        if operation.ty != OperationType::Query {
            shape.check_effects(operation.ty)?;
        }
        Ok(shape)
    }

    fn add(&mut self, document: &ExecutableDocument, set: &SelectionSet, parent: &str) {
        for selection in &set.items {
            match &selection.node {
                Selection::Field(Positioned { node: field, .. }) => {
                    let written = FieldTypes::get()
                        .of(parent, &field.name.node)
                        .unwrap_or_default();
                    let slot = self
                        .keys
                        .entry(field.response_key().node.clone())
                        .or_default();
                    slot.non_null = written.ends_with('!');
                    slot.selections += 1;
                    let named = written.trim_matches(['[', ']', '!']);
                    slot.inside.add(document, &field.selection_set.node, named);
                }
                Selection::InlineFragment(Positioned { node: inline, .. }) => {
                    let on = inline
                        .type_condition
                        .as_ref()
                        .map_or(parent, |on| &on.node.on.node);
                    self.add(document, &inline.selection_set.node, on);
                }
                Selection::FragmentSpread(spread) => {
                    if let Some(fragment) = document.fragments.get(&spread.node.fragment_name.node)
                    {
                        let on = &fragment.node.type_condition.node.on.node;
                        self.add(document, &fragment.node.selection_set.node, on);
                    }
                }
            }
        }
    }

    /// The library runs each selection, not each key, so a repeated key would take effect twice.
    fn check_effects(&self, operation: OperationType) -> Result<(), ServerError> {
        let mut effects = self.keys.iter().filter(|(key, _)| *key != "__typename");
        if operation == OperationType::Subscription && self.keys.len() > 1 {
            return Err(ServerError::new(
                "A subscription selects exactly one field.",
                None,
            ));
        }
        if self.keys.len() > limits::MUTATIONS_IN_REQUEST {
            let limit = limits::MUTATIONS_IN_REQUEST;
            return Err(too_complex(&format!("limit of {limit} mutations")));
        }
        match effects.find(|(_, slot)| slot.selections > 1) {
            Some((key, _)) => {
                let message =
                    format!("`{key}` is selected twice. Select it once, or use an alias.");
                Err(ServerError::new(message, None))
            }
            None => Ok(()),
        }
    }

    pub fn mend(&self, response: &mut Response) {
        let paths = response.errors.iter().map(|error| error.path.as_slice());
        let failed: Vec<_> = paths.filter(|path| !path.is_empty()).collect();
        if !failed.is_empty() {
            self.fill_in_nulls(&mut response.data, failed);
        }
        self.tidy(&mut response.data);
    }

    /// `failed` are the paths of errors, from `value` on. Leaves `value` null if it has to be.
    fn fill_in_nulls(&self, value: &mut Value, failed: Vec<&[PathSegment]>) {
        let (mut by_key, mut by_index) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for path in failed {
            match path {
                [] => return *value = Value::Null,
                [PathSegment::Field(key), rest @ ..] => by_key.entry(key).or_default().push(rest),
                [PathSegment::Index(index), rest @ ..] => {
                    by_index.entry(*index).or_default().push(rest)
                }
            }
        }
        if *value == Value::Null && !by_key.is_empty() {
            *value = Value::Object(IndexMap::new());
        }
        let mut is_lost = false;
        match value {
            Value::List(items) => {
                for (index, failed) in by_index {
                    if let Some(item) = items.get_mut(index) {
                        self.fill_in_nulls(item, failed);
                        is_lost |= *item == Value::Null;
                    }
                }
            }
            Value::Object(fields) => {
                for (key, failed) in by_key {
                    if let Some((key, slot)) = self.keys.get_key_value(key.as_str()) {
                        let field = fields.entry(key.clone()).or_default();
                        slot.inside.fill_in_nulls(field, failed);
                        is_lost |= slot.non_null && *field == Value::Null;
                    }
                }
            }
            _ => {}
        }
        if is_lost {
            *value = Value::Null;
        }
    }

    fn tidy(&self, value: &mut Value) {
        match value {
            // A leaf, which may be a JSON scalar with objects of its own.
            _ if self.keys.is_empty() => {}
            Value::List(items) => items.iter_mut().for_each(|item| self.tidy(item)),
            Value::Object(fields) => {
                if !fields.keys().eq(self.keys.keys()) {
                    fields.retain(|key, _| self.keys.contains_key(key));
                    fields.sort_by_cached_key(|key, _| self.keys.get_index_of(key));
                    let slots = fields
                        .iter_mut()
                        .filter_map(|(k, v)| Some((self.keys.get(k)?, v)));
                    return slots.for_each(|(slot, field)| slot.inside.tidy(field));
                }
                let slots = self.keys.values().zip(fields.values_mut());
                slots.for_each(|(slot, field)| slot.inside.tidy(field));
            }
            _ => {}
        }
    }
}

/// Adds the placeholder to each field's selection that might select nothing.
pub fn keep_empty_objects(document: &mut ExecutableDocument) {
    let operations: Vec<_> = match &mut document.operations {
        DocumentOperations::Single(only) => vec![only],
        DocumentOperations::Multiple(all) => all.values_mut().collect(),
    };
    for operation in operations {
        let is_object = operation.node.ty == OperationType::Query;
        add_placeholders(&mut operation.node.selection_set, is_object);
    }
    for fragment in document.fragments.values_mut() {
        add_placeholders(&mut fragment.node.selection_set, false);
    }
}

fn add_placeholders(set: &mut Positioned<SelectionSet>, is_object: bool) {
    let mut may_be_empty = is_object && !set.node.items.is_empty();
    for selection in &mut set.node.items {
        match &mut selection.node {
            Selection::Field(field) => {
                may_be_empty &= !field.node.directives.is_empty();
                add_placeholders(&mut field.node.selection_set, true);
            }
            Selection::InlineFragment(inline) => {
                add_placeholders(&mut inline.node.selection_set, false)
            }
            Selection::FragmentSpread(_) => {}
        }
    }
    if may_be_empty {
        let name = |text| Positioned::new(Name::new(text), set.pos);
        let field = Field {
            alias: Some(name(PLACEHOLDER)),
            name: name("__typename"),
            arguments: Vec::new(),
            directives: Vec::new(),
            selection_set: Positioned::new(SelectionSet::default(), set.pos),
        };
        let field = Selection::Field(Positioned::new(field, set.pos));
        set.node.items.push(Positioned::new(field, set.pos));
    }
}
