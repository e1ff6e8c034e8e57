//! The budget of steps, and the functions through which a running condition pays for its work.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cel::common::types::{CelBool, CelBytes, CelInt, CelList, CelMap, CelString};
use cel::common::value::{CowVal, Val};
use cel::{Context, ExecutionError, FunctionContext};
use parking_lot::Mutex;

use super::pattern::regex;

/// These names cannot be written in CEL, so a condition cannot call or shadow them.
pub(super) const METER: &str = "@meter";
pub(super) const METER_LOOP: &str = "@meter_loop";
pub(super) const MATCHES: &str = "@matches";

const BYTES_PER_STEP: usize = 16;
/// Charged whether or not the pattern is cached, so that a result never depends on the cache.
const STEPS_PER_PATTERN: u64 = 10_000;
/// At worst, matching visits every state of the pattern for each byte.
const STEPS_PER_MATCHED_BYTE: u64 = 20;

type Outcome<'c, 'v> = Result<CowVal<'c, 'v>, ExecutionError>;
type Function =
    Box<dyn for<'c, 'v> Fn(&mut FunctionContext<'c, 'v>) -> Outcome<'c, 'v> + Send + Sync>;

#[derive(Default)]
pub(super) struct Meter {
    spent: AtomicU64,
    allowance: AtomicU64,
    patterns_paid: Mutex<Vec<String>>,
}

impl Meter {
    pub fn restart(&self, allowance: u64) {
        self.spent.store(0, Relaxed);
        self.allowance.store(allowance, Relaxed);
        self.patterns_paid.lock().clear();
    }

    /// The steps used since the restart, or `None` if they ran out.
    pub fn spent(&self) -> Option<u64> {
        Some(self.spent.load(Relaxed)).filter(|spent| *spent <= self.allowance.load(Relaxed))
    }

    /// Measures lazily, since measuring is work too and a loop goes on after an error.
    pub fn charge(&self, steps: impl FnOnce() -> u64) -> Result<(), ExecutionError> {
        if self.spent().is_some() {
            self.spent.fetch_add(steps(), Relaxed);
        }
        let spent = self.spent().map(drop);
        spent.ok_or_else(|| failure("the condition ran out of steps"))
    }

    pub fn install(self: &Arc<Self>, context: &mut Context) -> Option<()> {
        let meter = self.clone();
        let read: Function = Box::new(move |call| meter.read(call));
        let meter = self.clone();
        let enter_loop: Function = Box::new(move |call| meter.enter_loop(call));
        let meter = self.clone();
        let matches: Function = Box::new(move |call| meter.matches(call));
        context.add_function(METER, read).ok()?;
        context.add_function(METER_LOOP, enter_loop).ok()?;
        context.add_function(MATCHES, matches).ok()
    }

    fn read<'c, 'v>(&self, call: &mut FunctionContext<'c, 'v>) -> Outcome<'c, 'v> {
        let value = call.args.pop().ok_or_else(|| failure("nothing to read"))?;
        self.charge(|| size(value.as_ref()))?;
        Ok(value)
    }

    fn enter_loop<'c, 'v>(&self, call: &mut FunctionContext<'c, 'v>) -> Outcome<'c, 'v> {
        let (Some(per_turn), Some(range)) = (call.args.pop(), call.args.pop()) else {
            return Err(failure("nothing to loop over"));
        };
        let per_turn = per_turn.downcast_ref::<CelInt>().map_or(1, |n| *n.inner());
        let turns = range.as_sizer().map_or(0, |sizer| *sizer.size().inner());
        self.charge(|| (turns * per_turn).unsigned_abs())?;
        Ok(range)
    }

    fn matches<'c, 'v>(&self, call: &mut FunctionContext<'c, 'v>) -> Outcome<'c, 'v> {
        let strings = call.args.iter().map(|a| a.downcast_ref::<CelString>());
        let [Some(text), Some(pattern)] = strings.collect::<Vec<_>>()[..] else {
            return Err(failure("matches takes two strings"));
        };
        let (text, pattern) = (text.inner(), pattern.inner());
        let mut paid = self.patterns_paid.lock();
        if !paid.iter().any(|paid| paid == pattern) {
            self.charge(|| STEPS_PER_PATTERN + pattern.len() as u64 * STEPS_PER_MATCHED_BYTE)?;
            paid.push(pattern.to_owned());
        }
        self.charge(|| text.len() as u64 * STEPS_PER_MATCHED_BYTE)?;
        let regex = regex(pattern).ok_or_else(|| failure("the pattern is not valid"))?;
        Ok(CowVal::owned(CelBool::from(regex.is_match(text))))
    }
}

fn failure(message: &str) -> ExecutionError {
    ExecutionError::function_error(METER, message)
}

/// The steps that copying or comparing this value takes.
pub(super) fn size(value: &dyn Val) -> u64 {
    let inside = if let Some(text) = value.downcast_ref::<CelString>() {
        (text.inner().len() / BYTES_PER_STEP) as u64
    } else if let Some(bytes) = value.downcast_ref::<CelBytes>() {
        (bytes.inner().len() / BYTES_PER_STEP) as u64
    } else if let Some(list) = value.downcast_ref::<CelList>() {
        list.inner().iter().map(|item| size(item.as_ref())).sum()
    } else if let Some(map) = value.downcast_ref::<CelMap>() {
        let entries = map.inner().iter();
        entries
            .map(|(k, v)| size(k.inner()) + size(v.as_ref()))
            .sum()
    } else {
        0
    };
    inside + 1
}
