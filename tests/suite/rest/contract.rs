//! The stored operations, `openapi.json` and the migration page cannot drift from the code.

use async_graphql::parser::types::DocumentOperations;
use rolegate::graphql::Api;
use rolegate::model::{Call, Error, Identity, SecretHash};
use rolegate::rest::routes;
use serde_json::{Value, json};

use crate::support::TestApp;

fn sample_variables(operation: &str) -> Value {
    let document = async_graphql::parser::parse_query(operation).unwrap();
    let DocumentOperations::Single(operation) = document.operations else {
        panic!("a stored document has one operation, without a name");
    };
    let definitions = operation.node.variable_definitions.into_iter();
    let required = definitions.filter(|definition| !definition.node.var_type.node.nullable);
    let sample = |type_name: &str| match type_name {
        "ID!" => json!("x"),
        "[ID!]!" => json!([]),
        "Int!" => json!(1),
        "Boolean!" => json!(true),
        _ => json!({"name": "x"}),
    };
    required
        .map(|d| {
            (
                d.node.name.node.to_string(),
                sample(&d.node.var_type.node.to_string()),
            )
        })
        .collect()
}

/// Validation comes before any resolver, so only a valid operation gets as far as its caller.
#[tokio::test]
async fn every_stored_operation_is_valid_against_the_schema() {
    // Kept, as its database goes with it, and an operation may need a new connection.
    let app = TestApp::start().await;
    let api = Api::new(app.directory.clone());
    let stranger = Call::new(Identity::Key {
        hash: SecretHash::of("unknown"),
        credential: None,
    });
    let run = |operation| api.run_stored(stranger.clone(), operation, sample_variables(operation));

    assert!(matches!(
        run("{ viewer { nothing } }").await,
        Err(Error::BadRequest(_))
    ));
    for operation in routes().flat_map(|route| route.operations.iter().copied()) {
        assert_eq!(
            run(operation).await,
            Err(Error::Unauthenticated),
            "{operation}"
        );
    }
}

#[tokio::test]
async fn the_checked_in_description_is_the_one_that_is_served() {
    let app = TestApp::start().await;
    let served = app
        .anonymous()
        .http("GET", "/openapi.json")
        .send()
        .await
        .unwrap();
    let served = served.text().await.unwrap();
    let checked_in = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.json"));
    assert!(
        served == checked_in.unwrap(),
        "save what a server gives at /openapi.json over openapi.json"
    );

    let description: Value = serde_json::from_str(&served).unwrap();
    for route in routes() {
        let operation = &description["paths"][route.path][route.method.to_lowercase()];
        assert_eq!(operation["operationId"], route.name);
    }
}

#[test]
fn the_migration_page_has_a_row_for_every_route() {
    let page =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/migration.md")).unwrap();
    for route in routes() {
        let path = format!("`{}`", route.path);
        let mut rows = page
            .lines()
            .filter(|line| line.starts_with('|') && line.contains(&path));
        assert!(rows.any(|row| row.contains(route.method)), "{}", route.name);
    }
}
