//! A Casbin `policy.csv`.

use super::desk::{Desk, READER, assert_has, verdicts};

#[tokio::test]
async fn rules_become_roles_includes_and_grants() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let policies = [
        "# Reports\np, reader, report, read\np, editor, report, write\np, cy, report, write\n\n\
        g, editor, reader\ng, ada, editor\ng, ben, reader\n",
        "p, reader, d, report, read, allow\np, editor, d, report, write, allow\n\
        p, cy, d, report, write, allow\ng, editor, reader, d\ng, ada, editor, d\ng, ben, reader, d\n",
        "ptype,v0,v1,v2,v3\np,reader,report,read,\np,editor,report,write,\np,cy,report,write,\n\
        g,editor,reader,,\ng,ada,editor,NULL,NULL\ng,ben,reader,,\n",
    ];
    for (case, policy) in policies.iter().enumerate() {
        let tenant = format!("case{case}");
        assert_has(
            &desk.import_into(&tenant, &[policy]).ok(),
            "Read as a Casbin policy",
        );
        assert_eq!(verdicts(&app, &tenant, "report:read").await, "++-");
        assert_eq!(verdicts(&app, &tenant, "report:write").await, "+-+");
    }
}

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("p, a, doc, read, allow\np, b, doc, read, deny\n", "a:2: This is a deny rule"),
    ("p, a, one, doc, read\ng, ada, a, two\n", "a:2: This rule is for the domain \"two\""),
    ("p, a, doc, read\ng2, doc, papers\n", "a:2: This Casbin rule cannot be expressed."),
    ("p, r.sub.Age > 18, doc, read\n", "a:1: This Casbin rule cannot be expressed."),
    ("p, a, doc, read, 09:00\n", "a:1: This Casbin rule cannot be expressed."),
    ("p, a, doc, read\np, b, doc\n", "a:2: This rule has another number of values"),
    ("p, a, *, *\n", "a:1: Here `*` would also let this role administer the tenant."),
    ("p, a, rolegate, *\n", "is one of rolegate's own permissions."),
    ("g, ada, boss\ng, ben, Boss\n", "a:2: \"Boss\" and \"boss\" would be one name here."),
    ("g, ada, Account Administrator\n", "a:1: "),
    ("g, a, b\ng, b, a\n", "a:"),
];

#[tokio::test]
async fn what_roles_cannot_say_is_a_fault() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(REFUSED);
}
