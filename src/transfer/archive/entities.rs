//! From the records of an export to the things of the model.

use std::sync::Arc;

use serde_json::Value;

use super::fields::Fields;
use super::records::*;
use crate::directory::{ActorContents, ExportedGrant, ExportedSite, GroupContents, WantedResource};
use crate::model::{
    Actor, BuiltIn, Credential, DeclaredPermission, Description, ExternalId, Grant, GranteeId,
    Group, History, Invalid, JsonObject, Marks, Name, Repository, RepositoryFacts, ResourceKey,
    Role, RoleFacts, RoleScope, SecretHash, Skill, SkillMode, TenantId, Timestamp,
};
use crate::policy::{EntryError, EntryParser};

impl Fields<'_> {
    fn external_id(&mut self, text: &Option<String>) -> Option<ExternalId> {
        self.optional("externalId", text, ExternalId::parse)
    }

    fn description(&mut self, text: &Option<String>) -> Option<Description> {
        self.optional("description", text, Description::parse)
    }

    pub fn repository(&mut self, tenant: TenantId, record: RepositoryRecord) -> RepositoryFacts {
        let repository = Arc::new(Repository {
            id: self.own_id(&record.id),
            tenant,
            external_id: self.external_id(&record.external_id),
            name: self.name(&record.name),
            history: self.history(record.version, &record.created, &record.modified),
        });
        let skills = record.skills.iter().map(|record| Skill {
            id: self.own_id(&record.id),
            tenant,
            repository: repository.id,
            external_id: self.external_id(&record.external_id),
            name: self.name(&record.name),
        });
        let skills = skills.map(Arc::new).collect();
        RepositoryFacts { repository, skills }
    }

    pub fn role(&mut self, tenant: TenantId, record: RoleRecord) -> RoleFacts {
        let unknown = || Invalid::new("is not the key of a built-in role");
        let mut role = Role {
            id: self.own_id(&record.id),
            tenant,
            external_id: self.external_id(&record.external_id),
            built_in: self.optional("key", &record.key, |k| {
                BuiltIn::by_key(k).ok_or_else(unknown)
            }),
            name: self.name(&record.name),
            description: self.description(&record.description),
            scope: record.scope.unwrap_or(RoleScope::Tenant),
            community_id: self.optional("communityId", &record.community_id, Name::parse_exported),
            cascades: record.cascades,
            repository: (record.repository_id).map(|id| self.link("repositoryId", &id)),
            skill_mode: SkillMode::Selected,
            archived: self.stamp("archived", &record.archived),
            history: self.history(record.version, &record.created, &record.modified),
        };
        role.skill_mode = record.skill_mode.unwrap_or(role.default_skill_mode());
        let mut parser = EntryParser::restoring();
        let entries = record.permissions.iter().zip(0..).filter_map(|(entry, n)| {
            let (part, invalid) = match parser.parse(&entry.name, entry.condition.as_deref()) {
                Ok(entry) => return Some(entry),
                Err(EntryError::Name(invalid)) => ("name", invalid),
                Err(EntryError::Condition(invalid)) => ("condition", invalid),
            };
            self.refuse(&format!("permissions[{n}].{part}"), invalid);
            None
        });
        RoleFacts {
            role: Arc::new(role),
            permissions: entries.collect(),
            includes: self.links("includeIds", &record.include_ids),
            skills: self.links("skillIds", &record.skill_ids),
        }
    }

    pub fn marks(&mut self, record: &RoleRecord) -> Marks {
        Marks {
            shared: record.shared,
            protected: record.protected,
            source: record
                .source_id
                .as_ref()
                .map(|id| self.link("sourceId", id)),
        }
    }

    pub fn declared(&mut self, records: &[DeclaredRecord]) -> Vec<Arc<DeclaredPermission>> {
        let parsed = records.iter().map(|it| {
            DeclaredPermission::parse(&it.name, it.description.as_deref(), it.group.as_deref())
        });
        DeclaredPermission::sorted(parsed, |(index, field), invalid| {
            self.refuse(&format!("declaredPermissions[{index}].{field}"), invalid);
        })
    }

    fn grants(&mut self, grantee: GranteeId, of: &History, records: &[GrantRecord]) -> Vec<Grant> {
        let grant = |record: &GrantRecord| Grant {
            grantee,
            role: self.link("roleId", &record.role_id),
            expiry: (self.optional("expiresAt", &record.expires_at, Timestamp::parse)).into(),
            created: self.stamp("created", &record.created).unwrap_or(of.created),
        };
        records.iter().map(grant).collect()
    }

    pub fn actor(&mut self, tenant: TenantId, record: ActorRecord) -> ActorContents {
        let mut object = |field, map| {
            (self.accept(field, JsonObject::parse(&Value::Object(map)))).unwrap_or_default()
        };
        let actor = Actor {
            attributes: object("attributes", record.attributes),
            profile: object("profile", record.profile),
            id: self.own_id(&record.id),
            tenant,
            actor_type: self.actor_type(&record.id, record.r#type),
            external_id: self.external_id(&record.external_id),
            name: self.name(&record.name),
            active: record.active.unwrap_or(true),
            subject: self.optional("subject", &record.subject, ExternalId::parse),
            email: self.optional("email", &record.email, Name::parse_exported),
            given_name: self.optional("givenName", &record.given_name, Name::parse_exported),
            family_name: self.optional("familyName", &record.family_name, Name::parse_exported),
            history: self.history(record.version, &record.created, &record.modified),
        };
        let credentials = record.credentials.iter();
        ActorContents {
            credentials: credentials.map(|c| self.credential(&actor, c)).collect(),
            grants: self.grants(GranteeId::Actor(actor.id), &actor.history, &record.grants),
            actor,
        }
    }

    fn credential(&mut self, owner: &Actor, record: &CredentialRecord) -> Credential {
        let hash = self.accept("sha256", parse_hash(&record.sha256));
        Credential {
            id: self.own_id(&record.id),
            tenant: owner.tenant,
            actor: owner.id,
            hash: SecretHash(hash.unwrap_or_default()),
            description: self.description(&record.description),
            expiry: (self.optional("expiresAt", &record.expires_at, Timestamp::parse)).into(),
            created: self.stamp("created", &record.created).unwrap_or(self.now),
        }
    }

    fn key(&mut self, within: &str, resource_type: &str, id: &str) -> ResourceKey {
        ResourceKey::parse(resource_type, id).unwrap_or_else(|(field, invalid)| {
            self.refuse(&format!("{within}{field}"), invalid);
            ResourceKey::trusted("")
        })
    }

    pub(crate) fn resource(&mut self, record: ResourceRecord) -> WantedResource {
        WantedResource {
            place: self.place,
            key: self.key("", &record.r#type, &record.id),
            name: self.optional("name", &record.name, Name::parse),
            parent: Some((record.parent).map(|it| self.key("parent.", &it.r#type, &it.id))),
            attributes: self.accept("attributes", JsonObject::parse(&record.attributes.into())),
        }
    }

    pub(crate) fn scoped_grant(&mut self, record: &ScopedGrantRecord) -> ExportedGrant {
        let site = match (&record.resource, &record.within_tenant_id) {
            (Some(it), None) => ExportedSite::Resource(self.key("resource.", &it.r#type, &it.id)),
            (None, Some(id)) => ExportedSite::Within(self.link("withinTenantId", id)),
            _ => {
                self.refuse("resource", "or `withinTenantId` is needed, and not both");
                ExportedSite::Resource(ResourceKey::trusted(""))
            }
        };
        ExportedGrant {
            place: self.place,
            grantee: match record.grantee_id.starts_with("grp_") {
                true => GranteeId::Group(self.link("granteeId", &record.grantee_id)),
                false => GranteeId::Actor(self.link("granteeId", &record.grantee_id)),
            },
            role: self.link("roleId", &record.role_id),
            site,
            expiry: (self.optional("expiresAt", &record.expires_at, Timestamp::parse)).into(),
            created: self.stamp("created", &record.created).unwrap_or(self.now),
        }
    }

    pub fn group(&mut self, tenant: TenantId, record: GroupRecord) -> GroupContents {
        let group = Group {
            id: self.own_id(&record.id),
            tenant,
            external_id: self.external_id(&record.external_id),
            name: self.name(&record.name),
            description: self.description(&record.description),
            history: self.history(record.version, &record.created, &record.modified),
        };
        GroupContents {
            grants: self.grants(GranteeId::Group(group.id), &group.history, &record.grants),
            members: self.links("memberIds", &record.member_ids),
            group,
        }
    }
}

fn parse_hash(text: &str) -> Result<[u8; 32], Invalid> {
    let digit = |byte: u8| u8::try_from(char::from(byte).to_digit(16)?).ok();
    let byte = |pair: &[u8]| Some(digit(pair[0])? << 4 | digit(*pair.get(1)?)?);
    let bytes: Option<Vec<u8>> = text.as_bytes().chunks(2).map(byte).collect();
    let hash = bytes.and_then(|bytes| bytes.try_into().ok());
    hash.ok_or_else(|| Invalid::new("must be 64 hex digits"))
}
