//! Seeded random worlds go from one database to the other and lose nothing.

use std::sync::Arc;

use fastrand::Rng;
use serde_json::{Value, json};

use super::desk::{Desk, tally, without_ids};
use crate::support::{Client, Database, Tenant, TestApp, column};

const PERMISSIONS: [&str; 4] = ["doc:read", "doc:write", "doc:*", "bill.pay"];
const NAMES: [&str; 5] = ["Zoë", "=1+1", "a \"b\" \\", "007", "名前"];

struct World {
    rng: Rng,
    /// Each tenant, and the actors that may hold something in it.
    tenants: Vec<(String, Vec<String>)>,
}

impl World {
    async fn grow(app: &TestApp, seed: u64) -> Self {
        let mut world = Self {
            rng: Rng::with_seed(seed),
            tenants: Vec::new(),
        };
        for number in 0..4 {
            let parent = world.rng.choice(&world.tenants).cloned();
            let (parent, mut actors) = parent.map_or((None, Vec::new()), |(id, a)| (Some(id), a));
            let input = json!({
                "name": world.name(number), "parentId": parent, "catalogs": world.some(&["OCS", "TULIP"]),
                "externalId": (number == 0).then_some("acme"),
            });
            let id = app.root.create("Tenant", input).await;
            actors.extend(world.fill(app, &id).await);
            world.tenants.push((id, actors));
        }
        let suspension = json!({"suspended": true});
        (app.root
            .update("Tenant", &world.tenants[3].0, suspension)
            .await)
            .ok();
        world
    }

    fn name(&mut self, number: usize) -> String {
        format!("{} {number}", self.rng.choice(NAMES).unwrap())
    }

    fn some<T: Clone>(&mut self, of: &[T]) -> Vec<T> {
        of.iter()
            .filter(|_| self.rng.u8(..3) == 0)
            .cloned()
            .collect()
    }

    fn maybe(&mut self, value: impl Into<Value>) -> Value {
        if self.rng.bool() {
            value.into()
        } else {
            Value::Null
        }
    }

    async fn fill(&mut self, app: &TestApp, tenant: &str) -> Vec<String> {
        let admin = app.root.in_tenant(tenant);
        let skills = json!([{"name": "Weld", "externalId": "weld"}, {"name": "Paint"}]);
        let repository =
            json!({"name": "Shop", "externalId": self.maybe("shop"), "skills": skills});
        let repository = admin.create("Repository", repository).await;
        let default = json!({"defaultRepositoryId": self.maybe(&*repository)});
        admin.update("Tenant", tenant, default).await.ok();

        let mut roles = Vec::new();
        for number in 0..5 {
            let names = self.some(&PERMISSIONS).into_iter();
            let entries =
                names.map(|name| json!({"name": name, "condition": self.maybe("subject.attributes.level > 1")}));
            let entries: Vec<_> = entries.collect();
            let mut input = json!({
                "name": self.name(number), "permissions": entries, "includeIds": self.some(&roles),
                "cascades": self.rng.bool(), "description": self.maybe("Two\r\nlines"),
                "externalId": self.maybe(format!("r{number}")),
            });
            match self.rng.u8(..3) {
                0 => (input["scope"], input["communityId"]) = ("COMMUNITY".into(), "c".into()),
                1 => {
                    input["repositoryId"] = repository.clone().into();
                    input["skillAccess"] =
                        json!({"mode": "SELECTED", "skillIds": self.some(&["weld"])});
                }
                _ => {}
            }
            roles.push(admin.create("Role", input).await);
        }
        let member = json!({"includeIds": self.some(&roles[..1]), "permissions": []});
        admin.update("Role", "account-member", member).await.ok();

        let service = json!({"name": "Robot", "type": "AUTOMATION", "roleIds": self.some(&roles)});
        let mut actors = vec![admin.create("ServiceActor", service).await];
        let key = json!({"actorId": actors[0], "expiresAt": self.maybe(app.in_seconds(9_000))});
        admin.mutate("createCredential", key).await.ok();
        for number in 0..4 {
            let user = json!({
                "name": self.name(number), "roleIds": self.some(&roles),
                "externalId": self.maybe(format!("00{number}")), "email": self.maybe("z@example.com"),
                "subject": self.maybe(format!("idp|{number}")), "givenName": self.maybe("Zoë"),
                "attributes": {"level": self.rng.u8(..4), "tags": [self.rng.f64() * 1e3, self.rng.f64(), null, {"a": "é"}]},
                "profile": {"Surname": "X"},
            });
            actors.push(admin.create("User", user).await);
        }
        let group =
            json!({"name": "Team", "memberIds": self.some(&actors), "roleIds": self.some(&roles)});
        let group = admin.create("Group", group).await;
        for grantee in [&group, &actors[1], &actors[2]] {
            let until = app.in_seconds(*self.rng.choice(&[1_000, 100_000]).unwrap());
            let grant = json!({"granteeId": grantee, "roleId": self.rng.choice(&roles), "expiresAt": until});
            admin.mutate("grantRole", grant).await.ok();
        }
        let archived = json!({"id": self.rng.choice(&roles)});
        admin.mutate("archiveRole", archived).await.ok();
        admin
            .update("User", &actors[4], json!({"active": false}))
            .await
            .ok();
        actors
    }

    async fn decisions(&self, root: &Client) -> Vec<String> {
        let mut reasons = Vec::new();
        for (tenant, actors) in &self.tenants {
            let asked = actors.iter().flat_map(|a| PERMISSIONS.map(|p| (a, p)));
            let fields = asked.enumerate().map(|(n, (actor, permission))| {
                let input =
                    format!("tenantId: {tenant:?}, actorId: {actor:?}, permission: {permission:?}");
                format!("c{n}: check(input: {{{input}}}) {{ reason }} ")
            });
            let data = root
                .get(&format!("{{ {} }}", String::from_iter(fields)))
                .await;
            let nodes: Vec<_> = data.as_object().unwrap().values().collect();
            reasons.extend(column(&json!({"nodes": nodes}), "reason"));
        }
        reasons
    }
}

/// With PostgreSQL at hand, odd seeds go to it from SQLite and even ones the other way.
async fn desks(seed: u64) -> (Desk, Desk) {
    let (sqlite, other) = (Desk(Arc::new(Database::sqlite())), Desk::new().await);
    if seed % 2 == 1 {
        (sqlite, other)
    } else {
        (other, sqlite)
    }
}

#[tokio::test]
async fn a_whole_instance_moves_with_the_same_bytes_keys_and_decisions() {
    for seed in 1..=4 {
        let (from, to) = desks(seed).await;
        let old = from.serve().await;
        let world = World::grow(&old, seed).await;
        let export = from.everything();

        to.save("all.json", &export).run("import all.json").ok();

        assert_eq!(to.everything(), export, "seed {seed}");
        let new = to.serve().await;
        assert_eq!(new.root.id, old.root.id);
        for _ in ["now", "after some grants have expired"] {
            let expected = world.decisions(&old.root).await;
            assert!(expected.iter().any(|reason| reason == "GRANTED"));
            assert_eq!(world.decisions(&new.root).await, expected, "seed {seed}");
            [&old, &new].iter().for_each(|app| app.advance(2_000));
        }
        let before = new.last_change().await;
        let summary = to.run("import all.json").ok();
        assert_eq!(new.last_change().await, before);
        assert!(!summary.contains("other values"), "{summary}");
    }
}

#[tokio::test]
async fn a_tenant_keeps_its_ids_where_they_are_free_and_is_copied_where_not() {
    for seed in 5..=6 {
        let (from, to) = desks(seed).await;
        let (old, new) = (from.serve().await, to.serve().await);
        let world = World::grow(&old, seed).await;
        let export = from.run("export --tenant acme").ok();

        to.import(&[&export]).ok();
        assert_eq!(to.run("export --tenant acme").ok(), export, "seed {seed}");
        let expected = world.decisions(&old.root).await;
        assert_eq!(world.decisions(&new.root).await, expected);

        to.import_into("copy", &[&export]).ok();
        let copy = to.run("export --tenant copy").ok();
        let renamed = copy.replace(r#""externalId":"copy""#, r#""externalId":"acme""#);
        assert_eq!(without_ids(&renamed), without_ids(&export), "seed {seed}");
        assert!(!copy.contains(&world.tenants[1].1[0]));
        assert_eq!(to.run("export --tenant acme").ok(), export);

        let before = new.last_change().await;
        let summary = to.import_into("copy", &[&export]).ok();
        assert_eq!(tally(&summary, "tenants"), [0, 0, 4]);
        assert_eq!(new.last_change().await, before);
    }
}

#[tokio::test]
async fn an_alias_that_gives_way_to_one_above_still_does_after_a_move() {
    let (from, to) = (Desk::new().await, Desk::new().await);
    let app = from.serve().await;
    let acme = Tenant::create(&app.root, json!({"name": "Acme", "externalId": "acme"})).await;
    let auditor = acme
        .role_with("Auditor", &["audit"], json!({"cascades": true}))
        .await;
    acme.user("ada", &[&auditor]).await;
    let europe = acme.child("Europe").await;
    let help_desk = europe.holder_of(&["rolegate:actors:write"]).await;
    help_desk
        .create("User", json!({"name": "Shadow", "externalId": "ada"}))
        .await;
    let export = from.everything();

    to.save("all", &export).run("import all").ok();

    let moved = to.serve().await;
    assert_eq!(
        moved.root.in_tenant(&europe.id).check("ada", "audit").await,
        "GRANTED"
    );
    assert_eq!(to.everything(), export);
}
