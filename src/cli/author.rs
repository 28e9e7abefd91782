//! `check`, `test` and `fmt`.

use std::path::{Path, PathBuf};

use super::load::{Loaded, Shared, freshened, report};
use super::{Failure, programs, verdict};
use crate::check::Files;
use crate::check::load::source_file;
use crate::host::console::{print, print_error, print_line, terminal};
use crate::host::disk::{Disk, read_limited, write_atomically};
use crate::limits;
use crate::model::id::DeviceId;
use crate::model::text::{counted, printable};
use crate::site::test_blocks;
use crate::{syntax, view};

const NO_PROGRAMS: &str =
    "there is no .sign file in this folder or in those within it; name a program, or start one with `signscript new`";

#[derive(clap::Args)]
pub(super) struct Programs {
    /// The programs, or folders of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(clap::Args)]
pub(super) struct Check {
    #[command(flatten)]
    programs: Programs,
    /// Also say how each table and each list of dates was read
    #[arg(short, long)]
    verbose: bool,
}

/// Does something to every file, whatever happens to the others. Wrong usage ends it at once.
fn each(files: &[PathBuf], mut act: impl FnMut(&Path) -> Result<(), Failure>) -> Result<(), Failure> {
    let mut succeeded = true;
    for file in files.iter().flat_map(|path| programs::named_by(path)) {
        let result = if file.is_dir() { Err(NO_PROGRAMS.to_owned().into()) } else { act(&file) };
        match result {
            Ok(()) => continue,
            Err(Failure::Reported) => {}
            Err(Failure::Failed(why)) => print_error(format_args!("error: {}: {}", file.display(), printable(&why))),
            Err(usage) => return Err(usage),
        }
        succeeded = false;
    }
    verdict(succeeded)
}

pub(super) fn check(arguments: &Check) -> Result<(), Failure> {
    let Programs { files, shared } = &arguments.programs;
    each(files, |file| {
        let Loaded { program, warnings: mut problems, accounts, .. } = shared.load(file, true)?;
        let data = shared.data(&program, &mut problems);
        if arguments.verbose {
            for (path, account) in accounts.iter().chain(&data.accounts).filter(|(_, account)| !account.is_empty()) {
                print_line(format_args!("{}: {}", path.display(), account.lines().join("\n  ")));
            }
        }

        let given = freshened(data.given);
        let mut simulation = shared.simulate(&program, shared.start(&program).unwrap_or_else(chrono::Utc::now), &given);
        simulation.rehearse();
        problems.append(&mut simulation.problems);
        report(&problems)?;

        let counts = [
            (program.devices.len(), "device"),
            (program.screens.len(), "screen"),
            (program.pages.len(), "page"),
            (problems.len(), "warning"),
        ];
        let counts: Vec<String> =
            counts.iter().filter(|entry| entry.0 > 0).map(|&(count, noun)| counted(count, noun)).collect();
        print_line(format_args!("{}: ok, {}", file.display(), counts.join(", ")));
        Ok(())
    })
}

pub(super) fn test(arguments: &Programs) -> Result<(), Failure> {
    let (mut passed, mut failed) = (0, 0);
    let result = each(&arguments.files, |file| {
        let Loaded { program, warnings: mut problems, .. } = arguments.shared.load(file, true)?;
        let given = freshened(arguments.shared.given(&program, &mut problems));
        report(&problems)?;
        if program.tests.is_empty() {
            print_line(format_args!("{}: no tests", file.display()));
        }
        for test in &program.tests {
            let outcome = test_blocks::run(&program, test, arguments.shared.start(&program), &given);
            let has_passed = outcome.failures.is_empty();
            *if has_passed { &mut passed } else { &mut failed } += 1;
            print_line(format_args!(
                "{} {}: {}",
                if has_passed { "ok    " } else { "FAILED" },
                file.display(),
                printable(&test.name)
            ));
            let _ = report(&outcome.failures);
            if let Some(mut simulation) = outcome.simulation.filter(|_| !has_passed) {
                // Such a warning, as of an absent column, is often the cause.
                simulation.problems.retain(|problem| !problem.is_error());
                let _ = report(&simulation.problems);

                print_line(format_args!("at {}", simulation.site.now().local(program.zone).format("%F %T")));
                let devices: Vec<DeviceId> = match outcome.device {
                    Some(device) => vec![device],
                    None => program.devices.keys().take(3).collect(),
                };
                for device in devices {
                    print_line(view::report(&mut simulation.site, device, terminal()).join("\n") + "\n");
                }
                simulation.logs.iter().for_each(|log| print_line(format_args!("log: {}", printable(&log.message))));
            }
        }
        Ok(())
    });
    print_line(format_args!("{passed} passed, {failed} failed"));
    result.and(verdict(failed == 0))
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
