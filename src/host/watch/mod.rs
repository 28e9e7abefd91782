//! Notices that files have been saved, however that was done, and waits until they are whole.
//!
//! Events are only a short cut. None comes for a later mount, a bind mount, a share, a name in another letter case or
//! a watch that has died, so the files are also looked at every few seconds. Nothing here blocks the loop.

mod events;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub(super) use events::Watcher;
use events::{Mailbox, Registration, Told};

use super::disk::Stamp;
use super::{lock, pause, sleep_until, unblock};

const LOOK_PERIOD: Duration = Duration::from_secs(2);
/// How much sooner a hasty wait ends. On Linux, that is as the writer closes the file.
const HEAD_START: Duration = Duration::from_millis(3);
/// With no event to say that the writer has finished, a file must stay the same for this long.
const QUIET: Duration = Duration::from_millis(400);
/// The same at the start, which waits only a moment for its data.
const FIRST_QUIET: Duration = Duration::from_millis(50);
/// A file that never rests is read after this many of those.
const MOST_QUIET_WAITS: usize = 3;
/// A share that is this slow is not watched, since the system places all watches in one queue.
const SLOW: Duration = Duration::from_millis(250);
/// FAT keeps times to two seconds.
const ROUGHEST_TIME: Duration = Duration::from_secs(2);

/// Follows some files. Its reader calls [`Self::look`] and [`Self::wait`] in turn.
pub(super) struct Subscription {
    mailbox: Arc<Mailbox>,
    paths: Arc<[PathBuf]>,
    surveyor: Arc<Mutex<Surveyor>>,
    told: Option<Told>,
    /// The last wait gave up on a writer that never rests.
    is_endless: bool,
    /// The last wait ended before its save had settled, which it does at this time.
    settles: Option<Instant>,
    /// The last hasty reading was of half a save.
    was_overtaken: bool,
}

/// The part that blocks.
struct Surveyor {
    registration: Registration,
    is_armed: bool,
    /// The files of the last look, and what each was like.
    paths: Arc<[PathBuf]>,
    stamps: Vec<Option<Stamp>>,
    /// After a change, a rough stamp may hide a second one until then.
    doubt_until: Option<Instant>,
}

impl Subscription {
    pub(super) fn new(watcher: Watcher, paths: Vec<PathBuf>) -> Self {
        let mailbox = Arc::<Mailbox>::default();
        let surveyor = Surveyor {
            registration: Registration::new(watcher, mailbox.clone()),
            is_armed: false,
            paths: Arc::new([]),
            stamps: Vec::new(),
            doubt_until: None,
        };
        Self {
            mailbox,
            paths: paths.into(),
            surveyor: Arc::new(Mutex::new(surveyor)),
            told: None,
            is_endless: false,
            settles: None,
            was_overtaken: false,
        }
    }

    /// Follows these files from the next look on. True if they are others than before.
    pub(super) fn follow(&mut self, paths: &[PathBuf]) -> bool {
        *std::mem::replace(&mut self.paths, paths.into()) != *paths
    }

    /// Waits for a save, for the next look, or for `sooner`. A save that is under way is waited out.
    pub(super) async fn wait(&mut self, sooner: Option<Instant>) {
        let next_look = Instant::now() + LOOK_PERIOD;
        self.wait_until(sooner.map_or(next_look, |sooner| sooner.min(next_look)), Duration::ZERO).await;
    }

    /// The same, but the files are read while the save settles. [`Self::was_whole`] has to follow the reading.
    pub(super) async fn wait_hastily(&mut self) {
        let early = if std::mem::take(&mut self.was_overtaken) { Duration::ZERO } else { HEAD_START };
        self.wait_until(Instant::now() + LOOK_PERIOD, early).await;
    }

    async fn wait_until(&mut self, latest: Instant, early: Duration) {
        self.told = self.mailbox.saved(latest, early).await;
        self.is_endless = self.told.is_some_and(|told| told.is_endless);
        self.settles = self.told.filter(|told| !told.is_endless).map(|told| told.settled);
    }

    /// Whether these files, which have been read since the last look, were each all of a save.
    pub(super) async fn was_whole(&mut self, read: &[PathBuf]) -> bool {
        if let Some(settles) = self.settles.take() {
            // Even a lone file may be written in two goes, and its first half may be a sound program.
            if Instant::now() < settles {
                sleep_until(Some(settles)).await;
            }
            self.was_overtaken = self.mailbox.has_news_before(settles);
        }

        // Nothing is known of the writer of a file that was not yet followed.
        let has_stranger = read.iter().any(|path| !self.paths.contains(path));
        if has_stranger || self.was_overtaken || self.is_being_written() {
            return false;
        }
        if self.is_endless || self.mailbox.is_empty() {
            return true;
        }

        // A save that began and ended during the reading may have been read in its middle.
        let surveyor = self.surveyor.clone();
        let read = read.to_vec();
        unblock(move || Ok(lock(&surveyor).are_as_seen(&read))).await.unwrap_or(false)
    }

    /// Whether the files may have changed since the last look. It takes as long as their disk does.
    pub(super) async fn look(&mut self) -> bool {
        let told = self.told.take();
        let surveyor = self.surveyor.clone();
        let paths = self.paths.clone();
        let has_changed = unblock(move || Ok(lock(&surveyor).look(paths, told))).await.unwrap_or(true);

        // A look that fell into a save leaves it to that save's own events.
        told.is_some() || (has_changed && self.mailbox.is_empty())
    }

    /// Whether a writer is known to be in the middle of a save, so that what was just read may be part of it.
    pub(super) fn is_being_written(&self) -> bool {
        !self.is_endless && self.mailbox.is_being_written()
    }
}

impl Surveyor {
    fn look(&mut self, paths: Arc<[PathBuf]>, told: Option<Told>) -> bool {
        let known = std::mem::replace(&mut self.paths, paths);
        let is_first = known != self.paths;
        let began = Instant::now();
        let mut stamps = self.stamps();
        let is_slow = began.elapsed() > SLOW;

        // A change that came with no event may mean that the watch has died.
        let is_untold = told.is_none() && !is_first && stamps != self.stamps;
        self.is_armed &= !(is_first || is_untold || told.is_some_and(|told| told.is_rerouted));
        if !self.is_armed && !is_slow {
            self.registration.arm(&self.paths);
            self.is_armed = true;
            stamps = self.stamps();
        }

        if is_untold || self.has_fresh_newcomer(&known, &stamps) {
            stamps = self.once_quiet(stamps, QUIET);
        } else if is_first && stamps.iter().flatten().any(|stamp| is_saved_within(stamp, FIRST_QUIET)) {
            stamps = self.once_quiet(stamps, FIRST_QUIET);
        }

        let has_changed = is_first || stamps != self.stamps;
        self.stamps = stamps;
        if has_changed {
            let is_rough = self.stamps.iter().flatten().any(Stamp::is_rough);
            self.doubt_until = is_rough.then(|| Instant::now() + ROUGHEST_TIME);
        }
        has_changed || self.doubt_until.take_if(|until| *until <= Instant::now()).is_some()
    }

    fn stamps(&self) -> Vec<Option<Stamp>> {
        self.paths.iter().map(|path| Stamp::of(path).ok()).collect()
    }

    /// Whether a file that has joined the known ones was just saved. Its writer may have opened it unwatched.
    fn has_fresh_newcomer(&self, known: &[PathBuf], stamps: &[Option<Stamp>]) -> bool {
        let mut newcomers = self.paths.iter().zip(stamps).filter(|(path, _)| !known.contains(path));
        !known.is_empty() && newcomers.any(|(_, stamp)| stamp.is_some_and(|stamp| is_saved_within(&stamp, QUIET)))
    }

    /// Whether none of these files has changed since the last look.
    fn are_as_seen(&self, files: &[PathBuf]) -> bool {
        let mut seen = self.paths.iter().zip(&self.stamps).filter(|(path, _)| files.contains(path));
        seen.all(|(path, stamp)| Stamp::of(path).ok() == *stamp)
    }

    fn once_quiet(&self, mut stamps: Vec<Option<Stamp>>, quiet: Duration) -> Vec<Option<Stamp>> {
        for _ in 0..MOST_QUIET_WAITS {
            pause(quiet);
            if std::mem::replace(&mut stamps, self.stamps()) == stamps {
                break;
            }
        }
        stamps
    }
}

fn is_saved_within(stamp: &Stamp, time: Duration) -> bool {
    stamp.modified.and_then(|modified| modified.elapsed().ok()).is_some_and(|age| age < time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_whole_unless_one_of_its_own_files_was_saved_meanwhile_or_is_new() {
        let folder = tempfile::tempdir().unwrap();
        let [main, used, new] = ["main.sign", "used.sign", "new.sign"].map(|name| folder.path().join(name));
        let mut changes = Subscription::new(Watcher::default(), vec![main.clone(), used.clone()]);

        crate::host::block_on(async {
            changes.look().await;
            assert!(changes.was_whole(&[main.clone(), used.clone()]).await);
            assert!(!changes.was_whole(&[main.clone(), new]).await);

            while changes.mailbox.is_empty() {
                std::fs::write(&used, "let most = 1200").unwrap();
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            assert!(!changes.was_whole(&[main.clone(), used]).await);

            // The event of its closing may still be on the way.
            let patience = Instant::now() + Duration::from_secs(10);
            while !changes.was_whole(std::slice::from_ref(&main)).await {
                assert!(Instant::now() < patience, "another file's save holds the reading up");
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            Ok(())
        })
        .unwrap();
    }
}
