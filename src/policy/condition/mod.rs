//! CEL conditions, which tenants write and which therefore run on a budget.
//!
//! The `cel` crate bounds only its parser's recursion. It does not bound the depth of a chain
//! of operators, the turns of a loop, the size of the values that loops build, or the size of
//! a regular expression. `compile`, `meter` and `pattern` add those bounds.
//!
//! It also departs from CEL's specification in places. `compile` sends those calls to `functions`.

mod calls;
mod compile;
mod evaluate;
mod functions;
mod meter;
mod number;
mod operators;
mod pattern;
mod re2;
#[cfg(test)]
mod tests;
mod time;
mod values;

use foldhash::HashMap;

pub(super) use evaluate::Evaluator;
pub(super) use values::RequestValues;

use crate::model::{Condition, Entry, Invalid, PermissionName, limits};

/// Which part of a permission entry is at fault.
#[derive(Debug, PartialEq)]
pub enum EntryError {
    Name(Invalid),
    Condition(Invalid),
}

/// Validates the entries of one role, compiling each different condition once.
#[derive(Default)]
pub struct EntryParser {
    compiled: HashMap<String, Result<Condition, Invalid>>,
    is_restoring: bool,
}

impl EntryParser {
    /// For an export, which may hold calls and patterns that an earlier version let through.
    /// They are errors when they run, and so grant nothing.
    pub(crate) fn restoring() -> Self {
        Self {
            is_restoring: true,
            ..Self::default()
        }
    }

    pub fn parse(&mut self, name: &str, condition: Option<&str>) -> Result<Entry, EntryError> {
        let name = PermissionName::parse(name).map_err(EntryError::Name)?;
        let condition = condition.map(|source| match name.covers_gateway() {
            true => Err(Invalid::new(
                "is not allowed on a permission that covers a rolegate: one",
            )),
            false => self.condition(source.trim()),
        });
        let condition = condition.transpose().map_err(EntryError::Condition)?;
        Ok(Entry { name, condition })
    }

    fn condition(&mut self, source: &str) -> Result<Condition, Invalid> {
        if let Some(known) = self.compiled.get(source) {
            return known.clone();
        }
        let limit = limits::CONDITIONS_IN_ROLE;
        if self.compiled.len() >= limit {
            return Err(Invalid(format!(
                "is over the limit of {limit} different conditions in a role"
            )));
        }
        let result = compile::validate(source, self.is_restoring);
        let result = result.map(|()| Condition::trusted(source));
        self.compiled.insert(source.to_owned(), result.clone());
        result
    }
}
