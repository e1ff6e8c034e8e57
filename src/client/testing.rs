//! Runs a file's tests, on a server that is thrown away afterwards.

use serde_json::{Value, json};

use super::file::{AccessFile, Test};
use super::{ApplyOptions, Fault, Question, Result, Server, UserError, apply, check, decode};

const CREATE_USER: &str = "mutation($input: CreateUserInput!) {
    createUser(input: $input) { user { id } userErrors { code message field } } }";

const PUT: &str = "mutation($input: PutResourceInput!) {
    outcome: putResource(input: $input) { userErrors { code message field } } }";
const GRANT: &str = "mutation($actor: ID!, $role: ID!, $resource: ResourceRef) {
    outcome: grantRole(granteeId: $actor, roleId: $role, resource: $resource) { userErrors { code message field } } }";
const DELETE: &str = "mutation($resource: ResourceRef!) {
    deleteResource(resource: $resource, force: true) { deletedId } }";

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
        store_resources(server, test, &actor).await?;
        let scoped = (test.roles_on.iter())
            .map(|(role, it, _)| format!("{role} on {}:{}", it.resource_type(), it.external_id()));
        let roles: Vec<_> = test.roles.iter().cloned().chain(scoped).collect();
        let holder = format!("a holder of [{}]", roles.join(", "));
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
        for (input, _) in &test.resources {
            let resource = json!({"type": input["type"], "id": input["id"]});
            server.send(DELETE, json!({"resource": resource})).await?;
        }
        results.tests += 1;
        results.failed += usize::from(has_failed);
    }
    Ok(results)
}

async fn store_resources(server: &impl Server, test: &Test, actor: &str) -> Result<()> {
    let refusal = async |operation, variables: Value| {
        let mut data = server.send(operation, variables).await?;
        Ok::<_, Fault>(decode::<Vec<UserError>>(data["outcome"]["userErrors"].take())?.pop())
    };
    for (input, line) in &test.resources {
        if let Some(refusal) = refusal(PUT, json!({"input": input})).await? {
            return Err(Fault::at(*line, refusal.message));
        }
    }
    for (role, resource, line) in &test.roles_on {
        let variables = json!({"actor": actor, "role": role, "resource": resource.to_json()});
        if let Some(refusal) = refusal(GRANT, variables).await? {
            return Err(Fault::at(*line, explain(refusal, Some(role))));
        }
    }
    Ok(())
}

fn explain(refusal: UserError, role: Option<&String>) -> String {
    match role {
        Some(role) if refusal.code == "NOT_FOUND" => format!("The file has no role `{role}`."),
        _ => refusal.message,
    }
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
    let role = index.and_then(|index| test.roles.get(index));
    Err(Fault::at(test.line, explain(refusal, role)))
}
