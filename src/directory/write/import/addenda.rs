//! What files say beyond a `Batch`. Callers may build a batch's parts, so those gain no fields.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::{Place, Thing};
use crate::model::{Declaration, Expiry, Marks, PermissionName, RoleId, TenantId, Timestamp};

/// Users, roles and groups are given by their positions in the batch.
#[derive(Debug, Default)]
pub(crate) struct Addenda {
    pub inactive_users: HashMap<usize, Place>,
    /// Users that only rows which are not in force speak of. A new one is not worth making.
    pub bygone_users: HashSet<usize>,
    /// A group, and a user who is not in it.
    pub leavers: HashMap<(usize, usize), Place>,
    /// For a role, the permissions that it must not have.
    pub withheld: HashMap<usize, Vec<(PermissionName, Place)>>,
    /// The roles of another system, each with those that it includes.
    pub foreign_roles: HashMap<usize, Vec<usize>>,
    /// The keys of names that have separators, and are known not to be lists.
    pub whole_names: BTreeSet<(Thing, String)>,
    /// The keys of two names that a list has side by side, with only a comma between them.
    pub neighbours: BTreeMap<(Thing, [String; 2]), Place>,
    /// Of an export, by its own ids: the aliases that give way to the same ones in tenants above.
    pub yielding_aliases: HashSet<(TenantId, String)>,
    /// Of an export, for the roles that have any.
    pub marks: HashMap<RoleId, Marks>,
    pub declarations: HashMap<TenantId, Declaration>,
}

impl Addenda {
    /// The expiry by which a row says that a grant is not in force.
    pub const REVOKED: Expiry = Expiry::At(Timestamp::from_micros(i64::MIN));

    /// Whether the batch alone would give other access than the files do.
    pub fn changes_access(&self) -> bool {
        !(self.inactive_users.is_empty()
            && self.bygone_users.is_empty()
            && self.leavers.is_empty()
            && self.withheld.is_empty()
            && self.foreign_roles.is_empty()
            && self.neighbours.is_empty()
            && self.yielding_aliases.is_empty()
            && self.marks.is_empty()
            && self.declarations.is_empty())
    }
}
