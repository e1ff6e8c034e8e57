//! Seeded worlds, in which every answer must equal that of a naive model.

mod naive;
mod script;

use std::collections::BTreeSet;
use std::ops::Range;

use serde_json::{Value, json};

use self::naive::World;
use self::script::{ASKED, Script};
use crate::support::{TestApp, column};

fn names(list: &Value) -> Vec<String> {
    let mut names = column(list, "name");
    assert_eq!(list["totalCount"], names.len());
    names.sort();
    names
}

/// Returns the reasons that came up.
async fn compare(app: &TestApp, script: &Script) -> BTreeSet<&'static str> {
    let world: &World = &script.world;
    let (mut fields, mut lists, mut checks, mut items) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut list = |path: String, expected: Vec<String>| {
        let path = path.replace('@', "{ totalCount nodes { name } }");
        fields.push(format!("l{}: {path}", lists.len()));
        lists.push((path, expected));
    };
    for user in world.living_users() {
        let owner = format!(
            "user(id: \"u{user}\", tenantId: {})",
            script.tenant(world.users[user].tenant)
        );
        list(
            format!("{owner} {{ it: roles @ }}"),
            world.role_names(user, false),
        );
        list(
            format!("{owner} {{ it: roles(effective: true) @ }}"),
            world.role_names(user, true),
        );
        list(
            format!("{owner} {{ it: permissions @ }}"),
            world.entry_names(user),
        );
    }
    for role in world.living_roles() {
        let owner = format!(
            "role(id: \"r{}\", tenantId: {})",
            world.original(role),
            script.tenant(world.roles[role].tenant)
        );
        list(
            format!("{owner} {{ it: holders(effective: true) @ }}"),
            world.holder_names(role),
        );
    }
    for (tenant, permission) in (0..world.tenants.len()).flat_map(|t| ASKED.map(|p| (t, p))) {
        let who = format!("it: actorsWith(permission: {permission:?}, context: {{level: 2}}) @");
        list(
            format!("tenant(id: {}) {{ {who} }}", script.tenant(tenant)),
            world.allowed_names(tenant, permission),
        );
        for user in 0..world.users.len() {
            checks.push((user, tenant, permission));
            let (kind, action) = permission.split_once(':').unwrap();
            items.push(json!({
                "subject": {"type": "user", "id": format!("u{user}")},
                "action": {"name": action},
                "resource": {"type": kind, "id": "1"},
                "context": {"tenant": script.tenant(tenant), "level": 2, "explain": true},
            }));
        }
    }
    fields.extend(
        checks
            .iter()
            .enumerate()
            .map(|(index, (user, tenant, permission))| {
                let input = format!(
                    "actorId: \"u{user}\", tenantId: {}, permission: {permission:?}",
                    script.tenant(*tenant)
                );
                format!("c{index}: check(input: {{{input}, context: {{level: 2}}}}) {{ reason }}")
            }),
    );

    let batch = app
        .root
        .post("/access/v1/evaluations", json!({"evaluations": items}))
        .await
        .body;
    let data = app.root.get(&format!("{{ {} }}", fields.join(" "))).await;

    let seed = script.seed;
    for (index, (path, expected)) in lists.iter().enumerate() {
        assert_eq!(
            &names(&data[format!("l{index}")]["it"]),
            expected,
            "seed {seed}: {path}"
        );
    }
    let reasons = checks
        .iter()
        .enumerate()
        .map(|(index, &(user, tenant, permission))| {
            let expected = world.reason(user, tenant, permission);
            let authzen = &batch["evaluations"][index];
            let answers = [
                &data[format!("c{index}")]["reason"],
                &authzen["context"]["reason"],
            ];
            assert_eq!(
                answers, [expected; 2],
                "seed {seed}: u{user} in {tenant} asks {permission}"
            );
            assert_eq!(authzen["decision"], expected == "GRANTED");
            expected
        });
    reasons.collect()
}

/// The second comparison meets a cache that the first has warmed and the changes have aged.
async fn worlds_agree(seeds: Range<u64>, cache_bytes: Option<u64>) {
    let app = TestApp::start_with(|options, _| {
        options.cache_bytes = cache_bytes.unwrap_or(options.cache_bytes)
    })
    .await;
    let mut reasons = BTreeSet::new();
    for seed in seeds {
        let mut script = Script::new(seed, app.in_seconds(1_000));
        script.build();
        script.run(&app.root).await;
        reasons.extend(compare(&app, &script).await);

        script.disturb();
        script.run(&app.root).await;
        app.advance(1_000);
        script.world.grants.retain(|grant| !grant.expires);
        reasons.extend(compare(&app, &script).await);
    }
    assert_eq!(reasons.len(), 7, "these worlds only reach {reasons:?}");
}

#[tokio::test]
async fn the_first_hundred_worlds_agree_with_the_model() {
    worlds_agree(0..100, None).await;
}

#[tokio::test]
async fn sixty_more_worlds_agree_with_the_model() {
    worlds_agree(100..160, None).await;
}

#[tokio::test]
async fn forty_worlds_agree_with_the_model_through_a_cache_that_holds_almost_nothing() {
    worlds_agree(160..200, Some(8 * 1024)).await;
}
