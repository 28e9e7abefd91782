//! When the state goes to disk.
//!
//! At once for a push, an `at` handler or a page, and otherwise at most once a minute, so that a
//! total that changes every second does not wear out an SD card.

use std::path::PathBuf;
use std::time::Duration;

use super::Run;
use crate::evaluate::Memory;
use crate::host::handle::{Receipt, Running};
use crate::host::state::{self, StateFile};
use crate::model::log::{Level, Log};
use crate::model::time::Tick;
use crate::program::Program;
use crate::site::{Stored, Urgency};

const PERIOD: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Saver {
    /// The folder, and whether it was asked for by name.
    folder: Option<(PathBuf, bool)>,
    file: Option<StateFile>,
    /// On a run at a made-up time, the variables and timers as they were found, which is how they are stored.
    frozen: Option<Memory>,
    unsaved: Option<Urgency>,
    /// A change that can wait is not written before this.
    not_before: Tick,
    is_failing: bool,
    /// Pushes that are not answered until what they changed is on disk.
    waiting: Vec<Receipt>,
}

impl Saver {
    pub(super) fn new(folder: Option<(PathBuf, bool)>, time_is_made_up: bool) -> Self {
        let is_named = folder.as_ref().is_some_and(|folder| folder.1);
        Self { folder, frozen: (time_is_made_up && !is_named).then(Memory::default), ..Self::default() }
    }

    /// Opens the state if this program is the first to need it, and returns its content and any notice.
    pub(super) fn open_for(&mut self, program: &Program) -> Result<Option<(Stored, Option<String>)>, String> {
        let wanted = |(folder, named): &&(PathBuf, bool)| {
            self.file.is_none() && (*named || program.needs_state() || state::exists(folder))
        };
        let Some((folder, _)) = self.folder.as_ref().filter(wanted) else { return Ok(None) };
        let (file, stored, notice) = StateFile::open(folder)?;
        self.file = Some(file);
        self.frozen.iter_mut().for_each(|frozen| frozen.clone_from(&stored.memory));
        Ok(Some((stored, notice)))
    }

    pub(super) fn note(&mut self, urgency: Option<Urgency>) {
        if self.file.is_some() {
            self.unsaved = self.unsaved.max(urgency);
        }
    }

    pub(super) fn answer_once_stored(&mut self, receipt: Receipt) {
        self.waiting.push(receipt);
    }

    pub(super) fn next_wake(&self) -> Option<Tick> {
        self.unsaved.map(|_| self.not_before)
    }
}

impl Run {
    /// Writes the state if it is time to, or if this is the `last` chance.
    pub(super) async fn save(&mut self, last: bool) {
        let now = self.site.now().tick;
        let saver = &mut self.saver;
        let is_due = saver.unsaved.is_some_and(|urgency| {
            urgency > Urgency::Whenever || last || now >= saver.not_before || !saver.waiting.is_empty()
        });

        let mut result = Ok(());
        if is_due && let Some(file) = &saver.file {
            let stored = self.site.stored();
            result = file.save(Stored { memory: saver.frozen.clone().unwrap_or(stored.memory), ..stored }).await;
            saver.unsaved = result.is_err().then_some(Urgency::Whenever);
            saver.not_before = now + PERIOD;

            let log = match (&result, std::mem::replace(&mut saver.is_failing, result.is_err())) {
                (Err(why), false) => Some(Log::new(
                    Level::Error,
                    "state",
                    "",
                    format!("{why}; a restart would lose what changes until it can be written"),
                )),
                (Ok(()), true) => Some(Log::new(Level::Info, "state", "", "the state is written again")),
                _ => None,
            };
            self.had_errors |= result.is_err();
            log.into_iter().for_each(|log| self.log(&log));
        }
        self.saver.waiting.drain(..).for_each(|receipt| receipt(result.clone()));
    }
}
