//! Where one board or manual differs from another.

use serde_json::{Value, json};

use super::{warnings, wire};
use crate::testing::{packets, program};

fn last_packet(sign: &str, content: &str) -> Vec<u8> {
    packets(&program(&format!("sign a {{ size: 96x32; {sign} }}\n{content}")), &json!({})).pop().unwrap()
}

fn warnings_of(sign: &str, content: &str) -> Vec<String> {
    warnings(&format!("sign a {{ size: 96x32; {sign} }}\n{content}"))
}

#[test]
fn a_temperature_keeps_a_place_for_its_sign() {
    for (code, cells) in [(34, 3), (35, 5), (42, 4), (43, 6)] {
        let expected = format!("{}/i{code}", " ".repeat(12 - cells));
        assert_eq!(wire("", &format!("text: \"{{@i{code}}}\"; align: right"), &json!(0)), expected);
    }
}

#[test]
fn a_token_that_its_row_would_cut_scrolls_or_is_a_dash() {
    let narrow = r#"text: "{@temperature}"; area: x ..32, y ..16"#;
    assert!(wire("", narrow, &json!(0)).starts_with("/E0606"));
    assert!(wire("", &format!("{narrow}; overflow: clip"), &json!(0)).ends_with('-'));

    let clipped = r#"screen s { text: "현재온도{@temperature}"; overflow: clip; area: y ..16 }"#;
    assert!(warnings_of("", clipped)[0].contains("dashes"));
}

#[test]
fn latin_takes_two_cells_in_a_full_width_font_group() {
    for (screen, expected) in [
        (r#"text: "AB"; font_group: 1; align: right"#, "/T1    AB"),
        (r#"text: "AB\nC"; font_group: 1"#, "/T1AB    C"),
        (r#"text: "x" font_group 1 "AB\nC""#, "x/T1AB   /T0 /T1C"),
        (r#"text: "{v:>4}"; font_group: 1"#, "/T1  42"),
    ] {
        assert_eq!(wire("full_width: 1", screen, &json!(42)), expected, "{screen}");
    }

    let mixed = wire("full_width: 0", r#"text: font_group 2 "A" "2\n" font_group 2 "345""#, &json!(0));
    assert_eq!(mixed, "/T2A/T02    /T2 345");

    let too_wide = wire("full_width: 1", r#"text: "{v}"; font_group: 1"#, &json!(1_234_567));
    assert!(too_wide.starts_with("/E0606"), "{too_wide}");
}

#[test]
fn json_names_utf8_and_keeps_its_own_scroll() {
    let section = |sign: &str, screen: &str| {
        let packet = last_packet(&format!("protocol: json; {sign}"), &format!("screen s {{ {screen} }}"));
        serde_json::from_slice::<Value>(&packet).unwrap()["2"]["a"]["2"]["0"]["1"].clone()
    };

    assert_eq!(section("", "text: \"가\"")["0"], json!([2, 3]));
    assert_eq!(section("attributes: short", "text: \"가\"")["0"], json!([2, 3]));
    assert_eq!(section("encoding: utf16", "text: \"가\"")["0"], json!([3, 3]));
    assert_eq!(section("", "text: \"a text that is too long for two rows\"; enter: 20")["2"][0], 20);
}

#[test]
fn a_page_is_on_or_off() {
    let page = "page p { text: \"a\"; repeat: 3 }";
    assert!(last_packet("", page).starts_with(b"![001/P0000/D99"));
    assert_eq!(last_packet("protocol: hex", page)[8], 99);
    assert!(warnings_of("", page)[0].contains("repeat: 3"));
}

#[test]
fn dibd_hex_has_its_own_effect_numbers() {
    let sign = "protocol: hex; generation: dibd";
    for (effect, code) in
        [("zoom_right_down", 0x27), ("zoom_left", 0x23), ("shrink_left_up", 0x22), ("blink_text_white", 0x34)]
    {
        let screen = format!("screen s {{ text: \"a\"; enter: {effect} }}");
        assert_eq!((last_packet(sign, &screen)[12], warnings_of(sign, &screen).len()), (code, 0), "{effect}");
    }
}

#[test]
fn what_may_not_work_on_this_board_is_a_warning() {
    let pages = |count: usize| (0..count).map(|page| format!("page p{page} {{ text: \"a\" }}\n")).collect::<String>();
    let screen = |properties: &str| format!("screen s {{ text: \"a\"; {properties} }}");

    for (sign, content, expected) in [
        ("protocol: hex; generation: dibd", screen("enter: scroll_left_up"), Some("no effect")),
        ("protocol: hex; generation: dibd", screen("enter: 28"), Some("no effect")),
        ("protocol: hex; generation: dibd", screen("enter: blink_text_yellow"), Some("blink_text_white")),
        ("", screen("enter: blink_text_blue"), Some("blink_text_yellow")),
        ("", screen("hold: 45s"), Some("2m")),
        ("", screen("hold: 49.5s"), None),
        ("", pages(11), Some("holds 10 pages")),
        ("pages: 30", pages(30), None),
        ("protocol: hex; generation: dibd", pages(4), Some("holds 3 pages")),
        ("relay1: true; brightness: auto", screen(""), Some("J4")),
        ("relay1: true; relay4: true", screen(""), None),
        ("", "every 1s { relay(\"a\", 2, \"1s\"); }\nscreen s { text: \"{@humidity}\" }".to_owned(), Some("J4")),
        ("link: \"serial:COM3:9600\"", screen(""), Some("name of the port")),
        ("", "source n { modbus: \"tcp://192.168.0.300\"; read: holding 1 }".to_owned(), Some("not an IP address")),
    ] {
        match (&warnings_of(sign, &content)[..], expected) {
            ([only], Some(words)) if only.contains(words) => {}
            ([], None) => {}
            (found, _) => panic!("{sign} {content}: {found:?}"),
        }
    }
}

#[test]
fn the_ends_of_the_manuals_ranges_can_be_sent() {
    assert_eq!(wire("", r#"text: "a"; hold: 49.5s"#, &json!(0)), "/S2099a");
    assert_eq!(last_packet("relay3: true", ""), b"![002261696616966144061696!]");
    assert_eq!(last_packet("relay4: false; protocol: hex", "")[5..14], [0x4E, 0, 0xF1, 0, 0xF1, 0, 0xF1, 0, 0]);

    let counter = program("counter c { protocol: sgn; digits: 3; text: \"[=]\" }");
    assert_eq!(packets(&counter, &json!({})), [[0xE0, 1, 0x5B], [0xE0, 2, 0x23], [0xE0, 3, 0x5D]]);
}
