//! No document that the scanner lets through may be deep to the real parser.
#![no_main]

use async_graphql_parser::types::{Selection, SelectionSet};
use async_graphql_value::Value;
use rolegate_fuzz::model::{self, limits::NESTING};

#[path = "../../src/transport/nesting.rs"]
mod nesting;

fn value_depth(value: &Value) -> usize {
    match value {
        Value::List(items) => 1 + items.iter().map(value_depth).max().unwrap_or(0),
        Value::Object(map) => 1 + map.values().map(value_depth).max().unwrap_or(0),
        _ => 0,
    }
}

fn assert_shallow(set: &SelectionSet, level: usize) {
    assert!(set.items.is_empty() || level <= NESTING);
    for selection in &set.items {
        match &selection.node {
            Selection::Field(field) => {
                let mut arguments = field.node.arguments.iter();
                assert!(arguments.all(|(_, value)| value_depth(&value.node) <= NESTING));
                assert_shallow(&field.node.selection_set.node, level + 1);
            }
            Selection::InlineFragment(inline) => {
                assert_shallow(&inline.node.selection_set.node, level + 1)
            }
            Selection::FragmentSpread(_) => {}
        }
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Random edits seldom balance 33 brackets, so two letters stand for deep pieces.
    let text = text
        .replacen(
            'V',
            &("[".repeat(NESTING + 1) + &"]".repeat(NESTING + 1)),
            2,
        )
        .replacen('S', &("{a".repeat(NESTING) + &"}".repeat(NESTING)), 2);
    for document in [format!("{{a(b:{text})}}"), format!("{{a {text}}}"), text] {
        if nesting::check(&document).is_ok()
            && let Ok(parsed) = async_graphql_parser::parse_query(&document)
        {
            let operations = parsed.operations.iter().map(|(_, o)| &o.node.selection_set);
            let fragments = parsed.fragments.values().map(|f| &f.node.selection_set);
            operations
                .chain(fragments)
                .for_each(|set| assert_shallow(&set.node, 1));
        }
    }
});
