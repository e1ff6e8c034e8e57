//! Seeded walks over lists, and filters against their counts.

use std::collections::HashSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Client, Tenant, TestApp, column, text};

const ORDERS: [&str; 4] = ["CREATED_ASC", "CREATED_DESC", "NAME_ASC", "NAME_DESC"];

/// Few letters, so that names tie and share their beginnings.
fn name(rng: &mut Rng) -> String {
    let letters = ["a", "B", "é", "É", "z", "_", "%", "\\", "語", "1"];
    (0..rng.usize(1..4))
        .map(|_| letters[rng.usize(..letters.len())])
        .collect()
}

/// `query` has `PAGE` where the list's arguments go, and calls the list `it { list }`.
async fn walk(
    client: &Client,
    (query, node): (&str, &str),
    forward: bool,
    rng: &mut Rng,
    mut between_pages: impl AsyncFnMut(&mut Rng),
) -> Vec<Value> {
    let [size, from, end, more] = match forward {
        true => ["first", "after", "endCursor", "hasNextPage"],
        false => ["last", "before", "startCursor", "hasPreviousPage"],
    };
    let selection =
        format!("{{ edges {{ cursor node {{ {node} }} }} pageInfo {{ {end} {more} }} }}");
    let (mut pages, mut cursor) = (Vec::new(), Value::Null);
    loop {
        let wanted = rng.usize(1..7);
        let query = query.replace(
            "PAGE)",
            &format!("{size}: {wanted}, {from}: {cursor}) {selection}"),
        );
        let list = client.get(&query).await["it"]["list"].take();
        let edges = list["edges"].as_array().unwrap();
        pages.push(
            edges
                .iter()
                .map(|edge| edge["node"].clone())
                .collect::<Vec<_>>(),
        );
        if list["pageInfo"][more] == false {
            break;
        }
        cursor = list["pageInfo"][end].clone();
        assert_eq!(
            (
                edges.len(),
                &edges[if forward { wanted - 1 } else { 0 }]["cursor"]
            ),
            (wanted, &cursor)
        );
        between_pages(rng).await;
    }
    if !forward {
        pages.reverse();
    }
    pages.concat()
}

#[tokio::test]
async fn a_walk_during_writes_sees_each_lasting_row_once_and_in_order() {
    let app = TestApp::start().await;
    let mut rng = Rng::with_seed(7);
    for (noun, field, delete) in [
        ("User", "users", "deleteActor"),
        ("Role", "roles", "deleteRole"),
        ("Group", "groups", "deleteGroup"),
        ("Repository", "repositories", "deleteRepository"),
    ] {
        let acme = app.tenant("Acme").await;
        let create = async |name: String| {
            let made = acme
                .admin
                .mutate(&format!("create{noun}"), json!({"input": {"name": name}}))
                .await;
            (made.code() != "NAME_CONFLICT").then(|| (made.id(), name))
        };
        let (mut lasting, mut passing) = (Vec::new(), Vec::new());
        for _ in 0..15 {
            lasting.extend(create(name(&mut rng)).await);
            passing.extend(create(name(&mut rng)).await);
        }
        for (order, forward) in ORDERS
            .into_iter()
            .flat_map(|order| [(order, true), (order, false)])
        {
            let query = format!("{{ it: tenant {{ list: {field}(orderBy: {order}, PAGE) }} }}");
            let churn = async |rng: &mut Rng| match rng.bool() && !passing.is_empty() {
                true => {
                    let (id, _) = passing.swap_remove(rng.usize(..passing.len()));
                    acme.admin.mutate(delete, json!({"id": id})).await.ok();
                }
                false => passing.extend(create(name(rng)).await),
            };
            let seen = walk(&acme.admin, (&query, "id"), forward, &mut rng, churn).await;

            let mut seen: Vec<_> = seen.iter().map(|node| text(&node["id"])).collect();
            assert_eq!(seen.iter().collect::<HashSet<_>>().len(), seen.len());
            seen.retain(|id| lasting.iter().any(|(lasting, _)| lasting == id));
            let mut expected = lasting.clone();
            if order.starts_with("NAME") {
                expected.sort_by_key(|(_, name)| name.to_lowercase().replace('é', "e"));
            }
            if order.ends_with("DESC") {
                expected.reverse();
            }
            assert!(
                seen.iter().eq(expected.iter().map(|(id, _)| id)),
                "{query} forward: {forward}"
            );
        }
    }
}

#[tokio::test]
async fn every_other_list_walks_both_ways_to_the_same_rows_as_one_page() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let skills =
        super::skills::repository(&acme, &["s1", "s2", "s3", "s4", "s5", "s6", "s7", "s8"]).await;
    let base = acme
        .role_with(
            "Base",
            &[],
            json!({"externalId": "base", "repositoryId": skills}),
        )
        .await;
    let ada = acme.user("ada", &[]).await;
    let team = acme.admin.create("Group", json!({"name": "Team"})).await;
    let mut roles = Vec::new();
    for number in 0..9 {
        let name = format!("n{number}");
        let entries = json!([{"name": name}, {"name": "shared", "condition": format!("subject.externalId != '{name}'")}]);
        let role = acme
            .admin
            .create(
                "Role",
                json!({"name": name, "includeIds": [base], "permissions": entries}),
            )
            .await;
        let user = acme.user(&name, &[&role, &base]).await;
        acme.admin
            .create(
                "Group",
                json!({"name": name, "memberIds": [ada], "roleIds": [base]}),
            )
            .await;
        acme.admin
            .update(
                "Group",
                &team,
                json!({"addMemberIds": if number % 3 > 0 { vec![&user] } else { vec![] }}),
            )
            .await
            .ok();
        acme.admin
            .mutate("createCredential", json!({"actorId": acme.admin.id}))
            .await
            .ok();
        acme.admin.create("Tenant", json!({"name": name})).await;
        roles.push(role);
    }
    for grantee in [&ada, &team] {
        acme.admin
            .mutate("setRoles", json!({"granteeId": grantee, "roleIds": roles}))
            .await
            .ok();
    }
    let all = acme
        .role_with("All", &[], json!({"includeIds": roles}))
        .await;

    let (grant, entry) = (
        "role { id } grantee { ... on Node { id } }",
        "name condition",
    );
    let mut rng = Rng::with_seed(11);
    for (owner, on, field, node) in [
        (&acme.id, "Tenant", "children(", "id"),
        (&acme.id, "Tenant", "actors(orderBy: NAME_DESC,", "id"),
        (&acme.id, "Tenant", "auditEvents(", "id"),
        (
            &acme.id,
            "Tenant",
            "actorsWith(permission: \"shared\",",
            "id",
        ),
        (&acme.id, "Tenant", "actorsWith(permission: \"n1\",", "id"),
        (&base, "Role", "grants(", grant),
        (&base, "Role", "holders(effective: true,", "id"),
        (&base, "Role", "includedBy(", "id"),
        (&base, "Role", "effectiveSkills(", "id"),
        (&all, "Role", "includes(", "id"),
        (&all, "Role", "permissions(effective: true,", entry),
        (&ada, "User", "roles(effective: true,", "id"),
        (&ada, "User", "grants(", grant),
        (&ada, "User", "groups(", "id"),
        (&ada, "User", "permissions(", entry),
        (&team, "Group", "members(", "id"),
        (&team, "Group", "grants(", grant),
        (&skills, "Repository", "skills(", "id"),
        (&acme.admin.id, "ServiceActor", "credentials(", "id"),
    ] {
        let whole = acme
            .admin
            .read(
                owner,
                on,
                &format!("list: {field} first: 1000) {{ totalCount nodes {{ {node} }} }}"),
            )
            .await;
        let rows = whole["list"]["nodes"].as_array().unwrap();
        assert!(
            rows.len() > 5 && whole["list"]["totalCount"] == rows.len(),
            "{on}.{field}"
        );
        let query =
            format!("{{ it: node(id: {owner:?}) {{ ... on {on} {{ list: {field} PAGE) }} }} }}");
        for forward in [true, false] {
            assert_eq!(
                &walk(&acme.admin, (&query, node), forward, &mut rng, async |_| {}).await,
                rows,
                "{on}.{field}"
            );
        }
    }
}

async fn names(tenant: &Tenant, field: &str, filter: &Value) -> Vec<String> {
    let kind = if field == "roles" { "Role" } else { "Actor" };
    let query = format!(
        "query($filter: {kind}Filter) {{ tenant {{ list: {field}(first: 1000, filter: $filter) {{ totalCount nodes {{ name }} }} }} }}"
    );
    let list = tenant
        .admin
        .query(&query, json!({"filter": filter}))
        .await
        .data()["tenant"]["list"]
        .take();
    assert_eq!(
        list["totalCount"],
        list["nodes"].as_array().unwrap().len(),
        "{filter}"
    );
    column(&list, "name")
}

#[tokio::test]
async fn search_is_literal_and_ignores_letter_case() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for name in [
        "50% off",
        "500 off",
        "x_y",
        "xzy",
        "back\\slash",
        "École",
        "ecole",
        "it's",
    ] {
        acme.role(name, &[]).await;
        acme.user(name, &[]).await;
    }

    for (search, expected) in [
        ("%", "50% off"),
        ("0% ", "50% off"),
        ("x_y", "x_y"),
        ("\\", "back\\slash"),
        ("éC", "École"),
        ("É", "École"),
        ("E\u{301}", "École"),
        ("'", "it's"),
    ] {
        for field in ["roles", "users"] {
            assert_eq!(
                names(&acme, field, &json!({"search": search})).await,
                [expected],
                "{field} {search}"
            );
        }
    }
}

#[tokio::test]
async fn every_mix_of_filters_gives_the_rows_and_the_count_that_it_should() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let mut rng = Rng::with_seed(3);
    let built_in = |name, type_id| json!({"name": name, "isCustom": false, "archived": false, "scope": "TENANT", "roleTypeId": type_id});
    let mut roles = vec![
        built_in(
            "Account Administrator",
            "2dc742ab-39ea-4fc0-a39e-2bcb71c26a5f",
        ),
        built_in("Account Member", "7ad2b9ef-5386-4ead-ac9f-ad99c5c5b977"),
    ];
    let mut actors =
        vec![json!({"name": "Service", "type": "CLIENT", "isUser": false, "active": true})];
    for number in 0..20 {
        let (name, scope, flag) = (
            format!("{}-{number}", name(&mut rng)),
            ["NONE", "TENANT"][rng.usize(..2)],
            rng.bool(),
        );
        let role = acme.role_with(&name, &[], json!({"scope": scope})).await;
        acme.admin
            .mutate(
                if flag { "archiveRole" } else { "restoreRole" },
                json!({"id": role}),
            )
            .await
            .ok();
        roles.push(json!({"name": name, "isCustom": true, "archived": flag, "scope": scope}));
        let (noun, kind, input) = match rng.bool() {
            true => ("User", "USER", json!({"name": name})),
            false => (
                "ServiceActor",
                "AUTOMATION",
                json!({"name": name, "type": "AUTOMATION"}),
            ),
        };
        acme.admin
            .update(
                noun,
                &acme.admin.create(noun, input).await,
                json!({"active": flag}),
            )
            .await
            .ok();
        actors.push(json!({"name": name, "type": kind, "isUser": kind == "USER", "active": flag}));
    }

    for (field, rows) in [("roles", &roles), ("actors", &actors)] {
        for _ in 0..60 {
            let mut filter = rows[rng.usize(..rows.len())].as_object().unwrap().clone();
            filter.retain(|key, _| rng.bool() && (key != "name" || field == "roles" && rng.bool()));
            let search: String = name(&mut rng).chars().take(rng.usize(..2)).collect();
            let passes = |row: &&Value| {
                text(&row["name"])
                    .to_lowercase()
                    .contains(&search.to_lowercase())
                    && filter.iter().all(|(key, value)| row[key] == *value)
            };
            let expected: Vec<_> = rows
                .iter()
                .filter(passes)
                .map(|row| text(&row["name"]))
                .collect();
            filter.insert("search".into(), search.into());
            if field == "roles" {
                filter.entry("archived").or_insert(Value::Null);
            }
            assert_eq!(
                names(&acme, field, &filter.clone().into()).await,
                expected,
                "{filter:?}"
            );
        }
    }
}

#[tokio::test]
async fn offsets_and_role_ids_also_place_a_page() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for name in ["a", "b", "c", "d"] {
        acme.role_with(name, &[], json!({"externalId": name})).await;
    }

    for (arguments, expected, previous, next) in [
        ("first: 2, offset: 3", vec!["b", "c"], true, true),
        ("offset: 99", vec![], true, false),
        ("first: 0", vec![], false, true),
        ("first: 2, afterId: \"b\"", vec!["c", "d"], true, false),
        ("last: 2, beforeId: \"d\"", vec!["b", "c"], true, true),
    ] {
        let selection = format!(
            "roles({arguments}) {{ nodes {{ name }} pageInfo {{ hasPreviousPage hasNextPage }} }}"
        );
        let page = acme.admin.read(&acme.id, "Tenant", &selection).await["roles"].take();
        assert_eq!(column(&page, "name"), expected);
        assert_eq!(
            page["pageInfo"],
            json!({"hasPreviousPage": previous, "hasNextPage": next}),
            "{arguments}"
        );
    }
}
