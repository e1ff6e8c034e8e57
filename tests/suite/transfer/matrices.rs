//! A yes/no matrix of roles against permissions.

use super::desk::{Desk, READER, assert_has, verdicts};

const GRANTS: &str = "user,role\nada,Cashier\nben,Manager\n";

#[tokio::test]
async fn a_matrix_is_read_either_way_round_with_any_marks() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let matrices = [
        "Permission,Cashier,Manager\ntill:open,Yes,Yes\nsale:refund,No,Yes\n",
        "Role;till:open;sale:refund\nCashier;x;\nManager;X;x\n",
        "Who may what\n\n,Cashier,Manager\ntill:open,✓,✓\nsale:refund,✗,✓\n",
        "Permission,Description,Cashier,Manager\ntill:open,Opens,1,1\nsale:refund,Pays,0,1\n",
    ];
    for (case, matrix) in matrices.iter().enumerate() {
        let tenant = format!("case{case}");
        let summary = desk.import_into(&tenant, &[matrix, GRANTS]).ok();
        assert_has(&summary, "Read as a matrix");
        assert_eq!(verdicts(&app, &tenant, "till:open").await, "++?");
        assert_eq!(verdicts(&app, &tenant, "sale:refund").await, "-+?");
    }
}

#[tokio::test]
async fn a_no_takes_a_stored_permission_away_and_a_blank_keeps_it() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    desk.import(&["Permission,Cashier,Manager\ntill:open,yes,yes\n", GRANTS])
        .ok();

    desk.import(&["Permission,Cashier,Manager\ntill:open,no,\n"])
        .ok();

    assert_eq!(verdicts(&app, "acme", "till:open").await, "-+?");
}

#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("Permission,A,B\na:b,Yes,Own only\n", "a:2: In this matrix, \"Own only\" under \"B\" is neither yes nor no."),
    ("Permission,A,B\na:b,Yes,Deny\n", "a:2: In this matrix, \"Deny\""),
    ("Permission,A,B\na:b,✓,x\n", "a:1: This matrix has both x and another mark"),
    ("Permission,A,Active\na:b,Yes,No\n", "a:1: This is read as a matrix, in which the column \"Active\""),
    ("Role,a:b,Legacy\nX,Yes,Yes\n", "a:1: This is read as a matrix, in which the column \"Legacy\""),
    ("Permission,A\na:*,Yes\na:b,No\n", "a:3: "),
];

#[tokio::test]
async fn a_mark_that_is_not_plain_is_refused() {
    let desk = Desk::new().await;
    desk.import(&[READER]).ok();
    desk.assert_refuses(REFUSED);
}
