//! Parses a condition, checks its names and depth, and threads the meter and our own functions
//! through it.

use cel::IdedExpr;
use cel::common::ast::{CallExpr, ComprehensionExpr, EntryExpr, Expr, LiteralValue, operators};
use cel::parser::PrattParser;

use super::calls;
use super::functions::{PLAIN, UNDER_A_SECOND, replacement};
use super::meter::{self, MATCHES, METER, METER_LOOP};
use super::pattern::{regex, was_valid};
use crate::model::{Invalid, check_length, check_no_nul, limits};

const VARIABLES: &str = "subject resource action context";
const TYPES: &str = "bool bytes double int list map null_type string type uint";

fn is_listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|listed| listed == name)
}

pub(super) fn validate(source: &str, is_restoring: bool) -> Result<(), Invalid> {
    if source.is_empty() {
        return Err(Invalid::new("must not be empty"));
    }
    check_length(source, limits::CONDITION_CHARS)?;
    check_no_nul(source)?;
    let Compiled {
        patterns,
        futile_call,
        ..
    } = compile(source)?;
    let limit = limits::PATTERNS_IN_CONDITION;
    if patterns.len() > limit {
        return Err(Invalid(format!("is over the limit of {limit} patterns")));
    }
    if let (Some(futile_call), false) = (futile_call, is_restoring) {
        return Err(futile_call);
    }
    let is_fit =
        |pattern: &String| (is_restoring && was_valid(pattern)) || regex(pattern).is_some();
    let problem = "this pattern is not valid RE2, or is over the pattern size limit";
    match patterns.iter().all(is_fit) {
        true => Ok(()),
        false => Err(located(source, "matches", problem)),
    }
}

pub(super) struct Compiled {
    pub expression: IdedExpr,
    /// The patterns that are written out in it.
    patterns: Vec<String>,
    /// The first call that is an error whatever is sent.
    futile_call: Option<Invalid>,
}

pub(super) fn compile(source: &str) -> Result<Compiled, Invalid> {
    let parser = PrattParser::new()
        .max_recursion_depth(limits::NESTING as u16)
        .enable_optional_syntax(false);
    let parsed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| parser.parse(source)));
    let parsed = parsed.map_err(|_| at(1, 1, "it cannot be read"))?;
    let mut expression = parsed.map_err(|errors| match errors.errors.first() {
        Some(error) if error.msg.contains("recursion limit") => too_deep(),
        Some(error) => at(error.pos.0.max(1), error.pos.1.max(1), &error.msg),
        None => at(1, 1, "it cannot be read"),
    })?;
    let mut rewriter = Rewriter {
        source,
        loop_variables: Vec::new(),
        patterns: Vec::new(),
        futile_call: None,
        weight: 0,
    };
    rewriter.visit(&mut expression, 0)?;
    Ok(Compiled {
        expression,
        patterns: rewriter.patterns,
        futile_call: rewriter.futile_call,
    })
}

fn at(line: isize, column: isize, problem: &str) -> Invalid {
    let problem = problem.trim_end_matches('.');
    Invalid(format!(
        "does not compile at line {line}, column {column}: {problem}"
    ))
}

/// The parsed tree keeps no positions, so the name is looked for in the text.
fn located(source: &str, name: &str, problem: &str) -> Invalid {
    let in_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut offsets = source.match_indices(name).map(|(offset, _)| offset);
    let offset = offsets.find(|offset| {
        !source[..*offset].ends_with(in_word) && !source[offset + name.len()..].starts_with(in_word)
    });
    let before = &source[..offset.unwrap_or(0)];
    let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
    let line = before.matches('\n').count() + 1;
    at(line as isize, column as isize, problem)
}

fn too_deep() -> Invalid {
    Invalid(format!("is over the nesting limit of {}", limits::NESTING))
}

struct Rewriter<'a> {
    source: &'a str,
    loop_variables: Vec<String>,
    patterns: Vec<String>,
    futile_call: Option<Invalid>,
    /// The steps that one pass over all the nodes seen so far costs.
    weight: i64,
}

impl Rewriter<'_> {
    /// Every value that a condition builds is made of literals and of what it reads from
    /// variables. Charging reads by size, and loops by turns times body, therefore bounds it all.
    fn visit(&mut self, node: &mut IdedExpr, depth: usize) -> Result<(), Invalid> {
        if depth > limits::NESTING {
            return Err(too_deep());
        }
        self.weight += 1;
        if let Some((variable, length)) = read_of_variable(node) {
            if depth + length > limits::NESTING {
                return Err(too_deep());
            }
            // `@result` is a macro's accumulator, which the interpreter recognizes by its shape.
            if !variable.starts_with('@') {
                self.check_variable(variable)?;
                wrap(node, METER, None);
            }
            return Ok(());
        }
        let depth = depth + 1;
        match &mut node.expr {
            Expr::Call(call) => self.visit_call(call, depth),
            Expr::Comprehension(looping) => self.visit_loop(looping, depth),
            Expr::Select(select) => self.visit(&mut select.operand, depth),
            Expr::List(list) => (list.elements.iter_mut()).try_for_each(|e| self.visit(e, depth)),
            Expr::Map(map) => map.entries.iter_mut().try_for_each(|entry| {
                let EntryExpr::MapEntry(entry) = &mut entry.expr else {
                    return Err(located(self.source, "{", "messages are not supported"));
                };
                self.visit(&mut entry.key, depth)?;
                make_plain(&mut entry.key);
                self.visit(&mut entry.value, depth)
            }),
            Expr::Literal(literal) => {
                self.weight += meter::size(literal.to_val().as_ref()) as i64;
                Ok(())
            }
            Expr::Ident(_) | Expr::Struct(_) | Expr::Unspecified => {
                Err(located(self.source, "{", "messages are not supported"))
            }
        }
    }

    fn check_variable(&self, name: &str) -> Result<(), Invalid> {
        let is_local = self.loop_variables.iter().any(|local| local == name);
        if is_local || is_listed(VARIABLES, name) || is_listed(TYPES, name) {
            return Ok(());
        }
        let problem = format!("{name} is unknown; use subject, resource, action or context");
        Err(located(self.source, name, &problem))
    }

    fn visit_call(&mut self, call: &mut CallExpr, depth: usize) -> Result<(), Invalid> {
        let name = call.func_name.clone();
        let is_operator = name.starts_with('@') || !name.contains(char::is_alphanumeric);
        if !is_operator && calls::forms(&name).is_none() {
            let problem = format!("the function {name} is unknown");
            return Err(located(self.source, &name, &problem));
        }
        let mut operands = call.target.as_deref_mut().into_iter().chain(&mut call.args);
        operands.try_for_each(|operand| self.visit(operand, depth))?;
        let mut problem = calls::wrong_form(call);
        if problem.is_none() {
            self.redirect(call);
            problem = (!is_operator)
                .then(|| calls::wrong_literal(&name, call))
                .flatten();
        }
        if let (Some(problem), None) = (problem, &self.futile_call) {
            self.futile_call = Some(located(self.source, &name, &problem));
        }
        Ok(())
    }

    fn redirect(&mut self, call: &mut CallExpr) {
        let is_text = |node: &IdedExpr| matches!(node.expr, Expr::Literal(LiteralValue::String(_)));
        let is_accumulator = |node: &IdedExpr| matches!(node.expr, Expr::Ident(_));
        let ours = match (call.func_name.as_str(), &mut call.args[..]) {
            // The commonest comparison, which the library gets right, and is quicker at.
            (operators::EQUALS | operators::NOT_EQUALS, [_, right]) if is_text(right) => None,
            // Every other variable is inside a call to the meter by now.
            (operators::ADD, [left, _]) if is_accumulator(left) => None,
            (operators::INDEX, [_, index]) => return make_plain(index),
            ("getMilliseconds", _) => {
                return (call.target.iter_mut()).for_each(|time| wrap(time, UNDER_A_SECOND, None));
            }
            ("matches", [.., pattern]) => {
                if let Expr::Literal(LiteralValue::String(pattern)) = &pattern.expr {
                    self.patterns.push(pattern.inner().to_owned());
                }
                Some(MATCHES)
            }
            (name, _) => replacement(name),
        };
        if let Some(ours) = ours {
            call.func_name = ours.to_owned();
            call.args
                .splice(..0, call.target.take().map(|first| *first));
        }
    }

    fn visit_loop(&mut self, looping: &mut ComprehensionExpr, depth: usize) -> Result<(), Invalid> {
        self.visit(&mut looping.iter_range, depth)?;
        let (weight_before, outer_variables) = (self.weight, self.loop_variables.len());
        self.loop_variables.push(looping.iter_var.clone());
        self.loop_variables.extend(looping.iter_var2.clone());
        self.visit(&mut looping.accu_init, depth)?;
        self.visit(&mut looping.loop_cond, depth)?;
        self.visit(&mut looping.loop_step, depth)?;
        self.visit(&mut looping.result, depth)?;
        self.loop_variables.truncate(outer_variables);
        let steps_per_turn = self.weight - weight_before;
        wrap(&mut looping.iter_range, METER_LOOP, Some(steps_per_turn));
        Ok(())
    }
}

/// For `a.b.c`, the variable `a` and the number of fields after it.
fn read_of_variable(mut node: &IdedExpr) -> Option<(&str, usize)> {
    let mut length = 0;
    loop {
        match &node.expr {
            Expr::Ident(name) => return Some((name, length)),
            Expr::Select(select) => (node, length) = (&select.operand, length + 1),
            _ => return None,
        }
    }
}

fn make_plain(key: &mut IdedExpr) {
    if !matches!(key.expr, Expr::Literal(_)) {
        wrap(key, PLAIN, None);
    }
}

fn wrap(node: &mut IdedExpr, function: &str, number: Option<i64>) {
    let id = node.id;
    let number = number.map(|number| IdedExpr {
        id,
        expr: Expr::Literal(LiteralValue::Int(number.into())),
    });
    node.expr = Expr::Call(CallExpr {
        func_name: function.to_owned(),
        target: None,
        args: [std::mem::take(node)].into_iter().chain(number).collect(),
    });
}
