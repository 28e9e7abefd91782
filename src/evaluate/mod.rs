//! Works out what each device should show from the program, its data and the time.
//!
//! Every evaluation records what it read. A change then reaches only the expressions that read
//! it, down to one key of a map, and only the devices that use those are composed again.

mod choose;
mod compose;
mod frame;
mod graph;
mod handlers;
mod memo;
mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use foldhash::{HashMap, HashMapExt};
use serde_json::Value;

pub(crate) use choose::Verdict;
pub(crate) use sources::{Delivery, SourceState};

use crate::diagnostic::Diagnostic;
use crate::model::agenda::{Agenda, earliest};
use crate::model::command::Command;
use crate::model::scene::Scene;
use crate::model::time::{Moment, Tick};
use crate::program::{GlobalKind, Program, Trigger};
use crate::script::{GlobalId, Outcome, Stop};
use crate::value::{self, Dynamic};
use frame::Frame;
use graph::{Cell, Dependency, Graph, Reader};

const MINUTE: Duration = Duration::from_secs(60);

/// A script's error is reported again after this long, if it still happens.
const REMINDER: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    Problem(Diagnostic),
    Logged(String),
    /// A command for a device, to be sent once.
    Errand(usize, Command),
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
    Stale(usize),
    /// The arrival that a device keeps for a screen goes stale.
    Kept(usize, usize),
    Every(usize),
    /// Time to look at the `at` handlers.
    Calendar,
    /// A device's screen may change by itself.
    Device(usize),
}

pub(crate) struct Evaluator {
    program: Arc<Program>,
    frame: Frame,
    graph: Graph,
    memo: HashMap<Cell, Outcome>,
    /// Each value's place in the program's order.
    ranks: Vec<usize>,
    /// By rank, the shared `let`s to work out again, and the `var`s that still need a first value.
    unsettled: BTreeSet<usize>,
    /// For each device and `for … where` screen, its last matching arrival.
    kept: HashMap<(usize, usize), (Tick, Dynamic)>,
    /// For each source, the `on` handlers and the `for … where` screens that follow it.
    listeners: Vec<(Vec<usize>, Vec<usize>)>,
    scenes: Vec<Option<compose::Composed>>,
    dirty: BTreeSet<usize>,
    agenda: Agenda<Alarm>,
    memory: Memory,
    /// Variables that a sample has gone into, which must reach neither the state nor a real device.
    sampled: BTreeSet<GlobalId>,
    /// Scripts that overran, with when they may run again.
    resting: HashMap<usize, (Tick, Stop)>,
    /// When each place in the program was last complained of.
    reported: HashMap<(usize, usize, bool), Tick>,
    events: Vec<Event>,
    /// How many times a script has run.
    pub runs: u64,
}

impl Evaluator {
    /// With `samples`, a source has its sample until it gives a real value.
    pub(crate) fn new(program: Arc<Program>, now: Moment, memory: Memory, samples: bool) -> Self {
        let mut ranks = vec![0; program.globals.len()];
        program.order.iter().enumerate().for_each(|(rank, &id)| ranks[id] = rank);
        let mut evaluator = Self {
            frame: Frame::new(&program, now),
            graph: Graph::default(),
            memo: HashMap::new(),
            ranks,
            unsettled: (0..program.order.len()).collect(),
            kept: HashMap::new(),
            listeners: vec![Default::default(); program.sources.len()],
            scenes: vec![None; program.devices.len()],
            dirty: (0..program.devices.len()).collect(),
            agenda: Agenda::default(),
            memory,
            sampled: BTreeSet::new(),
            resting: HashMap::new(),
            reported: HashMap::new(),
            events: Vec::new(),
            runs: 0,
            program: program.clone(),
        };
        for (id, global) in program.globals.iter().enumerate() {
            if let (GlobalKind::Var { keep: true, .. }, Some(kept)) =
                (&global.kind, evaluator.memory.keep.get(&global.name))
            {
                evaluator.restore(id, value::from_json(kept));
            }
        }
        for (index, handler) in program.handlers.iter().enumerate() {
            match handler.trigger {
                Trigger::Every(period) => evaluator.agenda.set(Alarm::Every(index), Some(now.tick + period)),
                Trigger::At { .. } => evaluator.agenda.set(Alarm::Calendar, Some(now.tick)),
                Trigger::On(source) => evaluator.listeners[source].0.push(index),
            }
        }
        for (index, after) in
            program.screens.iter().enumerate().filter_map(|(index, screen)| Some((index, screen.after.as_ref()?)))
        {
            evaluator.listeners[after.source].1.extend(after.filter.is_some().then_some(index));
        }
        for (index, source) in program.sources.iter().enumerate().filter(|_| samples) {
            if let Some(sample) = &source.sample {
                evaluator.feed(index, value::from_json(sample), Delivery::Sample);
            }
        }
        evaluator
    }

    /// The present value of each `var` and `keep`.
    pub(crate) fn variables(&self) -> Vec<(GlobalId, Dynamic)> {
        let is_var = |&id: &GlobalId| matches!(self.program.globals[id].kind, GlobalKind::Var { .. });
        (0..self.frame.values.len())
            .filter(is_var)
            .filter_map(|id| Some((id, self.frame.values[id].clone().ok()?)))
            .collect()
    }

    /// Gives a `var` a value from before, in place of its first.
    pub(crate) fn restore(&mut self, id: GlobalId, value: Dynamic) {
        self.frame.values[id] = Ok(value);
        self.graph.forget(Reader::Global(id));
        self.unsettled.remove(&self.ranks[id]);
    }

    /// Takes over an edited program. Variables, timers and data carry on under their names.
    pub(crate) fn reload(&mut self, program: Arc<Program>, samples: bool) {
        let fresh = Self::new(program.clone(), self.frame.now, std::mem::take(&mut self.memory), samples);
        let old = std::mem::replace(self, fresh);
        let named = |(id, value): (GlobalId, Dynamic)| {
            (old.program.globals[id].name.as_str(), (value, old.sampled.contains(&id)))
        };
        let mut values: HashMap<&str, (Dynamic, bool)> = old.variables().into_iter().map(named).collect();
        (self.events, self.runs) = (old.events, old.runs);
        for (id, global) in
            program.globals.iter().enumerate().filter(|entry| matches!(entry.1.kind, GlobalKind::Var { .. }))
        {
            if let Some((value, is_sampled)) = values.remove(global.name.as_str()).filter(|entry| samples || !entry.1) {
                self.sampled.extend(is_sampled.then_some(id));
                self.remember(id, &value, false);
                self.restore(id, value);
            }
        }
        for (index, handler) in program.handlers.iter().enumerate() {
            let twin = old.program.handlers.iter().position(|other| other.key == handler.key);
            if let Some(next) = twin.and_then(|twin| old.agenda.get(Alarm::Every(twin))) {
                self.agenda.set(Alarm::Every(index), Some(next));
            }
        }
        for (source, state) in old.program.sources.iter().zip(old.frame.sources) {
            let same = |&index: &usize| {
                let (new, old) = (&program.sources[index].origin, &source.origin);
                (&new.kind, &new.reading) == (&old.kind, &old.reading)
            };
            if let Some(index) = program.source_named(&source.name).filter(same).filter(|_| !state.is_sample) {
                self.adopt(index, state);
            }
        }
        for ((device, screen), arrival) in old.kept {
            let device = program.device_named(&old.program.devices[device].name);
            let screen = program.screens.iter().position(|other| other.name == old.program.screens[screen].name);
            device.zip(screen).into_iter().for_each(|(device, screen)| self.keep(device, screen, arrival.clone()));
        }
        for (device, composed) in old.program.devices.iter().zip(old.scenes) {
            if let Some((index, composed)) = program.device_named(&device.name).zip(composed) {
                self.scenes[index] = Some(composed.carried_over());
            }
        }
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
        let (was, is) = (before.utc.timestamp(), now.utc.timestamp());
        for (step, dependency) in [(1, Dependency::Second), (60, Dependency::Minute)] {
            if was.div_euclid(step) != is.div_euclid(step) {
                self.invalidate(dependency.clone());
                self.graph.release(&dependency);
            }
        }
        // Somebody set the clock, so times worked out from the old one are off.
        if (before.at(now.tick).utc - now.utc).abs() > chrono::TimeDelta::milliseconds(500) {
            self.dirty.extend(0..self.scenes.len());
            self.agenda.set(Alarm::Calendar, self.agenda.get(Alarm::Calendar).map(|_| now.tick));
        }
        while let Some((due, alarm)) = self.agenda.pop(now.tick) {
            match alarm {
                Alarm::Stale(source) => self.publish(source),
                Alarm::Kept(device, screen) => self.expire(device, screen),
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
    pub(crate) fn poll_scene(&mut self) -> Option<(usize, Scene)> {
        self.settle();
        while let Some(device) = self.dirty.pop_first() {
            if let Some(scene) = self.compose(device) {
                return Some((device, scene));
            }
        }
        None
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Passes a problem on, unless its place was complained of lately.
    fn report(&mut self, problem: Diagnostic) {
        let place = problem.span.as_ref().map_or((0, 0), |span| (Arc::as_ptr(&span.file).addr(), span.start));
        let (key, now) = ((place.0, place.1, problem.is_error), self.frame.now.tick);
        if self.reported.get(&key).is_none_or(|&last| problem.is_error && now >= last + REMINDER) {
            self.reported.insert(key, now);
            self.events.push(Event::Problem(problem));
        }
    }
}
