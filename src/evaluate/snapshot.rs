//! What carries on across a reload.
//!
//! A snapshot holds names and no index, so an edit that reorders, adds or removes things cannot mix them up.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use foldhash::HashMap;

use super::compose::Composed;
use super::conditions::Condition;
use super::graph::Scope;
use super::kept::{Kept, Queue};
use super::memory::Memory;
use super::state::SourceState;
use super::{Alarm, Evaluator, Event};
use crate::model::id::{DeviceId, GlobalId, HandlerId, ScreenId, SourceId};
use crate::model::time::{Moment, Tick};
use crate::program::source::{Kind, Origin};
use crate::program::turns::After;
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
    /// For a `when` source, with its expression.
    condition: Option<Condition>,
    code: Option<String>,
}

/// What one sign keeps for one screen.
struct SavedArrival {
    device: Arc<str>,
    screen: Arc<str>,
    source: String,
    /// The `where` that it passed, and the `sign` that it passed for.
    filter: Option<String>,
    identity: Dynamic,
    /// The code of a time that is computed.
    length: Option<String>,
    kept: Kept,
    waiting: Queue,
}

fn code_of(script: Option<&Arc<Script>>) -> Option<String> {
    script.map(|script| script.span.text().to_owned())
}

impl Evaluator {
    /// Takes over an edited program. Variables, timers and data carry on under their names.
    ///
    /// The events must have been taken first. Returns the old evaluator.
    pub(crate) fn reload(&mut self, program: Arc<Program>, samples: bool) -> Self {
        debug_assert!(self.events.is_empty(), "an event holds an index into the old program");

        let mut edited = Self::restored(program, self.frame.now, self.snapshot(), samples);
        edited.runs += self.runs;
        std::mem::replace(self, edited)
    }

    /// The same state, with nothing worked out yet.
    #[cfg(test)]
    pub(crate) fn afresh(&self) -> Self {
        Self::restored(self.program.clone(), self.frame.now, self.snapshot(), false)
    }

    /// A copy to try things on. Its data stays as it is, since the sources will go on giving it; only a form runs out.
    pub(crate) fn fork(&self) -> Self {
        let mut fork = Self::restored(self.program.clone(), self.frame.now, self.snapshot(), true);

        for (id, declared) in self.program.sources.iter_enumerated() {
            let mut state = self.frame.sources[id].clone();
            state.is_awaited = false;
            state.is_sample |= state.is_current && !matches!(declared.origin.kind, Kind::Form(_) | Kind::When);

            fork.frame.sources[id] = state;
            fork.publish(id);
        }
        fork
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
        let sources = program.sources.iter_enumerated().map(|(id, source)| {
            let saved = SavedSource {
                origin: source.origin.clone(),
                state: self.frame.sources[id].clone(),
                condition: self.conditions.all.get(&id).copied(),
                code: code_of(program.globals[source.global].condition()),
            };
            (source.name.clone(), saved)
        });
        let arrivals = self.kept.iter().filter_map(|(&(device, screen), kept)| {
            let waiting = self.queues.get(&(device, screen)).cloned().unwrap_or_default();
            let device = &program.devices[device];
            let screen = &program.screens[screen];
            let after = screen.after.as_ref()?;
            Some(SavedArrival {
                device: device.name.clone(),
                screen: screen.name.clone(),
                source: program.sources[after.source].name.clone(),
                filter: code_of(after.filter.as_ref()),
                identity: device.identity.clone(),
                length: code_of(after.length.script()),
                kept: kept.clone(),
                waiting,
            })
        });
        let scenes = program
            .devices
            .iter()
            .zip(&self.scenes)
            .filter_map(|(device, composed)| Some((device.name.clone(), composed.as_ref()?.carried_over())));

        Snapshot {
            memory: self.memory(),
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
                evaluator.restore_source(id, saved, samples);
            }
        }
        for arrival in arrivals.into_iter().filter(|arrival| sources.contains_key(&arrival.source)) {
            evaluator.restore_arrival(arrival);
        }

        for (id, device) in program.devices.iter_enumerated() {
            evaluator.scenes[id] = scenes.remove(&device.name);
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

    fn restore_source(&mut self, id: SourceId, saved: &SavedSource, samples: bool) {
        let program = self.program.clone();
        let declared = &program.sources[id];
        let SavedSource { state, condition, code, .. } = saved;

        self.set_awaited(id, state.is_awaited);
        self.frame.sources[id].refused = state.refused.clone();
        if state.value.is_some() && (!state.is_sample || (condition.is_some() && samples)) {
            self.frame.sources[id] = state.clone();
            self.publish(id);
            self.events.extend(declared.remembers.then_some(Event::Remember { at_once: false }));
        }

        if let Some(mut condition) = condition.filter(|condition| samples || !condition.is_sampled) {
            if *code != code_of(program.globals[declared.global].condition()) {
                condition = Condition { differs_since: None, is_edited: true, ..condition };
            }
            self.restore_condition(id, condition);
        }
    }

    /// An arrival stays if its screen still follows that source on that sign, and it still passes the `where`.
    fn restore_arrival(&mut self, saved: SavedArrival) {
        let program = self.program.clone();
        let Some(device) = program.device_named(&saved.device) else { return };
        let Some(screen) = program.screen_named(&saved.screen) else { return };
        let Some(after) = program.screens[screen].kept() else { return };
        if program.sources[after.source].name != saved.source || !program.devices[device].shows(screen) {
            return;
        }

        let is_edited = code_of(after.filter.as_ref()) != saved.filter
            || !value::same(&program.devices[device].identity, &saved.identity);
        if after.is_queue {
            let mut waiting = saved.waiting;
            waiting.retain(|arrival| self.stays(device, screen, Kept::new(arrival.clone(), Tick::ZERO), is_edited));
            self.queues.insert((device, screen), waiting);
        }

        let mut kept = saved.kept;
        let stays = self.stays(device, screen, kept.clone(), is_edited);
        if stays && code_of(after.length.script()) != saved.length {
            self.settle();
            kept.length = self.length_of_kept(device, screen);
        }

        self.keep(device, screen, stays.then_some(kept));
        self.move_queue(device, screen);
    }

    /// Puts an arrival in place, and tests it again.
    fn stays(&mut self, device: DeviceId, screen: ScreenId, kept: Kept, is_edited: bool) -> bool {
        let program = self.program.clone();
        self.keep(device, screen, Some(kept));
        let Some(After { filter: Some(filter), source, .. }) = &program.screens[screen].after else { return true };

        // A `where` that reads the time or other data may have changed its answer since, with no edit to it.
        if !is_edited && !is_timeless(&program, filter, program.sources[*source].global) {
            return true;
        }

        self.settle();
        match self.cell(filter, Scope::Kept(device, screen)).0 {
            Ok(passes) => passes.as_bool() == Ok(true),
            // A stale arrival cannot be tested again, and has passed this very `where` before.
            Err(_) => !is_edited && self.kept_value(device, screen).is_unit(),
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

/// Whether a `where` or a `valid` reads nothing that changes, but for its own source.
pub(super) fn is_timeless(program: &Program, filter: &Script, source: GlobalId) -> bool {
    let inputs = program.inputs(filter);
    let is_fixed = |&global: &GlobalId| {
        global == source || global == SIGN || matches!(program.globals[global].kind, GlobalKind::Let(_))
    };
    !inputs.asks_age && inputs.globals.iter().all(is_fixed)
}

impl SavedSource {
    fn reads_as(&self, origin: &Origin) -> bool {
        self.origin.kind == origin.kind
            && self.origin.reading == origin.reading
            && self.origin.parts == origin.parts
            && self.origin.computed == origin.computed
    }
}
