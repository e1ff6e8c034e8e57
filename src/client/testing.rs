//! Runs a file's tests, on a server that is thrown away afterwards.

use serde_json::json;

use super::file::{AccessFile, Test};
use super::{ApplyOptions, Fault, Question, Result, Server, UserError, apply, check, decode};

const CREATE_USER: &str = "mutation($input: CreateUserInput!) {
    createUser(input: $input) { user { id } userErrors { code message field } } }";

#[derive(Default)]
pub(crate) struct Results {
    pub tests: usize,
    pub failed: usize,
    /// Failures and warnings, in the order of the file.
    pub remarks: Vec<Fault>,
}

pub(crate) async fn run_tests(server: &impl Server, file: &AccessFile) -> Result<Results> {
    apply(server, file, &ApplyOptions::default()).await?;
    let mut results = Results::default();
    for test in &file.tests {
        let (actor, mut has_failed) = (create_user(server, test).await?, false);
        let holder = format!("a holder of [{}]", test.roles.join(", "));
        let name = (test.name.as_ref()).map_or(String::new(), |name| format!("{name}: "));
        for (permission, is_expected, line) in &test.expected {
            let question = Question {
                tenant: None,
                actor: &actor,
                permission,
                resource: &test.resource,
                context: &test.context,
            };
            let decision = check(server, question).await;
            let decision = decision.map_err(|fault| Fault::at(*line, fault.message))?;
            let remark = if decision.allowed != *is_expected {
                has_failed = true;
                let (not, answer) = (if *is_expected { "" } else { "not " }, decision.explain());
                format!("{name}{holder} should {not}have {permission}, but the answer is {answer}")
            } else if decision.reason == "UNDECLARED_PERMISSION" {
                format!("warning: {permission} is not declared, so nobody could have it")
            } else {
                continue;
            };
            results.remarks.push(Fault::at(*line, remark));
        }
        results.tests += 1;
        results.failed += usize::from(has_failed);
    }
    Ok(results)
}

async fn create_user(server: &impl Server, test: &Test) -> Result<String> {
    let input = json!({
        "name": "Test", "roleIds": test.roles, "email": test.email, "attributes": test.attributes,
    });
    let mut payload = server.send(CREATE_USER, json!({"input": input})).await?["createUser"].take();
    let Some(refusal) = decode::<Vec<UserError>>(payload["userErrors"].take())?.pop() else {
        return decode(payload["user"]["id"].take());
    };
    let index = refusal
        .field
        .iter()
        .flatten()
        .find_map(|it| it.parse::<usize>().ok());
    Err(Fault::at(
        test.line,
        match index.and_then(|index| test.roles.get(index)) {
            Some(role) if refusal.code == "NOT_FOUND" => format!("The file has no role `{role}`."),
            _ => refusal.message,
        },
    ))
}
