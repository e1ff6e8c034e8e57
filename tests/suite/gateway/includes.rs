use serde_json::json;

use crate::support::{Tenant, TestApp, column};

/// Roles of which each includes the one before it. Only the first has a permission.
async fn chain(tenant: &Tenant, prefix: &str, roles: usize) -> Vec<String> {
    let mut chain = vec![tenant.role(&format!("{prefix} 0"), &["far:end"]).await];
    for link in 1..roles {
        let input = json!({"includeIds": [chain.last()]});
        chain.push(
            tenant
                .role_with(&format!("{prefix} {link}"), &[], input)
                .await,
        );
    }
    chain
}

#[tokio::test]
async fn an_include_that_closes_a_loop_changes_nothing() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    for length in [1, 2, 10] {
        let roles = chain(&acme, &format!("Loop {length}"), length).await;
        if length == 10 {
            acme.admin
                .mutate("archiveRole", json!({"id": roles[5]}))
                .await
                .ok();
        }
        let before = app.last_change().await;

        let refused = acme
            .admin
            .update(
                "Role",
                &roles[0],
                json!({"name": "New", "includeIds": [roles.last()]}),
            )
            .await;

        assert_eq!(refused.fault(), "CYCLE input.includeIds");
        assert_eq!(app.last_change().await, before);
    }
}

#[tokio::test]
async fn checks_and_lists_agree_at_the_end_of_the_longest_chain() {
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let roles = chain(&acme, "Link", 65).await;
    let ada = acme.user("ada", &[&roles[64]]).await;
    let cold = TestApp::start_on(app.database.clone(), |_, _| {}).await;
    let statements = cold.directory.statements();

    let seen = (acme.admin.at(&cold.url))
        .get(&format!(
            "{{ check(input: {{actorId: \"ada\", permission: \"far:end\"}}) {{ path {{ id }} }}
                user(id: \"ada\") {{ roles(effective: true) {{ totalCount }} permissions(search: \"FAR\") {{ totalCount }} }}
                tenant {{ actorsWith(permission: \"far:end\") {{ nodes {{ id }} }} }}
                bottom: role(id: {:?}) {{ holders(effective: true) {{ nodes {{ id }} }} includedBy {{ nodes {{ id }} }} }}
                top: role(id: {:?}) {{ permissions(effective: true) {{ nodes {{ name }} }} includes {{ nodes {{ id }} }} }} }}",
            roles[0], roles[64]
        ))
        .await;

    assert!(
        cold.directory.statements() - statements < 64,
        "a query for each role"
    );
    let path = json!({"nodes": seen["check"]["path"]});
    assert!(column(&path, "id").iter().eq(roles.iter().rev()));
    assert_eq!(
        seen["user"],
        json!({"roles": {"totalCount": 66}, "permissions": {"totalCount": 1}})
    );
    assert_eq!(
        column(&seen["tenant"]["actorsWith"], "id"),
        [acme.admin.id.clone(), ada.clone()]
    );
    assert_eq!(
        seen["bottom"],
        json!({"holders": {"nodes": [{"id": ada}]}, "includedBy": {"nodes": [{"id": roles[1]}]}})
    );
    assert_eq!(
        seen["top"],
        json!({"permissions": {"nodes": [{"name": "far:end"}]}, "includes": {"nodes": [{"id": roles[63]}]}})
    );

    let above = acme
        .admin
        .mutate(
            "createRole",
            json!({"input": {"name": "Above", "includeIds": [roles[64]]}}),
        )
        .await;
    let below = acme
        .admin
        .update(
            "Role",
            &roles[0],
            json!({"includeIds": [acme.role("Below", &[]).await]}),
        )
        .await;
    assert_eq!(
        [above.fault(), below.fault()],
        ["INVALID input.includeIds"; 2]
    );
}
