//! Keeps events small: bulk that stayed the same is left out, and long lists of losses are split.

use foldhash::HashSet;
use serde_json::{Map, Value, json};

use crate::model::limits;

/// In an update, a list that is longer or larger keeps only the items that differ.
const LONGEST_WHOLE_LIST: usize = 100;
const LARGEST_WHOLE_LIST_BYTES: usize = 16 * 1024;
/// Any name fits, so an event can always say what it is about.
const LARGEST_REPEATED_BYTES: usize = 1024;

/// Keeps a one-line edit of a huge thing from storing the thing twice. A shortened list `x` gets
/// a neighbour `xUnchanged` with the number of items left out. For any other value, that is `true`.
pub(super) fn leave_out_unchanged(before: &mut Value, after: &mut Value) {
    let (Some(before), Some(after)) = (before.as_object_mut(), after.as_object_mut()) else {
        return;
    };
    let mut notes = Map::new();
    before.retain(|name, old| {
        let Some(new) = after.get_mut(name) else {
            return true;
        };
        let bytes = old.to_string().len();
        match (old, new) {
            (Value::Array(old), Value::Array(new)) => {
                if old.len().max(new.len()) > LONGEST_WHOLE_LIST || bytes > LARGEST_WHOLE_LIST_BYTES
                {
                    notes.insert(format!("{name}Unchanged"), drop_shared(old, new).into());
                }
                true
            }
            (old, new) if old == new && bytes > LARGEST_REPEATED_BYTES => {
                notes.insert(format!("{name}Unchanged"), true.into());
                after.remove(name);
                false
            }
            _ => true,
        }
    });
    before.extend(notes.clone());
    after.extend(notes);
}

fn drop_shared(old: &mut Vec<Value>, new: &mut Vec<Value>) -> usize {
    let in_old: HashSet<&Value> = old.iter().collect();
    let shared: HashSet<Value> = new.iter().filter(|i| in_old.contains(i)).cloned().collect();
    old.retain(|item| !shared.contains(item));
    new.retain(|item| !shared.contains(item));
    shared.len()
}

/// No limit bounds the links that go with a deletion. This cuts each list of them to the length of
/// a list in an input, and returns the rest as the states of further events.
pub(super) fn split_off_losses(before: &mut Value, after: Option<&Value>) -> Vec<Value> {
    let name = before["name"].clone();
    let mut further = Vec::new();
    for (field, value) in before.as_object_mut().into_iter().flatten() {
        let is_links = field.ends_with("Ids") || field == "grants";
        let is_lost = after.is_none_or(|after| after.get(field).is_none());
        if let Value::Array(items) = value
            && is_links
            && is_lost
            && items.len() > limits::LIST_ITEMS
        {
            let rest = items.split_off(limits::LIST_ITEMS);
            let parts = rest.chunks(limits::LIST_ITEMS);
            further.extend(parts.map(|part| json!({"name": name, field: part})));
        }
    }
    further
}
