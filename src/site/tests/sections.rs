//! How many sections a board holds is its own affair, and old text in any of them hides every page.

use serde_json::json;

use super::rig::Rig;
use crate::site::status::Condition;
use crate::testing::{FIRST_DEVICE, program};

fn rig(properties: &str, screens: &str) -> Rig {
    let sign = format!("sign a {{ link: \"tcp://127.0.0.1:1\"; attributes: short; {properties} }}");
    Rig::new(&program(&format!("{sign}\nsource n {{ push: true }}\n{screens}\nscreen s {{ text: \"V={{n}}\" }}")), 0)
}

/// How often each section was sent an "off".
fn offs(rig: &Rig) -> [usize; 4] {
    let is_off = |packet: &[u8], section| packet.starts_with(format!("![000/P000{section}/D00").as_bytes());
    std::array::from_fn(|section| rig.sent.iter().filter(|(_, packet)| is_off(packet, section)).count())
}

#[test]
fn every_section_that_the_board_may_hold_is_turned_off_once() {
    for (properties, expected) in [
        ("size: 96x32", [0, 1, 1, 1]),
        ("size: 96x32; sections: 3", [0, 1, 1, 1]),
        ("size: 96x32; sections: 2", [0, 1, 0, 0]),
    ] {
        let mut rig = rig(properties, "");
        rig.run(30);
        assert_eq!(offs(&rig), expected, "{properties}");
    }
}

#[test]
fn a_refused_section_is_no_fault_and_is_not_asked_again() {
    for size in ["size: 96x32", "size: 96x64"] {
        let mut rig = rig(size, "");
        rig.refused = vec!["/P0002", "/P0003"];
        rig.run(600);

        // Neither a refresh nor an outage brings the question back.
        rig.dead = vec!["a"];
        rig.run(120);
        rig.dead.clear();
        rig.run(130);

        assert_eq!(offs(&rig)[2..], [1, 1], "{size}");
        assert_eq!((rig.site.condition(FIRST_DEVICE), rig.events("rejected")), (Condition::Current, 0));
    }
}

#[test]
fn a_board_that_ignores_a_section_which_it_lacks_stays_up() {
    let mut rig = rig("size: 96x32", "");
    rig.ignored = Some("/P0003");
    rig.run(600);
    rig.feed("n", &json!(7));
    rig.run(1);

    assert_eq!((offs(&rig)[3], rig.connections, rig.site.condition(FIRST_DEVICE)), (2, 1, Condition::Current));
    assert_eq!(rig.site.device_status(FIRST_DEVICE).unwrap().text, "V=7");
}

#[test]
fn a_section_that_a_screen_has_is_asked_again() {
    let third = "screen t { when: n > 5; layout: three_rows; section bottom { text: \"x\" } }";
    let mut rig = rig("size: 96x48", third);
    rig.refused = vec!["/P0002"];
    rig.run(130);

    assert_eq!(offs(&rig)[2], 3);
}
