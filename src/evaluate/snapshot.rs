//! What carries on across a reload.
//!
//! A snapshot holds names and no index, so an edit that reorders, adds or removes things cannot mix them up.

use std::collections::HashMap;
use std::sync::Arc;

use super::compose::Composed;
use super::sources::{Kept, SourceState};
use super::{Alarm, Evaluator, Memory};
use crate::model::id::GlobalId;
use crate::model::time::{Moment, Tick};
use crate::program::Program;
use crate::program::source::Origin;
use crate::value::Dynamic;

struct Snapshot {
    /// The part that the state file holds, and so all that a restart gets.
    memory: Memory,
    variables: HashMap<String, SavedVariable>,
    /// When each `every` is next due, by its key.
    timers: HashMap<String, Tick>,
    sources: HashMap<String, SavedSource>,
    arrivals: Vec<SavedArrival>,
    scenes: HashMap<Arc<str>, Composed>,
}

struct SavedVariable {
    value: Dynamic,
    is_sampled: bool,
}

struct SavedSource {
    origin: Arc<Origin>,
    state: SourceState,
}

/// What one sign keeps for one `for … where` screen.
struct SavedArrival {
    device: Arc<str>,
    screen: Arc<str>,
    kept: Kept,
}

impl Evaluator {
    /// Takes over an edited program. Variables, timers and data carry on under their names.
    pub(crate) fn reload(&mut self, program: Arc<Program>, samples: bool) {
        let mut edited = Self::restored(program, self.frame.now, self.snapshot(), samples);
        edited.events.splice(..0, self.take_events());
        edited.runs += self.runs;
        *self = edited;
    }

    fn snapshot(&self) -> Snapshot {
        let program = &self.program;

        let variables = self.variables().into_iter().map(|(id, value)| {
            (program.globals[id].name.clone(), SavedVariable { value, is_sampled: self.sampled.contains(&id) })
        });
        let timers = program
            .handlers
            .iter_enumerated()
            .filter_map(|(id, handler)| Some((handler.key.clone(), self.agenda.get(Alarm::Every(id))?)));
        let sources = program.sources.iter().zip(&self.frame.sources).map(|(source, state)| {
            (source.name.clone(), SavedSource { origin: source.origin.clone(), state: state.clone() })
        });
        let arrivals = self.kept.iter().map(|(&(device, screen), kept)| SavedArrival {
            device: program.devices[device].name.clone(),
            screen: program.screens[screen].name.clone(),
            kept: kept.clone(),
        });
        let scenes = program
            .devices
            .iter()
            .zip(&self.scenes)
            .filter_map(|(device, composed)| Some((device.name.clone(), composed.clone()?)));

        Snapshot {
            memory: self.memory.clone(),
            variables: variables.collect(),
            timers: timers.collect(),
            sources: sources.collect(),
            arrivals: arrivals.collect(),
            scenes: scenes.collect(),
        }
    }

    fn restored(program: Arc<Program>, now: Moment, snapshot: Snapshot, samples: bool) -> Self {
        let Snapshot { memory, mut variables, timers, mut sources, arrivals, mut scenes } = snapshot;
        let mut evaluator = Self::new(program.clone(), now, memory, samples);

        for (id, global) in program.globals.iter_enumerated().filter(|(_, global)| global.is_variable()) {
            if let Some(saved) = variables.remove(&global.name)
                && (samples || !saved.is_sampled)
            {
                evaluator.restore_variable(id, saved);
            }
        }

        for (id, handler) in program.handlers.iter_enumerated() {
            if let Some(&due) = timers.get(&handler.key) {
                evaluator.agenda.set(Alarm::Every(id), Some(due));
            }
        }

        for (id, source) in program.sources.iter_enumerated() {
            if let Some(saved) = sources.remove(&source.name)
                && saved.holds_for(&source.origin)
            {
                evaluator.frame.sources[id] = saved.state;
                evaluator.publish(id);
            }
        }

        for arrival in arrivals {
            evaluator.restore_arrival(arrival);
        }

        for (id, device) in program.devices.iter_enumerated() {
            evaluator.scenes[id] = scenes.remove(&device.name).map(Composed::carried_over);
        }
        evaluator
    }

    fn restore_variable(&mut self, id: GlobalId, saved: SavedVariable) {
        if saved.is_sampled {
            self.sampled.insert(id);
        }
        self.set_variable(id, saved.value, false);
    }

    fn restore_arrival(&mut self, saved: SavedArrival) {
        let device = self.program.device_named(&saved.device);
        let screen = self.program.screen_named(&saved.screen);

        if let (Some(device), Some(screen)) = (device, screen) {
            self.keep(device, screen, saved.kept);
        }
    }
}

impl SavedSource {
    /// Whether it has a real value that a source of this origin could have given.
    fn holds_for(&self, origin: &Origin) -> bool {
        let is_same = self.origin.kind == origin.kind && self.origin.reading == origin.reading;
        is_same && self.state.value.is_some() && !self.state.is_sample
    }
}
