//! A rules file is refused with a reason, or else takes no rule away from any field.
#![no_main]

use std::sync::LazyLock;

use rolegate_fuzz::gateway::{Reading, Rulebook, SCHEMA, Text};

fn read(schema: &str, rules: Option<&str>) -> Result<Rulebook, Vec<String>> {
    let text = |text| Text { name: "file", text };
    Rulebook::read(text(schema), rules.map(text), Reading::default())
}

static PLAIN: LazyLock<Rulebook> = LazyLock::new(|| read(SCHEMA, None).unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    for rules in [
        text.to_owned(),
        format!("A.n @{text}"),
        format!("Query.a @permission(name: \"p\" {text})"),
    ] {
        match read(SCHEMA, Some(&rules)) {
            Err(mistakes) => assert!(mistakes.iter().all(|it| it.starts_with("file:"))),
            Ok(book) => {
                assert!(book.listing().lines().count() >= PLAIN.listing().lines().count());
                for (object, field) in [
                    ("A", "secret"),
                    ("B", "e"),
                    ("Query", "secret"),
                    ("Mutation", "secret"),
                ] {
                    let now = book.of_field(object, field);
                    assert!(
                        PLAIN
                            .of_field(object, field)
                            .iter()
                            .all(|it| now.contains(it))
                    );
                }
            }
        }
    }
    drop(read(&format!("{SCHEMA}{text}"), None).map(|book| book.listing()));
});
