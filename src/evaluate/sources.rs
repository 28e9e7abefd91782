//! What each source last said, whether that still counts, and what is an arrival.

use std::time::Duration;

use chrono::TimeDelta;

use super::graph::{Dependency, Scope};
use super::{Alarm, Evaluator, Event};
use crate::model::id::{DeviceId, HandlerId, List, ScreenId, SourceId};
use crate::model::time::{Dating, Tick};
use crate::program::{Program, Trigger};
use crate::script::Stop;
use crate::value::{self, Dynamic};

/// How a value came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// Just now.
    Fresh,
    /// From a file that was saved this long ago.
    Aged(Duration),
    /// From a file or a replayed message whose age is known only by its date.
    Dated(Dating),
    /// At some time in an outage that lasted this long.
    Late(Duration),
    /// An MQTT broker's replay of a message that we have never seen, however old.
    Retained,
    Sample,
}

/// How old a value was at some time, from which its later age follows.
#[derive(Clone, Copy, Debug, Default)]
struct Age {
    at: Tick,
    was: Duration,
    /// What its date made of it at that time, if it has one. The greater counts.
    by_clock: Option<TimeDelta>,
}

impl Age {
    fn of(delivery: Delivery, now: Tick) -> Self {
        match delivery {
            Delivery::Aged(was) => Self { at: now, was, by_clock: None },
            Delivery::Dated(dating) => Self { at: now, was: dating.at_least, by_clock: Some(dating.by_clock) },
            _ => Self { at: now, was: Duration::ZERO, by_clock: None },
        }
    }

    fn now(self, now: Tick) -> Duration {
        let by_clock = self.by_clock.and_then(|age| age.to_std().ok()).unwrap_or_default();
        now.saturating_sub(self.at) + self.was.max(by_clock)
    }

    /// The clock has been set on by `step`. False if that makes no difference.
    fn follow_clock(&mut self, step: TimeDelta) -> bool {
        self.by_clock = self.by_clock.and_then(|age| age.checked_add(&step));
        self.by_clock.is_some()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceState {
    /// The last value, current or not.
    pub value: Option<Dynamic>,
    pub is_current: bool,
    pub is_sample: bool,
    /// It has been started, and has given neither a value nor a failure yet.
    pub(super) is_awaited: bool,
    age: Age,
    pub(super) arrived: Option<Tick>,
    /// The outage in which that arrival really happened, if it came late.
    pub(super) gap: Option<Duration>,
}

impl SourceState {
    pub(crate) fn age(&self, now: Tick) -> Option<Duration> {
        self.value.as_ref()?;
        Some(if self.is_sample { Duration::ZERO } else { self.age.now(now) })
    }
}

/// A device's own arrival for a `for … where` screen.
#[derive(Clone)]
pub(super) struct Kept {
    pub arrived: Tick,
    value: Dynamic,
    /// It counts from the last time that the source gave this value.
    age: Age,
}

/// What follows the arrivals of one source.
#[derive(Clone, Default)]
pub(super) struct Listeners {
    handlers: Vec<HandlerId>,
    /// Those with `for … where`.
    screens: Vec<ScreenId>,
}

impl Listeners {
    pub(super) fn of(program: &Program) -> List<SourceId, Self> {
        let mut listeners: List<SourceId, Self> = vec![Self::default(); program.sources.len()].into();

        for (id, handler) in program.handlers.iter_enumerated() {
            if let Trigger::On(source) = handler.trigger {
                listeners[source].handlers.push(id);
            }
        }
        for (id, screen) in program.screens.iter_enumerated() {
            if let Some(after) = &screen.after
                && after.filter.is_some()
            {
                listeners[after.source].screens.push(id);
            }
        }
        listeners
    }
}

impl Evaluator {
    pub(crate) fn source(&self, source: SourceId) -> &SourceState {
        &self.frame.sources[source]
    }

    /// Notes whether a source's first word is still to come.
    pub(crate) fn set_awaited(&mut self, source: SourceId, is_awaited: bool) {
        if std::mem::replace(&mut self.frame.sources[source].is_awaited, is_awaited) {
            self.wake_calendar();
        }
    }

    /// Takes a value from a source, and runs whatever follows an arrival.
    pub(crate) fn feed(&mut self, source: SourceId, value: Dynamic, delivery: Delivery) {
        let now = self.frame.now.tick;
        let state = &mut self.frame.sources[source];
        let previous = if state.is_sample { None } else { state.value.as_ref() };
        let is_same = previous.is_some_and(|previous| value::same(previous, &value));
        let is_arrival = match delivery {
            Delivery::Retained | Delivery::Sample => false,
            _ if self.program.sources[source].origin.kind.is_events() => !matches!(delivery, Delivery::Dated(_)),
            _ => previous.is_some() && !is_same,
        };

        state.age = Age::of(delivery, now);
        state.value = Some(value);
        state.is_sample = delivery == Delivery::Sample;

        self.invalidate(Dependency::Age(source));
        self.publish(source);

        if is_arrival {
            self.catch_up_calendar();
            self.arrive(source, if let Delivery::Late(gap) = delivery { Some(gap) } else { None });
        } else if is_same {
            self.renew_kept(source);
        }
    }

    /// The clock has been set on by `step`, so what is known by its date has another age.
    pub(super) fn redate(&mut self, step: TimeDelta) {
        for source in self.program.clone().sources.keys() {
            if self.frame.sources[source].age.follow_clock(step) {
                self.invalidate(Dependency::Age(source));
                self.publish(source);
            }
        }

        for ((device, screen), mut kept) in self.kept.clone() {
            if kept.age.follow_clock(step) {
                self.keep(device, screen, kept);
            }
        }
    }

    /// Lets scripts see the source's value while it is current, and nothing once it is stale.
    pub(super) fn publish(&mut self, source: SourceId) {
        let now = self.frame.now.tick;
        let declared = &self.program.sources[source];
        let global = declared.global;
        let state = &mut self.frame.sources[source];

        let life_left = match (declared.stale, state.age(now)) {
            (Some(stale), Some(age)) if !state.is_sample => Some(stale.saturating_sub(age)),
            _ => None,
        };
        self.agenda.set(Alarm::Stale(source), life_left.filter(|left| !left.is_zero()).map(|left| now + left));

        let current = state.value.clone().filter(|value| !value.is_unit() && life_left != Some(Duration::ZERO));
        if state.is_current != current.is_some() {
            state.is_current = current.is_some();
            self.invalidate(Dependency::Freshness(source));
        }
        self.assign(global, current.ok_or(Stop::Missing(None)));
    }

    /// With a `gap`, it may have happened that long ago.
    fn arrive(&mut self, source: SourceId, gap: Option<Duration>) {
        let program = self.program.clone();
        let now = self.frame.now.tick;
        self.frame.sources[source].arrived = Some(now);
        self.frame.sources[source].gap = gap;
        self.invalidate(Dependency::Arrival(source));

        let Listeners { handlers, screens } = self.listeners[source].clone();
        let earlier_events = self.events.len();
        for handler in handlers {
            self.run_handler(handler, false);
        }
        if gap.is_some() {
            for event in &mut self.events[earlier_events..] {
                if let Event::Errand(device, command) = event {
                    *event = Event::TooLate(*device, command.clone());
                }
            }
        }

        // The handlers have had it however old it is. The signs must not show it as new.
        if let Some(gap) = gap {
            self.frame.sources[source].age.was = gap;
            self.invalidate(Dependency::Age(source));
            self.publish(source);
        }
        self.settle();

        for screen in screens.into_iter().filter(|&screen| program.screens[screen].starts_after(gap)) {
            let Some(filter) = program.screens[screen].filter() else { continue };
            for (id, _) in program.devices.iter_enumerated().filter(|(_, device)| device.shows(screen)) {
                let (outcome, _) = self.cell(filter, Scope::Device(id));
                if self.truth(outcome, filter) == Some(true) {
                    let state = &self.frame.sources[source];
                    self.keep(
                        id,
                        screen,
                        Kept { arrived: now, value: state.value.clone().unwrap_or_default(), age: state.age },
                    );
                }
            }
        }
    }

    /// A poll has found the value unchanged, so the copies that signs keep of it are as current as it is.
    fn renew_kept(&mut self, source: SourceId) {
        let state = self.frame.sources[source].clone();
        let screens = &self.listeners[source].screens;
        if screens.is_empty() {
            return;
        }

        let is_copy = |kept: &Kept| {
            Some(kept.arrived) == state.arrived
                && state.value.as_ref().is_some_and(|value| value::same(value, &kept.value))
        };
        let copies = self.kept.iter().filter(|((_, screen), kept)| screens.contains(screen) && is_copy(kept));
        let copies: Vec<_> = copies.map(|(&place, kept)| (place, Kept { age: state.age, ..kept.clone() })).collect();

        for ((device, screen), kept) in copies {
            self.keep(device, screen, kept);
        }
    }

    /// Gives a device its own arrival for a `for … where` screen.
    pub(super) fn keep(&mut self, device: DeviceId, screen: ScreenId, kept: Kept) {
        let life_left = self.life_left(screen, &kept).filter(|left| !left.is_zero());
        self.agenda.set(Alarm::Kept(device, screen), life_left.map(|left| self.frame.now.tick + left));

        self.kept.insert((device, screen), kept);
        self.invalidate(Dependency::Kept(device, screen));
    }

    /// How long until a kept arrival is stale; `None` for never.
    fn life_left(&self, screen: ScreenId, kept: &Kept) -> Option<Duration> {
        let source = self.program.screens[screen].after.as_ref()?.source;
        Some(self.program.sources[source].stale?.saturating_sub(kept.age.now(self.frame.now.tick)))
    }

    /// The value of a device's own arrival; `()` if it has none, or that is stale.
    pub(super) fn kept_value(&self, device: DeviceId, screen: ScreenId) -> Dynamic {
        match self.kept.get(&(device, screen)) {
            Some(kept) if self.life_left(screen, kept) != Some(Duration::ZERO) => kept.value.clone(),
            _ => Dynamic::UNIT,
        }
    }
}
