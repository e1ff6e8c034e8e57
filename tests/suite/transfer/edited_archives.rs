//! An export that was edited by hand must obey the rules of mutations.

use serde_json::{Value, json};

use super::desk::{Desk, assert_has};

fn id(prefix: &str, number: usize) -> String {
    format!("{prefix}_019a0000000070008000{number:012}")
}

fn role(number: usize, more: Value) -> Value {
    with(
        json!({"id": id("rol", number), "name": format!("R{number}")}),
        more,
    )
}

fn user(number: usize, more: Value) -> Value {
    with(json!({"id": id("usr", number), "name": "U"}), more)
}

fn with(mut base: Value, more: Value) -> Value {
    (base.as_object_mut().unwrap()).extend(more.as_object().unwrap().clone());
    base
}

fn export(tenants: Vec<Value>) -> String {
    format!(
        "{:#}",
        json!({"format": "rolegate-export", "version": 1, "tenants": tenants})
    )
}

fn tenant(more: Value) -> Value {
    with(json!({"id": id("tnt", 1), "name": "T"}), more)
}

fn chain(links: usize) -> Value {
    let link = |n| role(100 + n, json!({"includeIds": [id("rol", 101 + n)]}));
    let roles = (0..links).map(link).chain([role(100 + links, json!({}))]);
    json!({"roles": Vec::from_iter(roles)})
}

#[tokio::test]
async fn each_broken_rule_is_named_and_nothing_is_written() {
    let member = role(
        2,
        json!({"key": "account-member", "name": "Account Member"}),
    );
    let (none, includes) = (|| json!({}), |n| json!({"includeIds": [id("rol", n)]}));
    let grant = json!({"roleId": id("rol", 2)});
    let key = json!({"credentials": [{"id": id("crd", 9), "sha256": "ab".repeat(32)}]});
    #[rustfmt::skip]
    let cases = [
        (json!({"roles": [role(2, includes(3)), role(3, includes(2))]}), "round in a cycle"),
        (json!({"roles": [role(2, includes(2))]}), "round in a cycle"),
        (chain(65), "chain over the limit of 64"),
        (json!({"roles": [role(2, includes(7))]}), "`includeIds` names no role"),
        (json!({"roles": [member, role(3, includes(2))]}), "Account Member cannot be included"),
        (json!({"roles": [with(member.clone(), json!({"cascades": true}))]}), "`cascades` cannot be"),
        (json!({"roles": [with(member.clone(), json!({"archived": {"at": "2020-01-01T00:00:00Z"}}))]}), "cannot be archived"),
        (json!({"roles": [role(2, json!({"key": "owner", "name": "Owner"}))]}), "its catalog is not"),
        (json!({"roles": [role(2, none()), role(3, json!({"name": "r2"}))]}), "Another role is named"),
        (json!({"roles": [role(2, json!({"name": "account member"}))]}), "Another role is named"),
        (json!({"roles": [role(2, json!({"scope": "CLUSTER"}))]}), "root tenant only"),
        (json!({"roles": [role(2, json!({"externalId": "account-member"}))]}), "key of a built-in role"),
        (json!({"roles": [role(2, json!({"repositoryId": id("rep", 7)}))]}), "names no repository"),
        (json!({"roles": [role(2, json!({"permissions": [{"name": "a", "condition": "("}]}))]}), "`permissions[0].condition`"),
        (json!({"roles": [role(2, none())], "actors": [user(2, none())]}), "`id` is used on line"),
        (json!({"actors": [user(3, json!({"grants": [{"roleId": "x", "expires": "2020"}]}))]}), "unknown field `expires`"),
        (json!({"actors": [user(3, json!({"grants": [grant]}))]}), "names no role of this tenant"),
        (json!({"roles": [member], "actors": [user(3, json!({"grants": [grant]}))]}), "Leave that grant out"),
        (json!({"roles": [role(2, none())], "actors": [user(3, json!({"grants": [grant, grant]}))]}), "granted twice"),
        (json!({"actors": [user(3, json!({"subject": "a"})), user(4, json!({"externalId": "a"}))]}), "Another actor is known as"),
        (json!({"actors": [user(3, json!({"type": "INSTANCE_INIT"}))]}), "`type` does not suit"),
        (json!({"actors": [user(3, key)]}), "Only a service actor has credentials"),
        (json!({"actors": [{"id": id("svc", 3), "name": "S", "subject": "s"}]}), "Only a user has"),
        (json!({"groups": [{"id": id("grp", 3), "name": "G", "memberIds": [id("usr", 4)]}]}), "`memberIds` names no actor"),
    ];
    let desk = Desk::new().await;
    desk.import_into("other", &["role,permission\nReader,doc:read\n"])
        .ok();
    let before = desk.everything();
    for (contents, expected) in cases {
        let ran = desk.import(&[export(vec![tenant(contents)])]);
        assert!(!ran.succeeded, "accepted, rather than: {expected}");
        assert_has(&ran.err, expected);
    }
    assert_eq!(desk.everything(), before);
    desk.import(&[export(vec![tenant(chain(64))])]).ok();
}

#[tokio::test]
async fn tenants_form_a_tree_that_no_link_crosses() {
    let below = |n, more| {
        with(
            json!({"id": id("tnt", n), "name": "T", "parentId": id("tnt", n - 1)}),
            more,
        )
    };
    let line = |depth| {
        let below = (2..=depth).map(|n| below(n, json!({})));
        Vec::from_iter([tenant(json!({}))].into_iter().chain(below))
    };
    let top = tenant(json!({"roles": [role(50, json!({}))]}));
    let borrower = user(51, json!({"grants": [{"roleId": id("rol", 50)}]}));
    let desk = Desk::new().await;
    desk.import_into("other", &["role,permission\n"]).ok();
    for (tenants, expected) in [
        (
            vec![top.clone(), below(2, json!({"actors": [borrower]}))],
            "names no role of this tenant",
        ),
        (
            vec![top.clone(), below(3, json!({}))],
            "must name an earlier tenant",
        ),
        (
            vec![top, below(2, json!({"externalId": "other"}))],
            "Another tenant is known as",
        ),
        (line(17), "depth limit of 16"),
    ] {
        assert_has(&desk.import(&[export(tenants)]).refused(), expected);
    }
    desk.import(&[export(line(16))]).ok();
}

#[tokio::test]
async fn a_fault_is_reported_at_the_line_of_its_thing() {
    let roles = [role(2, json!({})), role(3, json!({"scope": "COMMUNITY"}))];
    let text = export(vec![tenant(json!({"roles": roles}))]);
    let line_of_id = text.lines().position(|line| line.contains(&id("rol", 3)));

    let faults = Desk::new().await.import(&[&text]).refused();

    // Counted from zero, that is the number of the line before, where the object opens.
    assert_has(
        &faults,
        &format!("a:{}: `communityId`", line_of_id.unwrap()),
    );
}
