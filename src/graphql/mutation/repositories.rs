//! Mutations of repositories.

use async_graphql::{Context, ID, InputObject, MaybeUndefined, Object};

use super::form::Form;
use super::payloads::{DeletePayload, RepositoryPayload};
use super::{change, target};
use crate::directory::{NewRepository, NewSkill, RepositoryEdit};
use crate::graphql::fault::FieldResult;
use crate::graphql::scalars::reference;

/// A new skill.
#[derive(InputObject)]
struct SkillInput {
    /// The name.
    name: String,
    /// The id by which another system knows it.
    external_id: Option<String>,
}

/// A new repository.
#[derive(InputObject)]
struct CreateRepositoryInput {
    /// Left out, the call's default tenant.
    tenant_id: Option<ID>,
    /// The name.
    name: String,
    /// The id by which another system knows it.
    external_id: Option<String>,
    /// Its first skills.
    skills: Option<Vec<SkillInput>>,
}

/// Changes to a repository.
#[derive(InputObject)]
struct UpdateRepositoryInput {
    /// The name.
    name: MaybeUndefined<String>,
    /// Skills to add.
    add_skills: Option<Vec<SkillInput>>,
    /// Skills to delete. Roles that selected them lose them.
    remove_skill_ids: Option<Vec<ID>>,
}

fn skills(form: &mut Form, field: &str, sent: Option<Vec<SkillInput>>) -> Vec<NewSkill> {
    let sent = form
        .bounded(field, sent.unwrap_or_default())
        .into_iter()
        .enumerate();
    let skill = |(index, skill): (usize, SkillInput)| NewSkill {
        name: form.name(format_args!("{field}.{index}.name"), &skill.name),
        external_id: form.optional(
            format_args!("{field}.{index}.externalId"),
            skill.external_id,
        ),
    };
    sent.map(skill).collect()
}

#[derive(Default)]
pub struct RepositoryMutations;

#[Object]
impl RepositoryMutations {
    /// Creates a repository. Needs `rolegate:repositories:write`.
    async fn create_repository(
        &self,
        ctx: &Context<'_>,
        input: CreateRepositoryInput,
    ) -> FieldResult<RepositoryPayload> {
        let new = Form::parse(|form| NewRepository {
            tenant: input.tenant_id.map(reference),
            name: form.name("name", &input.name),
            external_id: form.optional("externalId", input.external_id),
            skills: skills(form, "skills", input.skills),
        });
        RepositoryPayload::of(
            change!(ctx, new, |change, new| change.create_repository(new)).map(Ok),
        )
    }

    /// Changes a repository and its skills. Needs `rolegate:repositories:write`.
    async fn update_repository(
        &self,
        ctx: &Context<'_>,
        id: ID,
        input: UpdateRepositoryInput,
        expected_version: Option<i32>,
        tenant_id: Option<ID>,
    ) -> FieldResult<RepositoryPayload> {
        let edit = Form::parse(|form| RepositoryEdit {
            name: form.new_name(input.name),
            add_skills: skills(form, "addSkills", input.add_skills),
            remove_skills: form
                .ids("removeSkillIds", input.remove_skill_ids)
                .unwrap_or_default(),
        });
        let target = target(id, tenant_id, expected_version);
        RepositoryPayload::of(change!(ctx, edit, |change, edit| change
            .update_repository(target, edit)))
    }

    /// Deletes a repository with its skills. `IN_USE` while a role or its tenant points at it.
    /// Needs `rolegate:repositories:write`.
    async fn delete_repository(
        &self,
        ctx: &Context<'_>,
        id: ID,
        tenant_id: Option<ID>,
    ) -> FieldResult<DeletePayload> {
        DeletePayload::of(change!(ctx, |change| change
            .delete_repository(target(id, tenant_id, None))))
    }
}
