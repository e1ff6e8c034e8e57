//! Bounds what one request may take: memory, and the time of the async workers.
//!
//! A door runs each request on its tenant's [`Account`]. Code further in calls [`spend`] before it
//! takes memory and [`exert`] before it computes at length. The budget travels with the task, so
//! that a row in the store and a field in the schema reach it alike. Outside a request, as on the
//! command line, these calls do nothing.

mod budget;
mod json;
mod pool;
mod run;
#[cfg(test)]
mod tests;

pub(crate) use budget::{
    Budget, end_with, exert, is_due_aside, loaded, mark_long, refund, spend, spend_in_turn,
    spend_on_loaded, uncounted, unload_to, write,
};
pub(crate) use json::{admit_json, to_json, tree_bytes};
pub(crate) use pool::{Account, Lease, Pool};
