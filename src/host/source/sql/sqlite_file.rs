//! A look at a SQLite database's own file, beside SQLite.
//!
//! Closing a file drops every lock that the process has on it, SQLite's included. So all the sources that are reading
//! one database share one handle, and the last of them closes it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::host::lock;

static DATABASES: Mutex<BTreeMap<PathBuf, Arc<Mutex<Shared>>>> = Mutex::new(BTreeMap::new());

#[derive(Default)]
struct Shared {
    file: Option<File>,
    users: usize,
}

/// It has to outlive the connection that it is opened for.
pub(super) struct Peephole(Arc<Mutex<Shared>>);

impl Peephole {
    pub(super) fn open(path: &Path) -> Option<Self> {
        let database = lock(&DATABASES).entry(path.to_owned()).or_default().clone();

        let mut shared = lock(&database);
        if shared.file.is_none() {
            shared.file = Some(File::open(path).ok()?);
        }
        shared.users += 1;
        drop(shared);
        Some(Self(database))
    }

    /// Byte 18 of the header is 2 in WAL mode.
    pub(super) fn shows_wal(&self) -> bool {
        let mut header = [0; 19];
        let is_read = lock(&self.0)
            .file
            .as_mut()
            .is_some_and(|file| file.rewind().and_then(|()| file.read_exact(&mut header)).is_ok());
        is_read && header.starts_with(b"SQLite format 3\0") && header[18] == 2
    }

    /// The owner removes its files when it closes, under an exclusive lock. False while it is doing that.
    #[cfg(unix)]
    pub(super) fn keep_log_in_place(&self) -> bool {
        use rustix::fs::{FlockOperation, fcntl_lock};
        use rustix::io::Errno;

        let locked = lock(&self.0).file.as_ref().map(|file| fcntl_lock(file, FlockOperation::NonBlockingLockShared));
        !matches!(locked, Some(Err(Errno::AGAIN | Errno::ACCESS)))
    }

    /// On Windows a file takes its rights from its folder, so one of ours would lock nobody out.
    #[cfg(not(unix))]
    pub(super) fn keep_log_in_place(&self) -> bool {
        true
    }
}

impl Drop for Peephole {
    fn drop(&mut self) {
        let mut shared = lock(&self.0);
        shared.users -= 1;
        if shared.users == 0 {
            shared.file = None;
        }
    }
}
