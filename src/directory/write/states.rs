//! How things are written down in audit events. No state holds a secret or its hash.

use foldhash::HashSet;
use serde_json::{Map, Value, json};

use crate::model::{Actor, Credential, Grant, Group, Repository, RoleFacts, Skill, Tenant};

/// In an update, a longer list keeps only the items that differ.
const LONGEST_WHOLE_LIST: usize = 100;

fn ids(ids: &[impl ToString]) -> Vec<String> {
    ids.iter().map(ToString::to_string).collect()
}

/// Without the parent, which is out of the reach of the tenant's own auditors.
pub fn tenant(tenant: &Tenant) -> Value {
    json!({
        "name": tenant.name,
        "externalId": tenant.external_id,
        "suspended": tenant.suspended,
        "catalogs": tenant.catalogs,
        "defaultRepositoryId": tenant.default_repository.map(|id| id.to_string()),
        "version": tenant.history.version,
    })
}

pub fn role(facts: &RoleFacts) -> Value {
    let role = &facts.role;
    json!({
        "name": role.name,
        "externalId": role.external_id,
        "description": role.description,
        "scope": role.scope,
        "communityId": role.community_id,
        "cascades": role.cascades,
        "archived": role.is_archived(),
        "permissions": facts.permissions.entries(),
        "includeIds": ids(&facts.includes),
        "repositoryId": role.repository.map(|id| id.to_string()),
        "skillMode": role.skill_mode,
        "skillIds": ids(&facts.skills),
        "version": role.history.version,
    })
}

pub fn grants(grants: &[Grant]) -> Value {
    let grant = |g: &Grant| json!({"roleId": g.role.to_string(), "expiresAt": g.expiry.instant()});
    grants.iter().map(grant).collect()
}

pub fn actor(actor: &Actor, direct: &[Grant]) -> Value {
    let mut state = json!({
        "name": actor.name,
        "type": actor.actor_type,
        "externalId": actor.external_id,
        "active": actor.active,
        "attributes": actor.attributes,
        "grants": grants(direct),
        "version": actor.history.version,
    });
    if actor.actor_type.is_user() {
        state["subject"] = json!(actor.subject);
        state["email"] = json!(actor.email);
        state["givenName"] = json!(actor.given_name);
        state["familyName"] = json!(actor.family_name);
        state["profile"] = json!(actor.profile);
    }
    state
}

/// In an update, `member_ids` are only the members who left or joined.
pub fn group(group: &Group, direct: &[Grant], member_ids: &[String]) -> Value {
    json!({
        "name": group.name,
        "externalId": group.external_id,
        "description": group.description,
        "grants": grants(direct),
        "memberIds": member_ids,
        "version": group.history.version,
    })
}

pub fn credential(credential: &Credential, owner_id: String) -> Value {
    json!({
        "actorId": owner_id,
        "description": credential.description,
        "expiresAt": credential.expiry.instant(),
    })
}

pub fn repository<'a>(repository: &Repository, skills: impl Iterator<Item = &'a Skill>) -> Value {
    let skill =
        |s: &Skill| json!({"id": s.id.to_string(), "name": s.name, "externalId": s.external_id});
    json!({
        "name": repository.name,
        "externalId": repository.external_id,
        "skills": skills.map(skill).collect::<Vec<_>>(),
        "version": repository.history.version,
    })
}

/// Keeps a one-line edit of a huge role from storing the role twice. A shortened list `x`
/// gets a neighbour `xUnchanged` with the number of items that were left out.
pub fn shorten_long_lists(before: &mut Value, after: &mut Value) {
    let (Some(before), Some(after)) = (before.as_object_mut(), after.as_object_mut()) else {
        return;
    };
    let mut counts = Map::new();
    for (name, old) in before.iter_mut() {
        if let (Value::Array(old), Some(Value::Array(new))) = (old, after.get_mut(name))
            && old.len().max(new.len()) > LONGEST_WHOLE_LIST
        {
            let in_old: HashSet<&Value> = old.iter().collect();
            let shared: HashSet<Value> =
                new.iter().filter(|i| in_old.contains(i)).cloned().collect();
            old.retain(|item| !shared.contains(item));
            new.retain(|item| !shared.contains(item));
            counts.insert(format!("{name}Unchanged"), shared.len().into());
        }
    }
    before.extend(counts.clone());
    after.extend(counts);
}
