//! Pages and counts the entries of several roles together, without making the whole list.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use foldhash::HashMap;

use super::derived::{derive, derived};
use super::{CountOf, PageOf, Query, Reader, RolesGiven, RolesInForce};
use crate::directory::Pacer;
use crate::model::{ActorId, Entry, Page, Result, RoleFacts, RoleId, Search};
use crate::policy::effective_entries;
use crate::work;

/// The union of roles this large is made once for all the lists that have just those.
const LARGE_ROLE: usize = 100;

/// The entries of roles that the caller may read, by name and without repeats.
#[derive(Clone, Debug)]
pub(crate) struct EntryList {
    pub roles: Arc<[Arc<RoleFacts>]>,
    pub search: Option<Search>,
}

impl EntryList {
    /// Equal lists of roles are shared, so their address tells them apart.
    fn key(&self) -> (*const (), &Option<Search>) {
        (Arc::as_ptr(&self.roles).cast(), &self.search)
    }
}

impl PartialEq for EntryList {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for EntryList {}

impl Hash for EntryList {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// The entries of each role that match each search, found once for a batch.
struct Matches<'a> {
    found: HashMap<(RoleId, &'a Option<Search>), Vec<&'a Entry>>,
    bytes: usize,
}

impl<'a> Matches<'a> {
    async fn of(lists: Vec<&'a EntryList>) -> Result<Self> {
        const TABLE_BYTES: usize = 128;
        let (found, mut pacer) = (HashMap::default(), Pacer::start());
        let mut matches = Self { found, bytes: 0 };
        for EntryList { roles, search } in lists {
            for facts in roles.iter() {
                if matches.found.contains_key(&(facts.role.id, search)) {
                    continue;
                }
                let entries = facts.permissions.entries();
                work::exert(entries.len() * if search.is_some() { 16 } else { 1 }).await;
                let fits = |entry: &&Entry| {
                    (search.as_ref()).is_none_or(|search| search.matches(entry.name.as_str()))
                };
                let found: Vec<_> = entries.iter().filter(fits).collect();
                let bytes = TABLE_BYTES + 2 * size_of_val(&*found);
                matches.bytes += bytes;
                work::spend(bytes)?;
                matches.found.insert((facts.role.id, search), found);
                pacer.breathe().await;
            }
            pacer.breathe().await;
        }
        Ok(matches)
    }

    fn in_role(&self, role: RoleId, list: &'a EntryList) -> &[&'a Entry] {
        self.found
            .get(&(role, &list.search))
            .map_or(&[], |found| found)
    }

    fn by_role(&self, list: &'a EntryList) -> impl Iterator<Item = (RoleId, &[&'a Entry])> {
        let ids = list.roles.iter().map(|facts| facts.role.id);
        ids.map(move |id| (id, self.in_role(id, list)))
    }
}

impl Drop for Matches<'_> {
    fn drop(&mut self) {
        work::refund(self.bytes);
    }
}

/// The stable sort merges runs that are in order already.
fn union<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<&'a Entry> {
    let mut entries: Vec<_> = entries.collect();
    entries.sort();
    entries.dedup();
    entries
}

impl Query for PageOf<EntryList> {
    type Answer = Page<Entry>;

    async fn answer(_: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Page<Entry>>>> {
        let matches = Matches::of(keys.iter().map(|key| &key.0).collect()).await?;
        let (mut pages, mut pacer) = (Vec::new(), Pacer::start());
        for PageOf(list, window) in keys {
            let wanted = window.offset + window.size + 1;
            let nearest = matches.by_role(list).flat_map(|(_, entries)| {
                let between = window.between(entries);
                match window.from_end {
                    true => &between[between.len().saturating_sub(wanted)..],
                    false => &between[..between.len().min(wanted)],
                }
            });
            let page = window.slice(&union(nearest.copied()));
            work::spend_on_loaded(page.items.len() * size_of::<Entry>())?;
            pages.push(Ok(Page {
                items: page.items.into_iter().cloned().collect(),
                has_previous: page.has_previous,
                has_next: page.has_next,
            }));
            pacer.breathe().await;
        }
        Ok(pages)
    }
}

impl Query for CountOf<EntryList> {
    type Answer = u64;

    async fn answer(_: &mut Reader, keys: &[Self]) -> Result<Vec<Result<u64>>> {
        let matches = Matches::of(keys.iter().map(|key| &key.0).collect()).await?;
        let is_large = |entries: &[&Entry]| entries.len() >= LARGE_ROLE;
        let (mut alike, mut pacer) = (HashMap::<_, Vec<_>>::default(), Pacer::start());
        for (index, CountOf(list)) in keys.iter().enumerate() {
            let large = matches.by_role(list).filter(|(_, found)| is_large(found));
            let mut large: Vec<_> = large.map(|(id, _)| id).collect();
            large.sort_unstable();
            (alike.entry((large, &list.search)).or_default()).push((index, list));
            pacer.breathe().await;
        }
        let mut counts = vec![Ok(0); keys.len()];
        for ((large, _), lists) in alike {
            let large = large.iter().flat_map(|id| matches.in_role(*id, lists[0].1));
            let shared = union(large.copied());
            for (index, list) in lists {
                let small = matches.by_role(list).filter(|(_, found)| !is_large(found));
                let mut own = union(small.flat_map(|(_, found)| found).copied());
                own.retain(|entry| shared.binary_search(entry).is_err());
                counts[index] = Ok((shared.len() + own.len()) as u64);
                pacer.breathe().await;
            }
        }
        Ok(counts)
    }
}

async fn whole_lists(
    roles: Vec<Result<Arc<[Arc<RoleFacts>]>>>,
) -> Result<Vec<Result<Arc<[Entry]>>>> {
    let found = roles.into_iter().map(|roles| roles.map(Some)).collect();
    derive(found, |_, roles: Arc<[Arc<RoleFacts>]>| {
        Ok(effective_entries(&roles.iter().collect::<Vec<_>>()).into())
    })
    .await
}

derived!(pub EffectiveEntriesOfRole(RoleId) -> Entry, |reader, keys| {
    let keys: Vec<_> = keys.iter().map(|key| RolesGiven(key.0)).collect();
    whole_lists(RolesGiven::answer(reader, &keys).await?).await
});

derived!(pub EntriesOfActor(ActorId) -> Entry, |reader, keys| {
    let keys: Vec<_> = keys.iter().map(|key| RolesInForce(key.0)).collect();
    whole_lists(RolesInForce::answer(reader, &keys).await?).await
});
