//! What the site of [`super::edition`] should hold and show, worked out by hand and apart from the evaluator.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::edition::{Edition, GREETING, METER_STALE, RESETS};
use crate::model::time::Tick;

#[derive(Clone, Copy)]
pub(super) struct Car {
    pub id: u64,
    pub lane: u8,
    pub arrived: Tick,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub n: u8,
    now: Tick,
    cars: u64,
    seen: u64,
    base: u64,
    resets: u64,
    calls: u64,
    reset_is_due: bool,
    /// Its last reading, and when that came.
    meter: Option<(u64, Tick)>,
    greeted: HashMap<&'static str, Car>,
}

impl Ledger {
    /// Time passes while the program runs.
    pub(super) fn run_until(&mut self, end: Tick) {
        for time in RESETS {
            if self.now < time && time <= end {
                self.now = time;
                self.calls += 1;
                self.reset_is_due = true;
                self.reset();
            }
        }
        self.now = end;
    }

    /// The program is down until this time, and then has only its state file.
    pub(super) fn restart(&mut self, end: Tick) {
        if RESETS.iter().any(|&time| self.now < time && time <= end) {
            self.calls += 1;
            self.reset_is_due = true;
        }

        self.now = end;
        self.seen = 0;
        self.meter = None;
        self.greeted.clear();
    }

    fn reset(&mut self) {
        if let Some((reading, came)) = self.meter
            && self.reset_is_due
            && self.now < came + METER_STALE
        {
            self.base = reading;
            self.resets += 1;
            self.reset_is_due = false;
        }
    }

    pub(super) fn read_meter(&mut self, reading: u64) {
        self.meter = Some((reading, self.now));
        self.reset();
    }

    pub(super) fn arrive(&mut self, edition: &Edition, source: &str, car: Car) {
        if source == "east" {
            self.cars += 1;
            self.seen += 1;
        }
        for &(sign, lane) in &edition.lanes {
            if source == edition.greeted && lane == car.lane {
                self.greeted.insert(sign, car);
            }
        }
    }

    pub(super) fn edit(&mut self, old: &Edition, new: &Edition) {
        self.greeted.retain(|sign, car| old.greeted == new.greeted && new.lane_of(sign) == Some(car.lane));
    }

    /// The `keep` values.
    pub(super) fn totals(&self) -> Value {
        json!({"base": self.base, "calls": self.calls, "cars": self.cars, "resets": self.resets})
    }

    /// The screen that wins on a sign, and the text of its first section.
    pub(super) fn shown(&self, sign: &str, lane: u8) -> Option<(&'static str, String)> {
        match self.greeted.get(sign) {
            _ if self.n > 80 => Some(("alarm", "ALARM".to_owned())),
            Some(car) if self.now < car.arrived + GREETING => Some(("greeting", format!("car {}", car.id))),
            _ if self.n > 5 => {
                Some(("usual", format!("V={} {} {} {}", self.n * 2 + lane, self.cars, self.seen, self.base)))
            }
            _ => None,
        }
    }
}
