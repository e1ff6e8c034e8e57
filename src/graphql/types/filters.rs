//! Filters of lists.

use async_graphql::InputObject;

use super::{ActorType, RoleCatalog, RoleScope};
use crate::graphql::fault::{FieldResult, bad_argument};
use crate::model::{self, Description, ExactFilter, ExternalId, Name, Search};

pub fn parse_search(text: Option<String>) -> FieldResult<Option<Search>> {
    text.map(|text| Search::parse(&text))
        .transpose()
        .map_err(bad_argument("search"))
}

/// Tests for roles. Without a filter, archived roles are left out.
#[derive(InputObject)]
pub struct RoleFilter {
    /// The name contains this text, in any case. Accents may be left out.
    search: Option<String>,
    /// The name is exactly this.
    name: Option<String>,
    /// Only custom roles, or only built-in ones.
    is_custom: Option<bool>,
    /// Only archived roles, or only unarchived ones. Null keeps both.
    #[graphql(default_with = "Some(false)")]
    archived: Option<bool>,
    /// The scope is this.
    scope: Option<RoleScope>,
    /// The built-in role of this type.
    role_type_id: Option<String>,
    /// Keeps custom roles and this catalog's built-in ones.
    catalog: Option<RoleCatalog>,
}

impl RoleFilter {
    pub fn parse(filter: Option<Self>) -> FieldResult<model::RoleFilter> {
        let Some(filter) = filter else {
            return Ok(model::RoleFilter {
                archived: Some(false),
                ..model::RoleFilter::default()
            });
        };
        let name = filter
            .name
            .map(|name| Description::parse(&name))
            .transpose();
        Ok(model::RoleFilter {
            search: parse_search(filter.search)?,
            name: name.map_err(bad_argument("name"))?,
            is_custom: filter.is_custom,
            archived: filter.archived,
            scope: filter.scope.map(Into::into),
            role_type_id: filter.role_type_id,
            catalog: filter.catalog.map(Into::into),
        })
    }
}

/// Tests for actors.
#[derive(InputObject, Default)]
pub struct ActorFilter {
    /// The name, given or family name, email or `externalId` contains this text, in any case. Accents may be left out.
    search: Option<String>,
    /// The type is this.
    #[graphql(name = "type")]
    actor_type: Option<ActorType>,
    /// Only users, or only service actors of any type.
    is_user: Option<bool>,
    /// Only active actors, or only deactivated ones.
    active: Option<bool>,
    /// The email is exactly this, in any letter case.
    email: Option<String>,
    /// The `subject` is exactly this.
    subject: Option<String>,
}

impl ActorFilter {
    pub(in crate::graphql) fn parse(
        filter: Option<Self>,
    ) -> FieldResult<(model::ActorFilter, ExactFilter)> {
        let filter = filter.unwrap_or_default();
        let email = filter.email.map(|text| Name::parse_exported(&text));
        let subject = filter.subject.map(ExternalId::parse);
        let exact = ExactFilter {
            email: email.transpose().map_err(bad_argument("email"))?,
            subject: subject.transpose().map_err(bad_argument("subject"))?,
        };
        let rest = model::ActorFilter {
            search: parse_search(filter.search)?,
            actor_type: filter.actor_type.map(Into::into),
            is_user: filter.is_user,
            active: filter.active,
        };
        Ok((rest, exact))
    }
}
