//! Runs the conditions of one decision.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock};

use cel::{Context, IdedExpr, Value};
use quick_cache::sync::Cache;

use super::compile::compile;
use super::functions::ENV;
use super::meter::Meter;
use super::values::Variables;
use crate::model::{ActorFacts, Condition, limits};
use crate::policy::Question;

const CACHED_PROGRAMS: usize = 512;

pub(in crate::policy) struct Evaluator<'a> {
    variables: Variables<'a>,
    meter: Arc<Meter>,
    steps_left: u64,
    /// A condition has been stopped before its end.
    pub ran_out: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(actor: &ActorFacts, question: &'a Question) -> Self {
        Self {
            variables: Variables::new(actor, question),
            meter: Arc::default(),
            steps_left: limits::DECISION_STEPS,
            ran_out: false,
        }
    }

    pub fn within(self, steps_left: u64) -> Self {
        Self { steps_left, ..self }
    }

    /// Only `true` grants: not an error, another value, a spent budget or a panic in the library.
    pub fn is_met(&mut self, condition: &Condition) -> bool {
        let allowance = self.steps_left.min(limits::CONDITION_STEPS);
        self.meter.restart(allowance);
        let result = catch_unwind(AssertUnwindSafe(|| self.run(condition)));
        let spent = self.meter.spent();
        self.steps_left -= spent.unwrap_or(allowance);
        self.ran_out |= spent.is_none();
        spent.is_some() && matches!(result, Ok(Some(Value::Bool(true))))
    }

    fn run(&self, condition: &Condition) -> Option<Value> {
        // This pays for compiling, and for the nodes outside any loop.
        self.meter.charge(|| condition.as_str().len() as u64).ok()?;
        let program = program(condition)?;
        let mut context = Context::with_env(ENV.clone());
        context.set_variable_resolver(&self.variables);
        self.meter.install(&mut context)?;
        context.resolve(&program).ok()
    }
}

fn program(condition: &Condition) -> Option<Arc<IdedExpr>> {
    static COMPILED: LazyLock<Cache<Condition, Arc<IdedExpr>>> =
        LazyLock::new(|| Cache::new(CACHED_PROGRAMS));
    COMPILED.get(condition).or_else(|| {
        let program = Arc::new(compile(condition.as_str()).ok()?.expression);
        COMPILED.insert(condition.clone(), program.clone());
        Some(program)
    })
}
