//! Which screen wins on a sign, and why the others do not.

use std::sync::Arc;

use super::Evaluator;
use super::candidate::{Candidate, Choice};
use super::compose::Composer;
use super::graph::Dependency;
use super::verdict::{Judged, Verdict};
use crate::diagnostic::Problem;
use crate::model::id::{DeviceId, ScreenId};
use crate::model::text::excerpt;
use crate::model::time::{delta, is_plausible};
use crate::program::Setting;
use crate::program::device::Sign;
use crate::schedule::Schedule;
use crate::script::{Outcome, Script, Stop};
use crate::value;

impl Evaluator {
    /// A condition's value; `None` if it is missing or is no condition.
    pub(super) fn truth(&mut self, outcome: Outcome, script: &Script) -> Option<bool> {
        let value = self.surface(outcome)?;
        let wrong = |_| {
            Problem::new(
                format!("a condition must be true or false, and this is {}", value::kind(&value)),
                "compare it, as in count > 0",
            )
        };
        value.as_bool().map_err(wrong).map_err(|problem| self.report(problem.at(&script.span))).ok()
    }

    /// Each screen down to the winner, with its verdict.
    pub(crate) fn explain(&mut self, device: DeviceId) -> Vec<Judged> {
        self.settle();
        let program = self.program.clone();
        let Some(sign) = program.devices[device].sign() else { return Vec::new() };

        let mut verdicts = Vec::new();
        Composer::new(self, device).choose(sign, &mut |judged| verdicts.push(judged));
        verdicts.sort_by_key(|judged| (judged.screen, judged.item));
        verdicts
    }
}

impl Composer<'_> {
    pub(super) fn choose(&mut self, sign: &Sign, judge: &mut impl FnMut(Judged)) -> Option<Choice> {
        let eligible = self.eligible(judge);
        let choice = self.take_turns(&eligible, sign)?;

        for (number, candidate) in (1..).zip(&eligible) {
            judge(candidate.judged(if number == choice.turn.number { Verdict::Wins } else { Verdict::Waits }));
        }
        Some(choice)
    }

    /// The first screen that is eligible. If that rotates, also the eligible ones of its carousel.
    pub(super) fn eligible(&mut self, judge: &mut impl FnMut(Judged)) -> Vec<Candidate> {
        let eligible = self.sift(judge);
        self.deciding.append(&mut self.reads);
        eligible
    }

    fn sift(&mut self, judge: &mut impl FnMut(Judged)) -> Vec<Candidate> {
        let program = self.evaluator.program.clone();
        let mut eligible: Vec<Candidate> = Vec::new();

        for &index in &program.devices[self.device].screens {
            let carousel = program.screens[index].carousel();
            if eligible.first().is_some_and(|first| program.screens[first.screen].carousel() != carousel) {
                continue;
            }

            let candidates = self.candidates(index).unwrap_or_else(|verdict| {
                judge(Judged { screen: index, item: None, verdict });
                Vec::new()
            });
            for candidate in candidates {
                self.enter(index, candidate.item.as_ref());
                match self.obstacle(index) {
                    Some(verdict) => judge(candidate.judged(verdict)),
                    None if carousel.is_some() => eligible.push(candidate),
                    None => return vec![candidate],
                }
            }
        }
        eligible
    }

    /// The screen itself, or one for each item of its list.
    pub(super) fn candidates(&mut self, index: ScreenId) -> Result<Vec<Candidate>, Verdict> {
        let program = self.evaluator.program.clone();
        let Some(each) = &program.screens[index].each else { return Ok(vec![Candidate { screen: index, item: None }]) };

        // Its list may be a part of its arrival.
        if let Some(verdict) = self.arrival_obstacle(index) {
            return Err(verdict);
        }

        self.enter(index, None);
        match self.items(each) {
            None => Err(Verdict::ListMissing),
            Some(items) if items.is_empty() => Err(Verdict::ListEmpty),
            Some(items) => {
                Ok((1..).zip(items).map(|(number, value)| Candidate::of_item(index, number, value)).collect())
            }
        }
    }

    /// Why the screen that has been entered is not eligible.
    fn obstacle(&mut self, index: ScreenId) -> Option<Verdict> {
        self.schedule_obstacle(index).or_else(|| self.arrival_obstacle(index)).or_else(|| self.condition(index))
    }

    fn schedule_obstacle(&mut self, index: ScreenId) -> Option<Verdict> {
        let program = self.evaluator.program.clone();
        let screen = &program.screens[index];

        let (mut read_during, mut read_except) = (None, None);
        let during = self.schedule(screen.during.as_ref(), &mut read_during);
        let except = self.schedule(screen.except.as_ref(), &mut read_except);
        let (Ok(during), Ok(except)) = (during, except) else { return Some(Verdict::NoSchedule) };
        during.or(except)?;

        match self.allows(during, except) {
            Some(true) => None,
            Some(false) if self.allows(during, None) == Some(true) => Some(Verdict::Excepted),
            Some(false) => Some(Verdict::NotDuring),
            None => Some(Verdict::NoClock),
        }
    }

    /// `None` sets no limit. A computed one is put into `room`.
    fn schedule<'s>(
        &mut self,
        setting: Option<&'s Setting<Schedule>>,
        room: &'s mut Option<Schedule>,
    ) -> Result<Option<&'s Schedule>, Verdict> {
        match setting {
            None => Ok(None),
            Some(Setting::Fixed(schedule)) => Ok(Some(schedule)),
            Some(Setting::Computed(script)) => {
                *room = self.computed_schedule(script).map_err(|problem| {
                    self.evaluator.report_value(problem.warning_at(&script.span));
                    Verdict::NoSchedule
                })?;
                Ok(room.as_ref())
            }
        }
    }

    /// An item's empty cell sets no limit. Other data that is missing, or is made of such a cell, may well have one.
    fn computed_schedule(&mut self, script: &Arc<Script>) -> Result<Option<Schedule>, Problem> {
        let outcome = self.outcome(script);
        let is_empty_cell = script.is_lookup
            && self.evaluator.program.locality[script.id].reads_item
            && matches!(outcome, Err(Stop::Missing(None)))
            && !self.reads_missing_data(script);
        if is_empty_cell {
            return Ok(None);
        }

        let Some(given) = self.evaluator.surface(outcome) else {
            let message = "this schedule is missing, so its screen is not shown";
            return Err(Problem::new(message, "if that is expected, `?? \"\"` sets no limit"));
        };
        let text = value::describe(&given);
        Schedule::of_text(&text).map_err(|Problem { message, help }| {
            Problem::new(
                format!("the schedule `{}` cannot be read, so its screen is not shown: {message}", excerpt(&text)),
                help,
            )
        })
    }

    /// Whether the script leads to a source that is missing as a whole. If so, it is looked at again when that comes.
    fn reads_missing_data(&mut self, script: &Script) -> bool {
        let program = self.evaluator.program.clone();
        let inputs = program.inputs(script).globals;
        let sources = program.sources.iter_enumerated().filter(|(_, source)| inputs.contains(&source.global));

        let mut is_missing = false;
        for (id, _) in sources {
            self.reads.push(Dependency::Freshness(id));
            is_missing |= !self.evaluator.frame.sources[id].is_current;
        }
        is_missing
    }

    fn arrival_obstacle(&mut self, index: ScreenId) -> Option<Verdict> {
        let program = self.evaluator.program.clone();
        let screen = &program.screens[index];
        let after = screen.after.as_ref()?;
        let within = if let Setting::Fixed(length) = after.length { Some(length) } else { None };

        let kept = self.evaluator.kept.get(&(self.device, index));
        let end = match within {
            Some(length) if !after.keeps() => {
                self.reads.push(Dependency::Arrival(after.source));
                let source = &self.evaluator.frame.sources[after.source];
                if screen.starts_after(source.gap, length) { source.arrived.map(|came| came + length) } else { None }
            }
            _ => {
                self.reads.push(Dependency::Kept(self.device, index));
                kept.map(|kept| kept.end(after))
            }
        };

        match &after.until {
            _ if end.is_some_and(|end| end > self.evaluator.frame.now.tick) => {
                self.wake_at(end);
                None
            }
            Some(until) if kept.is_some_and(|kept| kept.is_ended) => {
                Some(Verdict::Ended(program.sources[until.source].name.clone()))
            }
            _ => Some(Verdict::NoArrival { source: program.sources[after.source].name.clone(), within }),
        }
    }

    /// What the `when` of the screen that has been entered has against it.
    pub(super) fn condition(&mut self, index: ScreenId) -> Option<Verdict> {
        let when = self.evaluator.program.screens[index].when.clone()?;
        let outcome = self.outcome(&when);
        match self.evaluator.truth(outcome, &when) {
            Some(true) => None,
            Some(false) => Some(Verdict::WhenFalse),
            None => Some(Verdict::WhenMissing),
        }
    }

    /// Whether the screen's `when` lets it show, or with `each`, one of its items.
    pub(super) fn has_item_that_passes(&mut self, index: ScreenId) -> bool {
        self.candidates(index).unwrap_or_default().iter().any(|candidate| {
            self.enter(index, candidate.item.as_ref());
            self.condition(index).is_none()
        })
    }

    /// `None` while the computer has not been told the time.
    pub(super) fn allows(&mut self, during: Option<&Schedule>, except: Option<&Schedule>) -> Option<bool> {
        let now = self.evaluator.frame.now;
        let zone = self.evaluator.program.zone;
        let local = now.local(zone);
        let wait = during.into_iter().chain(except).map(|schedule| schedule.next_edge(local.time())).min()?;

        // Where the zone's clocks are changed on the way, the wall clock does not tell how long it is.
        let is_even = now.at(now.tick + wait).local(zone) == local + delta(wait);
        if !is_even || !is_plausible(local) {
            self.reads.push(Dependency::Minute);
        }
        self.wake_at(Some(now.approach(wait)));

        is_plausible(local).then(|| Schedule::allows(during, except, local))
    }
}
