//! Runs each source in a task of its own, so that a slow or dead one delays nothing else.

mod command;
mod file;
mod http;
mod lines;
mod modbus;
mod mqtt;
mod offspring;
#[cfg(feature = "sql")]
mod sql;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{Interval, MissedTickBehavior};

use super::Task;
use super::mqtt::Identity;
use super::watch::Watcher;
use crate::data::{Account, Renewed};
use crate::diagnostic::Problem;
use crate::evaluate::{Delivery, Evaluator};
use crate::intake::modbus::Poll;
use crate::model::id::SourceId;
use crate::model::secrets;
use crate::model::time::spell_duration;
use crate::program::Program;
use crate::program::request::Parts;
use crate::program::source::{Kind, Lines, Origin, Source};
use crate::site::FromBroker;
use crate::value::Dynamic;

/// How long the end of a run waits for sources to take leave of their servers.
const FAREWELL: Duration = Duration::from_millis(700);

pub(super) enum SourceEvent {
    Value(Dynamic, Delivery),
    /// A value with some of its reads missing, and why.
    Part(Dynamic, String),
    /// It is about to poll, and needs the computed parts of its request.
    Prepare(Preparation),
    /// How the table that comes next was read.
    Account(Account),
    /// It is connected, and has nothing to say yet.
    Ready,
    Failed(String),
    /// It has given all that it ever will.
    Ended(&'static str),
    Broker(FromBroker),
}

pub(super) type Preparation = oneshot::Sender<Result<Parts, String>>;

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
    /// The polls that wait for their requests to be worked out.
    preparing: HashMap<SourceKey, Preparation>,
    /// The tasks that end by themselves when told to, since they have a server to take leave of.
    polite: JoinSet<()>,
}

/// What reads one source. It is stopped when it is dropped.
struct Reader {
    key: SourceKey,
    origin: Arc<Origin>,
    /// The `stale` that a Modbus source was started with, since its bus plans by that.
    stale: Option<Duration>,
    _task: Option<Task>,
    _stop: watch::Sender<()>,
}

fn planned_stale(source: &Source) -> Option<Duration> {
    if matches!(source.origin.kind, Kind::Modbus(_)) { source.stale } else { None }
}

/// Whether a source of this kind should have a value soon after it is started.
fn gives_first_value(kind: &Kind) -> bool {
    !matches!(
        kind,
        Kind::Push | Kind::Form(_) | Kind::Lines(Lines { ask: None, .. }) | Kind::Sensor(_) | Kind::When | Kind::Unset
    )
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
            preparing: HashMap::new(),
            polite: JoinSet::new(),
        }
    }

    pub(super) fn place(&self, key: SourceKey) -> Option<SourceId> {
        self.places.get(&key).copied()
    }

    pub(super) fn handle_prepare(&mut self, key: SourceKey, preparation: Preparation) {
        self.preparing.insert(key, preparation);
    }

    /// Lets each poll go ahead whose request lacks nothing now. True if any was waiting, so that scripts may have run.
    pub(super) fn prepare(&mut self, evaluator: &mut Evaluator) -> bool {
        let is_needed = !self.preparing.is_empty();

        for (key, preparation) in std::mem::take(&mut self.preparing) {
            match self.place(key).map(|source| evaluator.computed_parts(source)) {
                Some(Some(parts)) => _ = preparation.send(parts),
                Some(None) => _ = self.preparing.insert(key, preparation),
                None => {}
            }
        }
        is_needed
    }

    /// Runs the program's sources but those to `skip`, leaving alone those that have not changed.
    /// Returns the ones that were started and should soon have a value.
    pub(super) fn follow(
        &mut self,
        program: &Program,
        identity: Identity,
        skip: impl Fn(&str) -> bool,
    ) -> Vec<SourceId> {
        // The old go first, so that they let go of their ports and sessions.
        self.running.retain(|name, reader| {
            let source = program.source_named(name).map(|id| &program.sources[id]);
            source.is_some_and(|source| reader.origin == source.origin && reader.stale == planned_stale(source))
        });
        while self.polite.try_join_next().is_some() {}

        let mut started = Vec::new();
        self.places.clear();
        for (id, source) in program.sources.iter_enumerated().filter(|(_, source)| !skip(&source.name)) {
            let reader = self.running.remove(&source.name).unwrap_or_else(|| {
                if gives_first_value(&source.origin.kind) {
                    started.push(id);
                }
                self.start(source, identity)
            });

            self.places.insert(reader.key, id);
            self.running.insert(source.name.clone(), reader);
        }
        started
    }

    fn start(&mut self, source: &Source, identity: Identity) -> Reader {
        let origin = &source.origin;
        for secret in origin.kind.secrets() {
            secrets::learn(&secret);
        }

        self.next_key += 1;
        let (stop, stopped) = watch::channel(());
        let reporter = Reporter { key: self.next_key, origin: origin.clone(), events: self.events.clone(), stopped };

        let task = match origin.kind.clone() {
            Kind::File(path) => Some(Task::spawn(file::run(path, self.watcher.clone(), reporter))),
            Kind::Http(request) => Some(Task::spawn(http::run(request, reporter))),
            Kind::Lines(stream) => Some(Task::spawn(lines::run(stream, reporter))),
            Kind::Command { arguments, folder } => Some(Task::spawn(command::run(arguments, folder, reporter))),
            Kind::Modbus(device) => {
                let poll = Poll { device, every: reporter.period(), timeout: origin.timeout, stale: source.stale };
                Some(Task::spawn(modbus::run(self.buses.clone(), poll, reporter)))
            }
            Kind::Mqtt(subscription) => {
                self.polite.spawn(mqtt::run(source.name.clone(), *subscription, identity, reporter));
                None
            }
            #[cfg(feature = "sql")]
            Kind::Sql(query) => {
                self.polite.spawn(sql::run(query, reporter));
                None
            }
            _ => None,
        };
        Reader { key: self.next_key, origin: origin.clone(), stale: planned_stale(source), _task: task, _stop: stop }
    }

    /// Stops every source at once. The future resolves when they have taken leave of their servers.
    pub(super) fn stop(&mut self) -> impl Future<Output = ()> + use<> {
        self.running.clear();
        let mut polite = std::mem::take(&mut self.polite);
        async move { _ = tokio::time::timeout(FAREWELL, async { while polite.join_next().await.is_some() {} }).await }
    }
}

/// A source's way to the run.
#[derive(Clone)]
struct Reporter {
    key: SourceKey,
    origin: Arc<Origin>,
    events: mpsc::Sender<(SourceKey, SourceEvent)>,
    stopped: watch::Receiver<()>,
}

impl Reporter {
    async fn tell(&self, event: SourceEvent) {
        let _ = self.events.send((self.key, event)).await;
    }

    async fn fail(&self, why: impl Into<String>) {
        self.tell(SourceEvent::Failed(why.into())).await;
    }

    async fn account(&self, account: Account) {
        if !account.is_empty() {
            self.tell(SourceEvent::Account(account)).await;
        }
    }

    async fn result(&self, result: Result<impl Into<Renewed>, String>) {
        match result.map(Into::into) {
            Ok(Renewed { value, account }) => {
                self.account(account).await;
                self.tell(SourceEvent::Value(value, Delivery::Fresh)).await;
            }
            Err(why) => self.fail(why).await,
        }
    }

    /// Waits for the next poll's time, and then until nothing that its request needs is missing.
    async fn next_poll(&self, ticks: &mut Interval) -> Result<Parts, String> {
        ticks.tick().await;
        let mut parts = self.origin.parts.clone();
        if self.origin.computed.is_empty() {
            return Ok(parts);
        }

        let (preparation, mut prepared) = oneshot::channel();
        self.tell(SourceEvent::Prepare(preparation)).await;
        let computed = match tokio::time::timeout(self.origin.timeout, &mut prepared).await {
            Ok(computed) => computed,
            Err(_) => {
                let names: Vec<&str> = self.origin.computed.keys().map(|part| part.name()).collect();
                self.fail(format!("it waits for a value in `{}` that is missing", names.join("` or `"))).await;
                prepared.await
            }
        };

        // A poll that has waited is not followed by another at once.
        ticks.reset();
        parts.extend(computed.map_err(|_| "the source was stopped")??);
        Ok(parts)
    }

    /// Resolves once an edit has removed the source, or the run is ending.
    async fn stopped(&self) {
        let _ = self.stopped.clone().changed().await;
    }

    fn period(&self) -> Duration {
        self.origin.every.unwrap_or(Duration::from_secs(10))
    }

    /// The times to poll. A poll that overruns is followed by no burst.
    fn ticks(&self) -> Interval {
        let mut ticks = tokio::time::interval(self.period());
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        ticks
    }
}

/// The work's result, or an error once it has taken too long.
async fn within<T>(timeout: Duration, work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    tokio::time::timeout(timeout, work).await.unwrap_or_else(|_| Err(no_answer(timeout)))
}

fn one_line(Problem { message, help }: Problem) -> String {
    format!("{message}; {help}")
}

fn no_answer(timeout: Duration) -> String {
    format!("no answer in {}; raise `timeout` if it needs longer", spell_duration(timeout))
}
