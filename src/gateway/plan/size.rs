//! Counts a document's selections with its fragments expanded, visiting each fragment once.
//! Validation expands them, so this comes first.

use apollo_compiler::Name;
use apollo_compiler::Node;
use apollo_compiler::ast::{Definition, Directive, Document, Selection, Value};
use foldhash::HashMap;

use crate::model::{Error, Result, limits};

#[derive(Clone, Copy, Default)]
struct Size {
    selections: u64,
    field_depth: usize,
    levels: usize,
}

struct Counter<'a> {
    fragments: HashMap<&'a Name, &'a [Selection]>,
    /// `None` while the fragment is being counted.
    counted: HashMap<&'a Name, Option<Size>>,
}

pub fn expanded(document: &Document) -> Result<usize> {
    let mut counter = Counter {
        fragments: HashMap::default(),
        counted: HashMap::default(),
    };
    let (mut sets, mut total) = (Vec::new(), 0_u64);
    for definition in &document.definitions {
        match definition {
            Definition::OperationDefinition(it) => {
                sets.push(&it.selection_set);
                total += it.variables.len() as u64;
            }
            Definition::FragmentDefinition(it) => {
                sets.push(&it.selection_set);
                if counter
                    .fragments
                    .insert(&it.name, &it.selection_set)
                    .is_some()
                {
                    let message = format!("The fragment {} is defined twice.", it.name);
                    return Err(Error::bad_request(message));
                }
            }
            _ => {}
        }
    }
    for set in sets {
        total = total.saturating_add(counter.set(set, 0)?.selections);
    }
    match total <= limits::POSSIBLE_NODES {
        true => Ok(total as usize),
        false => Err(Error::over_nodes()),
    }
}

impl<'a> Counter<'a> {
    fn set(&mut self, set: &'a [Selection], level: usize) -> Result<Size> {
        if level > limits::SELECTION_LEVELS {
            return Err(Error::too_deep());
        }
        let mut total = Size::default();
        for selection in set {
            let (inside, own) = match selection {
                Selection::Field(it) => {
                    let mut inside = self.set(&it.selection_set, level + 1)?;
                    inside.field_depth += 1;
                    let arguments = it.arguments.iter().map(|it| values(&it.value));
                    (inside, arguments.sum::<u64>() + weight(&it.directives))
                }
                Selection::InlineFragment(it) => (
                    self.set(&it.selection_set, level + 1)?,
                    weight(&it.directives),
                ),
                Selection::FragmentSpread(it) => (
                    self.fragment(&it.fragment_name, level)?,
                    weight(&it.directives),
                ),
            };
            total = Size {
                selections: (total.selections.saturating_add(inside.selections))
                    .saturating_add(1 + own),
                field_depth: total.field_depth.max(inside.field_depth),
                levels: total.levels.max(inside.levels + 1),
            };
        }
        match total.field_depth > limits::NESTING || total.levels > limits::SELECTION_LEVELS {
            true => Err(Error::too_deep()),
            false => Ok(total),
        }
    }

    fn fragment(&mut self, name: &'a Name, level: usize) -> Result<Size> {
        if let Some(known) = self.counted.get(name) {
            let looping = || Error::bad_request(format!("The fragment {name} spreads itself."));
            return known.ok_or_else(looping);
        }
        self.counted.insert(name, None);
        // Validation will name an unknown fragment.
        let set = self.fragments.get(name).copied().unwrap_or_default();
        let size = self.set(set, level + 1)?;
        self.counted.insert(name, Some(size));
        Ok(size)
    }
}

fn weight(directives: &[Node<Directive>]) -> u64 {
    let arguments = directives.iter().flat_map(|it| &it.arguments);
    directives.len() as u64 + arguments.map(|it| values(&it.value)).sum::<u64>()
}

fn values(value: &Value) -> u64 {
    1 + match value {
        Value::List(items) => items.iter().map(|it| values(it)).sum(),
        Value::Object(fields) => fields.iter().map(|it| values(&it.1)).sum(),
        _ => 0,
    }
}
