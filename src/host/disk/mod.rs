//! Reading and writing files.

mod data_files;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::names;
use crate::check::Files;
use crate::data::{self, Format, Reading};
use crate::limits;
pub(crate) use data_files::{DataFiles, read_files, read_files_from};

pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path, limit: usize) -> io::Result<Vec<u8>> {
        once_let_go(|| read_limited(File::open(names::on_disk(path))?, limit))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        names::on_disk(path).canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}

/// The disk, with some files' text given in its place, by their identities.
#[derive(Default)]
pub(crate) struct Overlay(pub HashMap<PathBuf, String>);

impl Files for Overlay {
    fn read(&self, path: &Path, limit: usize) -> io::Result<Vec<u8>> {
        self.0
            .get(&Disk.identity(path))
            .map_or_else(|| Disk.read(path, limit), |text| read_limited(text.as_bytes(), limit))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }
}

/// On Windows a virus scanner, an indexer or a backup opens each new file, and keeps others out for a moment.
fn once_let_go<T>(mut work: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    // Access denied, which a rename gets; a sharing violation; a lock violation.
    const HELD: [i32; 3] = [5, 32, 33];

    for wait in [10, 30, 100, 300] {
        match work() {
            Err(error) if cfg!(windows) && error.raw_os_error().is_some_and(|code| HELD.contains(&code)) => {
                super::pause(Duration::from_millis(wait));
            }
            result => return result,
        }
    }
    work()
}

/// All that a reader has; an error, and no more reading, once that is past the limit.
pub(crate) fn read_limited(reader: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(io::Error::other(data::too_large(limit))) } else { Ok(bytes) }
}

/// Replaces a file so that a crash or a power cut leaves either the old content or the new.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = &Disk.identity(path);
    let temporary = path.with_added_extension("tmp");
    let mut file = File::create(&temporary)?;
    if let Ok(old) = path.metadata() {
        file.set_permissions(old.permissions())?;
    }

    file.write_all(bytes)?;
    file.sync_all()?;
    drop(file);

    once_let_go(|| std::fs::rename(&temporary, path))?;

    // The rename is durable only once its folder is. Windows cannot open a folder, and needs no help.
    if let Some(folder) = path.parent().and_then(|folder| File::open(folder).ok()) {
        let _ = folder.sync_all();
    }
    Ok(())
}

/// What a cheap look tells of a file. It differs after any save.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    length: u64,
    pub modified: Option<SystemTime>,
    /// Its device, its inode and the time of that inode's last change, which no tool can set back.
    #[cfg(unix)]
    inode: [i128; 4],
}

impl Stamp {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;

        let found = names::on_disk(path).metadata()?;
        Ok(Self {
            length: found.len(),
            modified: found.modified().ok(),
            #[cfg(unix)]
            inode: [found.dev().into(), found.ino().into(), found.ctime().into(), found.ctime_nsec().into()],
        })
    }

    /// FAT and some shares keep times so roughly that two saves can have one stamp.
    pub(super) fn is_rough(&self) -> bool {
        let since_1970 = self.modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        since_1970.is_none_or(|time| time.subsec_nanos().is_multiple_of(10_000_000))
    }
}

/// A data file, read while nobody changed it.
pub(super) struct Content {
    pub bytes: Vec<u8>,
    pub modified: Option<SystemTime>,
}

impl Content {
    pub(super) fn read(path: &Path) -> io::Result<Self> {
        for _ in 0..5 {
            let before = Stamp::of(path)?;
            let bytes = Disk.read(path, limits::DATA_BYTES)?;
            if Stamp::of(path)? == before {
                return Ok(Self { bytes, modified: before.modified });
            }
        }
        Err(io::Error::other("it keeps changing while it is read; write a new file and rename it into place"))
    }

    /// Whether it is a text file with nothing in it, which is how people withdraw a notice.
    pub(super) fn is_withdrawn(&self, reading: &Reading) -> bool {
        matches!(reading.format, None | Some(Format::Text | Format::JsonOrLines)) && reading.is_blank(&self.bytes)
    }
}

pub(super) fn cannot_read(path: &Path, why: impl std::fmt::Display) -> String {
    format!("cannot read {}: {why}", path.display())
}
