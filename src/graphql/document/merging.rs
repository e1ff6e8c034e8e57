//! Finds the first pair of fields that share a key and cannot be merged.
//!
//! The library looks for the same pairs, but writes an error for each argument of each, at each
//! level of fragments: a hundred million for one document.

use async_graphql::Positioned;
use async_graphql::ServerError;
use async_graphql::parser::types::{ExecutableDocument, Field, Selection, SelectionSet};
use foldhash::{HashMap, HashSet};

/// The document must be within the limits.
pub fn check(document: &ExecutableDocument) -> Result<(), ServerError> {
    let operations = document
        .operations
        .iter()
        .map(|(_, o)| &o.node.selection_set);
    let fragments = document.fragments.values().map(|f| &f.node.selection_set);
    let mut sets: Vec<_> = operations.chain(fragments).collect();
    while let Some(set) = sets.pop() {
        let (fields, spread) = Default::default();
        Level {
            document,
            fields,
            spread,
        }
        .add(None, &set.node)?;
        sets.extend(set.node.items.iter().filter_map(|item| match &item.node {
            Selection::Field(field) => Some(&field.node.selection_set),
            Selection::InlineFragment(inline) => Some(&inline.node.selection_set),
            Selection::FragmentSpread(_) => None,
        }));
    }
    Ok(())
}

/// The fields of one selection set and of its fragments, by type condition and key.
struct Level<'a> {
    document: &'a ExecutableDocument,
    fields: HashMap<(Option<&'a str>, &'a str), &'a Positioned<Field>>,
    spread: HashSet<&'a str>,
}

impl<'a> Level<'a> {
    fn add(&mut self, on: Option<&'a str>, set: &'a SelectionSet) -> Result<(), ServerError> {
        for selection in &set.items {
            match &selection.node {
                Selection::Field(field) => {
                    let key = field.node.response_key().node.as_str();
                    if let Some(first) = self.fields.get(&(on, key)) {
                        compare(first, field)?;
                    }
                    self.fields.entry((on, key)).or_insert(field);
                }
                Selection::InlineFragment(Positioned { node: inline, .. }) => {
                    let on = inline.type_condition.as_ref();
                    self.add(on.map(|on| &*on.node.on.node), &inline.selection_set.node)?;
                }
                Selection::FragmentSpread(spread) => {
                    let name = &spread.node.fragment_name.node;
                    if let Some(Positioned { node, .. }) = self.document.fragments.get(name)
                        && self.spread.insert(name)
                    {
                        self.add(
                            Some(&node.type_condition.node.on.node),
                            &node.selection_set.node,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn compare(first: &Positioned<Field>, second: &Positioned<Field>) -> Result<(), ServerError> {
    let (one, other) = (&first.node, &second.node);
    let is_same = |(name, value): &(Positioned<async_graphql::Name>, _)| {
        other.get_argument(&name.node) == Some(value)
    };
    let difference = if one.name.node != other.name.node {
        "are different fields"
    } else if one.arguments.len() != other.arguments.len() || !one.arguments.iter().all(is_same) {
        "have different arguments"
    } else {
        return Ok(());
    };
    let key = &one.response_key().node;
    let message =
        format!("Two selections of `{key}` conflict, as they {difference}. Use an alias.");
    Err(ServerError {
        locations: vec![first.pos, second.pos],
        ..ServerError::new(message, None)
    })
}
