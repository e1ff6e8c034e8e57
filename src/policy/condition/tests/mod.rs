mod language;
mod numbers;
mod patterns;
mod time;

use serde_json::{Value, json};

use super::*;
use crate::model::{ActorFacts, ActorType, Id, JsonObject, Name};
use crate::policy::{Circumstances, Question, Resource};

fn parse(source: &str) -> Result<Condition, String> {
    match EntryParser::default().parse("todo:edit", Some(source)) {
        Ok(entry) => Ok(entry.condition.unwrap()),
        Err(EntryError::Name(error) | EntryError::Condition(error)) => Err(error.0),
    }
}

/// Runs the conditions as one decision would, whether or not they could be saved today.
fn results(sources: &[&str], properties: Value) -> Vec<bool> {
    let actor = ActorFacts {
        id: Id::from_uuid(uuid::Uuid::max()),
        tenant: Id::from_uuid(uuid::Uuid::max()),
        actor_type: ActorType::User,
        active: true,
        external_id: None,
        email: Some(Name::trusted("ada@example.com")),
        attributes: JsonObject::parse(&json!({"limit": 500, "teams": ["red", "blue"]})).unwrap(),
        grants: Vec::new(),
        groups: Vec::new(),
    };
    let circumstances = Circumstances {
        resource: Resource {
            properties: JsonObject::parse(&properties).unwrap(),
            ..Resource::default()
        },
        context: JsonObject::parse(&json!({"permission": "forged"})).unwrap(),
        ..Circumstances::default()
    };
    let question = Question::new(PermissionName::trusted("todo:edit"), circumstances);
    let mut evaluator = Evaluator::new(&actor, &question);
    let conditions = sources.iter().map(|source| Condition::trusted(*source));
    conditions.map(|c| evaluator.is_met(&c)).collect()
}

/// `Some` of what an expression gives, or `None` for an error, which grants nothing even negated.
/// A key of `properties` stands for its value.
fn outcome(source: &str, properties: &Value) -> Option<bool> {
    let mut source = source.to_owned();
    for name in properties.as_object().unwrap().keys() {
        let word = regex::Regex::new(&format!(r"\b{name}\b")).unwrap();
        source = (word.replace_all(&source, "resource.properties.$0")).into_owned();
    }
    match results(&[&source, &format!("!({source})")], properties.clone())[..] {
        [false, false] => None,
        [met, _] => {
            parse(&source).unwrap_or_else(|why| panic!("{source} has a result, but {why}"));
            Some(met)
        }
        _ => unreachable!(),
    }
}

fn assert_outcomes(properties: &Value, expected: Option<bool>, sources: &[&str]) {
    let is_wrong = |source: &&&str| outcome(source, properties) != expected;
    let wrong: Vec<_> = sources.iter().filter(is_wrong).collect();
    assert!(wrong.is_empty(), "not {expected:?}: {wrong:#?}");
}

#[test]
fn only_a_true_result_grants() {
    let properties = json!({"owner": "ada@example.com", "amount": 499, "share": 0.5, "no": null});
    for (source, expected) in [
        ("resource.properties.owner == subject.email", true),
        (
            "resource.properties['amount'] + 1 <= subject.attributes.limit",
            true,
        ),
        ("resource.properties.share < 1", true),
        ("subject.attributes.teams.exists(team, team == 'red')", true),
        (
            "subject.attributes.teams.map(t, t + '!').filter(t, size(t) > 4) == ['blue!']",
            true,
        ),
        (
            "subject.attributes.teams.exists_one(t, t.startsWith('r'))",
            true,
        ),
        (
            "'red' in subject.attributes.teams && !has(subject.externalId)",
            true,
        ),
        (r"subject.email.matches('^\\w+@example[.]com$')", true),
        ("matches(subject.email, 'nobody')", false),
        (
            "context.permission == 'todo:edit' && action.name == 'edit'",
            true,
        ),
        (
            "resource.type == 'todo' && size(subject.properties) == 0",
            true,
        ),
        ("type(resource.properties.amount) == double", true),
        (
            "timestamp('2030-01-01T00:00:00Z').getFullYear() == 2030",
            true,
        ),
        ("resource.properties.no == subject.externalId", false),
        ("resource.properties.missing != 'x'", false),
        ("!(resource.properties.missing == 'x')", false),
        (
            r"subject.email.matches('(?i)^[\\w.+-]+@[^@]+[.]COM$')",
            true,
        ),
        ("duration('-1h30m') == duration('-90m')", true),
        ("duration(duration('1.5s')) == duration('1500ms')", true),
        ("duration('1h junk') == duration('1h')", false),
        ("1 / 0 == 1", false),
        ("'true'", false),
    ] {
        assert!(!expected || parse(source).is_ok(), "{source}");
        assert_eq!(
            results(&[source], properties.clone()),
            [expected],
            "{source}"
        );
    }
}

#[test]
fn a_condition_that_does_not_compile_says_where() {
    for (source, expected) in [
        ("subject.email == ", "line 1, column 17"),
        (
            "true &&\n  subjetc.id == 'x'",
            "line 2, column 3: subjetc is unknown",
        ),
        (
            "subject.email.shout()",
            "line 1, column 15: the function shout",
        ),
        (
            "subject.email.matches('(')",
            "column 15: this pattern is not valid",
        ),
        (
            "subject.email.matches('(a{999}){999}')",
            "pattern size limit",
        ),
        ("Thing{a: 1}", "messages are not supported"),
    ] {
        let message = parse(source).unwrap_err();
        assert!(message.contains(expected), "{source}: {message}");
    }
}

#[test]
fn every_way_to_nest_is_bounded() {
    let nested = |levels: usize| {
        [
            format!("{}true{}", "!(".repeat(levels), ")".repeat(levels)),
            format!("{}1{}", "[".repeat(levels), "]".repeat(levels)),
            format!("1{}", "+1".repeat(levels)),
            format!("context{}", ".a".repeat(levels)),
            format!("context{}", "[0]".repeat(levels)),
            format!("{}1", "1?1:".repeat(levels)),
        ]
    };
    for source in nested(15) {
        assert!(parse(&source).is_ok(), "{source}");
    }
    for source in nested(450) {
        assert_eq!(
            parse(&source).unwrap_err(),
            "is over the nesting limit of 32"
        );
    }
    let long = format!("'{}' != ''", "x".repeat(2_000));
    assert_eq!(
        parse(&long).unwrap_err(),
        "is over the limit of 2000 characters"
    );
}

#[test]
fn runaway_conditions_end_without_granting_or_starving_a_sound_one() {
    let properties = json!({"items": vec![1; 2_000], "text": "ab".repeat(10_000)});
    let digits = "[0,1,2,3,4,5,6,7,8,9]";
    for runaway in [
        format!(
            "{}true{}",
            format!("{digits}.all(x, ").repeat(12),
            ")".repeat(12)
        ),
        format!("size(['ab']{}) > 0", ".map(s, s+s+s+s+s+s+s+s)".repeat(14)),
        format!("size([[1]]{}) > 0", ".map(l, [l,l,l,l,l,l,l,l])".repeat(14)),
        "resource.properties.items.all(a, a in resource.properties.items) || true".to_owned(),
        "resource.properties.items.all(a, resource.properties.items.contains(a))".to_owned(),
        "!resource.properties.text.matches('(a|b){500}c')".to_owned(),
    ] {
        parse(&runaway).unwrap();
        let sound = "resource.properties.items.all(item, item == 1)";
        assert_eq!(
            results(&[&runaway, sound], properties.clone()),
            [false, true]
        );
    }
}

#[test]
fn patterns_that_are_slow_to_compile_are_refused_when_saved_and_when_sent() {
    let wide = [
        "[ -\u{10FFFF}]",
        r"\p{Any}",
        r"[\S]",
        r"[\D]",
        "[[:^digit:]]",
        r"\PN",
    ];
    let folded = wide.iter().flat_map(|class| {
        [
            format!("(?i){class}"),
            format!("(?i:{class})"),
            format!("{class}|(?i)"),
        ]
    });
    let many_tables = format!("[{}]", r"\pL".repeat(100));
    for pattern in folded.chain([many_tables]) {
        let refusal = parse(&format!("'a'.matches(r'{pattern}')")).unwrap_err();
        assert!(refusal.contains("pattern size limit"), "{pattern}");
        let sent = json!({"pattern": pattern});
        assert_eq!(
            results(&["'a'.matches(resource.properties.pattern)"], sent),
            [false]
        );
    }
    for pattern in wide {
        let sent = json!({"pattern": pattern});
        assert_eq!(
            results(&["'a'.matches(resource.properties.pattern)"], sent),
            [true]
        );
    }
}

#[test]
fn one_decision_has_one_budget() {
    let runaway = "resource.properties.items.all(a, a in resource.properties.items)";
    let sources = [runaway, runaway, runaway, runaway, "true"];
    assert_eq!(
        results(&sources, json!({"items": vec![1; 2_000]})),
        [false; 5]
    );
}
