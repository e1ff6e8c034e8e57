//! The functions that a condition may call, and the calls of them that can never work.

use cel::common::ast::{CallExpr, Expr};
use cel::common::types::CelTimestamp;
use cel::{Context, IdedExpr, Value};
use chrono::DateTime;

use super::functions::ENV;

/// The ways in which a function `f` is written, or `None` if it is unknown.
pub(super) fn forms(function: &str) -> Option<&'static [&'static str]> {
    Some(match function {
        "bool" | "bytes" | "double" | "duration" | "dyn" | "int" | "string" | "timestamp"
        | "type" | "uint" => &["f(a)"],
        "contains" | "endsWith" | "startsWith" => &["a.f(b)"],
        "matches" => &["a.f(b)", "f(a, b)"],
        "size" => &["f(a)", "a.f()"],
        "getDate" | "getDayOfMonth" | "getDayOfWeek" | "getDayOfYear" | "getFullYear"
        | "getHours" | "getMilliseconds" | "getMinutes" | "getMonth" | "getSeconds" => {
            &["a.f()", "a.f(b)"]
        }
        _ => return None,
    })
}

/// What to write instead, if the call has none of its function's forms.
pub(super) fn wrong_form(call: &CallExpr) -> Option<String> {
    let written = match (&call.target, call.args.len()) {
        (None, 1) => "f(a)",
        (None, 2) => "f(a, b)",
        (Some(_), 0) => "a.f()",
        (Some(_), 1) => "a.f(b)",
        _ => "",
    };
    let forms = forms(&call.func_name).filter(|forms| !forms.contains(&written))?;
    let forms = forms.join(" or ").replace('f', &call.func_name);
    Some(format!("write {forms}"))
}

/// Tries a conversion of a literal, or a getter with a literal zone. `call` is as it will run.
pub(super) fn wrong_literal(function: &str, call: &CallExpr) -> Option<String> {
    let [
        IdedExpr {
            expr: Expr::Literal(_),
            ..
        },
    ] = call.args[..]
    else {
        return None;
    };
    let mut context = Context::with_env(ENV.clone());
    let mut call = CallExpr {
        func_name: call.func_name.clone(),
        target: None,
        args: call.args.clone(),
    };
    let node = |expr| IdedExpr { id: 0, expr };
    let problem = match function {
        "contains" | "endsWith" | "matches" | "startsWith" => return None,
        "duration" => "a duration is written in h, m, s, ms, us and ns, such as 1h30m".to_owned(),
        "timestamp" => {
            "a timestamp is written as in RFC 3339, such as 2030-01-31T09:00:00Z".to_owned()
        }
        getter if getter.starts_with("get") => {
            let time = CelTimestamp::from(DateTime::UNIX_EPOCH.fixed_offset());
            context.add_variable_as_val("time", Box::new(time));
            call.target = Some(Box::new(node(Expr::Ident("time".to_owned()))));
            "this time zone is unknown; write one such as Europe/Paris or +05:30".to_owned()
        }
        _ => format!("{function} cannot take this value"),
    };
    let fails = Value::resolve_val(&node(Expr::Call(call)), &context).is_err();
    fails.then_some(problem)
}
