//! Symbols, which the stock text font lacks.

use serde_json::json;

use super::{warnings, wire};
use crate::model::charset::Encoding;
use crate::model::glyph;
use crate::model::scene::Scene;
use crate::model::text::Symbol;
use crate::model::time::Tick;
use crate::testing::{FIRST_DEVICE, packets, program, simulate};

/// The same from literal text and from data.
fn sent(sign: &str, text: &str) -> String {
    let from_data = wire(sign, r#"text: "{v}""#, &json!(text));
    assert_eq!(wire(sign, &format!("text: \"{text}\""), &json!(0)), from_data);
    from_data
}

#[test]
fn a_symbol_goes_as_its_glyph() {
    for (text, expected) in [
        ("25°", "25/U190"),
        ("a·b•c", "a/U169b/U169c"),
        ("Ωµ年", "/U155/U149/U143"),
        ("『a』", "/U184a/U185"),
        ("Ａ１＼", "/U065/U049/U020"),
    ] {
        assert_eq!(sent("", text), expected);
    }
    assert_eq!(wire("", r#"text: wide "\\""#, &json!(0)), "/U020");
}

#[test]
fn a_symbol_with_no_glyph_goes_as_a_look_alike() {
    for (text, expected) in
        [("84㎡", "84m2"), ("①번", "(1)번"), ("끝…", "끝..."), ("「가」", "[가]"), ("㈜Ⅲ", "(주)III"), ("㎍", "ug")]
    {
        assert_eq!(sent("", text), expected);
    }
    assert_eq!(sent("", "전용면적 84㎡"), "전용면적 84 m2");
    assert_eq!(sent("generation: dibd", "←5 21℃"), "/S2002<<5 21'C");
}

#[test]
fn a_look_alike_never_makes_another_number() {
    for (text, expected) in [
        ("①10", "(1)10"),
        ("1¾", "1 3//4"),
        ("10³", "10^3"),
        ("㎡5", "m2 5"),
        ("…5", "... 5"),
        ("1·200", "1, 200"),
        ("－５", "-5"),
    ] {
        assert_eq!(sent("generation: dibd", text), format!("/S2002{expected}"));
    }
}

#[test]
fn a_look_alike_is_shown_whole_or_not_at_all() {
    let clipped = |text: &str| wire("", r#"text: "{v}"; overflow: clip; area: y ..16"#, &json!(text));

    assert_eq!(clipped("시간강수 35㎜"), "/Y0004시간강수 35");
    assert_eq!(clipped("지하출구는⑫"), "/Y0004지하출구는");
    assert_eq!(clipped("시간강수 10³"), "/Y0004시간강수 ---");
    assert_eq!(wire("text_limit: 8", r#"text: "{v}""#, &json!("강수 35㎜")), "강수 35");
}

#[test]
fn a_full_font_gets_the_characters_themselves() {
    assert_eq!(sent("charset: full", "°·★㎡①•←"), "°·★㎡①·/U014");

    let unicode = program("sign a { size: 96x32; encoding: unicode }\nscreen s { text: \"°★\" }");
    assert!(packets(&unicode, &json!({}))[0].ends_with("°★!]".as_bytes()));
}

#[test]
fn a_symbol_with_neither_is_a_warning() {
    let sign = |properties: &str| format!("sign a {{ size: 96x32; {properties} }}\nscreen s {{ text: \"★ㄱ漢°㎡\" }}");
    assert_eq!(warnings(&sign("")).len(), 3);
    assert_eq!(warnings(&sign("charset: full")), [""; 0]);

    let program = program("sign a { size: 96x32 }\nsource v { push: true }\nscreen s { text: \"{v}\" }");
    let problems = simulate(&program, &json!({"v": "★1"})).problems;
    assert!(matches!(&problems[..], [only] if !only.is_error && only.message.contains('★')), "{problems:?}");
}

#[test]
fn text_that_only_its_look_alikes_take_over_the_limit_still_builds() {
    let found = warnings("sign a { size: 96x32; text_limit: 8 }\nscreen s { text: \"①②③④\" }");
    assert!(found[0].contains("text_limit"), "{found:?}");
}

/// Every symbol and Hanja of KS X 1001, on every kind of sign.
#[test]
fn whatever_built_before_builds_and_reads_as_it_was_typed() {
    let symbols: Vec<char> = ('¡'..'\u{FFFF}')
        .filter(|&c| Encoding::EucKr.holds(c) && !('가'..='힣').contains(&c) && Encoding::EucKr.drawable(c) == Some(c))
        .filter(|&c| unicode_normalization::is_nfc(&c.to_string()) && !crate::model::charset::is_invisible(c))
        .filter(|&c| !('一'..='龥').contains(&c) || u32::from(c) % 50 == 0)
        .collect();

    for sign in ["", "protocol: hex; encoding: utf8", "generation: dibd", "protocol: json"] {
        let text = format!(
            "sign a {{ size: 4096x16; text_limit: 2000; {sign} }}\nsource v {{ push: true }}\nscreen s {{ text: \"{{v}}\" }}"
        );
        let program = program(&text);

        for some in symbols.chunks(60) {
            let typed = format!("<{}>", some.iter().collect::<String>());
            let mut simulation = simulate(&program, &json!({"v": typed}));
            assert_eq!(simulation.site.twin(FIRST_DEVICE).unwrap().texts(Tick::ZERO), [(0, typed.clone())], "{sign}");

            let Some(Scene::Sign(scene)) = simulation.site.scene(FIRST_DEVICE) else { panic!("no scene") };
            let message = &scene.live[0].message;
            let has_two_bytes = |symbol| matches!(symbol, Symbol::Char(c) if c.len_utf8() == 2);
            assert!(
                message.attributes.encoding != Encoding::Utf8
                    || !message.text.iter().any(|mark| has_two_bytes(mark.symbol))
            );
        }
    }
}

#[test]
fn a_glyph_by_number_reads_as_it_always_has() {
    let program = program("sign a { size: 96x32 }\npage p { text: \"{@190}°{@14}…\" }");
    let texts = simulate(&program, &json!({})).site.twin(FIRST_DEVICE).unwrap().texts(Tick::ZERO);
    assert_eq!(texts, [(0, "{@190}°←…".to_owned())]);
}

#[test]
fn the_library_has_every_symbol_of_the_stock_user_font() {
    let typed = &program("sign a { size: 96x32 }").typed_glyphs;

    for number in (127..=192).filter(|&number| glyph::character(number).is_some()) {
        assert_eq!(typed[&glyph::character(number).unwrap()].number, number);
    }
}
