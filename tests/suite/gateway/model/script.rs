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
        for (alias, payload) in client
            .get(&format!("mutation {{ {} }}", fields.join(" ")))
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
            });
            self.world.groups.push(Default::default());
        }
        for (role, tenant) in [0, 0, 0, 0, 1, 1, 2].into_iter().enumerate() {
            self.world.roles.push(Role {
                tenant,
                ..Role::default()
            });
            let (id, contents) = (self.tenant(tenant), self.contents(role));
            self.mutations.push(format!("createRole(input: {{tenantId: {id}, name: \"r{role}\", externalId: \"r{role}\", {contents}}})"));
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

    pub fn disturb(&mut self) {
        for _ in 0..5 {
            let user = self.rng.choice(self.world.living_users()).unwrap();
            let kind = self.rng.usize(..12);
            self.change(kind, user);
        }
    }

    fn contents(&mut self, role: usize) -> String {
        let (rng, roles) = (&mut self.rng, &mut self.world.roles);
        let may_include = |other: &usize| {
            roles[*other].tenant == roles[role].tenant
                && !roles[*other].archived
                && !roles[*other].deleted
        };
        let includes = (0..role)
            .filter(may_include)
            .filter(|_| rng.u8(..3) == 0)
            .collect();
        let it = &mut roles[role];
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
        let includes: Vec<_> = it.includes.iter().map(|role| format!("r{role}")).collect();
        format!(
            "cascades: {}, includeIds: {includes:?}, permissions: [{}]",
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
        let [of_role, of_user] = [format!("r{role}"), format!("u{user}")]
            .map(|name| format!("tenantId: {id}, id: {name:?}"));
        let (to, grantee) = if self.rng.u8(..3) == 0 {
            (Grantee::Group(tenant), "g".to_owned())
        } else {
            (Grantee::User(user), format!("u{user}"))
        };
        let grant = format!("tenantId: {id}, granteeId: {grantee:?}, roleId: \"r{role}\"");
        let flip = |flag: &mut bool| !std::mem::replace(flag, !*flag);
        let world = &mut self.world;
        let mutation = match kind {
            0 | 1 if !world.roles[role].archived => {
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
                if flip(&mut world.roles[role].archived) {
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
                world.roles[role].deleted = true;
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
            _ => format!("updateRole({of_role}, input: {{{}}})", self.contents(role)),
        };
        self.mutations.push(mutation);
    }
}
