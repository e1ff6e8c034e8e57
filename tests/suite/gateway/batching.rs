//! A larger page takes no more statements.

use serde_json::json;

use crate::support::TestApp;

#[tokio::test]
async fn a_page_of_fifty_takes_as_many_statements_as_a_page_of_five() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    // Each user has roles and makers of its own, so that nothing is saved by being the same.
    for number in 0..50 {
        let [of_role, of_user] = [
            acme.service(&["account-administrator"]).await,
            acme.service(&["account-administrator"]).await,
        ];
        let role = of_role
            .create(
                "Role",
                json!({"name": format!("Role {number}"), "permissions": [{"name": "a"}]}),
            )
            .await;
        let user = of_user
            .create("User", json!({"name": "User", "roleIds": [role]}))
            .await;
        of_user
            .create(
                "Group",
                json!({"name": format!("Group {number}"), "memberIds": [user], "roleIds": [role]}),
            )
            .await;
    }

    for query in [
        "query($size: Int) { tenant { list: users(first: $size) { nodes { created { actor { name } }
            roles { nodes { tenant { name } created { actor { name } } lastModified { actor { name } } } } } } } }",
        "query($size: Int) { tenant { list: roles(first: $size, filter: {isCustom: true}) { nodes { permissions { nodes { name } }
            includedBy { totalCount } holders(effective: true, first: 2) { totalCount nodes { groups { nodes { name } } } } } } } }",
        "query($size: Int) { tenant { list: groups(first: $size) { edges { node { members { totalCount nodes { name } }
            grants { nodes { role { grants { nodes { grantee { __typename } } } } } } } } nodes { id } } } }",
    ] {
        let mut counts = Vec::new();
        for size in [5, 50] {
            let replica = TestApp::start_on(app.database.clone(), |_, _| {}).await;
            let mut cold_and_warm = Vec::new();
            for _ in 0..2 {
                let before = replica.directory.statements();
                let data = acme.admin.at(&replica.url).query(query, json!({"size": size})).await.data();
                assert_eq!(data["tenant"]["list"]["nodes"].as_array().unwrap().len(), size);
                cold_and_warm.push(replica.directory.statements() - before);
            }
            counts.push(cold_and_warm);
        }
        assert_eq!(counts[0], counts[1], "{query}");
        assert!(counts[0][1] > 0);
    }
}

#[tokio::test]
async fn a_count_costs_nothing_unless_it_is_selected() {
    let app = TestApp::start().await;
    let statements = async |selection| {
        let before = app.directory.statements();
        app.root
            .get(&format!("{{ tenant {{ roles {{ {selection} }} }} }}"))
            .await;
        app.directory.statements() - before
    };

    let page = statements("nodes { id } edges { cursor } pageInfo { hasNextPage }").await;

    assert_eq!(statements("totalCount").await, page);
    assert_eq!(statements("nodes { id } totalCount").await, page + 1);
}
