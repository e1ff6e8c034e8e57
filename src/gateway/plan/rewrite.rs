//! Adds to a valid document what planning needs, under keys that no client's can be.

use apollo_compiler::ast::Type;
use apollo_compiler::executable::{Field, InlineFragment, Selection, SelectionSet};
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Name, name};
use foldhash::HashSet;

use super::super::rules::Rulebook;

/// Makes our own response keys.
pub struct Keys(String);

impl Keys {
    pub fn absent_from(text: &str) -> Self {
        let numbers = text.split("_rg").filter_map(|rest| rest.split_once('_'));
        let taken: HashSet<u32> = numbers.filter_map(|it| it.0.parse().ok()).collect();
        let free = (0..).find(|number| !taken.contains(number));
        Self(format!("_rg{}_", free.unwrap_or_default()))
    }

    /// Each type has its own, since namesakes that differ in type could not be merged.
    pub fn for_field(&self, object: &Name, field: &Name) -> String {
        format!("{}{}{object}{field}", self.0, object.len())
    }

    pub fn for_typename(&self) -> String {
        format!("{}type", self.0)
    }

    /// The client's key, if this one stands for it.
    pub fn strip<'a>(&self, key: &'a str) -> Option<&'a str> {
        key.strip_prefix(&self.0)
    }
}

pub fn returns_edges(field: &str, ty: &Type) -> bool {
    ty.is_list() && field == "edges" || ty.inner_named_type().ends_with("Edge")
}

pub fn rewrite(
    document: Valid<ExecutableDocument>,
    book: &Rulebook,
    keys: &Keys,
) -> Valid<ExecutableDocument> {
    let mut document = document.into_inner();
    let operations = &mut document.operations;
    for operation in operations
        .anonymous
        .iter_mut()
        .chain(operations.named.values_mut())
    {
        rewrite_set(&mut operation.make_mut().selection_set, book, keys);
    }
    for fragment in document.fragments.values_mut() {
        rewrite_set(&mut fragment.make_mut().selection_set, book, keys);
    }
    Valid::assume_valid(document)
}

fn rewrite_set(set: &mut SelectionSet, book: &Rulebook, keys: &Keys) {
    for selection in &mut set.selections {
        match selection {
            Selection::FragmentSpread(_) => {}
            Selection::InlineFragment(it) => {
                rewrite_set(&mut it.make_mut().selection_set, book, keys)
            }
            Selection::Field(field) => {
                let field = field.make_mut();
                rewrite_set(&mut field.selection_set, book, keys);
                if returns_edges(&field.name, field.ty()) {
                    ask_for_nodes(&mut field.selection_set, book, keys);
                }
                // The library cannot answer this, so it gives the type's name, and we look that up.
                if set.ty == "__Type" && field.name == "isOneOf" {
                    field.alias = Name::new(&format!("{}{}", keys.0, field.response_key())).ok();
                    field.name = name!("name");
                    if let Ok(definition) = book.schema.type_field("__Type", "name") {
                        field.definition = definition.node.clone();
                    }
                }
            }
        }
    }
}

/// A cursor often holds its node's key, so an edge goes with its node even if that is not asked for.
fn ask_for_nodes(set: &mut SelectionSet, book: &Rulebook, keys: &Keys) {
    if set
        .fields()
        .any(|it| it.name == "node" && it.directives.is_empty())
    {
        return;
    }
    for edge in book
        .possible(&set.ty)
        .iter()
        .filter(|it| book.filters(it, "node"))
    {
        let mut on_edge = InlineFragment::with_type_condition(edge.clone());
        let node = on_edge.selection_set.new_field(&book.schema, name!("node"));
        let with_type = |node: Field| {
            let typename = node
                .selection_set
                .new_field(&book.schema, name!("__typename"));
            let key = Name::new(&keys.for_field(edge, &node.name));
            Some(node.with_alias(key.ok()?).with_selection(typename.ok()?))
        };
        on_edge.selection_set.extend(node.ok().and_then(with_type));
        set.push(on_edge);
    }
}
