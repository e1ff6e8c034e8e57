//! Comparison and arithmetic. The library's own would round an integer to compare it with a
//! double, and knows nothing of `Number`.

use std::cmp::Ordering;

use cel::common::types::{CelList, CelMap};
use cel::common::value::{CowVal, Val};

use super::number::{Arithmetic, Number};

/// `None` if it rests on numbers that only rounding may have made alike.
pub(super) fn equal(left: &dyn Val, right: &dyn Val) -> Option<bool> {
    if let Some((left, right)) = Number::of(left).zip(Number::of(right)) {
        return match left.is_nan() || right.is_nan() {
            true => Some(false),
            false => left.compare(right).map(Ordering::is_eq),
        };
    }
    if let Some((left, right)) =
        (left.downcast_ref::<CelList>()).zip(right.downcast_ref::<CelList>())
    {
        let pairs = left.iter().zip(right.iter());
        let items = pairs.map(|(left, right)| equal(left.as_ref(), right.as_ref()));
        return Some(left.len() == right.len() && !any_is(false, items)?);
    }
    if let Some((left, map)) = (left.downcast_ref::<CelMap>()).zip(right.downcast_ref::<CelMap>()) {
        let indexer = right.as_indexer()?;
        let entries = (left.inner().iter()).map(|(key, value)| match indexer.get(key.inner()) {
            Ok(other) => equal(value.as_ref(), other.as_ref()),
            Err(_) => Some(false),
        });
        return Some(left.len() == map.len() && !any_is(false, entries)?);
    }
    Some(left.equals(right))
}

/// As with `||`, one answer that settles it outweighs any that are unknown.
fn any_is(wanted: bool, answers: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut otherwise = Some(false);
    for answer in answers {
        match answer {
            Some(answer) if answer == wanted => return Some(true),
            Some(_) => {}
            None => otherwise = None,
        }
    }
    otherwise
}

pub(super) fn is_in(value: &dyn Val, collection: &dyn Val) -> Option<bool> {
    if let Some(list) = collection.downcast_ref::<CelList>() {
        // The item goes on the left, so that the work is bounded by the size of the list.
        return any_is(true, list.iter().map(|item| equal(item.as_ref(), value)));
    }
    let key = plain(CowVal::Borrowed(value))?;
    collection.as_container()?.contains(key.as_ref()).ok()
}

pub(super) fn compare(left: &dyn Val, right: &dyn Val) -> Option<Ordering> {
    match Number::of(left) {
        Some(left) => left.compare(Number::of(right)?),
        None => left.as_comparer()?.compare(right).ok(),
    }
}

pub(super) fn calculate<'b, 'v>(
    operation: Arithmetic,
    operands: &[CowVal<'b, 'v>],
) -> Option<CowVal<'b, 'v>> {
    let [left, right] = operands else { return None };
    let (left, right) = (left.as_ref(), right.as_ref());
    if left.downcast_ref::<Number>().is_some() || right.downcast_ref::<Number>().is_some() {
        let result = Number::of(left)?.calculate(operation, Number::of(right)?);
        return result.map(CowVal::owned);
    }
    let result = match operation {
        // The library would add a map's keys to a list.
        Arithmetic::Add if right.downcast_ref::<CelMap>().is_some() => return None,
        Arithmetic::Add => left.as_adder()?.add(right),
        Arithmetic::Subtract => left.as_subtractor()?.sub(right),
        Arithmetic::Multiply => left.as_multiplier()?.mul(right),
        Arithmetic::Divide => left.as_divider()?.div(right),
        Arithmetic::Remainder => left.as_modder()?.modulo(right),
    };
    Some(CowVal::Owned(result.ok()?.into_owned()))
}

/// The value as the library needs it for an index, a key or a conversion.
pub(super) fn plain<'b, 'v>(value: CowVal<'b, 'v>) -> Option<CowVal<'b, 'v>> {
    match value.downcast_ref::<Number>() {
        Some(number) => number.to_plain(),
        None => Some(value),
    }
}
