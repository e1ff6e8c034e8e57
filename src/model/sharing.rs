//! Shared roles, and what their links are called in the tenants below.

use std::collections::HashMap;

use super::{
    ExternalId, Name, Role, RoleFacts, RoleId, SkillMode, UserError, UserErrorCode, limits,
};

/// What a role is to other tenants. Callers build a [`Role`] themselves, so these stand beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Marks {
    pub shared: bool,
    pub protected: bool,
    /// Set on a link, which is never `shared` itself.
    pub source: Option<RoleId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub name: Name,
    pub external_id: Option<ExternalId>,
}

impl Label {
    pub fn of(role: &Role) -> Self {
        Self {
            name: role.name.clone(),
            external_id: role.external_id.clone(),
        }
    }
}

/// Which role of one tenant has each name and alias.
#[derive(Default)]
pub struct Labels {
    names: HashMap<String, RoleId>,
    aliases: HashMap<String, RoleId>,
}

impl Labels {
    /// A later role takes them from an earlier one, so add the links first.
    pub fn add(&mut self, id: RoleId, name: Option<&Name>, aliases: [Option<&str>; 2]) {
        self.names.extend(name.map(|name| (name.key(), id)));
        let aliases = aliases.into_iter().flatten();
        (self.aliases).extend(aliases.map(|alias| (alias.to_owned(), id)));
    }

    pub fn add_role(&mut self, role: &Role) {
        let name = (!role.is_archived()).then_some(&role.name);
        let external_id = role.external_id.as_ref().map(ExternalId::as_str);
        self.add(role.id, name, [role.key(), external_id]);
    }

    /// Labels `link` as like its source as the other roles allow. What another link has now stays
    /// taken, so that the links can be saved in any order.
    pub fn take(&mut self, link: RoleId, source: &Role) -> Label {
        let is_free = |holder: Option<&RoleId>| holder.is_none_or(|holder| *holder == link);
        let alias = source.external_id.as_ref().map(ExternalId::as_str);
        let has_alias = alias.is_none_or(|alias| is_free(self.aliases.get(alias)));
        let (mut name, mut number) = (source.name.clone(), 0);
        while !is_free(self.names.get(&name.key())) || number == 0 && !has_alias {
            number += 1;
            name = match number {
                1 => Name::trusted(format!("{})", clash_stem(&source.name))),
                _ => Name::trusted(format!("{} {number})", clash_stem(&source.name))),
            };
        }
        self.add(link, Some(&name), [alias.filter(|_| has_alias), None]);
        Label {
            name,
            external_id: source.external_id.clone().filter(|_| has_alias),
        }
    }
}

/// How every name begins that a link takes when its source's is not free.
pub fn clash_stem(name: &Name) -> String {
    const ROOM: usize = " (shared 4294967296)".len();
    let head: String = (name.as_str().chars().take(limits::NAME_CHARS - ROOM)).collect();
    format!("{head} (shared")
}

/// Refuses what would mean nothing in another tenant.
pub fn check_is_shareable(
    facts: &RoleFacts,
    is_shared: impl Fn(RoleId) -> bool,
) -> Result<(), UserError> {
    let role = &facts.role;
    if role.built_in.is_some() {
        let message = format!("{} is built in, and cannot be shared.", role.name);
        return Err(UserErrorCode::BuiltIn.because(message).at("input.shared"));
    }
    let (field, message) = if role.repository.is_some() {
        ("repositoryId", "has no repository of its own")
    } else if role.skill_mode == SkillMode::Selected && !facts.skills.is_empty() {
        ("skillAccess", "gives either all skills or none")
    } else if !facts.includes.iter().copied().all(is_shared) {
        ("includeIds", "includes only roles that its tenant shares")
    } else {
        return Ok(());
    };
    let refusal = UserErrorCode::Invalid.because(format!("A shared role {message}."));
    Err(refusal.at(format!("input.{field}")))
}

pub fn linked(role: &Role) -> UserError {
    UserErrorCode::Linked.because(format!(
        "{} is shared from above, and cannot be changed here.",
        role.name
    ))
}
