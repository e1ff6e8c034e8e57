//! Ids that differ from another only in letter case, or in what cannot be seen.
//!
//! Ids are compared exactly everywhere else, so such a one would make a second user, and what
//! its rows take away would stay with the first.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::users::subject;
use super::{AT_ONCE, Batch, Importer, Place, WantedUser};
use crate::model::{ActorId, Error, ExternalId, Name, Reference, Result};

fn folded(id: &str) -> String {
    Name::trusted(id).key()
}

/// For the ids and subjects of a batch.
#[derive(Default)]
pub(super) struct Twins<'a> {
    /// Another spelling, in the files or stored.
    spellings: HashMap<&'a ExternalId, ExternalId>,
    /// The id by which a stored user with this address is known.
    emails: HashMap<&'a ExternalId, ExternalId>,
    /// For an upload, the stored users that have this address, with or without an id.
    addressees: HashMap<&'a ExternalId, Vec<ActorId>>,
}

impl Importer<'_> {
    /// No index holds ids folded, so this reads all of the tenant's, a page at a time.
    pub(super) async fn find_twins<'a>(&mut self, batch: &'a Batch) -> Result<Twins<'a>> {
        // A hash stands for each key, as a million keys would double the memory.
        let hasher = RandomState::default();
        let hash = |id: &str| hasher.hash_one(folded(id));
        let are_alike = |one: &ExternalId, other: &str| folded(one.as_str()) == folded(other);
        let (mut twins, mut first) = (Twins::default(), HashMap::default());
        let users = batch.users.values.iter();
        for id in users.flat_map(|u| [Some(&u.id), subject(u)]).flatten() {
            let first = *first.entry(hash(id.as_str())).or_insert(id);
            let is_own_subject = || {
                batch
                    .users
                    .position(first)
                    .map(|at| &batch.users.values[at])
            };
            let is_one_user = || is_own_subject().is_some_and(|user| subject(user) == Some(id));
            if first != id && are_alike(first, id.as_str()) && !is_one_user() {
                twins.spellings.insert(id, first.clone());
            }
        }
        let wanted =
            |text: &str| (first.get(&hash(text)).copied()).filter(|id| are_alike(id, text));
        let (permit, mut after) = (self.permit()?, None);
        loop {
            let snapshot = self.change.snapshot();
            let page = snapshot.known_as(&permit, after, 5 * AT_ONCE).await?;
            let Some(last) = page.last() else {
                return Ok(twins);
            };
            after = Some(last.0);
            crate::work::exert(page.len()).await;
            for (actor, external_id, subject, email) in page {
                if let Some(email) = email.as_deref().filter(|_| self.errands.is_some())
                    && let Some(id) =
                        wanted(email).filter(|id| id.as_str().eq_ignore_ascii_case(email))
                {
                    twins.addressees.entry(id).or_default().push(actor);
                }
                let aliases = || external_id.iter().chain(&subject);
                for alias in aliases() {
                    if let Some(id) = wanted(alias).filter(|id| id.as_str() != alias) {
                        twins.spellings.insert(id, ExternalId::trusted(&**alias));
                    }
                }
                if let Some((id, alias)) = email.as_deref().and_then(wanted).zip(aliases().next()) {
                    twins.emails.insert(id, ExternalId::trusted(&**alias));
                }
            }
        }
    }

    /// A customer's administrator knows people by their addresses, and seldom by their ids.
    pub(super) fn match_by_email(
        &mut self,
        users: &[WantedUser],
        twins: &Twins,
        owners: &mut HashMap<ExternalId, ActorId>,
    ) {
        for user in users {
            match twins.addressees.get(&user.id).map(Vec::as_slice) {
                _ if owners.contains_key(&user.id) => {}
                Some([only]) => {
                    owners.insert(user.id.clone(), *only);
                    self.report.note(
                        user.place,
                        "This is taken for the person who has that email.",
                    );
                }
                Some(_) => {
                    let message = format!(
                        "Several people have the email \"{}\". Name this one by their id.",
                        user.id
                    );
                    self.report.fault(user.place, message);
                }
                None => {}
            }
        }
    }

    /// For the id or the subject of a user that is not stored.
    pub(super) fn check_is_no_twin(
        &mut self,
        twins: &Twins,
        (id, place): (&ExternalId, Place),
        takes_away: bool,
    ) {
        if let Some(other) = twins.spellings.get(id) {
            let message = format!(
                "\"{id}\" and \"{other}\" differ only in letter case or in unseen characters, \
                and would be two users. Spell them alike."
            );
            self.report.fault(place, message);
        } else if let Some(other) = twins.emails.get(id).filter(|_| takes_away) {
            let message = format!(
                "\"{id}\" is the email of the stored user \"{other}\", who would keep what this \
                takes away. Name that user by their id."
            );
            self.report.fault(place, message);
        } else if twins.emails.contains_key(id) {
            let message = "This id is the email of a stored user who has another id, \
                so a second user is made.";
            self.report.note(place, message);
        }
    }

    pub(super) async fn check_tenant_is_no_twin(&mut self, id: &ExternalId) -> Result<()> {
        let root = Reference::new(self.change.caller.home.id.to_string());
        let (tenants, key) = (self.change.subtree(Some(&root)).await?, folded(id.as_str()));
        let mut stored = tenants.iter().filter_map(|t| t.external_id.as_ref());
        match stored.find(|other| folded(other.as_str()) == key) {
            Some(other) => Err(Error::bad_request(format!(
                "--tenant \"{id}\" differs from the tenant \"{other}\" only in letter case \
                or in unseen characters"
            ))),
            None => Ok(()),
        }
    }
}
