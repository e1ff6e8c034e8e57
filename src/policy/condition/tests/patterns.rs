use serde_json::json;

use super::{outcome, parse};

fn matched(pattern: &str, text: &str) -> Option<bool> {
    let sent = json!({"pattern": pattern, "text": text});
    outcome("text.matches(pattern)", &sent)
}

#[test]
fn patterns_are_read_as_re2_reads_them() {
    // A pattern, a text that it matches, and one that it does not.
    let cases = [
        (r"^\w{3,16}$", "ada_1", "аda"),
        (r"^\d+$", "42", "٤٢"),
        (r"^\s$", "\t", "\u{a0}"),
        (r"^\s$", "\u{c}", "\u{b}"),
        (r"^\W$", "é", "e"),
        (r"^\D$", "٤", "4"),
        (r"^\S$", "\u{2003}", " "),
        (r"^[\w.]+$", "a.b", "é"),
        (r"^[^\d]$", "٤", "4"),
        (r"^[\D]$", "٤", "4"),
        (r"^[^\W]$", "e", "é"),
        (r"^[x\S]$", "\u{b}", " "),
        (r"(?i)^\w\W\S$", "A-é", "é-é"),
        (r"\badmin\b", "éadmin", "xadmin"),
        (r"\Badmin", "xadmin", "éadmin"),
        (r"^[\w-.]+$", "a-.", "a,"),
        (r"^[a&&b]$", "&", "c"),
        (r"^[a~~a]$", "a", "b"),
        (r"^[+--a]$", ",", "b"),
        (r"^[a[b]]$", "[]", "a"),
        (r"^[[^b]]$", "b]", "a"),
        (r"^[]a-]+$", "]-a", "b"),
        (r"^[^]a]$", "b", "]"),
        (r"^[[:alpha:][:^ascii:]]+$", "aé", "1"),
        (r"^\<a\>$", "<a>", "a"),
        (r"^a{1, 2}$", "a{1, 2}", "a"),
        (r"^a{,2}{x}$", "a{,2}{x}", "a"),
        (r"^a{01}$", "a{01}", "a"),
        (r"a\b{end}", "a{end}", "a"),
        (r"^a{2,}?b+?c??$", "aab", "ab"),
        (r"^\Qa.*\E+$", "a.**", "ab"),
        (r"^\101\01\x41\x{e9}[\t\x41-\x43]$", "A\u{1}AéB", "A"),
        (r"^\p{Greek}\pL\p{^Lu}\P{^Nd}[\p{Yi}\PL]$", "αéa٤1", "aéa٤1"),
        (r"^\pC$", "\u{200b}", "\u{378}"),
        (r"^[\PC]$", "\u{378}", "\u{200b}"),
        (r"^(?P<x>a)(?<y>b)(?s:.)(?i-s:c) #$", "ab\nC #", "ab\nC"),
        (r"\Aa$", "a", "a\n"),
    ];
    let wrong: Vec<_> = (cases.iter())
        .filter(|(pattern, yes, no)| {
            (matched(pattern, yes), matched(pattern, no)) != (Some(true), Some(false))
                || parse(&format!("context.a.matches(r'{pattern}')")).is_err()
        })
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn what_re2_refuses_is_refused_when_saved_and_when_sent() {
    let patterns = r"(?x)a (?u)a (?-u:a) (?R)a a** a++ a?*? a{1}{1} a{1001} a{2,1} \u0061 \U00000061
        \1 \8 \x6 \x{+61} \Z \é [a--b] [a-\d] [b-a] [[:alfa:]] [\b] [a [] \p{Alphabetic} \p{sc=Latin}
        \p{Cn} \p{latin} \p{L (?P<a.b>a) (?=a) a\";
    let wrong: Vec<_> = (patterns.split_whitespace())
        .filter(|pattern| {
            let saved = parse(&format!("'a'.matches('{}')", pattern.replace('\\', r"\\")));
            matched(pattern, "a").is_some() || !saved.is_err_and(|why| why.contains("pattern"))
        })
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}
