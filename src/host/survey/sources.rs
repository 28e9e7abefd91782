//! Takes one reading of each source.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use crate::data::Account;
use crate::doctor::Reading;
use crate::evaluate::{Delivery, Evaluator, Memory, Word};
use crate::host::mqtt::Identity;
use crate::host::source::{SourceEvent, Sources};
use crate::host::watch::Watcher;
use crate::model::id::{List, SourceId};
use crate::model::time::Moment;
use crate::program::Program;
use crate::program::source::{Kind, Lines, Source};
use crate::site::FromBroker;

/// How long a connected source of events is listened to. A line that comes on connecting is held for three seconds.
const LISTENING: Duration = Duration::from_secs(5);
/// For a source's own timeout to be reported.
const GRACE: Duration = Duration::from_secs(1);

/// A source that has not given its reading yet.
#[derive(Default)]
struct Awaited {
    account: Account,
    is_connected: bool,
}

fn is_asked(source: &Source) -> bool {
    !matches!(
        source.origin.kind,
        Kind::Push | Kind::Form(_) | Kind::Lines(Lines { link: None, .. }) | Kind::Sensor(_) | Kind::When | Kind::Unset
    )
}

pub(super) async fn read(program: &Arc<Program>) -> List<SourceId, Reading> {
    let (sender, mut events) = mpsc::channel(64);
    let mut sources = Sources::new(sender, Watcher::default());
    // A passing identity leaves a run's session on the broker alone.
    sources.follow(program, Identity::passing(), |name| {
        program.source_named(name).is_none_or(|source| !is_asked(&program.sources[source]))
    });

    let mut readings: List<SourceId, Reading> = vec![Reading::NotAsked; program.sources.len()].into();
    let mut awaited: List<SourceId, Option<Awaited>> =
        program.sources.iter().map(|source| is_asked(source).then(Awaited::default)).collect();

    // A request may need the time, or another source's reading.
    let mut evaluator = Evaluator::new(program.clone(), Moment::start(chrono::Utc::now()), Memory::default(), false);

    let began = Instant::now();
    loop {
        sources.prepare(&mut evaluator);
        let waits =
            awaited.iter_enumerated().filter_map(|(id, awaited)| Some(patience(program, id, awaited.as_ref()?)));
        let Some(longest) = waits.max() else { break };
        let Ok(Some((key, event))) = timeout_at(began + longest, events.recv()).await else { break };

        if let SourceEvent::Prepare(preparation) = event {
            sources.handle_prepare(key, preparation);
        } else if let Some(id) = sources.place(key)
            && let Some(reading) = awaited[id].as_mut().and_then(|awaited| awaited.take_in(event, &program.sources[id]))
        {
            if let Reading::Value { value, delivery, .. } = &reading
                && let word = Word::new(value.clone(), *delivery)
                && evaluator.admit(id, &word).is_ok()
            {
                evaluator.feed(id, word);
            }
            readings[id] = reading;
            awaited[id] = None;
        }
    }

    let waited = Duration::from_secs(began.elapsed().as_secs());
    for (reading, awaited) in readings.iter_mut().zip(awaited) {
        match awaited {
            Some(Awaited { is_connected: true, .. }) => *reading = Reading::Quiet(waited),
            Some(_) => *reading = Reading::Failed(format!("it gave no answer in {}s", waited.as_secs())),
            None => {}
        }
    }
    sources.stop().await;
    readings
}

fn patience(program: &Program, source: SourceId, awaited: &Awaited) -> Duration {
    let origin = &program.sources[source].origin;
    match origin.kind {
        _ if awaited.is_connected && origin.kind.is_events() => LISTENING,
        // They take turns.
        Kind::Modbus(_) => {
            let all = program.sources.iter().filter(|source| matches!(source.origin.kind, Kind::Modbus(_)));
            all.map(|source| source.origin.timeout).sum::<Duration>() + origin.timeout + GRACE
        }
        _ if !origin.computed.is_empty() => origin.timeout * 2 + GRACE,
        _ => origin.timeout + GRACE,
    }
}

impl Awaited {
    /// The reading, if this event settles it.
    fn take_in(&mut self, event: SourceEvent, source: &Source) -> Option<Reading> {
        let (value, delivery) = match event {
            SourceEvent::Value(value, delivery) => (value, delivery),
            SourceEvent::Broker(FromBroker::Message(envelope, Ok(value))) => {
                match source.origin.kind.key_of_topic(&envelope.topic) {
                    Some(key) => (crate::value::map([(key.into(), value)]), Delivery::Fresh),
                    None => (value, Delivery::Fresh),
                }
            }
            SourceEvent::Prepare(_) => return None,
            SourceEvent::Failed(why)
            | SourceEvent::Part(_, why)
            | SourceEvent::Broker(FromBroker::Message(_, Err(why)) | FromBroker::Lost { why, .. }) => {
                return Some(Reading::Failed(why));
            }
            SourceEvent::Ended(why) => return Some(Reading::Failed(why.into())),
            SourceEvent::Account(account) => {
                self.account = account;
                return None;
            }
            SourceEvent::Ready | SourceEvent::Broker(_) => {
                self.is_connected = true;
                return None;
            }
        };
        Some(Reading::Value { value, delivery, account: std::mem::take(&mut self.account) })
    }
}
