//! Remembers what each topic last said and when, and so tells news from a replay, and timely from late.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::{DateTime, Utc};

use super::{DIGEST, Envelope, LATE_AFTER};
use crate::evaluate::Delivery;
use crate::limits;
use crate::model::time::{Dating, Moment, Tick};

/// A longer topic is remembered by its digest.
const LONGEST_TOPIC: usize = 256;
/// Longer than any screen lasts.
const UNKNOWN_GAP: Duration = Duration::MAX;

/// What the state file holds of one source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Record {
    /// When the broker was last known to be there. `None` if we have never subscribed.
    pub heard: Option<DateTime<Utc>>,
    /// It was written at a stop with no late backlog left, so all that comes next was published after `heard`.
    pub is_final: bool,
    pub topics: BTreeMap<String, Last>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Last {
    pub digest: u64,
    pub came: DateTime<Utc>,
}

#[derive(Clone, Copy)]
enum Contact {
    /// This run has not reached the broker yet.
    Stored,
    Live,
    LostAt(Tick),
}

pub(crate) struct Ledger {
    record: Record,
    contact: Contact,
    has_subscribed: bool,
    has_caught_up: bool,
    /// For how long we could not hear, before the present connection.
    gap: Duration,
    /// The broker may still hold messages from that time.
    is_behind: bool,
    /// Before the present connection, we had seen all that was retained. So any other replay is news.
    knew_all: bool,
    /// Another run has the session, and will count what changed while it was away.
    leaves_news: bool,
    /// When the source's present value came.
    shown: Option<DateTime<Utc>>,
}

impl Ledger {
    /// Unless this run `owns` the record, it takes only the ages from it.
    pub(crate) fn new(record: Record, owns: bool) -> Self {
        Self {
            has_subscribed: record.heard.is_some(),
            has_caught_up: record.heard.is_some(),
            record,
            contact: Contact::Stored,
            gap: Duration::ZERO,
            is_behind: false,
            knew_all: false,
            leaves_news: !owns,
            shown: None,
        }
    }

    pub(crate) fn record(&self, now: Moment, is_final: bool) -> Record {
        let heard = match self.contact {
            Contact::Stored => return self.record.clone(),
            Contact::Live => now.utc,
            Contact::LostAt(tick) => now.at(tick).utc,
        };

        let knows_all = self.has_caught_up || (self.has_subscribed && is_final);
        let is_final = is_final && !(self.is_behind && self.gap > LATE_AFTER);
        Record { heard: knows_all.then_some(heard), is_final, topics: self.record.topics.clone() }
    }

    pub(crate) fn handle_joined(&mut self, is_resumed: bool, now: Moment) {
        self.knew_all = self.has_subscribed && self.record.topics.len() < limits::MQTT_TOPICS / 2;
        self.leaves_news &= matches!(self.contact, Contact::Stored);

        // What the last connection left of its backlog is as late as it was.
        let unfinished = if std::mem::replace(&mut self.is_behind, true) { self.gap } else { Duration::ZERO };
        self.gap = match (std::mem::replace(&mut self.contact, Contact::Live), self.record.heard) {
            (Contact::Live, _) => unfinished,
            (Contact::LostAt(tick), _) => now.tick.saturating_sub(tick).saturating_add(unfinished),
            (Contact::Stored, None) if is_resumed => UNKNOWN_GAP,
            (Contact::Stored, None) => Duration::ZERO,
            (Contact::Stored, Some(heard)) => {
                // After a crash, a replay may be of a message whose pulse has been given.
                let least = if self.record.is_final { Duration::ZERO } else { LATE_AFTER + Duration::from_millis(1) };
                (now.utc - heard).to_std().unwrap_or(UNKNOWN_GAP).max(least)
            }
        };
    }

    pub(crate) fn handle_subscribed(&mut self) {
        self.has_subscribed = true;
    }

    pub(crate) fn handle_stalled(&mut self, silence: Duration) {
        let unfinished = if std::mem::replace(&mut self.is_behind, true) { self.gap } else { Duration::ZERO };
        self.gap = silence.saturating_add(unfinished);
    }

    /// True the first time ever. From then on an unknown topic is news, so the record has to be stored at once.
    pub(crate) fn handle_caught_up(&mut self) -> bool {
        self.is_behind = false;
        !std::mem::replace(&mut self.has_caught_up, true)
    }

    /// The connection has ended, after being silent for this long.
    pub(crate) fn handle_lost(&mut self, silence: Duration, now: Tick) {
        if matches!(self.contact, Contact::Live) {
            self.contact = Contact::LostAt(now.saturating_sub(silence));
        }
    }

    /// How the source is to take a message; `None` if it is nothing. `has_value` says whether the source has one.
    pub(crate) fn judge(&mut self, envelope: &Envelope, has_value: bool, now: Moment) -> Option<Delivery> {
        if !has_value {
            self.shown = None;
        }

        let key = key_of(&envelope.topic);
        let last = self.record.topics.get(&key).copied();
        if let Some(last) = last.filter(|last| envelope.is_replay && last.digest == envelope.digest) {
            return self.recall(last, now);
        }

        self.make_room();
        self.record.topics.insert(key, Last { digest: envelope.digest, came: now.utc });
        self.shown = Some(DateTime::<Utc>::MAX_UTC);

        let is_change = (last.is_some() || self.knew_all) && !self.leaves_news;
        Some(match envelope {
            Envelope { is_replay: true, .. } if !is_change => Delivery::Retained,
            Envelope { is_replay: false, is_backlog: false, .. } => Delivery::Fresh,
            _ if self.gap > LATE_AFTER => Delivery::Late(self.gap),
            _ => Delivery::Fresh,
        })
    }

    /// After a restart, an unchanged replay gives the source its value back, as old as it was.
    fn recall(&mut self, last: Last, now: Moment) -> Option<Delivery> {
        if self.shown.is_some_and(|shown| shown >= last.came) {
            return None;
        }
        self.shown = Some(last.came);

        // A computer with no clock battery may start in the past.
        let at_least = self.record.heard.and_then(|heard| (heard - last.came).to_std().ok()).unwrap_or_default();
        Some(Delivery::Dated(Dating { by_clock: now.utc - last.came, at_least }))
    }

    /// Forgets the older half of the topics, once there are too many.
    fn make_room(&mut self) {
        let topics = &mut self.record.topics;
        if topics.len() < limits::MQTT_TOPICS {
            return;
        }

        let mut by_age: Vec<(String, Last)> = std::mem::take(topics).into_iter().collect();
        by_age.sort_by_key(|(_, last)| std::cmp::Reverse(last.came));
        topics.extend(by_age.into_iter().take(limits::MQTT_TOPICS / 2));
    }
}

fn key_of(topic: &str) -> String {
    if topic.len() > LONGEST_TOPIC { format!("#{:016x}", DIGEST.checksum(topic.as_bytes())) } else { topic.to_owned() }
}
