//! A user as OCS shows it and as OCS callers send it.
//!
//! The three `Contact` properties are our `email`, `givenName` and `familyName`. `Email`,
//! `GivenName` and `Surname` repeat them, unless other values were sent, which `profile` keeps.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::user_roles::UserRoles;
use super::wire::{self, own_guid, shown_id};
use crate::model::{Result, limits};
use crate::rest::input::set;
use crate::rest::request::{Ids, Request};

const PROVIDER: &str = "IdentityProviderId";
const PROVIDERS_USER: &str = "IdentityProviderSpecificUserId";

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsUser {
    #[schema(format = "uuid")]
    pub id: String,
    #[schema(required)]
    given_name: Option<String>,
    #[schema(required)]
    surname: Option<String>,
    name: String,
    #[schema(required)]
    email: Option<String>,
    #[schema(required)]
    contact_email: Option<String>,
    #[schema(required)]
    contact_given_name: Option<String>,
    #[schema(required)]
    contact_surname: Option<String>,
    /// The `sub` with which the person signs in.
    #[schema(required)]
    external_user_id: Option<String>,
    #[schema(required)]
    identity_provider_id: Option<String>,
    /// Absent unless it was sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    identity_provider_specific_user_id: Option<String>,
    /// Direct grants only.
    role_ids: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: String,
    pub external_id: Option<String>,
    pub version: i32,
    name: String,
    email: Option<String>,
    given_name: Option<String>,
    family_name: Option<String>,
    subject: Option<String>,
    profile: Map<String, Value>,
    roles: UserRoles<Ids>,
}

impl User {
    pub async fn with_all_roles(mut self, request: &Request) -> Result<Self> {
        self.roles.complete(request, &self.id).await?;
        Ok(self)
    }

    pub async fn shown(self, request: &Request) -> Result<OcsUser> {
        Ok(self.with_all_roles(request).await?.into_ocs())
    }

    fn into_ocs(self) -> OcsUser {
        let kept = |name: &str| {
            self.profile
                .get(name)
                .and_then(Value::as_str)
                .map(str::to_owned)
        };
        let roles = self.roles.nodes.into_iter();
        OcsUser {
            id: shown_id(&self.id, self.external_id),
            given_name: kept("GivenName").or_else(|| self.given_name.clone()),
            surname: kept("Surname").or_else(|| self.family_name.clone()),
            email: kept("Email").or_else(|| self.email.clone()),
            identity_provider_id: kept(PROVIDER),
            identity_provider_specific_user_id: kept(PROVIDERS_USER),
            name: self.name,
            contact_email: self.email,
            contact_given_name: self.given_name,
            contact_surname: self.family_name,
            external_user_id: self.subject,
            role_ids: roles
                .map(|role| shown_id(&role.id, role.external_id))
                .collect(),
        }
    }

    fn contact(&self) -> Contact {
        [&self.given_name, &self.family_name, &self.email].map(Clone::clone)
    }

    fn has_exactly(&self, role_ids: &[String]) -> bool {
        let is = |role: &Ids, id: &String| {
            role.external_id.as_ref() == Some(id) || own_guid(&role.id) == *id
        };
        let roles = &self.roles.nodes;
        // In the same order too, as after a read. This keeps the comparison linear.
        roles.len() == role_ids.len() && roles.iter().zip(role_ids).all(|(role, id)| is(role, id))
    }
}

/// The given name, the surname and the email address.
type Contact = [Option<String>; 3];
const CONTACT_FIELDS: [&str; 3] = ["givenName", "familyName", "email"];

/// Property names match in any letter case. On update, null or absent keeps.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "PascalCase")]
pub struct OcsUserInput {
    /// On create, it becomes the `externalId`. Null or all zeros means none.
    #[schema(format = "uuid")]
    pub id: Option<String>,
    /// Left out, it is made from the other names.
    name: Option<String>,
    given_name: Option<String>,
    surname: Option<String>,
    email: Option<String>,
    contact_email: Option<String>,
    contact_given_name: Option<String>,
    contact_surname: Option<String>,
    /// The `sub` with which the person signs in. It is set once.
    external_user_id: Option<String>,
    identity_provider_id: Option<String>,
    identity_provider_specific_user_id: Option<String>,
    /// Account Member is always added.
    role_ids: Option<Vec<String>>,
}

impl OcsUserInput {
    pub fn parse(body: &[u8]) -> Result<Self> {
        let names = [
            "Id",
            "Name",
            "GivenName",
            "Surname",
            "Email",
            "ContactEmail",
            "ContactGivenName",
            "ContactSurname",
            "ExternalUserId",
            PROVIDER,
            PROVIDERS_USER,
            "RoleIds",
        ];
        let mut sent: Self = wire::object(body, &names)?;
        sent.id = wire::optional_guid("Id", sent.id.as_deref())?;
        sent.name = sent.name.filter(|name| !name.trim().is_empty());
        sent.external_user_id = sent.external_user_id.filter(|id| !id.is_empty());
        for (index, id) in sent.role_ids.iter_mut().flatten().enumerate() {
            *id = wire::required_guid(&format!("RoleIds.{index}"), id)?;
        }
        Ok(sent)
    }

    pub fn to_create(&self, tenant_id: &str) -> Value {
        let plain = [&self.given_name, &self.surname, &self.email];
        let contact = self.contact_over(plain.map(|text| text.as_deref().and_then(filled)));
        let made = || name_from(&contact, &self.external_user_id);
        let mut input = json!({
            "tenantId": tenant_id,
            "externalId": self.id,
            "subject": self.external_user_id,
            "name": self.name.clone().unwrap_or_else(made),
            "profile": self.profile_over(Map::new(), &contact, &contact),
            "roleIds": self.role_ids,
        });
        for (field, value) in CONTACT_FIELDS.into_iter().zip(contact) {
            set(&mut input, field, value);
        }
        input
    }

    /// Only what differs from `user`, so that a caller needs no permission for what it repeats.
    pub fn to_update(&self, user: &User) -> Value {
        let (before, after) = (user.contact(), self.contact_over(user.contact()));
        // A name that we made follows its parts. One that somebody chose stays.
        let is_made = name_from(&before, &user.subject) == user.name;
        let made = || is_made.then(|| name_from(&after, &user.subject));
        let name = self
            .name
            .clone()
            .filter(|name| *name != user.name)
            .or_else(made);
        let profile = self.profile_over(user.profile.clone(), &before, &after);
        let subject = self.external_user_id.clone();

        let mut input = json!({});
        set(&mut input, "name", name.filter(|name| *name != user.name));
        set(
            &mut input,
            "subject",
            subject.filter(|_| self.external_user_id != user.subject),
        );
        set(
            &mut input,
            "profile",
            (profile != user.profile).then_some(profile),
        );
        for ((field, before), after) in CONTACT_FIELDS.into_iter().zip(before).zip(after) {
            set(&mut input, field, (after != before).then_some(after));
        }
        let is_only_about_roles = input == json!({});
        let roles = self.role_ids.clone();
        set(
            &mut input,
            "roleIds",
            roles.filter(|ids| is_only_about_roles || !user.has_exactly(ids)),
        );
        input
    }

    fn contact_over(&self, mut contact: Contact) -> Contact {
        let sent = [
            &self.contact_given_name,
            &self.contact_surname,
            &self.contact_email,
        ];
        for (field, sent) in contact.iter_mut().zip(sent) {
            if let Some(sent) = sent {
                *field = filled(sent);
            }
        }
        contact
    }

    /// A value that only repeats what was shown goes on following the contact.
    fn profile_over(
        &self,
        mut profile: Map<String, Value>,
        before: &Contact,
        contact: &Contact,
    ) -> Map<String, Value> {
        for (name, sent, shown, repeated) in [
            ("GivenName", &self.given_name, &before[0], &contact[0]),
            ("Surname", &self.surname, &before[1], &contact[1]),
            ("Email", &self.email, &before[2], &contact[2]),
            (PROVIDER, &self.identity_provider_id, &None, &None),
            (
                PROVIDERS_USER,
                &self.identity_provider_specific_user_id,
                &None,
                &None,
            ),
        ] {
            match sent {
                None => None,
                Some(_) if sent == shown && !profile.contains_key(name) => None,
                Some(_) if sent == repeated => profile.remove(name),
                Some(text) => profile.insert(name.to_owned(), text.as_str().into()),
            };
        }
        profile
    }
}

/// Our fields cannot be empty, so empty text clears one.
fn filled(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Our users must have a name, and OCS callers send none.
fn name_from([given, family, email]: &Contact, subject: &Option<String>) -> String {
    let parts: Vec<_> = [given, family]
        .into_iter()
        .flatten()
        .map(String::as_str)
        .collect();
    let name: String = parts.join(" ").chars().take(limits::NAME_CHARS).collect();
    let mut names = [Some(&name), email.as_ref(), subject.as_ref()]
        .into_iter()
        .flatten();
    names
        .find_map(|name| filled(name))
        .unwrap_or_else(|| "User".to_owned())
}
