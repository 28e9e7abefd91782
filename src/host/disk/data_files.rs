//! The values of a program's data files, each read once.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::Value;

use super::{Content, Stamp, cannot_read};
use crate::check::Files;
use crate::data::{Account, Parsed, Reading};
use crate::diagnostic::Diagnostic;
use crate::evaluate::Delivery;
use crate::host::names;
use crate::limits;
use crate::model::id::SourceId;
use crate::program::Program;
use crate::program::source::{Kind, Source};
use crate::site::simulation::Given;
use crate::value;

/// A data file's value and age.
fn read_data(path: &Path, reading: &Reading) -> Result<(Parsed, Duration), String> {
    let content = Content::read(path).map_err(|error| cannot_read(path, error))?;
    let age = content.modified.and_then(|modified| modified.elapsed().ok()).unwrap_or_default();

    if content.is_withdrawn(reading) {
        return Ok((Parsed::default(), age));
    }
    Ok((reading.read(&content.bytes).map_err(|why| cannot_read(path, why))?, age))
}

#[derive(Default)]
pub(crate) struct DataFiles {
    pub given: Vec<Given>,
    /// How each file was read.
    pub accounts: Vec<(PathBuf, Account)>,
}

/// The values of a program's data files, for a run that opens nothing else. A file that is absent
/// is a warning, since it may be written later; one that cannot be read is an error.
pub(crate) fn read_files(
    program: &Program,
    skip: impl Fn(SourceId) -> bool,
    problems: &mut Vec<Diagnostic>,
) -> DataFiles {
    let mut files = DataFiles::default();
    for (index, source) in program.sources.iter_enumerated().filter(|&(source, _)| !skip(source)) {
        let Kind::File(pattern) = &source.origin.kind else { continue };
        let path = &names::newest(pattern);
        match read_data(path, &source.origin.reading.for_file(path)) {
            Ok((Parsed { value, account }, age)) => {
                files.given.push(Given {
                    source: index,
                    value: value::from_json(&value),
                    delivery: Delivery::Aged(age),
                });
                problems.extend(account.warnings(path, &source.span));
                files.accounts.push((path.clone(), account));
            }
            Err(why) if Stamp::of(path).is_ok() => problems
                .push(Diagnostic::error(&source.span, why).with_help("correct the file, or set the source's options")),
            Err(_) if source.sample.is_some() => {}
            Err(why) => problems.push(
                Diagnostic::warning(&source.span, why).with_help("until the file is there, its data counts as missing"),
            ),
        }
    }
    files
}

/// The values of a program's data files as `files` has them, all fresh. One that cannot be read gives none.
pub(crate) fn read_files_from(program: &Program, files: &dyn Files) -> Vec<Given> {
    let read = |(index, source): (SourceId, &Source)| {
        let Kind::File(pattern) = &source.origin.kind else { return None };
        let path = names::newest(pattern);
        let reading = source.origin.reading.for_file(&path);

        let content = Content { bytes: files.read(&path, limits::DATA_BYTES).ok()?, modified: None };
        let json = if content.is_withdrawn(&reading) { Value::Null } else { reading.parse(&content.bytes).ok()? };
        Some(Given { source: index, value: value::from_json(&json), delivery: Delivery::Aged(Duration::ZERO) })
    };
    program.sources.iter_enumerated().filter_map(read).collect()
}
