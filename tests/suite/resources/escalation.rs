//! A lead tries random mutations, with every key that it can get. Nobody may end up with a
//! permission on a resource that they lacked there, unless the lead itself had it to give.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use super::*;

const TOOLS: [&str; 5] = [
    "rolegate:resources:write",
    "rolegate:actors:write",
    "rolegate:credentials:write",
    "rolegate:roles:write",
    "rolegate:grants:write",
];
const ROLES: [&str; 5] = [
    "viewer",
    "editor",
    "signer",
    "lead",
    "account-administrator",
];
const RESOURCES: [&str; 6] = [
    "project:apollo",
    "project:zephyr",
    "folder:plans",
    "doc:launch",
    "doc:brief",
    "doc:new",
];
const HOUR: u64 = 3_600;

/// An actor's position, an action and a resource.
type Access = BTreeSet<(usize, &'static str, &'static str)>;

async fn access(admin: &Client, actors: &[String]) -> Access {
    let on =
        |action| RESOURCES.map(|resource| (0..actors.len()).map(move |n| (n, action, resource)));
    let all: Vec<_> = ["read", "edit", "sign"]
        .into_iter()
        .flat_map(on)
        .flatten()
        .collect();
    let item = |&(n, action, resource): &(usize, &str, &str)| json!({"subject": {"type": "user", "id": actors[n]}, "action": {"name": action}, "resource": key(resource)});
    let items: Vec<_> = all.iter().map(item).collect();
    // A permission is named after the type that is asked about, so the roles have one for each.
    let answers = admin
        .post("/access/v1/evaluations", json!({"evaluations": items}))
        .await
        .body;
    let allowed = all
        .into_iter()
        .enumerate()
        .filter(|(n, _)| answers["evaluations"][n]["decision"] == true);
    allowed.map(|(_, it)| it).collect()
}

fn mutation(rng: &mut Rng, actors: &[String], expiries: &[Value]) -> (&'static str, Value) {
    let (resource, other) = (
        key(RESOURCES[rng.usize(..6)]),
        key(RESOURCES[rng.usize(..6)]),
    );
    let (actor, role) = (&actors[rng.usize(..actors.len())], ROLES[rng.usize(..5)]);
    let grantee = if rng.u8(..4) == 0 { "team" } else { actor };
    let mut input = resource.clone();
    input["parent"] = if rng.u8(..4) == 0 { Value::Null } else { other };
    input["attributes"] =
        json!([{}, {}, {}, {"open": true}, {"locked": true}])[rng.usize(..5)].take();
    match rng.u8(..16) {
        0..=4 => (
            "grantRole",
            json!({"granteeId": grantee, "roleId": role, "resource": resource, "expiresAt": expiries[rng.usize(..3)]}),
        ),
        5..=9 => ("putResource", json!({"input": input})),
        10 => (
            "deleteResource",
            json!({"resource": resource, "force": true}),
        ),
        11 => (
            "revokeRole",
            json!({"granteeId": grantee, "roleId": role, "resource": resource}),
        ),
        12 => ("createCredential", json!({"actorId": actor})),
        13 => (
            "updateGroup",
            json!({"id": "team", "input": {"addMemberIds": [actor]}}),
        ),
        14 => (
            "updateRole",
            json!({"id": ROLES[rng.usize(..4)], "input": {"includeIds": [role]}}),
        ),
        _ => ("grantRole", json!({"granteeId": grantee, "roleId": role})),
    }
}

/// The attacker leads Apollo for an hour, and so may hand on `read` there. Another actor edits
/// Zephyr, and a third signs what is marked `open` or is not marked `locked`.
async fn stage(app: &TestApp, rng: &mut Rng) -> (Tenant, Client, Vec<String>) {
    let acme = projects(app).await;
    let entries = |action, condition: Option<&str>| {
        json!(
            ["doc", "folder", "project"]
                .map(|kind| json!({"name": format!("{kind}:{action}"), "condition": condition}))
        )
    };
    for (role, action) in [("viewer", "read"), ("editor", "edit")] {
        acme.admin
            .update("Role", role, json!({"permissions": entries(action, None)}))
            .await
            .ok();
    }
    let condition = [
        "has(resource.attributes.open)",
        "!has(resource.attributes.locked)",
    ][rng.usize(..2)];
    acme.admin.create("Role", json!({"name": "Signer", "externalId": "signer", "permissions": entries("sign", Some(condition))})).await;
    acme.role_with(
        "Lead",
        &["rolegate:grants:write"],
        json!({"externalId": "lead", "includeIds": ["viewer"]}),
    )
    .await;
    put_with(
        &acme.admin,
        "doc:brief",
        Some("project:zephyr"),
        json!({"locked": true}),
    )
    .await
    .ok();

    let attacker = acme.holder_of(&TOOLS[..4 + rng.usize(..2)]).await;
    let actors = vec![
        attacker.id.clone(),
        acme.member().await.id,
        acme.member().await.id,
    ];
    let team = acme
        .admin
        .create("Group", json!({"name": "Team", "externalId": "team"}))
        .await;
    let lead = json!({"granteeId": attacker.id, "roleId": "lead", "resource": key("project:apollo"), "expiresAt": app.in_seconds(HOUR)});
    change(&acme.admin, "grantRole", lead).await.ok();
    for grantee in [&actors[1], &team] {
        share(&acme.admin, grantee, "editor", "project:zephyr")
            .await
            .ok();
    }
    acme.admin.grant(&actors[2], "signer").await.ok();
    (acme, attacker, actors)
}

#[tokio::test]
async fn no_run_of_moves_attributes_and_shares_gains_anyone_more_than_the_lead_had() {
    let app = TestApp::start().await;
    let (mut shares, mut puts) = (0, 0);
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let (acme, attacker, actors) = stage(&app, &mut rng).await;
        let expiries = [
            app.in_seconds(HOUR / 2).into(),
            app.in_seconds(2 * HOUR).into(),
            Value::Null,
        ];
        let at_first = access(&acme.admin, &actors).await;
        let was_leads = |&(_, action, resource): &(usize, _, _)| {
            action == "read" && at_first.contains(&(0, action, resource))
        };
        for turn in 0..150 {
            let (name, arguments) = mutation(&mut rng, &actors, &expiries);
            let reply = change(&attacker, name, arguments.clone()).await;
            assert_ne!(reply.code(), "INTERNAL");
            if reply.code() != "OK" {
                continue;
            }
            let now = access(&acme.admin, &actors).await;
            let gained: Vec<_> = now
                .difference(&at_first)
                .filter(|it| !was_leads(it))
                .collect();
            assert!(
                gained.is_empty(),
                "seed {seed}, turn {turn}: {gained:?} after {name} {arguments}"
            );
            if name == "createCredential" && arguments["actorId"] != *attacker.id {
                let taken = actors.iter().position(|id| arguments["actorId"] == **id);
                assert!(
                    now.iter().all(|it| Some(it.0) != taken),
                    "seed {seed}, turn {turn}"
                );
            }
            shares += usize::from(name == "grantRole");
            puts += usize::from(name == "putResource");
        }
        app.advance(HOUR);
        let later = access(&acme.admin, &actors).await;
        assert!(
            later.is_subset(&at_first) && later.iter().all(|it| it.0 != 0),
            "seed {seed}, an hour on"
        );
    }
    assert!(
        shares > 5 && puts > 20,
        "{shares} shares and {puts} puts prove little"
    );
}
