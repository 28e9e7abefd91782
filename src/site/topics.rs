//! Gives each MQTT source a ledger, and passes on the messages that it finds to be news.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Output, Site, Urgency};
use crate::evaluate::Delivery;
use crate::intake::mqtt::{Envelope, Ledger, Record};
use crate::model::id::SourceId;
use crate::model::time::{Moment, Tick};
use crate::program::Program;
use crate::program::source::{Kind, Source};
use crate::value::Dynamic;

/// What an MQTT source has to tell.
pub(crate) enum FromBroker {
    Joined {
        is_resumed: bool,
    },
    Subscribed,
    CaughtUp,
    Stalled(Duration),
    /// With its value, or why that cannot be read.
    Message(Envelope, Result<Dynamic, String>),
    Lost {
        why: String,
        silence: Duration,
    },
}

pub(super) struct Topics {
    /// As the state file had them.
    stored: BTreeMap<String, Record>,
    ledgers: BTreeMap<String, Ledger>,
    /// This run has the lasting sessions, and so keeps the records.
    is_owner: bool,
    is_closed: bool,
}

/// State files hold it, so it must never change.
fn key_of(source: &Source) -> Option<String> {
    let Kind::Mqtt { broker, topic } = &source.origin.kind else { return None };
    Some(format!("{} {broker}/{topic}", source.name))
}

impl Topics {
    pub(super) fn new(stored: BTreeMap<String, Record>) -> Self {
        Self { stored, ledgers: BTreeMap::new(), is_owner: false, is_closed: false }
    }

    pub(super) fn recall(&mut self, stored: BTreeMap<String, Record>) {
        self.stored = stored;
    }

    /// A source that an edit removes stops listening, and may come back with the next.
    pub(super) fn reload(&mut self, program: &Program, now: Tick) {
        let kept: Vec<String> = program.sources.iter().filter_map(key_of).collect();
        for (_, ledger) in self.ledgers.iter_mut().filter(|(key, _)| !kept.contains(key)) {
            ledger.handle_lost(Duration::ZERO, now);
        }
    }

    pub(super) fn records(&self, program: &Program, now: Moment) -> BTreeMap<String, Record> {
        if !self.is_owner {
            return self.stored.clone();
        }

        let record = |key: String| match self.ledgers.get(&key) {
            Some(ledger) => Some((key, ledger.record(now, self.is_closed))),
            None => Some((key.clone(), self.stored.get(&key)?.clone())),
        };
        program.sources.iter().filter_map(key_of).filter_map(record).collect()
    }

    fn ledger(&mut self, source: &Source) -> Option<&mut Ledger> {
        let start = |key: &String| Ledger::new(self.stored.get(key).cloned().unwrap_or_default(), self.is_owner);
        Some(self.ledgers.entry(key_of(source)?).or_insert_with_key(start))
    }
}

impl Site {
    /// This run has the brokers' lasting sessions from now on.
    pub(crate) fn own_topics(&mut self) {
        self.topics.is_owner = true;
    }

    pub(crate) fn handle_broker(&mut self, source: SourceId, event: FromBroker) {
        let now = self.now();
        let has_value =
            self.evaluator.source(source).age(now.tick).is_some() && !self.evaluator.source(source).is_sample;
        let Some(ledger) = self.topics.ledger(&self.evaluator.program().sources[source]) else { return };

        match event {
            FromBroker::Joined { is_resumed } => ledger.handle_joined(is_resumed, now),
            FromBroker::Subscribed => ledger.handle_subscribed(),
            FromBroker::Stalled(silence) => ledger.handle_stalled(silence),
            FromBroker::CaughtUp => {
                let urgency = if ledger.handle_caught_up() { Urgency::AtOnce } else { Urgency::Whenever };
                self.save_topics(urgency);
            }
            FromBroker::Message(envelope, value) => {
                let delivery = ledger.judge(&envelope, has_value, now);
                self.take_message(source, value, delivery);
            }
            FromBroker::Lost { why, silence } => {
                ledger.handle_lost(silence, now.tick);
                self.handle_source_failure(source, &why);
            }
        }
    }

    fn take_message(&mut self, source: SourceId, value: Result<Dynamic, String>, delivery: Option<Delivery>) {
        let Some(delivery) = delivery else { return self.handle_source_ready(source) };
        match value {
            Ok(value) => self.handle_value(source, value, delivery),
            Err(why) => self.handle_source_failure(source, &why),
        }
        if !matches!(delivery, Delivery::Dated(_)) {
            self.save_topics(Urgency::Whenever);
        }
    }

    /// The run is ending, and the next has to know when.
    pub(super) fn close_topics(&mut self) {
        self.topics.is_closed = true;
        if !self.topics.ledgers.is_empty() {
            self.save_topics(Urgency::Whenever);
        }
    }

    fn save_topics(&mut self, urgency: Urgency) {
        if self.topics.is_owner {
            self.outputs.push(Output::Save(urgency));
        }
    }
}
