//! The bus on a serial line.

use std::time::Duration;

use super::frame::{Answer, RtuDeframer};
use super::unit::Timing;
use super::{Action, Bus, Flight, Serial};
use crate::model::time::Tick;

/// A USB adapter hands bytes over in batches, up to 16 ms apart.
const BATCH_GAP: Duration = Duration::from_millis(25);
/// No frame is this long, so a line that has not been quiet for this long is not waited for.
const BABBLE_BYTES: usize = 600;

const DAMAGED: &str = "its answers come damaged; check the wiring, the baud rate and `parity`";

#[derive(Default)]
pub(super) struct Line {
    pub deframer: RtuDeframer,
    /// Since the last gap.
    bytes_in_a_row: usize,
    last_byte: Tick,
}

/// What has come while a question was open.
#[derive(Default)]
pub(super) struct Listening {
    /// Of the question and its answer on the wire.
    wire: Duration,
    gap: Duration,
    /// The different frames that fit it.
    frames: Vec<Answer>,
    last_frame: Tick,
    has_misfit: bool,
    /// When they are judged. With no frames, when a damaged answer is given up.
    pub settles_at: Option<Tick>,
}

impl Listening {
    pub(super) fn is_asked(&self) -> bool {
        !self.gap.is_zero()
    }
}

impl Flight {
    pub(super) fn timing(&self, now: Tick) -> Timing {
        Timing { now, wire: self.rtu.wire + self.rtu.gap, timeout: self.timeout, may_doubt: true }
    }

    /// By when a unit with this usual delay has answered.
    fn expected_by(&self, usual_delay: Option<Duration>) -> Tick {
        usual_delay.map_or(Tick::ZERO, |delay| self.sent + self.rtu.wire + self.rtu.gap + delay * 5 / 4)
    }
}

impl Bus {
    pub(super) fn ask_rtu(&mut self, flight: &mut Flight, serial: Serial, now: Tick) {
        let request = flight.question.rtu_frame();
        flight.rtu.wire = serial.time_for(request.len() + flight.question.rtu_answer_length());
        flight.rtu.gap = serial.gap();
        flight.deadline += flight.rtu.wire;
        flight.own_until += flight.rtu.wire;

        self.quiet_until = now + serial.time_for(request.len()) + serial.gap();
        self.rtu.deframer.note_request(&request);
        self.actions.push_back(Action::Write(request));
    }

    pub(super) fn handle_rtu_bytes(&mut self, bytes: &[u8], serial: Serial, now: Tick) {
        let line = &mut self.rtu;
        if now >= std::mem::replace(&mut line.last_byte, now) + serial.gap() {
            line.bytes_in_a_row = 0;
        }
        line.bytes_in_a_row = line.bytes_in_a_row.saturating_add(bytes.len());
        if line.bytes_in_a_row < BABBLE_BYTES {
            self.quiet_until = self.quiet_until.max(now + serial.gap());
        }

        self.rtu.deframer.push(bytes);
        while let Some(answer) = self.rtu.deframer.next(|unit| self.units.contains_key(&unit)) {
            self.hear_rtu(answer, now);
        }

        // Noise need not cost a whole timeout. But only a unit whose pace is known is sure to have finished.
        for flight in self.flights.iter_mut().filter(|flight| flight.rtu.frames.is_empty()) {
            let usual_delay = self.units.get(&flight.question.unit).and_then(|unit| unit.usual_delay());
            let is_damaged = usual_delay.is_some() && self.rtu.deframer.holds_damaged_answer(flight.question);
            flight.rtu.settles_at =
                is_damaged.then(|| flight.expected_by(usual_delay).max(now + BATCH_GAP + serial.gap()));
        }
    }

    fn hear_rtu(&mut self, answer: Answer, now: Tick) {
        self.note_answer(now);
        let unit = self.units.entry(answer.unit).or_default();
        let Some(flight) = self.flights.iter_mut().find(|flight| flight.question.unit == answer.unit) else {
            return unit.note_stray(answer, now);
        };
        if !flight.question.fits(&answer) {
            flight.rtu.has_misfit = true;
            return unit.note_stray(answer, now);
        }

        flight.rtu.settles_at = Some(flight.expected_by(unit.usual_delay()).min(flight.deadline).max(now));
        flight.rtu.last_frame = now;
        if !flight.rtu.frames.contains(&answer) {
            flight.rtu.frames.push(answer);
        }
    }

    pub(super) fn settle_rtu(&mut self, now: Tick) {
        let is_due = |flight: &Flight| flight.rtu.settles_at.is_some_and(|at| at <= now);

        while let Some(index) = self.flights.iter().position(is_due) {
            let mut flight = self.flights.remove(index);
            let frames = std::mem::take(&mut flight.rtu.frames);
            if frames.is_empty() {
                self.ask_again(flight.job, DAMAGED, now);
                continue;
            }

            let unit = self.units.entry(flight.question.unit).or_default();
            let Some(job) = self.jobs.iter_mut().find(|job| job.id == flight.job) else {
                frames.into_iter().for_each(|frame| unit.note_stray(frame, now));
                continue;
            };

            let delay = flight.rtu.last_frame.saturating_sub(flight.sent + flight.rtu.wire);
            let is_early = unit.usual_delay().is_some_and(|usual| delay < usual * 3 / 4);
            let timing = Timing { may_doubt: is_early || job.has_time(now), ..flight.timing(now) };

            match unit.judge(flight.question, frames, &mut job.attempt, timing) {
                Some(answer) => {
                    unit.note_delay(delay);
                    self.conclude(&flight, &answer, now);
                }
                None => {
                    let why = "its answers cannot be told from stray ones; check for a second master, or two units of one number";
                    self.ask_again(flight.job, why, now);
                }
            }
        }
    }

    /// Returns what came in place of the answer, if anything did.
    pub(super) fn time_out_rtu(&mut self, flight: &Flight, now: Tick) -> Option<&'static str> {
        self.unit(flight.question.unit).note_timeout(flight.question, flight.timing(now));

        if flight.rtu.has_misfit {
            Some("its answer is not of the kind or the length that was asked for")
        } else {
            self.rtu.deframer.holds_noise().then_some(DAMAGED)
        }
    }
}
