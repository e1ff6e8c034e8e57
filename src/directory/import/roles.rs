//! Creates and updates roles. All of a tenant's are edited in memory, then checked and written.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::drafts::{Draft, Drafts};
use super::{AT_ONCE, Batch, Effect, Importer, Place, Thing, WantedRole};
use crate::directory::write::naming::which_twin;
use crate::directory::write::role_contents::undeclared;
use crate::directory::write::roles::{check_built_in, check_scope};
use crate::directory::write::sharing::Transition;
use crate::directory::write::{PermissionEdit, created, states, updated};
use crate::model::{
    Entry, Error, Marks, Name, PermissionSet, Result, Role, RoleFacts, RoleId, check_is_shareable,
};

impl Importer<'_> {
    pub(super) async fn merge_roles(&mut self, batch: &Batch) -> Result<Drafts> {
        self.add_catalogs(&batch.vendor_roles.values).await?;
        let (mut drafts, permit) = (Drafts::default(), self.permit()?);
        drafts.marks = self.change.snapshot().marks_in(&permit).await?;
        drafts.heritage = self.change.heritage(&self.tenant).await?;
        let sources = drafts.heritage.sources(self.tenant.id);
        drafts.shared_ids =
            (sources.filter_map(|it| Some((it.external_id.clone()?, it.id)))).collect();
        for facts in self.change.snapshot().roles_in(&permit).await? {
            drafts.add(Some(facts.clone()), facts);
        }
        self.draft_vendor_roles(&mut drafts, batch).await?;
        let mut drafted = Vec::new();
        for (mention, wanted) in batch.roles.values.iter().enumerate() {
            let name = &wanted.name;
            let is_clear = || batch.roles.spelling(name).and(drafts.named(name)).is_some();
            if drafts.has_twins(name) && !is_clear() {
                self.report.fault(wanted.place, which_twin("role", name));
            }
            drafted.push(self.draft_role(&mut drafts, (mention, wanted)));
        }
        for (wanted, position) in batch.roles.values.iter().zip(&drafted) {
            if drafts.all[*position].before.is_none() {
                let is_known = |name: &Name| drafts.named(name).is_some();
                let name = (&wanted.name, wanted.place);
                self.check_is_no_list((Thing::Role, "role"), name, is_known);
            }
        }
        for draft in &drafts.all {
            self.check_was_not_split(Thing::Role, &draft.after.role.name);
        }
        self.draft_includes(&mut drafts, batch, &drafted);
        self.check_withheld(&drafts, &drafted);
        self.check_drafts(&drafts).await?;
        if let Some(errands) = &mut self.errands {
            errands.roles(&drafts.all);
        }
        if self.is_writing() {
            let own = (drafts.all.iter().enumerate()).filter(|(at, _)| !drafts.is_link(*at));
            let own: Vec<_> = own.map(|(_, draft)| &*draft.after.role).collect();
            self.change.mend_links(&self.tenant, &own).await?;
            self.write_roles(&drafts.all).await?;
        }
        (self.progress)(batch.vendor_roles.values.len() + batch.roles.values.len());
        Ok(drafts)
    }

    /// Returns its position in `drafts`.
    fn draft_role(
        &mut self,
        drafts: &mut Drafts,
        (mention, wanted): (usize, &WantedRole),
    ) -> usize {
        let known = drafts.named(&wanted.name);
        let known = known.or_else(|| drafts.known_as(wanted.name.as_str()));
        let is_link = known.is_some_and(|position| drafts.is_link(position));
        let takes_away = self.addenda.withheld.contains_key(&mention);
        // What a file defines otherwise than a link is the tenant's own role.
        let known = known.filter(|position| {
            !drafts.is_link(*position)
                || PermissionSet::from_iter(wanted.entries.clone())
                    == drafts.all[*position].after.permissions
                    && !self.addenda.foreign_roles.contains_key(&mention)
        });
        // Such a role would leave the link's holders with all that they have.
        if is_link && known.is_none() && (takes_away || self.errands.is_some()) {
            let message = format!(
                "The role \"{}\" is shared from above, and cannot be changed here.",
                wanted.name
            );
            self.report.fault(wanted.place, message);
        }
        if let Some(link) = known.filter(|position| drafts.is_link(*position)) {
            drafts.all[link].place.get_or_insert(wanted.place);
            return link;
        }
        let position = known.unwrap_or_else(|| {
            let name = &wanted.name;
            if drafts.folded_ids.contains(&name.key()) {
                let message = format!(
                    "\"{name}\" is the id of a role in another letter case, so a new role is made."
                );
                self.report.note(wanted.place, message);
            }
            let (id, stamp) = (self.change.tx().new_id(), self.change.stamp());
            let role = Role::custom(id, self.tenant.id, wanted.name.clone(), stamp);
            drafts.add(None, RoleFacts::empty(role))
        });
        let draft = &mut drafts.all[position];
        draft.place.get_or_insert(wanted.place);
        if let Some(description) = &wanted.description {
            Arc::make_mut(&mut draft.after.role).description = Some(description.clone());
        }
        if draft.after.role.is_archived() {
            let message = "This role is archived, and grants nothing until it is restored.";
            self.report.note(wanted.place, message);
        }
        // What another row gives stays, so that the disagreement is found.
        let given: HashSet<_> = wanted.entries.iter().map(|entry| &entry.name).collect();
        let withheld = self.addenda.withheld.get(&mention).into_iter().flatten();
        let withheld = withheld
            .map(|(name, _)| name)
            .filter(|name| !given.contains(name));
        let edit = PermissionEdit::Adjust {
            remove: withheld.cloned().collect(),
            add: self.keeping_conditions(wanted, &draft.after.permissions),
        };
        match edit.applied_to(&draft.after.permissions) {
            Ok(permissions) => draft.after.permissions = permissions,
            Err(error) => self.refuse_role(wanted.place, &wanted.name, &error),
        }
        position
    }

    /// The entries to write. A row without a condition never lifts one, stored or in another row.
    fn keeping_conditions(&mut self, wanted: &WantedRole, stored: &PermissionSet) -> Vec<Entry> {
        let conditional = wanted.entries.iter().filter(|e| e.condition.is_some());
        let conditional: HashSet<_> = conditional.map(|entry| &entry.name).collect();
        let mut entries = wanted.entries.clone();
        entries.retain(|entry| {
            if entry.condition.is_some() {
                return true;
            }
            let (role, name) = (&wanted.name, &entry.name);
            if conditional.contains(name) {
                let message =
                    format!("The role \"{role}\" has {name} both with a condition and without.");
                self.report.fault(wanted.place, message);
            }
            let is_stored = stored.covering(name.as_str()).any(|e| e.name == *name);
            if is_stored && !stored.contains(entry) {
                let message = "A stored condition is kept. To lift it, write the condition `true`.";
                self.report.note(wanted.place, message);
            }
            !is_stored
        });
        entries
    }

    /// Words a mutation's refusal for someone who sent a file and no input.
    fn refuse_role(&mut self, place: Place, name: &Name, error: &Error) {
        let reason = error.to_string().replace("`addPermissions`", "It");
        (self.report).fault(place, format_args!("The role \"{name}\": {reason}"));
    }

    async fn check_drafts(&mut self, drafts: &Drafts) -> Result<()> {
        // A name that another role gives up in the same import still counts as taken,
        // unless it goes to a new role: those are written last.
        let live_name =
            |facts: &RoleFacts| (!facts.role.is_archived()).then(|| facts.role.name.key());
        let mut stored: HashMap<_, Vec<_>> = HashMap::default();
        let own = (drafts.all.iter().enumerate()).filter(|(at, _)| !drafts.is_link(*at));
        for facts in own.filter_map(|(_, draft)| draft.before.as_ref()) {
            let holders = stored.entry(live_name(facts)).or_default();
            holders.push(facts.role.id);
        }
        let (mut names, mut new_ids) = (HashMap::default(), Vec::new());
        for (position, draft) in drafts.all.iter().enumerate() {
            let (role, marks) = (&draft.after.role, drafts.marks_at(position));
            if let name @ Some(_) = live_name(&draft.after).filter(|_| marks.source.is_none()) {
                // Stored twins may stay as they are.
                let is_kept = (draft.before.as_ref()).is_some_and(|f| f.role.name == role.name);
                let is_renamed = draft.before.is_some() && !is_kept;
                let was_anothers = |ids: &Vec<_>| ids.iter().any(|id| *id != role.id);
                let takes_anothers = is_renamed && stored.get(&name).is_some_and(was_anothers);
                let twin = names.insert(name, (draft.place, is_kept));
                if takes_anothers || twin.is_some_and(|(_, kept_too)| !(is_kept && kept_too)) {
                    let place = draft.place.or(twin.and_then(|twin| twin.0));
                    let place = place.unwrap_or_default();
                    let message = format!("Another role is named \"{}\".", role.name);
                    self.report.fault(place, message);
                }
            }
            let Some(place) = draft.place else {
                continue;
            };
            let checked = match &draft.before {
                Some(before) => check_built_in(before, &draft.after),
                None => check_scope(role, &self.tenant),
            };
            let is_shared = |id| drafts.marks.get(&id).is_some_and(|it| it.shared);
            let checked = checked.and_then(|()| match marks.shared {
                true => Ok(check_is_shareable(&draft.after, is_shared)?),
                false => Ok(()),
            });
            if let Err(error) = checked {
                self.refuse_role(place, &role.name, &error);
            }
            let had =
                (draft.before.as_ref()).map_or_else(Default::default, |it| it.permissions.clone());
            let entries = draft.after.permissions.entries();
            for (_, name) in undeclared(entries, &had, &drafts.heritage) {
                let reason = drafts.heritage.refuse_entry(name);
                let message = format!("A permission of the role \"{}\" {reason}.", role.name);
                self.report.fault(place, message);
            }
            if (draft.before.as_ref()).is_none_or(|before| before.role.external_id.is_none()) {
                new_ids.extend(role.external_id.clone().map(|id| (place, id)));
            }
            self.count_role(draft);
        }
        self.check_external_ids(&new_ids).await
    }

    fn count_role(&mut self, draft: &Draft) {
        let (name, before) = (&draft.after.role.name, draft.before.as_ref());
        let effect = match before {
            None => Effect::Created,
            Some(before) if *before == draft.after => Effect::Left,
            Some(_) => Effect::Changed,
        };
        self.report.list(Thing::Role, effect, name);
        for entry in draft.after.permissions.entries() {
            let had = before.map(|before| &before.permissions);
            let effect = match had {
                Some(had) if had.contains(entry) => Effect::Left,
                Some(had)
                    if had
                        .covering(entry.name.as_str())
                        .any(|e| e.name == entry.name) =>
                {
                    Effect::Changed
                }
                _ => Effect::Created,
            };
            let label = format_args!("{} in {name}", entry.name);
            self.report.list(Thing::Permission, effect, label);
        }
        for entry in before.iter().flat_map(|facts| facts.permissions.entries()) {
            let mut kept = draft.after.permissions.covering(entry.name.as_str());
            if !kept.any(|e| e.name == entry.name) {
                let label = format_args!("{} in {name} (removed)", entry.name);
                self.report.list(Thing::Permission, Effect::Changed, label);
            }
        }
    }

    /// A stored role may free its name for a new one, or include it.
    async fn write_roles(&mut self, drafts: &[Draft]) -> Result<()> {
        let mut including = Vec::new();
        for Draft { before, after, .. } in drafts {
            let Some(before) = before.as_ref().filter(|before| *before != after) else {
                continue;
            };
            if before.includes == after.includes {
                self.update_role(before, after).await?;
            } else if before.role.name == after.role.name {
                including.push((before.clone(), after));
            } else {
                let mut renamed = before.clone();
                Arc::make_mut(&mut renamed.role).name = after.role.name.clone();
                self.update_role(before, &renamed).await?;
                Arc::make_mut(&mut renamed.role).history =
                    before.role.history.next(self.change.stamp());
                including.push((renamed, after));
            }
        }
        let new = drafts.iter().filter(|draft| draft.before.is_none());
        let new: Vec<_> = new.map(|draft| draft.after.clone()).collect();
        let are_linked = new.iter().any(|facts| !facts.includes.is_empty());
        for some in new.chunks(if are_linked { new.len() } else { AT_ONCE / 10 }) {
            self.insert_roles(some, &HashMap::default()).await?;
        }
        for (before, after) in including {
            self.update_role(&before, after).await?;
        }
        Ok(())
    }

    pub(super) async fn update_role(
        &mut self,
        before: &RoleFacts,
        after: &RoleFacts,
    ) -> Result<()> {
        let (permit, skills_permit) = (self.permit()?, self.permit()?);
        let mut after = after.clone();
        Arc::make_mut(&mut after.role).history = before.role.history.next(self.change.stamp());
        self.prepare_for(Thing::Role, 1 + after.permissions.entries().len())
            .await?;
        let marks = self.change.marks(after.role.id).await?;
        let tx = self.change.tx();
        tx.update_role(&permit, before, &after).await?;
        tx.update_role_skills(&skills_permit, &after).await?;
        let transition = Transition {
            before: Some((before, marks)),
            after: Some((&after, marks)),
            adopts_copies: false,
        };
        self.change.write_links(&self.tenant, transition).await?;
        let states = updated(
            states::marked_role(before, marks),
            states::marked_role(&after, marks),
        );
        self.record("role.updated", after.role.id, states).await
    }

    /// A link among them has no permissions or includes. Its includes are left for later.
    pub(super) async fn insert_roles(
        &mut self,
        roles: &[RoleFacts],
        marks: &HashMap<RoleId, Marks>,
    ) -> Result<()> {
        let rows = roles
            .iter()
            .map(|f| 1 + f.permissions.entries().len())
            .sum();
        self.prepare_for(Thing::Role, rows).await?;
        let (permit, mut links) = (self.permit()?, Vec::new());
        let marks_of = |facts: &RoleFacts| marks.get(&facts.role.id).copied().unwrap_or_default();
        let tx = self.change.tx();
        tx.insert_roles(&permit, roles).await?;
        for (id, marks) in roles.iter().map(|facts| (facts.role.id, marks_of(facts))) {
            match marks.source {
                Some(source) => links.push((id, source)),
                None if marks != Marks::default() => tx.mark_role(&permit, id, marks).await?,
                None => {}
            }
            if marks.shared {
                tx.touch_bequest(permit.tenant_id());
            }
        }
        if !links.is_empty() {
            tx.turn_into_links(links).await?;
        }
        for facts in roles {
            let state = created(states::marked_role(facts, marks_of(facts)));
            self.record("role.created", facts.role.id, state).await?;
        }
        Ok(())
    }
}
