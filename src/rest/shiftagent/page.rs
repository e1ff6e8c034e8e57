//! shiftagent's lists, which page by the ids of their items.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::ids;
use super::role::{ShiftagentRole, ShiftagentSkill};
use crate::model::Result;
use crate::rest::input::invalid;
use crate::rest::request::Request;

pub const DEFAULT_LIMIT: u32 = 20;
pub const MOST_LIMIT: u32 = 100;

macro_rules! lists {
    ($($list:ident of $item:ident),+) => {$(
        #[derive(Serialize, ToSchema)]
        pub struct $list {
            #[schema(pattern = "^list$")]
            object: String,
            data: Vec<$item>,
            /// Whether more items lie in the direction of paging.
            has_more: bool,
            /// The id to send again in the same parameter. Null at the end.
            #[schema(required)]
            next_cursor: Option<String>,
        }

        impl $list {
            pub fn new(data: Vec<$item>, more: More) -> Self {
                let edge = match more {
                    More::Nothing => None,
                    More::After => data.last(),
                    More::Before => data.first(),
                };
                let next_cursor = edge.map(|item| item.id.clone());
                Self { object: "list".to_owned(), has_more: next_cursor.is_some(), next_cursor, data }
            }
        }
    )+};
}
lists!(ShiftagentRoleList of ShiftagentRole, ShiftagentSkillList of ShiftagentSkill);

pub enum More {
    Nothing,
    After,
    Before,
}

#[derive(Deserialize)]
struct Owner<T> {
    page: Page<T>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page<T> {
    nodes: Vec<T>,
    page_info: PageInfo,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PageInfo {
    has_next_page: bool,
    has_previous_page: bool,
}

/// Runs an operation whose `owner` has a `page`, of items whose ids start with `prefix`.
pub async fn fetch<T: serde::de::DeserializeOwned>(
    request: &Request,
    (owner, prefix): (&str, &str),
    operation: &'static str,
    mut variables: Value,
) -> Result<(Vec<T>, More)> {
    let limit = request
        .query
        .number("limit", 1..=MOST_LIMIT)?
        .unwrap_or(DEFAULT_LIMIT);
    let cursor = |name| {
        let id = request.query.text(name)?;
        id.map(|id| ids::check(name, prefix, id).map(|()| id))
            .transpose()
    };
    let (after, before) = (cursor("starting_after")?, cursor("ending_before")?);
    if after.is_some() && before.is_some() {
        return Err(invalid(
            "ending_before",
            "does not go with `starting_after`",
        ));
    }
    variables[if before.is_some() { "last" } else { "first" }] = limit.into();
    variables["afterId"] = after.into();
    variables["beforeId"] = before.into();
    let Owner { page } = request.find(owner, operation, variables).await?;
    let more = match before {
        None if page.page_info.has_next_page => More::After,
        Some(_) if page.page_info.has_previous_page => More::Before,
        _ => More::Nothing,
    };
    Ok((page.nodes, more))
}
