//! Which skills a role gives.

use std::sync::Arc;

use foldhash::HashMap;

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
        let offered = repository.into_iter().flat_map(|facts| &facts.skills);
        offered.filter(|skill| match facts.role.skill_mode {
            SkillMode::All => true,
            SkillMode::Selected => facts.skills.binary_search(&skill.id).is_ok(),
        })
    }

    /// The union over `roles`, sorted by id.
    pub fn of_roles(&self, roles: &[&Arc<RoleFacts>]) -> Vec<Arc<Skill>> {
        let skills = roles.iter().flat_map(|facts| self.of_role(facts));
        let by_id: std::collections::BTreeMap<_, _> = skills.map(|s| (s.id, s)).collect();
        by_id.into_values().cloned().collect()
    }
}
