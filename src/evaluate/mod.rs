//! Works out what each device should show from the program, its data and the time.
//!
//! Every evaluation records what it read. A change then reaches only the expressions that read
//! it, down to one key of a map, and only the devices that use those are composed again.

mod absent;
mod admit;
mod age;
mod backlog;
mod calendar;
mod candidate;
mod changes;
mod choose;
mod complaints;
mod compose;
mod conditions;
mod effort;
mod frame;
mod graph;
mod handlers;
mod kept;
mod lists;
mod memo;
mod memory;
mod outlook;
mod parts;
mod requests;
mod snapshot;
mod sources;
mod state;
mod turns;
mod variables;
mod verdict;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveTime;
use foldhash::{HashMap, HashMapExt};

pub(crate) use admit::REFUSAL;
pub(crate) use age::{Delivery, Word};
use complaints::Complaint;
pub(crate) use frame::CLOCK_KEYS;
pub(crate) use memory::{Memory, Remembered};
pub(crate) use outlook::{Foresight, Outlook, Turn};
pub(crate) use verdict::{Judged, Verdict};

use crate::diagnostic::Diagnostic;
use crate::model::agenda::{Agenda, earliest};
use crate::model::command::Command;
use crate::model::id::{DeviceId, GlobalId, HandlerId, List, ScreenId, ScriptId, SourceId};
use crate::model::time::{Moment, Tick, instant_of};
use crate::program::{Program, Trigger};
use crate::script::{Outcome, Stop};
use crate::value;
use backlog::Backlog;
use conditions::Conditions;
use effort::Effort;
use frame::{Frame, Local};
use graph::{BEATS, Cell, Dependency, Graph};
use kept::{Kept, Queue};
use sources::Listeners;

const MINUTE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    Problem(Diagnostic),
    Logged(String),
    /// A command for a device, to be sent once.
    Errand(DeviceId, Command),
    /// One that is not sent, because the arrival that asked for it came late.
    TooLate(DeviceId, Command),
    /// The [`Memory`] has changed. `at_once` if a restart must not lose the change.
    Remember {
        at_once: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Alarm {
    Stale(SourceId),
    /// The arrival that a device keeps for a screen goes stale.
    Kept(DeviceId, ScreenId),
    /// That arrival has had its time, and the next may show.
    Queue(DeviceId, ScreenId),
    /// The expression of a `when` source has lasted.
    Condition(SourceId),
    Every(HandlerId),
    /// Time to look at the `at` handlers.
    Calendar,
    /// A device's screen may change by itself.
    Device(DeviceId),
}

/// A script that overran is left alone for a while.
struct Rest {
    until: Tick,
    why: Stop,
}

pub(crate) struct Evaluator {
    program: Arc<Program>,
    frame: Frame,
    graph: Graph,
    memo: HashMap<Cell, Outcome>,
    /// Each value's place in the program's order.
    ranks: List<GlobalId, usize>,
    /// By rank, the shared `let`s to work out again, and the `var`s that still need a first value.
    unsettled: BTreeSet<usize>,
    /// For each device and each screen that has it keep an arrival, that arrival, and those that wait behind it.
    kept: HashMap<(DeviceId, ScreenId), Kept>,
    queues: HashMap<(DeviceId, ScreenId), Queue>,
    conditions: Conditions,
    /// Names that have a value for the present only: the item of a list, or a value that is being checked.
    bound: Vec<Local>,
    listeners: List<SourceId, Listeners>,
    scenes: List<DeviceId, Option<compose::Composed>>,
    dirty: Backlog,
    effort: Effort,
    agenda: Agenda<Alarm>,
    memory: Memory,
    /// The variables that have had their first value.
    begun: BTreeSet<GlobalId>,
    /// Variables that a sample has gone into, which must reach neither the state nor a real device.
    sampled: BTreeSet<GlobalId>,
    /// Each `at … or later` that is due and has not run, with the time since when.
    waiting: BTreeMap<HandlerId, Tick>,
    resting: HashMap<ScriptId, Rest>,
    /// When each complaint was last made.
    reported: HashMap<Complaint, Tick>,
    /// The warnings about values that each place has had.
    refused_values: HashMap<Complaint, Vec<String>>,
    events: Vec<Event>,
    /// How many times a script has run.
    pub runs: u64,
}

impl Evaluator {
    /// With `samples`, a source has its sample until it gives a real value.
    pub(crate) fn new(program: Arc<Program>, now: Moment, memory: Memory, samples: bool) -> Self {
        let mut ranks: List<GlobalId, usize> = vec![0; program.globals.len()].into();
        for (rank, &id) in program.order.iter().enumerate() {
            ranks[id] = rank;
        }

        let mut evaluator = Self {
            frame: Frame::new(&program, now),
            graph: Graph::default(),
            memo: HashMap::new(),
            ranks,
            unsettled: (0..program.order.len()).collect(),
            kept: HashMap::new(),
            queues: HashMap::new(),
            conditions: Conditions::of(&program),
            bound: Vec::new(),
            listeners: Listeners::of(&program),
            scenes: vec![None; program.devices.len()].into(),
            dirty: Backlog::of_all(program.devices.len()),
            effort: Effort::default(),
            agenda: Agenda::default(),
            memory,
            begun: BTreeSet::new(),
            sampled: BTreeSet::new(),
            waiting: BTreeMap::new(),
            resting: HashMap::new(),
            reported: HashMap::new(),
            refused_values: HashMap::new(),
            events: Vec::new(),
            runs: 0,
            program: program.clone(),
        };
        evaluator.restore_keeps();

        for (id, handler) in program.handlers.iter_enumerated() {
            match handler.trigger {
                Trigger::Every(period) => evaluator.agenda.set(Alarm::Every(id), Some(now.tick + period)),
                Trigger::At { .. } => evaluator.agenda.set(Alarm::Calendar, Some(now.tick)),
                Trigger::On(_) => {}
            }
        }

        for (id, source) in program.sources.iter_enumerated() {
            if samples && let Some(sample) = &source.sample {
                evaluator.feed(id, Word::new(value::from_json(sample), Delivery::Sample));
            }
        }

        evaluator.restore_remembered();
        evaluator.restore_raised();
        evaluator
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.program
    }

    pub(crate) fn now(&self) -> Moment {
        self.frame.now
    }

    /// Moves to a later moment, and does whatever has come due.
    pub(crate) fn advance(&mut self, now: Moment) {
        let before = std::mem::replace(&mut self.frame.now, now);
        for (dependency, beat) in BEATS {
            let step = beat.as_secs() as i64;
            if before.utc.timestamp().div_euclid(step) != now.utc.timestamp().div_euclid(step) {
                self.invalidate(dependency.clone());
                self.graph.release(&dependency);
            }
        }

        let date = |moment: Moment| moment.local(self.program.zone).date();
        if self.graph.is_read(&Dependency::Day) && date(before) != date(now) {
            self.invalidate(Dependency::Day);
            self.graph.release(&Dependency::Day);
        }

        // Somebody set the clock, so times worked out from the old one are off.
        let step = now.utc - before.at(now.tick).utc;
        if step.abs() > chrono::TimeDelta::milliseconds(500) {
            self.redate(step);
            self.dirty.add_all();
            self.agenda.set(Alarm::Calendar, self.agenda.get(Alarm::Calendar).map(|_| now.tick));
        }

        while let Some((due, alarm)) = self.agenda.pop(now.tick) {
            match alarm {
                Alarm::Stale(source) => self.run_out(source),
                Alarm::Kept(device, screen) => self.invalidate(Dependency::Kept(device, screen)),
                Alarm::Queue(device, screen) => self.move_queue(device, screen),
                Alarm::Condition(source) => _ = self.unsettled.insert(self.ranks[self.program.sources[source].global]),
                Alarm::Every(handler) => self.run_every(handler, due),
                Alarm::Calendar => self.run_calendar(),
                Alarm::Device(device) => self.dirty.hurry(device),
            }
            self.follow_conditions();
        }
        self.follow_conditions();
    }

    /// When [`Self::advance`] next has something to do.
    pub(crate) fn next_wake(&self) -> Option<Tick> {
        let beat = BEATS.iter().find(|(dependency, _)| self.graph.is_read(dependency));
        earliest([self.next_alarm(), beat.map(|&(_, length)| self.frame.now.next_multiple(length))])
    }

    /// The same, but for what reads the time of day.
    fn next_alarm(&self) -> Option<Tick> {
        earliest([self.agenda.next(), if self.graph.is_read(&Dependency::Day) { self.next_midnight() } else { None }])
    }

    fn next_midnight(&self) -> Option<Tick> {
        let now = self.frame.now;
        let tomorrow = now.local(self.program.zone).date().succ_opt()?;
        let midnight = instant_of(tomorrow.and_time(NaiveTime::MIN), self.program.zone);
        Some(now.tick + (midnight - now.utc).to_std().ok()?)
    }

    /// Whether the [`Memory`] has changed since the events were last taken.
    pub(crate) fn has_remembered(&mut self) -> bool {
        self.settle();
        self.events.iter().any(|event| matches!(event, Event::Remember { .. }))
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }
}
