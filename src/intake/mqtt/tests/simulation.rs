//! Cuts, stalls, outages and restarts at any moment, which lose, double and hold up packets in both directions.

use std::collections::HashMap;
use std::time::Duration;

use rumqttc::QoS::{AtLeastOnce, AtMostOnce};

use super::rig::{Network, Rig};
use crate::evaluate::Delivery;
use crate::model::time::Tick;

/// The longest gap that is not late, and the time that a backlog then takes to come.
const TIMELY: Duration = Duration::from_secs(12);

struct Published {
    topic: &'static str,
    at: Tick,
}

/// Each message's payload is its place in the result.
fn simulate(seed: u64) -> (Rig, Vec<Published>) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut rig = Rig::new([3, 20][random.usize(..2)]);
    let mut published = Vec::new();
    let mut trouble_until = Tick::ZERO;
    rig.run(2.0);

    for _ in 0..1500 {
        rig.run(0.05);
        if random.u8(..12) == 0 {
            let (topic, qos, retain) =
                [("car", AtLeastOnce, false), ("fire", AtLeastOnce, true), ("lot", AtMostOnce, true)]
                    [random.usize(..3)];
            rig.broker.publish(topic, &published.len().to_string(), qos, retain);
            published.push(Published { topic, at: rig.now.tick });
        }

        if random.u16(..300) == 0 {
            rig.restart(random.bool());
        }
        if rig.network != Network::Up && rig.now.tick >= trouble_until {
            rig.network = Network::Up;
        } else if rig.network == Network::Up && rig.now.tick > trouble_until && random.u8(..40) == 0 {
            let longest = if random.bool() { 500 } else { 25_000 };
            trouble_until = rig.now.tick + Duration::from_millis(random.u64(..longest));
            rig.network = if random.bool() { Network::Stalled } else { Network::Down };
            if rig.network == Network::Down {
                rig.cut();
            }
        }
    }

    rig.network = Network::Up;
    rig.run(15.0);
    rig.restart(true);
    rig.run(2.0);
    (rig, published)
}

#[test]
fn every_count_comes_once_and_every_value_is_one_that_its_topic_held() {
    for seed in 0..300 {
        let (rig, published) = simulate(seed);
        let mut last_of: HashMap<&str, usize> = HashMap::new();
        let mut arrivals = vec![0; published.len()];

        for taken in &rig.taken {
            let number: usize = taken.payload.as_ref().unwrap().parse().unwrap();
            assert_eq!(published[number].topic, taken.topic, "seed {seed}");

            let before = last_of.insert(published[number].topic, number);
            assert!(before <= Some(number), "seed {seed}: an older value came back: {taken:?}");

            arrivals[number] += usize::from(matches!(taken.delivery, Delivery::Fresh | Delivery::Late(_)));
            if taken.delivery == Delivery::Fresh {
                assert!(taken.at <= published[number].at + TIMELY, "seed {seed}: {taken:?} is not timely");
            }
        }

        for (number, message) in published.iter().enumerate() {
            let is_last = published[number + 1..].iter().all(|later| later.topic != message.topic);
            let least = usize::from(message.topic != "lot" || is_last);
            assert!(
                (least..=1).contains(&arrivals[number]),
                "seed {seed}: {number} on {} came {} times",
                message.topic,
                arrivals[number]
            );
        }
    }
}
