//! What an upload would change, as the operations that mutations run. So it passes the same guards.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Place;
use super::drafts::Draft;
use super::grants::GrantChanges;
use super::groups::GroupPlan;
use super::users::ActorPlan;
use crate::directory::write::scoped_grants::ScopedChange;
use crate::directory::write::{
    ActorEdit, Change, GroupEdit, NewActor, NewGroup, NewRole, PermissionEdit, ResourcePut,
    RoleEdit, ScopedWish, Target, Where,
};
use crate::model::{
    Actor, ActorId, ActorType, Expiry, Group, Reference, ResourceKey, Result, Role, RoleFacts,
    RoleId, TenantId, limits,
};

/// Things are named by the public ids that the plan has for them.
pub(super) enum Errand {
    CreateRole(RoleFacts),
    EditRole {
        role: RoleId,
        expected_version: Option<i32>,
        edit: RoleEdit,
        includes: Option<Vec<RoleId>>,
    },
    CreateActor(Actor, Vec<RoleId>),
    EditActor(Actor, ActorEdit),
    CreateGroup(Group, Vec<String>),
    EditMembers {
        group: String,
        joining: Vec<String>,
        leaving: Vec<String>,
    },
    PutResource(ResourcePut),
    /// Without an expiry, it revokes.
    Grant {
        grantee: String,
        role: RoleId,
        on: Option<ResourceKey>,
        expiry: Option<Expiry>,
    },
}

#[derive(Default)]
pub(super) struct Errands {
    pub listed: Vec<(Place, Errand)>,
    /// Also of those that are over the limit, and so not listed.
    pub count: usize,
}

/// What differs, as a field of an update.
fn changed<T: PartialEq + Clone>(before: &T, after: &T) -> Option<T> {
    (before != after).then(|| after.clone())
}

impl Errands {
    pub fn add(&mut self, place: Place, errand: Errand) {
        self.count += 1;
        if self.count <= limits::UPLOAD_CHANGES {
            self.listed.push((place, errand));
        }
    }

    /// New roles come first, and bare of includes, since any role may include them.
    pub fn roles(&mut self, drafts: &[Draft]) {
        let named = || drafts.iter().filter_map(|it| Some((it.place?, it)));
        for (place, draft) in named().filter(|(_, draft)| draft.before.is_none()) {
            self.add(place, Errand::CreateRole(draft.after.clone()));
        }
        for (place, Draft { before, after, .. }) in named() {
            let edit = match before {
                None if after.includes.is_empty() => continue,
                Some(before) if before == after => continue,
                None => RoleEdit::default(),
                Some(before) => RoleEdit {
                    description: changed(&before.role.description, &after.role.description),
                    permissions: (before.permissions != after.permissions).then(|| entries(after)),
                    ..RoleEdit::default()
                },
            };
            let included = before.as_ref().map(|it| it.includes.clone());
            let errand = Errand::EditRole {
                role: after.role.id,
                expected_version: before.as_ref().map(|it| it.role.history.version),
                includes: changed(&included.unwrap_or_default(), &after.includes),
                edit,
            };
            self.add(place, errand);
        }
    }

    pub fn actor(&mut self, place: Place, plan: &ActorPlan) {
        let (after, mut given) = (&plan.after, Vec::new());
        match &plan.before {
            None => {
                let lasting = (plan.grants.added.iter()).filter(|it| it.expiry == Expiry::Never);
                given.extend(lasting.map(|grant| grant.role));
                self.add(place, Errand::CreateActor(after.clone(), given.clone()));
            }
            Some(before) if before != after => {
                self.add(place, Errand::EditActor(after.clone(), edit(before, after)));
            }
            Some(_) => {}
        }
        self.grants(place, after.public_id(), &plan.grants, &given);
    }

    pub fn group(&mut self, place: Place, plan: &GroupPlan) {
        let ids = |actors: &[(ActorId, ActorType)]| {
            Vec::from_iter(actors.iter().map(|(id, kind)| kind.public_id(*id)))
        };
        let (group, joining, leaving) = (
            plan.group.id.to_string(),
            ids(&plan.joining),
            ids(&plan.leaving),
        );
        // One operation takes no more members than one mutation may list.
        let mut joining = joining.chunks(limits::LIST_ITEMS).map(<[_]>::to_vec);
        let mut leaving = leaving.chunks(limits::LIST_ITEMS).map(<[_]>::to_vec);
        if plan.is_new {
            let members = joining.next().unwrap_or_default();
            self.add(place, Errand::CreateGroup(plan.group.clone(), members));
        }
        while joining.len() + leaving.len() > 0 {
            let errand = Errand::EditMembers {
                group: group.clone(),
                joining: joining.next().unwrap_or_default(),
                leaving: leaving.next().unwrap_or_default(),
            };
            self.add(place, errand);
        }
        self.grants(place, group, &plan.grants, &[]);
    }

    /// `given` is sorted, as the changes are.
    fn grants(&mut self, place: Place, grantee: String, changes: &GrantChanges, given: &[RoleId]) {
        let is_added = |role| (changes.added.binary_search_by_key(role, |it| it.role)).is_ok();
        let added = (changes.added.iter()).filter(|it| given.binary_search(&it.role).is_err());
        let ended = changes.removed.iter().filter(|role| !is_added(*role));
        let added = added.map(|grant| (grant.role, Some(grant.expiry)));
        for (role, expiry) in added.chain(ended.map(|role| (*role, None))) {
            let errand = Errand::Grant {
                grantee: grantee.clone(),
                role,
                on: None,
                expiry,
            };
            self.add(place, errand);
        }
    }

    pub fn scoped(&mut self, place: Place, resource: &ResourceKey, change: &ScopedChange) {
        let errand = Errand::Grant {
            grantee: change.grantee.0.clone(),
            role: change.role.id,
            on: Some(resource.clone()),
            expiry: change.after.map(|grant| grant.expiry),
        };
        self.add(place, errand);
    }
}

fn entries(role: &RoleFacts) -> PermissionEdit {
    PermissionEdit::Replace(role.permissions.entries().to_vec())
}

/// Only what a table can set.
fn edit(before: &Actor, after: &Actor) -> ActorEdit {
    ActorEdit {
        name: changed(&before.name, &after.name),
        external_id: changed(&before.external_id, &after.external_id),
        subject: changed(&before.subject, &after.subject),
        email: changed(&before.email, &after.email),
        given_name: changed(&before.given_name, &after.given_name),
        family_name: changed(&before.family_name, &after.family_name),
        active: changed(&before.active, &after.active),
        ..ActorEdit::default()
    }
}

/// What the errands of one upload share.
pub(super) struct Round {
    pub tenant: TenantId,
    /// For each new thing, its id in the plan and the one that it got in the latest attempt.
    pub made: Mutex<HashMap<String, String>>,
}

impl Round {
    fn tenant(&self) -> Option<Reference> {
        Some(Reference::new(self.tenant.to_string()))
    }

    fn real(&self, planned: &impl ToString) -> Reference {
        let planned = planned.to_string();
        Reference::new(self.made.lock().get(&planned).cloned().unwrap_or(planned))
    }

    fn all_real(&self, planned: &[impl ToString]) -> Vec<Reference> {
        planned.iter().map(|id| self.real(id)).collect()
    }

    fn target(&self, planned: &impl ToString) -> Target {
        Target {
            id: self.real(planned),
            tenant: self.tenant(),
            expected_version: None,
        }
    }

    fn remember(&self, planned: impl ToString, real: impl ToString) {
        (self.made.lock()).insert(planned.to_string(), real.to_string());
    }

    pub async fn run(&self, errand: &Errand, change: &mut Change) -> Result<()> {
        match errand {
            Errand::CreateRole(facts) => {
                let new = NewRole {
                    tenant: self.tenant(),
                    name: facts.role.name.clone(),
                    scope: None,
                    community_id: None,
                    rest: RoleEdit {
                        description: Some(facts.role.description.clone()),
                        permissions: Some(entries(facts)),
                        ..RoleEdit::default()
                    },
                };
                let made: Arc<Role> = change.create_role(new).await?;
                self.remember(facts.role.id, made.id);
            }
            Errand::EditRole {
                role,
                expected_version,
                edit,
                includes,
            } => {
                let target = Target {
                    expected_version: *expected_version,
                    ..self.target(role)
                };
                let edit = RoleEdit {
                    includes: includes.as_ref().map(|ids| self.all_real(ids)),
                    ..edit.clone()
                };
                drop(change.update_role(target, edit).await?);
            }
            Errand::CreateActor(actor, roles) => {
                let (name, actor_type) = (actor.name.clone(), actor.actor_type);
                let bare = Actor::named(actor.id, self.tenant, actor_type, name, change.stamp());
                let rest = ActorEdit {
                    roles: Some(self.all_real(roles)),
                    ..edit(&bare, actor)
                };
                let new = NewActor {
                    tenant: self.tenant(),
                    actor_type,
                    name: bare.name,
                    rest,
                };
                let made = change.create_actor(new).await?;
                self.remember(actor.public_id(), made.public_id());
            }
            Errand::EditActor(actor, edit) => {
                let (target, edit) = (self.target(&actor.public_id()), edit.clone());
                drop(match actor.actor_type.is_user() {
                    true => change.update_user(target, edit).await?,
                    false => change.update_service_actor(target, edit).await?,
                });
            }
            Errand::CreateGroup(group, members) => {
                let new = NewGroup {
                    tenant: self.tenant(),
                    name: group.name.clone(),
                    external_id: None,
                    description: None,
                    members: self.all_real(members),
                    roles: Vec::new(),
                };
                self.remember(group.id, change.create_group(new).await?.id);
            }
            Errand::EditMembers {
                group,
                joining,
                leaving,
            } => {
                let edit = GroupEdit {
                    add_members: Some(self.all_real(joining)),
                    remove_members: Some(self.all_real(leaving)),
                    ..GroupEdit::default()
                };
                drop(change.update_group(self.target(group), edit).await?);
            }
            Errand::PutResource(put) => {
                let put = ResourcePut {
                    tenant: self.tenant(),
                    ..put.clone()
                };
                change.put_resource(put).await?;
            }
            Errand::Grant {
                grantee,
                role,
                on,
                expiry,
            } => {
                let (grantee, role) = (self.target(grantee), self.real(role));
                drop(match (on, expiry) {
                    (None, Some(_)) => change.grant_role(grantee, role, *expiry).await?,
                    (None, None) => change.revoke_role(grantee, role).await?,
                    (Some(resource), _) => {
                        let wish =
                            expiry.map_or(ScopedWish::Revoke, |_| ScopedWish::Grant(*expiry));
                        let place = Where::Resource(resource.clone());
                        (change.change_scoped_grant((grantee, role), place, wish)).await?
                    }
                });
            }
        }
        Ok(())
    }
}
