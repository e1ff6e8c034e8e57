//! The upstream's errors about objects that came back null, and so could not be checked.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{FREE, operation};
use crate::gateway::plan::{Choices, Plan, Reply};
use crate::gateway::{Reading, Rulebook, Text};

const SCHEMA: &str = r#"
    type Query { docs: Docs }
    type Docs { count: Int  edges: [DocEdge] }
    type DocEdge { cursor: String!  node: Doc }
    type Doc @permission(name: "p", resourceType: "doc", resourceField: "id") { id: ID! }
"#;

#[test]
fn an_error_keeps_its_words_only_outside_such_objects() {
    let book = Rulebook::read(
        Text {
            name: "",
            text: SCHEMA,
        },
        None,
        Reading::default(),
    );
    let operation = operation(
        &Arc::new(book.unwrap()),
        "{ docs { count edges { cursor node { id } } } }",
    )
    .unwrap();
    let choices = Choices {
        verdicts: vec![true; operation.check_count()],
        switches: Vec::new(),
    };
    let plan = Plan::new(&operation, &choices, FREE).unwrap();
    let error = |path| json!({"message": "secret", "path": path, "extensions": {"code": "OOPS", "id": "secret"}});
    let body = json!({
        "data": {"docs": {"count": null, "edges": [null, {"cursor": "b", "node": null}]}},
        "errors": [
            error(json!(["docs", "count"])),
            error(json!(["docs", "edges", 0, "cursor"])),
            error(json!(["docs", "edges", 1, "node", "id"])),
            error(Value::Null),
        ],
        "extensions": {"trace": "secret"},
    })
    .to_string();

    let reply = Reply::parse(body.as_bytes()).unwrap();
    let reshaped = plan
        .reshape((&reply, &[]), &mut Default::default(), false, FREE)
        .unwrap();

    let reply: Value = serde_json::from_slice(&reshaped.body.unwrap()).unwrap();
    let errors = reply["errors"].as_array().unwrap().iter();
    let tells = errors.map(|it| {
        (
            it.to_string().contains("secret"),
            it["extensions"]["code"] == "OOPS",
        )
    });
    assert_eq!(
        Vec::from_iter(tells),
        [(true, true), (false, true), (false, true), (false, true)]
    );
    assert_eq!(reply.get("extensions"), None);
}
