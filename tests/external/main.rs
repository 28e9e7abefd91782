//! Tests against real servers, a real browser and captured packets. CONTRIBUTING.md says how to run them.

#![cfg(unix)]
#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "these tests do I/O")]

#[path = "../support/mod.rs"]
mod support;

mod browser;
mod databases;
#[cfg(target_os = "linux")]
mod lan;
mod modbus;
mod mqtt;
#[cfg(target_os = "linux")]
mod service;
mod terminal;
mod tls;
mod vectors;

use std::process::Command;

use support::Project;

/// A tool, run in a project's folder; its arguments are split at spaces.
fn tool(project: &Project, line: &str) -> Command {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(project.path("."));
    command
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
