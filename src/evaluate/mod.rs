//! Works out what each device should show from the program, its data and the time.
//!
//! Every evaluation records what it read. A change then reaches only the expressions that read
//! it, down to one key of a map, and only the devices that use those are composed again.

mod absent;
mod calendar;
mod choose;
mod compose;
mod frame;
mod graph;
mod handlers;
mod memo;
mod snapshot;
mod sources;
mod variables;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use foldhash::{HashMap, HashMapExt};
use serde_json::Value;

pub(crate) use choose::Verdict;
pub(crate) use sources::{Delivery, SourceState};

use crate::diagnostic::{Diagnostic, Span};
use crate::model::agenda::{Agenda, earliest};
use crate::model::command::Command;
use crate::model::id::{DeviceId, GlobalId, HandlerId, List, ScreenId, ScriptId, SourceId};
use crate::model::scene::Scene;
use crate::model::time::{Moment, Tick};
use crate::program::{Program, Trigger};
use crate::script::{Outcome, Stop};
use crate::value;
use frame::Frame;
use graph::{Cell, Dependency, Graph};
use sources::{Kept, Listeners};

const MINUTE: Duration = Duration::from_secs(60);

/// A script's error is reported again after this long, if it still happens.
const REMINDER: Duration = Duration::from_secs(3600);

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

/// What outlives the process.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Memory {
    pub keep: BTreeMap<String, Value>,
    /// For each `at`, by its key, the time up to which it has run.
    pub handled: BTreeMap<String, DateTime<Utc>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Alarm {
    Stale(SourceId),
    /// The arrival that a device keeps for a screen goes stale.
    Kept(DeviceId, ScreenId),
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

/// A place in the program that an error or a warning was about.
#[derive(PartialEq, Eq, Hash)]
struct Complaint {
    /// The address of the file's text.
    file: usize,
    offset: usize,
    is_error: bool,
}

impl Complaint {
    fn new(span: Option<&Span>, is_error: bool) -> Self {
        let file = span.map_or(0, |span| Arc::as_ptr(&span.file).addr());
        Self { file, offset: span.map_or(0, |span| span.start), is_error }
    }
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
    /// For each device and `for … where` screen, its last matching arrival.
    kept: HashMap<(DeviceId, ScreenId), Kept>,
    listeners: List<SourceId, Listeners>,
    scenes: List<DeviceId, Option<compose::Composed>>,
    dirty: BTreeSet<DeviceId>,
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
            listeners: Listeners::of(&program),
            scenes: vec![None; program.devices.len()].into(),
            dirty: program.devices.keys().collect(),
            agenda: Agenda::default(),
            memory,
            begun: BTreeSet::new(),
            sampled: BTreeSet::new(),
            waiting: BTreeMap::new(),
            resting: HashMap::new(),
            reported: HashMap::new(),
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
                evaluator.feed(id, value::from_json(sample), Delivery::Sample);
            }
        }
        evaluator
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.program
    }

    pub(crate) fn now(&self) -> Moment {
        self.frame.now
    }

    pub(crate) fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Takes in a state file that was opened after the start. What is running already wins.
    pub(crate) fn recall(&mut self, mut stored: Memory) {
        stored.keep.append(&mut self.memory.keep);
        stored.handled.append(&mut self.memory.handled);
        self.memory = stored;
    }

    /// Moves to a later moment, and does whatever has come due.
    pub(crate) fn advance(&mut self, now: Moment) {
        let before = std::mem::replace(&mut self.frame.now, now);
        for (step, dependency) in [(1, Dependency::Second), (60, Dependency::Minute)] {
            if before.utc.timestamp().div_euclid(step) != now.utc.timestamp().div_euclid(step) {
                self.invalidate(dependency.clone());
                self.graph.release(&dependency);
            }
        }

        // Somebody set the clock, so times worked out from the old one are off.
        let step = now.utc - before.at(now.tick).utc;
        if step.abs() > chrono::TimeDelta::milliseconds(500) {
            self.redate(step);
            self.dirty.extend(self.scenes.keys());
            self.agenda.set(Alarm::Calendar, self.agenda.get(Alarm::Calendar).map(|_| now.tick));
        }

        while let Some((due, alarm)) = self.agenda.pop(now.tick) {
            match alarm {
                Alarm::Stale(source) => self.publish(source),
                Alarm::Kept(device, screen) => self.invalidate(Dependency::Kept(device, screen)),
                Alarm::Every(handler) => self.run_every(handler, due),
                Alarm::Calendar => self.run_calendar(),
                Alarm::Device(device) => drop(self.dirty.insert(device)),
            }
        }
    }

    /// When [`Self::advance`] next has something to do.
    pub(crate) fn next_wake(&self) -> Option<Tick> {
        let boundary = |dependency, step| self.graph.is_read(&dependency).then(|| self.frame.now.next_multiple(step));
        earliest([
            self.agenda.next(),
            boundary(Dependency::Second, Duration::from_secs(1)),
            boundary(Dependency::Minute, MINUTE),
        ])
    }

    /// The next device whose scene has changed, with the new scene.
    pub(crate) fn poll_scene(&mut self) -> Option<(DeviceId, Scene)> {
        self.settle();
        while let Some(device) = self.dirty.pop_first() {
            if let Some(scene) = self.compose(device) {
                return Some((device, scene));
            }
        }
        None
    }

    /// Whether the [`Memory`] has changed since the events were last taken.
    pub(crate) fn has_remembered(&mut self) -> bool {
        self.settle();
        self.events.iter().any(|event| matches!(event, Event::Remember { .. }))
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Passes a problem on, unless its place was complained of lately.
    fn report(&mut self, problem: Diagnostic) {
        let complaint = Complaint::new(problem.span.as_ref(), problem.is_error);
        let now = self.frame.now.tick;

        if self.reported.get(&complaint).is_none_or(|&last| problem.is_error && now >= last + REMINDER) {
            self.reported.insert(complaint, now);
            self.events.push(Event::Problem(problem));
        }
    }
}
