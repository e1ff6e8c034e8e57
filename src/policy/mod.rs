//! The decision and the guards: pure functions of the facts that they are handed.

mod caller;
mod condition;
mod decision;
mod graph;
mod guard;
mod holder;
mod permit;
mod place;
mod question;
mod skills;

pub use caller::Caller;
pub use condition::{EntryError, EntryParser};
pub use decision::{
    Decision, Lineage, Reason, Route, decide, effective_entries, named_permissions, roles_in_force,
};
pub(crate) use decision::{Outlook, Setting, Standing};
pub use graph::{Archived, RoleGraph, longest_chain};
pub use guard::{Guard, Includers, Taken, Terms};
pub use holder::{HeldGrant, Holder};
pub use permit::{Capability, Permit, may};
pub(crate) use place::{Carrier, Place, counts_on_resources};
pub use question::{Circumstances, Question, Resource};
pub use skills::SkillIndex;
