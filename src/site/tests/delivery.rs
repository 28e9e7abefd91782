//! What goes onto a line, and when.

use std::time::Duration;

use serde_json::json;

use super::rig::{Fault, Rig};
use crate::site::status::Condition;
use crate::testing::{FIRST_DEVICE, FIRST_SOURCE, program};

fn one_sign(properties: &str, content: &str) -> Rig {
    let text = format!(
        "sign a {{ size: 96x32; link: \"tcp://127.0.0.1:1\"; {properties} }}\nsource n {{ push: true }}\n{content}"
    );
    let mut rig = Rig::new(&program(&text), 0);
    rig.feed("n", &json!(1));
    rig.run(5);
    rig
}

const BESIDE_A_SCROLL: &str = r#"screen s { layout: two_rows
    section top { text: "{n}" }; section bottom { text: "a text so long that it scrolls" } }"#;

fn bus(signs: usize) -> Rig {
    let sign = |at| format!("sign s{at} {{ size: 64x16; link: \"serial:bus?baud=9600\"; address: {at} }}\n");
    let screens = "source n { push: true }\nsource fire { push: true }
        screen alarm { on: s1; when: fire; text: \"FIRE\" }\nscreen count { text: \"{n}\" }";
    let mut rig = Rig::new(&program(&format!("{}{screens}", (1..=signs).map(sign).collect::<String>())), 0);
    rig.feed("n", &json!(0));
    rig.run(10);
    rig
}

#[test]
fn a_changed_value_is_one_packet_and_an_equal_one_is_none() {
    let mut rig = one_sign("", BESIDE_A_SCROLL);
    for (value, packets) in [(json!(2), 1), (json!(2), 0), (json!(2.0), 0)] {
        rig.sent.clear();
        rig.feed("n", &value);
        rig.run(2);
        assert_eq!(rig.sent.len(), packets);
    }
}

#[test]
fn neither_a_value_nor_a_refresh_restarts_a_scroll() {
    let mut rig = one_sign("", BESIDE_A_SCROLL);
    let restarts = rig.sign("a").restarts();
    rig.feed("n", &json!(2));
    rig.run(200);
    assert_eq!(rig.sign("a").restarts(), restarts);
    assert!(rig.shown("a").starts_with("2|"));
}

#[test]
fn a_refresh_heals_a_silent_reboot_and_sets_the_clock_again() {
    let mut rig = one_sign("brightness: 40", "screen s { text: \"{n} {@year}\" }");
    rig.reboot("a");
    assert_eq!(rig.shown("a"), "");
    rig.run(60);
    assert_eq!((rig.shown("a").as_str(), rig.events("rebooted")), ("1 26", 1));
    let writes = rig.sign("a").setting_writes;
    rig.run(3600);
    assert_eq!(rig.sign("a").setting_writes, writes);
}

#[test]
fn failsafe_brings_the_pages_back_when_the_host_dies() {
    let mut rig = one_sign("failsafe: 90s", "screen s { text: \"{n}\" }\npage p { text: \"closed\" }");
    for _ in 0..600 {
        rig.run(1);
        assert_eq!(rig.shown("a"), "1");
    }
    rig.dead = vec!["a"];
    rig.run(100);
    assert_eq!(rig.shown("a"), "closed");
}

#[test]
fn a_crash_loop_writes_no_page_and_a_program_without_pages_touches_none() {
    let mut rig = one_sign("", "page p { text: \"one\" }\npage q { text: \"two\" }");
    let writes = rig.sign("a").page_writes;
    for _ in 0..5 {
        rig.crash();
        rig.run(5);
    }
    assert!(writes > 0);
    assert_eq!(rig.sign("a").page_writes, writes);
    assert_eq!(one_sign("", "screen s { text: \"{n}\" }").sign("a").page_writes, 0);
}

#[test]
fn a_section_counts_as_shown_only_once_acknowledged() {
    let mut rig = one_sign("", "screen s { text: \"{n}\" }");
    rig.dead = vec!["a"];
    rig.feed("n", &json!(2));
    rig.run(30);
    let status = rig.site.device_status(FIRST_DEVICE).unwrap();
    assert!(status.state.is_failure() && status.text.is_empty(), "{status:?}");
    rig.dead.clear();
    rig.run(6);
    assert_eq!((rig.shown("a").as_str(), rig.site.condition(FIRST_DEVICE)), ("2", Condition::Current));
    assert_eq!((rig.events("device_down"), rig.events("device_up")), (1, 1));
}

#[test]
fn a_rejected_packet_is_reported_once_and_not_tried_for_ever() {
    let mut rig = one_sign("refresh: never", "screen s { text: \"{n}\" }");
    (rig.faults, rig.sent) = ((vec![Fault::Reject], 1.0), Vec::new());
    rig.feed("n", &json!(2));
    rig.run(24 * 3600);
    let tries = rig.sent.len();
    rig.run(24 * 3600);
    assert!(tries < 60 && rig.sent.len() == tries, "{tries}");
    assert_eq!(rig.site.condition(FIRST_DEVICE), Condition::Rejecting);
    assert_eq!(rig.events("rejected"), 1);
    assert!(rig.site.device_status(FIRST_DEVICE).unwrap().error.unwrap().starts_with("screen s was rejected"));
}

#[test]
fn a_packet_that_the_sign_ignores_does_not_hold_up_the_others() {
    for ignored in ["T0one", "T0two", "![00210", "![0022", "![0050"] {
        let content = "screen s { layout: two_rows; section top { text: \"one\" }; section bottom { text: \"two\" } }";
        let text = format!(
            "sign a {{ size: 96x32; link: \"tcp://127.0.0.1:1\"; power: off; relay1: true; brightness: 9 }}\n{content}\npage p {{ text: \"p\" }}"
        );
        let mut rig = Rig::new(&program(&text), 0);
        rig.ignored = Some(ignored);
        rig.run(50);
        assert_eq!((rig.sign("a").pages().len(), rig.events("rejected")), (1, 1), "{ignored}");
        rig.sent.clear();
        rig.run(3600);
        assert!(rig.sent.len() < 400, "{ignored}: {}", rig.sent.len());
    }
}

#[test]
fn an_adapter_that_echoes_cannot_acknowledge_for_the_sign() {
    let mut rig =
        Rig::new(&program("sign a { size: 96x32; link: \"serial:bus\"; power: off }\nscreen s { text: \"a\" }"), 0);
    rig.faults = (vec![Fault::Echo], 1.0);
    rig.run(2);
    assert_eq!((rig.sign("a").power, rig.site.condition(FIRST_DEVICE), rig.sent.len()), (false, Condition::Current, 5));
}

#[test]
fn a_flood_of_values_builds_no_backlog_and_an_alarm_goes_first() {
    let mut rig = bus(8);
    for n in 1..=500 {
        rig.feed("n", &json!(n));
        rig.run_millis(20);
    }
    rig.feed("fire", &json!(true));
    // The packet in flight and its pause, and then the alarm's own.
    rig.run_millis(150);
    assert_eq!(rig.shown("s1"), "FIRE");
    rig.run_millis(1300);
    assert!((2..=8).all(|at| rig.shown(&format!("s{at}")) == "500"));
}

#[test]
fn a_silent_address_costs_the_others_little() {
    let updates = |dead: Vec<&'static str>| {
        let mut rig = bus(4);
        rig.dead = dead;
        for n in 1..=6000 {
            rig.feed("n", &json!(n));
            rig.run_millis(20);
        }
        rig.sent.iter().filter(|sent| !sent.1.starts_with(b"![4")).count()
    };
    let (with, without) = (updates(vec!["s4"]), updates(Vec::new()) * 4 / 3);
    assert!(with * 100 > without * 85, "{with} of {without}");
}

#[test]
fn the_manuals_pauses_are_kept() {
    let rig = one_sign("", "screen s { text: \"{@time}\" }\npage p { text: \"one\" }\npage q { text: \"two\" }");
    for pair in rig.sent.windows(2) {
        let least = match &pair[0].1[3..6] {
            [b'0', b'3', b'0'] => 1500,
            [b'0', b'1', b'/'] => 200,
            _ => 50,
        };
        assert!(pair[1].0 - pair[0].0 >= Duration::from_millis(least), "{}", String::from_utf8_lossy(&pair[0].1));
    }
    assert!(rig.sent.iter().any(|sent| sent.1.starts_with(b"![0030")));
}

#[test]
fn an_edit_of_one_device_leaves_the_other_connections_alone() {
    let text = |second: &str| {
        program(&format!(
            "sign a {{ size: 96x32; link: \"tcp://127.0.0.1:1\" }}\n{second}\nscreen s {{ text: \"hi\" }}"
        ))
    };
    let mut rig = Rig::new(&text("sign b { size: 96x32; link: \"tcp://127.0.0.1:2\" }"), 0);
    rig.run(5);
    rig.sent.clear();
    rig.site.reload(text(""));
    rig.run(5);
    assert_eq!((rig.shown("a").as_str(), rig.shown("b").as_str()), ("hi", ""));
    assert_eq!((rig.connections, rig.sent.len()), (2, 1));
}

#[test]
fn one_value_among_many_signs_runs_only_what_reads_it() {
    let rows: String = (0..300).map(|at| format!("s{at}\n")).collect();
    let text = b"signs all from \"all.csv\" { size: 64x16 }\nsource lot { push: true }\nscreen s { text: \"{lot[sign.name]}\" }";
    let program = crate::testing::program_of(&[("test.sign", text), ("all.csv", format!("name\n{rows}").as_bytes())]);
    let mut lot: serde_json::Value = (0..300).map(|at| (format!("s{at}"), json!(0))).collect();
    let mut simulation = crate::testing::simulate(&program, &json!({"lot": lot}));
    let runs = simulation.site.status().script_runs;
    lot["s7"] = json!(1);
    simulation.feed(FIRST_SOURCE, crate::value::from_json(&lot));
    let status = simulation.site.status();
    assert_eq!((status.script_runs - runs, status.devices[7].text.as_str()), (1, "1"));
}

#[test]
fn a_page_that_makes_the_board_hang_up_is_not_written_without_end() {
    let mut rig = Rig::new(&program("sign a { size: 96x32; link: \"tcp://127.0.0.1:1\" }\npage p { text: \"HI\" }"), 0);
    rig.fatal = Some("HI");
    rig.run(7 * 24 * 3600);
    assert!(rig.sign("a").page_writes < 20 && rig.events("rejected") == 1, "{}", rig.sign("a").page_writes);
}

#[test]
fn a_pulse_and_a_held_relay_do_not_cut_each_other_short() {
    let mut rig = one_sign("relay1: {n > 5}; refresh: 1s", "on n { relay(\"a\", 1, \"3s\"); }");
    let mut is_on_after = |n: u8, millis: u64| {
        rig.feed("n", &json!(n));
        rig.run_millis(millis);
        let now = rig.now();
        (rig.sign("a").relay(0, now), rig.sign("a").relay(0, now + Duration::from_secs(60)))
    };
    assert_eq!(is_on_after(2, 2500), (true, false));
    assert_eq!([is_on_after(6, 200), is_on_after(7, 200)], [(true, true); 2]);
}

#[test]
fn a_removed_sign_lets_go_of_its_relay_or_is_reported() {
    for dead in [vec![], vec!["a"]] {
        let mut rig = one_sign("relay1: true", "screen s { text: \"{n}\" }");
        rig.dead = dead.clone();
        rig.site.reload(program("sign b { size: 96x32 }"));
        rig.run(20);
        let now = rig.now();
        assert_eq!((rig.sign("a").relay(0, now), rig.events("abandoned")), (!dead.is_empty(), dead.len()));
    }
}

#[test]
fn a_corrected_protocol_sends_everything_again() {
    let counter =
        |protocol| program(&format!("counter c {{ protocol: {protocol}; link: \"serial:bus\"; text: \"7\" }}"));
    let mut rig = Rig::new(&counter("ocs"), 0);
    rig.run(1);
    rig.site.reload(counter("sgn"));
    rig.run(1);
    assert!(rig.sent[1].1.windows(3).any(|bytes| bytes == [0xE0, 0x05, b'7']));
}

#[test]
fn a_board_that_ignores_its_sensor_is_seldom_asked() {
    let mut rig = one_sign("", &format!("source air {{ sensor: a }}\n{BESIDE_A_SCROLL}"));
    (rig.ignored, rig.sent) = (Some("![00D1"), Vec::new());
    rig.run(3600);
    assert!(rig.sent.iter().filter(|sent| sent.1.starts_with(b"![00D1")).count() < 20);
}

#[test]
fn a_long_hold_does_not_outlast_the_failsafe() {
    let mut rig = one_sign("failsafe: 20s", "screen s { text: \"{n}\"; enter: wipe_left; hold: 2m }");
    rig.dead = vec!["a"];
    rig.run(30);
    assert_eq!(rig.shown("a"), "");
}
