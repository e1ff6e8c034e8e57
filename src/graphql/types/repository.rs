//! `Repository` and `Skill`.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::{Stamp, Tenant, wrapper};
use crate::directory::RepositoryById;
use crate::graphql::connection::SkillConnection;
use crate::graphql::fault::FieldResult;
use crate::graphql::paging::Paging;
use crate::graphql::scalars::reference;
use crate::graphql::session::Session;
use crate::model::{self, ExternalId, Invalid, Position, RepositoryId, TenantId};
use crate::policy::may;

wrapper!(Repository(Arc<model::Repository>));

/// A collection of skills that roles draw on. Needs `rolegate:roles:read`.
#[Object]
impl Repository {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id by which another system knows this repository.
    async fn external_id(&self) -> Option<&str> {
        self.0.external_id.as_ref().map(ExternalId::as_str)
    }

    /// The name.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }

    /// The tenant that it belongs to.
    async fn tenant(&self, ctx: &Context<'_>) -> FieldResult<Tenant> {
        Ok(Session::of(ctx).tenant(self.0.tenant).await?.into())
    }

    /// Its skills. Needs `rolegate:roles:read`.
    async fn skills(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
    ) -> FieldResult<SkillConnection> {
        let pager = Paging::new(first, after, last, before).of(ctx, self.0.id)?;
        let facts = Session::of(ctx).load(RepositoryById(self.0.id)).await?;
        Ok(pager.over(facts.as_ref().map_or(&[][..], |facts| &facts.skills)))
    }

    /// Rises with each change. Send it as `expectedVersion` so as not to overwrite another's edit.
    async fn version(&self) -> i32 {
        self.0.history.version
    }

    /// Who created it, and when.
    async fn created(&self) -> Stamp {
        self.0.history.created.into()
    }

    /// Who last changed it, and when.
    async fn last_modified(&self) -> Stamp {
        self.0.history.modified.into()
    }
}

impl Repository {
    /// Asks for the permit even with no id, since that there is none is worth a permission too.
    pub(super) async fn load(
        ctx: &Context<'_>,
        tenant: TenantId,
        id: Option<RepositoryId>,
    ) -> FieldResult<Option<Self>> {
        let session = Session::of(ctx);
        let Some(id) = id else {
            return session.permit::<may::ReadRoles>(tenant).await.map(|_| None);
        };
        Ok(session
            .load(RepositoryById(id))
            .await?
            .map(|facts| Self(facts.repository.clone())))
    }
}

wrapper!(Skill(Arc<model::Skill>));

/// Something that a role lets an agent use.
#[Object]
impl Skill {
    /// The global id.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id by which another system knows this skill.
    async fn external_id(&self) -> Option<&str> {
        self.0.external_id.as_ref().map(ExternalId::as_str)
    }

    /// The name.
    async fn name(&self) -> &str {
        self.0.name.as_str()
    }
}

pub(super) fn skill_position(
    skills: &[Arc<model::Skill>],
    id: ID,
    argument: &str,
) -> FieldResult<Position> {
    let id = reference(id);
    let real = (id.id()).and_then(|id| skills.binary_search_by_key(&id, |skill| skill.id).ok());
    let by_alias = || {
        let alias = Some(id.alias()?);
        skills.iter().find(|skill| skill.external_id == alias)
    };
    let skill = real.map(|index| &skills[index]).or_else(by_alias);
    let skill = skill.ok_or_else(|| Invalid::new("names no skill of this list").at(argument))?;
    Ok(Position::of_id(skill.id.uuid()))
}
