//! What a reply, a refusal or a silence means for a station.

use std::time::Duration;

use chrono::TimeDelta;

use super::{Events, Station};
use crate::deliver::Event;
use crate::model::command::{Command, Refusal, Reply};
use crate::model::time::{Tick, is_plausible};
use crate::plan::{Now, Slot, Step};

/// On a shared line, most tries of a silent device wait only this long.
const QUICK_PROBE: Duration = Duration::from_millis(300);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(4);

impl Station {
    /// How long to wait for a reply.
    pub(in crate::deliver) fn patience(&self, on_shared_line: bool) -> Duration {
        let timeout = self.device.timing.timeout;
        if on_shared_line && self.is_down && !self.failures.is_multiple_of(4) {
            timeout.min(QUICK_PROBE)
        } else {
            timeout
        }
    }

    /// A reply came. Unless it is `trusted`, it may be the late one to an earlier packet.
    pub(in crate::deliver) fn answered(
        &mut self,
        step: Step,
        packet: Vec<u8>,
        reply: Reply,
        trusted: bool,
        now: Now,
        events: &mut Events,
    ) {
        self.failures = 0;
        self.retry_at = Tick::ZERO;
        if std::mem::take(&mut self.is_down) {
            events.push((self.id, Event::Up));
            if let Some(fatal) = self.fatal.take().filter(|fatal| fatal.slot != step.slot && self.troubles.blame(fatal))
            {
                self.give_up(fatal, None, now.tick, events);
            }
            self.restore(now.tick);
        }

        let clears = step.repeats && step.shows.is_none();
        let never_used = clears && matches!(step.slot, Slot::Live(number) if !self.held.is_showing(number));
        match &reply {
            // Old firmware may refuse `62Y`, and a board may lack a section that we only meant to clear.
            Reply::Refused(_) if step.slot == Slot::Independent => return self.held.independent = Some(false),
            Reply::Refused(_) if never_used => {
                if trusted
                    && let Slot::Live(number) = step.slot
                    && self.device.can_spare(number)
                {
                    self.held.presence[usize::from(number)].note_refusal();
                }
                return self.held.acknowledge(&step, now.tick);
            }
            Reply::Refused(why) => return self.strike(step, Some(*why), now.tick, events),
            _ => self.troubles.clear(&step),
        }

        if trusted && let Slot::Live(number) = step.slot {
            self.held.presence[usize::from(number)].note_taken();
        }
        self.held.acknowledge(&step, now.tick);
        if let Some(scene) = &self.scene {
            self.held.relabel(scene);
        }

        match step.slot {
            Slot::Errand => drop(self.errands.remove(|command| *command == step.command)),
            Slot::Pages(_) => events.push((self.id, Event::PagesChanged)),
            Slot::ClockCheck => self.check_clock(&reply, now, events),
            slot if !trusted => self
                .held
                .repeat(slot, matches!(&step.command, Command::Message(message) if message.attributes.immediate)),
            _ => {}
        }
        events.push((self.id, Event::Taken { step, packet, reply }));
    }

    /// A board with no battery loses its clock with its power, and nothing else tells of that.
    fn check_clock(&mut self, reply: &Reply, now: Now, events: &mut Events) {
        let Reply::Report(report) = reply else { return };
        let Some(clock) = report.clock else { return };
        if !is_plausible(now.local) {
            return;
        }

        let error = (clock - now.local).abs();
        if error > TimeDelta::seconds(10) {
            self.held.forget_clock();
        }
        if error > TimeDelta::days(1) {
            events.push((self.id, Event::Rebooted));
            self.lost();
            self.restore(now.tick);
        }
    }

    pub(in crate::deliver) fn timed_out(&mut self, step: Step, now: Tick, events: &mut Events) {
        if self.may_lack_section(&step) {
            return;
        }

        self.failures += 1;
        self.lapses = self.lapses.saturating_add(1);
        self.unanswered = Some(step.slot);
        self.held.forget_live();

        let retries = self.device.timing.retries;
        if self.failures > retries && !std::mem::replace(&mut self.is_down, true) {
            events.push((self.id, Event::Down));
            self.lost();
            self.held.presence.iter_mut().for_each(|section| section.forget_silences());
            self.fatal = Some(step.clone());
        }
        if self.is_down {
            self.retry_at =
                now + (Duration::from_millis(250) * (1 << (self.failures - retries).min(8))).min(LONGEST_BACK_OFF);
        }

        match step.slot {
            Slot::Live(_) | Slot::Power | Slot::Relay(_) => {}
            Slot::Independent => self.give_up(step, None, now, events),
            _ => self.strike(step, None, now, events),
        }
    }

    /// A board may say nothing to the "off" of a section that it lacks. If the program does not use that one, all is well.
    fn may_lack_section(&mut self, step: &Step) -> bool {
        let Slot::Live(number) = step.slot else { return false };
        self.failures == 0 && self.device.can_spare(number) && self.held.presence[usize::from(number)].excuses_silence()
    }

    fn strike(&mut self, step: Step, why: Option<Refusal>, now: Tick, events: &mut Events) {
        self.held.doubt(&step);
        if self.troubles.strike(&step) > self.device.timing.retries {
            self.give_up(step, why, now, events);
        }
    }

    pub(super) fn give_up(&mut self, step: Step, why: Option<Refusal>, now: Tick, events: &mut Events) {
        let is_news = if step.slot == Slot::Errand {
            self.errands.remove(|command| *command == step.command);
            self.forget_pulse(&step.command);
            self.troubles.clear(&step);
            true
        } else {
            self.troubles.park(&step, now, self.device.timing.refresh) && step.slot != Slot::Independent
        };
        if is_news {
            events.push((self.id, Event::Rejected { step, why }));
        }
    }

    /// The link went away with this step in flight.
    pub(in crate::deliver) fn cut_off(&mut self, step: &Step) {
        self.held.doubt(step);
    }
}
