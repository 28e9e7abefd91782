//! The `file` source.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::{Reporter, SourceEvent};
use crate::data::{Account, Reading};
use crate::evaluate::Delivery;
use crate::host::disk::{Content, cannot_read};
use crate::host::watch::{Subscription, Watcher};
use crate::host::{names, pause, unblock};
use crate::model::time::{Dating, delta, spell_duration};
use crate::value::{self, Dynamic};

/// An editor empties a file for a moment. One that stays empty for this long has been withdrawn.
const WITHDRAWN_AFTER: Duration = Duration::from_secs(5);
/// A writer or a virus scanner may hold a file for a moment, which is no failure.
const QUICK_RETRIES: [Duration; 3] = [Duration::from_millis(20), Duration::from_millis(60), Duration::from_millis(200)];
/// A change whose date is no older than this was seen as it was made.
const JUST_NOW: Duration = Duration::from_secs(5);

pub(super) async fn run(pattern: PathBuf, watcher: Watcher, reporter: Reporter) {
    let mut changes = Subscription::new(watcher, vec![pattern.clone()]);
    let mut reader = FileReader { path: pattern.clone(), reporter, version: None, has_looked: false };

    // When the file is to be read though it looks unchanged.
    let mut due = Some(Instant::now());
    let mut must_retry = false;
    loop {
        if pattern.to_string_lossy().contains('*') {
            let wanted = pattern.clone();
            let newest = reader.watchful(unblock(move || Ok(names::newest(&wanted)))).await;
            must_retry |= newest.was_slow;
            reader.path = newest.value.unwrap_or(reader.path);
            must_retry |= changes.follow(std::slice::from_ref(&reader.path));
        }

        let has_changed = reader.watchful(changes.look()).await;
        if has_changed.value || has_changed.was_slow || must_retry || due.is_some_and(|due| due <= Instant::now()) {
            let found = reader.read().await;
            must_retry = found.is_err() || changes.is_being_written();

            // If the next save began meanwhile, what was read may be part of it.
            if !changes.is_being_written() {
                reader.report(found).await;
            }
            due = reader.next_read();
        }
        changes.wait(due).await;
    }
}

struct FileReader {
    path: PathBuf,
    reporter: Reporter,
    version: Option<Version>,
    has_looked: bool,
}

/// One saving of the file.
struct Version {
    found: Found,
    first_seen: Instant,
    /// How old it was then, if we saw it being saved. Its age then owes nothing to a clock that may be set.
    witnessed_age: Option<Duration>,
    /// When it counts as withdrawn, if it is empty.
    withdrawn_at: Instant,
}

#[derive(Clone)]
struct Found {
    digest: u64,
    modified: Option<SystemTime>,
    meaning: Meaning,
}

#[derive(Clone)]
enum Meaning {
    Value(Dynamic, Account),
    Empty,
    Unreadable(String),
}

struct Waited<T> {
    value: T,
    /// It took so long that the source has been reported as failing.
    was_slow: bool,
}

impl FileReader {
    /// A call to a share that hangs cannot be called off, so it is reported and then waited out.
    async fn watchful<T>(&self, work: impl Future<Output = T>) -> Waited<T> {
        let mut work = std::pin::pin!(work);
        let patience = self.reporter.origin.timeout;
        if let Ok(value) = tokio::time::timeout(patience, &mut work).await {
            return Waited { value, was_slow: false };
        }

        let why = format!("its disk or share has not answered in {}", spell_duration(patience));
        self.reporter.fail(cannot_read(&self.path, why)).await;
        Waited { value: work.await, was_slow: true }
    }

    async fn read(&self) -> Result<Found, String> {
        let path = self.path.clone();
        let origin = self.reporter.origin.clone();
        let known = self.version.as_ref().map(|version| version.found.clone());
        self.watchful(unblock(move || find(&path, &origin.reading.for_file(&path), known))).await.value
    }

    async fn report(&mut self, found: Result<Found, String>) {
        let has_looked = std::mem::replace(&mut self.has_looked, true);
        let found = match found {
            Ok(found) => found,
            Err(why) => return self.reporter.fail(why).await,
        };

        let known =
            self.version.take_if(|known| known.found.digest == found.digest && known.found.modified == found.modified);
        let before = self.version.take();
        let version = self.version.insert(known.unwrap_or_else(|| Version::new(found, before, has_looked)));

        let event = match &version.found.meaning {
            Meaning::Value(value, account) => {
                self.reporter.account(account.clone()).await;
                SourceEvent::Value(value.clone(), version.delivery())
            }
            Meaning::Empty if Instant::now() < version.withdrawn_at => SourceEvent::Ready,
            Meaning::Empty => SourceEvent::Value(Dynamic::UNIT, version.delivery()),
            Meaning::Unreadable(why) => SourceEvent::Failed(why.clone()),
        };
        self.reporter.tell(event).await;
    }

    fn next_read(&self) -> Option<Instant> {
        let now = Instant::now();
        let poll = self.reporter.origin.every.map(|every| now + every);

        let empty = self.version.as_ref().filter(|version| matches!(version.found.meaning, Meaning::Empty));
        let withdrawal = empty.map(|version| version.withdrawn_at).filter(|&at| at > now);
        poll.into_iter().chain(withdrawal).min()
    }
}

impl Version {
    fn new(found: Found, before: Option<Self>, has_looked: bool) -> Self {
        let now = Instant::now();
        let age = found.modified.and_then(|modified| modified.elapsed().ok());
        let witnessed_age = age.filter(|&age| has_looked && age <= JUST_NOW);

        // A program that keeps saving the file empty must not put the withdrawal off.
        let withdrawn_at = match before {
            Some(before) if matches!(before.found.meaning, Meaning::Empty) => before.withdrawn_at,
            _ if has_looked => now + WITHDRAWN_AFTER,
            _ => now,
        };
        Self { found, first_seen: now, witnessed_age, withdrawn_at }
    }

    fn delivery(&self) -> Delivery {
        // A file's date may lie in the future, so it is at least as old as our first sight of it.
        let known_for = self.first_seen.elapsed();
        match (self.witnessed_age, self.found.modified) {
            (None, Some(modified)) => Delivery::Dated(Dating { by_clock: age_by_clock(modified), at_least: known_for }),
            (age, _) => Delivery::Aged(age.unwrap_or_default() + known_for),
        }
    }
}

fn age_by_clock(modified: SystemTime) -> chrono::TimeDelta {
    match modified.elapsed() {
        Ok(age) => delta(age),
        Err(ahead) => -delta(ahead.duration()),
    }
}

/// Reads the file, and parses it unless it is the `known` one.
fn find(path: &Path, reading: &Reading, known: Option<Found>) -> Result<Found, String> {
    let mut content = Content::read(path);
    for wait in QUICK_RETRIES {
        if content.as_ref().is_err_and(|error| !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::Other)) {
            pause(wait);
            content = Content::read(path);
        }
    }
    let content = content.map_err(|error| cannot_read(path, error))?;

    let mut hasher = DefaultHasher::new();
    content.bytes.hash(&mut hasher);
    let digest = hasher.finish();

    let last = match &known {
        Some(Found { meaning: Meaning::Value(value, _), .. }) => value.clone(),
        _ => Dynamic::UNIT,
    };
    // A file with no telling extension is no text file if it has just held a document.
    let held_document = last.is::<value::Items>() || last.is::<value::Entries>();

    let meaning = match known {
        Some(known) if known.digest == digest => known.meaning,
        _ if content.is_withdrawn(reading) && !held_document => Meaning::Empty,
        _ => match reading.renew(&content.bytes, &last) {
            Ok(renewed) => Meaning::Value(renewed.value, renewed.account),
            Err(why) => Meaning::Unreadable(cannot_read(path, why)),
        },
    };
    Ok(Found { digest, modified: content.modified, meaning })
}
