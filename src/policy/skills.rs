//! Which skills a role gives.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::model::{RepositoryFacts, RepositoryId, Role, RoleFacts, Skill, SkillMode, Tenant};

/// The repositories that some roles of one tenant draw on.
#[derive(Clone, Debug)]
pub struct SkillIndex {
    default: Option<RepositoryId>,
    repositories: HashMap<RepositoryId, Arc<RepositoryFacts>>,
}

impl SkillIndex {
    pub fn new(tenant: &Tenant, repositories: Vec<Arc<RepositoryFacts>>) -> Self {
        let by_id = |facts: Arc<RepositoryFacts>| (facts.repository.id, facts);
        Self {
            default: tenant.default_repository,
            repositories: repositories.into_iter().map(by_id).collect(),
        }
    }

    pub fn effective_repository(&self, role: &Role) -> Option<&Arc<RepositoryFacts>> {
        let facts = self.repositories.get(&role.repository.or(self.default)?)?;
        (facts.repository.tenant == role.tenant).then_some(facts)
    }

    pub fn of_role<'a>(&'a self, facts: &'a RoleFacts) -> impl Iterator<Item = &'a Arc<Skill>> {
        let repository = self.effective_repository(&facts.role);
        let offered = repository.map_or(&[][..], |facts| &facts.skills);
        let (all, selected) = match facts.role.skill_mode {
            SkillMode::All => (offered, &[][..]),
            SkillMode::Selected => (&[][..], &facts.skills[..]),
        };
        let find = move |id| offered.binary_search_by_key(id, |skill| skill.id).ok();
        let selected = selected.iter().filter_map(find);
        all.iter().chain(selected.map(|index| &offered[index]))
    }

    /// As `of_role`, but nothing from a repository that an earlier role has given `whole`.
    pub(super) fn of_next_role<'a>(
        &'a self,
        whole: &mut HashSet<RepositoryId>,
        facts: &'a RoleFacts,
    ) -> impl Iterator<Item = &'a Arc<Skill>> + use<'a> {
        let repository = self.effective_repository(&facts.role);
        let adds = repository.is_some_and(|offered| match facts.role.skill_mode {
            SkillMode::All => whole.insert(offered.repository.id),
            SkillMode::Selected => !whole.contains(&offered.repository.id),
        });
        adds.then(|| self.of_role(facts)).into_iter().flatten()
    }

    /// The union over `roles`, sorted by id.
    pub fn of_roles(&self, roles: &[&Arc<RoleFacts>]) -> Vec<Arc<Skill>> {
        let mut whole = HashSet::default();
        let skills = (roles.iter()).flat_map(|facts| self.of_next_role(&mut whole, facts));
        let mut skills: Vec<_> = skills.collect();
        skills.sort_by_key(|skill| skill.id);
        skills.dedup_by_key(|skill| skill.id);
        skills.into_iter().cloned().collect()
    }

    /// The number of skills on offer.
    pub(crate) fn size(&self) -> usize {
        self.repositories.values().map(|f| f.skills.len()).sum()
    }
}
