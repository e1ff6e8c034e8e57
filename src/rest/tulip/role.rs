//! A role as Tulip shows it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::error::{TulipError, TulipErrorDetails};
use crate::model::{BuiltIn, Catalog};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TulipRole {
    /// A stock role's key, an `externalId` of letters and digits, or else rolegate's id.
    id: String,
    name: String,
    description: String,
    is_custom: bool,
    /// Absent for a stock role.
    #[serde(skip_serializing_if = "Option::is_none")]
    created: Option<TulipStamp>,
    /// Absent for a stock role.
    #[serde(skip_serializing_if = "Option::is_none")]
    last_modified: Option<TulipStamp>,
    /// Absent unless the role is archived.
    #[serde(skip_serializing_if = "Option::is_none")]
    archived: Option<TulipStamp>,
}

#[derive(Serialize, ToSchema)]
struct TulipStamp {
    #[schema(format = DateTime)]
    at: String,
    by: TulipActor,
}

#[derive(Serialize, ToSchema)]
struct TulipActor {
    #[serde(rename = "type")]
    kind: TulipActorType,
    id: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum TulipActorType {
    User,
    Client,
    ApiToken,
    AppExchangeApiToken,
    CelosxApiToken,
    Automation,
    InstanceInit,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Role {
    id: String,
    external_id: Option<String>,
    key: Option<String>,
    name: String,
    description: Option<String>,
    created: Stamp,
    last_modified: Stamp,
    archived: Option<Stamp>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stamp {
    at: String,
    actor_type: String,
    actor_id: String,
    actor: Option<Actor>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Actor {
    external_id: Option<String>,
}

impl Role {
    /// Built-in roles of other catalogs have no id that Tulip allows.
    pub fn is_in_view(&self) -> bool {
        let is_stock =
            |key| BuiltIn::by_key(key).is_some_and(|role| role.catalog == Catalog::Tulip);
        self.key.as_deref().is_none_or(is_stock)
    }

    /// Fails for a role that Tulip's form cannot express.
    pub fn shown(self) -> Result<TulipRole, TulipError> {
        let is_custom = self.key.is_none();
        let id = (self.key).unwrap_or_else(|| shown_id(self.id, self.external_id));
        let show = |stamp: Option<Stamp>| {
            stamp.map(Stamp::shown).transpose().map_err(|kind| {
                let message = format!("Tulip has no actor type for {kind}.");
                TulipError::new(
                    "generic.internal",
                    message,
                    Some(TulipErrorDetails::Id(id.clone())),
                )
            })
        };
        Ok(TulipRole {
            created: show(is_custom.then_some(self.created))?,
            last_modified: show(is_custom.then_some(self.last_modified))?,
            archived: show(self.archived)?,
            id,
            name: self.name,
            description: self.description.unwrap_or_default(),
            is_custom,
        })
    }
}

impl Stamp {
    /// Fails with an actor type that Tulip lacks.
    fn shown(self) -> Result<TulipStamp, String> {
        let kind = match self.actor_type.as_str() {
            "USER" => TulipActorType::User,
            "CLIENT" => TulipActorType::Client,
            "API_TOKEN" => TulipActorType::ApiToken,
            "APP_EXCHANGE_API_TOKEN" => TulipActorType::AppExchangeApiToken,
            "CELOSX_API_TOKEN" => TulipActorType::CelosxApiToken,
            "AUTOMATION" => TulipActorType::Automation,
            "INSTANCE_INIT" => TulipActorType::InstanceInit,
            _ => return Err(self.actor_type),
        };
        let id = shown_id(
            self.actor_id,
            self.actor.and_then(|actor| actor.external_id),
        );
        Ok(TulipStamp {
            at: self.at,
            by: TulipActor { kind, id },
        })
    }
}

fn shown_id(id: String, external_id: Option<String>) -> String {
    let fits = |text: &String| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    external_id.filter(fits).unwrap_or(id)
}
