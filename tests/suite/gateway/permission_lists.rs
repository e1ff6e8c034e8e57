//! The permissions of several roles page and count as one sorted list would.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{TestApp, text};

#[tokio::test]
async fn overlapping_roles_large_and_small_page_as_their_union() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let names = |step: usize, end: usize| (0..end).step_by(step).map(|n| format!("doc:{n}"));
    let lists = [names(2, 240), names(3, 330), names(7, 400), names(35, 500)];
    let lists = lists.map(Vec::from_iter);
    let mut roles = Vec::new();
    for (number, list) in lists.iter().enumerate() {
        let list: Vec<_> = list.iter().map(String::as_str).collect();
        roles.push(acme.role(&format!("Role {number}"), &list).await);
    }
    let choices: [&[usize]; 4] = [&[0, 1, 2, 3], &[0, 1], &[1, 2], &[2, 3]];
    for (number, choice) in choices.iter().enumerate() {
        let held: Vec<_> = choice.iter().map(|n| roles[*n].as_str()).collect();
        acme.user(&number.to_string(), &held).await;
    }

    for search in ["doc:", "DOC:1"] {
        let union = |choice: &[usize]| {
            let all = choice.iter().flat_map(|n| lists[*n].clone());
            let matching = all.filter(|name| name.starts_with(&search.to_lowercase()));
            Vec::from_iter(BTreeSet::from_iter(matching))
        };
        let counts = format!(
            "{{ tenant {{ users {{ nodes {{ permissions(search: {search:?}) {{ totalCount }} }} }} }} }}"
        );
        let expected = choices.map(|it| json!({"permissions": {"totalCount": union(it).len()}}));
        assert_eq!(
            acme.admin.get(&counts).await["tenant"]["users"]["nodes"],
            json!(expected)
        );

        for (size, bound, more, edge) in [
            ("first", "after", "hasNextPage", "endCursor"),
            ("last", "before", "hasPreviousPage", "startCursor"),
        ] {
            let query = format!(
                r#"query($cursor: String) {{ user(id: "0") {{ permissions({size}: 30, {bound}: $cursor, search: {search:?}) {{
                    nodes {{ name }} pageInfo {{ more: {more} edge: {edge} }} }} }} }}"#
            );
            let (mut pages, mut info) = (Vec::new(), json!({"more": true}));
            while info["more"] == true {
                let reply = acme
                    .admin
                    .query(&query, json!({"cursor": info["edge"]}))
                    .await;
                let page = reply.data()["user"]["permissions"].take();
                let nodes = page["nodes"].as_array().unwrap().iter();
                pages.push(nodes.map(|node| text(&node["name"])).collect::<Vec<_>>());
                info = page["pageInfo"].clone();
            }
            if size == "last" {
                pages.reverse();
            }
            assert_eq!(pages.concat(), union(choices[0]), "{size} {search}");
        }
    }
}
