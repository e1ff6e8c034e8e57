//! What roles include, and what they must not have even through an included role.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::drafts::Drafts;
use super::{Batch, Importer};
use crate::directory::write::role_contents::sorted;
use crate::model::{RoleFacts, RoleId, limits};
use crate::policy::{Archived, RoleGraph};

/// The roles that lead to a loop or begin too long a chain, and which of the two it is.
pub(super) fn endless_chains(roles: &HashMap<RoleId, &RoleFacts>) -> (HashSet<RoleId>, String) {
    let limit = limits::INCLUDE_CHAIN;
    // After `n` rounds, the roles that are left begin a chain of `n` includes, or lead to a loop.
    let mut left: HashSet<RoleId> = roles.keys().copied().collect();
    for _ in 0..=limit {
        let goes_on = |id: &RoleId| roles[id].includes.iter().any(|id| left.contains(id));
        let next: HashSet<_> = left.iter().copied().filter(goes_on).collect();
        if next.len() == left.len() {
            let message = "The includes of this role lead round in a cycle.";
            return (left, message.to_owned());
        }
        left = next;
    }
    let message = format!("This begins a chain over the limit of {limit} includes.");
    (left, message)
}

impl Importer<'_> {
    /// `drafted` has the position in `drafts` of each of `Batch::roles`.
    pub(super) fn draft_includes(&mut self, drafts: &mut Drafts, batch: &Batch, drafted: &[usize]) {
        if self.addenda.foreign_roles.is_empty() {
            return;
        }
        for (position, included) in &self.addenda.foreign_roles {
            let wanted = &batch.roles.values[*position];
            let facts = &drafts.all[drafted[*position]].after;
            if facts.role.built_in.is_some() && facts.permissions.covers_gateway() {
                let message = format!(
                    "The role \"{}\" would be taken for the built-in role {}, and give what \
                    that gives. Rename it.",
                    wanted.name, facts.role.name
                );
                self.report.fault(wanted.place, message);
            }
            let roles = included
                .iter()
                .map(|at| &drafts.all[drafted[*at]].after.role);
            let new = roles.filter(|role| !facts.includes.contains(&role.id));
            if let Some(role) = new.clone().find(|role| role.is_archived()) {
                let message = format!("The role \"{}\" is archived.", role.name);
                self.report.fault(wanted.place, message);
            }
            let all = sorted(new.map(|role| role.id).chain(facts.includes.clone()));
            drafts.all[drafted[*position]].after.includes = all;
        }
        let roles = drafts.all.iter().map(|d| (d.after.role.id, &d.after));
        let (endless, message) = endless_chains(&roles.collect());
        for draft in (drafts.all.iter()).filter(|d| endless.contains(&d.after.role.id)) {
            let name = &draft.after.role.name;
            let message = format_args!("The role \"{name}\": {message}");
            self.report.fault(draft.place.unwrap_or_default(), message);
        }
    }

    /// Roles only allow, so a row cannot make an exception to another.
    pub(super) fn check_withheld(&mut self, drafts: &Drafts, drafted: &[usize]) {
        if self.addenda.withheld.is_empty() {
            return;
        }
        let mut graph = RoleGraph::default();
        graph.extend(drafts.all.iter().map(|draft| Arc::new(draft.after.clone())));
        for (position, withheld) in &self.addenda.withheld {
            let role = &drafts.all[drafted[*position]].after.role;
            let closure = graph.closure([role.id], Archived::Count);
            for (name, place) in withheld {
                let found = closure.iter().find_map(|facts| {
                    let entry = facts.permissions.covering(name.as_str()).next()?;
                    Some((&entry.name, &facts.role.name))
                });
                if let Some((entry, holder)) = found {
                    let message = format!(
                        "\"{}\" must not have {name}, but would through {entry} in \"{holder}\". \
                        Roles only allow, so remove one of the two.",
                        role.name
                    );
                    self.report.fault(*place, message);
                }
            }
        }
    }
}
