//! The event loop of `send`, `run` and `watch`: it feeds a [`Site`], and does what that asks.

mod outputs;
mod reload;
mod saving;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use super::clock::Clock;
use super::console::{Console, Sink};
use super::handle::{Handle, Inbox, Receipt, Running};
use super::link::{LinkEvent, LinkTask, Listeners};
use super::showcase::Showcase;
use super::source::{SourceEvent, SourceKey, Sources};
use super::trace::Trace;
use super::watch::Watcher;
use super::{Task, beacon, sleep_until, web};
use crate::check::Options;
use crate::diagnostic::Diagnostic;
use crate::evaluate::Delivery;
use crate::model::agenda::earliest;
use crate::model::id::{LineId, SourceId};
use crate::model::link::Broker;
use crate::model::log::{Level, Log};
use crate::model::time::Tick;
use crate::program::Program;
use crate::program::source::Kind;
use crate::site::status::{Condition, Status};
use crate::site::{Settings, Site, Stored};
use crate::value::{self, Dynamic};
use saving::Saver;

/// At the start and after an edit, new sources get this long to speak before dashes are shown.
const FIRST_WORD: Duration = Duration::from_millis(200);
/// A single delivery goes on trying a link that fails for this long.
const LINK_PATIENCE: Duration = Duration::from_secs(2);

/// What to run, and how.
#[derive(Default)]
pub(crate) struct Config {
    /// Deliver once, and stop.
    pub once: bool,
    /// The file to load again whenever it or those in `files` change.
    pub reloads: Option<PathBuf>,
    pub files: Vec<PathBuf>,
    /// Of those files, as they were last read.
    pub digest: u64,
    pub warnings: Vec<Diagnostic>,
    pub options: Options,
    /// The state's folder, and whether it was asked for by name.
    pub state: Option<(PathBuf, bool)>,
    pub at: Option<DateTime<Utc>>,
    pub duration: Option<Duration>,
    /// Values that take the place of sources.
    pub fixed: Vec<(String, Value)>,
    pub http: Option<SocketAddr>,
    pub token: Option<String>,
    /// The broker and the topic for the status.
    pub status: Option<(Broker, String)>,
    pub trace: Option<PathBuf>,
    pub sink: Sink,
    pub details: bool,
    pub picture: bool,
    pub force: bool,
}

impl Config {
    /// Whether a fixed value takes the place of this source.
    fn fixes(&self, source: &str) -> bool {
        self.fixed.iter().any(|(name, _)| name == source)
    }
}

/// How a run ended.
pub(crate) struct Summary {
    pub status: Status,
    /// A script failed, or the state could not be stored.
    pub had_errors: bool,
}

struct Run {
    site: Site,
    config: Config,
    clock: Clock,
    console: Console,
    saver: Saver,
    sources: Sources,
    links: HashMap<LineId, LinkTask>,
    link_events: mpsc::Sender<(LineId, LinkEvent)>,
    listeners: Listeners,
    trace: Option<Trace>,
    showcase: Showcase,
    next_frame: Option<Tick>,
    had_errors: bool,
    stopping: bool,
}

/// Runs a program until `stop`, until its time is up, or with `once` until every device has been dealt with.
pub(crate) async fn run(
    program: Arc<Program>,
    mut config: Config,
    (handle, mut inbox): (Handle, Inbox),
    stop: impl Future<Output = ()>,
) -> Result<Summary, String> {
    let (clock, watcher) = (Clock::start(config.at), Watcher::default());
    let (link_events, mut from_links) = mpsc::channel(4096);
    let (source_events, mut from_sources) = mpsc::channel(64);
    let mut edits = config.reloads.is_some().then(|| watcher.subscribe(config.files.clone()));
    let mut saver = Saver::new(config.state.clone(), config.at.is_some());
    let (stored, notice) = saver.open_for(&program)?.unwrap_or((Stored::default(), None));
    let trace = config.trace.as_deref().map(Trace::open).transpose()?;
    let listener = config.http.map(web::bind).transpose()?;
    let watched = config.http.is_some();
    let settings = Settings {
        pictures: config.picture || watched,
        trace: trace.is_some() || watched,
        trace_replies: trace.is_some(),
        details: config.details,
        force: config.force,
        offline: false,
    };
    let mut run = Run {
        site: Site::new(program, clock.now(), stored, settings),
        console: Console::new(std::mem::take(&mut config.sink)),
        next_frame: config.picture.then_some(Tick::ZERO),
        config,
        clock,
        saver,
        sources: Sources::new(source_events, watcher),
        links: HashMap::new(),
        link_events,
        listeners: Listeners::default(),
        trace,
        showcase: Showcase::default(),
        had_errors: false,
        stopping: false,
    };
    std::mem::take(&mut run.config.warnings).iter().for_each(|warning| run.problem(warning));
    notice.into_iter().for_each(|notice| run.log(&Log::new(Level::Error, "state", "", notice)));
    let _server = listener.map(|listener| {
        let address = listener.local_addr().map(|address| address.to_string()).unwrap_or_default();
        run.log(&Log::new(Level::Info, "http", "", format!("serving http://{address}/")));
        Task::spawn(web::serve(listener, run.config.token.clone(), handle.clone()))
    });
    let beacon = run.config.status.take().map(|(broker, topic)| {
        let (stop, stopped) = oneshot::channel();
        (stop, tokio::spawn(beacon::publish(broker, topic, handle.clone(), stopped)))
    });
    run.start_sources();
    // A save between the first reading and the first watching would otherwise go unseen.
    run.reload(edits.as_mut(), false);

    let mut stop = std::pin::pin!(stop);
    let mut alarm = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
    let mut failing_since = None;
    loop {
        run.site.advance(clock.now());
        // Replies that are already here come before any timeout.
        std::iter::from_fn(|| from_links.try_recv().ok())
            .take(4096)
            .for_each(|(line, event)| run.handle_link(line, event));
        run.step().await;
        let now = run.site.now().tick;
        if run.stopping
            || run.config.duration.is_some_and(|end| now >= end)
            || (run.config.once && run.is_delivered(&mut failing_since))
        {
            break;
        }
        let patience = failing_since.map(|since| since + LINK_PATIENCE).filter(|&end| end > now);
        let wake =
            earliest([run.site.next_wake(), run.saver.next_wake(), run.next_frame, run.config.duration, patience])
                .and_then(|wake| clock.instant(wake));
        // Moving a timer costs more than waking early once in a while.
        if let Some(wake) = wake.filter(|&wake| alarm.is_elapsed() || wake < alarm.deadline().into_std()) {
            alarm.as_mut().reset(wake.into());
        }
        tokio::select! {
            Some((line, event)) = from_links.recv() => run.now().handle_link(line, event),
            Some(first) = from_sources.recv() => {
                burst(first, &mut from_sources).for_each(|(key, event)| run.now().handle_source(key, event));
            }
            Some(first) = inbox.0.recv() => {
                burst(first, &mut inbox.0).for_each(|question| question(run.now()));
            }
            Some(()) = async { edits.as_mut()?.changed().await; Some(()) } => {
                run.now().reload(edits.as_mut(), true);
            }
            () = &mut alarm, if wake.is_some() => {}
            () = &mut stop => break,
        }
    }
    drop(inbox);
    if let Some((stop, task)) = beacon {
        drop(stop);
        let _ = tokio::time::timeout(Duration::from_secs(2), task).await;
    }
    Ok(run.finish().await)
}

/// An event and those already waiting behind it, which then share one step.
fn burst<T>(first: T, rest: &mut mpsc::Receiver<T>) -> impl Iterator<Item = T> {
    std::iter::once(first).chain(std::iter::from_fn(|| rest.try_recv().ok()).take(64))
}

impl Running for Run {
    fn site(&mut self) -> &mut Site {
        &mut self.site
    }

    fn showcase(&mut self) -> (&mut Site, &mut Showcase) {
        (&mut self.site, &mut self.showcase)
    }

    fn push(&mut self, source: SourceId, value: Dynamic, receipt: Receipt) {
        self.site.handle_value(source, value, Delivery::Fresh);
        self.saver.answer_once_stored(receipt);
    }

    fn log(&mut self, log: &Log) {
        self.console.log(log, self.clock.now().utc.with_timezone(&self.site.program().zone));
    }

    fn stop(&mut self) {
        self.stopping = true;
    }
}

impl Run {
    /// Brings the site to the present, before it is told of something.
    fn now(&mut self) -> &mut Self {
        self.site.advance(self.clock.now());
        self
    }

    fn problem(&mut self, problem: &Diagnostic) {
        self.console.problem(problem, self.clock.now().utc.with_timezone(&self.site.program().zone));
    }

    fn handle_link(&mut self, line: LineId, event: LinkEvent) {
        match event {
            LinkEvent::Connected => self.site.handle_connected(line),
            LinkEvent::Disconnected(why) => self.site.handle_disconnected(line, why),
            LinkEvent::Bytes(bytes) => self.site.handle_bytes(line, &bytes),
        }
    }

    fn handle_source(&mut self, key: SourceKey, event: SourceEvent) {
        let Some(source) = self.sources.place(key) else { return };
        match event {
            SourceEvent::Value(value, delivery) => self.site.handle_value(source, value, delivery),
            SourceEvent::Ready => self.site.handle_source_ready(source),
            SourceEvent::Failed(why) => self.site.handle_source_failure(source, &why),
        }
    }

    /// Starts what the program now needs, and stops what it no longer does.
    fn start_sources(&mut self) {
        let program = self.site.program().clone();
        let started = self.sources.follow(&program, |name| self.config.fixes(name));

        // A single delivery has no second chance, so it waits for as long as a source may take.
        let mut patience = FIRST_WORD;
        if self.config.once {
            patience += started.iter().map(|&source| program.sources[source].origin.timeout).max().unwrap_or_default();
        }
        self.site.wait_for(started, patience);

        let delivery = if self.config.once { Delivery::Fresh } else { Delivery::Sample };
        for (name, json) in &self.config.fixed {
            if let Some(source) = program.source_named(name) {
                self.site.detach_sensor(source);
                self.site.handle_value(source, value::from_json(json), delivery);
            }
        }

        self.warn_of_deaf_source(&program);
        self.raise_file_limit(&program);
    }

    fn warn_of_deaf_source(&mut self, program: &Program) {
        if self.config.http.is_some() || self.config.once || matches!(self.console.sink, Sink::Callback(_)) {
            return;
        }

        let mut pushed = program.sources.iter().filter(|source| source.origin.kind == Kind::Push);
        if let Some(source) = pushed.find(|source| !self.config.fixes(&source.name)) {
            let message = "nothing can be pushed to it; start with --http 127.0.0.1:8080";
            self.log(&Log::new(Level::Warning, "no_http", &source.name, message));
        }
    }

    /// Each network link takes a file descriptor, and the usual allowance is 1,024.
    fn raise_file_limit(&mut self, program: &Program) {
        let links: std::collections::HashSet<String> =
            program.devices.iter().filter_map(|device| Some(device.link.as_ref()?.key())).collect();
        let needed = (links.len() + program.sources.len() + 32) as u64;
        let allowed = rlimit::increase_nofile_limit(needed + crate::limits::CONNECTIONS as u64).unwrap_or(u64::MAX);
        if cfg!(unix) && allowed < needed {
            let message = format!(
                "the program needs about {needed} open files, and the limit is {allowed}; raise it with `ulimit -n`, or LimitNOFILE= in the unit"
            );
            self.log(&Log::new(Level::Error, "file_limit", "", message));
        }
    }

    /// Whether every device has acknowledged everything, or has had its chances.
    fn is_delivered(&mut self, failing_since: &mut Option<Tick>) -> bool {
        let (now, mut is_done) = (self.site.now().tick, true);
        for device in self.site.program().devices.keys() {
            match self.site.condition(device) {
                Condition::Unreachable => is_done &= now >= *failing_since.get_or_insert(now) + LINK_PATIENCE,
                Condition::Updating | Condition::Connecting => return false,
                _ => {}
            }
        }
        is_done
    }

    async fn finish(mut self) -> Summary {
        self.stopping = true;
        let outputs = self.site.stop();
        self.note_saves(&outputs);
        outputs.into_iter().for_each(|output| self.perform(output));
        self.save(true).await;

        // The last packet has to leave, and after a single delivery the next command must find the pause over.
        let written = self.clock.now().tick + Duration::from_millis(20);
        let end = if self.config.once { self.site.quiet_at().max(written) } else { written };
        sleep_until(self.clock.instant(end)).await;

        Summary { status: self.site.status(), had_errors: self.had_errors }
    }
}
