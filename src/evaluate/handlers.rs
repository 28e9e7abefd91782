//! Runs `every`, `at` and `on`, and keeps what they assign.

use super::graph::{Dependency, Scope};
use super::{Alarm, Evaluator, Event};
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::id::HandlerId;
use crate::model::time::Tick;
use crate::program::{Handler, Trigger};
use crate::script::{self, Script, Stop};
use crate::value::{self, Dynamic};

/// What a handler would do.
pub(super) struct Trial {
    pub outcome: Result<(), Stop>,
    pub reads: Vec<Dependency>,
    /// What it has left in its variables.
    values: Vec<Dynamic>,
    logged: Vec<Event>,
    pulses: Vec<Event>,
}

impl Evaluator {
    /// Runs a handler on its own copies of the variables, which count only if it finishes.
    pub(super) fn run_handler(&mut self, id: HandlerId, at_once: bool) {
        let program = self.program.clone();
        let handler = &program.handlers[id];

        let trial = self.try_out(&handler.script);
        if let Err(stop) = self.apply(&handler.script, trial, at_once) {
            self.report_unapplied(handler, stop);
        }
    }

    /// Runs a handler's code, and changes nothing yet.
    pub(super) fn try_out(&mut self, script: &Script) -> Trial {
        self.settle();
        let mut values: Vec<Dynamic> = script.variables.iter().map(|variable| self.lend(variable.global)).collect();
        let earlier_events = self.events.len();

        self.frame.in_handler = true;
        let (outcome, mut reads) =
            self.run_with(script, Scope::Shared, |library, frame| script::perform(script, library, frame, &mut values));
        self.frame.in_handler = false;
        reads.extend(script.variables.iter().map(|variable| Dependency::Whole(variable.global)));

        let logged = self.events.extract_if(earlier_events.., |event| matches!(event, Event::Logged(_))).collect();
        Trial { outcome, reads, values, logged, pulses: std::mem::take(&mut self.frame.pulses) }
    }

    /// Makes a trial count. One that stopped leaves only what it logged.
    pub(super) fn apply(&mut self, script: &Script, trial: Trial, at_once: bool) -> Result<(), Stop> {
        self.events.extend(trial.logged);
        trial.outcome?;

        self.commit(script, trial.values, &trial.reads, at_once)?;
        self.events.extend(trial.pulses);
        Ok(())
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
            changes.push((variable.global, value::without_gaps(value)));
        }

        let reads_sample = self.reads_sample(script, reads);
        for (id, value) in changes {
            if reads_sample && !value::same(&self.value_of(id), &value) {
                self.sampled.insert(id);
            }
            self.warn_of_waiting_users(id, script);
            self.set_variable(id, value, at_once);
        }
        Ok(())
    }

    pub(super) fn report_unapplied(&mut self, handler: &Handler, stop: Stop) {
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
