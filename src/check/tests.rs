//! What the checker says, as its user reads it.

use crate::testing::{checked, on_a_large_stack};

fn report(text: &str) -> String {
    let diagnostics = checked(&[("test.sign", text.as_bytes())]).diagnostics;
    diagnostics.iter().map(|diagnostic| diagnostic.render(false)).collect::<Vec<_>>().join("\n\n")
}

#[test]
fn syntax() {
    insta::assert_snapshot!(report(
        r#"sign a { size 96x32 }
scren b { text: "x" }
screen c { text: "주차 {free" }
source d { file: "C:\data\lot.json" }
screen e { text: "열린 채로
}"#
    ));
}

#[test]
fn names() {
    insta::assert_snapshot!(report(
        r#"use std.parkin
timezone "Asia/Soeul"
sign a { size: 96x32; protocl: hex }
source lot { push: true }
let one = two + 1
let two = one
screen s { layout: two_row; text: "가나다 {lott.free} {@huor}" gren "{percnt(1, 2)} {lot.public}"; enter: scrol_left }"#
    ));
}

#[test]
fn what_would_go_wrong_on_the_sign() {
    insta::assert_snapshot!(report(
        r#"sign a { size: 96x32; colors: 3; text_limit: 20 }
source lot { push: true }
screen grid { when: lot == 1; area: x 3..50; text: "a" }
screen outside { when: lot == 2; area: x 64..128; text: "a" }
screen overlap { when: lot == 3; section one { area: x ..64; text: "a" }; section two { area: x 32..; text: "b" } }
screen many { when: lot == 4; layout: three_columns; section right { text: "a" } }
screen tall { when: lot == 5; layout: two_rows; section top { font: 24; text: "a" } }
screen long { when: lot == 6; text: "가나다라마바사아자차카" }
screen first { text: blue "똠" }
screen never { text: "b" }
page live { text: "{lot}" }"#
    ));
}

#[test]
fn what_a_protocol_cannot_do() {
    insta::assert_snapshot!(report(
        r#"sign old { size: 96x32; generation: dibd; link: "serial:COM3"; address: 1 }
sign hex { size: 96x32; protocol: hex; link: "serial:COM3"; address: 1; failsafe: 1m; refresh: never }
counter c { protocol: ocs; text: "WAX" }
screen one { on: old; text: white on red "{@left}"; enter: zoom_left }
screen two { on: hex; text: "{@temperature}" }
page a { on: old; text: "1" }; page b { on: old; text: "2" }; page c { on: old; text: "3" }; page d { on: old; text: "4" }"#
    ));
}

#[test]
fn past_a_limit_comes_a_refusal() {
    on_a_large_stack(|| {
        let deep = |open: &str, close: &str| format!("{}1{}", open.repeat(20_000), close.repeat(20_000));
        let texts = [
            format!("let a = {}", deep("(", ")")),
            format!("let a = {}", deep("[", "]")),
            format!("let a = {}", deep("-", "")),
            format!("let a = {}", deep("1+", "")),
            format!("let a = {}", deep("`${", "}`")),
            format!("screen s {{ text: {} }}", deep("\"{", "}\"")),
            deep("screen s { section t {", "}}"),
            deep("/*", ""),
        ];
        for text in texts {
            let checked = checked(&[("test.sign", format!("sign a {{ size: 96x32 }}\n{text}").as_bytes())]);
            assert!(checked.program.is_none() && checked.diagnostics[0].render(false).len() < 5000, "{text:.30}");
        }
    });
}

/// Each problem in some lines of a program, as `error: message (help)`.
fn said(lines: &str, files: &[(&str, &[u8])]) -> Vec<String> {
    let text = format!("sign s {{ size: 96x32 }}\nsource n {{ push: true }}\n{lines}\n");
    let diagnostics = checked(&[&[("test.sign", text.as_bytes())], files].concat()).diagnostics;
    let say = |one: &crate::Diagnostic| {
        format!("{}: {} ({})", if one.is_error { "error" } else { "warning" }, one.message, one.help().unwrap_or(""))
    };
    diagnostics.iter().map(say).collect()
}

fn assert_one(lines: &str, level: &str, saying: &str) {
    let said = said(lines, &[]);
    assert!(matches!(&said[..], [only] if only.starts_with(level) && only.contains(saying)), "{lines}: {said:#?}");
}

#[test]
fn a_slip_of_the_keyboard_is_one_error_that_names_it() {
    for (lines, saying) in [
        ("screen x { text: “만 차” }", "`“` is a curly quote"),
        ("screen x { text: \"만차” }\nscreen y { text: \"a\" }", "`”` is a curly quote"),
        ("screen x { text: \"{n ?? ‘a’}\" }", "`‘` is a curly quote"),
        ("screen x { text： \"a\" }", "`：` is a full-width character (write `:`"),
        ("screen x ｛\n  text: \"a\"\n}", "`｛` is a full-width"),
        ("screen x { text: \"{max（n, 1)}\" }", "`（` is a full-width"),
        ("screen x { during: mon–fri; text: \"a\" }", "`–` is a long dash"),
        ("let a = n\u{A0}+ 1", "U+00A0"),
        ("timezone \"KST\"", "\"Asia/Seoul\""),
        ("timezone \"GMT+9\"", "\"Asia/Seoul\""),
        ("sign t { size: 96x32; power: ON }", "write power: on"),
        ("let a = n > 1 and n < 3", "rhai has no `and` (write `&&`)"),
        ("let a = if n OR n { 1 }", "write `||`"),
        ("let a = not n", "write `!`"),
        ("# it's a comment", "`#` does not start a comment"),
        ("screen x {\n  text: \"a\" #주석\n}", "`#` does not start a comment"),
        ("/* a\n # b – c */ screen x { text: \"a\"; color: rde }", "did you mean `red`"),
        ("screen x {\n  text: \"a\" #notice\n}", "`#` does not start a comment"),
        ("let a = 1 # one", "`#` does not start a comment"),
        ("screen x { color: #FF00; text: \"（a） # “b”,\" }", "`#FF00` is not a colour"),
        ("sign t {\n  size: 96x32,\n  protocol: hex\n}", "this comma"),
        ("sign t { size: 96x32; power: on, }", "this comma"),
        ("sign t { size: 96x32; brightness: {n}, }", "this comma"),
        ("screen x {\n  when: n > 1,\n  text: \"a\"\n}", "this comma"),
        ("screen x { text: \"a\", }", "this comma"),
        ("screen x { during: mon 9~18; text: \"a\" }", "write 09:00-18:00"),
    ] {
        assert_one(lines, "error", saying);
    }
}

#[test]
fn what_is_sound_and_hardly_meant_is_a_warning() {
    let during = |schedule: &str| format!("screen x {{ during: {schedule}; text: \"a\" }}");
    for (lines, saying) in [
        (
            during("월,수,금 09:00-18:00"),
            "`월 수` lasts all day (for one window, leave its commas out, as in 월 수 금 09:00-18:00",
        ),
        (during("mon-fri 09:00-12:00, 13:00-18:00"), "`13:00-18:00` is on every day"),
        (during("09:00-18:00 월,수,금"), "`수 금` lasts all day"),
        (during("12-24,12-25 09:00-13:00"), "`12-24` lasts all day"),
        (during("토, 일 10:00-17:00"), "`토` lasts all day"),
        (during("mon-fri 10-19"), "19 October"),
        ("sign t { size: 96x32; power: 06-23 }".into(), "write 06:00-23:00"),
        ("screen x { text: \"｛n｝\" }".into(), "write {n}"),
        ("screen x { text: '{n}' }".into(), "fields need double quotes"),
        ("source d { http: \"http://127.0.0.1/{now.date}\" }".into(), "`{now.date}` stays as it is"),
        ("source d { file: “d.csv” }".into(), "curly quote"),
        ("source d { push: true; sample: 5, }".into(), "a list of one"),
    ] {
        assert_one(&lines, "warning", saying);
    }

    let body = "source d { http: \"http://127.0.0.1/{id}\"; body: '{\"n\": 1}' }".to_owned();
    for lines in [
        during("mon-fri 09:00-18:00, sat"),
        during("mon, wed"),
        during("sat-sun, mon-fri 18:00-09:00"),
        during("sun, sat 13:00-24:00"),
        during("10-19"),
        during("fri 12-25"),
        body,
    ] {
        assert_eq!(said(&lines, &[]), [""; 0], "{lines}");
    }
}

#[test]
fn a_tilde_makes_a_range() {
    let program = |schedule: &str| {
        let text = format!("sign s {{ size: 96x32 }}\nscreen x {{ during: {schedule}; text: \"a\" }}");
        match &crate::testing::program(&text).screens.first().unwrap().during {
            Some(crate::program::Setting::Fixed(schedule)) => schedule.clone(),
            other => panic!("{other:?}"),
        }
    };
    let plain = program("mon-fri 09:00-18:00, 2026-12-24..2026-12-26, 12-31..01-01");

    for tilde in ["~", " ~ ", "～", "∼ "] {
        let typed = program(&"월~금 09:00~18:00, 2026-12-24~2026-12-26, 12-31~01-01".replace('~', tilde));
        assert_eq!(typed, plain);
    }
}

#[test]
fn each_reserved_word_in_the_docs_gives_one_error_however_often_it_is_used() {
    let (_, listed) = include_str!("../../docs/language.md").split_once("These words are reserved").unwrap();
    let words: Vec<&str> = listed.split('`').nth(1).unwrap().split_whitespace().collect();
    assert!(words.len() > 60);

    for word in words {
        let uses = format!(
            "let a = {word}.x\non {word} {{ log({word}); }}\nscreen x {{ for: 3s after {word}; text: \"{{{word}.y}} {{a}}\" }}"
        );
        assert_one(&format!("source {word} {{ push: true }}\n{uses}"), "error", "is a reserved word");
    }
}

fn fleet(table: &str, properties: &str) -> (Vec<String>, Vec<String>) {
    let lines = format!("signs f from \"f.csv\" {{ size: 64x16; {properties} }}");
    let program = crate::testing::program_of(&[("test.sign", lines.as_bytes()), ("f.csv", table.as_bytes())]);
    (
        program.devices.iter().map(|device| device.name.to_string()).collect(),
        said(&lines, &[("f.csv", table.as_bytes())]),
    )
}

#[test]
fn a_fleets_row_is_a_device_whatever_its_cells_say() {
    assert_eq!(
        fleet("name,address,shows\nb1,1,B1\n합계,2,B2\ngate,3,합계\n", ""),
        (vec!["b1".into(), "합계".into(), "gate".into()], vec![])
    );
    assert_eq!(fleet("name,shows\nb1,B1\ngate,합계\n", "").0, ["b1", "gate"]);

    assert_eq!(fleet("name,link,address\nb1,serial:COM3,1\n※ 예비,serial:COM4,\n※ 3월 설치\n", "").0, ["b1", "※ 예비"]);

    // With address 0, it would speak to the whole line.
    let (names, said) = fleet("name,address,bays\nb1,1,30\n합계,,30\n", "");
    assert!(names == ["b1"] && said[0].starts_with("warning: row 2 of the table is left out"), "{said:?}");
}

#[test]
fn a_fleet_takes_the_options_of_a_table_and_is_told_of_a_misnamed_link() {
    assert_eq!(fleet("name:x\nname:floor\na,b:1\n", "header: 2; delimiter: \":\"").0, ["a,b"]);
    assert_one("sign t { size: 96x32; header: 2 }", "error", "a sign has no `header`");

    for header in ["이름,링크", "name,IP", "name,port"] {
        let (_, said) = fleet(&format!("{header}\na,b\n"), "");
        assert!(said[0].contains(&header.replace(',', ", ")) && said[0].contains("name, link and address"), "{said:?}");
    }
    assert_eq!(fleet("name,ip\na,127.0.0.1\n", "link: {`tcp://${sign.data.ip}`}").1, [""; 0]);
}

#[test]
fn a_slip_in_a_list_a_turn_or_a_source_option_is_named() {
    for (text, saying) in [
        (r#"screen s { each: cars; text: "a" }"#, "needs a name and a list"),
        (r#"screen s { each: one in car; when: turn.number == 1; text: "a" }"#, "is not known until"),
        (r#"screen s { rows: one in car; font: {one.font}; text: "a" }"#, "differs from row to row"),
        (r#"screen s { paging: 3s; text: "a" }"#, "does nothing without `rows`"),
        (r#"screen s { until: car; text: "a" }"#, "does nothing without `for`"),
        (r#"screen s { rotate: 2s after cars; text: "a" }"#, "did you mean `car`"),
        (r#"screen s { each: one in car; rotate: 1s; text: "a text so long that it has to scroll" }"#, "or longer"),
        (r#"page p { text: "{days_since("2026-01-01")}" }"#, "flash"),
        ("source b { when: b || car }", "depends on itself"),
        ("source b { when: car; stale: 1m }", "has no `stale`"),
        (r#"source b { http: "http://localhost/"; stale: never; valid: b > 0 }"#, "stays for good"),
        (r#"source b { http: "http://localhost/"; params: #{ a: [1] } }"#, "not a single value"),
        (r#"source b { http: "http://localhost/"; params: {#{ a: env("UNSET"), b: car }} }"#, "UNSET is not set"),
        (r#"source b { mqtt: "mqtt://localhost/a"; by_topic: true }"#, "needs a wildcard"),
        (r#"source b { mqtt: "mqtt://localhost/a"; cert: "a.pem" }"#, "only over TLS"),
        (r#"screen s { each: one in car where one > 1; text: "a" }"#, "takes no `where`"),
        (r#"screen s { for: one in car; text: "a" }"#, "write each:"),
        (r#"screen s { rotate: 2s after each car; text: "a" }"#, "makes no queue"),
        (r#"screen s { text: "{days_since("2026-02-30")}" }"#, "is no date or time"),
        (r#"screen s { text: "{time_text(car, "yyyy-MM-dd")}" }"#, "has no %"),
        (r#"screen s { text: "{duration_text(car, "%H:%M")}" }"#, "a `%` shows as it is"),
        (r#"source b { http: "http://localhost/"; username: "a:b" }"#, "cannot hold a colon"),
        ("source b { form: numbr }", "did you mean `number`"),
        (r#"source b { form: "a", "b", "a" }"#, "is there twice"),
        (r#"source b { form: "a", "b"; sample: "c" }"#, "takes one of `a`, `b`"),
        (r#"source b { push: true; label: "a" }"#, "has no `label`"),
        ("source b { lines: stdin; format: bytes }", "binary data is cut up"),
        ("source b { lines: stdin; start: 0x02 }", "takes a string"),
        (r#"source b { lines: stdin; ask: "R" }"#, "nobody here to `ask`"),
    ] {
        let said = report(&format!("sign a {{ size: 96x32 }}\nsource car {{ push: true }}\n{text}"));
        assert!(said.contains(saying), "{text}\n{said}");
    }
}

#[test]
fn a_programs_own_names_shadow_the_new_ones() {
    let text = r#"sign a { size: 96x32 }
        source each { push: true }
        let turn = 1
        fn join(a, b) { a + b }
        screen s { for: 1s after each where each > turn; text: "{join(turn, 2)}" }"#;
    assert_eq!(report(text), "");
}
