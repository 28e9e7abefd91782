//! One device on a line: what it should show, what it holds, and how it has been answering.

use std::sync::Arc;
use std::time::Duration;

use chrono::TimeDelta;

use super::Event;
use super::errands::{Dropped, Errands};
use super::trouble::Troubles;
use crate::model::agenda::earliest;
use crate::model::command::{Command, Output, Refusal, Reply};
use crate::model::id::StationId;
use crate::model::scene::{Lifetime, Scene};
use crate::model::time::{Tick, is_plausible};
use crate::plan::{Held, Now, Slot, Step};
use crate::program::device::Device;

/// On a shared line, most tries of a silent device wait only this long.
const QUICK_PROBE: Duration = Duration::from_millis(300);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(4);
/// Settings may be in flash, so a device that keeps vanishing gets them once an hour, after a first few.
const RESTORE_PERIOD: Duration = Duration::from_secs(3600);
const RESTORE_BURST: u32 = 4;
/// How often a sign with no `refresh` is checked against a clock that may have been set.
const CLOCK_WATCH: Duration = Duration::from_secs(60);

type Events = Vec<(StationId, Event)>;

/// The step with the least of these goes first. An earlier field counts for more than all later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    yields_to_retry: bool,
    silences_caused: u32,
    yields_to_urgent: bool,
    last_turn: Option<Tick>,
}

pub(crate) struct Station {
    pub id: StationId,
    pub device: Arc<Device>,
    pub held: Held,
    scene: Option<Scene>,
    errands: Errands,
    troubles: Troubles,
    /// When each kind of step last went, so that a busy section cannot starve the rest.
    last_sent: Vec<(Slot, Tick)>,
    pub(super) may_have_work: bool,
    screen_changed: bool,
    /// Timeouts since the last answer.
    pub(super) failures: u32,
    /// What the last of them was about.
    unanswered: Option<Slot>,
    /// The step whose silence made us give the device up.
    fatal: Option<Step>,
    pub is_down: bool,
    pub(super) retry_at: Tick,
    next_refresh: Option<Tick>,
    /// It may have been switched off and on since its settings were sent.
    needs_restoring: bool,
    restore_debt: Tick,
    /// Until when each relay is in a pulse, which saying "off" again would cut short.
    pulse_ends: [Option<Tick>; 2],
    /// JSON's envelope numbers its messages.
    sequence: u64,
}

impl Station {
    pub(crate) fn new(id: StationId, device: Arc<Device>, held: Held) -> Self {
        Self {
            id,
            device,
            held,
            scene: None,
            errands: Errands::default(),
            troubles: Troubles::default(),
            last_sent: Vec::new(),
            may_have_work: false,
            screen_changed: false,
            failures: 0,
            unanswered: None,
            fatal: None,
            is_down: false,
            retry_at: Tick::ZERO,
            next_refresh: None,
            needs_restoring: false,
            restore_debt: Tick::ZERO,
            pulse_ends: [None; 2],
            sequence: 0,
        }
    }

    pub(crate) fn scene(&self) -> Option<&Scene> {
        self.scene.as_ref()
    }

    /// Replaces what the device should show. Nothing is queued, so only the newest is ever sent.
    pub(crate) fn show(&mut self, scene: Scene, now: Tick) {
        if let (Scene::Sign(new), Some(Scene::Sign(old))) = (&scene, &self.scene)
            && new.screen != old.screen
        {
            self.screen_changed = true;
            self.retry_at = self.retry_at.min(now);
        }

        self.held.relabel(&scene);
        self.scene = Some(scene);
        self.may_have_work = true;
        self.next_refresh = self.refresh_period().and_then(|period| earliest([self.next_refresh, Some(now + period)]));
    }

    /// Queues a command to be sent once, unless the same is waiting. False if there is no room.
    pub(crate) fn run_errand(&mut self, command: Command, now: Tick) -> bool {
        let patience = self.device.timing.timeout * (self.device.timing.retries + 1);
        self.may_have_work = true;
        self.errands.add(command, now, patience)
    }

    /// Takes away all that is waiting to be sent once.
    pub(crate) fn take_errands(&mut self) -> Vec<Command> {
        self.errands.remove(|_| true)
    }

    fn drop_errand(&mut self, command: Command, why: Dropped, events: &mut Events) {
        self.forget_pulse(&command);
        events.push((self.id, Event::Missed(command, why)));
    }

    /// A pulse that may never have come must not keep its relay from being turned off.
    fn forget_pulse(&mut self, command: &Command) {
        if let Some((relay, _)) = command.pulse() {
            self.pulse_ends[relay] = None;
            self.may_have_work = true;
        }
    }

    fn refresh_period(&self) -> Option<Duration> {
        let Some(Scene::Sign(scene)) = &self.scene else { return self.device.timing.refresh };
        // A short scroll runs out of repeats sooner than its failsafe asks.
        let lives = scene
            .live
            .iter()
            .map(|section| if let Lifetime::Failsafe(life) = section.lifetime { Some(life / 2) } else { None });
        earliest(lives.chain([self.device.timing.refresh.or(scene.needs_clock.then_some(CLOCK_WATCH))]))
    }

    pub(super) fn has_changed_screen(&self) -> bool {
        self.screen_changed
    }

    /// Nothing is left to send, but what the device has rejected.
    pub(crate) fn is_settled(&self, now: Now) -> bool {
        self.errands.first().is_none() && self.steps(now).is_empty()
    }

    /// Whether something that it should show has been rejected.
    pub(crate) fn has_rejections(&self, now: Now) -> bool {
        let plan = self.scene.as_ref().map_or(Vec::new(), |scene| self.held.plan(&self.device, scene, now));
        plan.iter().any(|step| {
            self.troubles.is_parked(step, now.tick) && !matches!(step.slot, Slot::Independent | Slot::ClockCheck)
        })
    }

    pub(super) fn next_timer(&self) -> Option<Tick> {
        let timers = [self.next_refresh, self.troubles.next_release(), self.errands.next_expiry()];
        earliest(timers.into_iter().chain(self.pulse_ends))
    }

    pub(super) fn handle_time(&mut self, now: Tick, events: &mut Events) {
        while let Some(command) = self.errands.pop_expired(now) {
            self.drop_errand(command, Dropped::Late, events);
        }
        for end in &mut self.pulse_ends {
            self.may_have_work |= end.take_if(|end| *end <= now).is_some();
        }
        self.may_have_work |= self.troubles.release(now);

        if self.next_refresh.is_some_and(|due| due <= now)
            && let Some(scene) = &self.scene
        {
            if self.device.timing.refresh.is_some() {
                self.held.refresh(scene, !self.device.dialect.one_way);
            }
            self.next_refresh = self.refresh_period().map(|period| now + period);
            self.may_have_work = true;
            self.restore(now);
        }
    }

    fn restore(&mut self, now: Tick) {
        if self.needs_restoring && !self.is_down && self.restore_debt < now + RESTORE_PERIOD * RESTORE_BURST {
            self.needs_restoring = false;
            self.restore_debt = self.restore_debt.max(now) + RESTORE_PERIOD;
            self.held.forget_settings();
        }
    }

    /// The plan, less what is parked. A section whose text is rejected is turned off, since the old text may be wrong by now.
    fn steps(&self, now: Now) -> Vec<Step> {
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
    pub(super) fn next_step(&mut self, now: Now, wary: bool, events: &mut Events) -> Option<Step> {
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

    /// Leaves the steps that are harmless to send twice. With none of those, a section is repeated to test the line.
    fn keep_to_harmless(&mut self, steps: &mut Vec<Step>, now: Now) {
        let is_harmless =
            |step: &Step| matches!(step.slot, Slot::Live(_) | Slot::Power | Slot::Relay(_) | Slot::Digits);

        if !steps.iter().any(is_harmless) {
            for number in 0..self.device.sign().map_or(0, |sign| sign.sections) {
                self.held.repeat(Slot::Live(number), false);
            }
            steps.extend(self.steps(now));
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

    /// The packet for a step that is about to go.
    pub(super) fn begin(&mut self, step: &Step, now: Tick, events: &mut Events) -> Option<Vec<u8>> {
        self.screen_changed = false;
        self.last_sent.retain(|(slot, _)| *slot != kind_of(step.slot));
        self.last_sent.push((kind_of(step.slot), now));

        if let Some((relay, length)) = step.command.pulse() {
            self.pulse_ends[relay] = Some(now + length);
            self.held.pulsed(relay);
        } else if let Slot::Relay(relay) = step.slot {
            // The state that is sent takes the place of the board's timer.
            self.pulse_ends[relay] = None;
        }

        self.sequence += 1;
        let dialect = &self.device.dialect;
        let packet = match dialect.envelope {
            // Numbered apart from the other devices that answer on the same topic.
            Some(_) => crate::protocol::Dialect {
                envelope: Some(self.sequence % 100_000 + 100_000 * (usize::from(self.id) as u64 % 20_000)),
                ..dialect.clone()
            }
            .encode(&step.command),
            None => dialect.encode(&step.command),
        };

        if packet.is_err() {
            self.give_up(step.clone(), Some(Refusal::OutOfRange), now, events);
        } else if matches!(step.slot, Slot::Pages(_)) {
            // If the process dies now, the record must not vouch for what was there before.
            self.held.doubt(step);
            events.push((self.id, Event::PagesChanged));
        }
        packet.ok()
    }

    /// How long to wait for a reply.
    pub(super) fn patience(&self, on_shared_line: bool) -> Duration {
        let timeout = self.device.timing.timeout;
        if on_shared_line && self.is_down && !self.failures.is_multiple_of(4) {
            timeout.min(QUICK_PROBE)
        } else {
            timeout
        }
    }

    /// A reply came. Unless it is `trusted`, it may be the late one to an earlier packet.
    pub(super) fn answered(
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
            Reply::Refused(_) if never_used => return self.held.acknowledge(&step, now.tick),
            Reply::Refused(why) => return self.strike(step, Some(*why), now.tick, events),
            _ => self.troubles.clear(&step),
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

    pub(super) fn timed_out(&mut self, step: Step, now: Tick, events: &mut Events) {
        self.failures += 1;
        self.unanswered = Some(step.slot);
        self.held.forget_live();

        let retries = self.device.timing.retries;
        if self.failures > retries && !std::mem::replace(&mut self.is_down, true) {
            events.push((self.id, Event::Down));
            self.lost();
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

    fn strike(&mut self, step: Step, why: Option<Refusal>, now: Tick, events: &mut Events) {
        self.held.doubt(&step);
        if self.troubles.strike(&step) > self.device.timing.retries {
            self.give_up(step, why, now, events);
        }
    }

    fn give_up(&mut self, step: Step, why: Option<Refusal>, now: Tick, events: &mut Events) {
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
    pub(super) fn cut_off(&mut self, step: &Step) {
        self.held.doubt(step);
    }

    /// Anything may have happened to the device.
    pub(crate) fn lost(&mut self) {
        self.held.forget_live();
        self.held.forget_clock();
        self.needs_restoring = true;
        self.may_have_work = true;
    }

    pub(super) fn connected(&mut self, now: Tick) {
        self.may_have_work = true;
        self.restore(now);
    }
}

/// The steps about pages depend on their order, so they take turns as one.
fn kind_of(slot: Slot) -> Slot {
    if matches!(slot, Slot::Pages(_)) { Slot::Pages(None) } else { slot }
}
