//! What a decision is asked.

use std::sync::{Arc, OnceLock};

use super::condition::RequestValues;
use crate::model::{Invalid, JsonObject, PermissionName, check_length, check_no_nul, limits};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Resource {
    pub resource_type: Option<String>,
    pub id: Option<String>,
    pub properties: JsonObject,
}

impl Resource {
    /// A fault comes with the path of its field.
    pub fn parse(
        resource_type: Option<String>,
        id: Option<String>,
        properties: JsonObject,
    ) -> Result<Self, (&'static str, Invalid)> {
        for (field, text) in [("resource.type", &resource_type), ("resource.id", &id)] {
            let text = text.as_deref().unwrap_or_default();
            let checked = check_length(text, limits::DESCRIPTION_CHARS).and(check_no_nul(text));
            checked.map_err(|invalid| (field, invalid))?;
        }
        Ok(Self {
            resource_type,
            id,
            properties,
        })
    }
}

/// What the asker says about the request.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Circumstances {
    pub subject_properties: JsonObject,
    pub resource: Resource,
    pub action_properties: JsonObject,
    pub context: JsonObject,
}

pub struct Question {
    pub permission: PermissionName,
    pub circumstances: Arc<Circumstances>,
    /// Those of the resource, as it is stored.
    pub(super) attributes: JsonObject,
    /// Made when the first condition needs them, and then shared by every actor asked about.
    values: OnceLock<RequestValues>,
}

impl Question {
    pub fn new(permission: PermissionName, circumstances: impl Into<Arc<Circumstances>>) -> Self {
        Self {
            permission,
            circumstances: circumstances.into(),
            attributes: JsonObject::default(),
            values: OnceLock::new(),
        }
    }

    pub(crate) fn with_attributes(self, attributes: JsonObject) -> Self {
        Self {
            attributes,
            values: OnceLock::new(),
            ..self
        }
    }

    pub fn plain(permission: PermissionName) -> Self {
        Self::new(permission, Circumstances::default())
    }

    pub(super) fn values(&self) -> &RequestValues {
        self.values.get_or_init(|| RequestValues::of(self))
    }
}
