use std::time::Duration;

use rumqttc::QoS::{AtLeastOnce, AtMostOnce};

use super::rig::{Network, Rig, session};
use crate::evaluate::Delivery;

fn subscribed() -> Rig {
    let mut rig = Rig::new(2);
    rig.run(2.0);
    rig
}

/// What has been taken since the last look.
fn news(rig: &mut Rig) -> Vec<String> {
    rig.run(2.0);
    let spell = |delivery| match delivery {
        Delivery::Late(gap) => format!("late {}", gap.as_secs()),
        Delivery::Dated(dating) => format!("aged {}", dating.by_clock.num_seconds()),
        other => format!("{other:?}").to_lowercase(),
    };
    let taken = rig.taken.drain(..);
    taken.map(|taken| format!("{} {}", taken.payload.as_deref().unwrap_or("skipped"), spell(taken.delivery))).collect()
}

#[test]
fn a_first_replay_is_no_arrival_an_unchanged_one_is_nothing_and_a_changed_one_is_news() {
    let mut rig = Rig::new(2);
    rig.broker.publish("fire", "false", AtMostOnce, true);
    assert_eq!(news(&mut rig), ["false retained"]);

    rig.outage(3.0, |_| ());
    assert_eq!(news(&mut rig), [""; 0]);

    rig.outage(3.0, |broker| broker.publish("fire", "true", AtMostOnce, true));
    assert_eq!(news(&mut rig), ["true fresh"]);

    rig.outage(30.0, |broker| broker.publish("never seen", "true", AtMostOnce, true));
    assert_eq!(news(&mut rig), ["true late 30"]);
}

#[test]
fn a_backlog_and_its_replay_count_once_and_only_the_backlog_is_late() {
    let mut rig = subscribed();
    rig.outage(11.0, |broker| {
        ["1", "2", "3", "4", "5"].iter().for_each(|car| broker.publish("car", car, AtLeastOnce, true))
    });
    assert_eq!(news(&mut rig), ["1 late 11", "2 late 11", "3 late 11", "4 late 11", "5 late 11"]);

    rig.broker.publish("car", "5", AtLeastOnce, true);
    assert_eq!(news(&mut rig), ["5 fresh"]);
}

#[test]
fn a_stall_that_breaks_no_connection_is_a_gap_too() {
    let mut rig = subscribed();
    rig.network = Network::Stalled;
    rig.broker.publish("car", "1", AtLeastOnce, false);
    rig.run(12.0);
    rig.network = Network::Up;

    assert_eq!(news(&mut rig), ["1 late 12"]);
    assert_eq!(rig.connections, 1);
}

#[test]
fn after_a_restart_the_newest_topic_comes_back_as_old_as_it_was() {
    let mut rig = subscribed();
    for (topic, payload) in [("b", "older"), ("a", "newer")] {
        rig.broker.publish(topic, payload, AtLeastOnce, true);
        rig.run(100.0);
    }
    rig.taken.clear();

    rig.restart(true);
    rig.outage(50.0, |_| ());
    assert_eq!(news(&mut rig), ["newer aged 150"]);
}

#[test]
fn a_restart_is_a_gap_of_its_own_length_unless_it_was_a_crash() {
    for (is_orderly, expected) in [(true, "1 fresh"), (false, "1 late 0")] {
        let mut rig = subscribed();
        rig.restart(is_orderly);
        rig.outage(2.0, |broker| broker.publish("car", "1", AtLeastOnce, false));
        assert_eq!(news(&mut rig), [expected]);
    }
}

#[test]
fn a_stop_in_a_silent_outage_does_not_shorten_the_gap() {
    let mut rig = subscribed();
    rig.network = Network::Stalled;
    rig.broker.publish("car", "1", AtLeastOnce, false);
    rig.run(9.0);

    rig.restart(true);
    rig.outage(7.0, |_| ());
    assert_eq!(news(&mut rig), ["1 late 16"]);
}

#[test]
fn a_restart_brings_back_no_value_that_a_later_message_had_replaced() {
    let mut rig = subscribed();
    rig.broker.publish("a", "older", AtLeastOnce, true);
    rig.run(1.0);
    rig.broker.publish("b", "not retained", AtLeastOnce, false);
    assert_eq!(news(&mut rig).len(), 2);

    rig.restart(true);
    assert_eq!(news(&mut rig), [""; 0]);
}

#[test]
fn a_message_that_is_too_large_is_skipped_once() {
    for size in [1_048_577, 1_200_000, 3_000_000] {
        let mut rig = subscribed();
        rig.broker.publish("photo", &"x".repeat(size), AtLeastOnce, true);
        rig.broker.publish("lot", "7", AtLeastOnce, false);
        assert_eq!(news(&mut rig), ["skipped fresh", "7 fresh"]);

        rig.outage(1.0, |_| ());
        assert_eq!((news(&mut rig).len(), rig.connections), (0, 2));
    }
}

#[test]
fn a_broker_that_refuses_a_lasting_session_gets_a_clean_one_under_another_id() {
    let mut session = session();
    session.handle_connected(Duration::ZERO).unwrap();
    session.handle_bytes(&[0x20, 2, 0, 2], Duration::ZERO);

    assert!(session.poll_event(Duration::ZERO).unwrap_err().contains("lasting"));
    assert!(!session.setup().is_lasting && session.setup().client_id != "a-1");
}

#[test]
fn any_bytes_end_in_events_or_an_error() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let mut session = session();
        session.handle_connected(Duration::ZERO).unwrap();

        let length = random.u8(..8);
        let body =
            std::iter::repeat_with(|| if random.bool() { random.u8(..3) } else { random.u8(..) }).take(length.into());
        let body: Vec<u8> = body.collect();
        session.handle_bytes(&[&[0x20, 2, 1, 0, random.u8(..), length][..], &body].concat(), Duration::ZERO);

        let events = std::iter::from_fn(|| session.poll_event(Duration::ZERO).ok()?).take(10).count();
        assert!((1..=2).contains(&events));
    }
}
