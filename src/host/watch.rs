//! Notices that files have been saved, however the editor did it, and waits until they are whole.
//!
//! A watch on a file dies at the first save by rename, so the folders are watched: the file's own,
//! and those of every symlink on the way to it.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use tokio::sync::Notify;

use super::lock;

/// Only Linux tells when a writer has closed a file. Elsewhere a pause has to stand for that.
const TELLS_OF_CLOSING: bool = cfg!(target_os = "linux");
/// Lets the other files of one save or checkout arrive.
const SETTLED: Duration = Duration::from_millis(if TELLS_OF_CLOSING { 3 } else { 100 });
/// A file that has just gone or just appeared is usually about to be written.
const IN_BETWEEN: Duration = Duration::from_millis(150);
/// A writer that holds the file open and silent for this long is taken to have finished.
const WRITER_SILENT: Duration = Duration::from_secs(if TELLS_OF_CLOSING { 5 } else { 0 });
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// What has happened to a subscription's files since it last looked.
#[derive(Default)]
struct Changes {
    /// For each path, when it may be read.
    ready: HashMap<PathBuf, Instant>,
    since: Option<Instant>,
    /// A name now leads somewhere else, so the folders to watch may be others.
    rerouted: bool,
}

#[derive(Default)]
struct Mailbox {
    changes: Mutex<Changes>,
    bell: Notify,
}

type Mailboxes = Arc<Mutex<HashMap<PathBuf, Vec<Arc<Mailbox>>>>>;

/// One watcher for the whole process, since the system grants only a few.
#[derive(Clone, Default)]
pub(super) struct Watcher {
    mailboxes: Mailboxes,
    /// Started by the first subscription.
    system: Arc<Mutex<Option<RecommendedWatcher>>>,
}

pub(super) struct Subscription {
    watcher: Watcher,
    paths: Vec<PathBuf>,
    entries: HashSet<PathBuf>,
    mailbox: Arc<Mailbox>,
    /// Why some folder cannot be watched, in which case the files are looked at each second.
    pub failure: Option<String>,
}

impl Watcher {
    pub(super) fn subscribe(&self, paths: Vec<PathBuf>) -> Subscription {
        let mut subscription = Subscription {
            watcher: self.clone(),
            paths: Vec::new(),
            entries: HashSet::new(),
            mailbox: Arc::default(),
            failure: None,
        };
        subscription.follow(paths);
        subscription
    }

    fn watch(&self, folder: &Path) -> notify::Result<()> {
        let mut system = lock(&self.system);
        let system = match &mut *system {
            Some(system) => system,
            vacant => {
                let mailboxes = self.mailboxes.clone();
                let config = Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
                vacant.insert(RecommendedWatcher::new(
                    move |event: notify::Result<Event>| event.into_iter().for_each(|event| post(&mailboxes, &event)),
                    config,
                )?)
            }
        };
        system.watch(folder, RecursiveMode::NonRecursive)
    }
}

fn post(mailboxes: &Mailboxes, event: &Event) {
    let (wait, rerouted) = match event.kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => (Some(SETTLED), false),
        EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return,
        EventKind::Modify(ModifyKind::Data(_)) => (Some(WRITER_SILENT.max(SETTLED)), false),
        // A change of times or permissions says nothing of whether a write is under way.
        EventKind::Modify(ModifyKind::Metadata(_)) => (None, false),
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => (Some(SETTLED), true),
        _ => (Some(IN_BETWEEN), true),
    };
    let (now, mailboxes) = (Instant::now(), lock(mailboxes));
    let hit: Vec<_> = if event.need_rescan() {
        mailboxes.iter().collect()
    } else {
        event.paths.iter().filter_map(|path| mailboxes.get_key_value(path)).collect()
    };
    for (path, mailbox) in hit.into_iter().flat_map(|(path, boxes)| boxes.iter().map(move |mailbox| (path, mailbox))) {
        let mut changes = lock(&mailbox.changes);
        let ready = changes.ready.entry(path.clone()).or_insert(now + SETTLED);
        *ready = wait.map_or(*ready, |wait| now + wait);
        changes.since.get_or_insert(now);
        changes.rerouted |= rerouted;
        mailbox.bell.notify_one();
    }
}

impl Subscription {
    /// Watches these files from now on.
    pub(super) fn follow(&mut self, paths: Vec<PathBuf>) {
        if paths != self.paths {
            self.paths = paths;
            self.arm();
        }
    }

    fn arm(&mut self) {
        // What changed between finding the way and watching it shows as a different way.
        for _ in 0..4 {
            let entries: HashSet<PathBuf> = self.paths.iter().flat_map(|path| entries_of(path)).collect();
            let is_same = entries == self.entries;
            self.register(entries);
            let folders: HashSet<&Path> = self.entries.iter().filter_map(|entry| entry.parent()).collect();
            let failures = folders.into_iter().filter_map(|folder| Some((folder, self.watcher.watch(folder).err()?)));
            // The folder above a file's own is watched only in case that one is replaced.
            let matters = |(folder, _): &(&Path, _)| {
                !self.entries.iter().any(|entry| entry.parent().and_then(Path::parent) == Some(folder))
            };
            self.failure = failures
                .filter(matters)
                .last()
                .map(|(folder, error)| format!("cannot watch {}: {error}", folder.display()));
            if is_same {
                break;
            }
        }
    }

    fn register(&mut self, entries: HashSet<PathBuf>) {
        let mut mailboxes = lock(&self.watcher.mailboxes);
        for gone in self.entries.difference(&entries) {
            let is_empty = mailboxes.get_mut(gone).is_some_and(|boxes| {
                boxes.retain(|mailbox| !Arc::ptr_eq(mailbox, &self.mailbox));
                boxes.is_empty()
            });
            if is_empty {
                mailboxes.remove(gone);
            }
        }
        for new in entries.difference(&self.entries) {
            mailboxes.entry(new.clone()).or_default().push(self.mailbox.clone());
        }
        self.entries = entries;
    }

    /// Whether a writer is known to be in the middle of a save.
    pub(super) fn is_being_written(&self) -> bool {
        let settled = Instant::now() + IN_BETWEEN;
        lock(&self.mailbox.changes).ready.values().any(|&ready| ready > settled)
    }

    /// Resolves once some file has changed and all of them look whole. Safe to cancel.
    pub(super) async fn changed(&mut self) {
        let stamps = |paths: &[PathBuf]| {
            paths
                .iter()
                .map(|path| path.metadata().ok().map(|found| (found.len(), found.modified().ok())))
                .collect::<Vec<_>>()
        };
        let polled = self.failure.is_some().then(|| stamps(&self.paths));
        loop {
            let now = Instant::now();
            let (ready, rerouted) = {
                let mut changes = lock(&self.mailbox.changes);
                let ready = changes
                    .ready
                    .values()
                    .max()
                    .copied()
                    .zip(changes.since)
                    .map(|(ready, since)| ready.min(since + LONGEST_WAIT));
                (ready, ready.is_some_and(|ready| ready <= now).then(|| std::mem::take(&mut *changes).rerouted))
            };
            if rerouted.is_some()
                || polled.as_ref().is_some_and(|polled| ready.is_none() && *polled != stamps(&self.paths))
            {
                if rerouted != Some(false) {
                    self.arm();
                }
                return;
            }
            let next = ready.or(polled.as_ref().map(|_| now + Duration::from_secs(1)));
            tokio::select! { () = self.mailbox.bell.notified() => {}, () = super::sleep_until(next) => {} }
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.register(HashSet::new());
    }
}

/// The directory entries that decide what a path leads to: each symlink on the way, the file or
/// the first thing that is missing, and its folder.
fn entries_of(path: &Path) -> Vec<PathBuf> {
    let parts = |path: &Path| path.components().rev().map(|part| PathBuf::from(part.as_os_str())).collect::<Vec<_>>();
    let (mut ahead, mut here, mut entries) =
        (parts(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned())), PathBuf::new(), Vec::new());
    while let Some(part) = ahead.pop().filter(|_| entries.len() < 40) {
        match part.components().next() {
            Some(Component::ParentDir) => _ = here.pop(),
            Some(Component::CurDir) | None => {}
            Some(Component::Normal(_)) => {
                here.push(part);
                if let Ok(target) = here.read_link() {
                    entries.push(here.clone());
                    here.pop();
                    ahead.extend(parts(&target));
                } else if !here.exists() {
                    break;
                }
            }
            Some(_) => here.push(part),
        }
    }
    entries.extend(here.ancestors().take(2).map(Path::to_owned));
    entries
}
