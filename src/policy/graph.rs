//! Walks over included roles.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::model::{RoleFacts, RoleId};

/// Decisions skip archived roles. Guards count them, since they can come back.
#[derive(Clone, Copy, PartialEq)]
pub enum Archived {
    Skip,
    Count,
}

/// Some roles, together with every role that they include. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct RoleGraph(Arc<HashMap<RoleId, Arc<RoleFacts>>>);

/// A role that a walk reached, and how.
pub(super) struct Step<'a> {
    pub facts: &'a Arc<RoleFacts>,
    /// The index of the step that includes this role; `None` for a starting role.
    pub included_by: Option<usize>,
}

impl RoleGraph {
    pub fn extend(&mut self, roles: impl IntoIterator<Item = Arc<RoleFacts>>) {
        Arc::make_mut(&mut self.0).extend(roles.into_iter().map(|facts| (facts.role.id, facts)));
    }

    pub fn get(&self, id: RoleId) -> Option<&Arc<RoleFacts>> {
        self.0.get(&id)
    }

    pub fn roles(&self) -> impl Iterator<Item = &Arc<RoleFacts>> {
        self.0.values()
    }

    /// The starting roles and all that they include, each once, the nearest first.
    pub fn closure(
        &self,
        start: impl IntoIterator<Item = RoleId>,
        archived: Archived,
    ) -> Vec<&Arc<RoleFacts>> {
        let steps = self.walk(start, archived);
        steps.into_iter().map(|step| step.facts).collect()
    }

    pub(super) fn walk(
        &self,
        start: impl IntoIterator<Item = RoleId>,
        archived: Archived,
    ) -> Vec<Step<'_>> {
        self.walk_beyond(&mut HashSet::default(), start, archived)
    }

    /// Passes over the roles that earlier walks have `seen`, and so over all that those include.
    pub(super) fn walk_beyond(
        &self,
        seen: &mut HashSet<RoleId>,
        start: impl IntoIterator<Item = RoleId>,
        archived: Archived,
    ) -> Vec<Step<'_>> {
        let mut enter = |id: RoleId, included_by: Option<usize>| {
            let facts = self.get(id)?;
            let counts = archived == Archived::Count || !facts.role.is_archived();
            (counts && seen.insert(id)).then_some(Step { facts, included_by })
        };
        let mut steps: Vec<Step> = start.into_iter().filter_map(|id| enter(id, None)).collect();
        let mut next = 0;
        while let Some(facts) = steps.get(next).map(|step| step.facts) {
            steps.extend(
                facts
                    .includes
                    .iter()
                    .filter_map(|id| enter(*id, Some(next))),
            );
            next += 1;
        }
        steps
    }

    /// Whether the role has no permission at all, so that its meaning lies in other systems.
    pub fn is_blank(&self, id: RoleId) -> bool {
        self.get(id)
            .is_some_and(|facts| facts.permissions.is_empty())
            && (self.closure([id], Archived::Count).iter()).all(|f| f.permissions.is_empty())
    }

    /// Every role that `is_blank`, found in one pass however much they share.
    pub(super) fn blank_roles(&self) -> HashSet<RoleId> {
        let (mut blank, mut meaningful) = (HashSet::default(), Vec::new());
        let mut includers: HashMap<RoleId, Vec<RoleId>> = HashMap::default();
        for (id, facts) in self.0.iter() {
            if !facts.permissions.is_empty() {
                meaningful.push(*id);
                continue;
            }
            blank.insert(*id);
            for included in &facts.includes {
                includers.entry(*included).or_default().push(*id);
            }
        }
        while let Some(id) = meaningful.pop() {
            let above = includers.remove(&id).unwrap_or_default();
            meaningful.extend(above.into_iter().filter(|id| blank.remove(id)));
        }
        blank
    }

    pub(crate) fn may_read_attributes(&self) -> bool {
        self.roles()
            .any(|facts| facts.permissions.may_read_attributes())
    }

    /// The number of roles, entries and links, which is what going through it all takes.
    pub(crate) fn size(&self) -> usize {
        let size = |facts: &Arc<RoleFacts>| {
            1 + facts.permissions.entries().len() + facts.includes.len() + facts.skills.len()
        };
        self.roles().map(size).sum()
    }
}

/// The number of links in the longest chain from `start`. The links must form no loop.
pub fn longest_chain(start: RoleId, links: impl IntoIterator<Item = (RoleId, RoleId)>) -> usize {
    let mut onward: HashMap<RoleId, Vec<RoleId>> = HashMap::default();
    for (from, to) in links {
        onward.entry(from).or_default().push(to);
    }
    let mut level = HashSet::from_iter([start]);
    for length in 0..=onward.len() {
        let next = level.iter().filter_map(|role| onward.get(role));
        level = next.flatten().copied().collect();
        if level.is_empty() {
            return length;
        }
    }
    usize::MAX
}
