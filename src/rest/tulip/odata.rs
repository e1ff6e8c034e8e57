//! The part of OData 4.01 that Tulip's `filter` takes: `isCustom eq true` or `false`.

const MOST_BYTES: usize = 1_000;
const MOST_NESTING: usize = 32;
const SPACE: [char; 2] = [' ', '\t'];
const UNSUPPORTED: &str = "must be `isCustom eq true` or `isCustom eq false`";

enum Term {
    Property,
    Literal(bool),
    Comparison(bool),
}

/// The value that `isCustom` must have, or the end of a sentence about what is wrong.
pub fn parse_is_custom(filter: &str) -> Result<bool, &'static str> {
    if filter.len() > MOST_BYTES {
        return Err("is over the limit of 1,000 bytes");
    }
    match expression(filter.trim_matches(SPACE), 0)? {
        (Term::Comparison(value), "") => Ok(value),
        _ => Err(UNSUPPORTED),
    }
}

/// Like `operand`, this returns what it read and the text that follows.
fn expression(text: &str, depth: usize) -> Result<(Term, &str), &'static str> {
    let (left, rest) = operand(text, depth)?;
    let Some(rest) = after_equals(rest) else {
        return Ok((left, rest));
    };
    match (left, operand(rest, depth)?) {
        (Term::Property, (Term::Literal(value), rest))
        | (Term::Literal(value), (Term::Property, rest)) => Ok((Term::Comparison(value), rest)),
        _ => Err(UNSUPPORTED),
    }
}

/// The operator needs white space on both sides.
fn after_equals(text: &str) -> Option<&str> {
    let text = text.strip_prefix(SPACE)?.trim_start_matches(SPACE);
    let (operator, rest) = text.split_once(SPACE)?;
    (operator.eq_ignore_ascii_case("eq")).then(|| rest.trim_start_matches(SPACE))
}

fn operand(text: &str, depth: usize) -> Result<(Term, &str), &'static str> {
    if let Some(inner) = text.strip_prefix('(') {
        if depth == MOST_NESTING {
            return Err("is over the nesting limit of 32");
        }
        let (term, rest) = expression(inner.trim_start_matches(SPACE), depth + 1)?;
        let rest = rest.trim_start_matches(SPACE).strip_prefix(')');
        return Ok((term, rest.ok_or(UNSUPPORTED)?));
    }
    let end = text.find(|letter: char| !letter.is_ascii_alphabetic());
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    let term = match word {
        "isCustom" => Term::Property,
        _ if word.eq_ignore_ascii_case("true") => Term::Literal(true),
        _ if word.eq_ignore_ascii_case("false") => Term::Literal(false),
        _ => return Err(UNSUPPORTED),
    };
    Ok((term, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_that_odata_allows_is_read() {
        for (filter, value) in [
            ("isCustom eq true", true),
            ("  isCustom \t EQ   False ", false),
            ("( (isCustom eq TRUE) )", true),
            ("(isCustom) eq ( false )", false),
            ("true eq isCustom", true),
        ] {
            assert_eq!(parse_is_custom(filter), Ok(value), "{filter}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for filter in [
            "",
            "()",
            "isCustom",
            "true",
            "iscustom eq true",
            "isCustom ne true",
            "isCustom eq",
            "isCustom eq 'true'",
            "isCustom eq true1",
            "isCustom eq isCustom",
            "(isCustom)eq true",
            "(isCustom eq true",
            "isCustom eq true)",
            "isCustom eq true eq true",
            "é eq true",
            "isCustom eq true and isCustom eq false",
        ] {
            assert_eq!(parse_is_custom(filter), Err(UNSUPPORTED), "{filter}");
        }
    }

    #[test]
    fn length_and_nesting_are_bounded() {
        let nested = |depth| format!("{}isCustom eq true{}", "(".repeat(depth), ")".repeat(depth));
        assert_eq!(parse_is_custom(&nested(32)), Ok(true));
        assert!(
            parse_is_custom(&nested(33))
                .unwrap_err()
                .contains("nesting")
        );
        assert!(parse_is_custom(&nested(600)).unwrap_err().contains("bytes"));
    }
}
