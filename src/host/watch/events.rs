//! What the system tells of changes to files.
//!
//! A watch on a file dies at the first save by rename, so the folders are watched: the file's own,
//! and those of every symlink on the way to it.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, Flag, ModifyKind, RenameMode};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use tokio::sync::Notify;

use crate::host::{lock, names, sleep_until};

/// Only Linux tells when a writer has closed a file. Elsewhere a pause has to stand for that.
const TELLS_OF_CLOSING: bool = cfg!(target_os = "linux");
/// Lets the other files of one save or checkout arrive.
const SETTLED: Duration = Duration::from_millis(if TELLS_OF_CLOSING { 3 } else { 100 });
/// A file that has just gone or just appeared is usually about to be written.
const IN_BETWEEN: Duration = Duration::from_millis(150);
/// A writer that holds the file open and silent for this long is taken to have finished.
const WRITER_SILENT: Duration = Duration::from_secs(if TELLS_OF_CLOSING { 5 } else { 0 });
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// Placing a watch takes longer than this only when another is stuck on a share.
const PLACING: Duration = Duration::from_millis(100);

/// What has happened to some files since their reader last looked.
#[derive(Default)]
struct Changes {
    /// For each path, when it may be read.
    ready: HashMap<PathBuf, Instant>,
    since: Option<Instant>,
    is_rerouted: bool,
}

/// A save that events told of.
#[derive(Clone, Copy)]
pub(super) struct Told {
    /// A name now leads somewhere else, so the folders to watch may be others.
    pub is_rerouted: bool,
    /// The writer has gone on for so long that its file is read as it is.
    pub is_endless: bool,
    /// What begins before this is a part of the same save.
    pub settled: Instant,
}

#[derive(Default)]
pub(super) struct Mailbox {
    changes: Mutex<Changes>,
    bell: Notify,
}

impl Mailbox {
    pub(super) fn is_empty(&self) -> bool {
        lock(&self.changes).ready.is_empty()
    }

    /// Whether a writer is known to be in the middle of a save.
    pub(super) fn is_being_written(&self) -> bool {
        let settled = Instant::now() + IN_BETWEEN;
        lock(&self.changes).ready.values().any(|&ready| ready > settled)
    }

    /// Whether something has happened before this time.
    pub(super) fn has_news_before(&self, time: Instant) -> bool {
        lock(&self.changes).since.is_some_and(|since| since < time)
    }

    /// Resolves `early` before all the files that have changed look whole, or with `None` if nothing has begun by `latest`.
    pub(super) async fn saved(&self, latest: Instant, early: Duration) -> Option<Told> {
        loop {
            let next = {
                let mut changes = lock(&self.changes);
                let last = changes.ready.values().max().copied();
                let ready = last.zip(changes.since).map(|(ready, since)| ready.min(since + LONGEST_WAIT));

                match ready {
                    Some(ready) if ready <= Instant::now() + early => {
                        let is_rerouted = std::mem::take(&mut *changes).is_rerouted;
                        return Some(Told { is_rerouted, is_endless: last > Some(ready), settled: ready });
                    }
                    None if latest <= Instant::now() => return None,
                    Some(ready) => ready - early,
                    None => latest,
                }
            };
            tokio::select! { () = self.bell.notified() => {}, () = sleep_until(Some(next)) => {} }
        }
    }
}

/// By the composed spelling of each path.
type Mailboxes = Arc<Mutex<HashMap<PathBuf, Vec<Arc<Mailbox>>>>>;

/// Folders to watch, and whom to tell once that has been tried.
struct Order {
    folders: HashSet<PathBuf>,
    done: Sender<()>,
}

/// One watcher for the whole run, since the system grants only a few.
#[derive(Clone, Default)]
pub(in crate::host) struct Watcher {
    mailboxes: Mailboxes,
    /// To its thread, which the first order starts.
    orders: Arc<OnceLock<Sender<Order>>>,
}

impl Watcher {
    /// Blocks, but not for long. A watch that fails is no error, since the looks find what it would have told.
    fn watch(&self, folders: HashSet<PathBuf>) {
        let orders = self.orders.get_or_init(|| {
            let (sender, orders) = channel();
            let mailboxes = self.mailboxes.clone();
            let _ = std::thread::Builder::new().spawn(move || place_watches(&orders, mailboxes));
            sender
        });

        let (done, placed) = channel();
        let _ = orders.send(Order { folders, done });
        let _ = placed.recv_timeout(PLACING);
    }
}

fn place_watches(orders: &Receiver<Order>, mailboxes: Mailboxes) {
    let config = Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
    // On Windows a watch ends with an error when its share goes away. Everyone then looks again, and watches anew.
    let hear = move |event: notify::Result<Event>| {
        post(&mailboxes, &event.unwrap_or_else(|_| Event::new(EventKind::Other).set_flag(Flag::Rescan)));
    };
    let Ok(mut system) = RecommendedWatcher::new(hear, config) else { return };

    for Order { folders, done } in orders {
        for folder in folders {
            let _ = system.watch(&folder, RecursiveMode::NonRecursive);
        }
        let _ = done.send(());
    }
}

fn post(mailboxes: &Mailboxes, event: &Event) {
    let (wait, is_rerouted) = match event.kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => (Some(SETTLED), false),
        EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(RenameMode::Both)) => return,
        EventKind::Modify(ModifyKind::Data(_)) => (Some(WRITER_SILENT.max(SETTLED)), false),
        // A change of times or permissions says nothing of whether a write is under way.
        EventKind::Modify(ModifyKind::Metadata(_)) => (None, false),
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => (Some(SETTLED), true),
        _ => (Some(IN_BETWEEN), true),
    };

    let now = Instant::now();
    let mailboxes = lock(mailboxes);
    let hit: Vec<_> = if event.need_rescan() {
        mailboxes.iter().collect()
    } else {
        event.paths.iter().filter_map(|path| mailboxes.get_key_value(&names::composed(path))).collect()
    };

    for (path, boxes) in hit {
        for mailbox in boxes {
            let mut changes = lock(&mailbox.changes);
            let ready = changes.ready.entry(path.clone()).or_insert(now + SETTLED);
            *ready = wait.map_or(*ready, |wait| now + wait);
            changes.since.get_or_insert(now);
            changes.is_rerouted |= is_rerouted;
            mailbox.bell.notify_one();
        }
    }
}

/// Has the events about some files put into one mailbox, until it is dropped.
pub(super) struct Registration {
    watcher: Watcher,
    mailbox: Arc<Mailbox>,
    entries: HashSet<PathBuf>,
}

impl Registration {
    pub(super) fn new(watcher: Watcher, mailbox: Arc<Mailbox>) -> Self {
        Self { watcher, mailbox, entries: HashSet::new() }
    }

    /// Watches the way to these files as it is now. It blocks.
    pub(super) fn arm(&mut self, paths: &[PathBuf]) {
        // What changed between finding the way and watching it shows as a different way.
        for _ in 0..4 {
            let found: Vec<PathBuf> = paths.iter().flat_map(|path| entries_of(&names::on_disk(path))).collect();
            let entries: HashSet<PathBuf> = found.iter().map(|entry| names::composed(entry)).collect();
            let is_same = entries == self.entries;

            self.register(entries);
            self.watcher.watch(found.iter().filter_map(|entry| Some(entry.parent()?.to_owned())).collect());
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
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.register(HashSet::new());
    }
}

/// The directory entries that decide what a path leads to: each symlink on the way, the file or
/// the first thing that is missing, and its folder.
fn entries_of(path: &Path) -> Vec<PathBuf> {
    // Linux follows no more links than this.
    const MOST_LINKS: usize = 40;

    let parts = |path: &Path| path.components().rev().map(|part| PathBuf::from(part.as_os_str())).collect::<Vec<_>>();
    let mut ahead = parts(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
    let mut here = PathBuf::new();
    let mut entries = Vec::new();

    while entries.len() < MOST_LINKS
        && let Some(part) = ahead.pop()
    {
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
