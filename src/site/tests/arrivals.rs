//! Arrivals that an outage held up, and ages across a step of the clock.

use std::time::Duration;

use chrono::TimeDelta;
use serde_json::json;

use super::rig::Rig;
use crate::evaluate::Delivery;
use crate::model::time::{Dating, Moment};
use crate::testing::program;
use crate::value;

const SIGN: &str = "sign a { size: 96x32; link: \"tcp://a\" }\n";

fn deliver(rig: &mut Rig, delivery: Delivery) {
    let source = rig.site.program().source_named("car").unwrap();
    rig.site.handle_value(source, value::from_json(&json!(7)), delivery);
    rig.run(1);
}

#[test]
fn a_late_arrival_counts_and_opens_no_gate() {
    let text =
        "source car { push: true }\nvar n = 0\non car { n += 1; relay(\"a\", 1, \"1s\"); }\nscreen s { text: \"{n}\" }";
    let mut rig = Rig::new(&program(&format!("{SIGN}{text}")), 1);

    deliver(&mut rig, Delivery::Late(Duration::from_secs(11)));
    assert_eq!((rig.shown("a"), rig.pulses.len(), rig.events("missed")), ("1".into(), 0, 1));

    deliver(&mut rig, Delivery::Fresh);
    assert_eq!((rig.shown("a"), rig.pulses.len(), rig.events("missed")), ("2".into(), 1, 1));
}

#[test]
fn a_late_arrival_starts_only_a_screen_that_wakes_or_outlasts_the_gap() {
    for filter in ["", "where car == 7"] {
        for (length, more, shown) in [("30s", "", "idle"), ("30s", "wake: true;", "7"), ("31s", "", "7")] {
            let screens = format!(
                "screen s {{ for: {length} after car {filter}; {more} text: \"{{car}}\" }}\nscreen t {{ text: \"idle\" }}"
            );
            let mut rig = Rig::new(&program(&format!("{SIGN}source car {{ push: true }}\n{screens}")), 1);

            deliver(&mut rig, Delivery::Late(Duration::from_secs(30)));
            assert_eq!(rig.shown("a"), shown, "{screens}");
        }
    }
}

#[test]
fn an_age_that_rests_on_a_date_follows_the_clock_and_one_that_was_timed_does_not() {
    let text = "source car { file: \"car.txt\"; stale: 10m }\nscreen s { text: \"{car}\"; otherwise: \"old\" }";
    let dated = |hours| Delivery::Dated(Dating { by_clock: TimeDelta::hours(hours), at_least: Duration::ZERO });

    for (delivery, step, before, after) in [
        (dated(0), 14, "7", "old"),
        (dated(14), -14, "old", "7"),
        (dated(-14), 14, "7", "7"),
        (Delivery::Aged(Duration::ZERO), 14, "7", "7"),
    ] {
        let mut rig = Rig::new(&program(&format!("{SIGN}{text}")), 1);
        deliver(&mut rig, delivery);
        assert_eq!(rig.shown("a"), before);

        let now = rig.site.now();
        rig.site.advance(Moment { utc: now.utc + TimeDelta::hours(step), ..now });
        rig.run(1);
        assert_eq!(rig.shown("a"), after, "{delivery:?}");
    }
}

#[test]
fn a_late_value_reaches_its_handler_and_is_as_old_as_the_gap() {
    let text = "source car { push: true; stale: 20s }\nvar last = 0\non car { last = car; }\nscreen s { text: \"{last} {car ?? 0}\" }";
    for (gap, shown) in [(15, "7 7"), (25, "7 0")] {
        let mut rig = Rig::new(&program(&format!("{SIGN}{text}")), 1);
        deliver(&mut rig, Delivery::Late(Duration::from_secs(gap)));
        assert_eq!(rig.shown("a"), shown);
    }
}
