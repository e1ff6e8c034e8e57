//! Reads the `Accept` and `Content-Type` headers.

pub const JSON: &str = "application/json; charset=utf-8";
pub const GRAPHQL_RESPONSE: &str = "application/graphql-response+json; charset=utf-8";

/// How one media range rates a type. The most specific range that matches a type decides for it.
#[derive(Clone, Copy)]
struct Rating {
    specificity: usize,
    quality: f32,
    position: usize,
}

/// The media type to answer in; `None` if the client takes neither.
pub fn negotiate<'a>(accept: impl Iterator<Item = &'a str>) -> Option<&'static str> {
    let ranges = accept.flat_map(|value| value.split(','));
    let mut ranges = ranges.filter(|range| !range.trim().is_empty()).peekable();
    if ranges.peek().is_none() {
        return Some(JSON);
    }
    let mut offers: [(_, _, Option<Rating>); 2] = [
        (JSON, "application/json", None),
        (GRAPHQL_RESPONSE, "application/graphql-response+json", None),
    ];
    for (position, range) in ranges.enumerate() {
        let (name, weight) = split(range, "q");
        let quality = weight.and_then(|text| text.parse().ok());
        let quality = quality.filter(|quality| (0.0..=1.0).contains(quality));
        for (_, offered, rating) in &mut offers {
            let matching = ["*/*", "application/*", offered];
            if let Some(specificity) = matching.iter().position(|m| name.eq_ignore_ascii_case(m))
                && rating.is_none_or(|earlier| specificity > earlier.specificity)
            {
                *rating = Some(Rating {
                    specificity,
                    quality: quality.unwrap_or(1.0),
                    position,
                });
            }
        }
    }
    let rated = offers.into_iter();
    let rated = rated.filter_map(|(media_type, _, rating)| Some((media_type, rating?)));
    let best = rated
        .filter(|(_, rating)| rating.quality > 0.0)
        .min_by(|(_, a), (_, b)| {
            (b.quality.total_cmp(&a.quality)).then(a.position.cmp(&b.position))
        });
    best.map(|(media_type, _)| media_type)
}

pub fn is_json(content_type: &str) -> bool {
    let (name, charset) = split(content_type, "charset");
    let is_utf8 = |sent: &str| {
        ["utf-8", "utf8"]
            .iter()
            .any(|s| sent.eq_ignore_ascii_case(s))
    };
    name.eq_ignore_ascii_case("application/json") && charset.is_none_or(is_utf8)
}

/// A media type's name, and the value of one of its parameters.
fn split<'a>(media_type: &'a str, parameter: &str) -> (&'a str, Option<&'a str>) {
    let mut parts = media_type.split(';').map(str::trim);
    let name = parts.next().unwrap_or_default();
    let mut parameters = parts.filter_map(|part| part.split_once('='));
    let found = parameters.find(|(key, _)| key.eq_ignore_ascii_case(parameter));
    (name, found.map(|(_, value)| value.trim_matches('"')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_specific_range_decides_and_the_first_breaks_a_tie() {
        for (accept, expected) in [
            ("", Some(JSON)),
            ("*/*", Some(JSON)),
            ("text/html", None),
            ("application/json;Q=0", None),
            ("application/json;q=0, */*", Some(GRAPHQL_RESPONSE)),
            (
                "application/graphql-response+json, application/json",
                Some(GRAPHQL_RESPONSE),
            ),
            (
                "application/graphql-response+json;q=0.5, application/json",
                Some(JSON),
            ),
            ("application/json;q=NaN", Some(JSON)),
        ] {
            assert_eq!(negotiate([accept].into_iter()), expected, "{accept}");
        }
    }
}
