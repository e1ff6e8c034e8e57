//! Made-up data, and a real executor over it that fails the test if a denied resolver runs.

use apollo_compiler::resolvers::{Execution, FieldError, ObjectValue, ResolveInfo, ResolvedValue};
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Schema};
use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::generate::{World, named};
use super::naive::{Naive, dice, settled};

pub struct Thing {
    pub ty: &'static str,
    number: u8,
    /// The arguments of the field that returned it.
    pub reached_with: Value,
}

impl Thing {
    pub fn root() -> Self {
        Self {
            ty: "Query",
            number: 0,
            reached_with: json!({}),
        }
    }

    /// Its `id` or its `org`, which some lack.
    pub fn mark(&self, field: &str) -> Value {
        match field {
            "id" => json!(self.number.to_string()),
            _ => json!((self.number % 8).checked_sub(1)),
        }
    }
}

pub enum Data {
    Leaf(Value),
    Failure(String),
    Thing(Thing),
    List(Vec<Data>),
}

pub fn data(world: &World, thing: &Thing, field: &str, arguments: &Value) -> Data {
    fn make(world: &World, ty: &str, random: &mut Rng, arguments: &Value) -> Data {
        let (inner, possible) = (ty.trim_end_matches('!'), world.possible(named(ty)));
        match (inner, random.u8(..8)) {
            (_, 0) if inner == ty => Data::Leaf(Value::Null),
            ("Int" | "S", 1 | 2) if inner == ty => {
                Data::Failure(format!("failed with {}", random.u8(..)))
            }
            ("Int" | "S", _) => Data::Leaf(json!(random.u8(..))),
            ("E", _) => Data::Leaf(json!("ONE")),
            _ if inner.starts_with('[') => {
                let items = (0..random.u8(..4))
                    .map(|_| make(world, &inner[1..inner.len() - 1], random, arguments));
                Data::List(items.collect())
            }
            _ => Data::Thing(Thing {
                ty: possible[random.usize(..possible.len())],
                number: random.u8(..30),
                reached_with: arguments.clone(),
            }),
        }
    }
    let random = &mut dice((thing.ty, thing.number, field, arguments.to_string()));
    match field {
        "id" | "org" => Data::Leaf(thing.mark(field)),
        _ => make(world, &world.fields[thing.ty][field], random, arguments),
    }
}

struct Resolver<'a>(&'a Naive<'a>, Thing);

impl ObjectValue for Resolver<'_> {
    fn type_name(&self) -> &str {
        self.1.ty
    }

    fn resolve_field<'a>(
        &'a self,
        info: &'a ResolveInfo<'a>,
    ) -> Result<ResolvedValue<'a>, FieldError> {
        let (Self(naive, thing), field) = (self, info.field_name());
        let arguments = settled(
            json!(info.arguments()),
            !info.field_definition().arguments.is_empty(),
        );
        let key = info.field_selections()[0].response_key();
        let is_for_rule = key.starts_with("_rg") && ["id", "org"].contains(&field);
        assert!(
            is_for_rule || naive.may_resolve(thing, field, &arguments),
            "{}.{field} ran",
            thing.ty
        );
        resolved(naive, data(naive.world, thing, field, &arguments))
    }
}

fn resolved<'a>(naive: &'a Naive, data: Data) -> Result<ResolvedValue<'a>, FieldError> {
    Ok(match data {
        Data::Leaf(value) => ResolvedValue::leaf(value),
        Data::Failure(message) => return Err(FieldError { message }),
        Data::Thing(thing) => ResolvedValue::object(Resolver(naive, thing)),
        Data::List(items) => {
            ResolvedValue::List(Box::new(items.into_iter().map(|it| resolved(naive, it))))
        }
    })
}

pub fn execute(
    naive: &Naive,
    schema: &Valid<Schema>,
    text: &str,
    variables: Map<String, Value>,
) -> Vec<u8> {
    let document = ExecutableDocument::parse_and_validate(schema, text, "sent");
    let document = document.unwrap_or_else(|it| panic!("{it}"));
    let variables = serde_json::from_value(variables.into()).unwrap();
    let execution = Execution::new(schema, &document).raw_variable_values(&variables);
    serde_json::to_vec(
        &execution
            .execute_sync(&Resolver(naive, Thing::root()))
            .unwrap(),
    )
    .unwrap()
}
