//! An `.xlsx` workbook is read as the CSV that it shows.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};

use super::desk::{Desk, READER, assert_has, named, verdicts};

fn sheet(name: &str, rows: &[&[&str]]) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap();
    for (cells, row) in rows.iter().zip(0..) {
        sheet.write_row(row, 0, cells.iter().copied()).unwrap();
    }
    sheet
}

fn with_roles(sheets: impl IntoIterator<Item = Worksheet>) -> [Vec<u8>; 2] {
    let mut book = Workbook::new();
    for sheet in sheets {
        book.push_worksheet(sheet);
    }
    [READER.into(), book.save_to_buffer().unwrap()]
}

#[tokio::test]
async fn numbers_dates_flags_and_merged_cells_are_read_as_shown() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let mut grants = sheet(
        "Grants",
        &[
            &["user", "role", "expires", "Account enabled"],
            &["ada"],
            &["ben"],
        ],
    );
    let [padded, day] = ["\"E\"00-0", "dd/mm/yyyy"].map(|code| Format::new().set_num_format(code));
    let date = ExcelDateTime::from_ymd(2999, 4, 3).unwrap();
    grants
        .merge_range(1, 1, 3, 1, "Reader", &Format::new())
        .unwrap();
    grants.write_with_format(3, 0, 7, &padded).unwrap();
    grants.write_with_format(1, 2, &date, &day).unwrap();
    grants.write_column(1, 3, [true, false, true]).unwrap();

    desk.import(&with_roles([sheet("Empty", &[]), grants])).ok();

    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+i?");
    let acme = app.root.in_tenant("acme");
    assert_eq!(acme.check("E00-7", "doc:read").await, "GRANTED");
    let actors = &desk.exported("acme")["tenants"][0]["actors"];
    assert_eq!(
        named(actors, "ada")["grants"][0]["expiresAt"],
        "2999-04-03T00:00:00Z"
    );
}

#[tokio::test]
async fn of_several_sheets_only_those_that_are_named_are_read() {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    let granting = |name, user| sheet(name, &[&["user", "role"], &[user, "Reader"]]);
    let files = with_roles([granting("Now", "ada"), granting("Last year", "ben")]);

    let unnamed = desk.import(&files).refused();
    let mistyped = desk
        .import_with("acme", &["--sheet=now", "--sheet=Next"], &files)
        .refused();
    desk.import_with("acme", &["--sheet=now"], &files).ok();

    assert_has(&unnamed, "has the sheets \"Now\", \"Last year\"");
    assert_has(&mistyped, "No file has the sheet \"Next\"");
    assert_eq!(verdicts(&app, "acme", "doc:read").await, "+??");
}

#[tokio::test]
async fn a_cell_that_does_not_say_what_it_holds_is_refused_with_its_row() {
    let desk = Desk::new().await;
    let start = || sheet("S", &[&["user", "role"], &[], &["ada", "Reader"]]);
    let [mut struck, mut rounded, mut broken, mut unknown] = [(); 4].map(|()| start());
    let line = Format::new().set_font_strikethrough();
    struck.write_with_format(2, 1, "Reader", &line).unwrap();
    rounded.write(2, 0, 12_345_678_901_234_567_890.0).unwrap();
    broken
        .write_formula(2, 1, "=1/0")
        .unwrap()
        .set_formula_result(2, 1, "#DIV/0!");
    unknown.write(2, 1, "Nobody").unwrap();
    for (sheet, message) in [
        (struck, "struck through"),
        (rounded, "a spreadsheet has rounded"),
        (broken, "error"),
        (unknown, "There is no role \"Nobody\""),
    ] {
        let faults = desk.import(&with_roles([sheet])).refused();
        assert_has(&faults, "b:3: ");
        assert_has(&faults, message);
    }
}

#[tokio::test]
async fn a_struck_part_of_a_cell_is_refused() {
    let mut grants = sheet("S", &[&["user", "role"], &["ada"]]);
    let (plain, line) = (Format::new(), Format::new().set_font_strikethrough());
    let parts = [(&plain, "Account Member; "), (&line, "Reader")];
    grants.write_rich_string(1, 1, &parts).unwrap();

    let faults = Desk::new().await.import(&with_roles([grants])).refused();

    assert_has(&faults, "\"Reader\" is struck through");
}

#[tokio::test]
async fn a_workbook_that_is_cut_short_is_refused() {
    let [roles, book] = with_roles([sheet("S", &[&["user", "role"], &["ada", "Reader"]])]);

    let faults = Desk::new()
        .await
        .import(&[&roles[..], &book[..book.len() / 2]]);

    assert_has(&faults.refused(), "b: This file is ");
}
