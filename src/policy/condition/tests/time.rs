use serde_json::json;

use super::assert_outcomes;

#[test]
fn getters_read_utc_unless_they_are_given_a_zone() {
    // A Tuesday in Tokyo, and still Monday, in the year before, in UTC.
    let sent = json!({"at": "2030-01-01T03:15:20.5+09:30", "zone": "Asia/Tokyo"});
    let holding = [
        "timestamp(at).getFullYear() == 2029",
        "timestamp(at).getMonth() == 11",
        "timestamp(at).getDate() == 31",
        "timestamp(at).getDayOfMonth() == 30",
        "timestamp(at).getDayOfYear() == 364",
        "timestamp(at).getDayOfWeek() == 1",
        "timestamp(at).getHours() == 17",
        "timestamp(at).getMinutes() == 45",
        "timestamp(at).getSeconds() == 20 && timestamp(at).getMilliseconds() == 500",
        "(timestamp(at) + duration('1h')).getHours() == 18",
        "(duration('1h') + timestamp(timestamp(at))).getHours() == 18",
        "timestamp(at).getHours(zone) == 2 && timestamp(at).getDayOfYear(zone) == 0",
        "timestamp(at).getHours('-08:00') == 9 && timestamp(at).getMinutes('-00:30') == 15",
        "timestamp(at).getMilliseconds('UTC') == 500",
        "timestamp('2030-07-01T12:00:00Z').getHours('Europe/Paris') == 14",
        "timestamp('2030-12-01T12:00:00Z').getHours('Europe/Paris') == 13",
        "string(timestamp(at)) == '2029-12-31T17:45:20.5Z'",
        "timestamp(at) - timestamp('2029-12-31t17:45:20z') == duration('500ms')",
    ];
    assert_outcomes(&sent, Some(true), &holding);
}

#[test]
fn durations_are_exact() {
    let holding = [
        "duration('1.001s') == duration('1001ms')",
        "duration('9007199254740993ns') > duration('9007199254740992ns')",
        "duration('+1h') == duration('60m')",
        "duration('1µs') == duration('1us') && duration('1μs') == duration('1000ns')",
        "duration('-.5h1.m') == duration('-31m') && duration('-0') == duration('0s')",
        "duration('0.1000000000000000000000000000000000000000001s') == duration('100ms')",
        "duration('-9223372036854775808ns') < duration('9223372036854775807ns')",
        "duration('90m').getHours() == 1 && duration('90m').getSeconds() == 5400",
        "duration('250ms').getMilliseconds() == 250 && string(duration('1m1.5s')) == '61.5s'",
    ];
    assert_outcomes(&json!({}), Some(true), &holding);
}

#[test]
fn what_is_no_time_is_an_error() {
    let failing = [
        "timestamp('2030-01-01T12:00:60Z') > timestamp(0)",
        "timestamp('2030-01-01 12:00:00Z') > timestamp(0)",
        "timestamp('2030-01-01T12:00:00−01:00') > timestamp(0)",
        "timestamp('2030-01-01T12:00:00') > timestamp(0)",
        "timestamp('2030-02-30T12:00:00Z') > timestamp(0)",
        "timestamp('9999-12-31T23:59:59-01:00') > timestamp(0)",
        "timestamp(0).getHours('Europe/Atlantis') == 0",
        "timestamp(0).getHours('+24:00') == 0",
        "duration('9223372036854775808ns') > duration('0')",
        "duration('999999999999999999999999999999999999999999h') > duration('0')",
        "duration('1d') > duration('0')",
        "duration('1') > duration('0')",
        "duration('') == duration('0')",
        "duration('.s') == duration('0')",
        "duration('1.2.3s') > duration('0')",
        "duration('1e3s') > duration('0')",
        "duration('1h-1m') > duration('0')",
        "duration('10.2s').getMilliseconds() < 500",
    ];
    assert_outcomes(&json!({}), None, &failing);
}
