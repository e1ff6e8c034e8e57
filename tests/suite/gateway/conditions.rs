//! Conditions mean what CEL's specification says, at every door.

use serde_json::{Value, json};

use super::authzen::{EVALUATION, ask};
use crate::support::TestApp;

#[tokio::test]
async fn check_and_authzen_give_the_right_answer_to_what_is_sent() {
    // A condition, a value for which it holds, and one for which it does not.
    let cases = [
        (
            "timestamp(context.v).getHours() in [9, 10, 11, 12]",
            json!("2030-01-01T21:00:00+09:00"),
            json!("2030-01-01T12:00:00+09:00"),
        ),
        ("context.v / 100 <= 0.5", json!(50), json!(99)),
        ("context.v + 1.5 < 3", json!(1), json!(2)),
        ("context.v + 1 < 5", json!(3.5), json!(4)),
        ("context.v % 2 == 0", json!(4), json!(4.5)),
        (
            "context.v == subject.attributes.account",
            json!(9_007_199_254_740_993_u64),
            json!(9_007_199_254_740_992.0),
        ),
        (
            r"context.v.matches(r'^\w{3,16}$')",
            json!("admin"),
            json!("\u{430}dmin"),
        ),
        ("context.v.contains('a')", json!(["a"]), json!(["ab"])),
    ];
    let app = TestApp::start().await;
    let acme = app.tenant("Acme").await;
    let entry = |(n, case): (usize, &(&str, _, _))| json!({"name": format!("doc:{n}"), "condition": case.0});
    let permissions: Vec<Value> = cases.iter().enumerate().map(entry).collect();
    let role = json!({"name": "Reader", "permissions": permissions});
    let role = acme.admin.create("Role", role).await;
    let ada = acme.user("ada", &[&role]).await;
    let attributes = json!({"attributes": {"account": 9_007_199_254_740_993_u64}});
    acme.admin.update("User", &ada, attributes).await.ok();

    for (n, (condition, yes, no)) in cases.iter().enumerate() {
        for (value, expected) in [(yes, true), (no, false)] {
            let context = json!({"v": value});
            let query = "query($input: CheckInput!) { check(input: $input) { allowed } }";
            let input =
                json!({"actorId": ada, "permission": format!("doc:{n}"), "context": context});
            let checked = acme
                .admin
                .query(query, json!({"input": input}))
                .await
                .data();
            let mut request = ask("ada", &n.to_string());
            request["context"] = context;
            let evaluated = acme.admin.post(EVALUATION, request).await.body;
            assert_eq!(
                [&checked["check"]["allowed"], &evaluated["decision"]],
                [expected; 2],
                "{condition} with {value}"
            );
        }
    }
}
