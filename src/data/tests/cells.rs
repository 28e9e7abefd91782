//! What the cells of one column mean.

use super::*;

fn column_with(reading: &Reading, cells: &[&str]) -> Parsed {
    let rows: String = cells.iter().map(|cell| format!("x,\"{cell}\"\n")).collect();
    let mut parsed =
        reading.read(format!("이름,값\n{rows}").as_bytes()).unwrap_or_else(|why| panic!("{cells:?}: {why}"));
    parsed.value = parsed.value.as_array().unwrap().iter().map(|row| row["값"].clone()).collect();
    parsed
}

fn column(cells: &[&str]) -> Value {
    column_with(&table(), cells).value
}

#[test]
fn times_are_spelt_as_now_time_is() {
    for (time, spellings) in [
        ("08:00", &["8:00", "08:00", "8:00:00", "8:00 AM", "8:00:00 am", "오전 8:00", "8시 00분"][..]),
        (
            "17:00",
            &[
                "5:00:00 PM",
                "5:00PM",
                "5:00\u{202F}PM",
                "5:00 p.m.",
                "오후 5:00",
                "5:00 오후",
                "오후 5시 00분",
                "17:00 PM",
            ],
        ),
        ("00:30", &["12:30 AM", "오전 12:30", "0:30"]),
        ("12:30", &["12:30 PM", "오후 12:30:00"]),
        ("24:00", &["24:00", "24:00:00"]),
        ("36:30", &["36:30:00"]),
    ] {
        assert_eq!(column(spellings), json!(vec![time; spellings.len()]));
    }

    assert_eq!(column(&["8:00:00", "8:00:05", "운휴"]), json!(["08:00:00", "08:00:05", "운휴"]));
    assert_eq!(column(&["3:10", "2:1"]), json!(["3:10", "2:1"]));
    assert_eq!(column(&["5시", "9:00~18:00", "13:00 AM"]), json!(["5시", "9:00~18:00", "13:00 AM"]));
}

#[test]
fn a_time_after_a_date_is_read_as_it_is_by_itself() {
    let evening = ["2026-03-02 9:00 pm", "2026-03-02 9:00 PM", "2026-03-02 21:00 PM", "2026-03-02 오후 21:00"];
    assert_eq!(column(&evening), json!(vec!["2026-03-02 21:00:00"; 4]));

    assert_eq!(column(&["2026-03-02 9:00 p.m.", "2026-03-02 9:00 오후"]), json!(vec!["2026-03-02 21:00:00"; 2]));

    for unclear in ["13:00 AM", "오전 13:00", "9:00p", "12:30a", "9:00m"] {
        let cell = format!("2026-03-02 {unclear}");
        assert_eq!(column(&[&cell]), json!([cell]));
    }
}

#[test]
fn the_midnight_that_ends_a_day_begins_the_next() {
    assert_eq!(column(&["2026.2.28 23:00", "2026.2.28 24:00"]), json!(["2026-02-28 23:00:00", "2026-03-01 00:00:00"]));
    assert_eq!(column(&["2026-12-31T24:00:00"]), json!(["2027-01-01 00:00:00"]));
    assert_eq!(column(&["2026-03-02 24:30"]), json!(["2026-03-02 24:30"]));
}

#[test]
fn a_remark_after_a_date_is_no_mark_for_its_time() {
    let cells = ["2026-03-02 (Team A) 12:30", "2026-03-02(PM2.5) 09:00", "2026-03-02 (PM) 9:00"];
    assert_eq!(column(&cells), json!(["2026-03-02 12:30:00", "2026-03-02 09:00:00", "2026-03-02 21:00:00"]));
}

#[test]
fn a_date_may_name_its_weekday() {
    let spellings =
        ["2026년 3월 2일 월요일", "2026년 03월 02일 (월)", "2026-03-02 월", "Monday, March 2, 2026", "26년 3월 2일"];
    assert_eq!(column(&spellings), json!(vec!["2026-03-02"; 5]));
    assert_eq!(column(&["2026년 3월 1일 일요일 오후 5:00"]), json!(["2026-03-01 17:00:00"]));
    assert_eq!(column(&["2026.9.24(목)-2026.9.26(토)"]), json!(["2026.9.24(목)-2026.9.26(토)"]));
}

#[test]
fn a_short_year_comes_first_where_the_column_bears_that_out() {
    assert_eq!(
        column(&["26.03.02", "'26. 3. 3.", "미정", "26/12/31"]),
        json!(["2026-03-02", "2026-03-03", "미정", "2026-12-31"])
    );

    for cells in [["02.03.26", "03.03.26"], ["24.12.26", "25.12.26"], ["3/2/26", "3/14/26"]] {
        let parsed = column_with(&table(), &cells);
        assert_eq!((&parsed.value, doubts(&parsed)), (&json!(cells), vec![Subject::ShortYears]));
    }
    for cells in [["26.03.02", "26.13.40"], ["1.2.10", "1.2.11"], ["24.04.1", "22.04.3"]] {
        let parsed = column_with(&table(), &cells);
        assert_eq!((&parsed.value, doubts(&parsed)), (&json!(cells), vec![]));
    }

    for (order, date) in [
        (DateOrder::DayFirst, "2004-03-02"),
        (DateOrder::MonthFirst, "2004-02-03"),
        (DateOrder::YearFirst, "2002-03-04"),
    ] {
        assert_eq!(column_with(&Reading { dates: Some(order), ..table() }, &["02.03.04"]).value, json!([date]));
    }
}

#[test]
fn accounting_forms_are_numbers_among_numbers() {
    let cells = ["7", "(3.5)", "3.5-", "1 234", "1\u{A0}234\u{A0}567.5", " (1,200)", "-1 234", " -   "];
    assert_eq!(column(&cells), json!([7, -3.5, -3.5, 1234, 1_234_567.5, -1200, -1234, 0]));
    assert_eq!(
        column_with(&Reading { decimal: Some(Decimal::Comma), ..table() }, &["1 234,5", "(3,5)"]).value,
        json!([1234.5, -3.5])
    );

    for cells in [["(1)", "(2)"], ["101 202", "303 404"], ["010 123", "(02)"], ["85%", "-"], ["공사", "-"]] {
        assert_eq!(column(&cells), json!(cells));
    }
    assert_eq!(column(&["(120)", " - "]), json!([-120, 0]));
    assert_eq!(column(&["공사", " - ", "점검"]), json!(["공사", "-", "점검"]));
}

#[test]
fn a_bare_dash_or_an_error_is_missing_and_never_zero() {
    assert_eq!(column(&["7", "-", "#DIV/0!", "#N/A", "- "]), json!([7, null, null, null, null]));

    let second = |text: &str| csv(text).value[1]["b"].clone();
    for text in [
        "a, b / x, 7 / y, - ",
        "a , b , c / x , 7 , 1 / y , - , 2",
        " a , b  /  x , 7  /  y , - ",
        "a|b|c / x| 7 |1 / y| - |2",
    ] {
        assert_eq!(second(text), Value::Null, "{text}");
    }
    assert_eq!(second("a, b  / x,\" 1,200 \" / y, -   "), json!(0));
}

#[test]
fn a_row_of_waiting_formulas_is_none_and_a_failed_reading_is_one() {
    assert_eq!(csv("n,rate / 1,0.5 / ,#DIV/0!").value, json!([{"n": 1, "rate": 0.5}]));
    assert_eq!(csv("n / 1 / #N/A").value, json!([{"n": 1}, {"n": null}]));
}
