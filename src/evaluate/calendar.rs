//! When each `at` runs. It has a mark that only moves forward, so that no time is handled twice.

use chrono::TimeDelta;

use super::{Alarm, Evaluator, Event, MINUTE};
use crate::model::time::is_plausible;
use crate::program::Trigger;

/// A plain `at` that is noticed later than this was skipped, by a stop or by a step of the clock.
const GRACE: TimeDelta = TimeDelta::seconds(60);

/// A record this far ahead was made by a wrong clock, and would block its handler until then.
const WRONGLY_AHEAD: TimeDelta = TimeDelta::days(2);

impl Evaluator {
    pub(super) fn run_calendar(&mut self) {
        let program = self.program.clone();
        let now = self.frame.now;
        let mut wake = now.next_multiple(MINUTE);
        let mut due = Vec::new();

        if is_plausible(now.utc) {
            for (id, handler) in program.handlers.iter_enumerated() {
                let Trigger::At { times, or_later } = &handler.trigger else { continue };
                let mark = self.memory.handled.get(&handler.key).filter(|&&mark| mark - now.utc < WRONGLY_AHEAD);
                let start = mark.and_then(|&mark| times.last_start(mark, now.utc, program.zone));

                if mark.is_none() || start.is_some() {
                    self.memory.handled.insert(handler.key.clone(), now.utc);
                    self.events.push(Event::Remember { at_once: true });
                }
                if let Some(start) = start
                    && (*or_later || now.utc - start <= GRACE)
                {
                    due.push((start, id));
                }
                if let Some(next) = times.next_start(now.utc, program.zone)
                    && let Ok(wait) = (next - now.utc).to_std()
                {
                    wake = wake.min(now.tick + wait);
                }
            }
        }
        self.agenda.set(Alarm::Calendar, Some(wake));

        due.sort_unstable();
        for (_, handler) in due {
            self.run_handler(handler, true);
        }
    }

    /// Takes the present as the start of the run, so that no `at` counts as missed.
    pub(crate) fn forget_calendar(&mut self) {
        self.memory.handled.clear();
    }
}
