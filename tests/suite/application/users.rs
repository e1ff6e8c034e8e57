//! Finding a person across tenants.

use serde_json::json;

use crate::support::{Client, TestApp, column};

async fn found(client: &Client, filter: &str) -> Vec<String> {
    let data = client
        .get(&format!(
            "{{ users(filter: {{{filter}}}) {{ totalCount nodes {{ name }} }} }}"
        ))
        .await;
    let names = column(&data["users"], "name");
    assert_eq!(data["users"]["totalCount"], names.len());
    names
}

#[tokio::test]
async fn users_are_found_exactly_wherever_the_caller_may_read_them() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let europe = acme.child("Europe").await;
    for (tenant, name, email, subject) in [
        (&acme, "At home", "Émile@Example.com", "e"),
        (&europe, "Below", "émile@example.COM", "E"),
        (&europe, "Similar", "emile@example.com", "f"),
        (&globex, "Elsewhere", "ÉMILE@example.com", "e"),
    ] {
        tenant
            .admin
            .create(
                "User",
                json!({"name": name, "email": email, "subject": subject}),
            )
            .await;
    }
    let email = r#"email: "émile@example.com""#;

    assert_eq!(
        found(&app.root, email).await,
        ["At home", "Below", "Elsewhere"]
    );
    assert_eq!(
        found(&acme.admin, "").await,
        ["At home", "Below", "Similar"]
    );
    assert_eq!(
        found(&app.root, r#"subject: "e""#).await,
        ["At home", "Elsewhere"]
    );
    assert_eq!(
        found(&app.root, r#"email: "mile@example.com""#).await,
        [""; 0]
    );
    let asker = acme
        .role_with("Asker", &["rolegate:check"], json!({"cascades": true}))
        .await;
    assert_eq!(
        found(&acme.service(&[&asker]).await, email).await,
        ["At home"]
    );

    let lists = format!(
        r#"{{ tenant {{ users(filter: {{{email}}}) {{ nodes {{ name }} }} actors(filter: {{subject: "f"}}) {{ nodes {{ name }} }} }}
            role(id: "account-member") {{ holders(filter: {{{email}}}) {{ nodes {{ name }} }} }} }}"#
    );
    let data = europe.admin.get(&lists).await;
    let lists = [
        &data["tenant"]["users"],
        &data["tenant"]["actors"],
        &data["role"]["holders"],
    ];
    assert_eq!(
        lists.map(|list| column(list, "name")),
        [["Below"], ["Similar"], ["Below"]]
    );
}

#[tokio::test]
async fn an_email_that_an_earlier_version_stored_is_found_after_a_start() {
    let app = TestApp::start().await;
    app.root
        .create("User", json!({"name": "Ada", "email": "ÄDA@example.com"}))
        .await;
    app.database
        .execute("UPDATE actors SET email_key = NULL, search_key = 'ada'")
        .await
        .unwrap();

    let restarted = TestApp::start_on(app.database.clone(), |_, _| {}).await;

    assert_eq!(
        found(&restarted.root, r#"email: "äda@example.com""#).await,
        ["Ada"]
    );
}
