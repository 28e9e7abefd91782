//! Runs `every`, `at` and `on`, and keeps what they assign.

use super::graph::{Dependency, Scope};
use super::{Alarm, Evaluator};
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::HandlerId;
use crate::model::time::Tick;
use crate::program::{Handler, Trigger};
use crate::script::{self, Script, Stop};
use crate::value::{self, Dynamic};

impl Evaluator {
    /// Runs a handler on its own copies of the variables, which count only if it finishes.
    pub(super) fn run_handler(&mut self, id: HandlerId, at_once: bool) {
        let program = self.program.clone();
        let handler = &program.handlers[id];

        if let (Err(stop), _) = self.apply(&handler.script, at_once) {
            self.report_unapplied(handler, stop);
        }
    }

    /// Returns what the handler read, too.
    pub(super) fn apply(&mut self, script: &Script, at_once: bool) -> (Result<(), Stop>, Vec<Dependency>) {
        self.settle();
        let mut values: Vec<Dynamic> = script.variables.iter().map(|variable| self.value_of(variable.global)).collect();

        self.frame.in_handler = true;
        let (outcome, mut reads) =
            self.run_with(script, Scope::Shared, |library, frame| script::perform(script, library, frame, &mut values));
        self.frame.in_handler = false;
        reads.extend(script.variables.iter().map(|variable| Dependency::Whole(variable.global)));

        let pulses = std::mem::take(&mut self.frame.pulses);
        let outcome = outcome.and_then(|()| self.commit(script, values, &reads, at_once));
        if outcome.is_ok() {
            self.events.extend(pulses);
        }
        (outcome, reads)
    }

    /// Takes over all the values that a handler has left in its variables, or none.
    fn commit(
        &mut self,
        script: &Script,
        values: Vec<Dynamic>,
        reads: &[Dependency],
        at_once: bool,
    ) -> Result<(), Stop> {
        let mut changes = Vec::new();
        for (variable, value) in script.variables.iter().zip(values) {
            if self.is_untouched(variable.global, &value) {
                continue;
            }
            if value::to_json(&value).is_none() {
                let problem = Problem::new(
                    format!("`{}` cannot hold this value", variable.span.text()),
                    "a variable holds numbers, text, true or false, and arrays and maps of those",
                );
                return Err(Stop::Failed(problem.at(&script.span).into()));
            }
            changes.push((variable.global, value));
        }

        let reads_sample = self.reads_sample(script, reads);
        for (id, value) in changes {
            if reads_sample && !value::same(&self.value_of(id), &value) {
                self.sampled.insert(id);
            }
            self.set_variable(id, value, at_once);
        }
        Ok(())
    }

    fn report_unapplied(&mut self, handler: &Handler, stop: Stop) {
        // A timer that waits for its data is routine, but an event that went uncounted is not.
        if stop == Stop::Missing(None) && !matches!(handler.trigger, Trigger::Every(_)) {
            let message = "this handler needed data that is missing, so it changed nothing";
            let warning = Diagnostic::warning(&handler.script.span, message);
            self.report(warning.with_help("if that is expected, give a default with `??`"));
        } else {
            self.report_stop(stop);
        }
    }

    /// Periods that were missed are skipped, so that a stall ends in no burst.
    pub(super) fn run_every(&mut self, handler: HandlerId, due: Tick) {
        let Trigger::Every(period) = self.program.handlers[handler].trigger else { return };
        let now = self.frame.now.tick;

        let next = if due + period > now { due + period } else { now + period };
        self.agenda.set(Alarm::Every(handler), Some(next));
        self.run_handler(handler, false);
    }
}
