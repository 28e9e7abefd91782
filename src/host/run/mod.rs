//! The event loop of `send`, `run` and `watch`: it feeds a [`Site`], and does what that asks.

mod config;
mod feeding;
mod loader;
mod outputs;
mod recording;
mod reload;
mod saving;
mod vetting;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;

pub(crate) use config::{Config, Summary};
pub(crate) use reload::Original;

use super::beacon::Beacon;
use super::clock::Clock;
use super::console::Console;
use super::handle::{Handle, Inbox, Receipt, Running};
use super::link::{LinkEvent, LinkTask, Listeners};
use super::mqtt::Identity;
use super::service::Watchdog;
use super::showcase::Showcase;
use super::source::{SourceEvent, SourceKey, Sources};
use super::state::Opened;
use super::trace::Trace;
use super::watch::Watcher;
use super::{Task, sleep_until, unblock, web};
use crate::diagnostic::Diagnostic;
use crate::model::agenda::earliest;
use crate::model::id::{LineId, SourceId};
use crate::model::log::{Level, Log};
use crate::model::time::Tick;
use crate::program::Program;
use crate::site::Site;
use crate::site::status::Condition;
use crate::value::Dynamic;
use reload::Edit;
use saving::Saver;

/// Nothing tells that the clock has been set, so the loop never sleeps for longer than this.
const CLOCK_WATCH: Duration = Duration::from_secs(2);
/// A single delivery goes on trying a link that fails for this long.
const LINK_PATIENCE: Duration = Duration::from_secs(2);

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
    identity: Identity,
    trace: Option<Trace>,
    showcase: Showcase,
    next_frame: Option<Tick>,
    had_errors: bool,
    stopping: bool,
}

/// All that comes to the loop from the tasks beside it.
struct Mail {
    from_links: mpsc::Receiver<(LineId, LinkEvent)>,
    from_sources: mpsc::Receiver<(SourceKey, SourceEvent)>,
    edits: mpsc::Receiver<Edit>,
    inbox: Inbox,
}

/// Runs a program until `stop`, until its time is up, or with `once` until every device has been dealt with.
pub(crate) async fn run(
    program: Arc<Program>,
    mut config: Config,
    (handle, inbox): (Handle, Inbox),
    stop: impl Future<Output = ()>,
) -> Result<Summary, String> {
    let mut stop = std::pin::pin!(stop);
    let (mut opened, trace) = tokio::select! {
        files = open_files(&program, &config) => files?,
        () = &mut stop => return Err("stopped while still waiting for the state's or the trace's disk".into()),
    };
    let listener = config.http.map(web::bind).transpose()?;

    let (link_events, from_links) = mpsc::channel(4096);
    let (source_events, from_sources) = mpsc::channel(64);
    let (editor, edits) = mpsc::channel(1);
    let mut mail = Mail { from_links, from_sources, edits, inbox };

    let clock = Clock::start(config.at);
    let watcher = Watcher::default();
    let notice = opened.notice.take();
    let mut saver = Saver::new(config.is_trial());
    let mut run = Run {
        site: Site::new(program, clock.now(), saver.adopt(opened), config.settings()),
        console: Console::new(std::mem::take(&mut config.sink)),
        next_frame: config.picture.then_some(Tick::ZERO),
        config,
        clock,
        saver,
        sources: Sources::new(source_events, watcher.clone()),
        links: HashMap::new(),
        link_events,
        listeners: Listeners::default(),
        identity: Identity::passing(),
        trace,
        showcase: Showcase::default(),
        had_errors: false,
        stopping: false,
    };
    for warning in std::mem::take(&mut run.config.warnings) {
        run.problem(&warning);
    }
    if let Some(notice) = notice {
        run.log(&notice);
    }

    let _server = listener.map(|listener| {
        let address = listener.local_addr().map(|address| address.to_string()).unwrap_or_default();
        run.log(&Log::new(Level::Info, "http", "", format!("serving http://{address}/")));
        if run.site.program().sources.iter().any(|source| source.origin.kind.field().is_some()) {
            run.log(&Log::new(Level::Info, "http", "", format!("the forms are at http://{address}/operate")));
        }
        Task::spawn(web::serve(listener, run.config.tokens.clone(), handle.clone()))
    });
    let beacon = run.config.status.take().map(|(broker, topic)| {
        let identity = run.config.state.as_ref().map_or(run.identity, |place| Identity::of(&place.folder));
        Beacon::start(broker, topic, identity, handle.clone())
    });
    let _editor = run.config.reloads.take().map(|original| {
        let unopened = if run.saver.has_file() { None } else { run.config.state.clone() };
        Task::spawn(reload::follow(original, unopened, watcher, editor))
    });
    run.start_sources();

    run.keep_current(&mut mail, stop).await;
    Ok(run.finish(mail, beacon).await)
}

/// The state and the trace. A disk that hangs must not keep a stop from being heard.
fn open_files(
    program: &Arc<Program>,
    config: &Config,
) -> impl Future<Output = Result<(Opened, Option<Trace>), String>> + use<> {
    let program = program.clone();
    let place = config.state.clone();
    let trace = config.trace.clone();
    let is_single = config.once;
    let today = config.at.unwrap_or_else(chrono::Utc::now).with_timezone(&program.zone).date_naive();

    unblock(move || {
        let opened = place.map(|place| place.open_for(&program, is_single)).transpose()?;
        Ok((opened.unwrap_or_default(), trace.map(|trace| Trace::open(trace, today)).transpose()?))
    })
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

    fn push(&mut self, source: SourceId, value: Dynamic, receipt: Receipt) -> Result<(), String> {
        let needs_write = self.site.handle_push(source, value)?;
        self.saver.note_push(receipt, needs_write);
        Ok(())
    }

    fn log(&mut self, log: &Log) {
        self.console.log(log, self.clock.now().utc.with_timezone(&self.site.program().zone));
    }

    fn stop(&mut self) {
        self.stopping = true;
    }
}

impl Run {
    /// The loop. It waits in one place, for all things at once, so that none of them can hold it up.
    async fn keep_current(&mut self, mail: &mut Mail, stop: impl Future<Output = ()>) {
        let mut stop = std::pin::pin!(stop);
        let mut alarm = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
        let mut failing_since = None;
        let mut watchdog = self.config.is_supervised.then(Watchdog::start).flatten();

        loop {
            // Replies that are already here come before any timeout.
            self.now();
            for (line, event) in std::iter::from_fn(|| mail.from_links.try_recv().ok()).take(4096) {
                self.handle_link(line, event);
            }
            self.step();

            let now = self.site.now().tick;
            if let Some(watchdog) = &mut watchdog {
                watchdog.feed(now);
            }
            let is_time_up = self.config.duration.is_some_and(|end| now >= end);
            if self.stopping || is_time_up || (self.config.once && self.is_delivered(&mut failing_since)) {
                return;
            }

            // Moving a timer costs more than waking early once in a while.
            let patience = failing_since.map(|since| since + LINK_PATIENCE).filter(|&end| end > now);
            let wakes = [
                self.site.next_wake(),
                self.saver.next_wake(),
                self.next_frame,
                self.config.duration,
                patience,
                watchdog.as_ref().and_then(Watchdog::next_wake),
            ];
            let wake = earliest(wakes).unwrap_or(Tick::MAX).min(now + CLOCK_WATCH);
            if let Some(wake) = self.clock.instant(wake)
                && (alarm.is_elapsed() || wake < alarm.deadline().into_std())
            {
                alarm.as_mut().reset(wake.into());
            }

            tokio::select! {
                Some((line, event)) = mail.from_links.recv() => self.now().handle_link(line, event),
                Some(first) = mail.from_sources.recv() => {
                    burst(first, &mut mail.from_sources).for_each(|(key, event)| self.now().handle_source(key, event));
                }
                Some(first) = mail.inbox.questions.recv() => {
                    burst(first, &mut mail.inbox.questions).for_each(|question| question(self.now()));
                }
                Some(edit) = mail.edits.recv() => {
                    self.take_all(&mut mail.from_sources);
                    self.now().apply(edit);
                }
                result = self.saver.written() => self.now().handle_written(&result),
                // The other tasks have their turn first, and so what they bring goes between two slices.
                () = tokio::task::yield_now(), if self.site.has_backlog() => {}
                () = &mut alarm => {}
                () = &mut stop => return,
            }
        }
    }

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

    /// Whether every device has acknowledged everything, or has had its chances.
    fn is_delivered(&mut self, failing_since: &mut Option<Tick>) -> bool {
        let now = self.site.now().tick;
        let mut is_done = true;
        for device in self.site.program().devices.keys() {
            match self.site.condition(device) {
                Condition::Unreachable => is_done &= now >= *failing_since.get_or_insert(now) + LINK_PATIENCE,
                Condition::Updating if self.site.gets_nowhere(device) => {}
                Condition::Updating | Condition::Connecting => return false,
                _ => {}
            }
        }
        is_done
    }

    /// The state comes first, since whoever asked for the stop may not wait long.
    async fn finish(mut self, mut mail: Mail, beacon: Option<Beacon>) -> Summary {
        self.stopping = true;
        drop(mail.inbox);

        self.take_all(&mut mail.from_sources);
        let farewells = self.sources.stop();
        for output in self.site.stop() {
            self.perform(output);
        }

        let saved = self.save_last().await;
        if let Err(why) = &saved {
            self.log(&Log::new(Level::Error, "state", "", format!("the last changes to the state are lost: {why}")));
        }
        tokio::join!(farewells, async {
            if let Some(beacon) = beacon {
                beacon.stop().await
            }
        });

        // The last packet has to leave, and after a single delivery the next command must find the pause over.
        let written = self.clock.now().tick + Duration::from_millis(20);
        let end = if self.config.once { self.site.quiet_at().max(written) } else { written };
        sleep_until(self.clock.instant(end)).await;

        self.now().close_trace();
        Summary { status: self.site.status(), had_script_errors: self.had_errors, is_state_lost: saved.is_err() }
    }
}
