//! Reads the values of flags.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use axum::http::HeaderValue;
use url::Url;

const DAY: u64 = 86_400_000;
const MILLISECONDS: [(&str, u64); 5] = [
    ("d", DAY),
    ("h", 3_600_000),
    ("m", 60_000),
    ("s", 1_000),
    ("ms", 1),
];

/// A length of time above zero, such as `90d`.
#[derive(Clone, Copy)]
pub struct Period(pub Duration);

impl FromStr for Period {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let milliseconds = MILLISECONDS.iter().find_map(|(unit, length)| {
            let count: u64 = text.strip_suffix(unit)?.parse().ok()?;
            count.checked_mul(*length).filter(|total| *total > 0)
        });
        let period = milliseconds.map(|total| Self(Duration::from_millis(total)));
        period.ok_or("expected a whole number above 0 and a unit (ms, s, m, h or d), such as 90d")
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = u64::try_from(self.0.as_millis()).unwrap_or(u64::MAX);
        let exact = MILLISECONDS
            .iter()
            .find(|(_, length)| total.is_multiple_of(*length));
        let (unit, length) = exact.unwrap_or(&("ms", 1));
        write!(f, "{}{unit}", total / length)
    }
}

pub fn parse_timeout(text: &str) -> Result<Period, &'static str> {
    let period: Period = text.parse()?;
    let is_short = period.0 <= Duration::from_millis(DAY);
    is_short.then_some(period).ok_or("expected at most 1d")
}

pub fn parse_http_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.filter(|url| url.query().is_none() && url.fragment().is_none());
    let url = url.filter(|url| url.username().is_empty() && url.password().is_none());
    url.ok_or_else(|| "expected an http:// or https:// URL without a query or a user".to_owned())
}

/// Kept as it was written, because tokens must match it letter for letter.
pub fn parse_issuer(text: &str) -> Result<String, String> {
    parse_http_url(text).map(|_| text.to_owned())
}

/// Spelled as a browser would send it: in lower case, without a default port or a final slash.
pub fn parse_origin(text: &str) -> Result<HeaderValue, &'static str> {
    if text.trim() == "*" {
        return Ok(HeaderValue::from_static("*"));
    }
    let url = parse_http_url(text).ok();
    let url = url.filter(|url| url.path() == "/" && !text.contains('*'));
    let origin = url.and_then(|url| url.origin().ascii_serialization().try_into().ok());
    origin.ok_or("expected an origin such as https://app.example.com, or * alone")
}
