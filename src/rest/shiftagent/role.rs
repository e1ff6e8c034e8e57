//! A role as shiftagent shows it and as its callers send it.

use std::collections::HashMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::ids;
use crate::model::{Patch, Result};
use crate::rest::input::{self, invalid, set};
use crate::rest::request::Ids;

#[derive(Serialize, ToSchema)]
pub struct ShiftagentRole {
    #[schema(pattern = "^role$")]
    object: String,
    #[schema(pattern = "^rol_[A-Za-z0-9]+$")]
    pub id: String,
    #[schema(pattern = "^tnt_[A-Za-z0-9]+$")]
    tenant_id: String,
    #[schema(max_length = 255)]
    name: String,
    #[schema(required)]
    description: Option<String>,
    /// Null if the role uses the tenant's default repository.
    #[schema(required, pattern = "^rep_[A-Za-z0-9]+$")]
    repository_id: Option<String>,
    skill_access: ShiftagentSkillAccess,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    updated_at: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ShiftagentSkillAccess {
    mode: ShiftagentSkillMode,
    /// With the mode `selected`, and only with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    skill_ids: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ShiftagentSkillMode {
    All,
    Selected,
}

#[derive(Serialize, ToSchema)]
pub struct ShiftagentSkill {
    #[schema(pattern = "^skill$")]
    object: String,
    #[schema(pattern = "^skl_[A-Za-z0-9]+$")]
    pub id: String,
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Skill {
    id: String,
    external_id: Option<String>,
    name: String,
}

impl Skill {
    pub fn shown(self) -> ShiftagentSkill {
        let Self {
            id,
            external_id,
            name,
        } = self;
        ShiftagentSkill {
            object: "skill".to_owned(),
            id: ids::shown(Ids { id, external_id }),
            name,
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Role {
    pub id: String,
    external_id: Option<String>,
    name: String,
    description: Option<String>,
    tenant: Ids,
    repository: Option<Ids>,
    effective_repository: Option<Ids>,
    skill_access: SkillAccess,
    created: Stamp,
    last_modified: Stamp,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SkillAccess {
    mode: String,
    skill_ids: Vec<String>,
}

#[derive(Deserialize)]
struct Stamp {
    at: String,
}

impl Role {
    /// The repository whose skills this role selects from, if it selects any.
    pub fn selects_from(&self) -> Option<&str> {
        let repository = self.effective_repository.as_ref()?;
        (!self.skill_access.skill_ids.is_empty()).then_some(repository.id.as_str())
    }

    /// `skills` maps our ids of the effective repository's skills to those that this dialect
    /// shows. A skill selected from another repository gives nothing, and could not be sent back.
    pub fn shown(self, skills: &HashMap<String, String>) -> ShiftagentRole {
        let selected = self.skill_access.skill_ids.into_iter();
        let selected = selected.filter_map(|id| skills.get(&id).cloned());
        let (mode, skill_ids) = match self.skill_access.mode.as_str() {
            "ALL" => (ShiftagentSkillMode::All, None),
            _ => (ShiftagentSkillMode::Selected, Some(selected.collect())),
        };
        ShiftagentRole {
            object: "role".to_owned(),
            id: ids::shown(Ids {
                id: self.id,
                external_id: self.external_id,
            }),
            tenant_id: ids::shown(self.tenant),
            name: self.name,
            description: self.description,
            repository_id: self.repository.map(ids::shown),
            skill_access: ShiftagentSkillAccess { mode, skill_ids },
            created_at: self.created.at,
            updated_at: self.last_modified.at,
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ShiftagentNewRole {
    #[schema(min_length = 1, max_length = 255)]
    name: String,
    description: Option<String>,
    repository_id: Option<String>,
    /// Left out, all skills.
    skill_access: Option<ShiftagentSkillAccess>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ShiftagentRolePatch {
    #[serde(default, deserialize_with = "input::patch")]
    #[schema(value_type = String, required = false, min_length = 1, max_length = 255)]
    name: Patch<String>,
    #[serde(default, deserialize_with = "input::patch")]
    #[schema(value_type = Option<String>)]
    description: Patch<String>,
    #[serde(default, deserialize_with = "input::patch")]
    #[schema(value_type = Option<String>)]
    repository_id: Patch<String>,
    /// Null brings back the default for the kind of role.
    #[serde(default, deserialize_with = "input::patch")]
    #[schema(value_type = Option<ShiftagentSkillAccess>)]
    skill_access: Patch<ShiftagentSkillAccess>,
}

/// Fields that only replies have are dropped. Any other unknown one is refused, because a
/// misspelled `skill_access` would otherwise give the role every skill.
fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    const READ_ONLY: [&str; 5] = ["object", "id", "tenant_id", "created_at", "updated_at"];
    let mut value = input::json(body)?;
    if let Some(fields) = value.as_object_mut() {
        fields.retain(|name, _| !READ_ONLY.contains(&name.as_str()));
    }
    input::object(value)
}

pub fn creation(body: &[u8]) -> Result<Value> {
    let sent: ShiftagentNewRole = parse(body)?;
    to_input(ShiftagentRolePatch {
        name: Some(Some(sent.name)),
        description: Some(sent.description),
        repository_id: sent.repository_id.map(Some),
        skill_access: sent.skill_access.map(Some),
    })
}

pub fn update(body: &[u8]) -> Result<Value> {
    to_input(parse(body)?)
}

fn to_input(sent: ShiftagentRolePatch) -> Result<Value> {
    if let Some(Some(id)) = &sent.repository_id {
        ids::check("repository_id", ids::REPOSITORY, id)?;
    }
    let access = sent
        .skill_access
        .map(|access| access.map(skill_access_input).transpose());
    let mut input = json!({});
    set(&mut input, "name", sent.name);
    set(&mut input, "description", sent.description);
    set(&mut input, "repositoryId", sent.repository_id);
    set(&mut input, "skillAccess", access.transpose()?);
    Ok(input)
}

fn skill_access_input(sent: ShiftagentSkillAccess) -> Result<Value> {
    const FIELD: &str = "skill_access.skill_ids";
    match (sent.mode, sent.skill_ids) {
        (ShiftagentSkillMode::All, Some(skills)) if !skills.is_empty() => {
            Err(invalid(FIELD, "goes with the mode `selected` only"))
        }
        (ShiftagentSkillMode::All, _) => Ok(json!({"mode": "ALL"})),
        (ShiftagentSkillMode::Selected, None) => Err(invalid(FIELD, "is required")),
        (ShiftagentSkillMode::Selected, Some(skills)) => {
            for (index, id) in skills.iter().enumerate() {
                ids::check(&format!("{FIELD}.{index}"), ids::SKILL, id)?;
            }
            Ok(json!({"mode": "SELECTED", "skillIds": skills}))
        }
    }
}
