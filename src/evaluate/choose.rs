//! Which screen wins on a sign, and why the others do not.

use std::fmt;
use std::time::Duration;

use super::Evaluator;
use super::compose::Composer;
use super::graph::{Dependency, Scope};
use crate::diagnostic::Problem;
use crate::model::id::{DeviceId, ScreenId};
use crate::model::time::spell_duration;
use crate::schedule::Schedule;
use crate::script::{Outcome, Script};
use crate::value;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Wins,
    /// It is eligible, and another has the turn.
    Waits,
    NotDuring,
    Excepted,
    /// It has a schedule, and the computer has not been told the time.
    NoClock,
    NoArrival(String, Duration),
    WhenFalse,
    WhenMissing,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Wins => "wins",
            Self::Waits => "it waits for its turn in `rotate`",
            Self::NotDuring => "the time is outside its `during`",
            Self::Excepted => "the time is in its `except`",
            Self::NoClock => "it has a schedule, and the computer's clock is not set",
            Self::NoArrival(source, length) => {
                return write!(f, "its `for` saw no arrival on `{source}` in the last {}", spell_duration(*length));
            }
            Self::WhenFalse => "its `when` is false",
            Self::WhenMissing => "its `when` reads data that is missing",
        })
    }
}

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
    pub(crate) fn explain(&mut self, device: DeviceId) -> Vec<(ScreenId, Verdict)> {
        self.settle();
        let mut verdicts = Vec::new();
        Composer::new(self, device).choose(|screen, verdict| verdicts.push((screen, verdict)));
        verdicts.sort_by_key(|&(screen, _)| screen);
        verdicts
    }
}

impl Composer<'_> {
    pub(super) fn choose(&mut self, mut judge: impl FnMut(ScreenId, Verdict)) -> Option<ScreenId> {
        let program = self.evaluator.program.clone();
        let mut turns: Vec<(ScreenId, Duration)> = Vec::new();
        for &index in &program.devices[self.device].screens {
            let rotate = program.screens[index].rotate;
            if rotate.is_none() && !turns.is_empty() {
                continue;
            }
            match (self.obstacle(index), rotate) {
                (Some(verdict), _) => judge(index, verdict),
                (None, Some(length)) => turns.push((index, length)),
                (None, None) => {
                    judge(index, Verdict::Wins);
                    return Some(index);
                }
            }
        }

        // Turns follow the wall clock, so that signs side by side agree and a restart changes nothing.
        let now = self.evaluator.frame.now;
        let round: Duration = turns.iter().map(|(_, length)| length).sum();
        let mut position = round - (now.next_multiple(round) - now.tick).min(round);

        let mut winner = None;
        for &(index, length) in &turns {
            if winner.is_none() && position < length {
                winner = Some(index);
                if turns.len() > 1 {
                    self.wake_at(Some(now.tick + length - position));
                }
            }
            position = position.saturating_sub(length);
            judge(index, if winner == Some(index) { Verdict::Wins } else { Verdict::Waits });
        }
        winner
    }

    /// The scope in which a screen's expressions are worked out on this device.
    pub(super) fn scope_of(&self, screen: ScreenId) -> Scope {
        let keeps = self.evaluator.program.screens[screen].filter().is_some();
        if keeps { Scope::Kept(self.device, screen) } else { Scope::Device(self.device) }
    }

    /// Why the screen is not eligible.
    fn obstacle(&mut self, index: ScreenId) -> Option<Verdict> {
        let program = self.evaluator.program.clone();
        let screen = &program.screens[index];
        if screen.during.is_some() || screen.except.is_some() {
            match self.allows(screen.during.as_ref(), screen.except.as_ref()) {
                Some(true) => {}
                Some(false) if self.allows(screen.during.as_ref(), None) == Some(true) => {
                    return Some(Verdict::Excepted);
                }
                Some(false) => return Some(Verdict::NotDuring),
                None => return Some(Verdict::NoClock),
            }
        }

        if let Some(after) = &screen.after {
            let (arrived, dependency) = match after.filter {
                Some(_) => (
                    self.evaluator.kept.get(&(self.device, index)).map(|kept| kept.arrived),
                    Dependency::Kept(self.device, index),
                ),
                None => {
                    let source = &self.evaluator.frame.sources[after.source];
                    (
                        if screen.starts_after(source.gap) { source.arrived } else { None },
                        Dependency::Arrival(after.source),
                    )
                }
            };
            self.reads.push(dependency);
            let end = arrived.map(|arrived| arrived + after.length).filter(|&end| end > self.evaluator.frame.now.tick);
            self.wake_at(end);
            if end.is_none() {
                return Some(Verdict::NoArrival(program.sources[after.source].name.clone(), after.length));
            }
        }
        self.condition(index)
    }

    pub(super) fn condition(&mut self, index: ScreenId) -> Option<Verdict> {
        let when = self.evaluator.program.screens[index].when.clone()?;
        let (outcome, dependency) = self.evaluator.cell(&when, self.scope_of(index));
        self.reads.push(dependency);
        match self.evaluator.truth(outcome, &when) {
            Some(true) => None,
            Some(false) => Some(Verdict::WhenFalse),
            None => Some(Verdict::WhenMissing),
        }
    }

    /// `None` while the computer has not been told the time.
    pub(super) fn allows(&mut self, during: Option<&Schedule>, except: Option<&Schedule>) -> Option<bool> {
        let has_seconds = during.into_iter().chain(except).any(Schedule::has_seconds);
        self.reads.push(if has_seconds { Dependency::Second } else { Dependency::Minute });
        let local = self.evaluator.frame.now.local(self.evaluator.program.zone);
        crate::model::time::is_plausible(local).then(|| Schedule::allows(during, except, local))
    }
}
