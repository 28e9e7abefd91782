//! The file of `--trace`: every packet as a line of JSON, which `decode` reads.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

/// At this size the file moves to `NAME.1` and starts again, so that it cannot fill a disk.
const LARGEST: u64 = 64 << 20;

pub(super) struct Trace {
    path: PathBuf,
    file: File,
    size: u64,
}

impl Trace {
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(path)
            .map_err(|error| format!("cannot write the trace {}: {error}", path.display()))?;
        Ok(Self { path: path.to_owned(), size: file.metadata().map_or(0, |found| found.len()), file })
    }

    pub(super) fn write(&mut self, record: &Value) -> Result<(), String> {
        if self.size >= LARGEST
            && self.path.is_file()
            && std::fs::rename(&self.path, self.path.with_added_extension("1")).is_ok()
        {
            *self = Self::open(&self.path)?;
        }
        let line = format!("{record}\n");
        self.size += line.len() as u64;
        self.file.write_all(line.as_bytes()).map_err(|error| format!("the trace has stopped: {error}"))
    }
}
