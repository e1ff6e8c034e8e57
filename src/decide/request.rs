//! AuthZEN requests, and what they mean here. Unknown fields are ignored, as the specification asks.

use std::sync::{Arc, OnceLock};

use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::directory::{Inquiry, Locator};
use crate::model::{Error, Invalid, JsonObject, PermissionName, Reference, Result, limits};
use crate::policy::{Circumstances, Resource};

/// Properties or a context. As a batch's default, it is checked once and shared by every item.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Object {
    value: Value,
    #[serde(skip)]
    checked: OnceLock<Result<JsonObject, Invalid>>,
    #[serde(skip)]
    tenant: OnceLock<Reference>,
}

/// A subject or a resource. Which fields are needed depends on the endpoint.
#[derive(Deserialize)]
#[serde(remote = "Self")]
pub struct Entity {
    #[serde(rename = "type")]
    entity_type: Option<String>,
    id: Option<Arc<str>>,
    properties: Option<Object>,
}

#[derive(Deserialize)]
#[serde(remote = "Self")]
pub struct Action {
    name: Option<String>,
    properties: Option<Object>,
}

#[derive(Deserialize)]
#[serde(remote = "Self")]
pub struct Evaluation {
    subject: Option<Entity>,
    action: Option<Action>,
    resource: Option<Entity>,
    context: Option<Object>,
}

/// Serde would also take an array for a struct, with the fields in order.
macro_rules! only_from_objects {
    ($($name:ident),+) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Map;

                impl<'de> serde::de::Visitor<'de> for Map {
                    type Value = $name;

                    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                        f.write_str("an object")
                    }

                    fn visit_map<A: serde::de::MapAccess<'de>>(self, map: A) -> Result<$name, A::Error> {
                        $name::deserialize(serde::de::value::MapAccessDeserializer::new(map))
                    }
                }

                deserializer.deserialize_map(Map)
            }
        }
    )+};
}
only_from_objects!(Entity, Action, Evaluation);

pub fn check_media_type(parts: &Parts) -> Result<()> {
    let sent = parts
        .headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    let sent = sent
        .and_then(|value| value.split(';').next())
        .unwrap_or_default();
    match sent.trim().eq_ignore_ascii_case("application/json") {
        true => Ok(()),
        false => Err(Error::bad_request(
            "`Content-Type` must be application/json.",
        )),
    }
}

/// Tracking the path costs time, so it is done only on a second reading, after a failure.
pub fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    serde_json::from_slice(json).map_err(|error| {
        let mut again = serde_json::Deserializer::from_slice(json);
        let path = serde_path_to_error::deserialize::<_, T>(&mut again).err();
        let path = path.filter(|failure| error.is_data() && failure.path().iter().len() > 0);
        let what = path.map_or("The request".to_owned(), |failure| {
            format!("`{}`", failure.path())
        });
        Error::unreadable_json(&format!("{what} is not valid"), &error)
    })
}

fn needed<'a, T>(value: Option<&'a T>, field: &str) -> Result<&'a T> {
    value.ok_or_else(|| Invalid::new("is required").at(field).into())
}

fn text<'a>(value: &'a Option<impl AsRef<str>>, field: &str) -> Result<&'a str> {
    match needed(value.as_ref(), field)?.as_ref() {
        "" => Err(Invalid::new("must not be empty").at(field).into()),
        text => Ok(text),
    }
}

/// A text that is cut here is still over its limit, and no item has to copy the rest.
fn clipped(text: &str, most_chars: usize) -> &str {
    &text[..text.ceil_char_boundary((most_chars + 1) * char::MAX.len_utf8())]
}

fn object(sent: Option<&Object>, field: &str) -> Result<JsonObject> {
    let check =
        |sent: &Object| (sent.checked.get_or_init(|| JsonObject::parse(&sent.value))).clone();
    let parsed = sent.map_or(Ok(JsonObject::default()), check);
    Ok(parsed.map_err(|invalid| invalid.at(field))?)
}

/// The four parts of a request, wherever each came from.
#[derive(Clone, Copy)]
pub struct Parted<'a> {
    subject: Option<&'a Entity>,
    action: Option<&'a Action>,
    resource: Option<&'a Entity>,
    context: Option<&'a Object>,
}

impl Evaluation {
    pub fn parted(&self) -> Parted<'_> {
        Parted {
            subject: self.subject.as_ref(),
            action: self.action.as_ref(),
            resource: self.resource.as_ref(),
            context: self.context.as_ref(),
        }
    }
}

impl<'a> Parted<'a> {
    /// An item's part replaces the default whole; the two are not merged.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            subject: self.subject.or(defaults.subject),
            action: self.action.or(defaults.action),
            resource: self.resource.or(defaults.resource),
            context: self.context.or(defaults.context),
        }
    }

    pub fn inquiry(self) -> Result<Inquiry> {
        Ok(Inquiry {
            subject: Some(self.subject()?),
            permission: self.permission()?,
            tenant: self.tenant()?,
            circumstances: self.circumstances()?,
        })
    }

    pub fn subject_type(self) -> Result<&'a str> {
        text(
            &needed(self.subject, "subject")?.entity_type,
            "subject.type",
        )
    }

    pub fn subject(self) -> Result<Reference> {
        self.subject_type()?;
        let id = &needed(self.subject, "subject")?.id;
        text(id, "subject.id")?;
        needed(id.as_ref(), "subject.id").map(|id| Reference::new(id.clone()))
    }

    pub fn resource_type(self) -> Result<&'a str> {
        text(
            &needed(self.resource, "resource")?.entity_type,
            "resource.type",
        )
    }

    pub fn permission(self) -> Result<PermissionName> {
        let name = text(&needed(self.action, "action")?.name, "action.name")?;
        let parts = [self.resource_type()?, ":", name].map(|it| clipped(it, limits::NAME_CHARS));
        let permission = PermissionName::parse(&parts.concat());
        permission.map_err(|invalid| {
            Error::bad_request(format!("`resource.type` with `action.name` {invalid}."))
        })
    }

    /// A tenant of the wrong type is refused, never read as "the default one".
    pub fn tenant(self) -> Result<Option<Reference>> {
        let Some(context) = self.context else {
            return Ok(None);
        };
        match context.value.get("tenant") {
            None => Ok(None),
            Some(Value::String(sent)) => {
                let shared = context.tenant.get_or_init(|| Reference::new(sent.as_str()));
                Ok(Some(shared.clone()))
            }
            Some(_) => Err(Invalid::new("must be a string").at("context.tenant").into()),
        }
    }

    pub fn wants_explanation(self) -> bool {
        self.context
            .and_then(|context| context.value.get("explain"))
            == Some(&Value::Bool(true))
    }

    pub fn locator(self) -> Result<Locator<'a>> {
        let Entity {
            entity_type,
            id,
            properties,
        } = needed(self.resource, "resource")?;
        let properties = object(properties.as_ref(), "resource.properties")?;
        let clip = |text| clipped(text, limits::NAME_CHARS);
        Ok(Locator::new(
            entity_type.as_deref().map(clip),
            id.as_deref().map(clip),
            &properties,
        ))
    }

    pub fn circumstances(self) -> Result<Arc<Circumstances>> {
        needed(
            needed(self.resource, "resource")?.id.as_ref(),
            "resource.id",
        )?;
        self.circumstances_of_any()
    }

    /// For a search, which needs no `resource.id`.
    pub fn circumstances_of_any(self) -> Result<Arc<Circumstances>> {
        let resource = needed(self.resource, "resource")?;
        let properties = object(resource.properties.as_ref(), "resource.properties")?;
        let copy = |text: &str| clipped(text, limits::DESCRIPTION_CHARS).to_owned();
        let resource = Resource::parse(
            resource.entity_type.as_deref().map(copy),
            resource.id.as_deref().map(copy),
            properties,
        );
        let of_subject = self.subject.and_then(|subject| subject.properties.as_ref());
        let of_action = self.action.and_then(|action| action.properties.as_ref());
        Ok(Arc::new(Circumstances {
            subject_properties: object(of_subject, "subject.properties")?,
            resource: resource.map_err(|(field, invalid)| invalid.at(field))?,
            action_properties: object(of_action, "action.properties")?,
            context: object(self.context, "context")?,
        }))
    }
}
