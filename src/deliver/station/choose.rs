//! Which of a station's steps goes next.

use super::{Events, Station, kind_of};
use crate::deliver::Event;
use crate::deliver::errands::Dropped;
use crate::model::command::{Command, Output};
use crate::model::scene::Scene;
use crate::model::time::Tick;
use crate::plan::{Now, Slot, Step};

/// The step with the least of these goes first. An earlier field counts for more than all later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    yields_to_retry: bool,
    silences_caused: u32,
    yields_to_urgent: bool,
    last_turn: Option<Tick>,
}

impl Station {
    /// The plan, less what is parked. A section whose text is rejected is turned off, since the old text may be wrong by now.
    pub(super) fn steps(&self, now: Now) -> Vec<Step> {
        let plan = self.scene.as_ref().map_or(Vec::new(), |scene| self.held.plan(&self.device, scene, now));
        let allowed = |step: Step| match step.slot {
            Slot::Relay(index)
                if self.pulse_ends[index].is_some_and(|end| now.tick < end)
                    && step.command == Output::OFF.on_relay(index + 1) =>
            {
                None
            }
            _ if !self.troubles.is_parked(&step, now.tick) => Some(step),
            Slot::Live(number) if !self.held.is_off(number) => {
                Some(Step::off(number, true)).filter(|off| !self.troubles.is_parked(off, now.tick))
            }
            _ => None,
        };
        plan.into_iter().filter_map(allowed).collect()
    }

    /// What to send next. While the line is `wary`, only what is harmless to send twice.
    pub(in crate::deliver) fn next_step(&mut self, now: Now, wary: bool, events: &mut Events) -> Option<Step> {
        if !self.may_have_work {
            return None;
        }

        // A pulse would put a timer on a relay that is to stay on.
        if let Some(Scene::Sign(scene)) = &self.scene {
            let is_held =
                |command: &Command| command.pulse().is_some_and(|(relay, _)| scene.relays[relay] == Some(true));
            for command in self.errands.remove(is_held) {
                self.drop_errand(command, Dropped::HeldOn, events);
            }
        }

        let mut steps = self.steps(now);
        self.hold_pages_for_record(&mut steps, events);
        if let Some(command) = self.errands.first() {
            let urgent = matches!(command, Command::Relay(..));
            steps.push(Step { urgent, ..Step::new(Slot::Errand, command.clone()) });
        }

        let doubts_replies = (wary || self.failures > 0) && !self.device.dialect.one_way;
        if doubts_replies && self.scene.is_some() && !steps.is_empty() {
            self.keep_to_harmless(&mut steps, now);
        }
        self.may_have_work = !steps.is_empty();

        // What has to come before a message is as urgent as that message.
        let urgent = steps.iter().any(|step| step.urgent);
        let first = steps.into_iter().min_by_key(|step| self.rank(step, urgent))?;
        Some(Step { urgent, ..first })
    }

    /// If the process dies while a page is written, the stored record must not vouch for what was there before.
    /// Only the pages wait for that; live text goes on.
    fn hold_pages_for_record(&mut self, steps: &mut Vec<Step>, events: &mut Events) {
        let is_page = |step: &Step| matches!(step.slot, Slot::Pages(_));
        if self.device.link.is_none() || !steps.iter().any(is_page) {
            return;
        }

        let before = self.held.pages.clone();
        for step in steps.iter().filter(|step| is_page(step)) {
            self.held.doubt(step);
        }
        if self.held.pages != before {
            self.awaits_record = true;
            events.push((self.id, Event::PagesDoubted));
        }

        if self.awaits_record {
            steps.retain(|step| !is_page(step));
        }
    }

    /// Leaves the steps that are harmless to send twice. With none of those, a section is repeated to test the line.
    fn keep_to_harmless(&mut self, steps: &mut Vec<Step>, now: Now) {
        let is_harmless =
            |step: &Step| matches!(step.slot, Slot::Live(_) | Slot::Power | Slot::Relay(_) | Slot::Digits);

        if !steps.iter().any(is_harmless) {
            for number in 0..self.device.sign().map_or(0, |sign| sign.sections) {
                self.held.repeat(Slot::Live(number), false);
            }
            steps.extend(self.steps(now).into_iter().filter(is_harmless));
        }
        if steps.iter().any(is_harmless) {
            steps.retain(is_harmless);
        }
    }

    fn rank(&self, step: &Step, any_is_urgent: bool) -> Rank {
        let leads = step.urgent || step.slot == Slot::Independent || (step.slot == Slot::Clock && !self.screen_changed);

        // A packet is retried as it is; once the device is given up, each has its turn in case one was the cause.
        let is_retrying = self.failures > 0 && !self.is_down && !self.screen_changed;
        let takes_turns = !is_retrying && (!leads || self.is_down);
        let last_sent = self.last_sent.iter().find(|(slot, _)| *slot == kind_of(step.slot)).map(|(_, time)| *time);

        Rank {
            yields_to_retry: is_retrying && self.unanswered != Some(step.slot),
            silences_caused: self.troubles.episodes(step),
            yields_to_urgent: any_is_urgent && !leads && !self.is_down,
            last_turn: if takes_turns { last_sent } else { None },
        }
    }
}
