//! Regular expressions, within bounds on the time that compiling one may take.

use std::sync::{Arc, LazyLock};

use quick_cache::sync::Cache;
use regex::{Regex, RegexBuilder};
use regex_syntax::ast::{self, Ast, ClassSetItem, Flag, Flags};

use super::re2;
use crate::model::limits;

const COMPILED_BYTES: usize = 256 * 1024;
/// The work on character classes, which comes before the library's own size limit applies.
const MOST_WORK: u64 = 50_000;
/// About the ranges in a Unicode table, such as that of `\pL`.
const TABLE: u64 = 800;
const ALL_OF_UNICODE: u64 = char::MAX as u64;

pub(super) fn regex(pattern: &str) -> Option<Arc<Regex>> {
    static COMPILED: LazyLock<Cache<String, Option<Arc<Regex>>>> = LazyLock::new(|| Cache::new(64));
    COMPILED.get(pattern).unwrap_or_else(|| {
        let regex = compile(pattern).map(Arc::new);
        COMPILED.insert(pattern.to_owned(), regex.clone());
        regex
    })
}

/// Whether it is in the syntax of the `regex` crate, in which earlier versions read patterns.
pub(super) fn was_valid(pattern: &str) -> bool {
    ast::parse::Parser::new().parse(pattern).is_ok()
}

fn compile(pattern: &str) -> Option<Regex> {
    let pattern = &re2::translate(pattern)?;
    let nesting = limits::NESTING as u32;
    let mut parser = ast::parse::ParserBuilder::new().nest_limit(nesting).build();
    let Ok(work) = ast::visit(&parser.parse(pattern).ok()?, Work::default());
    if work > MOST_WORK {
        return None;
    }
    RegexBuilder::new(pattern)
        .size_limit(COMPILED_BYTES)
        .dfa_size_limit(COMPILED_BYTES)
        .nest_limit(nesting)
        .build()
        .ok()
}

/// Under `(?i)` the library visits every character of a class, which for one wide class takes
/// many milliseconds. The flag counts here for the whole pattern, wherever it stands.
#[derive(Default)]
struct Work {
    ignores_case: bool,
    plain: u64,
    folded: u64,
}

impl Work {
    fn add(&mut self, (plain, folded): (u64, u64)) {
        self.plain += plain;
        self.folded += folded;
    }

    fn note(&mut self, flags: Option<&Flags>) {
        let state = flags.and_then(|flags| flags.flag_state(Flag::CaseInsensitive));
        self.ignores_case |= state == Some(true);
    }
}

impl ast::Visitor for Work {
    type Output = u64;
    type Err = std::convert::Infallible;

    fn finish(self) -> Result<u64, Self::Err> {
        Ok(self.plain + u64::from(self.ignores_case) * self.folded)
    }

    fn visit_pre(&mut self, node: &Ast) -> Result<(), Self::Err> {
        match node {
            Ast::Flags(set) => self.note(Some(&set.flags)),
            Ast::Group(group) => self.note(group.flags()),
            _ => {}
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Self::Err> {
        self.add(match item {
            ClassSetItem::Empty(_) | ClassSetItem::Union(_) | ClassSetItem::Literal(_) => (1, 1),
            ClassSetItem::Range(range) => {
                (1, u64::from(range.end.c).abs_diff(range.start.c.into()))
            }
            ClassSetItem::Ascii(class) if !class.negated => (1, 128),
            _ => (TABLE, ALL_OF_UNICODE),
        });
        Ok(())
    }
}
