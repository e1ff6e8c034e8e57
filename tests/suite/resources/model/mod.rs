//! Seeded worlds, in which all four questions must be answered as a naive model does.

mod naive;
mod script;

use std::ops::Range;

use serde_json::{Value, json};

use self::naive::{ACTIONS, TYPES, type_of};
use self::script::{RESOURCES, Script, USERS, reference};
use super::all_with;
use crate::support::{Client, TestApp, column, text};

fn entity(resource: usize, parent: Option<usize>) -> Value {
    let parent = parent.map(|it| json!({"type": type_of(it), "id": it.to_string()}));
    json!({"type": type_of(resource), "id": resource.to_string(), "properties": {"parent": parent}})
}

fn sorted(mut texts: Vec<String>) -> Vec<String> {
    texts.sort();
    texts
}

/// Returns how many decisions were a yes.
async fn compare(client: &Client, Script { world, rng, .. }: &mut Script, seed: u64) -> usize {
    let parents: Vec<_> = (0..RESOURCES)
        .map(|_| rng.bool().then(|| rng.usize(..RESOURCES)))
        .collect();
    let may = |user, action, resource: usize| world.may(user, action, resource, parents[resource]);
    let questions = (0..RESOURCES).flat_map(|it| ACTIONS.map(|action| (it, action)));
    let all = questions
        .clone()
        .flat_map(|(it, action)| (0..USERS).map(move |user| (user, action, it)));

    let request = |(user, action, it): (usize, &str, usize)| json!({"subject": {"type": "user", "id": format!("u{user}")}, "action": {"name": action}, "resource": entity(it, parents[it])});
    let batch = json!({"evaluations": Vec::from_iter(all.clone().map(request))});
    let answers = client.post("/access/v1/evaluations", batch).await.body;
    for (n, (user, action, it)) in all.clone().enumerate() {
        assert_eq!(
            answers["evaluations"][n]["decision"],
            may(user, action, it),
            "seed {seed}: u{user} {action} {it}"
        );
    }

    let asked: Vec<_> = questions
        .filter(|_| rng.u8(..4) == 0)
        .chain([(0, "read")])
        .collect();
    let fields = asked.iter().enumerate().map(|(n, &(it, action))| {
        let (kind, parent) = (type_of(it), parents[it].map_or("null".to_owned(), reference));
        let about = format!(r#"permission: "{kind}:{action}", resource: {{id: "{it}", parent: {parent}}}"#);
        format!(r#"w{n}: tenant {{ actorsWith({about}) {{ totalCount nodes {{ name }} }} }} c{n}: check(input: {{actorId: "u0", {about}}}) {{ allowed }} "#)
    });
    let data = client
        .get(&format!("{{ {} }}", String::from_iter(fields)))
        .await;
    for (n, &(it, action)) in asked.iter().enumerate() {
        let list = &data[format!("w{n}")]["actorsWith"];
        let mut names = column(list, "name");
        assert_eq!(list["totalCount"], names.len());
        names.retain(|name| name.starts_with('u'));
        let expected = (0..USERS)
            .filter(|user| may(*user, action, it))
            .map(|user| format!("u{user}"));
        assert_eq!(
            names,
            Vec::from_iter(expected),
            "seed {seed}: who may {action} {it}"
        );
        assert_eq!(
            data[format!("c{n}")]["allowed"],
            may(0, action, it),
            "seed {seed}"
        );
    }

    for user in 0..USERS {
        let (it, action) = (rng.usize(..RESOURCES), ACTIONS[rng.usize(..3)]);
        let one = client
            .post("/access/v1/evaluation", request((user, action, it)))
            .await
            .body;
        assert_eq!(one["decision"], may(user, action, it), "seed {seed}");
        let found = client
            .post("/access/v1/search/action", request((user, action, it)))
            .await
            .body;
        let names = found["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| text(&it["name"]));
        let expected = ACTIONS.into_iter().filter(|action| may(user, action, it));
        assert_eq!(
            Vec::from_iter(names),
            Vec::from_iter(expected),
            "seed {seed}: u{user} on {it}"
        );

        for under in [None, Some(it)] {
            let (kind, action) = (TYPES[rng.usize(..3) / 2], ACTIONS[rng.usize(..3)]);
            let is_under = |it| under.is_none_or(|top| world.upward(it)[1..].contains(&top));
            let stored = world.resources.keys().copied();
            let expected =
                stored.filter(|it| type_of(*it) == kind && is_under(*it) && may(user, action, *it));
            let under = under.map(|it| json!({"type": type_of(it), "id": it.to_string()}));
            let arguments = json!({"actor": format!("u{user}"), "permission": format!("{kind}:{action}"), "type": kind, "under": under, "first": rng.usize(1..5)});
            let expected = sorted(expected.map(|it| it.to_string()).collect());
            assert_eq!(
                all_with(client, arguments.clone()).await,
                expected,
                "seed {seed}: {arguments}"
            );
        }
    }
    all.filter(|&(user, action, it)| may(user, action, it))
        .count()
}

/// Later comparisons meet a cache that earlier ones have warmed, and another replica's changes aged.
async fn worlds_agree(seeds: Range<u64>, cache_bytes: Option<u64>) {
    let app = TestApp::start_with(|options, _| {
        options.cache_bytes = cache_bytes.unwrap_or(options.cache_bytes)
    })
    .await;
    let clock = app.directory.clock().clone();
    let writer = TestApp::start_on(app.database.clone(), |options, _| options.clock = clock).await;
    let declared =
        TYPES.map(|kind| ACTIONS.map(|action| json!({"name": format!("{kind}:{action}")})));
    app.root
        .mutate(
            "declarePermissions",
            json!({"permissions": declared.concat()}),
        )
        .await
        .ok();
    let (mut yes, enough) = (0, 50 * seeds.clone().count());
    for seed in seeds {
        let above = app.root.create("Tenant", json!({"name": "Above"})).await;
        let tenant = app
            .root
            .create("Tenant", json!({"name": "Here", "parentId": above}))
            .await;
        let (client, mut script) = (
            app.root.in_tenant(&tenant),
            Script::new(seed, [above, tenant]),
        );
        for changes in [22, 10, 10] {
            let soon = app.in_seconds(1_000);
            (0..changes).for_each(|_| script.change(&soon));
            script.run(&writer.root).await;
            if changes == 10 && script.rng.bool() {
                app.advance(2_000);
                script.world.grants.retain(|_, expires| !*expires);
            }
            yes += compare(&client, &mut script, seed).await;
        }
    }
    assert!(yes > enough, "{yes} yeses prove little");
}

#[tokio::test]
async fn twelve_worlds_agree_with_the_model() {
    worlds_agree(0..12, None).await;
}

#[tokio::test]
async fn four_worlds_agree_through_a_cache_that_holds_almost_nothing() {
    worlds_agree(30..34, Some(8 * 1024)).await;
}
