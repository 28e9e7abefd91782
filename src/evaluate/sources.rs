//! What each source last said, whether that still counts, and what is an arrival.

use std::time::Duration;

use super::graph::{Dependency, Scope};
use super::{Alarm, Evaluator};
use crate::model::time::Tick;
use crate::script::Stop;
use crate::value::{self, Dynamic};

/// How a value came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// Just now.
    Fresh,
    /// From a file that was saved this long ago.
    Aged(Duration),
    /// An MQTT broker's replay of the last message, however old.
    Retained,
    Sample,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceState {
    /// The last value, current or not.
    pub value: Option<Dynamic>,
    pub is_current: bool,
    pub is_sample: bool,
    /// A time, and the value's age at that time.
    aged: (Tick, Duration),
    pub(super) arrived: Option<Tick>,
}

impl SourceState {
    pub(crate) fn age(&self, now: Tick) -> Option<Duration> {
        self.value
            .as_ref()
            .map(|_| if self.is_sample { Duration::ZERO } else { now.saturating_sub(self.aged.0) + self.aged.1 })
    }
}

impl Evaluator {
    pub(crate) fn source(&self, source: usize) -> &SourceState {
        &self.frame.sources[source]
    }

    /// Takes a value from a source, and runs whatever follows an arrival.
    pub(crate) fn feed(&mut self, source: usize, value: Dynamic, delivery: Delivery) {
        let now = self.frame.now.tick;
        let state = &mut self.frame.sources[source];
        let previous = state.value.as_ref().filter(|_| !state.is_sample);
        let is_arrival = match delivery {
            Delivery::Retained | Delivery::Sample => false,
            _ if self.program.sources[source].origin.kind.is_events() => true,
            _ => previous.is_some_and(|previous| !value::same(previous, &value)),
        };
        state.aged = match delivery {
            Delivery::Retained if previous.is_some() => state.aged,
            Delivery::Aged(age) => (now, age),
            _ => (now, Duration::ZERO),
        };
        (state.value, state.is_sample) = (Some(value), delivery == Delivery::Sample);
        self.invalidate(Dependency::Age(source));
        self.publish(source);
        if is_arrival {
            self.arrive(source);
        }
    }

    /// Carries a source's state over a reload.
    pub(super) fn adopt(&mut self, source: usize, state: SourceState) {
        if state.value.is_some() {
            self.frame.sources[source] = state;
            self.publish(source);
        }
    }

    /// Lets scripts see the source's value while it is current, and nothing once it is stale.
    pub(super) fn publish(&mut self, source: usize) {
        let (now, declared, state) =
            (self.frame.now.tick, &self.program.sources[source], &mut self.frame.sources[source]);
        let left = declared
            .stale
            .zip(state.age(now))
            .filter(|_| !state.is_sample)
            .map(|(stale, age)| stale.saturating_sub(age));
        let current = state.value.clone().filter(|value| !value.is_unit() && left != Some(Duration::ZERO));
        let (global, changed) = (declared.global, state.is_current != current.is_some());
        state.is_current = current.is_some();
        self.agenda.set(Alarm::Stale(source), left.filter(|left| !left.is_zero()).map(|left| now + left));
        if changed {
            self.invalidate(Dependency::Freshness(source));
        }
        self.assign(global, current.ok_or(Stop::Missing(None)));
    }

    fn arrive(&mut self, source: usize) {
        let (program, now) = (self.program.clone(), self.frame.now.tick);
        self.frame.sources[source].arrived = Some(now);
        self.invalidate(Dependency::Arrival(source));
        let (handlers, screens) = self.listeners[source].clone();
        for handler in handlers {
            self.run_handler(handler, false);
        }
        self.settle();
        for screen in screens {
            let Some(filter) = program.screens[screen].after.as_ref().and_then(|after| after.filter.as_ref()) else {
                continue;
            };
            for device in (0..program.devices.len())
                .filter(|&device| program.devices[device].screens.binary_search(&screen).is_ok())
            {
                let outcome = self.cell(filter, Scope::Device(device)).0;
                if self.truth(outcome, filter) == Some(true) {
                    self.keep(device, screen, (now, self.frame.sources[source].value.clone().unwrap_or_default()));
                }
            }
        }
    }

    /// Gives a device its own arrival for a `for … where` screen.
    pub(super) fn keep(&mut self, device: usize, screen: usize, arrival: (Tick, Dynamic)) {
        let stale =
            self.program.screens[screen].after.as_ref().and_then(|after| self.program.sources[after.source].stale);
        self.agenda.set(Alarm::Kept(device, screen), stale.map(|stale| arrival.0 + stale));
        self.kept.insert((device, screen), arrival);
        self.invalidate(Dependency::Kept(device, screen));
    }

    pub(super) fn expire(&mut self, device: usize, screen: usize) {
        self.kept.entry((device, screen)).and_modify(|arrival| arrival.1 = Dynamic::UNIT);
        self.invalidate(Dependency::Kept(device, screen));
    }
}
