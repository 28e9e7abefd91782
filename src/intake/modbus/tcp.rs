//! The bus on a TCP connection, where each answer names its transaction.

use std::time::Duration;

use super::frame::{Answer, Body, OutOfStep, TcpDeframer};
use super::job::Blame;
use super::{Action, Bus, Flight, Link};
use crate::model::time::Tick;

/// Some inverters and dongles ignore what comes in a connection's first half second.
const DEAF_TIME: Duration = Duration::from_millis(700);
/// A connection is not taken for dead by a question that was asked sooner than this after it was made.
const YOUTH: Duration = Duration::from_secs(2);
const LONG_SILENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Stream {
    pub deframer: TcpDeframer,
    last_transaction: u16,
    /// The device has answered a connection's first question late, so it is slow and not deaf.
    hears_at_once: bool,
}

/// The numbers under which a question is open.
#[derive(Default)]
pub(super) struct Transactions {
    first: u16,
    repeat: Option<u16>,
    /// When to ask again, in case the device was not yet listening.
    pub repeat_at: Option<Tick>,
}

impl Stream {
    fn next_transaction(&mut self) -> u16 {
        self.last_transaction = self.last_transaction.wrapping_add(1);
        self.last_transaction
    }
}

impl Bus {
    pub(super) fn ask_tcp(&mut self, flight: &mut Flight, now: Tick) {
        if let Link::Open(connection) = &self.link
            && connection.last_answer.is_none()
            && !self.tcp.hears_at_once
            && now < connection.since + DEAF_TIME
        {
            flight.tcp.repeat_at = Some(connection.since + DEAF_TIME);
            flight.deadline = connection.since + DEAF_TIME + flight.timeout;
        }

        flight.tcp.first = self.tcp.next_transaction();
        self.actions.push_back(Action::Write(flight.question.tcp_frame(flight.tcp.first)));
    }

    pub(super) fn repeat_tcp(&mut self, now: Tick) {
        for flight in &mut self.flights {
            if flight.tcp.repeat_at.take_if(|at| *at <= now).is_some() {
                let transaction = self.tcp.next_transaction();
                flight.tcp.repeat = Some(transaction);
                self.actions.push_back(Action::Write(flight.question.tcp_frame(transaction)));
            }
        }
    }

    pub(super) fn handle_tcp_bytes(&mut self, bytes: &[u8], now: Tick) {
        self.tcp.deframer.push(bytes);
        loop {
            match self.tcp.deframer.next() {
                Ok(Some((transaction, answer))) => self.hear_tcp(transaction, &answer, now),
                Ok(None) => return,
                Err(OutOfStep) => {
                    self.actions.push_back(Action::Close);
                    let why =
                        "its answer is not Modbus TCP; check the port, and that a converter is in its Modbus mode";
                    return self.handle_disconnected(why, now);
                }
            }
        }
    }

    fn hear_tcp(&mut self, transaction: u16, answer: &Answer, now: Tick) {
        let is_its = |flight: &Flight| flight.tcp.first == transaction || flight.tcp.repeat == Some(transaction);
        let Some(index) = self.flights.iter().position(is_its) else { return };
        let flight = self.flights.remove(index);
        self.note_answer(now);

        if !flight.question.fits(answer) {
            let why = "its answer is not of the unit, the kind or the length that was asked for";
            return self.fail(flight.job, why, Blame::Other, now);
        }

        let took = now - flight.sent;
        if flight.tcp.first == transaction && matches!(answer.body, Body::Data(_)) {
            self.unit(answer.unit).note_delay(took);
        }
        // The next question would wait behind the repeat, and use up its own time.
        if flight.tcp.first == transaction && flight.tcp.repeat.is_some() {
            self.tcp.hears_at_once = true;
            self.unit(answer.unit).rest(took, 0, now);
        }
        self.conclude(&flight, answer, now);
    }

    /// A connection on which nothing answers may be open but dead.
    pub(super) fn time_out_tcp(&mut self, flight: &Flight, now: Tick) {
        let Link::Open(connection) = &self.link else { return };
        self.tcp.hears_at_once &= connection.last_answer.is_some();

        let last_sign_of_life = connection.last_answer.unwrap_or(connection.since + YOUTH);
        if last_sign_of_life > flight.sent {
            return;
        }

        // A unit that has long been silent says little about the connection, while others have yet to be asked.
        let has_ever_answered =
            self.units.get(&flight.question.unit).is_some_and(|unit| unit.longest_delay().is_some());
        let has_just_failed =
            has_ever_answered && self.jobs.iter().any(|job| job.id == flight.job && job.failures == 1);
        if has_just_failed || self.jobs.iter().all(|job| job.failures > 0) || now > last_sign_of_life + LONG_SILENCE {
            self.actions.push_back(Action::Close);
            self.handle_disconnected("nothing answers on the connection", now);
        }
    }
}
