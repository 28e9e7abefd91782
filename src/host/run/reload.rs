//! Applies an edit, or keeps the last good program.

use std::sync::Arc;

use super::Run;
use crate::check::{Checked, check};
use crate::diagnostic::Diagnostic;
use crate::host::disk::Disk;
use crate::host::handle::Running;
use crate::host::watch::Subscription;
use crate::model::log::{Level, Log};

impl Run {
    /// Loads the program again, unless its files are as they were. It was `saved`, or we are only making sure.
    pub(super) fn reload(&mut self, edits: Option<&mut Subscription>, saved: bool) {
        let (Some(path), Some(edits)) = (&self.config.reloads, edits) else { return };
        let checked = check(path, &Disk, &self.config.options);
        self.follow_files(&checked, edits);

        // What was read may be half of the next save, which will bring us back here.
        if edits.is_being_written() || self.config.digest == checked.digest {
            return;
        }
        self.config.digest = checked.digest;

        let mut problems = checked.diagnostics;
        for misuse in checked.misuse {
            let message = format!("on the command line: {}", misuse.message);
            problems.push(Diagnostic::unplaced(message).with_help(misuse.help));
        }
        let Some(program) = checked.program else { return self.refuse_edit(problems) };

        let state = match self.saver.open_for(&program) {
            Ok(state) => state,
            Err(why) => {
                problems.push(Diagnostic::unplaced(why));
                return self.refuse_edit(problems);
            }
        };
        problems.iter().for_each(|problem| self.problem(problem));

        if let Some((stored, notice)) = state {
            self.site.recall(stored);
            if let Some(notice) = notice {
                self.log(&Log::new(Level::Error, "state", "", notice));
            }
        }
        if saved {
            self.log(&Log::new(Level::Info, "reloaded", "", "reloaded"));
        }

        self.showcase.reloaded();
        self.site.reload(Arc::new(program));
        self.start_sources();
    }

    fn follow_files(&mut self, checked: &Checked, edits: &mut Subscription) {
        let mut files = checked.files.clone();

        // A file that a broken program no longer reaches may be where the repair is made.
        if checked.program.is_none() {
            files.extend(self.config.files.iter().filter(|file| !checked.files.contains(file)).cloned());
        }

        edits.follow(files.clone());
        self.config.files = files;
    }

    fn refuse_edit(&mut self, problems: Vec<Diagnostic>) {
        problems.iter().for_each(|problem| self.problem(problem));
        self.showcase.load_errors = problems;

        let message = "the edit was not applied; the last good program keeps running";
        self.log(&Log::new(Level::Error, "reload_failed", "", message));
    }
}
