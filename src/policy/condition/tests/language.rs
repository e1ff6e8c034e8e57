use serde_json::{Value, json};

use super::{assert_outcomes, parse};

fn sent() -> Value {
    json!({"teams": ["red", 7], "owner": {"name": "Zoë", "boss": null}, "word": "né😀"})
}

#[test]
fn contains_looks_in_lists_as_well_as_texts() {
    let holding = [
        "teams.contains('red') && teams.contains(7.0)",
        "!teams.contains('re')",
        "word.contains('é') && !word.contains('e')",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}

#[test]
fn texts_lists_maps_and_macros_give_what_the_specification_says() {
    let holding = [
        "size(word) == 3 && word.size() == 3 && size(bytes(word)) == 7",
        "'Z' < 'a' && 'a' <= 'a' && b'b' > b'a' && true >= false",
        "word + '!' == 'né😀!' && teams + [1] == ['red', 7, 1]",
        "'boss' in owner && has(owner.boss) && !has(owner.age) && !('Zoë' in owner)",
        "owner == {'boss': null, 'name': 'Zoë'} && owner != {'chief': null, 'name': 'Zoë'}",
        "owner != {'boss': null} && teams != ['red'] && {1: 'a'} == {1u: 'a'}",
        "teams.exists(x, x > 1) && !teams.all(x, x > 9)",
        "owner.all(key, size(key) == 4) && [].all(x, false)",
        "(owner.age > 1 || true) && !(owner.age > 1 && false)",
        "teams[1][0] == 1 || {teams: 1}[0] == 1 || teams[1].a || !teams[1] || true",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}

#[test]
fn an_error_is_not_turned_into_an_answer() {
    let failing = [
        "'name' in teams + owner",
        "'n' in word",
        "word.contains(7)",
        "owner.contains('name')",
        "word[0] == 'n'",
        "teams[2] == null",
        "teams < teams",
        "has(teams.a)",
        "has(owner.boss.name)",
        "has(owner.age.years)",
        "teams.all(x, x > 1)",
        "teams.exists(x, x > 9)",
        "teams.exists_one(x, x > 1)",
        "teams.filter(x, x > 1) == [7]",
        "teams.exists(x, x)",
        "word.all(x, true)",
        "word ? true : true",
        "size({1: 1, 1u: 2}) > 0",
        "bool(word)",
    ];
    assert_outcomes(&sent(), None, &failing);
}

#[test]
fn a_call_that_can_never_work_is_refused_with_the_right_form() {
    let cases = [
        ("contains(context.a, 'x')", "write a.contains(b)"),
        ("context.a.startsWith('x', 'y')", "write a.startsWith(b)"),
        ("context.a.int() == 1", "column 11: write int(a)"),
        ("size() == 1", "write size(a) or a.size()"),
        ("context.a.matches()", "write a.matches(b) or matches(a, b)"),
        ("getHours(timestamp(context.a)) == 1", "a.getHours(b)"),
        ("duration('1d') > duration('1h')", "such as 1h30m"),
        ("timestamp('2030-01-01') > timestamp(0)", "RFC 3339"),
        ("timestamp(context.a).getHours('Paris') == 1", "time zone"),
        ("int('one') == 1", "int cannot take"),
    ];
    let wrong: Vec<_> = (cases.iter())
        .map(|(source, expected)| (source, expected, parse(source).err()))
        .filter(|(_, expected, why)| !why.as_ref().is_some_and(|why| why.contains(**expected)))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}
