//! The functions on times, text and tables. It is 09:00 on Monday 2026-03-02, in Seoul.

use super::examples::check;

#[test]
fn a_time_has_many_spellings() {
    check(&[
        (r#"days_since("2026-02-28")"#, "2"),
        (r#"days_until("2026. 3. 5.")"#, "3"),
        (r#"days_until("2026년 3월 1일")"#, "-1"),
        ("days_until(20260303)", "1"),
        ("seconds_since(20260302085900)", "60"),
        ("seconds_since(1772409595)", "5"),
        (r#"seconds_since("2026-03-01 24:00")"#, "32400"),
        (r#"seconds_since("2026-03-02 08:24:00")"#, "2160"),
        (r#"seconds_until("오후 2:00")"#, "18000"),
        (r#"seconds_until("2026-03-02T00:00:10Z")"#, "10"),
        (r#"days_between("2024-02-28 23:59", "2024-03-01 00:01")"#, "2"),
        ("days_since(42)", "missing"),
        ("days_since(20261301)", "missing"),
        (r#"days_since("soon")"#, "missing"),
        ("days_since(dead)", "missing"),
    ]);
}

#[test]
fn times_are_moved_and_written() {
    check(&[
        (r#"add_time("2026-03-01 00:20", "-45m")"#, "2026-02-28 23:35:00"),
        (r#"add_time("2024-02-28", "2d")"#, "2024-03-01"),
        (r#"add_time("2026-03-01", "1h")"#, "2026-03-01 01:00:00"),
        (r#"time_text("14:05", "%-m/%d %H%M")"#, "3/02 1405"),
        (r#"weekday_korean("2026-03-08")"#, "일"),
        (r#"time_text("14:05", "%Q")"#, "`time_text`: `%Q` is not a format for a time"),
        (r#"duration_text(3700, "mm:ss")"#, "61:40"),
        (r#"duration_text(-3700, "h:mm:ss")"#, "-1:01:40"),
        (r#"duration_text(90061, "d일 h시간")"#, "1일 1시간"),
    ]);
}

#[test]
fn text_and_tables() {
    check(&[
        (r#"join(list, ", ")"#, "10, 20, 30"),
        (r#"join(holed, ",")"#, "missing"),
        (r#"repeat("ab", 2) + repeat("c", -1)"#, "abab"),
        ("[bar(29, 100, 10), bar(-1, 5, 2), bar(9, 5, 2)]", r#"["==________","__","=="]"#),
        ("bar(1, 0, 4)", "missing"),
        (r#"["홍길동", "이산", "남궁민수"].map(|name| mask_name(name))"#, r#"["홍*동","이*","남**수"]"#),
        (r#"[color("빨간색"), color(" GREEN"), color(dead), color("?")]"#, r#"["red","green","yellow","yellow"]"#),
        (r#"count_by(lot.rows + lot.rows, "id")"#, r#"{"1":2,"2":2}"#),
        (r#"count_by(lot.rows + [#{ n: 1 }], "id")"#, r#"{"1":1,"2":1}"#),
        (r#"count_by(lot.rows, "di").len() ?? "none""#, "none"),
        (r#"group_by(lot.rows, "n")["7"][0].id"#, "2"),
    ]);
}
