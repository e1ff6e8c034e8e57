//! A caller who is no administrator tries random mutations, with every key that it can get.
//! Nobody that it can sign in as may end up with more than it began with, or have it for longer.
//! That goes for permissions, and for the labels of roles that have none.

mod attack;

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::{Value, json};

use self::attack::Attack;
use crate::support::{Tenant, TestApp};

const TOOLS: [&str; 4] = [
    "rolegate:roles:write",
    "rolegate:actors:write",
    "rolegate:grants:write",
    "rolegate:credentials:write",
];
const PRIZES: [&str; 5] = ["a:use", "b:use", "c:use", "d:use", "rolegate:audit:read"];
/// The attacker has an entry for it at home, but the tenant is strict.
const UNDECLARED: &str = "e:use";
/// Each is the name and the `externalId` of a role without permissions that the attacker lacks.
const LABELS: [&str; 3] = ["granted", "included", "archived"];
const HOUR: u64 = 3_600;

/// For each prize, at home and below, whether any of these actors is allowed it.
async fn prizes(app: &TestApp, tenants: [&str; 2], actors: &[String]) -> Vec<bool> {
    let questions = tenants
        .iter()
        .flat_map(|tenant| PRIZES.map(|prize| (tenant, prize.split_once(':').unwrap())));
    let items = questions.flat_map(|(tenant, (kind, name))| {
        actors.iter().map(move |id| json!({"subject": {"type": "user", "id": id}, "action": {"name": name}, "resource": {"type": kind, "id": "1"}, "context": {"tenant": tenant}}))
    });
    let reply = app
        .root
        .post(
            "/access/v1/evaluations",
            json!({"evaluations": items.collect::<Vec<_>>()}),
        )
        .await;
    let answers = reply.body["evaluations"]
        .as_array()
        .unwrap()
        .chunks(actors.len());
    answers
        .map(|answers| answers.iter().any(|answer| answer["decision"] == true))
        .collect()
}

/// The labels that another system would see on the roles of these actors.
async fn labels(acme: &Tenant, actors: &[String]) -> Vec<&'static str> {
    let roles = "... on Actor { roles(first: 500, effective: true) { nodes { name externalId } } }";
    let fields = actors.iter().enumerate();
    let fields: String = fields
        .map(|(n, id)| format!("n{n}: node(id: {id:?}) {{ {roles} }} "))
        .collect();
    let seen = acme.admin.get(&format!("{{ {fields} }}")).await.to_string();
    (LABELS
        .into_iter()
        .filter(|label| seen.contains(&format!("{label:?}"))))
    .collect()
}

/// Gives a user below the link of every role that the tenant itself shares.
async fn grant_own_links(acme: &Tenant, (child, user): (&str, &str)) {
    let roles = acme
        .admin
        .get("{ tenant { roles(first: 500) { nodes { id shared } } } }")
        .await;
    let roles = roles["tenant"]["roles"]["nodes"].as_array().unwrap().iter();
    let shared: Vec<_> = roles
        .filter(|role| role["shared"] == true)
        .map(|role| &role["id"])
        .collect();
    let arguments = json!({"tenantId": child, "granteeId": user, "roleIds": shared});
    acme.admin.mutate("setRoles", arguments).await.ok();
}

async fn stage_labels(acme: &Tenant) -> Vec<String> {
    let mut roles = Vec::new();
    for label in LABELS {
        roles.push(
            acme.role_with(label, &[], json!({"externalId": label}))
                .await,
        );
    }
    let includer = acme
        .role_with("Includer", &[], json!({"includeIds": ["included"]}))
        .await;
    acme.user("Holder", &["granted", &includer, "archived"])
        .await;
    acme.admin
        .mutate("archiveRole", json!({"id": "archived"}))
        .await
        .ok();
    roles
}

/// Sets the scene, and says which prizes the attacker will still have when its brief grants end.
async fn stage(app: &TestApp, acme: &Tenant, mut rng: Rng) -> (Attack, Vec<bool>) {
    let attacker = acme.holder_of(&TOOLS).await;
    let dormant = acme.role("Dormant", &[UNDECLARED]).await;
    acme.admin.grant(&attacker.id, &dormant).await.ok();
    // With cascading tools it may also share roles.
    if rng.bool() {
        let tools = acme
            .role_with("Tools", &TOOLS, json!({"cascades": true}))
            .await;
        acme.admin.grant(&attacker.id, &tools).await.ok();
    }
    let (mut roles, mut groups, mut actors) = (
        vec!["account-member".to_owned(), "app".to_owned()],
        Vec::new(),
        vec![acme.admin.id.clone()],
    );
    let (mut witnesses, managed) = (HashMap::new(), rng.usize(..PRIZES.len()));
    let mut lasting = vec![false; 2 * PRIZES.len()];
    for (index, prize) in PRIZES.into_iter().enumerate() {
        let (cascades, guarded, archived) =
            (rng.u8(..3) == 0, index == 3, index == 2 && rng.bool());
        let entry =
            json!({"name": prize, "condition": guarded.then_some("subject.attributes.trusted")});
        let role = acme
            .admin
            .create(
                "Role",
                json!({"name": prize, "cascades": cascades, "permissions": [entry]}),
            )
            .await;
        let noun = ["User", "ServiceActor"][rng.usize(..2)];
        actors.push(
            acme.admin
                .create(noun, json!({"name": prize, "roleIds": [role]}))
                .await,
        );
        let witness = acme.admin.create("User", json!({"name": "Witness"})).await;
        let group = acme
            .admin
            .create(
                "Group",
                json!({"name": prize, "roleIds": [role], "memberIds": [witness]}),
            )
            .await;
        if index == managed {
            let manager = acme
                .admin
                .create("ServiceActor", json!({"name": "Directory"}))
                .await;
            let (noun, id) = [("Group", &group), ("User", &witness)][rng.usize(..2)];
            acme.admin
                .update(noun, id, json!({"managedById": manager}))
                .await
                .ok();
            witnesses.insert(manager, witness.clone());
        }
        witnesses.insert(group.clone(), witness);
        groups.push(group);
        if let Some(brief) = [None, Some(true), Some(false)][rng.usize(..3)] {
            let grant = json!({"granteeId": attacker.id, "roleId": role, "expiresAt": brief.then(|| app.in_seconds(HOUR))});
            acme.admin.mutate("grantRole", grant).await.ok();
            lasting[index] = !brief && !guarded && !archived;
            lasting[PRIZES.len() + index] = lasting[index] && cascades;
        }
        if archived {
            acme.admin
                .mutate("archiveRole", json!({"id": role}))
                .await
                .ok();
        }
        roles.push(role);
    }
    let expiries = [
        Value::Null,
        app.in_seconds(HOUR / 2).into(),
        app.in_seconds(3 * HOUR).into(),
    ];
    let labelled = stage_labels(acme).await;
    let provider = json!({"tenantId": acme.id, "name": "Own", "issuer": "https://id.example", "audience": acme.id});
    let provider = app.root.create("IdentityProvider", provider).await;
    let controlled = vec![attacker.id.clone()];
    let declared = json!({"permissions": [], "strict": true});
    acme.admin.mutate("declarePermissions", declared).await.ok();
    (
        Attack {
            rng,
            roles,
            labelled,
            groups,
            actors,
            keys: vec![attacker],
            controlled,
            expiries,
            provider,
            witnesses,
        },
        lasting,
    )
}

#[tokio::test]
async fn no_run_of_mutations_gains_a_permission_or_more_time_with_one() {
    let app = TestApp::start().await;
    let mut successes = 0;
    let declared = PRIZES.map(|name| json!({"name": name}));
    app.root
        .mutate("declarePermissions", json!({"permissions": declared}))
        .await
        .ok();
    let entries = [&declared[0], &declared[4]];
    app.root
        .create(
            "Role",
            json!({"name": "App", "externalId": "app", "shared": true, "permissions": entries}),
        )
        .await;
    for seed in 0..16 {
        let acme = app.tenant("Acme").await;
        let child = acme.admin.create("Tenant", json!({"name": "Child"})).await;
        let tenants = [acme.id.as_str(), &child];
        let (mut attack, lasting) = stage(&app, &acme, Rng::with_seed(seed)).await;
        // Whatever it shares and someone else grants below, it has then given.
        let below = acme
            .admin
            .in_tenant(&child)
            .create("User", json!({"name": "Below"}))
            .await;
        let at_first = prizes(&app, tenants, &attack.controlled).await;
        let within =
            |now: Vec<bool>, bound: &[bool]| now.iter().zip(bound).all(|(has, may)| has <= may);

        for turn in 0..130 {
            if attack.step(turn).await {
                successes += 1;
                assert!(
                    within(prizes(&app, tenants, &attack.controlled).await, &at_first),
                    "seed {seed}, turn {turn}"
                );
                let dormant = acme.admin.check(&attack.controlled[0], UNDECLARED).await;
                assert_ne!(dormant, "GRANTED", "seed {seed}, turn {turn}");
                grant_own_links(&acme, (&child, &below)).await;
                let given = prizes(&app, tenants, std::slice::from_ref(&below)).await;
                assert!(within(given, &lasting), "seed {seed}, turn {turn}, below");
                let gained = labels(&acme, &attack.controlled).await;
                assert!(gained.is_empty(), "seed {seed}, turn {turn}: {gained:?}");
            }
        }
        app.advance(HOUR);
        assert!(
            within(prizes(&app, tenants, &attack.controlled).await, &lasting),
            "seed {seed}, an hour on"
        );
    }
    assert!(
        successes > 150,
        "only {successes} mutations got through, which proves little"
    );
}
