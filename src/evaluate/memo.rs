//! Runs scripts, remembers their results, and forgets those whose inputs change.

use std::sync::Arc;

use super::graph::{Cell, Dependency, Reader, Scope};
use super::{Evaluator, Event};
use crate::diagnostic::{Diagnostic, nearest};
use crate::limits;
use crate::program::GlobalKind;
use crate::script::{self, GlobalId, Host, Outcome, Refused, Script, Stop};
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

    fn kept_source(&self, screen: usize) -> Option<GlobalId> {
        self.program.screens[screen].after.as_ref().map(|after| self.program.sources[after.source].global)
    }

    /// A script's result, and the cell to depend on for it.
    pub(super) fn cell(&mut self, script: &Script, scope: Scope) -> (Outcome, Dependency) {
        let cell = Cell { script: script.id, scope: self.narrow(script, scope) };
        let outcome = self.memo.get(&cell).cloned().unwrap_or_else(|| {
            let (outcome, reads) = self.run(script, cell.scope, &mut []);
            self.graph.record(Reader::Cell(cell), reads);
            self.memo.insert(cell, outcome.clone());
            outcome
        });
        (outcome, Dependency::Cell(cell))
    }

    /// Runs a script now. Returns what it read, too.
    pub(super) fn run(
        &mut self,
        script: &Script,
        scope: Scope,
        variables: &mut [Dynamic],
    ) -> (Outcome, Vec<Dependency>) {
        let now = self.frame.now.tick;
        if let Some((_, stop)) = self.resting.get(&script.id).filter(|rest| now < rest.0) {
            return (Err(stop.clone()), vec![Dependency::Minute]);
        }
        let program = self.program.clone();
        let mut locals = Vec::new();
        for &(id, _) in script.reads.iter().filter(|_| scope != Scope::Shared) {
            match (&program.globals[id].kind, scope) {
                (GlobalKind::Let(derived), _) if self.narrow(derived, scope) != Scope::Shared => {
                    let (outcome, dependency) = self.cell(derived, scope);
                    locals.push((id, outcome, dependency));
                }
                (_, Scope::Kept(device, screen)) if self.kept_source(screen) == Some(id) => {
                    let arrival = self.kept.get(&(device, screen)).map(|arrival| arrival.1.clone());
                    locals.push((id, arrival.ok_or(Stop::Missing(None)), Dependency::Kept(device, screen)));
                }
                _ => {}
            }
        }
        self.frame.locals = locals;
        self.frame.device =
            if let Scope::Device(device) | Scope::Kept(device, _) = scope { Some(device) } else { None };
        self.runs += 1;
        let outcome = script::run(script, &program.library, &mut self.frame, variables);
        if let Err(stop @ Stop::Overran(_)) = &outcome {
            self.resting.insert(script.id, (now + limits::SCRIPT_REST, stop.clone()));
        }
        for event in std::mem::take(&mut self.frame.events) {
            match event {
                Event::Problem(problem) => self.report(problem),
                Event::Errand(..) if outcome.is_err() => {}
                event => self.events.push(event),
            }
        }
        (outcome, std::mem::take(&mut self.frame.reads))
    }

    /// The value, if there is one; why there is none is reported if it is somebody's mistake.
    pub(super) fn surface(&mut self, outcome: Outcome) -> Option<Dynamic> {
        match outcome {
            Ok(value) => return Some(value).filter(|value| !value.is_unit()),
            Err(Stop::Failed(error) | Stop::Overran(error)) => self.report(Arc::unwrap_or_clone(error)),
            Err(Stop::Missing(Some((key, span))))
                if !self.reported.contains_key(&(Arc::as_ptr(&span.file).addr(), span.start, false)) =>
            {
                let mut keys = Vec::new();
                let identity = self.program.devices.first().map(|device| &device.identity);
                self.frame.values.iter().flatten().chain(identity).for_each(|value| gather_keys(value, 3, &mut keys));
                let near = nearest(&key, keys.iter().map(String::as_str).filter(|other| *other != key));
                let help = near
                    .map_or("it counts as missing; if that is expected, give a default with `??`".to_owned(), |near| {
                        format!("did you mean `{near}`?")
                    });
                self.report(
                    Diagnostic::warning(&span, format!("the data has no `{}`", crate::model::text::excerpt(&key)))
                        .with_help(help),
                );
            }
            Err(Stop::Missing(_)) => {}
        }
        None
    }

    /// Brings every shared `let` up to date, each after those that it reads.
    pub(super) fn settle(&mut self) {
        while let Some(rank) = self.unsettled.pop_first() {
            let id = self.program.order[rank];
            let (script, is_var) = match &self.program.globals[id].kind {
                GlobalKind::Let(script) if !self.program.locality[script.id].reads_sign => (script.clone(), false),
                GlobalKind::Var { initial, .. } => (initial.clone(), true),
                _ => continue,
            };
            let (outcome, reads) = self.run(&script, Scope::Shared, &mut []);
            match &outcome {
                // A `var` follows its first expression only until that has a value.
                Ok(first) if is_var => {
                    self.graph.forget(Reader::Global(id));
                    if self.reads_sample(&script) {
                        self.sampled.insert(id);
                    }
                    self.remember(id, first, false);
                }
                _ => self.graph.record(Reader::Global(id), reads),
            }
            self.assign(id, outcome);
        }
    }

    /// Sets a shared value, and wakes the readers of whatever parts of it differ.
    pub(super) fn assign(&mut self, id: GlobalId, new: Outcome) {
        let changed = match (&self.frame.values[id], &new) {
            (Ok(old), Ok(new)) => changed_keys(old, new),
            (Err(old), Err(new)) if old == new => Some(Vec::new()),
            _ => None,
        };
        self.frame.values[id] = new;
        match changed {
            Some(keys) if keys.is_empty() => return,
            Some(keys) => keys.into_iter().for_each(|key| self.invalidate(Dependency::Key(id, key))),
            None => self.invalidate(Dependency::Shape(id)),
        }
        self.invalidate(Dependency::Whole(id));
    }

    pub(super) fn invalidate(&mut self, dependency: Dependency) {
        let mut changed = vec![dependency];
        while let Some(dependency) = changed.pop() {
            for reader in self.graph.readers(&dependency) {
                match reader {
                    Reader::Cell(cell) => changed.extend(self.memo.remove(&cell).map(|_| Dependency::Cell(cell))),
                    Reader::Global(id) => drop(self.unsettled.insert(self.ranks[id])),
                    Reader::Device(device) => drop(self.dirty.insert(device)),
                }
            }
        }
    }

    /// The program as a test sees it: its names and its host functions.
    pub(crate) fn peek<T>(&mut self, look: impl FnOnce(&mut dyn Host) -> Result<T, Refused>) -> Result<T, Refused> {
        self.settle();
        (self.frame.locals, self.frame.device) = (Vec::new(), None);
        let result = look(&mut self.frame);
        self.frame.reads.clear();
        self.events.append(&mut self.frame.events);
        result
    }

    /// How many things the evaluator holds on to, which must not grow with time.
    #[cfg(test)]
    pub(crate) fn footprint(&self) -> usize {
        self.graph.len() + self.memo.len() + self.kept.len() + self.reported.len() + self.events.len()
    }
}

/// The keys at which two maps or two arrays differ; `None` if they differ in some other way.
fn changed_keys(old: &Dynamic, new: &Dynamic) -> Option<Vec<rhai::ImmutableString>> {
    if let (Ok(old), Ok(new)) = (old.as_map_ref(), new.as_map_ref()) {
        // Both are sorted, so one pass over the pair finds every difference.
        let (mut keys, mut old) = (Vec::new(), old.iter().peekable());
        for (key, value) in new.iter() {
            keys.extend(std::iter::from_fn(|| old.next_if(|gone| gone.0 < key)).map(|gone| gone.0.into()));
            if old.next_if(|was| was.0 == key).is_none_or(|was| !value::same(was.1, value)) {
                keys.push(key.into());
            }
        }
        keys.extend(old.map(|gone| gone.0.into()));
        return Some(keys);
    }
    if let (Ok(old), Ok(new)) = (old.as_array_ref(), new.as_array_ref()) {
        let differs =
            |&index: &usize| old.get(index).zip(new.get(index)).is_none_or(|(old, new)| !value::same(old, new));
        return Some((0..old.len().max(new.len())).filter(differs).map(|index| index.to_string().into()).collect());
    }
    value::same(old, new).then(Vec::new)
}

fn gather_keys(value: &Dynamic, depth: usize, keys: &mut Vec<String>) {
    if depth == 0 {
        return;
    }
    if let Ok(entries) = value.as_map_ref() {
        for (key, inner) in entries.iter().take(100) {
            keys.push(key.to_string());
            gather_keys(inner, depth - 1, keys);
        }
    } else if let Some(first) = value.as_array_ref().ok().as_ref().and_then(|items| items.first()) {
        gather_keys(first, depth - 1, keys);
    }
}
