//! Prints the end of a log file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Duration;

use crate::host::console::print;
use crate::host::pause;

pub(super) fn show(path: &Path, lines: usize, follows: bool) -> Result<(), String> {
    let older = std::fs::read(path.with_added_extension("1")).unwrap_or_default();
    let newer = std::fs::read(path).map_err(|error| format!("cannot read the log {}: {error}", path.display()))?;

    let all: Vec<&[u8]> =
        [&older, &newer].into_iter().flat_map(|text| text.split_inclusive(|&byte| byte == b'\n')).collect();
    print(all[all.len().saturating_sub(lines)..].concat());

    let mut seen = newer.len() as u64;
    if follows {
        loop {
            pause(Duration::from_millis(250));
            print(news(path, &mut seen).unwrap_or_default());
        }
    }
    Ok(())
}

/// What has been added past `seen`. A file that has become shorter has started again.
fn news(path: &Path, seen: &mut u64) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    if file.metadata()?.len() < *seen {
        *seen = 0;
    }

    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(*seen))?;
    *seen += file.read_to_end(&mut bytes)? as u64;
    Ok(bytes)
}
