//! A user's direct roles, which OCS shows whole however many pages they take.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::operations::MORE_USER_ROLES;
use crate::model::Result;
use crate::rest::request::Request;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct UserRoles<T> {
    pub nodes: Vec<T>,
    page_info: PageInfo,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PageInfo {
    has_next_page: bool,
    end_cursor: Option<String>,
}

impl<T: DeserializeOwned> UserRoles<T> {
    pub async fn complete(&mut self, request: &Request, user_id: &str) -> Result<()> {
        #[derive(Deserialize)]
        struct User<T> {
            roles: UserRoles<T>,
        }
        while self.page_info.has_next_page {
            let variables = json!({"id": user_id, "after": self.page_info.end_cursor});
            let User { roles } = request.find("user", MORE_USER_ROLES, variables).await?;
            self.nodes.extend(roles.nodes);
            self.page_info = roles.page_info;
        }
        Ok(())
    }
}
