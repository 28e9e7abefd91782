//! One device on a line: what it should show, what it holds, and how it has been answering.

mod choose;
mod replies;

use std::sync::Arc;
use std::time::Duration;

use super::Event;
use super::errands::{Dropped, Errands};
use super::trouble::Troubles;
use crate::model::agenda::earliest;
use crate::model::command::{Command, RELAYS, Refusal};
use crate::model::id::StationId;
use crate::model::scene::{Lifetime, Scene};
use crate::model::time::Tick;
use crate::plan::{Held, Now, Slot, Step};
use crate::program::device::Device;

/// Settings may be in flash, so a device that keeps vanishing gets them once an hour, after a first few.
const RESTORE_PERIOD: Duration = Duration::from_secs(3600);
const RESTORE_BURST: u32 = 4;
/// How often a sign with no `refresh` is checked against a clock that may have been set.
const CLOCK_WATCH: Duration = Duration::from_secs(60);

/// So many rounds of tries that end in timeouts are no bad luck.
const LAPSE_ROUNDS: u32 = 4;

type Events = Vec<(StationId, Event)>;

pub(crate) struct Station {
    pub id: StationId,
    pub device: Arc<Device>,
    pub held: Held,
    scene: Option<Scene>,
    errands: Errands,
    troubles: Troubles,
    /// When each kind of step last went, so that a busy section cannot starve the rest.
    last_sent: Vec<(Slot, Tick)>,
    pub(in crate::deliver) may_have_work: bool,
    screen_changed: bool,
    /// Its pages wait until their record is on disk.
    awaits_record: bool,
    /// Timeouts since the last answer.
    pub(in crate::deliver) failures: u32,
    /// Timeouts in all.
    lapses: u32,
    /// What the last of them was about.
    unanswered: Option<Slot>,
    /// The step whose silence made us give the device up.
    fatal: Option<Step>,
    pub is_down: bool,
    pub(in crate::deliver) retry_at: Tick,
    next_refresh: Option<Tick>,
    /// It may have been switched off and on since its settings were sent.
    needs_restoring: bool,
    restore_debt: Tick,
    /// Until when each relay is in a pulse, which saying "off" again would cut short.
    pulse_ends: [Option<Tick>; RELAYS],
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
            awaits_record: false,
            failures: 0,
            lapses: 0,
            unanswered: None,
            fatal: None,
            is_down: false,
            retry_at: Tick::ZERO,
            next_refresh: None,
            needs_restoring: false,
            restore_debt: Tick::ZERO,
            pulse_ends: [None; RELAYS],
            sequence: 0,
        }
    }

    pub(crate) fn scene(&self) -> Option<&Scene> {
        self.scene.as_ref()
    }

    pub(crate) fn may_have_work(&self) -> bool {
        self.may_have_work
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

    pub(in crate::deliver) fn has_changed_screen(&self) -> bool {
        self.screen_changed
    }

    /// Nothing is left to send, but what the device has rejected.
    pub(crate) fn is_settled(&self, now: Now) -> bool {
        self.errands.first().is_none() && self.steps(now).is_empty()
    }

    /// Whether it goes on answering and timing out by turns, as when every reply is late.
    pub(crate) fn gets_nowhere(&self) -> bool {
        self.lapses > LAPSE_ROUNDS * (self.device.timing.retries + 1)
    }

    /// Whether something that it should show has been rejected.
    pub(crate) fn has_rejections(&self, now: Now) -> bool {
        let plan = self.scene.as_ref().map_or(Vec::new(), |scene| self.held.plan(&self.device, scene, now));
        plan.iter().any(|step| {
            self.troubles.is_parked(step, now.tick) && !matches!(step.slot, Slot::Independent | Slot::ClockCheck)
        })
    }

    pub(in crate::deliver) fn next_timer(&self) -> Option<Tick> {
        let timers = [self.next_refresh, self.troubles.next_release(), self.errands.next_expiry()];
        earliest(timers.into_iter().chain(self.pulse_ends))
    }

    pub(in crate::deliver) fn handle_time(&mut self, now: Tick, events: &mut Events) {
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

    /// The packet for a step that is about to go.
    pub(in crate::deliver) fn begin(&mut self, step: &Step, now: Tick, events: &mut Events) -> Option<Vec<u8>> {
        self.screen_changed = false;
        self.last_sent.retain(|(slot, _)| *slot != kind_of(step.slot));
        self.last_sent.reserve_exact(1);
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
        }
        packet.ok()
    }

    /// The record of its pages has reached the disk, or never will. True if pages were waiting for that.
    pub(crate) fn record_stored(&mut self) -> bool {
        self.may_have_work |= self.awaits_record;
        std::mem::take(&mut self.awaits_record)
    }

    /// Anything may have happened to the device.
    pub(crate) fn lost(&mut self) {
        self.held.forget_live();
        self.held.forget_clock();
        self.needs_restoring = true;
        self.may_have_work = true;
    }

    pub(in crate::deliver) fn connected(&mut self, now: Tick) {
        self.may_have_work = true;
        self.restore(now);
    }
}

/// The steps about pages depend on their order, so they take turns as one.
fn kind_of(slot: Slot) -> Slot {
    if matches!(slot, Slot::Pages(_)) { Slot::Pages(None) } else { slot }
}
