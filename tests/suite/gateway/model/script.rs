//! Makes random changes twice: in the model, and as mutations for the server.

use fastrand::Rng;
use serde_json::{Value, json};

use super::naive::{Grant, Grantee, Role, Tenant, User, World};
use crate::support::Client;

pub const ASKED: [&str; 3] = ["doc:read", "doc:page.edit", "rolegate:audit:read"];
const ENTRIES: [&str; 8] = [
    "doc:read",
    "doc:read",
    "doc:page.edit",
    "doc:page.*",
    "doc:*",
    "mail:send",
    "rolegate:audit:read",
    "*",
];

pub struct Script {
    pub seed: u64,
    pub world: World,
    rng: Rng,
    expiry: String,
    mutations: Vec<String>,
}

impl Script {
    pub fn new(seed: u64, expiry: String) -> Self {
        let (world, rng, mutations) = (World::default(), Rng::with_seed(seed), Vec::new());
        Self {
            seed,
            world,
            rng,
            expiry,
            mutations,
        }
    }

    /// The tenant's external id, which prints in quotes.
    pub fn tenant(&self, tenant: usize) -> Value {
        format!("w{}t{tenant}", self.seed).into()
    }

    pub async fn run(&mut self, client: &Client) {
        let numbered = self.mutations.drain(..).enumerate();
        let fields: Vec<_> = numbered
            .map(|(n, call)| format!("m{n}: {call} {{ userErrors {{ message }} }}"))
            .collect();
        let directive = ["", "@atomic"][usize::from(self.rng.bool())];
        for (alias, payload) in client
            .get(&format!("mutation {directive} {{ {} }}", fields.join(" ")))
            .await
            .as_object()
            .unwrap()
        {
            assert_eq!(
                payload["userErrors"],
                json!([]),
                "seed {}: {alias} of {fields:#?}",
                self.seed
            );
        }
    }

    pub fn build(&mut self) {
        for tenant in 0..3 {
            let parent = (tenant > 0).then(|| self.rng.usize(..tenant));
            let (id, parent_id) = (
                self.tenant(tenant),
                parent.map_or(Value::Null, |parent| self.tenant(parent)),
            );
            self.mutations.push(format!(
                "createTenant(input: {{name: {id}, externalId: {id}, parentId: {parent_id}}})"
            ));
            self.mutations.push(format!(
                "createGroup(input: {{tenantId: {id}, name: \"g\", externalId: \"g\"}})"
            ));
            self.world.tenants.push(Tenant {
                parent,
                suspended: false,
                declared: None,
            });
            self.world.groups.push(Default::default());
        }
        let shares = self.rng.usize(..3);
        for tenant in [0, 0, 0, 0, 1, 1, 2] {
            let role = self.world.roles.len();
            self.world.roles.push(Role {
                tenant,
                ..Role::default()
            });
            let (id, contents, shared) = (self.tenant(tenant), self.contents(role), role < shares);
            self.mutations.push(format!("createRole(input: {{tenantId: {id}, name: \"r{role}\", externalId: \"r{role}\", shared: {shared}, {contents}}})"));
            // All other tenants lie below the first.
            let links = (0..shares).flat_map(|source| {
                [1, 2].map(|tenant| Role {
                    tenant,
                    source: Some(source),
                    ..Role::default()
                })
            });
            self.world.roles.extend(links.filter(|_| role == 3));
        }
        for (user, tenant) in [0, 0, 1, 2].into_iter().enumerate() {
            self.world.users.push(User {
                tenant,
                active: true,
                deleted: false,
                level: None,
            });
            let (id, attributes) = (self.tenant(tenant), self.attributes(user));
            self.mutations.push(format!("createUser(input: {{tenantId: {id}, name: \"u{user}\", externalId: \"u{user}\", {attributes}}})"));
            self.change(if user % 2 == 0 { 3 } else { 0 }, user);
            self.change(0, user);
        }
        self.disturb();
    }

    /// Strictness would refuse most entries, so it is on only in between.
    pub fn disturb(&mut self) {
        for tenant in 0..3 {
            if self.world.tenants[tenant].declared.is_some() {
                self.declare(tenant, None);
            }
        }
        for _ in 0..5 {
            let user = self.rng.choice(self.world.living_users()).unwrap();
            let kind = self.rng.usize(..12);
            self.change(kind, user);
        }
        for tenant in 0..3 {
            if self.rng.u8(..6) == 0 {
                let declared = ASKED.into_iter().filter(|_| self.rng.bool()).collect();
                self.declare(tenant, Some(declared));
            }
        }
    }

    fn declare(&mut self, tenant: usize, declared: Option<Vec<&'static str>>) {
        let names: String = declared
            .iter()
            .flatten()
            .map(|name| format!("{{name: {name:?}}}"))
            .collect();
        let (id, strict) = (self.tenant(tenant), declared.is_some());
        self.mutations.push(format!(
            "declarePermissions(tenantId: {id}, permissions: [{names}], strict: {strict})"
        ));
        self.world.tenants[tenant].declared = declared;
    }

    fn contents(&mut self, role: usize) -> String {
        let (rng, world) = (&mut self.rng, &mut self.world);
        let may_include = |other: &usize| {
            world.roles[*other].tenant == world.roles[role].tenant
                && !world.definition(*other).archived
                && !world.definition(*other).deleted
        };
        let includes: Vec<_> = (0..role)
            .filter(may_include)
            .filter(|_| rng.u8(..3) == 0)
            .collect();
        let ids: Vec<_> = includes
            .iter()
            .map(|role| format!("r{}", world.original(*role)))
            .collect();
        let it = &mut world.roles[role];
        (it.includes, it.cascades) = (includes, rng.bool());
        let entry = |_| {
            let name = ENTRIES[rng.usize(..ENTRIES.len())];
            (
                name,
                (name.starts_with("doc") && rng.bool()).then(|| rng.u8(2..6)),
            )
        };
        it.entries = (0..2).map(entry).collect();
        let entries = it.entries.iter().map(|(name, least)| {
            let condition = json!(
                least.map(|least| format!("subject.attributes.level + context.level >= {least}"))
            );
            format!("{{name: {name:?}, condition: {condition}}}")
        });
        format!(
            "cascades: {}, includeIds: {ids:?}, permissions: [{}]",
            it.cascades,
            entries.collect::<String>()
        )
    }

    fn attributes(&mut self, user: usize) -> String {
        let level = Some(self.rng.u8(..4)).filter(|level| *level < 3);
        self.world.users[user].level = level;
        level.map_or("attributes: {}".to_owned(), |level| {
            format!("attributes: {{level: {level}}}")
        })
    }

    /// One change that concerns `user`, its tenant, or a role there.
    fn change(&mut self, kind: usize, user: usize) {
        let tenant = self.world.users[user].tenant;
        let here: Vec<_> = self
            .world
            .living_roles()
            .into_iter()
            .filter(|role| self.world.roles[*role].tenant == tenant)
            .collect();
        let Some(role) = self.rng.choice(here) else {
            return;
        };
        let id = self.tenant(tenant);
        // A link is granted, but it is its source that is changed.
        let original = self.world.original(role);
        let home = self.tenant(self.world.roles[original].tenant);
        let of_role = format!("tenantId: {home}, id: \"r{original}\"");
        let of_user = format!("tenantId: {id}, id: \"u{user}\"");
        let (to, grantee) = if self.rng.u8(..3) == 0 {
            (Grantee::Group(tenant), "g".to_owned())
        } else {
            (Grantee::User(user), format!("u{user}"))
        };
        let grant = format!("tenantId: {id}, granteeId: {grantee:?}, roleId: \"r{original}\"");
        let flip = |flag: &mut bool| !std::mem::replace(flag, !*flag);
        let world = &mut self.world;
        let mutation = match kind {
            0 | 1 if !world.roles[original].archived => {
                let expires = self.rng.u8(..4) == 0;
                world
                    .grants
                    .retain(|grant| (grant.to, grant.role) != (to, role));
                world.grants.push(Grant { to, role, expires });
                format!(
                    "grantRole({grant}, expiresAt: {})",
                    json!(expires.then_some(&self.expiry))
                )
            }
            0..=2 => {
                world
                    .grants
                    .retain(|grant| (grant.to, grant.role) != (to, role));
                format!("revokeRole({grant})")
            }
            3 | 4 => {
                let verb =
                    if world.groups[tenant].insert(user) || !world.groups[tenant].remove(&user) {
                        "add"
                    } else {
                        "remove"
                    };
                format!(
                    "updateGroup(tenantId: {id}, id: \"g\", input: {{{verb}MemberIds: [\"u{user}\"]}})"
                )
            }
            5 => format!(
                "{}Role({of_role})",
                if flip(&mut world.roles[original].archived) {
                    "archive"
                } else {
                    "restore"
                }
            ),
            6 => format!(
                "updateUser({of_user}, input: {{active: {}}})",
                flip(&mut world.users[user].active)
            ),
            7 => format!(
                "updateTenant(id: {id}, input: {{suspended: {}}})",
                flip(&mut world.tenants[tenant].suspended)
            ),
            8 if self.rng.bool() => {
                world.roles[original].deleted = true;
                format!("deleteRole({of_role}, force: true)")
            }
            8 if user > 0 => {
                world.users[user].deleted = true;
                format!("deleteActor({of_user})")
            }
            9 => format!(
                "updateUser({of_user}, input: {{{}}})",
                self.attributes(user)
            ),
            _ => format!(
                "updateRole({of_role}, input: {{{}}})",
                self.contents(original)
            ),
        };
        self.mutations.push(mutation);
    }
}
