//! The helpers themselves must be able to fail.

use serde_json::json;

use super::{Payload, Reply};

#[test]
fn a_failure_without_a_code_is_not_ok() {
    let code = |status, body| {
        let headers = Default::default();
        Payload(Reply {
            status,
            headers,
            body,
        })
        .code()
        .to_owned()
    };
    let data = json!({"payload": {"userErrors": []}});

    assert_eq!(code(200, json!({"data": data})), "OK");
    for (status, body) in [
        (
            200,
            json!({"data": data, "errors": [{"message": "No code"}]}),
        ),
        (200, json!("")),
        (404, json!("Not found")),
        (500, json!({"data": data})),
    ] {
        assert_eq!(code(status, body.clone()), "NO_CODE", "{status} {body}");
    }
}
