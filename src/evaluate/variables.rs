//! `var` and `keep`: their values, what is stored of them, and keeping samples out of that.

use std::collections::BTreeSet;

use super::graph::{Dependency, Reader};
use super::{Evaluator, Event};
use crate::model::id::{GlobalId, SourceId};
use crate::program::GlobalKind;
use crate::script::{self, Script};
use crate::value::{self, Blank, Dynamic};

impl Evaluator {
    /// The present value of each `var` and `keep` that has one.
    pub(crate) fn variables(&self) -> Vec<(GlobalId, Dynamic)> {
        self.begun.iter().map(|&id| (id, self.value_of(id))).collect()
    }

    /// A variable's value, with `()` for a missing one.
    pub(super) fn value_of(&self, id: GlobalId) -> Dynamic {
        self.frame.values[id].clone().unwrap_or_default()
    }

    /// A handler's own copy of a variable. One that still waits for its first value must not be stored elsewhere.
    pub(super) fn lend(&self, id: GlobalId) -> Dynamic {
        match &self.frame.values[id] {
            Err(_) if !self.begun.contains(&id) => Blank::BlockingGap.value(),
            _ => self.value_of(id),
        }
    }

    /// Whether a handler has handed a variable back as it got it.
    pub(super) fn is_untouched(&self, id: GlobalId, value: &Dynamic) -> bool {
        let old = self.value_of(id);
        if self.begun.contains(&id) { value::is_identical(&old, value) } else { value::same(&old, value) }
    }

    /// Gives each `keep` the value that the state file has for it.
    pub(super) fn restore_keeps(&mut self) {
        let program = self.program.clone();
        for (id, global) in program.globals.iter_enumerated().filter(|(_, global)| global.is_keep()) {
            let Some(stored) = self.memory.keep.get(&global.name) else { continue };

            // A null that no handler can have assigned is a missing first value, which older releases stored.
            if !stored.is_null() || program.handlers.iter().any(|handler| handler.script.can_assign(id)) {
                self.set_variable(id, value::from_state(stored), false);
            }
        }
    }

    /// From now on the variable no longer follows its first expression. `at_once` if a restart must not lose this.
    pub(crate) fn set_variable(&mut self, id: GlobalId, value: Dynamic, at_once: bool) {
        self.graph.forget(Reader::Global(id));
        self.unsettled.remove(&self.ranks[id]);
        self.begun.insert(id);

        let global = &self.program.globals[id];
        if global.is_keep()
            && !self.sampled.contains(&id)
            && let Some(json) = value::to_json(&value)
            && self.memory.keep.get(&global.name) != Some(&json)
        {
            self.memory.keep.insert(global.name.clone(), json);
            self.events.push(Event::Remember { at_once });
        }

        self.assign(id, script::outcome_of(value));
    }

    /// Whether a sample can have gone into a run of a script, itself or through other values.
    pub(super) fn reads_sample(&self, script: &Script, reads: &[Dependency]) -> bool {
        let samples: Vec<SourceId> =
            self.frame.sources.iter_enumerated().filter(|(_, state)| state.is_sample).map(|(id, _)| id).collect();
        if samples.is_empty() && self.sampled.is_empty() {
            return false;
        }

        let mut tainted = self.sampled.clone();
        tainted.extend(samples.iter().map(|&source| self.program.sources[source].global));
        let asks_of_sample = |read: &Dependency| match read {
            Dependency::Freshness(source) | Dependency::Age(source) => samples.contains(source),
            _ => false,
        };
        let is_hit = |script: &Script, reads: &[Dependency], tainted: &BTreeSet<GlobalId>| {
            script.inputs().any(|input| tainted.contains(&input)) || reads.iter().any(asks_of_sample)
        };

        for &id in &self.program.order {
            if let GlobalKind::Let(derived) = &self.program.globals[id].kind
                && is_hit(derived, self.graph.reads_of(Reader::Global(id)), &tainted)
            {
                tainted.insert(id);
            }
        }
        is_hit(script, reads, &tainted)
    }
}
