//! What carries on across a reload.
//!
//! A snapshot holds names and no index, so an edit that reorders, adds or removes things cannot mix them up.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use chrono::{DateTime, Utc};

use super::compose::Composed;
use super::graph::{Dependency, Scope};
use super::sources::{Kept, SourceState};
use super::{Alarm, Evaluator, Event, Memory};
use crate::model::id::{GlobalId, HandlerId, SourceId};
use crate::model::time::{Moment, Tick};
use crate::program::source::Origin;
use crate::program::{GlobalKind, Handler, Program, SIGN};
use crate::script::Script;
use crate::value::{self, Dynamic};

struct Snapshot {
    /// The part that the state file holds, and so all that a restart gets.
    memory: Memory,
    variables: HashMap<String, SavedVariable>,
    timers: Vec<SavedTimer>,
    sources: HashMap<String, SavedSource>,
    arrivals: Vec<SavedArrival>,
    scenes: HashMap<Arc<str>, Composed>,
}

struct SavedVariable {
    value: Dynamic,
    is_sampled: bool,
}

/// An `every` or an `at`.
struct SavedTimer {
    key: String,
    trigger: String,
    code: String,
    /// For an `every`.
    due: Option<Tick>,
    /// For an `at`.
    mark: Option<DateTime<Utc>>,
}

struct SavedSource {
    origin: Arc<Origin>,
    state: SourceState,
}

/// What one sign keeps for one `for … where` screen.
struct SavedArrival {
    device: Arc<str>,
    screen: Arc<str>,
    source: String,
    /// The `where` that it passed, and the `sign` that it passed for.
    filter: String,
    identity: Dynamic,
    kept: Kept,
}

impl Evaluator {
    /// Takes over an edited program. Variables, timers and data carry on under their names.
    ///
    /// The events must have been taken first.
    pub(crate) fn reload(&mut self, program: Arc<Program>, samples: bool) {
        debug_assert!(self.events.is_empty(), "an event holds an index into the old program");

        let mut edited = Self::restored(program, self.frame.now, self.snapshot(), samples);
        edited.runs += self.runs;
        *self = edited;
    }

    /// The same state, with nothing worked out yet.
    #[cfg(test)]
    pub(crate) fn afresh(&self) -> Self {
        Self::restored(self.program.clone(), self.frame.now, self.snapshot(), false)
    }

    fn snapshot(&self) -> Snapshot {
        let program = &self.program;

        let variables = self.variables().into_iter().map(|(id, value)| {
            (program.globals[id].name.clone(), SavedVariable { value, is_sampled: self.sampled.contains(&id) })
        });
        let timers = program.handlers.iter_enumerated().map(|(id, handler)| SavedTimer {
            key: handler.key.clone(),
            trigger: handler.trigger_key().to_owned(),
            code: handler.script.span.text().to_owned(),
            due: self.agenda.get(Alarm::Every(id)),
            mark: self.memory.handled.get(&handler.key).copied(),
        });
        let sources = program.sources.iter().zip(&self.frame.sources).map(|(source, state)| {
            (source.name.clone(), SavedSource { origin: source.origin.clone(), state: state.clone() })
        });
        let arrivals = self.kept.iter().filter_map(|(&(device, screen), kept)| {
            let device = &program.devices[device];
            let screen = &program.screens[screen];
            Some(SavedArrival {
                device: device.name.clone(),
                screen: screen.name.clone(),
                source: program.sources[screen.after.as_ref()?.source].name.clone(),
                filter: screen.filter()?.span.text().to_owned(),
                identity: device.identity.clone(),
                kept: kept.clone(),
            })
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

        evaluator.restore_timers(timers);

        // A source that now reads something else starts afresh, and so do the arrivals that it gave.
        sources.retain(|name, saved| {
            program.source_named(name).is_some_and(|id| saved.reads_as(&program.sources[id].origin))
        });
        for (id, source) in program.sources.iter_enumerated() {
            if let Some(saved) = sources.get(&source.name) {
                evaluator.restore_source(id, saved.state.clone());
            }
        }
        for arrival in arrivals.into_iter().filter(|arrival| sources.contains_key(&arrival.source)) {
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

    fn restore_timers(&mut self, saved: Vec<SavedTimer>) {
        let program = self.program.clone();

        // A key that is still in use may now be another timer's, so its mark is given out anew.
        let mut marks = self.memory.handled.clone();
        for old in saved.iter().filter(|old| program.handlers.iter().any(|new| old.has_key_of(new))) {
            marks.remove(&old.key);
        }

        for (id, old) in match_timers(saved, &program) {
            if old.due.is_some() {
                self.agenda.set(Alarm::Every(id), old.due);
            }
            if let Some(mark) = old.mark {
                marks.insert(program.handlers[id].key.clone(), mark);
            }
        }

        if marks != self.memory.handled {
            self.memory.handled = marks;
            self.events.push(Event::Remember { at_once: true });
        }
    }

    fn restore_source(&mut self, id: SourceId, state: SourceState) {
        self.set_awaited(id, state.is_awaited);
        if state.value.is_some() && !state.is_sample {
            self.frame.sources[id] = state;
            self.publish(id);
        }
    }

    /// An arrival stays if its screen still follows that source on that sign, and it still passes the `where`.
    fn restore_arrival(&mut self, saved: SavedArrival) {
        let program = self.program.clone();
        let Some(device) = program.device_named(&saved.device) else { return };
        let Some(screen) = program.screen_named(&saved.screen) else { return };
        let Some(after) = &program.screens[screen].after else { return };
        let Some(filter) = &after.filter else { return };
        let source = &program.sources[after.source];
        if source.name != saved.source || !program.devices[device].shows(screen) {
            return;
        }
        self.keep(device, screen, saved.kept);

        // A `where` that reads the time or other data may have changed its answer since, with no edit to it.
        let is_edited =
            filter.span.text() != saved.filter || !value::same(&program.devices[device].identity, &saved.identity);
        if is_edited || is_timeless(&program, filter, source.global) {
            self.settle();
            let (outcome, _) = self.cell(filter, Scope::Kept(device, screen));
            let stays = match outcome {
                Ok(passes) => passes.as_bool() == Ok(true),
                // A stale arrival cannot be tested again, and has passed this very `where` before.
                Err(_) => !is_edited && self.kept_value(device, screen).is_unit(),
            };

            if !stays {
                self.kept.remove(&(device, screen));
                self.invalidate(Dependency::Kept(device, screen));
            }
        }
    }
}

/// Timers with one trigger are numbered in order, so a timer is known by its code first, and then by that number.
fn match_timers(mut saved: Vec<SavedTimer>, program: &Program) -> BTreeMap<HandlerId, SavedTimer> {
    let mut matched = BTreeMap::new();

    for is_same in [SavedTimer::has_code_of, SavedTimer::has_key_of] {
        for (id, handler) in program.handlers.iter_enumerated() {
            if !matched.contains_key(&id)
                && let Some(index) = saved.iter().position(|old| is_same(old, handler))
            {
                matched.insert(id, saved.remove(index));
            }
        }
    }
    matched
}

impl SavedTimer {
    fn has_code_of(&self, handler: &Handler) -> bool {
        self.trigger == handler.trigger_key() && self.code == handler.script.span.text()
    }

    fn has_key_of(&self, handler: &Handler) -> bool {
        self.key == handler.key
    }
}

/// Whether a `where` reads nothing that changes, but for the arrival itself.
fn is_timeless(program: &Program, filter: &Script, source: GlobalId) -> bool {
    let inputs = program.inputs(filter);
    let is_fixed = |&global: &GlobalId| {
        global == source || global == SIGN || matches!(program.globals[global].kind, GlobalKind::Let(_))
    };
    !inputs.asks_age && inputs.globals.iter().all(is_fixed)
}

impl SavedSource {
    fn reads_as(&self, origin: &Origin) -> bool {
        self.origin.kind == origin.kind && self.origin.reading == origin.reading
    }
}
