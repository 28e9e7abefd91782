//! Runs each source in a task of its own, so that a slow or dead one delays nothing else.

mod command;
mod file;
mod http;
mod lines;
mod modbus;
#[cfg(feature = "sql")]
mod sql;

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::sync::mpsc;

use super::Task;
use super::backoff::Backoff;
use super::mqtt::Session;
use super::watch::Watcher;
use crate::evaluate::Delivery;
use crate::intake::modbus::Poll;
use crate::model::id::SourceId;
use crate::model::link::Broker;
use crate::program::Program;
use crate::program::source::{Kind, Origin, Source};
use crate::value::{self, Dynamic};

/// How long a broker may take to replay a retained message.
const RETAINED_WAIT: Duration = Duration::from_millis(150);

pub(super) enum SourceEvent {
    Value(Dynamic, Delivery),
    /// It is connected, and has nothing to say yet.
    Ready,
    Failed(String),
    /// It has given all that it ever will.
    Ended(&'static str),
}

/// A running source is known by a number, since a reload moves its place in the program.
pub(super) type SourceKey = u64;

pub(super) struct Sources {
    running: HashMap<String, Reader>,
    /// Each running source's place in the program.
    places: HashMap<SourceKey, SourceId>,
    next_key: SourceKey,
    events: mpsc::Sender<(SourceKey, SourceEvent)>,
    watcher: Watcher,
    buses: modbus::Buses,
}

/// What reads one source.
struct Reader {
    key: SourceKey,
    origin: Arc<Origin>,
    /// The `stale` that a Modbus source was started with, since its bus plans by that.
    stale: Option<Duration>,
    /// It is stopped when it is dropped.
    _task: Task,
}

impl Sources {
    pub(super) fn new(events: mpsc::Sender<(SourceKey, SourceEvent)>, watcher: Watcher) -> Self {
        Self {
            running: HashMap::new(),
            places: HashMap::new(),
            next_key: 0,
            events,
            watcher,
            buses: modbus::Buses::default(),
        }
    }

    pub(super) fn place(&self, key: SourceKey) -> Option<SourceId> {
        self.places.get(&key).copied()
    }

    /// Runs the program's sources but those to `skip`, leaving alone those that have not changed.
    /// Returns the ones that were started and should soon have a value.
    pub(super) fn follow(&mut self, program: &Program, skip: impl Fn(&str) -> bool) -> Vec<SourceId> {
        let mut before = std::mem::take(&mut self.running);
        let mut started = Vec::new();
        self.places.clear();

        for (id, source) in program.sources.iter_enumerated().filter(|(_, source)| !skip(&source.name)) {
            let stale = if matches!(source.origin.kind, Kind::Modbus(_)) { source.stale } else { None };
            let unchanged =
                before.remove(&source.name).filter(|reader| reader.origin == source.origin && reader.stale == stale);
            let reader = unchanged.unwrap_or_else(|| {
                if !matches!(source.origin.kind, Kind::Push | Kind::Lines { .. } | Kind::Sensor(_) | Kind::Unset) {
                    started.push(id);
                }
                self.next_key += 1;
                Reader { key: self.next_key, origin: source.origin.clone(), stale, _task: self.start(source) }
            });

            self.places.insert(reader.key, id);
            self.running.insert(source.name.clone(), reader);
        }
        started
    }

    fn start(&mut self, source: &Source) -> Task {
        let origin = &source.origin;
        let reporter = Reporter { key: self.next_key, origin: origin.clone(), events: self.events.clone() };
        match origin.kind.clone() {
            Kind::File(path) => Task::spawn(file::run(path, self.watcher.clone(), reporter)),
            Kind::Http(request) => Task::spawn(http::run(request, reporter)),
            Kind::Mqtt { broker, topic } => Task::spawn(async move { subscribe(&broker, &topic, &reporter).await }),
            Kind::Modbus(device) => {
                let poll = Poll { device, every: reporter.period(), timeout: origin.timeout, stale: source.stale };
                Task::spawn(modbus::run(self.buses.clone(), poll, reporter))
            }
            #[cfg(feature = "sql")]
            Kind::Sql(crate::program::source::Sql { database, query, .. }) => {
                Task::spawn(
                    async move { reporter.poll(|| sql::query(&database, &query, reporter.origin.timeout)).await },
                )
            }
            Kind::Lines { link, framing } => Task::spawn(lines::run(link, framing, reporter)),
            Kind::Command { arguments, folder } => {
                Task::spawn(async move { reporter.poll(|| command::run(&arguments, &folder, &reporter.origin)).await })
            }
            _ => Task::spawn(async {}),
        }
    }
}

/// A source's way to the run.
struct Reporter {
    key: SourceKey,
    origin: Arc<Origin>,
    events: mpsc::Sender<(SourceKey, SourceEvent)>,
}

impl Reporter {
    async fn tell(&self, event: SourceEvent) {
        let _ = self.events.send((self.key, event)).await;
    }

    async fn fail(&self, why: impl Into<String>) {
        self.tell(SourceEvent::Failed(why.into())).await;
    }

    async fn result(&self, result: Result<Value, String>) {
        match result {
            Ok(json) => self.tell(SourceEvent::Value(value::from_json(&json), Delivery::Fresh)).await,
            Err(why) => self.fail(why).await,
        }
    }

    fn period(&self) -> Duration {
        self.origin.every.unwrap_or(Duration::from_secs(10))
    }

    /// Reads at each period. A read that overruns is followed by no burst.
    async fn poll<F: Future<Output = Result<Value, String>>>(&self, mut read: impl FnMut() -> F) {
        let mut ticks = tokio::time::interval(self.period());
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            self.result(read().await).await;
        }
    }
}

/// The work's result, or an error once it has taken too long.
async fn within<T>(timeout: Duration, work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    tokio::time::timeout(timeout, work).await.unwrap_or_else(|_| Err(no_answer(timeout)))
}

fn no_answer(timeout: Duration) -> String {
    format!("no answer in {}; raise `timeout` if it needs longer", crate::model::time::spell_duration(timeout))
}

async fn subscribe(broker: &Broker, topic: &str, reporter: &Reporter) {
    let mut backoff = Backoff::default();
    loop {
        let listen = async {
            let mut session = Session::open(broker, Some(topic), None).await?;
            let mut first = tokio::time::timeout(RETAINED_WAIT, session.receive()).await.ok();
            if first.is_none() {
                reporter.tell(SourceEvent::Ready).await;
            }
            loop {
                let message = match first.take() {
                    Some(first) => first?,
                    None => session.receive().await?,
                };
                backoff.reset();
                // An empty message clears a retained one, so the value is gone.
                let value = if message.payload.is_empty() {
                    Ok(Value::Null)
                } else {
                    reporter.origin.reading.parse(&message.payload)
                };
                let delivery =
                    if message.retain || message.payload.is_empty() { Delivery::Retained } else { Delivery::Fresh };
                reporter
                    .tell(value.map_or_else(
                        |why| SourceEvent::Failed(format!("cannot read a message: {why}")),
                        |json| SourceEvent::Value(value::from_json(&json), delivery),
                    ))
                    .await;
            }
        };
        let Err(why): Result<Infallible, String> = listen.await;
        reporter.tell(SourceEvent::Failed(why)).await;
        backoff.wait().await;
    }
}
