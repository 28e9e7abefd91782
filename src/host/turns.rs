//! Gives something to one user at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tokio::sync::OwnedMutexGuard;

use super::{lock, unblock};

static PATHS: Mutex<BTreeMap<PathBuf, Queue>> = Mutex::new(BTreeMap::new());

/// It is ours until this is dropped.
pub(super) type Turn = OwnedMutexGuard<()>;

#[derive(Clone, Default)]
pub(super) struct Queue(Arc<tokio::sync::Mutex<()>>);

impl Queue {
    /// The one that the whole process has for a path.
    pub(super) fn of(path: &Path) -> Self {
        lock(&PATHS).entry(path.to_owned()).or_default().clone()
    }

    pub(super) async fn turn(&self) -> Turn {
        self.0.clone().lock_owned().await
    }

    /// Runs work that blocks. A caller that gives up and asks again waits its turn, so a share that
    /// hangs holds one thread and no more.
    pub(super) async fn unblock<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, String> + Send + 'static,
    ) -> Result<T, String> {
        let turn = self.turn().await;
        unblock(move || {
            let _turn = turn;
            work()
        })
        .await
    }
}
