//! Creating, changing and deleting repositories and their skills.

use std::sync::Arc;

use foldhash::HashSet;

use super::naming::{check_is_no_key, taken};
use super::role_contents::find_skills;
use super::{Change, Shown, Target, apply, created, deleted, states, updated};
use crate::directory::locate::not_found;
use crate::model::{
    ExternalId, History, Invalid, Name, Reference, Repository, Result, Skill, SkillId, Stock,
    Tenant, UserErrorCode, kind, limits,
};
use crate::policy::may;

#[derive(Clone, Debug)]
pub struct NewSkill {
    pub name: Name,
    pub external_id: Option<ExternalId>,
}

#[derive(Clone, Debug)]
pub struct NewRepository {
    pub tenant: Option<Reference>,
    pub name: Name,
    pub external_id: Option<ExternalId>,
    pub skills: Vec<NewSkill>,
}

#[derive(Clone, Debug, Default)]
pub struct RepositoryEdit {
    pub name: Option<Name>,
    pub add_skills: Vec<NewSkill>,
    pub remove_skills: Vec<Reference>,
}

impl Change {
    pub async fn create_repository(&mut self, new: NewRepository) -> Result<Arc<Repository>> {
        let tenant = self
            .tenant_at(new.tenant.as_ref(), "input.tenantId")
            .await?;
        let permit = self.permit::<may::WriteRepositories>(&tenant)?;
        let repository = Repository {
            id: self.tx().new_id(),
            tenant: tenant.id,
            external_id: new.external_id,
            name: new.name,
            history: History::begin(self.stamp()),
        };
        let external_id = repository.external_id.as_ref();
        self.check_external_id(&tenant, repository.id, external_id, "input.externalId")
            .await?;
        let skills = self.make_skills(&repository, new.skills);
        self.check_skills(&tenant, (&skills, &[]), skills.len(), "input.skills")
            .await?;

        self.check_quota(&tenant, Stock::Repositories, (1, 0))
            .await?;
        self.check_quota(&tenant, Stock::Skills, (skills.len(), 0))
            .await?;
        self.tx().insert_repository(&permit, &repository).await?;
        self.tx().insert_skills(&permit, &skills).await?;
        let state = created(states::repository(&repository, skills.iter()));
        self.record(
            &tenant,
            "repository.created",
            repository.id.to_string(),
            state,
        )
        .await?;
        Ok(Arc::new(repository))
    }

    pub async fn update_repository(
        &mut self,
        target: Target,
        edit: RepositoryEdit,
    ) -> Result<Shown<Arc<Repository>>> {
        let located = self
            .locate::<kind::Repository>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteRepositories>(tenant)?;
        let facts = located.found_at("id")?;
        let before = &*facts.repository;
        target.check_version(&before.history)?;

        let mut after = before.clone();
        apply(&mut after.name, edit.name);
        let removed = find_skills(&facts.skills, &edit.remove_skills)
            .map_err(|index| not_found("skill", format!("input.removeSkillIds.{index}")))?;
        let added = self.make_skills(before, edit.add_skills);
        if after == *before && removed.is_empty() && added.is_empty() {
            return Ok(self.show::<may::ReadRoles, _>(tenant, facts.repository.clone()));
        }
        let total = facts.skills.len() - removed.len() + added.len();
        self.check_skills(tenant, (&added, &removed), total, "input.addSkills")
            .await?;
        if !added.is_empty() && self.user_of(tenant, before).await?.is_some() {
            self.guard(tenant, &[], None).await?.give_any_skill()?;
        }
        self.check_quota(tenant, Stock::Skills, (added.len(), removed.len()))
            .await?;

        let old_skills = facts.skills.iter().map(|skill| &**skill);
        let mut old_state = states::repository(before, old_skills.clone());
        if !removed.is_empty() {
            old_state["lostByIds"] = self.snapshot().role_ids_selecting(&removed).await?.into();
        }
        after.history = before.history.next(self.stamp());
        self.tx().update_repository(&permit, &after).await?;
        self.tx().delete_skills(&permit, &after, &removed).await?;
        self.tx().insert_skills(&permit, &added).await?;
        let kept = old_skills.filter(|skill| removed.binary_search(&skill.id).is_err());
        let states = updated(old_state, states::repository(&after, kept.chain(&added)));
        self.record(tenant, "repository.updated", after.id.to_string(), states)
            .await?;
        Ok(self.show::<may::ReadRoles, _>(tenant, Arc::new(after)))
    }

    pub async fn delete_repository(&mut self, target: Target) -> Result<String> {
        let located = self
            .locate::<kind::Repository>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteRepositories>(tenant)?;
        let facts = located.found_at("id")?;
        let mut repository = Repository::clone(&facts.repository);
        if let Some(user) = self.user_of(tenant, &repository).await? {
            let in_use = UserErrorCode::InUse.because("A role or the tenant still points at it.");
            let user = self.caller.may::<may::ReadRoles>(tenant).then_some(user);
            return Err(in_use.at("id").conflicting_with(user).into());
        }

        let mut state = states::repository(&repository, facts.skills.iter().map(|s| &**s));
        repository.history = repository.history.next(self.stamp());
        let skills: Vec<_> = facts.skills.iter().map(|skill| skill.id).collect();
        state["lostByIds"] = self.snapshot().role_ids_selecting(&skills).await?.into();
        self.tx()
            .delete_skills(&permit, &repository, &skills)
            .await?;
        self.tx().delete_repository(&permit, repository.id).await?;
        self.record(
            tenant,
            "repository.deleted",
            repository.id.to_string(),
            deleted(state),
        )
        .await?;
        Ok(repository.id.to_string())
    }

    /// The id of the tenant or of a role that points at the repository.
    async fn user_of(
        &mut self,
        tenant: &Tenant,
        repository: &Repository,
    ) -> Result<Option<String>> {
        if tenant.default_repository == Some(repository.id) {
            return Ok(Some(tenant.id.to_string()));
        }
        Ok(self
            .snapshot()
            .role_pointing_at(repository)
            .await?
            .map(|id| id.to_string()))
    }

    fn make_skills(&mut self, repository: &Repository, new: Vec<NewSkill>) -> Vec<Skill> {
        let skill = |new: NewSkill| Skill {
            id: self.tx().new_id(),
            tenant: repository.tenant,
            repository: repository.id,
            external_id: new.external_id,
            name: new.name,
        };
        new.into_iter().map(skill).collect()
    }

    async fn check_skills(
        &mut self,
        tenant: &Arc<Tenant>,
        (added, removed): (&[Skill], &[SkillId]),
        total: usize,
        field: &str,
    ) -> Result<()> {
        if total > limits::SKILLS_IN_REPOSITORY {
            let limit = limits::SKILLS_IN_REPOSITORY;
            let too_many = Invalid(format!(
                "is over the limit of {limit} skills in a repository"
            ));
            return Err(too_many.at(field).into());
        }
        let aliases: Vec<_> = added
            .iter()
            .filter_map(|skill| skill.external_id.clone())
            .collect();
        self.check_are_no_stored_uuids(&aliases, field).await?;
        let stored = self
            .snapshot()
            .ids_by_alias::<kind::Skill>(tenant.id, &aliases)
            .await?;
        let mut seen = HashSet::default();
        for (index, skill) in added.iter().enumerate() {
            let Some(alias) = &skill.external_id else {
                continue;
            };
            let field = format!("{field}.{index}.externalId");
            check_is_no_key(tenant, alias).map_err(|invalid| invalid.at(&field))?;
            let other = stored
                .get(alias)
                .filter(|id| removed.binary_search(id).is_err());
            if other.is_some() || !seen.insert(alias) {
                let other = other.filter(|_| self.caller.may::<may::ReadRoles>(tenant));
                let conflict = taken("skill", alias).at(field);
                return Err(conflict
                    .conflicting_with(other.map(ToString::to_string))
                    .into());
            }
        }
        Ok(())
    }
}
