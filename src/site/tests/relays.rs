//! A relay ends as the program says, and no pulse goes astray or is lost unseen.

use std::time::Duration;

use serde_json::json;

use super::rig::{Fault, Rig};
use crate::model::time::Tick;
use crate::testing::program;

const GATE: &str = r#"sign gate { size: 96x32; link: "tcp://127.0.0.1:1"; refresh: never; relay1: {held} }"#;
const OTHER: &str = r#"sign other { size: 96x32; link: "tcp://127.0.0.1:2" }"#;
const LOGIC: &str = "source held { push: true }\nsource car { push: true }\non car { relay(\"gate\", 1, car); }";

fn gate(is_held: bool) -> Rig {
    let mut rig = Rig::new(&program(&[GATE, OTHER, LOGIC].join("\n")), 0);
    rig.feed("held", &json!(is_held));
    rig.run(2);
    rig
}

fn stays_on(rig: &mut Rig) -> bool {
    rig.sign("gate").relay_ends()[0] == Tick::MAX
}

fn missed(rig: &Rig) -> Vec<&str> {
    rig.logs.iter().filter(|log| log.event == "missed").map(|log| log.message.as_str()).collect()
}

#[test]
fn an_off_does_not_wait_for_a_pulse_that_an_on_has_replaced() {
    let mut rig = gate(false);
    for (source, value) in [("car", json!("1m")), ("held", json!(true)), ("held", json!(false))] {
        rig.feed(source, &value);
        rig.run(1);
    }
    let now = rig.now();
    assert!(!rig.sign("gate").relay(0, now));
}

#[test]
fn a_relay_is_held_on_again_after_a_pulse_took_the_place_of_its_off() {
    let mut rig = gate(true);
    rig.feed("held", &json!(false));
    rig.feed("car", &json!("5s"));
    rig.run(1);

    rig.feed("held", &json!(true));
    rig.run(1);
    assert!(stays_on(&mut rig));
}

#[test]
fn a_pulse_that_is_refused_does_not_keep_a_relay_on() {
    let mut rig = gate(true);
    rig.faults = (vec![Fault::Reject], 1.0);
    rig.feed("held", &json!(false));
    rig.feed("car", &json!("90m"));
    rig.run(2);

    rig.faults = (Vec::new(), 0.0);
    rig.run(120);
    assert!(!stays_on(&mut rig));
}

#[test]
fn a_pulse_that_falls_due_with_an_edit_goes_to_its_own_sign() {
    let mut rig = gate(false);
    rig.feed("car", &json!("2s"));
    rig.site.reload(program(&[OTHER, GATE, LOGIC].join("\n")));
    rig.run(1);

    let pulsed: Vec<&str> = rig.pulses.iter().map(|pulse| pulse.sign.as_str()).collect();
    assert_eq!(pulsed, ["gate"]);
}

#[test]
fn every_pulse_that_is_dropped_is_logged_with_the_reason() {
    let dropped_by = |is_held: bool, cause: &dyn Fn(&mut Rig)| {
        let mut rig = gate(is_held);
        rig.feed("car", &json!("2s"));
        cause(&mut rig);
        rig.run(20);

        assert_eq!(rig.pulses, []);
        missed(&rig).concat()
    };
    let relinked = [&GATE.replace(":1\"", ":1?echo=true\""), OTHER, LOGIC].join("\n");

    assert_eq!(dropped_by(true, &|_| ()), "relay 1 on for 2s was dropped, since the program holds that relay on");
    assert!(dropped_by(false, &|rig| rig.restart(Duration::ZERO)).ends_with("the run is stopping"));
    assert!(dropped_by(false, &|rig| drop(rig.site.reload(program(&relinked)))).ends_with("changed its link"));
}
