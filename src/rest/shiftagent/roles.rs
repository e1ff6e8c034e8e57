//! shiftagent's routes about roles, their skills and their grants.

use std::collections::{BTreeSet, HashMap};

use axum::response::Response;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::operations::{
    CREATE_ROLE, DELETE_ROLE, GRANT_ROLE, MAY_READ_ROLES, OBSTACLE, REVOKE_ROLE, ROLE, ROLE_SKILLS,
    ROLES, SKILL_IDS, UPDATE_ROLE,
};
use super::page::{ShiftagentRoleList, ShiftagentSkillList};
use super::role::{self, Role, Skill};
use super::{ids, page};
use crate::model::{Error, Result};
use crate::rest::request::{Ids, Nodes, Request, reply};

fn target(request: &Request) -> Result<Value> {
    Ok(json!({"id": ids::in_path(request, "role", ids::ROLE)?}))
}

pub async fn get(request: &Request) -> Result<Response> {
    show(
        request,
        200,
        request.find("role", ROLE, target(request)?).await?,
    )
    .await
}

pub async fn list(request: &Request) -> Result<Response> {
    ids::in_path(request, "tenant", ids::TENANT)?;
    let variables = json!({"tenantId": request.tenant_id, "name": request.query.text("name")?});
    let (roles, more) = page::fetch(request, ("tenant", ids::ROLE), ROLES, variables).await?;
    let skills = shown_skill_ids(request, &roles).await?;
    let roles = roles.into_iter().map(|role| role.shown(&skills));
    Ok(reply(200, &ShiftagentRoleList::new(roles.collect(), more)))
}

pub async fn skills(request: &Request) -> Result<Response> {
    let (skills, more) =
        page::fetch(request, ("role", ids::SKILL), ROLE_SKILLS, target(request)?).await?;
    let skills = skills.into_iter().map(Skill::shown);
    Ok(reply(
        200,
        &ShiftagentSkillList::new(skills.collect(), more),
    ))
}

pub async fn create(request: &Request) -> Result<Response> {
    ids::in_path(request, "tenant", ids::TENANT)?;
    let tenant = json!({"tenantId": request.tenant_id});
    request.run::<IgnoredAny>(MAY_READ_ROLES, tenant).await?;
    let mut input = role::creation(&request.body)?;
    input["tenantId"] = request.tenant_id.as_str().into();
    let outcome = request.change(CREATE_ROLE, json!({"input": input})).await;
    show(request, 201, naming_obstacle(request, outcome).await?).await
}

/// The read refuses a caller who could not be shown the result, before anything changes.
pub async fn update(request: &Request) -> Result<Response> {
    let stored: Role = request.find("role", ROLE, target(request)?).await?;
    let variables = json!({"id": stored.id, "input": role::update(&request.body)?});
    let outcome = request.change(UPDATE_ROLE, variables).await;
    show(request, 200, naming_obstacle(request, outcome).await?).await
}

pub async fn delete(request: &Request) -> Result<Response> {
    let outcome = request.change_quietly(DELETE_ROLE, target(request)?).await;
    naming_obstacle(request, outcome).await
}

pub async fn grant(request: &Request) -> Result<Response> {
    request
        .change_quietly(GRANT_ROLE, user_and_role(request)?)
        .await
}

pub async fn revoke(request: &Request) -> Result<Response> {
    request
        .change_quietly(REVOKE_ROLE, user_and_role(request)?)
        .await
}

fn user_and_role(request: &Request) -> Result<Value> {
    Ok(json!({
        "user": ids::in_path(request, "user", ids::USER)?,
        "role": ids::in_path(request, "role", ids::ROLE)?,
    }))
}

async fn show(request: &Request, status: u16, role: Role) -> Result<Response> {
    let skills = shown_skill_ids(request, std::slice::from_ref(&role)).await?;
    Ok(reply(status, &role.shown(&skills)))
}

/// A role lists its selection by our ids. This asks once for each repository that is drawn on.
async fn shown_skill_ids(request: &Request, roles: &[Role]) -> Result<HashMap<String, String>> {
    #[derive(Deserialize)]
    struct Repository {
        skills: Nodes<Ids>,
    }
    let repositories: BTreeSet<_> = roles.iter().filter_map(Role::selects_from).collect();
    let mut shown = HashMap::new();
    for id in repositories {
        let skills = match request
            .find("repository", SKILL_IDS, json!({"id": id}))
            .await
        {
            Ok(Repository { skills }) => skills.nodes,
            // It went away just now, and its skills with it.
            Err(Error::Refused(_)) => continue,
            Err(error) => return Err(error),
        };
        shown.extend(
            skills
                .into_iter()
                .map(|skill| (skill.id.clone(), ids::shown(skill))),
        );
    }
    Ok(shown)
}

/// Spells the id of what is in the way as every other reply does.
async fn naming_obstacle<T>(request: &Request, outcome: Result<T>) -> Result<T> {
    let mut faults = match outcome {
        Err(Error::Refused(faults)) => faults,
        other => return other,
    };
    if let Some(id) = faults
        .first_mut()
        .and_then(|first| first.conflicting_id.as_mut())
        && let Ok(found) = request.find("obstacle", OBSTACLE, json!({"id": id})).await
    {
        *id = ids::shown(found);
    }
    Err(Error::Refused(faults))
}
