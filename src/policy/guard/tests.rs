//! The guards look at a shared role once. They must agree with looking at each grant on its own.

use fastrand::Rng;
use uuid::Uuid;

use super::*;
use crate::model::{
    ACCOUNT_ADMINISTRATOR, ActorFacts, BuiltIn, Condition, Entry, Grant, History, Id, Name,
    PermissionName, Repository, RepositoryFacts, Skill, SkillMode, Stamp,
};

const ROLES: u128 = 8;
const SKILLS: u128 = 3;
const NAMES: [&str; 8] = [
    "a:b",
    "a:c.d",
    "a:c.*",
    "a:*",
    "a*",
    "e",
    WRITE_REPOSITORIES,
    "*",
];

fn id<K>(number: u128) -> Id<K> {
    Id::from_uuid(Uuid::from_u128(number))
}

fn expiry(random: &mut Rng) -> Expiry {
    match random.i64(1..5) {
        4 => Expiry::Never,
        micros => Expiry::At(Timestamp::from_micros(micros)),
    }
}

fn role(random: &mut Rng, number: u128, stamp: Stamp) -> Arc<RoleFacts> {
    let template = BuiltIn::by_key(ACCOUNT_ADMINISTRATOR).unwrap();
    let mut facts = template.instantiate(id(number), id(0), stamp);
    let role = Arc::make_mut(&mut facts.role);
    (role.built_in, role.cascades) = (None, random.bool());
    role.archived = (random.u8(..8) == 0).then_some(stamp);
    role.skill_mode = [SkillMode::All, SkillMode::Selected, SkillMode::Selected][random.usize(..3)];
    let entries = (0..random.u8(..3)).map(|_| Entry {
        name: PermissionName::trusted(NAMES[random.usize(..8).min(random.usize(..10))]),
        condition: (random.u8(..6) == 0).then(|| Condition::trusted("true")),
    });
    facts.permissions = entries.collect();
    facts.includes = (0..number)
        .filter(|_| random.u8(..5) == 0)
        .map(id)
        .collect();
    facts.skills = (0..SKILLS)
        .filter(|_| random.u8(..4) == 0)
        .map(id)
        .collect();
    Arc::new(facts)
}

fn world(random: &mut Rng) -> Guard {
    let now = Timestamp::from_micros(0);
    let (stamp, name) = (Stamp::system(now), Name::trusted("Any"));
    let tenant = Arc::new(Tenant {
        id: id(0),
        ancestors: Vec::new(),
        external_id: None,
        name: name.clone(),
        suspended: false,
        catalogs: Vec::new(),
        default_repository: Some(id(0)),
        history: History::begin(stamp),
    });
    let skill = |number| Skill {
        id: id(number),
        tenant: id(0),
        repository: id(0),
        external_id: None,
        name: name.clone(),
    };
    let repository = RepositoryFacts {
        skills: (0..SKILLS).map(skill).map(Arc::new).collect(),
        repository: Arc::new(Repository {
            id: id(0),
            tenant: id(0),
            external_id: None,
            name,
            history: tenant.history,
        }),
    };
    let mut roles = RoleGraph::default();
    roles.extend((0..ROLES).map(|number| role(random, number, stamp)));
    let mut actor = ActorFacts::clone(&Caller::system(tenant.clone(), now).holder.actor);
    let template = actor.grants[0];
    let grants = (0..random.u8(2..8)).map(|_| Grant {
        role: id(random.u128(..ROLES)),
        expiry: expiry(random),
        ..template
    });
    actor.grants = grants.collect();
    let holder = Holder::new(Arc::new(actor), Vec::new(), roles.clone(), now);
    Guard {
        caller: Arc::new(Caller::new(holder, tenant.clone())),
        skills: SkillIndex::new(&tenant, vec![Arc::new(repository)]),
        tenant,
        roles,
    }
}

fn may_give(guard: &Guard, role: RoleId, Terms { cascades, until }: Terms) -> bool {
    let held = |below| {
        let grants = guard.caller.holder.grants_applying(below);
        let lasting = grants.filter(|grant| grant.expiry >= until);
        (guard.roles).closure(lasting.map(|grant| grant.role), Archived::Skip)
    };
    let has = |below, name: &str| {
        (held(below).iter()).any(|facts| facts.permissions.covers_unconditionally(name))
    };
    let gives = |facts: &RoleFacts, skill| {
        facts.role.skill_mode == SkillMode::All || facts.skills.contains(&id(skill))
    };
    let has_skill = |skill| {
        has(false, WRITE_REPOSITORIES) || held(false).iter().any(|facts| gives(facts, skill))
    };
    let is_covered = |facts: &&Arc<RoleFacts>| {
        let is_held = held(cascades).iter().any(|it| it.role.id == facts.role.id);
        (facts.permissions.entries().iter()).all(|entry| has(cascades, entry.name.as_str()))
            && (is_held || !guard.roles.is_blank(facts.role.id))
            && (0..SKILLS).all(|skill| !gives(facts, skill) || has_skill(skill))
    };
    let given = guard.roles.closure([role], Archived::Count);
    has(cascades, EVERYTHING) || given.iter().all(is_covered)
}

#[test]
fn many_grants_pass_together_only_if_each_would_alone() {
    let mut verdicts = [0; 2];
    for seed in 0..10_000 {
        let random = &mut Rng::with_seed(seed);
        let guard = world(random);
        let grants = (0..random.u8(1..4)).map(|_| {
            let (cascades, until) = (random.bool(), expiry(random));
            (id(random.u128(..ROLES)), Terms { cascades, until })
        });
        let grants: Vec<_> = grants.collect();

        let expected = (grants.iter()).all(|(role, terms)| may_give(&guard, *role, *terms));

        let verdict = Review::of(&guard).give_roles(grants);
        assert_eq!(verdict.is_ok(), expected, "seed {seed}");
        verdicts[usize::from(expected)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 1_000), "{verdicts:?}");
}
