//! Applies an edit, or keeps the last good program.

use std::sync::Arc;

use super::Run;
use crate::check::check;
use crate::diagnostic::Diagnostic;
use crate::host::disk::Disk;
use crate::host::watch::Subscription;
use crate::model::log::{Level, Log};

impl Run {
    /// Loads the program again, unless its files are as they were. It was `saved`, or we are only making sure.
    pub(super) fn reload(&mut self, edits: Option<&mut Subscription>, saved: bool) {
        let (Some(path), Some(edits)) = (&self.config.reloads, edits) else { return };
        let checked = check(path, &Disk, &self.config.options);
        // A file that a broken program no longer reaches may be where the repair is made.
        let mut files = checked.files.clone();
        files.extend(
            self.config.files.iter().filter(|file| checked.program.is_none() && !checked.files.contains(file)).cloned(),
        );
        edits.follow(files.clone());
        self.config.files = files;
        // What was read may be half of the next save, which will bring us back here.
        if edits.is_being_written() || std::mem::replace(&mut self.config.digest, checked.digest) == checked.digest {
            return;
        }
        let mut problems = checked.diagnostics;
        problems.extend(checked.misuse.into_iter().map(|misuse| {
            Diagnostic::unplaced(format!("on the command line: {}", misuse.message)).with_help(misuse.help)
        }));
        let opened =
            checked.program.map(|program| self.saver.open_for(&program).map(|state| (program, state))).transpose();
        let opened = opened.unwrap_or_else(|why| {
            problems.push(Diagnostic::unplaced(why));
            None
        });
        problems.iter().for_each(|problem| self.problem(problem));
        let Some((program, state)) = opened else {
            self.load_errors = problems;
            return self.log(&Log::new(
                Level::Error,
                "reload_failed",
                "",
                "the edit was not applied; the last good program keeps running",
            ));
        };
        if let Some((stored, notice)) = state {
            self.site.recall(stored);
            notice.into_iter().for_each(|notice| self.log(&Log::new(Level::Error, "state", "", notice)));
        }
        if saved {
            self.log(&Log::new(Level::Info, "reloaded", "", "reloaded"));
        }
        self.load_errors.clear();
        self.trials = Default::default();
        self.site.reload(Arc::new(program));
        self.start_sources();
    }
}
