//! The file of `--trace`: every packet as a line of JSON, which `decode` reads.

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde_json::Value;

use super::rolling::RollingFile;
use super::spool::{Room, Spool};

const LARGEST: u64 = 64 << 20;
const ROOM: Room = Room { bytes: 16 << 20, last_wait: Duration::from_secs(5) };

pub(super) struct Trace {
    spool: Spool<String>,
    failure: Arc<OnceLock<io::Error>>,
    is_dropping: bool,
}

/// What befell the trace.
pub(super) enum Trouble {
    /// The disk is too slow, and from here packets are left out until it has caught up.
    Behind,
    Stopped(String),
}

impl Trace {
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        let mut file = RollingFile::open(path, LARGEST)
            .map_err(|error| format!("cannot write the trace {}: {error}", path.display()))?;

        let failure = Arc::new(OnceLock::new());
        let first_failure = failure.clone();
        let spool = Spool::new(ROOM, move |line: String| {
            if let Err(error) = file.append(line.as_bytes()) {
                let _ = first_failure.set(error);
            }
        });
        Ok(Self { spool, failure, is_dropping: false })
    }

    pub(super) fn write(&mut self, record: &Value) -> Result<(), Trouble> {
        if let Some(error) = self.failure.get() {
            return Err(Trouble::Stopped(format!("the trace has stopped: {error}")));
        }

        let was_dropping = std::mem::replace(&mut self.is_dropping, self.spool.is_full());
        if self.is_dropping {
            return if was_dropping { Ok(()) } else { Err(Trouble::Behind) };
        }

        let line = format!("{record}\n");
        let bytes = line.len();
        self.spool.add(line, bytes);
        Ok(())
    }
}
