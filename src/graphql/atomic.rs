//! `mutation @atomic`.
//!
//! The library resolves one mutation after another, and the directory may run a transaction more
//! than once. So the operation is executed twice: first to collect its changes, and when those have
//! run together, again to shape their outcomes into the reply.

use std::collections::VecDeque;

use crate::directory::{Outcome, Step};
use crate::model::{Error, Result, UserErrorCode};

pub enum Atomic {
    /// `None` once a mutation's input has been refused.
    Collecting(Option<Vec<Step>>),
    Replying(VecDeque<Result<Outcome>>),
}

fn rolled_back() -> Error {
    let message = "Another mutation of this atomic request failed, so nothing was changed.";
    UserErrorCode::RolledBack.because(message).into()
}

impl Atomic {
    /// `steps` is the number of mutations.
    pub fn replying(outcome: Result<Vec<Outcome>, (usize, Error)>, steps: usize) -> Self {
        Self::Replying(match outcome {
            Ok(outcomes) => outcomes.into_iter().map(Ok).collect(),
            Err((failed, error)) => {
                let blame = |at| {
                    if at == failed {
                        error.clone()
                    } else {
                        rolled_back()
                    }
                };
                (0..steps).map(blame).map(Err).collect()
            }
        })
    }

    /// What the next mutation comes to in this pass.
    pub fn next(&mut self, step: Result<Step>) -> Result<Outcome> {
        match (self, step) {
            (Self::Collecting(steps), Ok(step)) => {
                if let Some(steps) = steps {
                    steps.push(step);
                }
                Err(rolled_back())
            }
            (Self::Collecting(steps), Err(refusal)) => {
                *steps = None;
                Err(refusal)
            }
            (Self::Replying(outcomes), _) => (outcomes.pop_front())
                .unwrap_or_else(|| Err(Error::internal("an atomic request has grown"))),
        }
    }
}
