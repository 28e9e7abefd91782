//! Late, doubled, lost, damaged and stray frames: a value that is reported is one that its register held.

use std::collections::HashMap;
use std::time::Duration;

use super::rig::{Asked, Reply, Rig, SERIAL, TCP, millis, source, with_crc};
use crate::intake::modbus::Poll;
use crate::model::time::Tick;

const TIMEOUT: u64 = 500;

/// The units of one bus.
struct Plant {
    random: fastrand::Rng,
    is_serial: bool,
    has_echo: bool,
    usual_delay: u64,
    /// For each unit and address, all that it has held. Values are few, so that twins often hold the same.
    held: HashMap<(u8, u16), Vec<u16>>,
    /// Every frame that was sent, for the faults that say one again.
    frames: Vec<Vec<u8>>,
    is_faulty: bool,
    /// On a serial line two faults at once can pass for an answer, so there the next waits for this.
    calm_until: Tick,
}

impl Plant {
    fn reply(&mut self, asked: &Asked) -> Vec<(Duration, Reply)> {
        let random = &mut self.random;
        let history = self.held.entry((asked.unit, asked.address)).or_default();
        if history.is_empty() || random.u8(..4) == 0 {
            history.push(if random.bool() { random.u16(..3) } else { random.u16(..) });
        }

        let mut answer = asked.answer(*history.last().unwrap());
        let delay = self.usual_delay + random.u64(..=self.usual_delay / 10);
        let earlier = self.frames.iter().rev().nth(random.usize(..4)).cloned().unwrap_or_default();
        self.frames.push(answer.clone());

        let mut replies = if self.has_echo { vec![(1, asked.bytes.clone())] } else { Vec::new() };
        let has_fault = self.is_faulty && asked.at >= self.calm_until && random.u8(..4) == 0;
        match if has_fault { random.u8(1..=9) } else { 0 } {
            0 => replies.push((delay, answer)),
            1 => {}
            2 => replies.push((random.u64(delay..3 * TIMEOUT), answer)),
            3 => replies.extend([(delay, answer.clone()), (delay + random.u64(..200), answer)]),
            4 => replies.extend([(random.u64(2..2 * delay), earlier), (delay, answer)]),
            5 => replies.extend([(delay, answer), (delay + random.u64(..1000), earlier)]),
            6 => {
                let rest = answer.split_off(random.usize(..answer.len()));
                replies.extend([(delay - u64::from(self.is_serial), answer), (delay, rest)]);
            }
            _ if !self.is_serial => return vec![(millis(random.u64(..2 * delay)), Reply::Close)],
            7 => {
                let at = random.usize(..answer.len());
                answer[at] ^= 1 << random.u8(..8);
                replies.push((delay, answer));
            }
            8 => {
                let noise = std::iter::repeat_with(|| random.u8(..)).take(9).collect();
                replies.extend([(2, noise), (delay, answer)]);
            }
            _ => replies.extend([(3, with_crc(&[asked.unit, 3, 2, 0xBA, 0xD0])), (delay, answer)]),
        }

        if has_fault && self.is_serial {
            self.calm_until = asked.at + millis(3 * TIMEOUT);
        }
        replies.into_iter().map(|(wait, bytes)| (millis(wait), Reply::Bytes(bytes))).collect()
    }
}

#[test]
fn every_value_is_one_that_its_register_held() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let is_serial = seed % 3 != 0;
        let link = if is_serial { SERIAL } else { TCP };
        let every = millis(random.u64(100..1000));
        let poll = |unit, addresses| Poll {
            every,
            timeout: millis(TIMEOUT),
            stale: Some(every * 3),
            ..source(link, unit, addresses)
        };
        let sources = [poll(1, &[0, 1, 2]), poll(1, &[3]), poll(2, &[0, 1]), poll(3, &[0])];

        let mut rig = Rig::new(sources.clone());
        let mut plant = Plant {
            is_serial,
            has_echo: is_serial && random.bool(),
            usual_delay: random.u64(18..80),
            random,
            held: HashMap::new(),
            frames: Vec::new(),
            is_faulty: false,
            calm_until: Tick::ZERO,
        };

        // The first seconds teach the bus each unit's pace.
        for (seconds, is_faulty) in [(2, false), (60, true), (25, false)] {
            plant.is_faulty = is_faulty;
            let before = rig.reports.len();
            rig.run(seconds, |asked| plant.reply(asked));
            assert!(rig.reports[before..].iter().any(|report| report.result.is_ok()), "seed {seed}");
        }

        for (job, poll) in sources.iter().enumerate() {
            for value in rig.values(job) {
                for (address, number) in value.as_object().unwrap() {
                    let held = &plant.held[&(poll.device.unit, address.parse().unwrap())];
                    assert!(held.contains(&(number.as_u64().unwrap() as u16)), "seed {seed}: job {job} got {value}");
                }
            }

            let last = rig.reports.iter().rfind(|report| report.job == job).unwrap();
            assert!(last.result.is_ok() && last.at + millis(3000) > rig.now, "seed {seed}: job {job} never recovered");
        }
    }
}
