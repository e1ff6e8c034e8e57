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

fn address(user: &WantedUser) -> Option<String> {
    Some(
        user.details
            .as_ref()?
            .email
            .as_ref()?
            .as_str()
            .to_lowercase(),
    )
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
    /// Addresses from an email column, in lower case, and whether a stored user whom the files
    /// do not name has each.
    taken_addresses: HashMap<String, bool>,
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
        let may_matter = |at: &usize| {
            self.errands.is_some()
                || self.addenda.inactive_users.contains_key(at)
                || self.addenda.bygone_users.contains(at)
        };
        let users = (0..batch.users.values.len()).filter(may_matter);
        let addresses = users.filter_map(|at| address(&batch.users.values[at]));
        twins.taken_addresses = addresses.map(|address| (address, false)).collect();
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
                if let Some(email) = email.as_ref().filter(|_| !twins.taken_addresses.is_empty())
                    && let Some(is_taken) = twins.taken_addresses.get_mut(&email.to_lowercase())
                {
                    *is_taken |= aliases().all(|alias| wanted(alias).is_none());
                }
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
                _ if owners.contains_key(&user.id) || twins.spellings.contains_key(&user.id) => {}
                Some([only]) => {
                    owners.insert(user.id.clone(), *only);
                    self.report.note(
                        user.place,
                        "This is taken for the person who has that email.",
                    );
                }
                Some(_) => {
                    let message = format!(
                        "Several people have the email \"{}\". Give this one an external id, and write that.",
                        user.id
                    );
                    self.report.fault(user.place, message);
                }
                None => {}
            }
        }
    }

    /// For a user that is not stored, but whose row has an email beside the id.
    pub(super) fn check_address_is_free(
        &mut self,
        twins: &Twins,
        user: &WantedUser,
        takes_away: bool,
    ) {
        let is_taken = |address: &String| twins.taken_addresses.get(address) == Some(&true);
        let Some(address) = address(user)
            .filter(is_taken)
            .filter(|_| !twins.emails.contains_key(&user.id))
        else {
            return;
        };
        if takes_away {
            let message = format!(
                "There is no user \"{}\", but another has the email \"{address}\" and would keep what this takes away. Name that user as they are stored.",
                user.id
            );
            self.report.fault(user.place, message);
        } else if self.errands.is_some() {
            let message = format!(
                "Someone else has the email \"{address}\", so \"{}\" would be a second person. To go by email, leave out the column of ids.",
                user.id
            );
            self.report.fault(user.place, message);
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
