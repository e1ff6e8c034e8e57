//! Adds resources to a tenant's trees, and moves and changes those that are there.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::errands::Errand;
use super::{AT_ONCE, Effect, Importer, Place, Thing, WantedResource};
use crate::directory::write::{ResourcePut, created, states, updated};
use crate::model::{JsonObject, ResourceId, ResourceKey, Result, StoredResource, limits};
use crate::store::ResourceDraft;

/// What becomes of a resource that is stored already.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stored {
    Changes,
    Stays,
}

/// All the resources of a tenant, as the import leaves them.
#[derive(Default)]
pub(super) struct Forest {
    all: Vec<ResourceDraft>,
    by_key: HashMap<ResourceKey, usize>,
    by_id: HashMap<ResourceId, usize>,
    /// How many at the head of `all` were there before.
    stored: usize,
}

impl Forest {
    pub fn find(&self, key: &ResourceKey) -> Result<Arc<StoredResource>, String> {
        let found = self
            .by_key
            .get(key)
            .map(|at| Arc::new(self.all[*at].0.clone()));
        found.ok_or_else(|| {
            format!(
                "There is no {}, in the tenant or in these files.",
                key.quoted()
            )
        })
    }

    pub fn was_stored(&self, resource: &StoredResource) -> bool {
        self.by_id[&resource.id] < self.stored
    }

    fn push(&mut self, draft: ResourceDraft) {
        self.by_key.insert(draft.0.key.clone(), self.all.len());
        self.by_id.insert(draft.0.id, self.all.len());
        self.all.push(draft);
    }

    fn parent(&self, resource: &StoredResource) -> Option<usize> {
        self.by_id.get(&resource.parent?).copied()
    }

    /// From a resource upward, and one step further than a tree may be deep.
    fn upward(&self, at: usize) -> impl Iterator<Item = usize> {
        let all = std::iter::successors(Some(at), |at| self.parent(&self.all[*at].0));
        all.take(limits::RESOURCE_DEPTH + 1)
    }

    fn put(&self, at: usize) -> ResourcePut {
        let (resource, attributes) = self.all[at].clone();
        ResourcePut {
            tenant: None,
            parent: self.parent(&resource).map(|at| self.all[at].0.key.clone()),
            key: resource.key,
            name: resource.name,
            attributes,
        }
    }

    fn state(&self, (resource, attributes): &ResourceDraft) -> serde_json::Value {
        let parent = self.parent(resource).map(|at| &self.all[at].0.key);
        states::resource(resource, parent, attributes)
    }
}

impl Importer<'_> {
    pub(super) async fn merge_resources(
        &mut self,
        wanted: &[WantedResource],
        stored: Stored,
    ) -> Result<Forest> {
        let (permit, mut forest) = (
            self.change.caller.authorize(&self.tenant)?,
            Forest::default(),
        );
        for draft in self.change.snapshot().resources_in(&permit).await? {
            forest.push(draft);
        }
        let first_new = forest.all.len();
        forest.stored = first_new;
        for row in wanted {
            if !forest.by_key.contains_key(&row.key) {
                let bare = StoredResource {
                    id: self.change.tx().new_id(),
                    tenant: self.tenant.id,
                    parent: None,
                    key: row.key.clone(),
                    name: None,
                    has_attributes: false,
                };
                forest.push((bare, JsonObject::default()));
            }
        }

        let (mut rows, mut befores) = (
            HashMap::<usize, &WantedResource>::default(),
            HashMap::default(),
        );
        for row in wanted {
            let at = forest.by_key[&row.key];
            if let Some(earlier) = rows.insert(at, row) {
                self.check_agree(earlier, row);
                continue;
            }
            let after = self.edited(&forest, at, row);
            let (is_new, differs) = (at >= first_new, after != forest.all[at]);
            let effect = match (is_new, differs && stored == Stored::Changes) {
                (true, _) => Effect::Created,
                (false, true) => Effect::Changed,
                (false, false) => Effect::Left,
            };
            self.report.list(Thing::Resource, effect, row.key.as_str());
            if effect != Effect::Left {
                let before = std::mem::replace(&mut forest.all[at], after);
                befores.extend((!is_new).then_some((at, before)));
            } else if differs {
                let message = "This is stored with other values, and is left as it is stored.";
                self.report.note(row.place, message);
            }
        }
        let changed = |at: &usize| *at >= first_new || befores.contains_key(at);
        self.check_depths(&forest, |at| {
            Some(rows.get(&at).filter(|_| changed(&at))?.place)
        });

        // Each after its parent, and so that no move makes a loop for a moment.
        let mut order: Vec<_> = (0..forest.all.len()).filter(changed).collect();
        order.sort_by_cached_key(|at| (*at < first_new, forest.upward(*at).count()));
        (self.progress)(wanted.len().saturating_sub(order.len()));
        if let Some(errands) = &mut self.errands {
            for at in &order {
                errands.add(rows[at].place, Errand::PutResource(forest.put(*at)));
            }
        }
        for some in order.chunks(AT_ONCE) {
            if self.is_writing() {
                self.write_resources(&forest, some, &befores).await?;
            }
            (self.progress)(some.len());
        }
        Ok(forest)
    }

    fn edited(&mut self, forest: &Forest, at: usize, row: &WantedResource) -> ResourceDraft {
        let (mut resource, stored) = forest.all[at].clone();
        let attributes = row.attributes.clone().unwrap_or(stored);
        resource.has_attributes = attributes != JsonObject::default();
        resource.name = row.name.clone().or(resource.name);
        match row
            .parent
            .as_ref()
            .map(|key| key.as_ref().map(|key| forest.find(key)).transpose())
        {
            Some(Ok(parent)) => resource.parent = parent.map(|parent| parent.id),
            Some(Err(unknown)) => self.report.fault(row.place, unknown),
            None => {}
        }
        (resource, attributes)
    }

    fn check_agree(&mut self, earlier: &WantedResource, row: &WantedResource) {
        if (&earlier.name, &earlier.parent, &earlier.attributes)
            != (&row.name, &row.parent, &row.attributes)
        {
            let other = self.report.locate(earlier.place);
            self.report.fault(
                row.place,
                format!("This resource has other values at {other}."),
            );
        }
    }

    /// The fault goes to the nearest row that the files have changed.
    fn check_depths(&mut self, forest: &Forest, place_of: impl Fn(usize) -> Option<Place>) {
        let (limit, mut blamed) = (limits::RESOURCE_DEPTH, BTreeSet::new());
        for at in (0..forest.all.len()).filter(|at| forest.upward(*at).count() > limit) {
            blamed.extend(forest.upward(at).find_map(&place_of));
        }
        for place in blamed {
            let message =
                format!("This makes a loop of parents, or a tree over the depth limit of {limit}.");
            self.report.fault(place, message);
        }
    }

    async fn write_resources(
        &mut self,
        forest: &Forest,
        positions: &[usize],
        befores: &HashMap<usize, ResourceDraft>,
    ) -> Result<()> {
        self.prepare_for(Thing::Resource, positions.len()).await?;
        let permit = self.permit()?;
        let new = positions.iter().filter(|at| !befores.contains_key(at));
        let new: Vec<_> = new.map(|at| forest.all[*at].clone()).collect();
        self.change.tx().insert_resources(&permit, &new).await?;
        for at in positions {
            let (after, state) = (&forest.all[*at], forest.state(&forest.all[*at]));
            let (action, states) = match befores.get(at) {
                Some(before) => {
                    let has_moved = before.0.parent != after.0.parent;
                    self.change
                        .tx()
                        .update_resource(&permit, after, has_moved)
                        .await?;
                    ("resource.updated", updated(forest.state(before), state))
                }
                None => ("resource.created", created(state)),
            };
            self.record(action, after.0.id, states).await?;
        }
        Ok(())
    }
}
