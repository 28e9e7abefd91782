use std::collections::HashSet;
use std::time::Duration;

use serde_json::json;

use super::terminal::Terminal;
use super::{Picture, Pose, draw};
use crate::model::effect::{EFFECTS, Motion, Table};
use crate::testing::{FIRST_DEVICE, program, simulate};

fn pictures(text: &str, times: impl IntoIterator<Item = u64>) -> Vec<Picture> {
    let mut simulation = simulate(&program(text), &json!({}));
    let twin = simulation.site.twin(FIRST_DEVICE).unwrap();
    times.into_iter().map(|millis| draw(twin, Duration::from_millis(millis), Pose::Moving)).collect()
}

fn art(picture: &Picture, columns: usize) -> String {
    Terminal { columns, color: false }.lines(picture).join("\n")
}

#[test]
fn korean_latin_glyphs_and_tokens() {
    let text = "timezone \"Asia/Seoul\"\nsign a { size: 96x32 }\nscreen s { text: \"만차 P1{@left}{@wheelchair}\\n{@time} {@weekday}\" }";
    let picture = &pictures(text, [500])[0];
    insta::assert_snapshot!(format!("{}\n{}", art(picture, 100), art(picture, 60)));
}

#[test]
fn a_counter_with_a_dot_and_a_blinking_digit() {
    let frames = pictures("counter c { protocol: ocs; text: \"-10.2\"; blink: 5 }", [0, 600]);
    insta::assert_snapshot!(format!("{}\n{}", art(&frames[0], 100), art(&frames[1], 100)));
}

#[test]
fn a_three_colour_panel_lights_no_blue() {
    let picture = &pictures("sign a { size: 32x16; colors: 3 }\nscreen s { text: yellow \"8\" }", [500])[0];
    let colors: HashSet<[u8; 3]> = picture.pixels.iter().filter(|pixel| pixel.is_ink).map(|pixel| pixel.rgb).collect();
    assert!(colors.len() == 1 && colors.iter().all(|rgb| rgb[0] > 200 && rgb[1] > 100 && rgb[2] < 60), "{colors:?}");
}

#[test]
fn every_effect_but_the_still_ones_changes_the_picture() {
    for effect in EFFECTS.iter().filter(|effect| !matches!(effect.motion, Motion::Still)) {
        let board = match effect.listed_in[0] {
            Table::Dabit | Table::Json => "protocol: hex",
            Table::DibdAscii => "generation: dibd",
            Table::DibdHex => "protocol: hex; generation: dibd",
        };
        let spans = ["red", "green", "blue", "yellow", "white"].map(|color| format!("{color} \"F\"")).join(" ");
        let text = format!("sign a {{ size: 48x16; {board} }}\nscreen s {{ text: {spans}; enter: {} }}", effect.name);
        let frames = pictures(&text, (0..15).map(|step| 50 + step * 130));
        assert!(frames.iter().any(|frame| *frame != frames[0]), "{}", effect.name);
    }
}

#[test]
fn every_font_fills_its_height() {
    for font in [12, 14, 16, 20, 24, 32, 48, 64] {
        let picture =
            &pictures(&format!("sign a {{ size: 64x64 }}\nscreen s {{ text: \"한\"; font: {font} }}"), [500])[0];
        let lowest = picture.pixels.iter().rposition(|pixel| pixel.is_ink).unwrap() / picture.width;
        assert!((font * 3 / 4..font).contains(&lowest), "font {font} ends at row {lowest}");
    }
}

#[test]
fn pages_take_turns() {
    let frames = pictures(
        "sign a { size: 32x16 }\npage p { text: \"1\"; hold: 2s }\npage q { text: \"2\"; hold: 2s }",
        [1000, 3000, 5000],
    );
    assert!(frames[0] != frames[1] && frames[0] == frames[2]);
}

#[test]
fn a_character_that_the_stock_font_lacks_is_an_empty_box() {
    let picture = |sign: &str, text: &str| {
        pictures(&format!("sign a {{ size: 32x16; {sign} }}\nscreen s {{ text: \"{text}\" }}"), [500]).remove(0)
    };

    assert_eq!(picture("", "★"), picture("", "{@250}"));
    assert_ne!(picture("charset: full", "★"), picture("", "★"));
    assert_ne!(picture("", "°"), picture("", "★"));
}
