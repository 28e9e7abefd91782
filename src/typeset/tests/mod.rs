mod boards;
mod symbols;

use serde_json::{Value, json};

use crate::testing::{FIRST_SOURCE, checked, packets, program, simulate};

/// The text of the packet for a sign of 12 cells by 2 rows, with `v` as data.
fn wire(sign: &str, screen: &str, v: &Value) -> String {
    let text = format!(
        "sign a {{ size: 96x32; attributes: short; {sign} }}\nsource v {{ push: true }}\nscreen s {{ {screen} }}"
    );
    let packet = packets(&program(&text), &json!({"v": v})).pop().unwrap();
    let packet = encoding_rs::EUC_KR.decode(&packet).0;
    packet.strip_prefix("![000").unwrap().strip_suffix("!]").unwrap().to_owned()
}

/// What `check` says of a program, none of which may be an error.
fn warnings(program: &str) -> Vec<String> {
    let found = checked(&[("test.sign", program.as_bytes())]).diagnostics;
    assert!(found.iter().all(|problem| !problem.is_error), "{found:?}");
    found.into_iter().map(|problem| problem.message).collect()
}

#[test]
fn the_manuals_two_colour_example_is_byte_for_byte() {
    let program =
        program("sign a { size: 96x32; attributes: short }\nscreen s { text: red \"1234\" green \"가나다라\" }");
    assert_eq!(packets(&program, &json!({})), [b"![000/C11234/C2\xB0\xA1\xB3\xAA\xB4\xD9\xB6\xF3!]"]);
}

#[test]
fn alignment_and_rows_are_padding_in_cells() {
    for (screen, expected) in [
        (r#"text: "가a"; align: right"#, "         가a"),
        (r#"text: "만차"; align: center"#, "    만차"),
        (r#"text: "가\nb""#, "가          b"),
        (r#"text: "12345678901가""#, "12345678901 가"),
        (r#"text: "a/b {{c}}""#, "a//b {c}"),
        (r#"text: "{@left}{@196}←""#, "/U010/U196/U014"),
        (r#"text: "{@hour}:{@minute}"; align: right"#, "       /i20:/i22"),
        (r#"text: wide "A1""#, "/U065/U049"),
    ] {
        assert_eq!(wire("", screen, &json!(0)), expected, "{screen}");
    }
}

#[test]
fn fields_follow_their_specs() {
    for (field, value, expected) in [
        ("{v:>7,}", json!(12345), " 12,345"),
        ("{v:*^6}", json!("가"), "**가**"),
        ("{v:05.1}", json!(-2.25), "-02.3"),
        ("{v:2}", json!(12345), "12345"),
        ("{v}", json!(3.0), "3"),
        ("{v:.1}", json!(-0.04), "0.0"),
        ("{v:>4}", json!(null), "----"),
    ] {
        assert_eq!(wire("", &format!("text: \"{field}\""), &value), expected, "{field}");
    }
}

#[test]
fn the_three_overflow_rules() {
    let long = json!("abcdefghijklmnopqrstuvwxyz");
    assert_eq!(wire("", r#"text: "{v}"; overflow: clip"#, &long), "abcdefghijklmnopqrstuvwx");
    assert_eq!(wire("", r#"text: "{v}"; overflow: shrink"#, &long), "/F0001abcdefghijklmnopqrstuvwxyz");
    let scroll = wire("", r#"text: "{v}"; area: y ..16"#, &long);
    assert_eq!(scroll, format!("/E0606/S2000/Y0004{:36}", long.as_str().unwrap()));
}

#[test]
fn a_number_is_whole_or_dashes() {
    let number = json!(123_456);
    assert_eq!(wire("", r#"text: "abcdefgh{v}"; overflow: clip; area: y ..16"#, &number), "/Y0004abcdefgh----");
    assert!(!wire("", r#"text: "abcdefgh{v}\nx"; overflow: clip"#, &number).contains('1'));
    assert_eq!(wire("text_limit: 8", r#"text: "abcd{v}""#, &number), "abcd----");
}

#[test]
fn a_character_that_the_sign_lacks_is_a_question_mark_with_one_warning() {
    assert_eq!(wire("", r#"text: "{v}""#, &json!("똠양")), "?양");
    let program = program("sign a { size: 96x32 }\nsource v { push: true }\nscreen s { text: \"{v}\" }");
    let mut simulation = simulate(&program, &json!({"v": "똠1"}));
    simulation.feed(FIRST_SOURCE, "똠2".into());
    assert_eq!(simulation.problems.iter().map(|problem| problem.is_error).collect::<Vec<_>>(), [false]);
}

#[test]
fn a_number_that_meets_the_end_of_a_row_moves_to_the_next() {
    for (screen, value, expected) in [
        (r#"text: "주차요금 {v:,}원""#, json!(1500), "주차요금    1,500원"),
        (r#"text: "주차요금 1,500원""#, json!(0), "주차요금    1,500원"),
        (r#"text: "주차요금 {v:,}원"; overflow: clip"#, json!(1500), "주차요금    1,500원"),
        (r#"text: "주차요금 {v:,}원"; align: center"#, json!(1500), "  주차요금    1,500원"),
        (r#"text: "{v}""#, json!("차량 12가3456 끝"), "차량        12가3456 끝"),
        (r#"text: "{v}""#, json!("차량 서울12가3456"), "차량        서울12가3456"),
        (r#"text: "{v}""#, json!("문의 02 123 4567"), "문의        02 123 4567"),
        (r#"text: "{v}""#, json!("문의 (02)123-4567"), "문의        (02)123-4567"),
        (r#"text: "현재기온은 -{v}.{v}""#, json!(5), "현재기온은  -5.5"),
        (r#"text: "{v:>12}{v:<12}""#, json!(34), "          3434          "),
        (r#"text: "{v},{v},{v},{v}""#, json!(123), "123,123,123,123"),
        (r#"text: "{v}""#, json!("10,20,3,40,50"), "10,20,3,40, 50"),
        (r#"text: "{v}""#, json!("09:00:00-18:00:00"), "09:00:00-   18:00:00"),
        (r#"text: "{v}""#, json!("주차요금 1만5천원"), "주차요금    1만5천원"),
        (r#"text: "{v}""#, json!("문의 1588 1234"), "문의        1588 1234"),
        (r#"text: "문의 010-1234-5678"; overflow: native; align: center"#, json!(0), " 문의 010-   1234-5678"),
        (r#"text: "{v}""#, json!("지하1층 1234대"), "지하1층 1234대"),
        (r#"text: "{v}""#, json!("기본 30분 1000원"), "기본 30분   1000원"),
        (r#"text: "{v}""#, json!("입차차량12가3456"), "입차차량    12가3456"),
        (r#"text: "현재시각 {@hour}:{@minute}""#, json!(0), "현재시각    /i20:/i22"),
        (r#"text: "1234567890123456""#, json!(0), "1234567890123456"),
    ] {
        assert_eq!(wire("", screen, &value), expected, "{screen}");
    }
}

fn scrolls_whole(packet: &str, text: &str) -> bool {
    packet.starts_with("/E0606") && packet.contains(text)
}

#[test]
fn a_number_that_no_row_can_hold_scrolls_or_shrinks() {
    let phone = json!("010-1234-5678");
    for screen in [r#"text: "{v}""#, r#"text: "010-1234-5678""#, r#"text: "{v}"; enter: scroll_up"#] {
        assert!(scrolls_whole(&wire("", screen, &phone), "010-1234-5678"), "{screen}");
    }
    assert!(scrolls_whole(&wire("", r#"text: "010-{v}-5678""#, &json!(1234)), "010-1234-5678"));
    assert!(scrolls_whole(&wire("", r#"text: "010 1234 5678""#, &phone), "010 1234 5678"));
    assert!(scrolls_whole(&wire("", r#"text: "{v}""#, &json!("차량 12가3456 이동")), "차량 12가3456 이동"));
    assert_eq!(wire("", r#"text: "{v}"; overflow: shrink"#, &phone), "/F0001010-1234-5678");
    assert_eq!(wire("", r#"text: "{v}"; overflow: clip"#, &phone), "010-1234-   5678");
    assert_eq!(wire("", r#"text: "{v}"; overflow: clip; area: y ..16"#, &phone), "/Y0004------------");
    assert_eq!(wire("", r#"text: "주차요금 1,500"; overflow: clip; area: y ..16"#, &phone), "/Y0004주차요금 ---");
}

#[test]
fn keeping_numbers_whole_never_takes_a_text_over_the_limit() {
    // Two rows that scroll side by side would take 48 bytes.
    let notice = program("sign a { size: 96x48; text_limit: 30 }\nscreen s { text: \"Tel\\n010-1234-5678\" }");
    let packet = packets(&notice, &json!({})).pop().unwrap();
    assert!(String::from_utf8_lossy(&packet).contains("Tel 010-1234-5678"));

    let fee = r#"text: "주차요금은 1,000원입니다""#;
    assert_eq!(wire("text_limit: 24", fee, &json!(0)), "주차요금은 1,000원입니다");
}

#[test]
fn check_warns_of_a_written_number_that_cannot_stay_whole() {
    for (sign, screen, warning) in [
        ("text_limit: 24", r#"text: "주차요금은 1,000원입니다""#, "runs over the end of a row"),
        ("", r#"text: "주차요금 1,500"; overflow: clip; area: y ..16"#, "shows as dashes"),
    ] {
        let text = format!("sign a {{ size: 96x32; {sign} }}\nscreen s {{ {screen} }}");
        let found = checked(&[("test.sign", text.as_bytes())]).diagnostics;
        assert!(matches!(&found[..], [only] if !only.is_error && only.message.contains(warning)), "{found:?}");
    }
}
