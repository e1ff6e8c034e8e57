//! What is sent upstream is valid and has no denied field, and any reply is reshaped into JSON.
#![no_main]

use std::sync::{Arc, LazyLock};

use apollo_compiler::ExecutableDocument;
use rolegate_fuzz::gateway::plan::{
    Choices, Demands, Inputs, Operation, Pay, Plan, Reply, Standing,
};
use rolegate_fuzz::gateway::{Reading, Rulebook, SCHEMA, Text};
use rolegate_fuzz::model;

#[path = "../../src/transport/nesting.rs"]
mod nesting;

const FREE: Pay = |_| Ok(());
const VARIABLES: &str = r#"{"on": true, "in": {"id": [1, "2"], "in": {}}}"#;

static BOOK: LazyLock<Arc<Rulebook>> = LazyLock::new(|| {
    let text = Text {
        name: "",
        text: SCHEMA,
    };
    Arc::new(Rulebook::read(text, None, Reading::default()).unwrap())
});

fn plan(text: &str, reply: &str, allows: bool) -> Option<()> {
    nesting::check(text).ok()?;
    let operation = Operation::new(BOOK.clone(), Operation::parse(text).ok()?, None, FREE).ok()?;
    let mut inputs =
        Inputs::new(&operation, serde_json::from_str(VARIABLES).unwrap(), FREE).ok()?;
    let standing = Standing {
        is_member: allows,
        scopes: "",
    };
    let demands = Demands::before(&operation, &mut inputs, standing).ok()?;
    let choices = Choices {
        verdicts: demands.verdicts(&vec![allows; demands.asks.len()]),
        switches: inputs.switches(&operation).ok()?,
    };
    let plan = Plan::new(&operation, &choices, FREE).ok()?;
    if let Some(sent) = &plan.document {
        let parsed = ExecutableDocument::parse_and_validate(&BOOK.schema, sent, "sent");
        let parsed = parsed.unwrap_or_else(|errors| panic!("{sent}\n{errors}"));
        let mut fields = parsed.operations.get(None).unwrap().all_fields(&parsed);
        assert!(
            allows || fields.all(|it| it.name != "secret" && it.name != "e"),
            "{sent}"
        );
    }
    let introspected = plan.introspect(&operation, &inputs, |bytes| match bytes < 1 << 20 {
        true => Ok(()),
        false => Err(model::Error::Timeout),
    });
    let (introspected, reply) = (introspected.ok()?, Reply::parse(reply.as_bytes()).ok()?);
    let mut claims = Default::default();
    for _ in 0..2 {
        let reshaped = plan
            .reshape((&reply, &introspected), &mut claims, false, FREE)
            .ok()?;
        if let Some(body) = reshaped.body {
            serde_json::from_slice::<serde::de::IgnoredAny>(&body).unwrap();
        }
        Demands::after((&operation, &plan), &mut inputs, claims.keys()).ok()?;
        claims.values_mut().step_by(2).for_each(|it| *it = false);
    }
    Some(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (document, reply) = text.split_once('|').unwrap_or((text, r#"{"data":{}}"#));
    let switched = format!("query($on: Boolean!) {{ i @include(if: $on) {{ {document} }} }}");
    let fixed = "{ u { ... on I { n i { id } } } edges { n node { n } } a { secret } }";
    for document in [document, &format!("{{{document}}}"), &switched, fixed] {
        plan(document, reply, text.len().is_multiple_of(2));
    }
});
