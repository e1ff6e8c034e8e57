//! When two names are the same, how names sort, and what a search finds.

use serde_json::json;

use crate::support::{Tenant, TestApp, column, text};

const LOOK_ALIKES: [&str; 6] = [
    "Night  shift",
    "Night\u{a0}shift",
    "Night\u{200b} shift",
    "Ni\u{ad}ght \u{feff}shift",
    "night\u{3000}SHIFT\u{fe0f}",
    "\u{2060} Night shift\u{e0041}",
];

#[tokio::test]
async fn a_look_alike_name_is_a_conflict() {
    let app = TestApp::start().await;
    let admin = app.tenant("Acme").await.admin;
    for noun in ["Role", "Group"] {
        let first = admin.create(noun, json!({"name": "Night shift"})).await;
        let other = admin.create(noun, json!({"name": "Nightshift"})).await;
        for name in LOOK_ALIKES {
            let input = json!({"input": {"name": name}});
            let created = admin.mutate(&format!("create{noun}"), input).await;
            let renamed = admin.update(noun, &other, json!({"name": name})).await;
            for refused in [created, renamed] {
                assert_eq!(refused.fault(), "NAME_CONFLICT input.name", "{name:?}");
                assert_eq!(refused.error()["conflictingId"], first);
            }
            admin.update(noun, &first, json!({"name": name})).await.ok();
        }
    }
}

#[tokio::test]
async fn neither_a_restored_role_nor_a_catalog_brings_a_look_alike() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let old = json!({"id": acme.role("Night shift", &[]).await});
    acme.admin.mutate("archiveRole", old.clone()).await.ok();
    acme.role("Night\u{a0}shift", &[]).await;
    acme.role("Account  Viewer", &[]).await;

    let restored = acme.admin.mutate("restoreRole", old).await;
    let catalog = json!({"addCatalogs": ["OCS"]});
    let added = app.root.update("Tenant", &acme.id, catalog).await;

    assert_eq!([restored.code(), added.code()], ["NAME_CONFLICT"; 2]);
}

#[tokio::test]
async fn a_name_must_show_something_and_is_stored_as_it_was_sent() {
    let app = TestApp::start().await;
    let admin = app.tenant("Acme").await.admin;
    // These grow the most when they are folded, and must still fit an index.
    let mut rng = fastrand::Rng::with_seed(1);
    let notes = (0..200).map(|_| rng.char('\u{1d15e}'..='\u{1d164}'));
    let long: String = notes.chain(['é']).collect();
    for noun in ["Role", "Group", "User", "Repository", "Tenant"] {
        let input = json!({"input": {"name": "\u{200b} \u{3164}\u{2800}"}});
        let refused = admin.mutate(&format!("create{noun}"), input).await;
        assert_eq!(refused.fault(), "INVALID input.name");

        for name in ["می\u{200c}خواهم", "👩\u{200d}🚒", "a  b", &long] {
            let id = admin.create(noun, json!({"name": name})).await;
            assert_eq!(admin.read(&id, noun, "name").await["name"], name);
        }
    }
}

async fn read_list(tenant: &Tenant, selection: &str) -> serde_json::Value {
    match selection.starts_with("tenants") {
        true => tenant.admin.get(&format!("{{ {selection} }}")).await,
        false => tenant.admin.read(&tenant.id, "Tenant", selection).await,
    }
}

async fn listed(tenant: &Tenant, list: &str, arguments: &str) -> Vec<String> {
    let read = read_list(
        tenant,
        &format!("{list}({arguments}) {{ nodes {{ name }} }}"),
    )
    .await;
    column(&read[list], "name")
}

#[tokio::test]
async fn accented_names_sort_with_their_letter_and_are_found_without_accents() {
    let sorted = "Adam,Ærø,Afon,Dora,Đorđe,Emile,Émile,Emile B,Eva,Łukasz,Luke,Œuvre,Øystein,\
        Ozzy,Straße,Strasser,Þór,Zoë";
    let sorted: Vec<_> = sorted.split(',').collect();
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for (noun, list, search) in [
        ("Role", "roles", "filter: {search: TEXT}"),
        ("User", "users", "filter: {search: TEXT}"),
        ("Group", "groups", "search: TEXT"),
        ("Repository", "repositories", "search: TEXT"),
        ("Tenant", "tenants", "search: TEXT"),
    ] {
        for name in sorted.iter().rev() {
            acme.admin.create(noun, json!({"name": name})).await;
        }

        let (mut walked, mut after) = (Vec::new(), json!(null));
        for _ in 0..sorted.len() + 2 {
            let selection = format!(
                "{list}(orderBy: NAME_ASC, first: 1, after: {after}) {{ edges {{ cursor node {{ name }} }} }}"
            );
            let page = read_list(&acme, &selection).await;
            if let Some(edge) = page[list]["edges"].get(0) {
                walked.push(text(&edge["node"]["name"]));
                after = edge["cursor"].clone();
            }
        }
        walked.retain(|name| !name.starts_with("Ac"));
        assert_eq!(walked, sorted, "{list}");

        for (needle, expected) in [
            ("emile", &["Emile", "Émile", "Emile B"][..]),
            ("ÉMILE", &["Émile"]),
            ("emile\u{a0} b", &["Emile B"]),
            ("aero", &["Ærø"]),
            ("aerø", &["Ærø"]),
            ("lukas", &["Łukasz"]),
            ("dorde", &["Đorđe"]),
            ("zoe\u{1}zoe", &[]),
        ] {
            let search = search.replace("TEXT", &json!(needle).to_string());
            let found = listed(&acme, list, &format!("orderBy: NAME_ASC, {search}")).await;
            assert_eq!(found, expected, "{list} {needle}");
        }
    }
}

#[tokio::test]
async fn a_person_is_found_by_given_and_family_name() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let input = json!({"name": "u17", "givenName": "Émile", "familyName": "García"});
    let id = acme.admin.create("User", input).await;
    let found = async |text: &str| {
        listed(&acme, "users", &format!("filter: {{search: \"{text}\"}}")).await == ["u17"]
    };

    for text in ["emile", "GARCIA", "emile garcía"] {
        assert!(found(text).await, "{text}");
    }
    let renamed = json!({"familyName": "Zola"});
    acme.admin.update("User", &id, renamed).await.ok();
    assert!(found("zola").await && !found("garcia").await);
}
