//! The state file: `keep` values, the marks of `at` handlers, and the record of stored pages.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::disk::{Disk, write_atomically};
use crate::check::Files;
use crate::evaluate::Memory;
use crate::plan::pages::PageRecord;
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

/// Where a program keeps its state unless told otherwise: beside it, in `.signscript/NAME`.
pub(crate) fn usual_folder(program: &Path) -> PathBuf {
    program.with_file_name(".signscript").join(program.file_stem().unwrap_or_default())
}

pub(crate) fn exists(folder: &Path) -> bool {
    folder.join(FILE).exists()
}

/// The state as it stands, without taking it or changing anything.
pub(crate) fn peek(folder: &Path) -> Option<Stored> {
    decode(&Disk.read(&folder.join(FILE), LARGEST).ok()?).ok()
}

impl StateFile {
    /// Takes the state in this folder. The text says what was done with a file that could not be used.
    pub(super) fn open(folder: &Path) -> Result<(Self, Stored, Option<String>), String> {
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
            Ok(Ok(stored)) => return Ok((file, stored, None)),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok((file, Stored::default(), None)),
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
        Ok((file, Stored::default(), Some(notice)))
    }

    pub(super) async fn save(&self, stored: Stored) -> Result<(), String> {
        let path = self.path.clone();
        super::unblock(move || {
            write_atomically(&path, &encode(stored))
                .map_err(|error| format!("cannot write {}: {error}", path.display()))
        })
        .await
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
