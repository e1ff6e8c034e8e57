use serde_json::json;

use crate::support::{TestApp, column};

#[tokio::test]
async fn a_role_held_three_ways_counts_once_and_survives_losing_one() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let clerk = acme.role("Clerk", &["invoice:*"]).await;
    let senior = acme
        .role_with("Senior", &[], json!({"includeIds": [clerk]}))
        .await;
    let ada = acme.user("ada", &[&clerk]).await;
    let finance = acme
        .admin
        .create(
            "Group",
            json!({"name": "Finance", "memberIds": [ada], "roleIds": [clerk, senior]}),
        )
        .await;
    let why = async || {
        let query = "{ check(input: {actorId: \"ada\", permission: \"invoice:read\"}) { reason permission { name } path { id } } }";
        acme.admin.get(query).await["check"].take()
    };
    let through = |ids: &[&String]| {
        let path: Vec<_> = ids.iter().map(|id| json!({"id": id})).collect();
        json!({"reason": "GRANTED", "permission": {"name": "invoice:*"}, "path": path})
    };

    let user = acme.admin.read(&ada, "User", "roles(effective: true) { totalCount nodes { name } } grants { nodes { role { name } } } groups { nodes { name } }").await;
    assert_eq!(
        column(&user["roles"], "name"),
        ["Account Member", "Clerk", "Senior"]
    );
    assert_eq!(user["roles"]["totalCount"], 3);
    assert_eq!(
        user["grants"]["nodes"],
        json!([{"role": {"name": "Account Member"}}, {"role": {"name": "Clerk"}}])
    );
    assert_eq!(column(&user["groups"], "name"), ["Finance"]);
    let holders = acme
        .admin
        .read(
            &clerk,
            "Role",
            "holders(effective: true) { totalCount nodes { id } }",
        )
        .await;
    assert_eq!(
        holders["holders"],
        json!({"totalCount": 1, "nodes": [{"id": ada}]})
    );
    assert_eq!(why().await, through(&[&clerk]));

    acme.admin.revoke(&ada, &clerk).await.ok();
    assert_eq!(why().await, through(&[&finance, &clerk]));
    acme.admin.revoke(&finance, &clerk).await.ok();
    assert_eq!(why().await, through(&[&finance, &senior, &clerk]));
    acme.admin
        .mutate("deleteGroup", json!({"id": finance}))
        .await
        .ok();
    assert_eq!(
        why().await,
        json!({"reason": "NO_GRANT", "permission": null, "path": null})
    );
}

#[tokio::test]
async fn members_come_and_go_repeatably_and_only_from_the_same_tenant() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let (ada, bob) = (acme.user("ada", &[]).await, acme.user("bob", &[]).await);
    let group = acme
        .admin
        .create(
            "Group",
            json!({"name": "Finance", "memberIds": [ada, "ada"]}),
        )
        .await;
    let change = json!({"addMemberIds": [bob], "removeMemberIds": [ada]});

    for _ in 0..2 {
        acme.admin
            .update("Group", &group, change.clone())
            .await
            .ok();
    }
    let foreign = app
        .root
        .update("Group", &group, json!({"addMemberIds": [ada, app.root.id]}))
        .await;
    let nested = acme
        .admin
        .update("Group", &group, json!({"addMemberIds": [group]}))
        .await;

    assert_eq!(
        [foreign.fault(), nested.fault()],
        [
            "CROSS_TENANT input.addMemberIds.1",
            "NOT_FOUND input.addMemberIds.0"
        ]
    );
    let seen = acme
        .admin
        .read(&group, "Group", "version members { nodes { id } }")
        .await;
    assert_eq!(
        seen,
        json!({"version": 2, "members": {"nodes": [{"id": bob}]}})
    );
}
