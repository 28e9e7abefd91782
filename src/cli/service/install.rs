//! `service install`: turns its own command line into that of the service.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};

use crate::check::Options;
use crate::cli::load::report;
use crate::cli::{Failure, live, usage};
use crate::host::console::{print, print_error, print_line};
use crate::host::service::{self, Service};
use crate::host::state;
use crate::model::secrets;

/// The flags of `run` whose value is a path. A service starts in another folder.
const PATHS: [&str; 2] = ["state", "trace"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    run: live::Run,
    /// The service's name [default: the program's]
    #[arg(long)]
    name: Option<String>,
    /// On Linux, whom to run as [default: the program's owner]
    #[arg(long)]
    user: Option<String>,
    /// Only show what would be done
    #[arg(long)]
    print: bool,
}

pub(super) fn name_of(program: &Path) -> String {
    program.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn run(arguments: &Arguments, matches: &ArgMatches) -> Result<(), Failure> {
    let Arguments { run, name, user, print: only_prints } = arguments;
    let name = name.clone().unwrap_or_else(|| name_of(run.file()));
    if name.is_empty() || name.len() > 60 || name.contains(|c: char| c.is_control() || r"/\".contains(c)) {
        return Err(usage("a service cannot have this name", "give a short one with --name"));
    }

    // With a token from an earlier install, the service is safe though this shell has none.
    let (stored, _) = service::variables(&name);
    if !stored.iter().any(|variable| ["SIGNSCRIPT_TOKEN", "SIGNSCRIPT_OPERATOR_TOKEN"].contains(&variable.as_str())) {
        run.server()?;
    }

    let loaded = run.shared().load_with(run.file(), Options { runs_here: true, ..run.shared().options(true) })?;
    report(&loaded.warnings)?;

    let program = absolute(run.file())?;
    if loaded.program.needs_state() && run.shared().state.is_none() {
        warn_of_symlink(&program);
    }

    let mut service = Service {
        executable: std::env::current_exe().map_err(|error| format!("cannot tell where signscript is: {error}"))?,
        // Windows has no journal.
        log_file: cfg!(windows).then(|| state::usual_folder(&program).join("service.log")),
        flags: Vec::new(),
        variables: BTreeMap::new(),
        user: user.clone(),
        name,
        program,
    };
    pass_on_flags(&mut service, innermost(matches))?;
    pass_on_variables(&mut service, &loaded.program.named_variables);

    if *only_prints {
        print(service::plan_install(&service)?);
        return Ok(());
    }

    service::install(&service)?;
    print_line(format_args!(
        "{}: running; it starts at boot, and follows edits of {}\n\nsee its log:  {}",
        service.name,
        service.program.display(),
        service.logs_command()
    ));
    Ok(())
}

fn innermost(matches: &ArgMatches) -> &ArgMatches {
    matches.subcommand().map_or(matches, |(_, inner)| innermost(inner))
}

/// The state lies beside the program, so a deployment that turns a symlink would leave it behind.
fn warn_of_symlink(program: &Path) {
    if let Some(link) = program.ancestors().skip(1).find(|folder| folder.is_symlink()) {
        print_error(format_args!(
            "warning: {} is a symlink, and the state stays behind if it is turned; give a fixed folder with --state",
            link.display()
        ));
    }
}

/// systemd refuses a path with `..`. The part up to the last one is resolved as the system would.
fn without_parents(path: PathBuf) -> io::Result<PathBuf> {
    let Some(head) = path.ancestors().find(|part| part.ends_with("..")) else { return Ok(path) };

    let mut resolved = head.canonicalize()?;
    resolved.extend(path.components().skip(head.components().count()));
    Ok(resolved)
}

/// Symlinks stay, so that a deployment may turn one to a new folder.
fn absolute(path: &Path) -> Result<PathBuf, String> {
    let whole = std::path::absolute(path).and_then(without_parents);
    let whole = whole.map_err(|error| format!("cannot find {}: {error}", path.display()))?;
    if whole.to_str().is_none_or(|text| text.contains(char::is_control)) {
        return Err(format!("a service cannot have the path {}; rename it", whole.display()));
    }

    // A drive letter for a share belongs to one log-on, and a service has its own.
    let share =
        whole.canonicalize().ok().and_then(|real| Some(format!(r"\\{}", real.to_str()?.strip_prefix(r"\\?\UNC\")?)));
    Ok(share.map_or(whole, PathBuf::from))
}

/// Every flag of `run` that was given. Those that a variable can give may be secrets, and go as that variable.
fn pass_on_flags(service: &mut Service, given: &ArgMatches) -> Result<(), String> {
    let run = live::Run::augment_args(clap::Command::new("run"));

    for flag in run.get_arguments() {
        let id = flag.get_id().as_str();
        let Some(long) = flag.get_long() else { continue };
        if id == "reload" || matches!(given.value_source(id), None | Some(ValueSource::DefaultValue)) {
            continue;
        }

        for value in given.get_raw(id).into_iter().flatten() {
            let text = value.to_string_lossy();
            match flag.get_env() {
                _ if id == "log_file" => service.log_file = Some(absolute(Path::new(value))?),
                _ if PATHS.contains(&id) => {
                    // A separator at its end makes a trace a folder.
                    let path = absolute(Path::new(value))?;
                    let path = if text.ends_with(std::path::is_separator) { path.join("") } else { path };
                    service.flags.push(format!("--{long}={}", path.display()))
                }
                Some(variable) if id != "http" => {
                    _ = service.variables.insert(variable.display().to_string(), text.into())
                }
                _ if secrets::hide(&text) != text => {
                    return Err(format!(
                        "every user could read the password in --{long}; have the program take it from env(\"NAME\")"
                    ));
                }
                _ if flag.get_action().takes_values() => service.flags.push(format!("--{long}={text}")),
                _ => service.flags.push(format!("--{long}")),
            }
        }
    }
    Ok(())
}

/// A service does not have this shell's environment, so it is given each variable that the program names.
fn pass_on_variables(service: &mut Service, named: &BTreeSet<String>) {
    let (known, place) = service::variables(&service.name);
    for name in named.iter().filter(|name| !name.is_empty() && !name.contains(['=', '\0'])) {
        match std::env::var(name) {
            Ok(value) => _ = service.variables.insert(name.to_owned(), value),
            Err(_) if known.iter().any(|known| known == name) => {}
            Err(_) => print_error(format_args!(
                "warning: the program reads {name}, which is not set; set it here and install again, or in {place}"
            )),
        }
    }
}
