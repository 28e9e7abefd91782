//! `check` and `fmt`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::load::{Loaded, Shared, freshened, report};
use super::{Failure, output, programs, verdict};
use crate::check::Files;
use crate::check::load::source_file;
use crate::diagnostic::Diagnostic;
use crate::host::console::{print, print_error, print_line};
use crate::host::disk::{Disk, read_limited, write_atomically};
use crate::limits;
use crate::model::text::{counted, printable};
use crate::syntax;

const NO_PROGRAMS: &str =
    "there is no .sign file in this folder or in those within it; name a program, or start one with `signscript new`";

#[derive(clap::Args)]
pub(super) struct Programs {
    /// The programs, or folders of them
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(clap::Args)]
pub(super) struct Check {
    #[command(flatten)]
    programs: Programs,
    /// Also say how each table and each list of dates was read
    #[arg(short, long)]
    verbose: bool,
    /// With json, print an object for each problem on standard output
    #[arg(long, value_enum, default_value = "text")]
    format: output::Format,
}

/// Does something to every file, whatever happens to the others. Wrong usage ends it at once.
pub(super) fn each(files: &[PathBuf], mut act: impl FnMut(&Path) -> Result<(), Failure>) -> Result<(), Failure> {
    let mut succeeded = true;
    for file in files.iter().flat_map(|path| programs::named_by(path)) {
        let result = if file.is_dir() { Err(NO_PROGRAMS.to_owned().into()) } else { act(&file) };
        match result {
            Ok(()) => continue,
            Err(Failure::Reported) => {}
            Err(Failure::Problems(problems)) => _ = report(&problems),
            Err(Failure::Failed(why)) => print_error(format_args!("error: {}: {}", file.display(), printable(&why))),
            Err(usage) => return Err(usage),
        }
        succeeded = false;
    }
    verdict(succeeded)
}

pub(super) fn check(arguments: &Check) -> Result<(), Failure> {
    each(&arguments.programs.files, |file| {
        let (problems, counts) = match examine(file, arguments) {
            Err(Failure::Problems(problems)) if arguments.format == output::Format::Json => (problems, Vec::new()),
            other => other?,
        };

        if arguments.format == output::Format::Json {
            problems.iter().for_each(|problem| print_line(record(problem, file)));
            return verdict(!problems.iter().any(Diagnostic::is_error));
        }
        report(&problems)?;
        print_line(format_args!("{}: ok, {}", file.display(), counts.join(", ")));
        Ok(())
    })
}

/// A program's problems, and how many it has of each thing.
fn examine(file: &Path, arguments: &Check) -> Result<(Vec<Diagnostic>, Vec<String>), Failure> {
    let shared = &arguments.programs.shared;
    let Loaded { program, warnings: mut problems, accounts, .. } = shared.load(file, true)?;
    let data = shared.data(&program, &mut problems);

    if arguments.verbose {
        let say = if arguments.format == output::Format::Json { print_error } else { print_line };
        for (path, account) in accounts.iter().chain(&data.accounts).filter(|(_, account)| !account.is_empty()) {
            say(format!("{}: {}", path.display(), account.lines().join("\n  ")));
        }
    }

    let given = freshened(data.given);
    let mut simulation = shared.simulate(&program, shared.start(&program).unwrap_or_else(chrono::Utc::now), &given);
    simulation.rehearse();
    problems.append(&mut simulation.problems);

    let counts = [
        (program.devices.len(), "device"),
        (program.screens.len(), "screen"),
        (program.pages.len(), "page"),
        (problems.len(), "warning"),
    ];
    let counts = counts.into_iter().filter(|&(count, _)| count > 0).map(|(count, noun)| counted(count, noun));
    Ok((problems, counts.collect()))
}

/// A problem with no place of its own is put on the program's file.
fn record(problem: &Diagnostic, program: &Path) -> Value {
    let place = problem.place();
    json!({
        "file": place.map_or(program, |(file, ..)| file).to_string_lossy(),
        "line": place.map(|(_, line, _)| line),
        "column": place.map(|(.., column)| column),
        "level": if problem.is_error() { "error" } else { "warning" },
        "message": problem.message(),
        "help": problem.help(),
    })
}

#[derive(clap::Args)]
pub(super) struct Format {
    /// The programs, or folders of them; - formats standard input to standard output
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing, list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

pub(super) fn format(arguments: &Format) -> Result<(), Failure> {
    each(&arguments.files, |file| {
        let is_piped = file == Path::new("-");
        let bytes = if is_piped {
            read_limited(std::io::stdin(), limits::PROGRAM_BYTES)
        } else {
            Disk.read(file, limits::PROGRAM_BYTES)
        };
        let bytes = bytes.map_err(|error| error.to_string())?;

        let text = syntax::format::format(&source_file(file, &bytes)?)
            .or_else(|problems| report(&problems).map(|()| String::new()))?;
        // Git on Windows checks files out with CRLF, which is no fault of their style.
        let text = if bytes.windows(2).any(|pair| pair == b"\r\n") { text.replace('\n', "\r\n") } else { text };

        match (text.as_bytes() == bytes, arguments.check) {
            (_, false) if is_piped => print(text),
            (true, _) => {}
            (false, true) => {
                print_line(format_args!("{}: not formatted", file.display()));
                return Err(Failure::Reported);
            }
            (false, false) => {
                write_atomically(file, text.as_bytes()).map_err(|error| format!("cannot write it: {error}"))?
            }
        }
        Ok(())
    })
}
