//! The costliest documents within the limits on their text.

use std::sync::Arc;

use serde_json::{Map, json};

use super::{FREE, operation};
use crate::gateway::plan::{Choices, Demands, Inputs, Operation, Plan, Reply, Standing};
use crate::gateway::{Reading, Rulebook, Text};
use crate::model::{Error, Result, limits};

/// An interface with 300 implementations, of which one has a rule.
fn book() -> Arc<Rulebook> {
    let mut text = r#"
        interface Node { id: ID  next: Node }
        input Filter { a: Filter  text: String }
        type Query {
            node: Node  nodes: [Node]
            own(org: ID): [T1] @permission(name: "p", resourceType: "t", resourceField: "id", tenantArg: "org")
            some(ids: [ID], filter: Filter): Int @permission(name: "p", resourceType: "t", resourceArg: "ids")
        }
        extend type T0 @authenticated
    "#.to_owned();
    text.extend(
        (0..300).map(|it| format!("type T{it} implements Node {{ id: ID  next: Node }}\n")),
    );
    let text = Text {
        name: "",
        text: &text,
    };
    Arc::new(Rulebook::read(text, None, Reading::default()).unwrap())
}

/// Allows only the first check, which is that of the root field.
fn plan(operation: &Operation) -> Result<Plan> {
    let verdicts = (0..operation.check_count()).map(|it| it == 0).collect();
    Plan::new(
        operation,
        &Choices {
            verdicts,
            switches: Vec::new(),
        },
        FREE,
    )
}

fn repeated(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

#[test]
fn implementations_do_not_multiply_from_level_to_level() {
    let text = format!(
        "{{ node {{ {} id {} }} }}",
        "next { id ".repeat(20),
        "}".repeat(20)
    );

    let plan = plan(&operation(&book(), &text).unwrap()).unwrap();

    assert_eq!(plan.denied().count(), 40);
    assert!(plan.document.unwrap().len() < 40 * 300 * 25);
}

#[test]
fn fragments_that_double_are_refused_before_they_are_expanded() {
    let fragments = repeated(28, |it| {
        format!("fragment F{it} on Node {{ ...F{0} ...F{0} }}", it + 1)
    });
    let text = format!("{{ node {{ ...F0 }} }} {fragments} fragment F28 on Node {{ id }}");

    assert_eq!(
        Operation::parse(&text).err().unwrap().0,
        Error::over_nodes()
    );
}

#[test]
fn many_fields_of_many_implementations_are_refused() {
    let text = format!(
        "{{ node {{ {} }} }}",
        repeated(5_000, |it| format!("a{it}: id "))
    );

    let refusal = operation(&book(), &text).err().unwrap().0;

    assert_eq!(refusal, Error::over("memory limit of 64 MiB"));
}

#[test]
fn a_large_variable_is_not_copied_without_end_nor_decided_without_end() {
    let fields = repeated(900, |it| {
        format!("a{it}: some(ids: $ids, filter: $filter) ")
    });
    let operation = operation(
        &book(),
        &format!("query($ids: [ID], $filter: Filter) {{ {fields} }}"),
    )
    .unwrap();
    let refusal = |variables| {
        let mut inputs =
            Inputs::new(&operation, serde_json::from_value(variables).unwrap(), FREE).unwrap();
        let standing = Standing {
            is_member: true,
            scopes: "",
        };
        Demands::before(&operation, &mut inputs, standing)
            .err()
            .unwrap()
    };

    assert_eq!(
        refusal(json!({"ids": [1, 2]})),
        Error::over("limit of 1000 decisions")
    );
    let large = json!({"ids": [1], "filter": {"text": "x".repeat(1 << 20)}});
    assert_eq!(refusal(large), Error::over("memory limit of 64 MiB"));
}

#[test]
fn a_long_argument_is_not_copied_for_each_object_without_end() {
    let text = format!(r#"{{ own(org: "{}") {{ id }} }}"#, "o".repeat(10_000));
    let operation = operation(&book(), &text).unwrap();
    let (plan, mut claims) = (plan(&operation).unwrap(), Default::default());
    let objects: Vec<_> = (0..10_000).map(|id| json!({"id": id})).collect();
    let body = json!({"data": {"own": objects}}).to_string();
    let reply = Reply::parse(body.as_bytes()).unwrap();
    plan.reshape((&reply, &[]), &mut claims, false, FREE)
        .unwrap();
    let mut inputs = Inputs::new(&operation, Map::new(), FREE).unwrap();

    let demands = Demands::after((&operation, &plan), &mut inputs, claims.keys());

    assert_eq!(demands.err(), Some(Error::over("memory limit of 64 MiB")));
}

#[test]
fn introspection_is_paid_for_before_it_is_made() {
    let within_budget = |bytes| match bytes <= limits::WORK_BYTES {
        true => Ok(()),
        false => Err(Error::over("budget")),
    };
    let introspect = |selection: &str| {
        let operation = operation(
            &book(),
            &format!("{{ __schema {{ types {{ {selection} }} }} }}"),
        )
        .unwrap();
        let inputs = Inputs::new(&operation, Map::new(), FREE).unwrap();
        plan(&operation)?.introspect(&operation, &inputs, within_budget)
    };

    assert!(introspect("possibleTypes { name }").unwrap()[0].len() > 300 * 10);
    let nested = "interfaces { possibleTypes { interfaces { possibleTypes { name } } } }";
    assert_eq!(introspect(nested), Err(Error::over("budget")));
}

#[test]
fn a_long_key_that_is_denied_in_each_item_is_refused() {
    let text = format!("{{ nodes {{ {}: id }} }}", "k".repeat(90_000));
    let plan = plan(&operation(&book(), &text).unwrap()).unwrap();
    let body = json!({"data": {"nodes": vec![json!({"_rg0_type": "T0"}); 2_000]}}).to_string();

    let outcome = plan.reshape(
        (&Reply::parse(body.as_bytes()).unwrap(), &[]),
        &mut Default::default(),
        false,
        FREE,
    );

    assert!(format!("{:?}", outcome.err()).contains("memory limit of 64 MiB"));
}
