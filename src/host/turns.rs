//! Gives a path to one user at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tokio::sync::OwnedMutexGuard;

use super::lock;

static PATHS: Mutex<BTreeMap<PathBuf, Arc<tokio::sync::Mutex<()>>>> = Mutex::new(BTreeMap::new());

/// The path is ours until this is dropped.
pub(super) type Turn = OwnedMutexGuard<()>;

pub(super) async fn take(path: &Path) -> Turn {
    let queue = lock(&PATHS).entry(path.to_owned()).or_default().clone();
    queue.lock_owned().await
}
