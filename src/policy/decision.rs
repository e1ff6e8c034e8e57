//! The one function behind `check`, AuthZEN, forward-auth and the gateway's own checks.

use std::sync::Arc;

use super::condition::Evaluator;
use super::graph::Step;
use super::{
    Archived, Carrier, HeldGrant, Holder, Place, Question, RoleGraph, counts_on_resources,
};
use crate::model::{
    Condition, Entry, Group, Heritage, PermissionName, Role, RoleFacts, Tenant, TenantId,
    is_gateway_permission, limits,
};

/// These are about a third of a millisecond each, at worst.
const BRIEF_STEPS: u64 = 1_500;
const BRIEF_GRANTS: usize = 1_000;

/// A tenant, and how far up the tree its suspension starts.
#[derive(Clone, Debug)]
pub struct Lineage {
    pub tenant: Arc<Tenant>,
    /// The depth of the highest suspended tenant on the path from the root.
    pub suspended_from: Option<usize>,
}

impl Lineage {
    /// Whether an actor of `home` is itself under a suspension on this path.
    fn suspends_actors_of(&self, home: TenantId) -> bool {
        self.suspended_from
            .is_some_and(|depth| self.tenant.path().skip(depth).any(|id| id == home))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Granted,
    NoGrant,
    ConditionNotMet,
    UnknownActor,
    ActorInactive,
    TenantSuspended,
    UndeclaredPermission,
}

impl Reason {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Granted => "GRANTED",
            Self::NoGrant => "NO_GRANT",
            Self::ConditionNotMet => "CONDITION_NOT_MET",
            Self::UnknownActor => "UNKNOWN_ACTOR",
            Self::ActorInactive => "ACTOR_INACTIVE",
            Self::TenantSuspended => "TENANT_SUSPENDED",
            Self::UndeclaredPermission => "UNDECLARED_PERMISSION",
        }
    }
}

/// How an actor comes by a permission.
#[derive(Clone, Debug)]
pub struct Route {
    pub group: Option<Arc<Group>>,
    /// From the granted role to the one that has the entry.
    pub roles: Vec<Arc<Role>>,
    pub entry: Entry,
}

#[derive(Clone, Debug)]
pub enum Decision {
    Allowed(Route),
    Denied(Reason),
}

impl Decision {
    pub fn is_allowed(&self) -> bool {
        matches!(self, Self::Allowed(_))
    }

    pub fn reason(&self) -> Reason {
        match self {
            Self::Allowed(_) => Reason::Granted,
            Self::Denied(reason) => *reason,
        }
    }
}

/// May `holder` do what is asked in the tenant of `lineage`, if no tenant on the way is strict?
pub fn decide(holder: &Holder, lineage: &Lineage, question: &Question) -> Decision {
    let (lineage, heritage) = (lineage.clone(), Heritage::default());
    Setting { lineage, heritage }
        .decide((holder, None), question)
        .0
}

/// All that an actor has where a question is asked.
pub(crate) type Standing<'a> = (&'a Holder, Option<&'a Place>);

/// With what carried the grant, if that was scoped.
type Ruling = (Decision, Option<Carrier>);

/// What a decision says whatever the conditions see.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outlook {
    Allowed,
    Conditional,
    /// A grant at a further place could allow it.
    Ungranted,
    Hopeless,
}

/// All that a decision needs to know of the tenant that is asked about.
pub(crate) struct Setting {
    pub lineage: Lineage,
    pub heritage: Heritage,
}

impl Setting {
    pub fn decide(&self, standing: Standing, question: &Question) -> Ruling {
        (self.decide_within(standing, question, limits::DECISION_STEPS)).0
    }

    pub fn outlook(&self, standing: Standing, permission: &str) -> Outlook {
        match self.rule(standing, permission, |_| false).0.reason() {
            Reason::Granted => Outlook::Allowed,
            Reason::ConditionNotMet => Outlook::Conditional,
            Reason::NoGrant => Outlook::Ungranted,
            _ => Outlook::Hopeless,
        }
    }

    /// The same answer, unless it would take long.
    pub fn decide_briefly(&self, standing: Standing, question: &Question) -> Option<Ruling> {
        if standing.0.grants.len() + standing.1.map_or(0, |it| it.grants.len()) > BRIEF_GRANTS {
            return None;
        }
        let (ruling, ran_out) = self.decide_within(standing, question, BRIEF_STEPS);
        (!ran_out).then_some(ruling)
    }

    /// Also says whether a condition ran out of steps.
    fn decide_within(&self, standing: Standing, question: &Question, steps: u64) -> (Ruling, bool) {
        let (permission, mut evaluator) = (question.permission.as_str(), None);
        let is_met = |condition: &Condition| {
            let begin = || Evaluator::new(&standing.0.actor, question).within(steps);
            evaluator.get_or_insert_with(begin).is_met(condition)
        };
        let ruling = self.rule(standing, permission, is_met);
        (ruling, evaluator.is_some_and(|it| it.ran_out))
    }

    fn rule(
        &self,
        (holder, place): Standing,
        permission: &str,
        mut is_met: impl FnMut(&Condition) -> bool,
    ) -> Ruling {
        let below = match footing(holder, &self.lineage, is_gateway_permission(permission)) {
            Ok(below) if self.heritage.admits(permission) => below,
            Ok(_) => return (Decision::Denied(Reason::UndeclaredPermission), None),
            Err(reason) => return (Decision::Denied(reason), None),
        };
        let wide = search(
            (&holder.grants, &holder.roles),
            below,
            permission,
            &mut is_met,
        );
        let counts = !wide.is_allowed() && (below || counts_on_resources(permission));
        let Some(place) = place.filter(|_| counts) else {
            return (wide, None);
        };
        match search((&place.grants, &place.roles), false, permission, is_met) {
            Decision::Allowed(route) => {
                let carrier = origin(&place.grants, &route.roles).map(|at| &place.carriers[at]);
                (Decision::Allowed(route), carrier.cloned())
            }
            Decision::Denied(Reason::NoGrant) => (wide, None),
            denied => (denied, None),
        }
    }

    /// The concrete names that could be allowed, in order. Each has yet to be decided.
    pub fn candidates(&self, (holder, place): Standing) -> Vec<PermissionName> {
        let mut names = named_permissions(holder, &self.lineage);
        if let Some(Place { grants, roles, .. }) = place {
            names.extend(concrete_names(
                &roles.closure(grants.iter().map(|it| it.role), Archived::Skip),
            ));
        }
        names.extend((self.heritage.permissions().iter()).map(|it| it.name.clone()));
        names.sort();
        names.dedup();
        names
    }
}

/// Whether the actor's grants count in this tenant at all, and if so whether it lies below theirs.
fn footing(holder: &Holder, lineage: &Lineage, for_gateway: bool) -> Result<bool, Reason> {
    let home = holder.actor.tenant;
    let below = lineage.tenant.is_below(home);
    if !below && lineage.tenant.id != home {
        return Err(Reason::UnknownActor);
    }
    // Actors above keep their gateway permissions, or nobody could lift the suspension.
    let exempt = for_gateway && !lineage.suspends_actors_of(home);
    if lineage.suspended_from.is_some() && !exempt {
        return Err(Reason::TenantSuspended);
    }
    if !holder.actor.active {
        return Err(Reason::ActorInactive);
    }
    Ok(below)
}

/// Looks for an entry that allows `permission`.
pub(super) fn search(
    (grants, roles): (&[HeldGrant], &RoleGraph),
    below: bool,
    permission: &str,
    mut is_met: impl FnMut(&Condition) -> bool,
) -> Decision {
    let applying = grants.iter().filter(|grant| grant.cascades || !below);
    let steps = roles.walk(applying.map(|grant| grant.role), Archived::Skip);
    let mut conditional = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        for entry in step.facts.permissions.covering(permission) {
            match &entry.condition {
                None => return Decision::Allowed(route(grants, &steps, index, entry)),
                Some(condition) => conditional.push((index, entry, condition)),
            }
        }
    }
    if conditional.is_empty() {
        return Decision::Denied(Reason::NoGrant);
    }
    match conditional.into_iter().find(|(_, _, it)| is_met(it)) {
        Some((index, entry, _)) => Decision::Allowed(route(grants, &steps, index, entry)),
        None => Decision::Denied(Reason::ConditionNotMet),
    }
}

fn route(grants: &[HeldGrant], steps: &[Step], last: usize, entry: &Entry) -> Route {
    let upward = std::iter::successors(Some(last), |index| steps[*index].included_by);
    let mut roles: Vec<_> = upward.map(|i| steps[i].facts.role.clone()).collect();
    roles.reverse();
    Route {
        group: origin(grants, &roles).and_then(|at| grants[at].group.clone()),
        roles,
        entry: entry.clone(),
    }
}

/// The position of the grant with which a route's roles begin.
fn origin(grants: &[HeldGrant], roles: &[Arc<Role>]) -> Option<usize> {
    let granted = roles.first()?.id;
    grants.iter().position(|grant| grant.role == granted)
}

/// The roles that count for an actor at home: none while it is inactive or suspended.
pub fn roles_in_force<'a>(holder: &'a Holder, home: &Lineage) -> Vec<&'a Arc<RoleFacts>> {
    footing(holder, home, false).map_or(Vec::new(), |below| holder.effective_roles(below))
}

/// The entries of these roles, sorted and without repeats.
pub fn effective_entries(roles: &[&Arc<RoleFacts>]) -> Vec<Entry> {
    let entries = roles.iter().flat_map(|facts| facts.permissions.entries());
    let mut entries: Vec<Entry> = entries.cloned().collect();
    entries.sort();
    entries.dedup();
    entries
}

/// The concrete names among the holder's entries that could be allowed in this tenant.
/// A conditional one still has to be put to `decide`.
pub fn named_permissions(holder: &Holder, lineage: &Lineage) -> Vec<PermissionName> {
    let Ok(below) = footing(holder, lineage, true) else {
        return Vec::new();
    };
    concrete_names(&holder.effective_roles(below))
}

fn concrete_names(roles: &[&Arc<RoleFacts>]) -> Vec<PermissionName> {
    let entries = effective_entries(roles);
    let mut names: Vec<_> = entries.into_iter().map(|entry| entry.name).collect();
    names.retain(|name| !name.is_wildcard());
    names.dedup();
    names
}
