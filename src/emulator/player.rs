//! Which messages a virtual sign is playing, and how far each has got.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::model::message::{FOREVER, Message};
use crate::model::motion::Timeline;
use crate::model::time::Tick;

/// A message on the panel.
#[derive(Clone, Debug)]
pub(crate) struct Playing {
    pub message: Message,
    pub timeline: Timeline,
    pub started: Tick,
    /// What takes its place when the current play ends, and when that is.
    next: Option<Box<Playing>>,
}

impl Playing {
    pub(super) fn new(message: Message, timeline: Timeline, started: Tick) -> Self {
        Self { message, timeline, started, next: None }
    }

    /// The message that the section is to show, whether or not its turn has come.
    pub(crate) fn newest(&self) -> &Self {
        self.next.as_deref().unwrap_or(self)
    }

    pub(super) fn newest_mut(&mut self) -> &mut Self {
        match self {
            Self { next: Some(next), .. } => next,
            current => current,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Player {
    pub live: BTreeMap<u8, Playing>,
    pub pages: BTreeMap<(u8, u8), Playing>,
    pub page_count: u8,
    /// Each section repeats at its own pace, instead of waiting for the slowest.
    pub independent: bool,
    /// When the pages began their round.
    pub pages_since: Tick,
    /// How often a moving text was made to start again.
    pub restarts: u64,
}

impl Player {
    /// The time from one play of a live section to the next.
    pub(super) fn period(&self, playing: &Playing) -> Duration {
        if self.independent {
            return playing.timeline.cycle();
        }

        let slowest = self.live.values().map(|other| other.timeline.cycle()).max();
        playing.timeline.cycle().max(slowest.unwrap_or_default())
    }

    pub(super) fn show(&mut self, mut new: Playing, now: Tick) {
        let section = new.message.section;
        if !new.message.attributes.immediate
            && let Some(current) = self.live.get(&section)
        {
            let period = self.period(current);
            new.started =
                current.started + period * (now.saturating_sub(current.started).div_duration_f64(period) as u32 + 1);
            self.live.entry(section).and_modify(|current| current.next = Some(Box::new(new)));
            return;
        }
        if new.message.is_off() && self.live.is_empty() {
            return;
        }
        if new.message.attributes.immediate {
            for (_, other) in
                self.live.iter_mut().filter(|entry| *entry.0 != section || entry.1.message.text == new.message.text)
            {
                self.restarts += u64::from(other.timeline.moves() && other.started < now);
                *other = other.next.take().map_or_else(|| other.clone(), |next| *next);
                other.started = now;
            }
        }
        self.live.insert(section, new);
        self.advance(now);
    }

    pub(super) fn advance(&mut self, now: Tick) {
        for playing in self.live.values_mut() {
            if let Some(next) = playing.next.take_if(|next| next.started <= now) {
                *playing = *next;
            }
        }
        let end = |playing: &Playing| {
            let plays = playing.message.attributes.repeat;
            Some(playing.started + self.period(playing) * plays.into())
                .filter(|&end| plays < FOREVER && end <= now && playing.next.is_none())
        };
        let ended: Vec<(u8, Tick)> =
            self.live.iter().filter_map(|(&section, playing)| Some((section, end(playing)?))).collect();
        for (section, end) in ended {
            self.live.remove(&section);
            self.pages_since = self.pages_since.max(end);
        }
    }

    /// The sections of each page that is in use and not empty.
    pub(super) fn stored(&self) -> Vec<Vec<&Playing>> {
        let page = |page: u8| self.pages.range((page, 0)..=(page, u8::MAX)).map(|entry| entry.1).collect::<Vec<_>>();
        (0..self.page_count).map(page).filter(|sections| !sections.is_empty()).collect()
    }

    /// What is on the panel, and how far into its play each is.
    pub(super) fn visible(&self, now: Tick) -> Vec<(&Playing, Duration)> {
        let within = |time: Duration, period: Duration| {
            Duration::from_nanos((time.as_nanos() % period.as_nanos().max(1)) as u64)
        };
        if !self.live.is_empty() {
            return self
                .live
                .values()
                .map(|playing| (playing, within(now.saturating_sub(playing.started), self.period(playing))))
                .collect();
        }
        let pages = self.stored();
        let length =
            |sections: &[&Playing]| sections.iter().map(|playing| playing.timeline.cycle()).max().unwrap_or_default();
        let mut time =
            within(now.saturating_sub(self.pages_since), pages.iter().map(|sections| length(sections)).sum());
        for sections in pages {
            match time.checked_sub(length(&sections)) {
                Some(later) => time = later,
                None => return sections.into_iter().map(|playing| (playing, time)).collect(),
            }
        }
        Vec::new()
    }
}
