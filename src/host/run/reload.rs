//! Loads each edit beside the loop, and then applies it or keeps the last good program.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;

use super::Run;
use super::loader::Loader;
use super::vetting::vet;
use crate::check::{Checked, Files, KnownTables, Options, check};
use crate::diagnostic::Diagnostic;
use crate::host::disk::Disk;
use crate::host::handle::Running;
use crate::host::state::{Opened, Place};
use crate::host::unblock;
use crate::host::watch::{Subscription, Watcher};
use crate::model::log::{Level, Log};
use crate::program::Program;
use crate::review::record::Occasion;

/// How long after an edit the old program is dropped.
const CLEARING_UP: Duration = Duration::from_millis(40);

/// A program as it was last read from its files.
pub(crate) struct Original {
    pub path: PathBuf,
    pub options: Options,
    /// Every file that was read or looked for.
    pub files: Vec<PathBuf>,
    /// Of what was read.
    pub digest: u64,
    /// An edit is applied only if its tests pass.
    pub is_tested: bool,
}

pub(super) struct Edit {
    /// `None` if it is refused.
    program: Option<Arc<Program>>,
    problems: Vec<Diagnostic>,
    /// The state, if this edit is the first to need it.
    state: Option<Opened>,
    /// It is no edit, but the program that is running, whose tests fail.
    is_running: bool,
}

/// The disk, noting whether a file was there and could not be read.
#[derive(Default)]
struct Attempt {
    has_failed: Cell<bool>,
}

impl Files for Attempt {
    fn read(&self, path: &Path, limit: usize) -> io::Result<Vec<u8>> {
        let is_lasting = |error: &io::Error| matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::Other);
        Disk.read(path, limit).inspect_err(|error| self.has_failed.set(self.has_failed.get() || !is_lasting(error)))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }
}

/// Sends an [`Edit`] whenever the program's files have changed. `place` is the state's, while that is still to be opened.
pub(super) async fn follow(
    mut original: Original,
    mut place: Option<Place>,
    watcher: Watcher,
    edits: mpsc::Sender<Edit>,
) {
    let mut changes = Subscription::new(watcher, original.files.clone());

    // A save between the first reading and the first look would otherwise go unseen.
    let mut must_read = true;
    let mut tester = original.is_tested.then(Tester::default);
    let mut loader = Loader::default();
    original.options.tables = Some(KnownTables::default());

    loop {
        if changes.look().await || must_read {
            let Some((checked, has_failed)) = original.check(&mut loader).await else {
                must_read = true;
                changes.wait(None).await;
                continue;
            };
            original.note_files(&checked);
            must_read = has_failed;

            // What was read may be half of the next save, which will bring us back here.
            if changes.was_whole(&checked.files).await {
                let is_new = std::mem::replace(&mut original.digest, checked.digest) != checked.digest;
                let edit = match &mut tester {
                    Some(tester) => tester.judge(Edit::of(checked), is_new, &original).await,
                    None => is_new.then(|| Edit::of(checked)),
                };

                if let Some(edit) = edit {
                    let _ = edits.send(edit.with_state(&mut place).await).await;
                }
            }

            original.files.extend(tester.iter().flat_map(|tester| tester.data_files.clone()));
            if changes.follow(&original.files) {
                continue;
            }
        }
        changes.wait_hastily().await;
    }
}

/// What `--tested` has found so far.
#[derive(Default)]
struct Tester {
    has_begun: bool,
    /// Why the files as they are now have been refused.
    refusals: Vec<String>,
    /// A pull may bring a program before its data, so these are followed while it is refused.
    data_files: Vec<PathBuf>,
}

impl Tester {
    /// `None` if there is nothing new to tell.
    async fn judge(&mut self, mut edit: Edit, is_new: bool, original: &Original) -> Option<Edit> {
        let is_running = !std::mem::replace(&mut self.has_begun, true) && !is_new;
        let Some(program) = edit.program.clone() else { return is_new.then_some(edit) };
        if !is_new && !is_running && self.refusals.is_empty() {
            return None;
        }

        let objections = vet(program, original.path.clone(), original.options.clone()).await;
        if is_running {
            let problems = objections.failures;
            return (!problems.is_empty()).then_some(Edit { program: None, problems, state: None, is_running });
        }

        let refusals: Vec<String> = objections.failures.iter().map(Diagnostic::one_line).collect();
        let is_told = std::mem::replace(&mut self.refusals, refusals) == self.refusals && !is_new;
        self.data_files = objections.files;

        if !objections.failures.is_empty() {
            edit.program = None;
            edit.problems.extend(objections.failures);
        }
        (!is_told).then_some(edit)
    }
}

impl Original {
    /// With whether a read failed that is worth trying again.
    async fn check(&self, loader: &mut Loader) -> Option<(Checked, bool)> {
        let path = self.path.clone();
        let options = self.options.clone();
        let read = move || {
            let attempt = Attempt::default();
            let checked = check(&path, &attempt, &options);
            (checked, attempt.has_failed.get())
        };
        loader.run(read).await
    }

    fn note_files(&mut self, checked: &Checked) {
        let before = std::mem::replace(&mut self.files, checked.files.clone());

        // A file that a broken program no longer reaches may be where the repair is made.
        if checked.program.is_none() {
            self.files.extend(before.into_iter().filter(|file| !checked.files.contains(file)));
        }
    }
}

impl Edit {
    fn of(checked: Checked) -> Self {
        let mut problems = checked.diagnostics;
        for misuse in checked.misuse {
            let message = format!("on the command line: {}", misuse.message);
            problems.push(Diagnostic::unplaced(message).with_help(misuse.help));
        }
        Self { program: checked.program.map(Arc::new), problems, state: None, is_running: false }
    }

    async fn with_state(mut self, place: &mut Option<Place>) -> Self {
        let (Some(program), Some(unopened)) = (self.program.clone(), place.clone()) else { return self };
        match unblock(move || unopened.open_for(&program, false)).await {
            Ok(opened) => {
                if opened.file.is_some() {
                    *place = None;
                }
                self.state = Some(opened);
            }
            Err(why) => {
                self.problems.push(Diagnostic::unplaced(why));
                self.program = None;
            }
        }
        self
    }
}

impl Run {
    pub(super) fn apply(&mut self, edit: Edit) {
        for problem in &edit.problems {
            self.problem(problem);
        }
        if edit.is_running {
            let message = "its tests fail, and it runs all the same, since there is no earlier program to keep";
            return self.log(&Log::new(Level::Error, "untested", "", message));
        }
        let Some(program) = edit.program else {
            self.showcase.load_errors = edit.problems;
            let message = "the edit was not applied; the last good program keeps running";
            return self.log(&Log::new(Level::Error, "reload_failed", "", message));
        };

        if let Some(mut opened) = edit.state {
            if let Some(notice) = opened.notice.take() {
                self.log(&notice);
            }
            if opened.file.is_some() {
                self.site.recall(self.saver.adopt(opened));
            }
        }
        self.log(&Log::new(Level::Info, "reloaded", "", "reloaded"));

        self.showcase.reloaded();
        let old = self.site.reload(program);
        self.restate(Occasion::Review);
        self.start_sources();

        // The first packets need not wait for that.
        tokio::spawn(async move {
            tokio::time::sleep(CLEARING_UP).await;
            drop(old);
        });
    }
}
