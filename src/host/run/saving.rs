//! When the state goes to disk, and who waits for that.
//!
//! At once for a push, an `at` handler or a page, and otherwise at most once a minute, so that a
//! total that changes every second does not wear out an SD card. It is written beside the loop.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use super::Run;
use crate::evaluate::Memory;
use crate::host::handle::{Receipt, Running};
use crate::host::mqtt::Identity;
use crate::host::state::{Opened, StateFile};
use crate::model::log::{Level, Log};
use crate::model::time::Tick;
use crate::site::{Stored, Urgency};

const PERIOD: Duration = Duration::from_secs(60);
/// At a shutdown Windows may end a console program without a word, so there no change waits for long.
const SAVE_PERIOD: Duration = if cfg!(windows) { Duration::from_secs(1) } else { PERIOD };
/// After a failure. It doubles up to the period.
const FIRST_RETRY: Duration = Duration::from_secs(1);
/// How long one write goes on trying, and the last one of a run.
const PATIENCE: Duration = Duration::from_millis(300);
const LAST_PATIENCE: Duration = Duration::from_secs(3);
/// A stop waits this long for a disk that does not answer at all.
const LONGEST_STOP: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Saver {
    file: Option<Arc<StateFile>>,
    /// The run is at a made-up time, and was not told to store its variables and timers.
    is_trial: bool,
    /// In a trial, those as they were found, which is how they are stored.
    frozen: Option<Memory>,
    unsaved: Option<Urgency>,
    /// A change that can wait is not written before this.
    not_before: Tick,
    /// Writes that have failed since the last good one.
    failures: u32,
    /// Pushes that have come since the last step.
    pushes: Vec<Push>,
    /// Pushes that the next write answers.
    waiting: Vec<Receipt>,
    writing: Option<Write>,
}

struct Push {
    receipt: Receipt,
    needs_write: bool,
}

/// A write that is under way.
struct Write {
    done: oneshot::Receiver<Result<(), String>>,
    /// The pushes that it answers.
    receipts: Vec<Receipt>,
    is_awaited: bool,
}

impl Saver {
    pub(super) fn new(is_trial: bool) -> Self {
        Self { is_trial, ..Self::default() }
    }

    /// Takes over the state file, if one was opened, and returns what it held.
    pub(super) fn adopt(&mut self, opened: Opened) -> Stored {
        self.frozen = self.is_trial.then(|| opened.stored.memory.clone());
        self.file = opened.file.map(Arc::new);
        opened.stored
    }

    /// The identity that goes with the state's lock, if this run has that and stores what it counts.
    pub(super) fn identity(&self) -> Option<Identity> {
        if self.is_trial { None } else { Some(self.file.as_ref()?.identity) }
    }

    pub(super) fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub(super) fn note(&mut self, urgency: Urgency) {
        self.unsaved = self.unsaved.max(Some(urgency));
    }

    pub(super) fn note_push(&mut self, receipt: Receipt, needs_write: bool) {
        self.pushes.push(Push { receipt, needs_write });
    }

    pub(super) fn next_wake(&self) -> Option<Tick> {
        (self.unsaved.is_some() && self.writing.is_none()).then_some(self.not_before)
    }

    /// Resolves when the write that is under way has ended. Safe to cancel.
    pub(super) async fn written(&mut self) -> Result<(), String> {
        let Some(write) = &mut self.writing else { return std::future::pending().await };
        (&mut write.done).await.unwrap_or_else(|_| Err("cannot start writing the state".into()))
    }

    /// Answers the pushes that need no write, and gives each of the others to the write that holds its changes.
    fn sort_pushes(&mut self) {
        for Push { receipt, needs_write } in self.pushes.drain(..) {
            match &mut self.writing {
                _ if needs_write && self.unsaved.is_some() => self.waiting.push(receipt),
                Some(write) if needs_write => write.receipts.push(receipt),
                _ => receipt(Ok(())),
            }
        }
    }

    fn is_due(&self, now: Tick) -> bool {
        let cannot_wait = |urgency| urgency > Urgency::Whenever || now >= self.not_before || !self.waiting.is_empty();
        self.writing.is_none() && self.unsaved.is_some_and(cannot_wait)
    }

    fn start(&mut self, mut stored: Stored, patience: Duration) {
        let Some(file) = self.file.clone() else { return };
        if let Some(frozen) = &self.frozen {
            stored.memory = frozen.clone();
        }

        // A thread of its own, which sources that hang cannot keep from it.
        let (result, done) = oneshot::channel();
        let _ = std::thread::Builder::new().spawn(move || {
            let saved = file.save(stored, patience);
            drop(file);
            result.send(saved)
        });

        let is_awaited = self.unsaved.take() == Some(Urgency::Awaited);
        self.writing = Some(Write { done, receipts: std::mem::take(&mut self.waiting), is_awaited });
    }
}

impl Run {
    /// Starts a write, if it is time for one.
    pub(super) fn save(&mut self) {
        if !self.saver.has_file() && self.saver.unsaved.take() == Some(Urgency::Awaited) {
            self.site.handle_stored();
        }

        self.saver.sort_pushes();
        if self.saver.is_due(self.site.now().tick) {
            self.saver.start(self.site.stored(), PATIENCE);
        }
    }

    pub(super) fn handle_written(&mut self, result: &Result<(), String>) {
        let saver = &mut self.saver;
        let Some(write) = saver.writing.take() else { return };
        for receipt in write.receipts {
            receipt(result.clone());
        }

        // Pages that were doubted since then wait for the next write, and these go with them.
        if write.is_awaited && saver.unsaved != Some(Urgency::Awaited) {
            self.site.handle_stored();
        }

        let now = self.site.now().tick;
        let earlier_failures = std::mem::take(&mut saver.failures);
        let Err(why) = result else {
            saver.not_before = now + SAVE_PERIOD;
            if earlier_failures > 0 {
                self.log(&Log::new(Level::Info, "state", "", "the state is written again"));
            }
            return;
        };

        saver.note(Urgency::Whenever);
        saver.not_before = now + (FIRST_RETRY * (1 << earlier_failures.min(8))).min(PERIOD);
        saver.failures = earlier_failures.saturating_add(1);
        if earlier_failures == 0 {
            let message = format!("{why}; a restart would lose what changes until it can be written");
            self.log(&Log::new(Level::Error, "state", "", message));
        }
    }

    /// Stores whatever is unsaved, at the end of a run.
    pub(super) async fn save_last(&mut self) -> Result<(), String> {
        if !self.saver.has_file() {
            self.saver.unsaved = None;
        }
        self.saver.sort_pushes();

        let save = async {
            if self.saver.writing.is_some() {
                let result = self.saver.written().await;
                self.handle_written(&result);
            }
            if self.saver.unsaved.is_none() {
                return Ok(());
            }

            self.saver.start(self.site.stored(), LAST_PATIENCE);
            let result = self.saver.written().await;
            for receipt in self.saver.writing.take().into_iter().flat_map(|write| write.receipts) {
                receipt(result.clone());
            }
            result
        };
        tokio::time::timeout(LONGEST_STOP, save).await.unwrap_or_else(|_| Err("its disk does not answer".into()))
    }
}
