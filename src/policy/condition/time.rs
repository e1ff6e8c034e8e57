//! The texts of timestamps and durations.

use chrono::TimeDelta;

const SECOND: i128 = 1_000_000_000;
/// More digits than these are far below a nanosecond.
const FRACTION_DIGITS: usize = 18;

/// Rules out what the library takes beyond CEL's RFC 3339: a space for the `T`, a typographic
/// minus, and a 60th second in any minute. The library checks the rest.
pub(super) fn is_timestamp(text: &str) -> bool {
    let seconds = "0000-00-00T00:00:".len();
    text.is_ascii() && !text.contains(' ') && text.as_bytes().get(seconds) != Some(&b'6')
}

/// The library's parser goes through doubles, so that 1.001s is less than 1001ms, and ignores
/// whatever follows a valid beginning.
pub(super) fn duration(text: &str) -> Option<TimeDelta> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" {
        return Some(TimeDelta::zero());
    }
    let in_number = |character: char| character.is_ascii_digit() || character == '.';
    let mut total = 0i128;
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !in_number(c))?);
        let (unit, after) = after.split_at(after.find(in_number).unwrap_or(after.len()));
        total = total.checked_add(nanoseconds(number, unit)?)?;
        rest = after;
        if rest.is_empty() {
            return i64::try_from(sign * total).ok().map(TimeDelta::nanoseconds);
        }
    }
}

fn nanoseconds(number: &str, unit: &str) -> Option<i128> {
    let unit = match unit {
        "ns" => 1,
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => SECOND,
        "m" => 60 * SECOND,
        "h" => 3_600 * SECOND,
        _ => return None,
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if fraction.contains('.') || whole.len() + fraction.len() == 0 {
        return None;
    }
    let fraction = fraction.get(..FRACTION_DIGITS).unwrap_or(fraction);
    let value = |digits: &str| match digits {
        "" => Some(0),
        _ => digits.parse::<u64>().ok().map(i128::from),
    };
    Some(value(whole)? * unit + value(fraction)? * unit / 10i128.pow(fraction.len() as u32))
}
