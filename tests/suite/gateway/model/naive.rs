//! The rules, written in the plainest way. It shares no code with the product.

use std::collections::BTreeSet;

#[derive(Default)]
pub struct World {
    pub tenants: Vec<Tenant>,
    pub roles: Vec<Role>,
    pub users: Vec<User>,
    /// One group in each tenant, as the users who are in it.
    pub groups: Vec<BTreeSet<usize>>,
    pub grants: Vec<Grant>,
}

pub struct Tenant {
    pub parent: Option<usize>,
    pub suspended: bool,
    /// Set while it is strict.
    pub declared: Option<Vec<&'static str>>,
}

#[derive(Default)]
pub struct Role {
    pub tenant: usize,
    /// Of a link, only this and the tenant count.
    pub source: Option<usize>,
    pub cascades: bool,
    pub archived: bool,
    pub deleted: bool,
    /// A name, and the least level that the user and the request must have between them.
    pub entries: BTreeSet<(&'static str, Option<u8>)>,
    pub includes: Vec<usize>,
}

pub struct User {
    pub tenant: usize,
    pub active: bool,
    pub deleted: bool,
    pub level: Option<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Grantee {
    User(usize),
    Group(usize),
}

pub struct Grant {
    pub to: Grantee,
    pub role: usize,
    pub expires: bool,
}

const MEMBER_ENTRIES: [&str; 2] = ["rolegate:actors:read", "rolegate:roles:read"];
const REQUEST_LEVEL: u8 = 2;

fn sorted(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut names: Vec<_> = names.collect();
    names.sort();
    names
}

impl World {
    pub fn living_users(&self) -> Vec<usize> {
        (0..self.users.len())
            .filter(|user| !self.users[*user].deleted)
            .collect()
    }

    pub fn living_roles(&self) -> Vec<usize> {
        (0..self.roles.len())
            .filter(|role| !self.definition(*role).deleted)
            .collect()
    }

    /// The role that says what this one is, and gives it its name.
    pub fn original(&self, role: usize) -> usize {
        self.roles[role].source.unwrap_or(role)
    }

    pub fn definition(&self, role: usize) -> &Role {
        &self.roles[self.original(role)]
    }

    fn includes(&self, role: usize, other: usize) -> bool {
        let listed = &self.definition(role).includes;
        match self.roles[role].source {
            None => listed.contains(&other),
            Some(_) => {
                self.roles[other].tenant == self.roles[role].tenant
                    && listed.contains(&self.original(other))
            }
        }
    }

    fn is_undeclared(&self, tenant: usize, permission: &str) -> bool {
        let above = (0..self.tenants.len()).filter(|top| self.is_within(tenant, *top));
        let lists: Vec<_> = above
            .filter_map(|top| self.tenants[top].declared.as_ref())
            .collect();
        !permission.starts_with("rolegate:")
            && !lists.is_empty()
            && lists.iter().all(|list| !list.contains(&permission))
    }

    fn is_within(&self, tenant: usize, top: usize) -> bool {
        tenant == top
            || self.tenants[tenant]
                .parent
                .is_some_and(|parent| self.is_within(parent, top))
    }

    fn is_suspended(&self, tenant: usize) -> bool {
        (0..self.tenants.len())
            .any(|top| self.tenants[top].suspended && self.is_within(tenant, top))
    }

    fn passes_on(&self, role: usize, wanted: usize) -> bool {
        let it = self.definition(role);
        !it.archived
            && !it.deleted
            && (role == wanted
                || (0..self.roles.len())
                    .any(|next| self.includes(role, next) && self.passes_on(next, wanted)))
    }

    fn holds(&self, user: usize, role: usize, tenant: usize) -> bool {
        self.grants.iter().any(|grant| {
            let is_theirs = match grant.to {
                Grantee::User(grantee) => grantee == user,
                Grantee::Group(group) => self.groups[group].contains(&user),
            };
            let applies = tenant == self.users[user].tenant || self.definition(grant.role).cascades;
            is_theirs && applies && self.passes_on(grant.role, role)
        })
    }

    fn entries(&self, user: usize, tenant: usize) -> BTreeSet<(&'static str, Option<u8>)> {
        let held = (0..self.roles.len()).filter(|role| self.holds(user, *role, tenant));
        let mut entries: BTreeSet<_> = held
            .flat_map(|role| self.definition(role).entries.clone())
            .collect();
        if tenant == self.users[user].tenant {
            entries.extend(MEMBER_ENTRIES.map(|name| (name, None)));
        }
        entries
    }

    pub fn reason(&self, user: usize, tenant: usize, permission: &str) -> &'static str {
        let it = &self.users[user];
        let is_gateway = permission.starts_with("rolegate:");
        let covers = |name: &str| {
            name == permission
                || name.ends_with('*') && permission.starts_with(&name[..name.len() - 1])
        };
        let entries = self.entries(user, tenant).into_iter();
        let levels: Vec<_> = entries
            .filter(|(name, _)| covers(name))
            .map(|(_, level)| level)
            .collect();
        let is_met = |least: &Option<u8>| {
            least.is_none_or(|least| it.level.is_some_and(|own| own + REQUEST_LEVEL >= least))
        };
        if it.deleted || !self.is_within(tenant, it.tenant) {
            "UNKNOWN_ACTOR"
        } else if self.is_suspended(it.tenant) || self.is_suspended(tenant) && !is_gateway {
            "TENANT_SUSPENDED"
        } else if !it.active {
            "ACTOR_INACTIVE"
        } else if self.is_undeclared(tenant, permission) {
            "UNDECLARED_PERMISSION"
        } else if levels.iter().any(is_met) {
            "GRANTED"
        } else if levels.is_empty() {
            "NO_GRANT"
        } else {
            "CONDITION_NOT_MET"
        }
    }

    /// The root's administrator is above every world.
    pub fn allowed_names(&self, tenant: usize, permission: &str) -> Vec<String> {
        let root = (permission.starts_with("rolegate:")
            || !self.is_suspended(tenant) && !self.is_undeclared(tenant, permission))
        .then(|| "Administrator".to_owned());
        let users = (0..self.users.len())
            .filter(|user| self.reason(*user, tenant, permission) == "GRANTED");
        sorted(users.map(|user| format!("u{user}")).chain(root))
    }

    pub fn role_names(&self, user: usize, effective: bool) -> Vec<String> {
        let is_direct = |role| {
            self.grants
                .iter()
                .any(|g| g.to == Grantee::User(user) && g.role == role)
        };
        let held =
            (0..self.roles.len()).filter(|role| self.holds(user, *role, self.users[user].tenant));
        let listed = held.filter(|role| effective || is_direct(*role));
        sorted(
            listed
                .map(|role| format!("r{}", self.original(role)))
                .chain(["Account Member".to_owned()]),
        )
    }

    pub fn holder_names(&self, role: usize) -> Vec<String> {
        let holders = self
            .living_users()
            .into_iter()
            .filter(|user| self.holds(*user, role, self.users[*user].tenant));
        sorted(holders.map(|user| format!("u{user}")))
    }

    pub fn entry_names(&self, user: usize) -> Vec<String> {
        let it = &self.users[user];
        let counts = it.active && !self.is_suspended(it.tenant);
        sorted(
            self.entries(user, it.tenant)
                .into_iter()
                .filter(|_| counts)
                .map(|(name, _)| name.to_owned()),
        )
    }
}
