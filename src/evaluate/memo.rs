//! Runs scripts, remembers their results, and forgets those whose inputs change.

use std::sync::Arc;

use super::changes::changed_parts;
use super::frame::{Frame, Local};
use super::graph::{Cell, Dependency, Reader, Scope};
use super::{Evaluator, Event, Rest};
use crate::limits;
use crate::model::id::{GlobalId, ScreenId};
use crate::program::GlobalKind;
use crate::script::{self, Host, Library, Outcome, Refused, Script, Stop};
use crate::value::{self, Dynamic};

impl Evaluator {
    /// The narrowest scope that a script needs when it is used in this one.
    fn narrow(&self, script: &Script, scope: Scope) -> Scope {
        let locality = &self.program.locality[script.id];
        match scope {
            Scope::Kept(_, screen)
                if self.kept_source(screen).is_some_and(|source| locality.kept_sources.contains(&source)) =>
            {
                scope
            }
            Scope::Kept(device, _) | Scope::Device(device) if locality.reads_sign => Scope::Device(device),
            _ => Scope::Shared,
        }
    }

    fn kept_source(&self, screen: ScreenId) -> Option<GlobalId> {
        self.program.screens[screen].after.as_ref().map(|after| self.program.sources[after.source].global)
    }

    /// A script's result, and the cell to depend on for it.
    pub(super) fn cell(&mut self, script: &Script, scope: Scope) -> (Outcome, Dependency) {
        let cell = Cell { script: script.id, scope: self.narrow(script, scope) };
        if let Some(known) = self.memo.get(&cell) {
            return (known.clone(), Dependency::Cell(cell));
        }

        let (outcome, reads) = self.run(script, cell.scope);
        self.graph.record(Reader::Cell(cell), reads);
        self.memo.insert(cell, outcome.clone());
        (outcome, Dependency::Cell(cell))
    }

    /// Works out an expression now. Returns what it read, too.
    pub(super) fn run(&mut self, script: &Script, scope: Scope) -> (Outcome, Vec<Dependency>) {
        self.run_with(script, scope, |library, frame| script::run(script, library, frame))
    }

    /// Sets the frame up for a script, unless that is resting, and passes on what the script has done.
    pub(super) fn run_with<T>(
        &mut self,
        script: &Script,
        scope: Scope,
        run: impl FnOnce(&Library, &mut Frame) -> Result<T, Stop>,
    ) -> (Result<T, Stop>, Vec<Dependency>) {
        let now = self.frame.now.tick;
        if let Some(rest) = self.resting.get(&script.id).filter(|rest| now < rest.until) {
            return (Err(rest.why.clone()), vec![Dependency::Minute]);
        }

        self.frame.locals = self.locals(script, scope);
        self.frame.device = match scope {
            Scope::Shared => None,
            Scope::Device(device) | Scope::Kept(device, _) => Some(device),
        };
        self.runs += 1;
        let steps_before = self.frame.steps;
        let outcome = run(&self.program.library, &mut self.frame);

        for part in std::mem::take(&mut self.frame.parts.new) {
            let reads = self.frame.parts.kept.get(&part).map(|kept| kept.reads.clone());
            self.graph.record(Reader::Part(part), reads.unwrap_or_default());
        }
        if scope != Scope::Shared {
            self.note_effort(script, self.frame.steps - steps_before);
        }

        if let Err(stop @ Stop::Overran(_)) = &outcome {
            self.resting.insert(script.id, Rest { until: now + limits::SCRIPT_REST, why: stop.clone() });
        }
        for event in std::mem::take(&mut self.frame.events) {
            match event {
                Event::Problem(warning) => self.report_value(warning),
                event => self.events.push(event),
            }
        }
        (outcome, std::mem::take(&mut self.frame.reads))
    }

    /// The names that a script reads which have a value of their own in this scope.
    fn locals(&mut self, script: &Script, scope: Scope) -> Vec<Local> {
        let mut locals = self.bound.clone();
        if scope == Scope::Shared {
            return locals;
        }

        let program = self.program.clone();
        let mut globals: Vec<GlobalId> = script.reads.iter().map(|read| read.global).collect();
        while let Some(global) = globals.pop() {
            if locals.iter().any(|local: &Local| local.global == global) {
                continue;
            }
            match (&program.globals[global].kind, scope) {
                (GlobalKind::Let(derived), _) if self.narrow(derived, scope) != Scope::Shared => {
                    let (outcome, dependency) = self.cell(derived, scope);
                    locals.push(Local { global, outcome, dependency: Some(dependency), topic: None });
                    // A closure in its value does its reading within this run.
                    if derived.has_closures {
                        globals.extend(derived.reads.iter().map(|read| read.global));
                    }
                }
                (_, Scope::Kept(device, screen)) if self.kept_source(screen) == Some(global) => {
                    let outcome = script::outcome_of(self.kept_value(device, screen));
                    let topic = self.kept.get(&(device, screen)).and_then(|kept| kept.arrival.topic.clone());
                    locals.push(Local { global, outcome, dependency: Some(Dependency::Kept(device, screen)), topic });
                }
                _ => {}
            }
        }
        locals
    }

    /// The value, if there is one; why there is none is reported if it is somebody's mistake.
    pub(super) fn surface(&mut self, outcome: Outcome) -> Option<Dynamic> {
        outcome.map_err(|stop| self.report_stop(stop)).ok()
    }

    pub(super) fn report_stop(&mut self, stop: Stop) {
        match stop {
            Stop::Failed(error) | Stop::Overran(error) => self.report(Arc::unwrap_or_clone(error)),
            Stop::Missing(Some(absent)) => self.report_absent(&absent),
            Stop::Missing(None) => {}
        }
    }

    /// Brings every shared `let` and every condition up to date, each after those that it reads.
    pub(super) fn settle(&mut self) {
        while let Some(rank) = self.unsettled.pop_first() {
            let id = self.program.order[rank];
            let script = match &self.program.globals[id].kind {
                GlobalKind::Let(script) if !self.program.locality[script.id].reads_sign => script.clone(),
                GlobalKind::Var { initial, .. } => initial.clone(),
                GlobalKind::Condition(script)
                    if let Some(source) = self.program.source_named(&self.program.globals[id].name) =>
                {
                    self.settle_condition(source, &script.clone());
                    continue;
                }
                _ => continue,
            };

            match self.run(&script, Scope::Shared) {
                // A `var` follows its first expression only until that has a value with no gap in it.
                (Ok(first), reads) if self.program.globals[id].is_variable() && !value::has_gap(&first) => {
                    if self.reads_sample(&script, &reads) {
                        self.sampled.insert(id);
                    }
                    self.set_variable(id, first, false);
                }
                (outcome, reads) => {
                    self.graph.record(Reader::Global(id), reads);
                    self.assign(id, outcome);
                }
            }
        }
    }

    /// Sets a shared value, and wakes the readers of whatever parts of it differ.
    pub(super) fn assign(&mut self, id: GlobalId, new: Outcome) {
        let columns = self.frame.searched.get(&id).map_or(&[][..], Vec::as_slice);
        let changed = match (&self.frame.values[id], &new) {
            (Ok(old), Ok(new)) => changed_parts(id, old, new, columns),
            (Err(old), Err(new)) if old == new => Some(Vec::new()),
            _ => None,
        };
        self.frame.values[id] = new;
        match changed {
            Some(parts) if parts.is_empty() => return,
            Some(parts) => self.invalidate_all(parts),
            None => self.invalidate(Dependency::Shape(id)),
        }
        self.invalidate(Dependency::Whole(id));
    }

    pub(super) fn invalidate(&mut self, dependency: Dependency) {
        if self.graph.is_read(&dependency) {
            self.invalidate_all(vec![dependency]);
        }
    }

    fn invalidate_all(&mut self, mut changed: Vec<Dependency>) {
        let mut wakes_handler = false;

        while let Some(dependency) = changed.pop() {
            for reader in self.graph.readers(&dependency) {
                match reader {
                    Reader::Cell(cell) => changed.extend(self.memo.remove(&cell).map(|_| Dependency::Cell(cell))),
                    Reader::Global(id) => drop(self.unsettled.insert(self.ranks[id])),
                    Reader::Part(part) => drop(self.frame.parts.kept.remove(&part)),
                    Reader::Choice(device) => self.dirty.hurry(device),
                    Reader::Device(device) => self.dirty.add(device),
                    Reader::Handler(_) => wakes_handler = true,
                }
            }
        }

        if wakes_handler {
            self.wake_calendar();
        }
    }

    /// The program as a test sees it: its names and its host functions.
    pub(crate) fn peek<T>(&mut self, look: impl FnOnce(&mut dyn Host) -> Result<T, Refused>) -> Result<T, Refused> {
        self.settle();
        self.frame.locals.clear();
        self.frame.device = None;

        let result = look(&mut self.frame);
        self.frame.reads.clear();
        self.events.append(&mut self.frame.events);
        result
    }

    /// How many things the evaluator holds on to, which must not grow with time.
    #[cfg(test)]
    pub(crate) fn footprint(&self) -> usize {
        let waiting: usize = self.queues.values().map(|queue| queue.len()).sum();
        waiting
            + self.graph.len()
            + self.frame.parts.kept.len()
            + self.memo.len()
            + self.kept.len()
            + self.reported.len()
            + self.refused_values.len()
            + self.events.len()
    }
}
