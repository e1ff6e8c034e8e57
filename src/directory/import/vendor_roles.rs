//! Drafts the roles of vendors' replies, with the catalogs and the authors that they need.

use std::sync::Arc;

use foldhash::HashMap;

use super::drafts::Drafts;
use super::grants::GrantChanges;
use super::users::{ActorPlan, thing};
use super::{Batch, Effect, Importer, Place, Thing, VendorRole, VendorStamp};
use crate::directory::write::{Target, TenantEdit, apply};
use crate::model::{
    Actor, ActorId, ActorType, Error, ExternalId, Id, Kind, Name, Reference, Result, Role,
    RoleFacts, RoleScope, Stamp, kind,
};

/// The actors that stamps name, by the vendor's id.
type Authors = HashMap<ExternalId, (ActorType, ActorId)>;

impl Importer<'_> {
    pub(super) async fn add_catalogs(&mut self, roles: &[VendorRole]) -> Result<()> {
        let before = self.tenant.catalogs.clone();
        let mut refused = Vec::new();
        for role in roles {
            let built_in = role.built_in.filter(|role| !role.is_in_every_tenant());
            let Some(catalog) = built_in.map(|role| role.catalog) else {
                continue;
            };
            if self.tenant.catalogs.contains(&catalog) || refused.contains(&catalog) {
                continue;
            }
            let target = Target {
                id: Reference::new(self.tenant.id.to_string()),
                tenant: None,
                expected_version: None,
            };
            let edit = TenantEdit {
                add_catalogs: Some(vec![catalog]),
                ..TenantEdit::default()
            };
            let name = catalog.as_str();
            match self.change.update_tenant(target, edit).await {
                Ok(tenant) => {
                    self.tenant = tenant;
                    let message = format!("The tenant gets the {name} catalog of built-in roles.");
                    self.report.note(role.place, message);
                }
                Err(error @ Error::Refused(_)) => {
                    let message = format!("The {name} catalog cannot be added: {error}");
                    self.report.fault(role.place, message);
                    refused.push(catalog);
                }
                Err(error) => return Err(error),
            }
        }
        if self.tenant.catalogs != before && !self.report.tallies.contains_key(&Thing::Tenant) {
            (self.report).list(Thing::Tenant, Effect::Changed, &self.tenant.name);
        }
        Ok(())
    }

    pub(super) async fn draft_vendor_roles(
        &mut self,
        drafts: &mut Drafts,
        batch: &Batch,
    ) -> Result<()> {
        if batch.vendor_roles.values.is_empty() {
            return Ok(());
        }
        let authors = self.find_authors(batch).await?;
        let skills = self.find_skills(&batch.vendor_roles.values).await?;
        // Roles that are known by id go first, so that a name which one gives up is free.
        let mut roles: Vec<_> = batch.vendor_roles.values.iter().collect();
        roles.sort_by_key(|role| drafts.known_as(role.id.as_str()).is_none());
        for wanted in roles {
            let position = match find(drafts, wanted) {
                Some(position) => position,
                None if wanted.built_in.is_some() => continue,
                None => {
                    let role = self.new_role(wanted, &authors).await?;
                    drafts.add(None, RoleFacts::empty(role))
                }
            };
            let draft = &mut drafts.all[position];
            if let Some(other) = draft.place.replace(wanted.place) {
                let other = self.report.locate(other);
                let message = format!("The role at {other} is the same role, with another id.");
                self.report.fault(wanted.place, message);
            }
            if drafts.is_link(position) {
                continue;
            }
            let draft = &mut drafts.all[position];
            self.edit_role(Arc::make_mut(&mut draft.after.role), wanted, &authors);
            if let Some(access) = &wanted.skills {
                skills.give(&mut draft.after, access);
            }
            let holder = drafts.known_as(wanted.id.as_str());
            if holder.is_some_and(|holder| holder != position && !drafts.is_link(holder)) {
                let message = format!("Another role is known as \"{}\".", wanted.id.as_str());
                self.report.fault(wanted.place, message);
            }
            drafts.index(position);
        }
        Ok(())
    }

    async fn new_role(&mut self, wanted: &VendorRole, authors: &Authors) -> Result<Role> {
        let stamp = |stamp: &Option<VendorStamp>| stamp.as_ref().map(|s| resolve(s, authors));
        let created = stamp(&wanted.created);
        let id = match (self.own_id(&wanted.id, wanted.place).await?, created) {
            (Some(id), _) => id,
            (None, Some(created)) => Id::backdated(created.at),
            (None, None) => self.change.tx().new_id(),
        };
        let created = created.unwrap_or(self.change.stamp());
        let mut role = Role {
            scope: wanted.scope.unwrap_or(RoleScope::Tenant),
            community_id: wanted.community_id.clone(),
            ..Role::custom(id, self.tenant.id, wanted.name.clone(), created)
        };
        apply(&mut role.history.modified, stamp(&wanted.modified));
        Ok(role)
    }

    /// A vendor's id that has the form of ours cannot be an `externalId`, so it becomes the id.
    pub(super) async fn own_id<K: Kind>(
        &mut self,
        id: &Reference,
        place: Place,
    ) -> Result<Option<Id<K>>> {
        if id.alias().is_some() {
            return Ok(None);
        }
        let own = id.id::<K>();
        let uuids: Vec<_> = own.iter().map(|id| *id.uuid()).collect();
        if own.is_none() || !self.change.snapshot().owners(&uuids).await?.is_empty() {
            let message = format!("{} is a rolegate id that is not free.", id.as_str());
            self.report.fault(place, message);
        }
        self.restores_ids = true;
        Ok(own)
    }

    fn edit_role(&mut self, role: &mut Role, wanted: &VendorRole, authors: &Authors) {
        let (place, name) = (wanted.place, &wanted.name);
        let external_id = wanted
            .id
            .alias()
            .filter(|id| Some(id.as_str()) != role.key());
        role.external_id = role.external_id.take().or(external_id.clone());
        if external_id.is_some() && external_id != role.external_id {
            let message = format!("\"{name}\" has another externalId, which cannot be changed.");
            self.report.fault(place, message);
        }
        if role.built_in.is_none() {
            role.name = name.clone();
            let scope = wanted.scope.map(RoleScope::effective);
            let before = (Some(role.scope.effective()), &role.community_id);
            if scope.is_some() && (scope, &wanted.community_id) != before {
                let message = format!("\"{name}\" has another scope, which cannot be changed.");
                self.report.fault(place, message);
            }
        } else if role.name != *name {
            let message = format!("\"{name}\" is built in, and keeps the name {}.", role.name);
            self.report.note(place, message);
        }
        apply(&mut role.description, wanted.description.clone());
        match (&wanted.archived, role.archived) {
            (Some(stamp), None) => role.archived = Some(resolve(stamp, authors)),
            (None, Some(_)) => self.report.note(place, "This role stays archived."),
            _ => {}
        }
    }

    /// A stamp names an actor, so one that is not known yet is made. It may have left long ago,
    /// so it is inactive unless the files also list it as a user.
    async fn find_authors(&mut self, batch: &Batch) -> Result<Authors> {
        let mut named = Vec::new();
        for role in &batch.vendor_roles.values {
            let stamps = [&role.created, &role.modified, &role.archived];
            let by = stamps.into_iter().flatten().filter_map(|s| s.by.as_ref());
            named.extend(by.filter_map(|(kind, id)| Some((role.place, *kind, id.alias()?))));
        }
        let aliases: Vec<_> = named.iter().map(|(_, _, alias)| alias.clone()).collect();
        let snapshot = self.change.snapshot();
        let ids = (snapshot.ids_by_alias::<kind::Actor>(self.tenant.id, &aliases)).await?;
        let stored = snapshot
            .actors(&Vec::from_iter(ids.values().copied()))
            .await?;
        let types: HashMap<_, _> = stored.iter().map(|a| (a.id, a.actor_type)).collect();
        let typed = |(alias, id)| Some((alias, (*types.get(&id)?, id)));
        let mut authors: Authors = ids.into_iter().filter_map(typed).collect();

        let (mut plans, mut new_ids) = (Vec::new(), Vec::new());
        for (place, actor_type, alias) in named {
            if authors.contains_key(&alias) {
                continue;
            }
            let (id, stamp) = (self.change.tx().new_id(), self.change.stamp());
            let name = Name::trusted(alias.as_str());
            let after = Actor {
                external_id: Some(alias.clone()),
                active: batch.users.position(&alias).is_some(),
                ..Actor::named(id, self.tenant.id, actor_type, name, stamp)
            };
            if !after.active {
                let message = "An unknown author is created, inactive.";
                self.report.note(place, message);
            }
            self.report.list(thing(&after), Effect::Created, &alias);
            new_ids.push((place, alias.clone()));
            authors.insert(alias, (actor_type, id));
            plans.push(ActorPlan {
                ties: Default::default(),
                yielding: Vec::new(),
                before: None,
                after,
                grants: GrantChanges::default(),
            });
        }
        self.check_external_ids(&new_ids).await?;
        if self.is_writing() {
            self.write_actors(plans).await?;
        }
        Ok(authors)
    }
}

/// A role that is only known by its name so far is taken for the vendor's role of that name.
fn find(drafts: &Drafts, wanted: &VendorRole) -> Option<usize> {
    if let Some(built_in) = wanted.built_in {
        return drafts.known_as(built_in.key);
    }
    let is_unclaimed = |position: &usize| {
        let draft = &drafts.all[*position];
        let role = &draft.after.role;
        let is_plain =
            role.external_id.is_none() && role.built_in.is_none() && !drafts.is_link(*position);
        is_plain && draft.place.is_none() && !role.is_archived() && wanted.archived.is_none()
    };
    let by_name = || drafts.named(&wanted.name).filter(is_unclaimed);
    // A link or a built-in role keeps its name, so a role of another name cannot be that one.
    let fits = |at: &usize| {
        let role = &drafts.all[*at].after.role;
        let has_key = role.key() == Some(wanted.id.as_str());
        !(drafts.is_link(*at) || has_key) || role.name == wanted.name
    };
    (drafts.known_as(wanted.id.as_str()).filter(fits)).or_else(by_name)
}

fn resolve(stamp: &VendorStamp, authors: &Authors) -> Stamp {
    let author = stamp
        .by
        .as_ref()
        .and_then(|(actor_type, id)| match id.alias() {
            Some(alias) => authors.get(&alias).copied(),
            None => Some((*actor_type, id.id()?)),
        });
    author.map_or(Stamp::system(stamp.at), |(actor_type, actor_id)| Stamp {
        at: stamp.at,
        actor_type,
        actor_id,
    })
}
