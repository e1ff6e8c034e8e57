//! Random changes, made both to the naive model and as mutations.

use fastrand::Rng;

use super::naive::{ACTIONS, Condition, Grantee, Resource, Role, TYPES, World, type_of};
use crate::support::Client;

pub const USERS: usize = 4;
pub const RESOURCES: usize = 14;
const GROUPS: usize = 2;
const ROLES: usize = 5;
/// These are shared from the tenant above, and so are links where they are granted.
const SHARED: usize = 2;

pub struct Script {
    pub rng: Rng,
    pub world: World,
    /// The tenant above, and the one that is asked about.
    tenants: [String; 2],
    calls: Vec<String>,
}

pub fn reference(resource: usize) -> String {
    format!(r#"{{type: "{}", id: "{resource}"}}"#, type_of(resource))
}

impl Script {
    pub fn new(seed: u64, tenants: [String; 2]) -> Self {
        let mut script = Self {
            rng: Rng::with_seed(seed),
            world: World::default(),
            tenants,
            calls: Vec::new(),
        };
        (0..ROLES).for_each(|role| script.add_role(role));
        let tenant = &script.tenants[1];
        for (noun, count, letter) in [("User", USERS, 'u'), ("Group", GROUPS, 'g')] {
            let create = |n| {
                format!(
                    r#"create{noun}(input: {{tenantId: "{tenant}", name: "{letter}{n}", externalId: "{letter}{n}"}})"#
                )
            };
            script.calls.extend((0..count).map(create));
        }
        (0..RESOURCES - 2).for_each(|resource| script.put(resource));
        script
    }

    fn add_role(&mut self, role: usize) {
        let rng = &mut self.rng;
        let mut entry = |_| {
            let action = if rng.u8(..6) == 0 {
                "*"
            } else {
                ACTIONS[rng.usize(..3)]
            };
            let condition = [Condition::Open, Condition::Even]
                .get(rng.usize(..6))
                .copied();
            (
                format!("{}:{action}", TYPES[rng.usize(..3) / 2]),
                condition.unwrap_or(Condition::Always),
            )
        };
        let entries: Vec<_> = (0..2).map(&mut entry).collect();
        let written = entries.iter().map(|(name, condition)| {
            let condition = match condition {
                Condition::Always => "null",
                Condition::Open => r#""resource.attributes.open""#,
                Condition::Even => r#""int(resource.id) % 2 == 0""#,
            };
            format!(r#"{{name: "{name}", condition: {condition}}}"#)
        });
        let includes = (role > 0 && rng.bool()).then(|| rng.usize(..role));
        let (tenant, shared) = (&self.tenants[usize::from(role >= SHARED)], role < SHARED);
        self.calls.push(format!(
            r#"createRole(input: {{tenantId: "{tenant}", name: "r{role}", externalId: "r{role}", shared: {shared}, permissions: [{}], includeIds: [{}]}})"#,
            String::from_iter(written),
            String::from_iter(includes.map(|it| format!(r#""r{it}""#))),
        ));
        self.world.roles.push(Role {
            entries,
            includes,
            archived: false,
        });
    }

    fn any_stored(&mut self) -> Option<usize> {
        self.rng.choice(self.world.resources.keys()).copied()
    }

    fn put(&mut self, resource: usize) {
        let parent = self
            .any_stored()
            .filter(|it| self.rng.u8(..6) > 0 && !self.world.upward(*it).contains(&resource));
        let is_open = self.rng.bool();
        self.calls.push(format!(
            r#"putResource(input: {{tenantId: "{}", type: "{}", id: "{resource}", parent: {}, attributes: {}}})"#,
            self.tenants[1],
            type_of(resource),
            parent.map_or("null".to_owned(), reference),
            if is_open { "{open: true}" } else { "null" },
        ));
        self.world
            .resources
            .insert(resource, Resource { parent, is_open });
    }

    fn grant_or_revoke(
        &mut self,
        (grantee, role, place): (Grantee, usize, Option<usize>),
        more: Option<String>,
    ) {
        let grantee = match grantee {
            Grantee::User(user) => format!("u{user}"),
            Grantee::Group(group) => format!("g{group}"),
        };
        let place = place.map_or(String::new(), |it| format!("resource: {}", reference(it)));
        self.calls.push(format!(
            r#"{}Role(tenantId: "{}", granteeId: "{grantee}", roleId: "r{role}" {place} {})"#,
            if more.is_some() { "grant" } else { "revoke" },
            self.tenants[1],
            more.unwrap_or_default(),
        ));
    }

    pub fn change(&mut self, soon: &str) {
        let rng = &mut self.rng;
        let (user, group, role) = (rng.usize(..USERS), rng.usize(..GROUPS), rng.usize(..ROLES));
        let (tenant, resource) = (self.tenants[1].clone(), rng.usize(..RESOURCES));
        match rng.u8(..24) {
            0..=10 if !self.world.roles[role].archived => {
                let grantee = if self.rng.u8(..3) == 0 {
                    Grantee::Group(group)
                } else {
                    Grantee::User(user)
                };
                let (place, expires) = (
                    self.any_stored().filter(|_| self.rng.u8(..12) > 0),
                    self.rng.u8(..4) == 0,
                );
                let end = if expires {
                    format!("{soon:?}")
                } else {
                    "null".to_owned()
                };
                self.grant_or_revoke((grantee, role, place), Some(format!("expiresAt: {end}")));
                self.world.grants.insert((grantee, role, place), expires);
            }
            11 | 12 => {
                if let Some(grant) = self.rng.choice(self.world.grants.keys()).copied() {
                    self.grant_or_revoke(grant, None);
                    self.world.grants.remove(&grant);
                }
            }
            13..=15 => {
                let has_left = self.world.members.remove(&(group, user));
                self.world
                    .members
                    .extend((!has_left).then_some((group, user)));
                let verb = if has_left { "remove" } else { "add" };
                self.calls.push(format!(r#"updateGroup(tenantId: "{tenant}", id: "g{group}", input: {{{verb}MemberIds: ["u{user}"]}})"#));
            }
            16 if self.world.resources.contains_key(&resource) => {
                self.world.delete(resource);
                self.calls.push(format!(
                    r#"deleteResource(tenantId: "{tenant}", resource: {}, force: true)"#,
                    reference(resource)
                ));
            }
            17 if self.rng.bool() => {
                let archived = &mut self.world.roles[role].archived;
                *archived ^= true;
                let (verb, tenant) = (
                    if *archived { "archive" } else { "restore" },
                    &self.tenants[usize::from(role >= SHARED)],
                );
                self.calls.push(format!(
                    r#"{verb}Role(tenantId: "{tenant}", id: "r{role}")"#
                ));
            }
            18 if self.rng.u8(..3) == 0 => {
                let active = self.world.inactive.remove(&user);
                self.world.inactive.extend((!active).then_some(user));
                self.calls.push(format!(r#"updateUser(tenantId: "{tenant}", id: "u{user}", input: {{active: {active}}})"#));
            }
            _ => self.put(resource),
        }
    }

    pub async fn run(&mut self, root: &Client) {
        let calls = self.calls.drain(..).enumerate();
        let fields: String = calls
            .map(|(n, call)| format!("m{n}: {call} {{ userErrors {{ message }} }} "))
            .collect();
        let atomic = if self.rng.bool() { "@atomic" } else { "" };
        let data = root
            .get(&format!("mutation {atomic} {{ {fields} }}"))
            .await
            .to_string();
        assert!(!data.contains("message"), "{data}");
    }
}
