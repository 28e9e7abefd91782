//! Runs `every`, `at` and `on`, and keeps what they assign.

use super::graph::Scope;
use super::{Alarm, Evaluator};
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::HandlerId;
use crate::model::time::Tick;
use crate::program::{Handler, Trigger};
use crate::script::{Script, Stop};
use crate::value::{self, Dynamic};

impl Evaluator {
    /// Runs a handler on its own copies of the variables, which count only if it finishes.
    pub(super) fn run_handler(&mut self, id: HandlerId, at_once: bool) {
        self.settle();
        let program = self.program.clone();
        let handler = &program.handlers[id];

        if let Err(stop) = self.apply(&handler.script, at_once) {
            self.report_unapplied(handler, stop);
        }
    }

    fn apply(&mut self, script: &Script, at_once: bool) -> Result<(), Stop> {
        let current = script.variables.iter().map(|variable| self.frame.values[variable.global].clone());
        let mut values: Vec<Dynamic> = current.map(Result::unwrap_or_default).collect();

        let earlier_events = self.events.len();
        self.frame.in_handler = true;
        let (outcome, _) = self.run(script, Scope::Shared, &mut values);
        self.frame.in_handler = false;
        let _ = outcome?;

        for (variable, value) in script.variables.iter().zip(&values) {
            if value::is_too_deep(value) || value::to_json(value).is_none() {
                self.events.truncate(earlier_events);
                let problem = Problem::new(
                    format!("`{}` cannot hold this value", variable.span.text()),
                    "a variable holds numbers, text, true or false, and arrays and maps of those",
                );
                return Err(Stop::Failed(problem.at(&script.span).into()));
            }
        }

        for (variable, value) in script.variables.iter().zip(values) {
            let old = &self.frame.values[variable.global];
            if old.is_err() && value.is_unit() {
                continue;
            }
            if !old.as_ref().is_ok_and(|old| value::same(old, &value)) && self.reads_sample(script) {
                self.sampled.insert(variable.global);
            }
            self.set_variable(variable.global, value, at_once);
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
