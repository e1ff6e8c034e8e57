//! The inputs of role mutations.

use async_graphql::{ID, InputObject, MaybeUndefined};

use super::form::{Form, cleared, link};
use crate::directory::{MarkEdit, NewRole, PermissionEdit, RoleEdit, SkillAccess};
use crate::graphql::scalars::reference;
use crate::graphql::types::{RoleScope, SkillAccessMode};
use crate::model::{Entry, Invalid, Patch, PermissionName, Result};
use crate::policy::{EntryError, EntryParser};

/// One permission of a role.
#[derive(InputObject)]
struct PermissionInput {
    /// Up to 255 characters without white space, such as `invoice:approve` or `invoice:*`.
    name: String,
    /// A CEL expression over `subject`, `resource`, `action` and `context`.
    condition: Option<String>,
}

/// Which skills a role gives.
#[derive(InputObject)]
struct SkillAccessInput {
    /// All of them, or a selection.
    mode: SkillAccessMode,
    /// For the mode `SELECTED`: skills of the role's effective repository.
    skill_ids: Option<Vec<ID>>,
}

/// A new role.
#[derive(InputObject)]
pub struct CreateRoleInput {
    /// Left out, the call's default tenant.
    tenant_id: Option<ID>,
    /// Unique among the tenant's unarchived roles, ignoring case, spacing and invisible characters.
    name: String,
    /// The id by which another system knows it. Set once.
    external_id: Option<String>,
    /// What it is for.
    description: MaybeUndefined<String>,
    /// `TENANT` by default.
    scope: Option<RoleScope>,
    /// Needed for the scope `COMMUNITY`, and taken by no other.
    community_id: Option<String>,
    /// Whether it also applies in every tenant below.
    cascades: Option<bool>,
    /// Its permissions.
    permissions: Option<Vec<PermissionInput>>,
    /// Roles of the same tenant whose permissions it passes on.
    include_ids: Option<Vec<ID>>,
    /// Its own repository. Needs `rolegate:repositories:write`.
    repository_id: MaybeUndefined<ID>,
    /// `ALL` by default. Needs `rolegate:repositories:write`.
    skill_access: Option<SkillAccessInput>,
    /// Whether it appears, as a link, in every tenant below. For any change to a shared role, the
    /// caller must hold what it takes through a cascading role.
    shared: Option<bool>,
    /// For a shared role: turns its copies in the tenants below into links, with their grants.
    adopt_copies: Option<bool>,
    /// Whether a tenant's own actors are kept from removing its last active, lasting holder.
    protected: Option<bool>,
}

/// Changes to a role.
#[derive(InputObject)]
pub struct UpdateRoleInput {
    /// Unique among the tenant's unarchived roles, ignoring case, spacing and invisible characters.
    name: MaybeUndefined<String>,
    /// Set once.
    external_id: MaybeUndefined<String>,
    /// What it is for.
    description: MaybeUndefined<String>,
    /// Whether it also applies in every tenant below.
    cascades: MaybeUndefined<bool>,
    /// Replaces all permissions. Not together with the next two.
    permissions: MaybeUndefined<Vec<PermissionInput>>,
    /// Adds permissions, in place of any that have the same name.
    add_permissions: Option<Vec<PermissionInput>>,
    /// Removes the permissions of these names.
    remove_permissions: Option<Vec<String>>,
    /// Replaces the included roles.
    include_ids: MaybeUndefined<Vec<ID>>,
    /// Its own repository. Needs `rolegate:repositories:write`, and on its own nothing else.
    repository_id: MaybeUndefined<ID>,
    /// Which skills it gives. Needs `rolegate:repositories:write`, and on its own nothing else.
    skill_access: MaybeUndefined<SkillAccessInput>,
    /// Whether it appears, as a link, in every tenant below. For any change to a shared role, the
    /// caller must hold what it takes through a cascading role.
    shared: Option<bool>,
    /// For a shared role: turns its copies in the tenants below into links, with their grants.
    adopt_copies: Option<bool>,
    /// Whether a tenant's own actors are kept from removing its last active, lasting holder.
    protected: Option<bool>,
}

impl CreateRoleInput {
    pub(super) fn marking(&self) -> MarkEdit {
        MarkEdit {
            shared: self.shared,
            protected: self.protected,
            adopts_copies: self.adopt_copies == Some(true),
        }
    }

    pub fn has_conditions(&self) -> bool {
        any_condition(self.permissions.as_ref())
    }

    pub fn parse(self) -> Result<NewRole> {
        Form::parse(|form| NewRole {
            tenant: self.tenant_id.map(reference),
            name: form.name("name", &self.name),
            scope: self.scope.map(Into::into),
            community_id: form.optional("communityId", self.community_id),
            rest: RoleEdit {
                name: None,
                external_id: form.patch("externalId", self.external_id.map(Some)),
                description: form.patch("description", self.description),
                cascades: self.cascades,
                permissions: (self.permissions)
                    .map(|sent| PermissionEdit::Replace(entries(form, "permissions", sent))),
                includes: form.ids("includeIds", self.include_ids),
                repository: link(self.repository_id),
                skill_access: skill_access(form, self.skill_access.map(Some)),
            },
        })
    }
}

impl UpdateRoleInput {
    pub(super) fn marking(&self) -> MarkEdit {
        MarkEdit {
            shared: self.shared,
            protected: self.protected,
            adopts_copies: self.adopt_copies == Some(true),
        }
    }

    pub fn has_conditions(&self) -> bool {
        any_condition(self.permissions.value()) || any_condition(self.add_permissions.as_ref())
    }

    pub fn parse(self) -> Result<RoleEdit> {
        Form::parse(|form| RoleEdit {
            name: form.new_name(self.name),
            external_id: form.patch("externalId", self.external_id),
            description: form.patch("description", self.description),
            cascades: form.not_null("cascades", self.cascades),
            permissions: match (
                cleared(self.permissions),
                self.add_permissions,
                self.remove_permissions,
            ) {
                (None, None, None) => None,
                (Some(all), None, None) => {
                    Some(PermissionEdit::Replace(entries(form, "permissions", all)))
                }
                (None, add, remove) => Some(PermissionEdit::Adjust {
                    add: entries(form, "addPermissions", add.unwrap_or_default()),
                    remove: names(form, remove.unwrap_or_default()),
                }),
                (Some(_), ..) => {
                    let reason = "does not go with `addPermissions` or `removePermissions`";
                    form.check("permissions", Err(Invalid::new(reason)))
                }
            },
            includes: form.ids("includeIds", cleared(self.include_ids)),
            repository: link(self.repository_id),
            skill_access: skill_access(form, self.skill_access.into()),
        })
    }
}

fn any_condition(sent: Option<&Vec<PermissionInput>>) -> bool {
    sent.into_iter()
        .flatten()
        .any(|entry| entry.condition.is_some())
}

fn entries(form: &mut Form, field: &str, sent: Vec<PermissionInput>) -> Vec<Entry> {
    let mut parser = EntryParser::default();
    let mut entries = Vec::new();
    for (index, entry) in sent.into_iter().enumerate() {
        match parser.parse(&entry.name, entry.condition.as_deref()) {
            Ok(entry) => entries.push(entry),
            Err(EntryError::Name(fault)) => form.reject(format!("{field}.{index}.name"), fault),
            Err(EntryError::Condition(fault)) => {
                form.reject(format!("{field}.{index}.condition"), fault)
            }
        }
    }
    entries
}

fn names(form: &mut Form, sent: Vec<String>) -> Vec<PermissionName> {
    let parse = |(index, name): (usize, String)| {
        form.check(
            format_args!("removePermissions.{index}"),
            PermissionName::parse(&name),
        )
    };
    sent.into_iter().enumerate().filter_map(parse).collect()
}

fn skill_access(form: &mut Form, sent: Patch<SkillAccessInput>) -> Patch<SkillAccess> {
    Some(sent?.map(|access| {
        SkillAccess {
            mode: access.mode.into(),
            skills: form
                .ids("skillAccess.skillIds", access.skill_ids)
                .unwrap_or_default(),
        }
    }))
}
