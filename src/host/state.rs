//! The state file: `keep` values, the marks of `at` handlers, and the record of stored pages.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::disk::{Disk, write_atomically};
use super::pause;
use crate::check::Files;
use crate::evaluate::Memory;
use crate::model::log::{Level, Log};
use crate::plan::pages::PageRecord;
use crate::program::Program;
use crate::site::Stored;

const VERSION: u64 = 1;
const FILE: &str = "state.json";
const LARGEST: usize = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Format {
    version: u64,
    keep: BTreeMap<String, Value>,
    handled: BTreeMap<String, DateTime<Utc>>,
    pages: BTreeMap<String, Pages>,
}

#[derive(Serialize, Deserialize)]
struct Pages {
    count: Option<u8>,
    sections: Vec<Section>,
}

#[derive(Serialize, Deserialize)]
struct Section {
    page: u8,
    section: u8,
    /// In hexadecimal, since tools that read JSON round large numbers.
    fingerprint: Option<String>,
}

/// The state file, which no other run can have while this exists.
pub(crate) struct StateFile {
    path: PathBuf,
    _lock: File,
}

/// Where a run keeps its state.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub folder: PathBuf,
    /// It was asked for by name.
    pub is_named: bool,
}

/// What a run got of its state.
#[derive(Default)]
pub(super) struct Opened {
    /// `None` if it does without, and only reads what is there.
    pub file: Option<StateFile>,
    pub stored: Stored,
    pub notice: Option<Log>,
}

/// Where a program keeps its state unless told otherwise: beside it, in `.signscript/NAME`.
pub(crate) fn usual_folder(program: &Path) -> PathBuf {
    program.with_file_name(".signscript").join(program.file_stem().unwrap_or_default())
}

impl Place {
    /// Takes the state, if the program has a use for it. It blocks.
    pub(super) fn open_for(&self, program: &Program) -> Result<Opened, String> {
        if self.is_named || program.needs_state() || self.folder.join(FILE).exists() {
            return StateFile::open(&self.folder);
        }
        Ok(Opened::default())
    }
}

/// The state as it stands, without taking it or changing anything.
pub(crate) fn peek(folder: &Path) -> Option<Stored> {
    decode(&Disk.read(&folder.join(FILE), LARGEST).ok()?).ok()
}

impl StateFile {
    fn open(folder: &Path) -> Result<Opened, String> {
        let failed = |error: std::io::Error| {
            format!("cannot use the state folder {}: {error}; choose another with --state", folder.display())
        };
        std::fs::create_dir_all(folder).map_err(failed)?;
        let lock = File::options().create(true).append(true).open(folder.join("lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => format!(
                "another signscript is using the state in {}; stop it, or give this one its own --state",
                folder.display()
            ),
            TryLockError::Error(error) => failed(error),
        })?;

        let file = Self { path: folder.join(FILE), _lock: lock };
        let why = match Disk.read(&file.path, LARGEST).map(|bytes| decode(&bytes)) {
            Ok(Ok(stored)) => return Ok(Opened { file: Some(file), stored, notice: None }),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                return Ok(Opened { file: Some(file), ..Opened::default() });
            }
            Err(error) => return Err(failed(error)),
            Ok(Err(why)) => why,
        };

        let names = (1..).map(|number| folder.join(format!("state.set-aside-{number}.json")));
        let aside = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
        std::fs::rename(&file.path, &aside).map_err(failed)?;
        let notice = format!(
            "the state file {} {why}; it is kept as {}, and this run starts without it",
            file.path.display(),
            aside.display()
        );
        let notice = Some(Log::new(Level::Error, "state", "", notice));
        Ok(Opened { file: Some(file), stored: Stored::default(), notice })
    }

    /// Blocks. A backup or a virus scanner may hold the file for a moment, so it goes on trying for `patience`.
    pub(super) fn save(&self, stored: Stored, patience: Duration) -> Result<(), String> {
        let bytes = encode(stored);
        let end = Instant::now() + patience;
        let mut wait = Duration::from_millis(20);

        loop {
            match write_atomically(&self.path, &bytes) {
                Err(_) if Instant::now() < end => pause(wait),
                result => return result.map_err(|error| format!("cannot write {}: {error}", self.path.display())),
            }
            wait = (wait * 2).min(patience / 4);
        }
    }
}

fn encode(Stored { memory, pages }: Stored) -> Vec<u8> {
    let record = |record: PageRecord| {
        let section = |((page, section), print): (_, Option<u64>)| Section {
            page,
            section,
            fingerprint: print.map(|print| format!("{print:016x}")),
        };
        Pages { count: record.count, sections: record.sections.into_iter().map(section).collect() }
    };
    let pages = pages.into_iter().map(|(place, pages)| (place, record(pages))).collect();
    let mut bytes =
        serde_json::to_vec_pretty(&Format { version: VERSION, keep: memory.keep, handled: memory.handled, pages })
            .unwrap_or_default();
    bytes.push(b'\n');
    bytes
}

/// An error follows the words "the state file".
fn decode(bytes: &[u8]) -> Result<Stored, String> {
    let damaged = |error: serde_json::Error| format!("is damaged ({error})");
    // Somebody may have corrected a total by hand, in any editor.
    let text = String::from_utf8(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes).to_vec())
        .or_else(|_| crate::data::text::decode(bytes, None));
    let json: Value = serde_json::from_str(&text.map_err(|why| format!("is damaged ({why})"))?).map_err(damaged)?;
    match json["version"].as_u64() {
        Some(VERSION) => {}
        Some(newer @ VERSION..) => return Err(format!("has version {newer}, from a newer signscript")),
        _ => return Err("is damaged (it has no version)".into()),
    }
    let Format { keep, handled, pages, .. } = serde_json::from_value(json).map_err(damaged)?;
    let record = |pages: Pages| {
        let section = |entry: Section| {
            ((entry.page, entry.section), entry.fingerprint.and_then(|print| u64::from_str_radix(&print, 16).ok()))
        };
        PageRecord {
            count: pages.count,
            sections: pages
                .sections
                .into_iter()
                .filter(|entry| entry.page < 99 && entry.section < 99)
                .map(section)
                .collect(),
        }
    };
    Ok(Stored {
        memory: Memory { keep, handled },
        pages: pages.into_iter().map(|(place, pages)| (place, record(pages))).collect(),
    })
}
