//! Reads a rules file: on each line a coordinate, and the directives that it gains.

use apollo_compiler::Schema;
use apollo_compiler::ast::{Definition, DirectiveList};

use super::directive::Reader;
use super::{Text, sdl};

pub fn read(file: Text, schema: &Schema, reader: &mut Reader) {
    let lines = file.text.lines().flat_map(|line| line.split('\r'));
    for (index, line) in lines.map(str::trim).enumerate() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let origin = format!("{}:{}", file.name, index + 1);
        let (coordinate, rest) = line.split_at(line.find('@').unwrap_or(line.len()));
        let coordinate = coordinate.trim_end();
        let Some(directives) = directives(rest) else {
            let form = r#"Query.invoices @permission(name: "invoice:read")"#;
            let message =
                format!("Write a coordinate and its directives on one line, as in {form}.");
            reader.mistake(&origin, message);
            continue;
        };
        if !can_hold_rules(schema, coordinate) {
            let message = format!("The schema has no output type or field {coordinate:?}.");
            reader.mistake(&origin, message);
            continue;
        }
        for directive in &directives {
            reader.add(coordinate, directive, &origin);
        }
    }
}

/// The parser reads directives only on a definition, so they get one.
fn directives(text: &str) -> Option<DirectiveList> {
    let document = sdl::parser()
        .parse_ast(format!("scalar S {text}"), "")
        .ok()?;
    match document.definitions.as_slice() {
        [Definition::ScalarTypeDefinition(it)] if !it.directives.is_empty() => {
            Some(it.directives.clone())
        }
        _ => None,
    }
}

fn can_hold_rules(schema: &Schema, coordinate: &str) -> bool {
    let (type_name, field) = match coordinate.split_once('.') {
        Some((type_name, field)) => (type_name, Some(field)),
        None => (coordinate, None),
    };
    let is_output = (schema.types.get(type_name)).is_some_and(|it| it.is_output_type());
    let is_field = |name| name != "__typename" && schema.type_field(type_name, name).is_ok();
    is_output && !type_name.starts_with("__") && field.is_none_or(is_field)
}
