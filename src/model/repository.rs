//! Repositories and their skills.

use std::sync::Arc;

use super::{ExternalId, History, Name, RepositoryId, SkillId, TenantId};

#[derive(Clone, Debug, PartialEq)]
pub struct Repository {
    pub id: RepositoryId,
    pub tenant: TenantId,
    pub external_id: Option<ExternalId>,
    pub name: Name,
    pub history: History,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Skill {
    pub id: SkillId,
    pub tenant: TenantId,
    pub repository: RepositoryId,
    pub external_id: Option<ExternalId>,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RepositoryFacts {
    pub repository: Arc<Repository>,
    /// Sorted by id.
    pub skills: Vec<Arc<Skill>>,
}
