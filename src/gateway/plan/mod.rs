//! Decides what of an operation is sent upstream, and what becomes of the reply, without I/O.
//!
//! An [`Operation`] lists the checks that it could need. Given a verdict on each, it makes a
//! [`Plan`]. Both are kept, so a request that has been seen before walks no document.

mod demands;
mod faults;
mod inputs;
mod introspection;
mod meter;
mod operation;
mod print;
mod reply;
mod reshape;
mod rewrite;
mod shape;
mod size;
#[cfg(test)]
mod tests;

use apollo_compiler::Name;

pub use self::demands::{Ask, Demands, Standing};
pub use self::faults::DENIAL_CODE;
pub use self::inputs::Inputs;
pub use self::meter::Pay;
pub use self::operation::{Operation, Refusal};
pub use self::reply::{Garbled, Reply};
pub use self::reshape::{Claim, Failure, Reshaped};
use self::shape::Shapes;
use super::rules::RuleId;

/// All that a plan depends on, besides its operation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Choices {
    /// One for each of the operation's checks.
    pub verdicts: Vec<bool>,
    /// One for each variable that `@skip` or `@include` reads.
    pub switches: Vec<bool>,
}

pub struct Plan {
    /// `None` if nothing is left for the upstream.
    pub document: Option<String>,
    /// Those that the document uses.
    pub variables: Vec<Name>,
    /// Whether the document asks for exactly what the client did.
    is_faithful: bool,
    shapes: Shapes,
    /// About how much memory it takes.
    pub bytes: usize,
}

impl Plan {
    pub fn new(operation: &Operation, choices: &Choices, pay: Pay) -> crate::model::Result<Self> {
        let mut meter = meter::Meter::new(pay);
        let view = operation::View { operation, choices };
        let shapes = Shapes::of(view, &mut meter)?;
        let printed = print::print(view, &mut meter)?;
        Ok(Self {
            document: printed.text,
            variables: printed.variables,
            is_faithful: printed.is_faithful,
            shapes,
            bytes: meter.bytes(),
        })
    }

    /// The coordinates of the fields that are denied.
    pub fn denied(&self) -> impl Iterator<Item = &str> {
        self.shapes.denials.iter().map(|it| &*it.coordinate)
    }

    pub fn rule_behind(&self, claim: &Claim) -> RuleId {
        self.shapes.late[claim.check].rule
    }

    pub fn denies_root_field(&self) -> bool {
        self.shapes.denials.iter().any(|it| it.path.len() == 1)
    }

    /// The reply that refuses the whole operation.
    pub fn refusal(&self) -> Vec<u8> {
        faults::refusal(&self.shapes.denials)
    }

    /// Whether any reply of the upstream's can be passed on as it is.
    pub fn is_transparent(&self) -> bool {
        self.is_faithful && self.shapes.late.is_empty()
    }
}
