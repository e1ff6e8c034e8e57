//! Where every kind of file puts what it says.

use foldhash::HashMap;

use crate::directory::{Addenda, Batch, Place, Report, Thing, split_list};
use crate::model::{Entry, Expiry, ExternalId, Name, PermissionName, limits};

pub struct Intake<'a> {
    pub batch: &'a mut Batch,
    pub addenda: &'a mut Addenda,
    pub report: &'a mut Report,
    /// How many more things an upload may name.
    pub room: Option<usize>,
}

/// Users, roles and groups are given by their positions in the batch.
impl Intake<'_> {
    pub fn is_upload(&self) -> bool {
        self.room.is_some()
    }

    /// Call it before a row multiplies its lists out.
    pub fn make_room(&mut self, items: usize, place: Place) -> Result<(), (Place, String)> {
        let Some(room) = &mut self.room else {
            return Ok(());
        };
        let Some(left) = room.checked_sub(items) else {
            let limit = limits::UPLOAD_ITEMS;
            let reason = format!(
                "From here on, the file names over the limit of {limit} things. Upload it in parts."
            );
            return Err((place, reason));
        };
        *room = left;
        Ok(())
    }

    pub fn name_format(&mut self, place: Place, format: &str) {
        self.report.note(place, format!("Read as {format}."));
    }

    pub fn user(&mut self, id: ExternalId, place: Place, is_in_force: bool) -> usize {
        if id.as_str() == "*" {
            let message = "The user * is no wildcard, but one user of that name.";
            self.report.note(place, message);
        }
        let next = self.batch.users.values.len();
        let (position, _) = self.batch.user(id, place);
        if is_in_force {
            self.addenda.bygone_users.remove(&position);
        } else if position == next {
            self.addenda.bygone_users.insert(position);
        }
        position
    }

    pub fn deactivate(&mut self, user: usize, place: Place) {
        self.addenda.inactive_users.entry(user).or_insert(place);
    }

    pub fn grant(&mut self, user: usize, role: Name, expiry: Option<Expiry>, place: Place) {
        let grant = self.batch.grant(role, expiry, place);
        self.batch.users.values[user].grants.push(grant);
    }

    pub fn group_grant(&mut self, group: usize, role: Name, expiry: Option<Expiry>, place: Place) {
        let grant = self.batch.grant(role, expiry, place);
        self.batch.groups.values[group].grants.push(grant);
    }

    pub fn permit(&mut self, role: usize, entry: Entry, place: Place) {
        let name = &entry.name;
        if name.as_str().matches('*').count() > usize::from(name.is_wildcard()) {
            let message = format!(
                "A star in {name} is no wildcard, and stands only for itself. \
                A wildcard is `*` alone, or a last `*` after `:` or `.`."
            );
            self.report.note(place, message);
        }
        self.batch.roles.values[role].entries.push(entry);
    }

    pub fn withhold(&mut self, role: usize, name: PermissionName, place: Place) {
        let withheld = self.addenda.withheld.entry(role).or_default();
        withheld.push((name, place));
    }

    /// For a name that is known not to be a list, whatever separators it has.
    pub fn keep_whole(&mut self, thing: Thing, name: &Name) {
        if split_list(name.as_str()).len() > 1 {
            self.addenda.whole_names.insert((thing, name.key()));
        }
    }

    pub fn foreign_role(&mut self, names: &mut ForeignNames, name: Name, place: Place) -> usize {
        names.check(self, Thing::Role, &name, place);
        let (position, _) = self.batch.role(name, place);
        self.addenda.foreign_roles.entry(position).or_default();
        position
    }

    pub fn include(&mut self, role: usize, included: usize) {
        let includes = self.addenda.foreign_roles.entry(role).or_default();
        includes.push(included);
    }

    pub fn foreign_group(&mut self, names: &mut ForeignNames, name: Name, place: Place) -> usize {
        names.check(self, Thing::Group, &name, place);
        self.batch.group_at(name, place).0
    }
}

/// The names in a system for which `admin` and `Admin` are two things, and would here be one.
#[derive(Default)]
pub struct ForeignNames(HashMap<(bool, String), Name>);

impl ForeignNames {
    fn check(&mut self, intake: &mut Intake, thing: Thing, name: &Name, place: Place) {
        intake.keep_whole(thing, name);
        let first = self.0.entry((thing == Thing::Role, name.key()));
        let first = first.or_insert_with(|| name.clone());
        if first != name {
            let message = format!("\"{name}\" and \"{first}\" would be one name here. Rename one.");
            intake.report.fault(place, message);
        }
    }
}
