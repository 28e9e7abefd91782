//! Reads a SQLite file.
//!
//! An ordinary read-only connection to a database in WAL mode makes `-wal` and `-shm` files and cannot remove them.
//! They are then ours, and the database's owner can no longer write. So it is opened in a way that makes neither.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use serde_json::Value;

use super::sqlite_file::Peephole;
use super::table::Table;
use super::{Poll, parameter, sqlite_zone};
use crate::check::Files;
use crate::data::too_large;
use crate::host::disk::{Disk, Stamp};
use crate::host::pause;
use crate::limits;
use crate::program::query::Bound;
use crate::program::source::Sql;

/// A query may work on a larger value than it may give.
const LARGEST_VALUE: usize = 8 * limits::DATA_BYTES;
const RETRY_PAUSE: Duration = Duration::from_millis(10);

/// A query on its thread.
struct Job {
    sql: Sql,
    bound: Bound,
    deadline: Instant,
    /// It is gone once the poll has been given up.
    wanted: Weak<()>,
}

/// What lies beside a database in WAL mode, and so how it is opened.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Log {
    /// Nobody has it open, and the main file is all of it.
    None,
    /// The owner's own files are there to be read.
    Shared,
    /// A log with no index, as after a copy. Only an ordinary connection can read it.
    Orphaned,
}

pub(super) async fn query(path: &Path, poll: &Poll<'_>) -> Result<Table, String> {
    let wanted = Arc::new(());
    let job = Job {
        sql: poll.sql.clone(),
        bound: poll.bound.clone(),
        deadline: poll.deadline.into_std(),
        wanted: Arc::downgrade(&wanted),
    };

    let file = path.to_owned();
    poll.in_time(poll.queue.unblock(move || job.run(&Disk.identity(&file)))).await?
}

impl Job {
    fn run(&self, path: &Path) -> Result<Table, String> {
        loop {
            let Some(peephole) = Peephole::open(path) else { return self.read(path) };
            if !peephole.shows_wal() {
                return self.read(path);
            }

            if peephole.keep_log_in_place() {
                let before = Stamp::of(path).ok();
                let log = log_of(path);
                let result = self.read_wal(path, log);

                // With no log there are no locks, so an owner that came meanwhile may have changed what we read.
                if log != Log::None || Stamp::of(path).ok() == before {
                    return result;
                }
            }

            drop(peephole);
            if self.is_given_up() {
                return Err("its owner keeps it locked, or keeps changing it".into());
            }
            pause(RETRY_PAUSE);
        }
    }

    fn is_given_up(&self) -> bool {
        self.wanted.strong_count() == 0 || Instant::now() > self.deadline
    }

    fn read_wal(&self, path: &Path, log: Log) -> Result<Table, String> {
        let option = match log {
            Log::None => "immutable=1",
            Log::Shared => "readonly_shm=1",
            Log::Orphaned => "mode=ro",
        };
        let uri = format!("file:{}?{option}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));

        let result = self.read(Path::new(&uri));
        #[cfg(unix)]
        remove_own_files(path);

        result.map_err(|why| match why.as_str() {
            "unable to open database file" | "attempt to write a readonly database" => {
                "it is in WAL mode, and its -wal and -shm files cannot be read or made; give this user the right to"
                    .into()
            }
            _ => why,
        })
    }

    fn read(&self, name: &Path) -> Result<Table, String> {
        let connection = self.connect(name).map_err(explain)?;
        let mut statement = connection.prepare(&self.bound.query).map_err(explain)?;
        if !statement.readonly() || statement.column_count() == 0 {
            return Err("the query would change something, and a source is read-only".into());
        }

        let mut table = Table::new(statement.column_names().map(str::to_owned))?;
        let values = self.bound.values.iter().map(parameter::<rusqlite::types::Value>);
        let mut rows = statement.query(rusqlite::params_from_iter(values)).map_err(explain)?;
        while let Some(row) = rows.next().map_err(explain)? {
            let cells = (0..table.width()).map(|column| match row.get_ref(column).map_err(explain)? {
                ValueRef::Null => Ok(Value::Null),
                ValueRef::Integer(whole) => Ok(whole.into()),
                ValueRef::Real(float) => Ok(float.into()),
                ValueRef::Text(bytes) | ValueRef::Blob(bytes) => table.text(bytes),
            });
            let cells = cells.collect::<Result<_, String>>()?;
            table.push(cells)?;
        }
        Ok(table)
    }

    fn connect(&self, name: &Path) -> rusqlite::Result<Connection> {
        let mut connection =
            Connection::open_with_flags(name, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, LARGEST_VALUE as i32)?;

        // An hour is well within the 24 days that SQLite can count.
        connection
            .busy_timeout(self.deadline.saturating_duration_since(Instant::now()).min(Duration::from_secs(3600)))?;
        let wanted = self.wanted.clone();
        connection.progress_handler(1000, Some(move || wanted.strong_count() == 0))?;

        sqlite_zone::apply(&mut connection, &self.sql)?;
        Ok(connection)
    }
}

fn explain(error: rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::TooBig) => too_large(limits::DATA_BYTES),
        Some(ErrorCode::CannotOpen) => "unable to open database file".into(),
        _ => error.to_string(),
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn log_of(path: &Path) -> Log {
    match beside(path, "-wal").metadata() {
        Ok(log) if log.len() == 0 => Log::None,
        Ok(_) if beside(path, "-shm").exists() => Log::Shared,
        Ok(_) => Log::Orphaned,
        Err(_) => Log::None,
    }
}

/// Removes an index, or an empty log, that is ours and that the database's owner cannot write to.
#[cfg(unix)]
fn remove_own_files(path: &Path) {
    use std::os::unix::fs::MetadataExt;

    let user = rustix::process::geteuid().as_raw();
    if !path.metadata().is_ok_and(|database| database.uid() != user) {
        return;
    }

    for suffix in ["-shm", "-wal"] {
        let file = beside(path, suffix);
        let Ok(found) = file.metadata() else { continue };
        if found.uid() == user && found.mode() & 0o022 == 0 && (suffix == "-shm" || found.len() == 0) {
            let _ = std::fs::remove_file(file);
        }
    }
}
