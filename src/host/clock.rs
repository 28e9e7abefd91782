//! The real clocks.

use std::time::Instant;

use chrono::{DateTime, TimeDelta, Utc};

use crate::model::time::{Moment, Tick};

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    started: Instant,
    /// What `--at` adds to the wall clock.
    shift: TimeDelta,
}

impl Clock {
    /// A clock that starts at `at`, or tells the real time.
    pub(crate) fn start(at: Option<DateTime<Utc>>) -> Self {
        Self { started: Instant::now(), shift: at.map_or(TimeDelta::zero(), |at| at - Utc::now()) }
    }

    pub(crate) fn now(self) -> Moment {
        Moment { tick: self.started.elapsed(), utc: Utc::now() + self.shift }
    }

    pub(crate) fn instant(self, tick: Tick) -> Option<Instant> {
        self.started.checked_add(tick)
    }
}
