//! Reading and writing files.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::check::Files;
use crate::data::{self, Reading};
use crate::diagnostic::Diagnostic;
use crate::evaluate::Delivery;
use crate::limits;
use crate::model::id::SourceId;
use crate::program::Program;
use crate::program::source::Kind;
use crate::site::simulation::Given;
use crate::value::{self, Dynamic};

pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path, limit: usize) -> io::Result<Vec<u8>> {
        read_limited(File::open(path)?, limit)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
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
    std::fs::rename(&temporary, path)?;
    // The rename is durable only once its folder is. Windows cannot open a folder, and needs no help.
    if let Some(folder) = path.parent().and_then(|folder| File::open(folder).ok()) {
        let _ = folder.sync_all();
    }
    Ok(())
}

/// A data file's value and age. With `cautious`, a file that has only just changed must stay the same for a moment.
pub(super) fn read_data(path: &Path, reading: &Reading, cautious: bool) -> Result<(Dynamic, Duration), String> {
    let failed = |why: String| format!("cannot read {}: {why}", path.display());
    let stamp =
        || path.metadata().map(|found| (found.len(), found.modified().ok())).map_err(|error| failed(error.to_string()));
    for _ in 0..5 {
        let before = stamp()?;
        let bytes = Disk.read(path, limits::DATA_BYTES).map_err(|error| failed(error.to_string()))?;
        let age = before.1.and_then(|modified| modified.elapsed().ok()).unwrap_or_default();
        if cautious && age < Duration::from_millis(50) {
            std::thread::sleep(Duration::from_millis(20));
        }
        if stamp()? == before {
            return Ok((value::from_json(&reading.parse(&bytes).map_err(failed)?), age));
        }
    }
    Err(failed("it keeps changing while it is read; write a new file and rename it into place".into()))
}

/// The values of a program's data files, for a run that opens nothing else. A file that is absent
/// is a warning, since it may be written later; one that cannot be read is an error.
pub(crate) fn read_files(
    program: &Program,
    skip: impl Fn(SourceId) -> bool,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Given> {
    let mut given = Vec::new();
    for (index, source) in program.sources.iter_enumerated().filter(|entry| !skip(entry.0)) {
        let Kind::File(path) = &source.origin.kind else { continue };
        match read_data(path, &source.origin.reading, false) {
            Ok((value, age)) => given.push(Given { source: index, value, delivery: Delivery::Aged(age) }),
            Err(why) if path.exists() => problems
                .push(Diagnostic::error(&source.span, why).with_help("correct the file, or set the source's options")),
            Err(_) if source.sample.is_some() => {}
            Err(why) => problems.push(
                Diagnostic::warning(&source.span, why).with_help("until the file is there, its data counts as missing"),
            ),
        }
    }
    given
}
