//! Packets that a device rejects or ignores, so that they are neither retried for ever nor forgotten.

use std::time::Duration;

use crate::model::command::Command;
use crate::model::time::Tick;
use crate::plan::{Slot, Step};

/// A parked packet gets one more try after 1, 2, 4 … refreshes, this many times.
const ROUNDS: u32 = 8;
const USUAL_WAIT: Duration = Duration::from_secs(60);
/// A device that falls silent on one packet this often, and answers others, is ignoring it.
const EPISODES: u32 = 3;

#[derive(PartialEq)]
struct Place {
    slot: Slot,
    /// Turning a section off can succeed where its text fails, so the two are kept apart. So is the count of pages.
    is_clearing: bool,
}

struct Trouble {
    place: Place,
    content: Content,
    strikes: u32,
    episodes: u32,
    rounds: u32,
    /// `Tick::MAX` once its rounds are used up.
    parked_until: Option<Tick>,
    is_reported: bool,
}

/// What makes a packet the same one again: not its timing, and not the time in it.
#[derive(PartialEq)]
enum Content {
    Message(u64),
    Clock,
    Other(Command),
}

impl Place {
    fn of(step: &Step) -> Self {
        let is_clearing = match &step.command {
            Command::Message(message) => message.is_off(),
            other => matches!(other, Command::PageCount(_)),
        };
        Self { slot: step.slot, is_clearing }
    }
}

impl Content {
    fn of(step: &Step) -> Self {
        match &step.command {
            Command::Message(message) => Self::Message(message.fingerprint()),
            Command::SetClock(_) => Self::Clock,
            other => Self::Other(other.clone()),
        }
    }
}

#[derive(Default)]
pub(super) struct Troubles(Vec<Trouble>);

impl Troubles {
    fn find(&self, step: &Step) -> Option<&Trouble> {
        let place = Place::of(step);
        self.0.iter().find(|trouble| trouble.place == place && trouble.content == Content::of(step))
    }

    fn entry(&mut self, step: &Step) -> &mut Trouble {
        let place = Place::of(step);
        let content = Content::of(step);

        let known = self.0.iter().position(|trouble| trouble.place == place).map(|index| self.0.swap_remove(index));
        let trouble = match known {
            Some(same) if same.content == content => same,
            // New text in a place that has been failing gets one try, and no new report.
            Some(other) => Trouble { content, rounds: 0, parked_until: None, ..other },
            None => {
                Trouble { place, content, strikes: 0, episodes: 0, rounds: 0, parked_until: None, is_reported: false }
            }
        };
        self.0.push_mut(trouble)
    }

    pub(super) fn is_parked(&self, step: &Step, now: Tick) -> bool {
        self.find(step).and_then(|trouble| trouble.parked_until).is_some_and(|until| now < until)
    }

    pub(super) fn episodes(&self, step: &Step) -> u32 {
        self.find(step).map_or(0, |trouble| trouble.episodes)
    }

    /// Counts a failure, and returns how many there have been.
    pub(super) fn strike(&mut self, step: &Step) -> u32 {
        let trouble = self.entry(step);
        trouble.strikes = trouble.strikes.saturating_add(1);
        trouble.strikes
    }

    /// Notes that the device fell silent on this packet and answered another. True once that is a pattern.
    pub(super) fn blame(&mut self, step: &Step) -> bool {
        let trouble = self.entry(step);
        trouble.episodes = trouble.episodes.saturating_add(1);
        trouble.episodes >= EPISODES
    }

    /// Sets the packet aside. True the first time in this place.
    pub(super) fn park(&mut self, step: &Step, now: Tick, refresh: Option<Duration>) -> bool {
        let trouble = self.entry(step);
        let wait = (trouble.rounds < ROUNDS).then(|| refresh.unwrap_or(USUAL_WAIT) * (1 << trouble.rounds));
        trouble.parked_until = Some(wait.map_or(Tick::MAX, |wait| now + wait));
        trouble.rounds += 1;

        !std::mem::replace(&mut trouble.is_reported, true)
    }

    pub(super) fn clear(&mut self, step: &Step) {
        self.0.retain(|trouble| trouble.place != Place::of(step));
    }

    pub(super) fn next_release(&self) -> Option<Tick> {
        self.0.iter().filter_map(|trouble| trouble.parked_until).filter(|&until| until != Tick::MAX).min()
    }

    /// Ends the waits that are over. True if there were any.
    pub(super) fn release(&mut self, now: Tick) -> bool {
        self.0.iter_mut().filter_map(|trouble| trouble.parked_until.take_if(|until| *until <= now)).count() > 0
    }
}
