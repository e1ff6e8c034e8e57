//! Takes the rules out of a schema, and leaves what clients may see of it.

use apollo_compiler::ast::{
    Argument, Definition, Directive, DirectiveLocation, FieldDefinition, InputValueDefinition,
    ScalarTypeExtension,
};
use apollo_compiler::collections::IndexMap;
use apollo_compiler::parser::{Parser, SourceMap};
use apollo_compiler::schema::{Component, ExtendedType};
use apollo_compiler::validation::{DiagnosticList, Valid};
use apollo_compiler::{Name, Node, Schema};

use super::Text;
use super::directive::Reader;
use crate::model::limits;

/// Introspection shows these.
const SHOWN: [&str; 3] = ["deprecated", "specifiedBy", "oneOf"];
/// The library does not know this part of the specification.
const ONE_OF: &str = "directive @oneOf on INPUT_OBJECT  type Additions { isOneOf: Boolean }";
/// Servers supply these, so their schemas need not define them.
const SUPPLIED: [&str; 8] = [
    "link",
    "key",
    "extends",
    "external",
    "provides",
    "requires",
    "shareable",
    "tag",
];

pub fn parser() -> Parser {
    Parser::new().recursion_limit(4 * limits::NESTING)
}

fn mistakes(errors: &DiagnosticList, file: &str) -> Vec<String> {
    let lines = errors.iter().map(|it| match it.line_column_range() {
        Some(place) => format!("{file}:{}: {}", place.start.line, it.error),
        None => format!("{file}: {}", it.error),
    });
    lines.collect()
}

pub fn parse(file: Text) -> Result<Schema, Vec<String>> {
    if file.text.trim_start().starts_with('{') {
        let advice =
            "This looks like JSON, but the schema is needed as SDL, which keeps directives.";
        return Err(vec![format!("{}: {advice}", file.name)]);
    }
    let document = parser().parse_ast(file.text, file.name);
    let mut document = document.map_err(|it| mistakes(&it.errors, file.name))?;
    // The library skips the definition of a built-in scalar, and would drop a rule with it.
    for definition in &mut document.definitions {
        if let Definition::ScalarTypeDefinition(it) = definition
            && ["Boolean", "Float", "ID", "Int", "String"].contains(&it.name.as_str())
        {
            let (name, directives) = (it.name.clone(), it.directives.clone());
            *definition =
                Definition::ScalarTypeExtension(ScalarTypeExtension { name, directives }.into());
        }
    }
    let builder = Schema::builder().adopt_orphan_extensions();
    let built = builder
        .ignore_builtin_redefinitions()
        .add_ast(&document)
        .build();
    let mut schema = built.map_err(|it| mistakes(&it.errors, file.name))?;
    let additions = Schema::parse(ONE_OF, "").map_err(|it| mistakes(&it.errors, file.name))?;
    for (name, definition) in &additions.directive_definitions {
        (schema.directive_definitions.entry(name.clone())).or_insert(definition.clone());
    }
    if let (Some(ExtendedType::Object(meta)), Some(more)) = (
        schema.types.get_mut("__Type"),
        additions.get_object("Additions"),
    ) {
        meta.make_mut().fields.extend(more.fields.clone());
    }
    // `extend schema @link(…)` alone names no roots, and servers then take the usual ones.
    if schema.schema_definition.query.is_none() {
        let usual = |name| schema.get_object(name).map(|it| (&it.name).into());
        let usual = (usual("Query"), usual("Mutation"), usual("Subscription"));
        let roots = schema.schema_definition.make_mut();
        roots.query = usual.0;
        roots.mutation = roots.mutation.take().or(usual.1);
        roots.subscription = roots.subscription.take().or(usual.2);
    }
    Ok(schema)
}

pub fn validate(schema: Schema, file: &str) -> Result<Valid<Schema>, Vec<String>> {
    schema.validate().map_err(|it| mistakes(&it.errors, file))
}

pub fn sift(full: &Schema, file: &str, reader: &mut Reader) -> Schema {
    for url in reader.links.unknown_security.clone() {
        let message =
            format!("The schema links {url} for security, which rolegate cannot enforce.");
        reader.mistake(file, message);
    }
    let mut schema = full.clone();
    let mut sieve = Sieve { full, file, reader };
    let directives = &mut schema.schema_definition.make_mut().directives.0;
    sieve.directives(directives, "the schema", false);
    schema.types.retain(|name, definition| {
        sieve.definition(name, definition) && !sieve.reader.links.owns_type(name)
    });
    schema.directive_definitions.retain(|name, definition| {
        let is_executable = definition.locations.iter().any(is_in_operations);
        // Replies in parts are not passed on, so these must not be asked for.
        let is_incremental = ["defer", "stream"].contains(&name.as_str());
        let is_kept = is_executable && !is_incremental && !sieve.reader.is_rule(name);
        if is_kept && !definition.is_built_in() {
            sieve.arguments(&mut definition.make_mut().arguments, name);
        }
        is_kept || SHOWN.contains(&name.as_str())
    });
    forget_hidden_types(&mut schema, full);
    schema
}

fn is_in_operations(location: &DirectiveLocation) -> bool {
    use DirectiveLocation::*;
    matches!(
        location,
        Query
            | Mutation
            | Subscription
            | Field
            | FragmentDefinition
            | FragmentSpread
            | InlineFragment
            | VariableDefinition
    )
}

fn forget_hidden_types(schema: &mut Schema, full: &Schema) {
    let hidden = full
        .types
        .keys()
        .filter(|it| !schema.types.contains_key(*it));
    let hidden: foldhash::HashSet<&Name> = hidden.collect();
    let own = schema.types.values_mut().filter(|it| !it.is_built_in());
    for definition in own {
        let names = match definition {
            ExtendedType::Object(it) => &mut it.make_mut().implements_interfaces,
            ExtendedType::Interface(it) => &mut it.make_mut().implements_interfaces,
            ExtendedType::Union(it) => &mut it.make_mut().members,
            _ => continue,
        };
        names.retain(|it| !hidden.contains(&it.name));
    }
}

/// Each method returns whether the element is visible.
struct Sieve<'a> {
    full: &'a Schema,
    file: &'a str,
    reader: &'a mut Reader,
}

impl Sieve<'_> {
    fn definition(&mut self, name: &Name, definition: &mut ExtendedType) -> bool {
        if definition.is_built_in() {
            if !definition.directives().is_empty() {
                let message = format!("Put the rules for {name} into a rules file.");
                self.reader.mistake(self.file, message);
            }
            return true;
        }
        let holds_rules = definition.is_output_type();
        let directives = match definition {
            ExtendedType::Scalar(it) => &mut it.make_mut().directives,
            ExtendedType::Union(it) => &mut it.make_mut().directives,
            ExtendedType::Object(it) => {
                self.fields(&mut it.make_mut().fields, name);
                &mut it.make_mut().directives
            }
            ExtendedType::Interface(it) => {
                self.fields(&mut it.make_mut().fields, name);
                &mut it.make_mut().directives
            }
            ExtendedType::Enum(it) => {
                it.make_mut().values.retain(|value, it| {
                    let coordinate = format!("the value {name}.{value}");
                    self.directives(&mut it.make_mut().directives.0, &coordinate, false)
                });
                &mut it.make_mut().directives
            }
            ExtendedType::InputObject(it) => {
                it.make_mut().fields.retain(|field, it| {
                    let coordinate = format!("the input field {name}.{field}");
                    self.directives(&mut it.make_mut().directives.0, &coordinate, false)
                });
                &mut it.make_mut().directives
            }
        };
        self.directives(&mut directives.0, name, holds_rules)
    }

    fn fields(&mut self, fields: &mut IndexMap<Name, Component<FieldDefinition>>, owner: &str) {
        fields.retain(|name, field| {
            let (coordinate, field) = (format!("{owner}.{name}"), field.make_mut());
            self.arguments(&mut field.arguments, &coordinate);
            self.directives(&mut field.directives.0, &coordinate, true)
        });
    }

    fn arguments(&mut self, arguments: &mut Vec<Node<InputValueDefinition>>, owner: &str) {
        arguments.retain_mut(|argument| {
            let coordinate = format!("the argument {owner}({}:)", argument.name);
            self.directives(&mut argument.make_mut().directives.0, &coordinate, false)
        });
    }

    fn directives(
        &mut self,
        directives: &mut Vec<impl AsRef<Directive>>,
        coordinate: &str,
        holds_rules: bool,
    ) -> bool {
        let mut is_visible = true;
        directives.retain(|directive| {
            let (written, reader) = (directive.as_ref(), &mut *self.reader);
            let origin = || origin(self.file, written, &self.full.sources);
            let unwrapped = unwrapped(written);
            let directive = unwrapped.as_ref().unwrap_or(written);
            let name = directive.name.as_str();
            if reader.is_rule(name) && holds_rules {
                reader.add(coordinate, directive, &origin());
            } else if reader.is_rule(name) {
                let places = "a field or an output type";
                let message = format!("@{name} is on {coordinate}, but a rule goes on {places}.");
                reader.mistake(&origin(), message);
            } else if reader.meaning(name) == "inaccessible" {
                is_visible = false;
            } else {
                let is_defined = self.full.directive_definitions.contains_key(&written.name);
                reader.pass_over(
                    (name, is_defined || SUPPLIED.contains(&name)),
                    coordinate,
                    origin,
                );
            }
            SHOWN.contains(&written.name.as_str())
        });
        is_visible
    }
}

/// Grafbase composes an extension's directive into one that names it.
fn unwrapped(directive: &Directive) -> Option<Directive> {
    let wrapper = Some(directive).filter(|it| it.name == "extension__directive")?;
    let name = Name::new(wrapper.specified_argument_by_name("name")?.as_str()?).ok()?;
    let arguments = wrapper.specified_argument_by_name("arguments");
    let arguments = arguments
        .and_then(|it| it.as_object())
        .unwrap_or_default()
        .iter()
        .cloned();
    let arguments = arguments.map(|(name, value)| Argument { name, value }.into());
    Some(Directive {
        name,
        arguments: arguments.collect(),
    })
}

fn origin(file: &str, directive: &Directive, sources: &SourceMap) -> String {
    let place = directive.name.line_column_range(sources);
    place.map_or(file.to_owned(), |it| format!("{file}:{}", it.start.line))
}
