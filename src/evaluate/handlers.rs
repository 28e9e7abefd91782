//! Runs `every`, `at` and `on`, and keeps what they assign.

use std::collections::BTreeSet;

use chrono::TimeDelta;

use super::graph::{Reader, Scope};
use super::{Alarm, Evaluator, Event, MINUTE};
use crate::diagnostic::{Diagnostic, Problem};
use crate::model::agenda::earliest;
use crate::model::time::{Tick, is_plausible};
use crate::program::{GlobalKind, Trigger};
use crate::script::{GlobalId, Script, Stop};
use crate::value::{self, Dynamic};

/// A plain `at` that is noticed later than this was skipped, by a stop or by a step of the clock.
const GRACE: TimeDelta = TimeDelta::seconds(60);

/// A record this far ahead was made by a wrong clock, and would block its handler until then.
const WRONGLY_AHEAD: TimeDelta = TimeDelta::days(2);

impl Evaluator {
    /// Runs a handler on its own copies of the variables, which count only if it finishes.
    pub(super) fn run_handler(&mut self, handler: usize, at_once: bool) {
        self.settle();
        let program = self.program.clone();
        let (script, trigger) = (&program.handlers[handler].script, &program.handlers[handler].trigger);
        let mut variables: Vec<Dynamic> =
            script.variables.iter().map(|variable| self.frame.values[variable.0].clone().unwrap_or_default()).collect();
        self.frame.in_handler = true;
        let known = self.events.len();
        let mut outcome = self.run(script, Scope::Shared, &mut variables).0;
        self.frame.in_handler = false;
        let unsound = |value: &Dynamic| value::is_too_deep(value) || value::to_json(value).is_none();
        if let Some((variable, _)) =
            script.variables.iter().zip(&variables).find(|entry| outcome.is_ok() && unsound(entry.1))
        {
            let problem = Problem::new(
                format!("`{}` cannot hold this value", variable.1),
                "a variable holds numbers, text, true or false, and arrays and maps of those",
            );
            outcome = Err(Stop::Failed(problem.at(&script.span).into()));
            self.events.truncate(known);
        }
        match outcome {
            Ok(_) => {
                for (&(id, _), value) in script
                    .variables
                    .iter()
                    .zip(variables)
                    .filter(|entry| !entry.1.is_unit() || self.frame.values[entry.0.0].is_ok())
                    .collect::<Vec<_>>()
                {
                    self.graph.forget(Reader::Global(id));
                    self.unsettled.remove(&self.ranks[id]);
                    if !self.frame.values[id].as_ref().is_ok_and(|old| value::same(old, &value))
                        && self.reads_sample(script)
                    {
                        self.sampled.insert(id);
                    }
                    self.remember(id, &value, at_once);
                    self.assign(id, Ok(value));
                }
            }
            // A timer that waits for its data is routine, but an event that went uncounted is not.
            Err(Stop::Missing(None)) if !matches!(trigger, Trigger::Every(_)) => {
                let warning = Diagnostic::warning(
                    &script.span,
                    "this handler needed data that is missing, so it changed nothing",
                );
                self.report(warning.with_help("if that is expected, give a default with `??`"));
            }
            failed => drop(self.surface(failed)),
        }
    }

    /// Whether a script can read a sample, itself or through other values.
    pub(super) fn reads_sample(&self, script: &Script) -> bool {
        let samples = self.program.sources.iter().zip(&self.frame.sources).filter(|entry| entry.1.is_sample);
        let mut tainted: BTreeSet<GlobalId> =
            samples.map(|entry| entry.0.global).chain(self.sampled.iter().copied()).collect();
        if tainted.is_empty() {
            return false;
        }
        let is_hit =
            |script: &Script, tainted: &BTreeSet<GlobalId>| script.reads.iter().any(|read| tainted.contains(&read.0));
        for &id in &self.program.order {
            if matches!(&self.program.globals[id].kind, GlobalKind::Let(derived) if is_hit(derived, &tainted)) {
                tainted.insert(id);
            }
        }
        is_hit(script, &tainted)
    }

    /// Notes the value of a `keep`.
    pub(super) fn remember(&mut self, id: GlobalId, value: &Dynamic, at_once: bool) {
        let global = &self.program.globals[id];
        if matches!(global.kind, GlobalKind::Var { keep: true, .. })
            && !self.sampled.contains(&id)
            && let Some(json) = value::to_json(value).filter(|json| self.memory.keep.get(&global.name) != Some(json))
        {
            self.memory.keep.insert(global.name.clone(), json);
            self.events.push(Event::Remember { at_once });
        }
    }

    /// Periods that were missed are skipped, so that a stall ends in no burst.
    pub(super) fn run_every(&mut self, handler: usize, due: Tick) {
        if let Trigger::Every(period) = self.program.handlers[handler].trigger {
            let now = self.frame.now.tick;
            self.agenda.set(Alarm::Every(handler), Some(if due + period > now { due + period } else { now + period }));
            self.run_handler(handler, false);
        }
    }

    /// Each `at` has a mark that only moves forward, so that no time is handled twice.
    pub(super) fn run_calendar(&mut self) {
        let (program, now) = (self.program.clone(), self.frame.now);
        let (mut due, mut wake) = (Vec::new(), Some(now.next_multiple(MINUTE)));
        for (index, handler) in program.handlers.iter().enumerate().filter(|_| is_plausible(now.utc)) {
            let Trigger::At { times, or_later } = &handler.trigger else { continue };
            let mark = self.memory.handled.get(&handler.key).copied().filter(|&mark| mark - now.utc < WRONGLY_AHEAD);
            let start = mark.and_then(|mark| times.last_start(mark, now.utc, program.zone));
            if mark.is_none() || start.is_some() {
                self.memory.handled.insert(handler.key.clone(), now.utc);
                self.events.push(Event::Remember { at_once: true });
            }
            due.extend(start.filter(|&start| *or_later || now.utc - start <= GRACE).map(|start| (start, index)));
            let next = times.next_start(now.utc, program.zone).and_then(|next| (next - now.utc).to_std().ok());
            wake = earliest([wake, next.map(|wait| now.tick + wait)]);
        }
        self.agenda.set(Alarm::Calendar, wake);
        due.sort_unstable();
        for (_, handler) in due {
            self.run_handler(handler, true);
        }
    }

    /// Takes the present as the start of the run, so that no `at` counts as missed.
    pub(crate) fn forget_calendar(&mut self) {
        self.memory.handled.clear();
    }
}
