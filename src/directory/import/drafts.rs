//! A tenant's roles while an import edits them, and which of them a name in a file means.

use foldhash::{HashMap, HashSet};

use super::grants::Granted;
use super::{Batch, Place, split_list};
use crate::directory::write::naming::which_twin;
use crate::model::{ExternalId, Heritage, Marks, Name, Role, RoleFacts, RoleId};

pub(super) struct Draft {
    pub before: Option<RoleFacts>,
    pub after: RoleFacts,
    /// Where the files first speak of it, if they do.
    pub place: Option<Place>,
}

#[derive(Default)]
pub(super) struct Drafts {
    pub all: Vec<Draft>,
    /// By `Name::key`, also under names that have been given up since.
    by_name: HashMap<String, Vec<usize>>,
    /// By id, key and `externalId`.
    by_id: HashMap<String, usize>,
    /// The same, as `Name::key` folds them.
    pub folded_ids: HashSet<String>,
    /// Of the stored roles that have any.
    pub marks: HashMap<RoleId, Marks>,
    pub heritage: Heritage,
    /// The `externalId` of each role that is shared from above, and that role.
    pub shared_ids: Vec<(ExternalId, RoleId)>,
}

impl Drafts {
    pub fn add(&mut self, before: Option<RoleFacts>, after: RoleFacts) -> usize {
        let (position, place) = (self.all.len(), None);
        self.all.push(Draft {
            before,
            after,
            place,
        });
        self.index(position);
        position
    }

    /// Call this after a role has got a new name or `externalId`.
    pub fn index(&mut self, position: usize) {
        let role = self.all[position].after.role.clone();
        let namesakes = self.by_name.entry(role.name.key()).or_default();
        namesakes.push(position);
        let aliases = [role.key(), role.external_id.as_ref().map(|id| id.as_str())];
        let ids = aliases.into_iter().flatten().map(str::to_owned);
        let ids = ids.chain([role.id.to_string()]);
        for id in ids {
            self.folded_ids.insert(Name::trusted(&*id).key());
            self.by_id.insert(id, position);
        }
    }

    /// The role that is spelled so, or else the only one that looks so. An unarchived role wins.
    pub fn named(&self, name: &Name) -> Option<usize> {
        let (mut found, spelling) = (self.namesakes(name), name.spelling());
        if found.iter().any(|(_, r)| r.name.spelling() == spelling) {
            found.retain(|(_, role)| role.name.spelling() == spelling);
        }
        let mut live = found.iter().filter(|(_, role)| !role.is_archived());
        let chosen = live.next().or(found.last())?;
        live.all(|other| other.0 == chosen.0).then_some(chosen.0)
    }

    fn namesakes(&self, name: &Name) -> Vec<(usize, &Role)> {
        let key = name.key();
        let positions = self.by_name.get(&key).into_iter().flatten();
        let roles = positions.map(|position| (*position, &*self.all[*position].after.role));
        let mut found: Vec<_> = roles.filter(|(_, role)| role.name.key() == key).collect();
        // A link is about to give way to a new role of its name.
        if found
            .iter()
            .any(|(at, role)| !self.is_link(*at) && !role.is_archived())
        {
            found.retain(|(position, _)| !self.is_link(*position));
        }
        found
    }

    pub fn marks_at(&self, position: usize) -> Marks {
        let id = self.all[position].after.role.id;
        self.marks.get(&id).copied().unwrap_or_default()
    }

    pub fn is_link(&self, position: usize) -> bool {
        self.marks_at(position).source.is_some()
    }

    /// Whether `id` is that of a shared role, of which the role at `position` is no link.
    fn is_shared_elsewhere(&self, id: &str, position: usize) -> bool {
        let source = self.marks_at(position).source;
        (self.shared_ids.iter()).any(|(alias, role)| alias.as_str() == id && Some(*role) != source)
    }

    pub fn has_twins(&self, name: &Name) -> bool {
        let found = self.namesakes(name);
        (found.windows(2)).any(|pair| pair[0].1.name.spelling() != pair[1].1.name.spelling())
    }

    pub fn known_as(&self, id: &str) -> Option<usize> {
        self.by_id.get(id).copied()
    }

    pub fn granted(&self, batch: &Batch) -> Granted {
        let find = |name: &Name| match (self.named(name), self.known_as(name.as_str())) {
            (Some(one), Some(other)) if one != other => Err(format!(
                "\"{name}\" is the name of one role and the id of another. Write {} or {}.",
                self.all[one].after.role.id, self.all[other].after.role.id
            )),
            (None, None) if self.has_twins(name) => Err(which_twin("role", name)),
            (Some(position), _) | (_, Some(position))
                if self.is_shared_elsewhere(name.as_str(), position) =>
            {
                Err(format!(
                    "\"{name}\" names both a shared role and another role. Write the id of one."
                ))
            }
            (Some(position), _) | (_, Some(position)) => Ok(self.all[position].after.role.clone()),
            (None, None) => Err(format!(
                "There is no role \"{name}\", in the tenant or in these files."
            )),
        };
        // A name may have a comma in it, so a cell is a list only if it is no name.
        let find_all = |cell: &Name| {
            let parts = split_list(cell.as_str());
            let is_name = self.named(cell).or(self.known_as(cell.as_str())).is_some();
            if is_name || parts.is_empty() {
                return Ok(vec![find(cell)?]);
            }
            parts
                .into_iter()
                .map(|part| find(&Name::trusted(part)))
                .collect()
        };
        batch.granted.values.iter().map(find_all).collect()
    }
}
