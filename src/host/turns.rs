//! Gives a path to one user at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tokio::sync::OwnedMutexGuard;

use super::{lock, unblock};

static PATHS: Mutex<BTreeMap<PathBuf, Arc<tokio::sync::Mutex<()>>>> = Mutex::new(BTreeMap::new());

/// The path is ours until this is dropped.
pub(super) type Turn = OwnedMutexGuard<()>;

pub(super) async fn take(path: &Path) -> Turn {
    let queue = lock(&PATHS).entry(path.to_owned()).or_default().clone();
    queue.lock_owned().await
}

/// Runs work that blocks on a path. A caller that gives up and asks again waits its turn, so a
/// share that hangs holds one thread and no more.
pub(super) async fn unblock_on<T: Send + 'static>(
    path: &Path,
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let turn = take(path).await;
    unblock(move || {
        let _turn = turn;
        work()
    })
    .await
}
