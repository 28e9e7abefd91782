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
