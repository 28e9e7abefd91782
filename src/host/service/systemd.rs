//! Services on Linux.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::unit;
use super::wanted::{Service, Status};

const UNITS: &str = "/etc/systemd/system";
const ENVIRONMENTS: &str = "/etc/signscript";
/// The group that owns the serial ports: on Debian and Fedora, and on Arch.
const SERIAL_GROUPS: [&str; 2] = ["dialout", "uucp"];

fn unit_path(name: &str) -> PathBuf {
    Path::new(UNITS).join(unit::file_name(name))
}

fn environment_path(name: &str) -> PathBuf {
    Path::new(ENVIRONMENTS).join(format!("{name}.env"))
}

/// The fields of each line of `/etc/passwd` or `/etc/group`.
fn accounts(file: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(file).unwrap_or_default();
    text.lines().map(|line| line.split(':').map(str::to_owned).collect()).collect()
}

/// The program's owner can read its data and write its state, as when they ran it by hand.
fn owner_of(program: &Path) -> String {
    let id = program.metadata().map_or(0, |file| file.uid()).to_string();
    let account = accounts("/etc/passwd").into_iter().find(|fields| fields.get(2) == Some(&id));
    account.map_or(id, |mut fields| fields.swap_remove(0))
}

fn unit_text(service: &Service) -> String {
    let groups = accounts("/etc/group");
    let serial_group = SERIAL_GROUPS.into_iter().find(|wanted| groups.iter().any(|fields| fields[0] == *wanted));
    let user = service.user.clone().unwrap_or_else(|| owner_of(&service.program));

    unit::text(service, &user, serial_group, &environment_path(&service.name))
}

/// The unit, with the other steps as comments.
pub(crate) fn plan_install(service: &Service) -> Result<String, String> {
    let file_name = unit::file_name(&service.name);
    let mut steps = vec![format!("write this to {}", unit_path(&service.name).display())];

    for variable in service.variables.keys() {
        steps
            .push(format!("set {variable} in {}, which only root can read", environment_path(&service.name).display()));
    }
    steps.push(format!("run systemctl daemon-reload, and then enable and restart '{file_name}'"));

    let comments: String = steps.iter().map(|step| format!("# It would {step}\n")).collect();
    Ok(format!("{comments}\n{}", unit_text(service)))
}

pub(crate) fn install(service: &Service) -> Result<(), String> {
    // With no systemd, or no right to command it, nothing is written.
    systemctl(&["daemon-reload"])?;

    if !service.variables.is_empty() {
        let path = environment_path(&service.name);
        write_variables(&path, service).map_err(|error| cannot("write", &path, &error))?;
    }
    let path = unit_path(&service.name);
    std::fs::write(&path, unit_text(service)).map_err(|error| cannot("write", &path, &error))?;

    let file_name = unit::file_name(&service.name);
    systemctl(&["daemon-reload"])?;
    systemctl(&["enable", &file_name])?;
    systemctl(&["restart", &file_name])
        .map(drop)
        .map_err(|_| format!("it is installed, and has not started; `{}` says why", service.logs_command()))
}

fn write_variables(path: &Path, service: &Service) -> io::Result<()> {
    let old = match std::fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        old => old?,
    };
    std::fs::create_dir_all(ENVIRONMENTS)?;

    let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(path)?;
    file.set_permissions(std::fs::Permissions::from_mode(0o600))?;
    file.write_all(unit::with_variables(&old, &service.variables).as_bytes())
}

pub(crate) fn plan_uninstall(name: &str) -> String {
    let file_name = unit::file_name(name);
    let path = unit_path(name);
    format!("It would run systemctl disable --now '{file_name}', and remove {}", path.display())
}

pub(crate) fn uninstall(name: &str) -> Result<(), String> {
    systemctl(&["disable", "--now", &unit::file_name(name)])?;

    let path = unit_path(name);
    std::fs::remove_file(&path).map_err(|error| cannot("remove", &path, &error))?;
    systemctl(&["daemon-reload"]).map(drop)
}

pub(crate) fn installed() -> Vec<String> {
    let entries = std::fs::read_dir(UNITS).into_iter().flatten().flatten();
    entries.filter_map(|entry| unit::service_of(entry.file_name().to_str()?)).collect()
}

/// The names of the variables that the service has already, and where they are kept.
pub(crate) fn variables(name: &str) -> (Vec<String>, String) {
    let path = environment_path(name);
    let text = std::fs::read_to_string(&path).unwrap_or_default();

    (text.lines().filter_map(unit::variable_of).map(str::to_owned).collect(), path.display().to_string())
}

pub(crate) fn status(name: &str) -> Result<Status, String> {
    let shown =
        systemctl(&["show", "--property=ActiveState,SubState,NRestarts,StateChangeTimestamp", &unit::file_name(name)])?;
    let value = |key: &str| shown.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).unwrap_or("?");

    let state = value("SubState");
    let since = value("StateChangeTimestamp");
    let restarts = value("NRestarts");
    Ok(Status {
        is_running: value("ActiveState") == "active",
        state: format!("{state} since {since}; restarts: {restarts}"),
    })
}

/// `None` if it logs to the journal.
pub(crate) fn log_file(name: &str) -> Option<PathBuf> {
    let text = std::fs::read_to_string(unit_path(name)).ok()?;
    text.lines().find_map(|line| line.strip_prefix(unit::LOG_FILE_KEY)).map(PathBuf::from)
}

pub(crate) fn show_journal(name: &str, lines: usize, follows: bool) -> Result<(), String> {
    let mut journalctl = Command::new("journalctl");
    journalctl.args([
        "--no-pager",
        "--all",
        "--output=cat",
        &format!("--lines={lines}"),
        "--unit",
        &unit::file_name(name),
    ]);

    match journalctl.args(follows.then_some("--follow")).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => Err("the journal could not be read; try again with sudo".into()),
        Err(error) => Err(format!("cannot run journalctl: {error}")),
    }
}

fn systemctl(arguments: &[&str]) -> Result<String, String> {
    let elsewhere = "without systemd, have this system start `signscript run FILE --reload`";
    let output = Command::new("systemctl").arg("--no-ask-password").args(arguments).output();
    let output = output.map_err(|error| format!("cannot run systemctl: {error}; {elsewhere}"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }

    let why = String::from_utf8_lossy(&output.stderr);
    let help = if rustix::process::geteuid().is_root() { elsewhere } else { "run this with sudo" };
    Err(format!(
        "systemctl {} failed: {}; {help}",
        arguments[0],
        why.lines().next().unwrap_or("").trim_end_matches('.')
    ))
}

fn cannot(verb: &str, path: &Path, error: &io::Error) -> String {
    let help = if error.kind() == io::ErrorKind::PermissionDenied { "; run this with sudo" } else { "" };
    format!("cannot {verb} {}: {error}{help}", path.display())
}
