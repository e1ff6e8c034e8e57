use serde_json::Value;

use super::assert_outcomes;

fn sent() -> Value {
    let text = r#"{
        "zero": 0, "one": 1, "two": 2.0, "seven": 7, "used": 99, "quota": 100, "half": 0.5,
        "debt": -7, "million": 1000000, "billion": 1000000007, "ids": [9007199254740993, 7],
        "even": 9007199254740992, "odd": 9007199254740993, "dotted": 9007199254740993.0,
        "top": 18446744073709551615, "below": 18446744073709551614, "vast": 1e300,
        "long": 18446744073709551617, "longer": 18446744073709551618
    }"#;
    serde_json::from_str(text).unwrap()
}

#[test]
fn json_numbers_are_doubles() {
    let holding = [
        "used / quota > 0.5",
        "used / 100 == 0.99",
        "7 / two == 3.5",
        "(used + 0) / (quota * 1) > 0.5",
        "[used].all(x, x / 100 > 0.5)",
        "-seven / 2 == -3.5",
        "even / odd > 0.5",
        "one + 1.5 == 2.5",
        "half + one == 1.5",
        "quota * 0.8 == 80",
        "half * 2 == 1",
        "size(ids) * half == 1",
        "type(one) == double && type(odd) == double && type(one + 1) == double",
        "vast * vast > vast",
        "vast == 1e300 && double(vast) == 1e300",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}

#[test]
fn whole_json_numbers_also_serve_as_integers() {
    let holding = [
        "one + 1 < 5 && 10 - seven == 3 && seven * 2 == 14",
        "quota % 2 == 0 && debt % 2 == -1 && 15 % seven == 1",
        "two % 2 == 0 && two + 1u == 3",
        "int(seven) / 2 == 3 && int(seven / 2) == 3 && uint(seven) == 7u",
        "double(seven) / 2.0 == 3.5",
        "string(seven) == '7' && string(million) == '1000000' && string(half) == '0.5'",
        "['a', 'b'][one] == 'b' && ['a', 'b', 'c'][one + 1] == 'c' && ['a', 'b', 'c'][two] == 'c'",
        "{7: 'x'}[seven] == 'x' && {seven: 'x'}[7] == 'x' && seven in {7u: 'x'}",
        "seven in [6, 7] && 7.0 in ids && [seven] == [7] && {'k': 7} == {'k': seven}",
        "timestamp(quota) == timestamp('1970-01-01T00:01:40Z')",
        "billion * billion == 1000000014000000049",
        "[one, seven].exists_one(x, x > 1) && [one].map(x, x + 1) == [2]",
        "one != '1' && '1' != one && one != null && one != true && one != [1]",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}

#[test]
fn large_ids_keep_every_digit() {
    let holding = [
        "odd == 9007199254740993 && odd != even && odd > even && odd - even == 1",
        "top == 18446744073709551615u && top != below && below + 1 == top",
        "odd % 2 == 1 && top % 10 == 5 && even + 1 == odd && -odd == -9007199254740993",
        "string(odd) == '9007199254740993' && string(top) == '18446744073709551615'",
        "int(odd) == 9007199254740993 && uint(top) == 18446744073709551615u",
        "odd in ids && !(even in ids) && [odd] != [even] && {'k': odd} != {'k': even}",
        "odd in {9007199254740993: 1} && !(even in {9007199254740993: 1})",
        "even == 9007199254740992.0 && long > 5 && long != odd",
        "[long, 1] != [longer, 2] && top in [long, top]",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}

#[test]
fn numbers_that_rounding_made_alike_are_neither_equal_nor_unequal() {
    let failing = [
        "long == longer",
        "long <= longer",
        "long == top",
        "long - longer == 0",
        "-long == -longer",
        "dotted == even",
        "dotted == odd",
        "dotted in ids",
        "ids.contains(dotted)",
        "[long] == [longer]",
        "{'k': long} == {'k': longer}",
        "dotted in {9007199254740992: 1}",
        "string(long) == string(longer)",
        "int(dotted) == even",
        "dotted % 2 == 0",
        "odd / even == 1",
        "odd + half == even + half",
        "odd == 9007199254740992.0",
        "9007199254740993 == 9007199254740992.0",
    ];
    assert_outcomes(&sent(), None, &failing);
}

#[test]
fn arithmetic_without_an_answer_is_an_error() {
    let failing = [
        "one / zero > 1",
        "half / 0 > 1",
        "one % zero == 0",
        "half % 2 == 0.5",
        "['a'][half] == 'a'",
        "['a'][debt] == 'a'",
        "one + 'a' == 1",
        "'a' + one == 'a1'",
        "one < 'a'",
        "null < one",
        "int(top) > 0",
        "uint(debt) > 0u",
        "uint('+7') == 7u",
        "double('1e999') > 1.0",
        "double('NaN') < one",
        "9223372036854775807 + 1 > 0",
        "-9223372036854775808 / -1 > 0",
        "0u - 1u > 0u",
        "1 + 1.5 == 2.5",
        "1 + 1u == 2",
        "5.0 % 2.0 == 1.0",
    ];
    assert_outcomes(&sent(), None, &failing);
}

#[test]
fn numbers_that_are_written_out_keep_their_types() {
    let holding = [
        "7 / 2 == 3 && 7u / 2u == 3u && -7 % 2 == -1 && 7.0 / 2.0 == 3.5",
        "1 == 1.0 && 1u == 1 && -1 < 0u && 1 < 1.5 && 1e300 == 1e300",
        "1.0 / 0.0 == double('Infinity') && 0.0 / 0.0 != 0.0 / 0.0",
        "int(-1.9) == -1 && int('-7') == -7 && uint('7') == 7u && double('1e3') == 1000",
    ];
    assert_outcomes(&sent(), Some(true), &holding);
}
