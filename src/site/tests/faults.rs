//! Once a device can be reached, it shows what the program says now.

use std::sync::Arc;

use serde_json::json;

use super::rig::{FAULTS, Fault, Rig};
use super::state;
use crate::program::Program;
use crate::testing::{program, simulate};

const SIGNS: [&str; 3] = ["a", "b", "c"];

/// One site in several edits; the pages differ from edit 4 on.
fn edit(number: usize) -> Arc<Program> {
    let bottom =
        ["red \"still\"", "\"a text so long that it scrolls\"", "\"{@hour}:{@minute}\"", "\"n{n % 3}\""][number % 4];
    let second = if number == 2 { "" } else { "section top { text: \"V={n}\" }" };
    let pages = ["page p { text: \"one\" }", "page p { text: \"uno\" }\npage q { text: \"two\" }", ""]
        [number.saturating_sub(3)];
    program(&format!(
        r#"sign a {{ size: 96x32; link: "serial:bus?baud=38400"; address: 1; refresh: 15s; relay1: {{n > 80}} }}
        sign b {{ size: 96x32; link: "serial:bus?baud=38400"; address: 2; refresh: 15s; protocol: hex; checksum: true }}
        sign c {{ size: 96x32; link: "tcp://127.0.0.1:1"; refresh: 15s; power: {{n % 7 != 0}}; brightness: {{10 + n % 2}} }}
        counter d {{ protocol: ocs; link: "serial:digits"; refresh: 15s; text: "{{n / 4}}"; blink: {{n < 20}} }}
        source n {{ push: true }}
        screen alarm {{ when: n > 80; text: red "ALARM" }}
        screen usual {{ when: n > 5; layout: two_rows; {second}
          section bottom {{ text: {bottom} }} }}
        {pages}"#
    ))
}

fn survive(seed: u64, edits: &[Arc<Program>]) {
    let mut rig = Rig::new(&edits[0], seed);
    let mut n = json!(50);
    rig.feed("n", &n);
    rig.run(3);
    let written = SIGNS.map(|name| rig.sign(name).page_writes);
    let (edits_pages, rejects) = (seed.is_multiple_of(3), seed.is_multiple_of(4));
    let faults = FAULTS.into_iter().filter(|&fault| rejects || fault != Fault::Reject);
    rig.faults = (faults.collect(), 0.05 + 0.4 * rig.random.f64());
    for _ in 0..12 {
        match rig.random.u8(..10) {
            0 | 1 => rig.site.reload(edits[rig.random.usize(..if edits_pages { 6 } else { 4 })].clone()),
            2 => {
                let name = ["a", "b", "c", "d"][rig.random.usize(..4)];
                rig.reboot(name);
            }
            3 => rig.dead = SIGNS.into_iter().filter(|_| rig.random.bool()).collect(),
            4 if rig.random.bool() => rig.crash(),
            _ => n = json!(rig.random.u8(..100)),
        }
        rig.feed("n", &n);
        let pause = rig.random.u64(..2500);
        rig.run_millis(pause);
    }
    (rig.faults.1, rig.dead) = (0.0, Vec::new());
    // One refresh, after the back-off. What was rejected or ignored again and again waits for a few.
    rig.run(if rejects || edits_pages { 75 } else { 15 + 15 });

    let program = rig.site.program().clone();
    let mut fresh = simulate(&program, &json!({"n": n}));
    fresh.jump(fresh.site.now().at(rig.now()));
    for (index, device) in program.devices.iter_enumerated() {
        let expected = state(fresh.site.twin(index).unwrap());
        assert_eq!(state(rig.board(&device.name)), expected, "seed {seed}, device {}", device.name);
    }
    if !edits_pages {
        assert_eq!(SIGNS.map(|name| rig.sign(name).page_writes), written, "seed {seed}");
    }
}

#[test]
fn every_device_ends_as_a_fresh_full_send_would_leave_it() {
    let edits: Vec<_> = (0..6).map(edit).collect();
    std::thread::scope(|scope| {
        for half in 0..2 {
            let edits = &edits;
            scope.spawn(move || (half * 500..(half + 1) * 500).for_each(|seed| survive(seed, edits)));
        }
    });
}

#[test]
#[ignore = "takes minutes in a debug build"]
fn thirty_days_of_changes_write_no_flash_and_gather_nothing() {
    endure(30 * 24);
}

#[test]
fn hours_of_changes_write_no_flash_and_gather_nothing() {
    endure(3);
}

fn endure(hours: u64) {
    let mut rig = Rig::new(
        &program(
            r#"sign a { size: 96x32; link: "tcp://127.0.0.1:1"; brightness: 50 }
        source n { push: true; stale: 1m }
        screen s { layout: two_rows; section top { text: "{n}" }; section bottom { text: "{@time}" } }
        page p { text: "idle" }"#,
        ),
        0,
    );
    let mut first = None;
    for hour in 0..hours {
        for second in 0..3600 {
            rig.feed("n", &json!(hour * 3600 + second));
            rig.run(1);
        }
        assert!(rig.shown("a").starts_with(&format!("{}|", hour * 3600 + 3599)));
        rig.sent.clear();
        let wear = (rig.sign("a").page_writes, rig.sign("a").setting_writes, rig.saves, rig.site.footprint());
        assert_eq!(*first.get_or_insert(wear), wear, "hour {hour}");
    }
    assert_eq!(rig.logs.len(), 0);
}
