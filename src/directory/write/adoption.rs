//! Turns copies of a shared role into its links.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde_json::json;

use super::links::{Below, Spread};
use super::{Change, updated};
use crate::directory::Pacer;
use crate::directory::facts::existing;
use crate::model::{Entry, Result, Role, RoleFacts, RoleId, SkillMode, Tenant};
use crate::policy::{Archived, RoleGraph, SkillIndex, effective_entries};
use crate::store::{Claimant, Links};

/// How many candidates are in memory at a time.
const AT_ONCE: usize = 200;

/// What a role must give to be a copy.
struct Original {
    cascades: bool,
    entries: Vec<Entry>,
    gives_all_skills: bool,
}

impl Original {
    fn is_copied_by(&self, copy: &RoleFacts, graph: &RoleGraph, skills: &SkillIndex) -> bool {
        let (given, plain) = (
            graph.closure([copy.role.id], Archived::Skip),
            with_default_skills(copy),
        );
        let offered = skills.of_role(&plain).filter(|_| self.gives_all_skills);
        copy.role.cascades == self.cascades
            && effective_entries(&given) == self.entries
            && skills
                .of_roles(&given)
                .iter()
                .map(|it| it.id)
                .eq(offered.map(|it| it.id))
    }
}

impl Change {
    /// `None` if there is anything to adopt.
    pub(super) async fn spread_without_copies(
        &mut self,
        top: &Tenant,
        source: &Role,
    ) -> Result<Option<Spread>> {
        let (copies, links) = self.find_copies(top, source).await?;
        let clashes = links
            .iter()
            .filter(|link| link.label.name != source.name)
            .count();
        Ok(copies.is_empty().then_some(Spread {
            adopted: 0,
            clashes,
        }))
    }

    /// An event for each copy that can be adopted, and the links that there are. A link that
    /// stands beside a copy has to go, so if it is in use, the two stay apart.
    async fn find_copies(
        &mut self,
        top: &Tenant,
        role: &Role,
    ) -> Result<(Vec<Below>, Vec<Claimant>)> {
        let (claimants, now) = (
            self.snapshot().claimants_below(top, role).await?,
            self.view.now,
        );
        let (links, others): (Vec<_>, _) = claimants
            .into_iter()
            .partition(|it| it.source == Some(role.id));
        let in_use = HashSet::from_iter(self.snapshot().links_in_use(role.id, now).await?);
        let settled = links.iter().filter(|link| in_use.contains(&link.id));
        let (key, mut settled): (_, HashSet<_>) =
            (role.name.key(), settled.map(|it| it.tenant).collect());
        let candidates = others.iter().filter(|it| {
            (it.source.is_none() && it.key.is_none() && it.label.name.key() == key)
                && (it.label.external_id.is_none() || it.label.external_id == role.external_id)
                && !role.is_archived()
        });
        let candidates: Vec<_> = candidates.map(|it| it.id).collect();
        let mut copies = self.copies_among(&candidates, role.id).await?;
        copies.retain(|copy| settled.insert(copy.tenant));
        Ok((copies, links))
    }

    pub(super) async fn adopt_copies(&mut self, top: &Tenant, role: &Role) -> Result<Vec<Below>> {
        let ((events, links), now) = (self.find_copies(top, role).await?, self.view.now);
        if events.is_empty() {
            return Ok(events);
        }
        let links: HashMap<_, _> = links.iter().map(|link| (link.tenant, link.id)).collect();
        let replaced: Vec<_> = (events.iter().filter_map(|it| links.get(&it.tenant)))
            .copied()
            .collect();
        let mut including = self.tx().includers_of(&replaced).await?;
        self.tx().delete_links(Links::These(&replaced), now).await?;
        let pairs = events.iter().map(|copy| (copy.role, role.id)).collect();
        self.tx().turn_into_links(pairs).await?;
        including.extend(events.iter().map(|copy| copy.role));
        self.tx().mirror_includes(&including).await?;
        Ok(events)
    }

    /// Returns an event for each.
    async fn copies_among(&mut self, candidates: &[RoleId], source: RoleId) -> Result<Vec<Below>> {
        let graph = self.gather(|facts, _| facts.graph([source])).await?;
        let given = graph.closure([source], Archived::Skip);
        let original = Original {
            cascades: given.first().is_some_and(|facts| facts.role.cascades),
            entries: effective_entries(&given),
            gives_all_skills: given.iter().any(|it| it.role.skill_mode == SkillMode::All),
        };
        let (mut events, mut pacer) = (Vec::new(), Pacer::start());
        for some in candidates.chunks(AT_ONCE) {
            let found = self.gather(|facts, _| {
                facts.graph(some.iter().copied())?;
                existing(some.iter().map(|id| {
                    let graph = facts.graph([*id])?;
                    let copy = graph.get(*id).filter(|it| !it.role.is_archived()).cloned();
                    let tenant = copy
                        .as_ref()
                        .map_or(Ok(None), |it| facts.tenant(it.role.tenant))?;
                    let (Some(copy), Some(tenant), false) =
                        (copy, tenant, facts.marks(*id)?.shared)
                    else {
                        return Ok(None);
                    };
                    let skills = facts.skill_index(&tenant, graph.roles())?;
                    Ok(Some((copy, graph, skills)))
                }))
            });
            for (copy, graph, skills) in found.await? {
                crate::work::exert(graph.size() + skills.size()).await;
                if original.is_copied_by(&copy, &graph, &skills) {
                    events.push(adoption(&copy));
                }
                pacer.breathe().await;
            }
            self.view.forget();
        }
        Ok(events)
    }
}

/// A role of the same tenant that gives all the skills of its default repository.
fn with_default_skills(facts: &RoleFacts) -> RoleFacts {
    let mut facts = facts.clone();
    let role = Arc::make_mut(&mut facts.role);
    (role.repository, role.skill_mode) = (None, SkillMode::All);
    facts
}

fn adoption(copy: &RoleFacts) -> Below {
    let (name, includes) = (
        &copy.role.name,
        copy.includes.iter().map(ToString::to_string),
    );
    Below {
        tenant: copy.role.tenant,
        action: "role.adopted",
        role: copy.role.id,
        states: updated(
            json!({"name": name, "includeIds": Vec::from_iter(includes)}),
            json!({"name": name, "linked": true}),
        ),
    }
}
