//! The schema as tests see it, so that they can be driven from it.

use std::sync::LazyLock;

use async_graphql::parser::types::{
    FieldDefinition, TypeDefinition, TypeKind, TypeSystemDefinition,
};
use serde_json::Value;

pub static TYPES: LazyLock<Vec<TypeDefinition>> = LazyLock::new(|| {
    let document = async_graphql::parser::parse_schema(rolegate::graphql::Api::sdl()).unwrap();
    let definitions = document.definitions.into_iter();
    let types = definitions.filter_map(|definition| match definition {
        TypeSystemDefinition::Type(definition) => Some(definition.node),
        _ => None,
    });
    types.collect()
});

/// The fields of an object or an interface.
pub fn fields(type_name: &str) -> Vec<&'static FieldDefinition> {
    let definition = TYPES
        .iter()
        .find(|definition| definition.name.node == type_name);
    match definition.map(|definition| &definition.kind) {
        Some(TypeKind::Object(object)) => object.fields.iter().map(|f| &f.node).collect(),
        Some(TypeKind::Interface(interface)) => interface.fields.iter().map(|f| &f.node).collect(),
        _ => Vec::new(),
    }
}

pub fn named_type(field: &FieldDefinition) -> String {
    field.ty.node.to_string().replace(['[', ']', '!'], "")
}

/// A document that passes `arguments` as variables, and calls the payload's entity `result`.
pub fn mutation(name: &str, arguments: &Value) -> String {
    let field = fields("Mutation")
        .into_iter()
        .find(|field| field.name.node == name);
    let field = field.unwrap_or_else(|| panic!("there is no mutation {name}"));
    let (mut declared, mut passed) = (String::new(), String::new());
    for argument in arguments.as_object().unwrap().keys() {
        let definition = field
            .arguments
            .iter()
            .find(|a| a.node.name.node == argument.as_str());
        declared += &format!("${argument}: {} ", definition.expect(argument).node.ty.node);
        passed += &format!("{argument}: ${argument} ");
    }
    let selection =
        fields(&named_type(field))
            .into_iter()
            .map(|field| match field.name.node.as_str() {
                "userErrors" => "userErrors { code message field conflictingId }".to_owned(),
                "grantee" => "result: grantee { ... on Node { id } }".to_owned(),
                scalar @ ("deletedId" | "secret" | "url" | "adoptedCount" | "clashCount") => {
                    scalar.to_owned()
                }
                "report" => "result: report { applied notes tallies { kind created changed unchanged createdNames changedNames } }".to_owned(),
entity => format!("result: {entity} {{ id }}"),
            });
    let selection = selection.collect::<Vec<_>>().join(" ");
    format!("mutation({declared}) {{ payload: {name}({passed}) {{ {selection} }} }}")
}
