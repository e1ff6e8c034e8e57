//! Schemas in which a rule could be missed, or could open more than was meant.

use super::{Fallback, Reading, Rulebook, Text};

const LINK: &str = r#"extend schema @link(url: "https://specs.apollo.dev/federation/v2.6", import: ["@requireScopes", "@authorized"])"#;

fn read(schema: &str, rules: &str) -> Result<Rulebook, Vec<String>> {
    let reading = Reading {
        fallback: Fallback::Deny,
        ..Reading::default()
    };
    Rulebook::read(
        Text {
            name: "s",
            text: schema,
        },
        Some(Text {
            name: "r",
            text: rules,
        }),
        reading,
    )
}

fn in_force(book: &Rulebook, object: &str, field: &str) -> String {
    let rules = book.of_field(object, field).iter();
    rules
        .map(|id| &*book.rule(*id).written)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn an_interface_of_a_root_type_adds_to_the_default_and_never_lifts_it() {
    let schema = "interface Node { id: ID } type Query implements Node { id: ID  pay: Int }";

    let book = read(schema, "Node @public @authenticated\nNode.id @public").unwrap();

    assert_eq!(
        in_force(&book, "Query", "pay"),
        "@authenticated denied (by default)"
    );
    assert_eq!(in_force(&book, "Query", "id"), "@authenticated @public");
}

#[test]
fn a_rule_is_read_in_the_form_that_grafbase_composes() {
    let schema = r#"
        directive @extension__directive(name: String!, arguments: Any) repeatable on FIELD_DEFINITION
        scalar Any
        type Query { pay: Int @extension__directive(name: "requiresScopes", arguments: {scopes: [["hr"]]}) }
    "#;

    let book = read(schema, "").unwrap();

    assert_eq!(
        in_force(&book, "Query", "pay"),
        r#"@requiresScopes(scopes: [["hr"]])"#
    );
}

#[test]
fn what_may_be_a_lost_rule_is_a_mistake() {
    for (schema, mistake) in [
        (
            format!("{LINK} type Query {{ a: Int @requireScopes }}"),
            "neither a rule nor defined",
        ),
        (
            format!("{LINK} type Query {{ a: Int @federation__Policy }}"),
            "neither a rule nor defined",
        ),
        (
            "scalar Int @authenticated type Query { a: Int }".into(),
            "into a rules file",
        ),
        (r#"{"data": {"__schema": {}}}"#.into(), "as SDL"),
    ] {
        let mistakes = read(&schema, "").err().unwrap();
        assert!(
            matches!(&mistakes[..], [only] if only.contains(mistake)),
            "{mistakes:?}"
        );
    }
    assert!(read("scalar Int type Query { a: Int }", "").is_ok());
}

#[test]
fn a_way_around_a_rule_draws_a_warning_until_it_is_closed() {
    let connection = "type Query { memos: Memos } type Memos { edges: [E] } type E { node: Memo } type Memo { a: Int }";
    let grouped = "type Query { a: Int } type Mutation { docs: Docs } type Docs { remove(id: ID): Doc } type Doc { id: ID }";
    let on_id = |how| {
        format!(r#"Docs.remove @permission(name: "p", resourceType: "t", resource{how}: "id")"#)
    };
    let warnings = |schema: &str, rules: &str| read(schema, rules).unwrap().warnings.join("\n");

    assert!(
        warnings(connection, "Memo @authenticated")
            .contains("Query.memos gives counts and cursors")
    );
    assert_eq!(
        warnings(
            connection,
            "Memo @authenticated\nQuery.memos @authenticated"
        ),
        ""
    );
    assert!(warnings(grouped, &on_id("Field")).contains("Docs.remove is checked only after"));
    assert_eq!(warnings(grouped, &on_id("Arg")), "");
    let sites = "type Query { site: Site } type Site { id: ID! costs: [Cost!] parent: Site } type Cost { id: ID! siteId: ID! }";
    let rule = |field, read| {
        format!(
            r#"Site.{field} @permission(name: "a", resourceType: "site", resourceField: "{read}")"#
        )
    };
    assert!(warnings(sites, &rule("costs", "id")).contains("takes the `id` of each Cost"));
    assert_eq!(warnings(sites, &rule("costs", "siteId")), "");
    assert_eq!(warnings(sites, &rule("parent", "id")), "");
    let foreign = format!("{LINK} type Query {{ a: Int @authorized }}");
    assert!(warnings(&foreign, "").contains("@authorized is no rule"));
}
