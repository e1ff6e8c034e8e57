//! Answers `__schema` and `__type` from the schema, so that the upstream may keep its own shut.

use apollo_compiler::ast::{OperationType, Type};
use apollo_compiler::executable::{self, Field, Selection, SelectionSet};
use apollo_compiler::response::JsonValue;
use apollo_compiler::schema::ExtendedType;
use apollo_compiler::validation::Valid;
use apollo_compiler::{Node, Schema, introspection};
use foldhash::HashMap;

use super::meter::Pay;
use super::{Inputs, Operation, Plan};
use crate::model::{Error, Result, limits};

/// A value in the library's tree, and then as text.
const VALUE_BYTES: usize = 128;

impl Plan {
    pub fn introspects(&self) -> bool {
        !self.shapes.introspections.is_empty()
    }

    /// The JSON of each introspection key.
    pub fn introspect(
        &self,
        operation: &Operation,
        inputs: &Inputs,
        pay: Pay,
    ) -> Result<Vec<Vec<u8>>> {
        if !self.introspects() {
            return Ok(Vec::new());
        }
        let (book, census) = (&operation.book, Census::of(&operation.book.schema));
        let fields = self.shapes.introspections.iter().flatten();
        let bytes = fields
            .map(|it| census.field(operation, it, Crowd::ONE))
            .fold(0, usize::saturating_add);
        pay(bytes.min(limits::WORK_BYTES + 1))?;
        let scalars = inputs
            .variables
            .iter()
            .filter(|it| it.1.is_string() || it.1.is_boolean());
        let variables =
            scalars.map(|(name, value)| (name.as_str().into(), JsonValue::from(value.clone())));
        let variables = Valid::assume_valid(variables.collect());
        let answer = |fields: &Vec<Node<Field>>| {
            let root = book.schema.root_operation(OperationType::Query)?.clone();
            let selections = fields.iter().cloned().map(Selection::Field).collect();
            let query = executable::Operation {
                operation_type: OperationType::Query,
                selection_set: SelectionSet {
                    ty: root,
                    selections,
                },
                ..(*operation.definition).clone()
            };
            let (schema, document) = (&book.schema, &operation.document);
            let reply = introspection::partial_execute(
                schema,
                &book.implementers,
                document,
                &query,
                &variables,
            );
            let (_, mut answer) = reply.ok()?.data?.into_iter().next()?;
            tell_one_of(&mut answer, operation);
            serde_json::to_vec(&answer).ok()
        };
        let answers = self.shapes.introspections.iter().map(answer);
        let unanswered = || Error::bad_request("The introspection lacks the value of an argument.");
        answers.collect::<Option<_>>().ok_or_else(unanswered)
    }
}

/// Where `isOneOf` was asked, the answer has the type's name under a key of ours.
fn tell_one_of(answer: &mut JsonValue, operation: &Operation) {
    match answer {
        JsonValue::Array(items) => items.iter_mut().for_each(|it| tell_one_of(it, operation)),
        JsonValue::Object(members) => {
            for (key, mut value) in std::mem::take(members) {
                tell_one_of(&mut value, operation);
                let Some(asked) = operation.keys.strip(key.as_str()) else {
                    members.insert(key, value);
                    continue;
                };
                let input = value
                    .as_str()
                    .and_then(|it| operation.book.schema.get_input_object(it));
                let is_one_of = input.map(|it| it.directives.has("oneOf").into());
                members.insert(asked, is_one_of.unwrap_or(JsonValue::Null));
            }
        }
        _ => {}
    }
}

/// The most objects that one selection can be asked of.
#[derive(Clone, Copy)]
struct Crowd {
    count: usize,
    /// How often any one of them can be among these.
    repeats: usize,
    /// Lists and non-null marks that have been passed through `ofType`.
    unwrapped: usize,
}

impl Crowd {
    const ONE: Self = Self {
        count: 1,
        repeats: 1,
        unwrapped: 0,
    };
}

/// Bounds a reply before it is made, as the library builds it whole, and lists multiply.
#[derive(Default)]
struct Census {
    /// For each list and long text, the size of the largest and of all together.
    sizes: HashMap<&'static str, (usize, usize)>,
    wrappers: usize,
}

impl Census {
    fn of(schema: &Schema) -> Self {
        let mut census = Self::default();
        census.note("types", schema.types.len());
        census.note("directives", schema.directive_definitions.len());
        census.text(&schema.schema_definition.description);
        let mut inputs = Vec::new();
        for directive in schema.directive_definitions.values() {
            census.note("args", directive.arguments.len());
            census.text(&directive.description);
            inputs.extend(&directive.arguments);
        }
        for definition in schema.types.values() {
            census.text(&definition.description().cloned());
            let (fields, interfaces) = match definition {
                ExtendedType::Object(it) => (&it.fields, &it.implements_interfaces),
                ExtendedType::Interface(it) => (&it.fields, &it.implements_interfaces),
                ExtendedType::Union(it) => {
                    census.note("possibleTypes", it.members.len());
                    continue;
                }
                ExtendedType::Enum(it) => {
                    census.note("enumValues", it.values.len());
                    it.values
                        .values()
                        .for_each(|it| census.text(&it.description));
                    continue;
                }
                ExtendedType::InputObject(it) => {
                    census.note("inputFields", it.fields.len());
                    inputs.extend(it.fields.values().map(|it| &it.node));
                    continue;
                }
                ExtendedType::Scalar(_) => continue,
            };
            census.note("fields", fields.len());
            census.note("interfaces", interfaces.len());
            for field in fields.values() {
                census.note("args", field.arguments.len());
                census.text(&field.description);
                census.wrappers = census.wrappers.max(wrappers(&field.ty));
                inputs.extend(&field.arguments);
            }
        }
        for implementers in schema.implementers_map().values() {
            census.note("possibleTypes", implementers.objects.len());
        }
        for input in inputs {
            census.text(&input.description);
            census.wrappers = census.wrappers.max(wrappers(&input.ty));
        }
        census
    }

    fn note(&mut self, what: &'static str, size: usize) {
        let (largest, all) = self.sizes.entry(what).or_default();
        (*largest, *all) = (size.max(*largest), *all + size);
    }

    fn text(&mut self, description: &Option<Node<str>>) {
        self.note(
            "description",
            2 * description.as_ref().map_or(0, |it| it.len()),
        );
    }

    fn field(&self, operation: &Operation, field: &Field, crowd: Crowd) -> usize {
        let Crowd {
            count,
            repeats,
            unwrapped,
        } = crowd;
        let own = count.saturating_mul(VALUE_BYTES + 2 * field.response_key().len());
        let size = self.sizes.get(field.name.as_str());
        let size = size.map(|(largest, all)| {
            count
                .saturating_mul(*largest)
                .min(repeats.saturating_mul(*all))
        });
        let anywhere = |count, unwrapped| Crowd {
            count,
            repeats: count,
            unwrapped,
        };
        let below = match (field.name.as_str(), size) {
            ("description", size) => return own.saturating_add(size.unwrap_or(0)),
            ("interfaces" | "possibleTypes", size) => anywhere(size.unwrap_or(0), 0),
            (_, Some(count)) => Crowd {
                count,
                repeats,
                unwrapped: 0,
            },
            ("ofType", _) if unwrapped >= self.wrappers => return own,
            ("ofType", _) => anywhere(count, unwrapped + 1),
            _ => anywhere(count, 0),
        };
        own.saturating_add(self.set(operation, &field.selection_set, below))
    }

    fn set(&self, operation: &Operation, set: &SelectionSet, crowd: Crowd) -> usize {
        let sizes = set.selections.iter().map(|selection| match selection {
            Selection::Field(field) => self.field(operation, field, crowd),
            _ => (operation.inside(selection)).map_or(0, |set| self.set(operation, set, crowd)),
        });
        sizes.fold(0, usize::saturating_add)
    }
}

fn wrappers(ty: &Type) -> usize {
    let inside = if ty.is_list() {
        1 + wrappers(ty.item_type())
    } else {
        0
    };
    inside + usize::from(ty.is_non_null())
}
