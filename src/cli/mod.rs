//! The `signscript` command: results on standard output, diagnostics on standard error.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "commands do I/O")]

mod author;
mod build;
mod ctl;
mod decode;
mod diff;
mod doctor;
mod emulate;
mod history;
mod junit;
mod lan;
mod live;
mod load;
mod new;
mod output;
mod ports;
mod preview;
mod programs;
mod prompt;
mod service;
mod speech;
mod testing;
mod timeline;
#[cfg(windows)]
mod welcome;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::{Diagnostic, Problem};
use crate::host::console::{print, print_diagnostic, print_error};
use crate::model::text::printable;

/// Why a command did not succeed.
enum Failure {
    /// Exit status 1; what went wrong has been printed.
    Reported,
    /// Exit status 1; a program's errors, which are still to be printed.
    Problems(Vec<Diagnostic>),
    /// Exit status 1.
    Failed(String),
    /// Exit status 2.
    Usage(Problem),
}

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Self::Failed(why)
    }
}

fn usage(message: impl Into<String>, help: impl Into<String>) -> Failure {
    Failure::Usage(Problem::new(message, help))
}

/// Success, or a failure that has been printed.
fn verdict(succeeded: bool) -> Result<(), Failure> {
    if succeeded { Ok(()) } else { Err(Failure::Reported) }
}

/// A parser for one of a table's names, which `--help` and the shell's completion list.
fn one_of<T: Copy + Send + Sync + 'static>(
    table: &'static [(&'static str, T)],
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::TypedValueParser;
    clap::builder::PossibleValuesParser::new(table.iter().map(|&(name, _)| name))
        .try_map(|name| crate::model::named(table, &name).ok_or("unknown value"))
}

fn duration(text: &str) -> Result<std::time::Duration, String> {
    crate::program::look::duration(text).map_err(|problem| problem.help)
}

fn size(text: &str) -> Result<crate::model::message::Size, &'static str> {
    crate::model::message::Size::parse(text).ok_or("give a width and a height in pixels, as in 96x32")
}

/// Keeps DABIT/DIBD LED signs and BIG FND counters showing what a .sign program says.
#[derive(Parser)]
#[command(
    name = "signscript",
    version,
    after_help = "Example:\n  signscript new gate --template parking\n  signscript watch gate/parking.sign"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Report every error and warning
    #[command(after_help = "Example:\n  signscript check gate.sign --protocol hex")]
    Check(author::Check),
    /// Print the packets that fresh devices would get
    #[command(after_help = "Example:\n  signscript build gate.sign --since old.sign --format json")]
    Build(build::Arguments),
    /// Draw the devices in the terminal, or into a .png or .gif
    #[command(
        after_help = "Example:\n  signscript preview gate.sign --at \"2026-03-02 09:00\" --set 'lot={\"free\":3}'\n  signscript preview gate.sign --for 20s -o demo.gif"
    )]
    Preview(preview::Arguments),
    /// List which screen each device will show, and from when
    #[command(after_help = "Example:\n  signscript timeline gate.sign --for 7d")]
    Timeline(timeline::Arguments),
    /// Show what an edit changes on each device, and what it costs
    #[command(
        after_help = "Example:\n  signscript diff old.sign gate.sign\n  signscript diff gate.sign --since HEAD --for 7d -o change.png"
    )]
    Diff(diff::Arguments),
    /// Tell from a trace what each device showed
    #[command(
        after_help = "Example:\n  signscript history traces/ --at \"2026-03-03 14:03\"\n  signscript history traces/ --from 2026-03-03 --to 2026-03-04 --format csv -o day.csv"
    )]
    History(history::Arguments),
    /// Deliver once, and report each device
    #[command(after_help = "Example:\n  signscript send gate.sign --link entrance=serial:COM3")]
    Send(live::Send),
    /// Keep the devices current: data, timers, schedules
    #[command(after_help = "Example:\n  signscript run gate.sign --http 127.0.0.1:8080")]
    Run(live::Run),
    /// Run, apply each edit as it is saved, and show the live picture
    #[command(after_help = "Example:\n  signscript watch gate.sign --link entrance=tcp://127.0.0.1:5000")]
    Watch(live::Run),
    /// Install a program as a service that starts at boot and follows its edits
    #[command(
        after_help = "Example:\n  signscript service install gate.sign --http 127.0.0.1:8080\n  signscript service logs"
    )]
    Service(service::Arguments),
    /// Run a program's test blocks in simulated time
    #[command(after_help = "Example:\n  signscript test gate.sign")]
    Test(testing::Arguments),
    /// Rewrite programs in the standard style
    #[command(after_help = "Example:\n  signscript fmt --check gate.sign")]
    Fmt(author::Format),
    /// Start a working project in a new folder
    #[command(
        after_help = "Example:\n  signscript new gate --template parking\n  signscript new gate --from tcp://192.168.0.201"
    )]
    New(new::Arguments),
    /// Serve an editor over standard input and output
    #[command(after_help = "Example:\n  signscript lsp")]
    Lsp {
        /// Accepted for editors that pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Be a sign or a counter for any client, and draw what it gets
    #[command(
        after_help = "Example:\n  signscript emulate tcp://127.0.0.1:5000 --size 96x32\n  signscript emulate pty: --protocol ocs --board 1"
    )]
    Emulate(emulate::Arguments),
    /// Explain packets, or turn them into a program
    #[command(
        after_help = "Example:\n  signscript decode --input text packets.txt\n  signscript decode capture.bin --to-sign > old.sign"
    )]
    Decode(decode::Arguments),
    /// Send one control command to a device
    #[command(
        after_help = "Example:\n  signscript ctl tcp://127.0.0.1:5000 brightness 50\n  signscript ctl serial:COM3 scan"
    )]
    Ctl(ctl::Arguments),
    /// Find boards on the network, and set their addresses
    #[command(after_help = "Example:\n  signscript lan list\n  signscript lan set 54-FF-82-01-2D-C3 --ip 192.168.1.50")]
    Lan(lan::Arguments),
    /// Ask the devices and sources whether a program would show rightly, and change nothing
    #[command(after_help = "Example:\n  signscript doctor gate.sign")]
    Doctor(doctor::Arguments),
    /// List the serial ports
    #[command(after_help = "Example:\n  signscript ports")]
    Ports,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  signscript completions bash > ~/.local/share/bash-completion/completions/signscript"
    )]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// Runs the command line, and gives its exit status.
pub fn main() -> ExitCode {
    crate::host::machine::learn_secrets();

    #[cfg(windows)]
    let _utf8 = crate::host::windows::console::Utf8::start();
    #[cfg(windows)]
    if welcome::is_due() {
        welcome::show();
        return ExitCode::SUCCESS;
    }

    let mut parser = Cli::command().mut_subcommand("ctl", ctl::with_examples);
    let parsed = parser
        .try_get_matches_from_mut(std::env::args_os())
        .and_then(|matches| Ok((<Cli as clap::FromArgMatches>::from_arg_matches(&matches)?.command, matches)));
    let (command, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(help) if !help.use_stderr() => {
            let _ = help.print();
            return ExitCode::SUCCESS;
        }
        Err(error) => {
            print_error(error.to_string().trim_end());
            return ExitCode::from(2);
        }
    };

    let result = crate::host::on_script_stack(|| execute(command, &matches));
    let status = report(result.unwrap_or_else(|error| Err(format!("cannot start: {error}").into())));
    #[cfg(windows)]
    crate::host::service::tell_exit(status);
    ExitCode::from(status)
}

/// Prints what has not been printed, and gives the exit status.
fn report(result: Result<(), Failure>) -> u8 {
    match result {
        Ok(()) => return 0,
        Err(Failure::Reported) => {}
        Err(Failure::Problems(problems)) => problems.iter().for_each(print_diagnostic),
        Err(Failure::Failed(why)) => print_error(format_args!("error: {}", printable(&why))),
        Err(Failure::Usage(problem)) => {
            print_diagnostic(&problem.unplaced());
            return 2;
        }
    }
    1
}

fn execute(command: Command, matches: &clap::ArgMatches) -> Result<(), Failure> {
    match command {
        Command::Check(arguments) => author::check(&arguments),
        Command::Build(arguments) => build::run(&arguments),
        Command::Preview(arguments) => preview::run(&arguments),
        Command::Timeline(arguments) => timeline::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
        Command::History(arguments) => history::run(&arguments),
        Command::Send(arguments) => live::send(arguments),
        Command::Run(arguments) => live::run(arguments, false),
        Command::Watch(arguments) => live::run(arguments, true),
        Command::Service(arguments) => service::run(&arguments, matches),
        Command::Test(arguments) => testing::run(&arguments),
        Command::Fmt(arguments) => author::format(&arguments),
        Command::New(arguments) => new::run(&arguments),
        Command::Lsp { .. } => Ok(crate::lsp::serve()?),
        Command::Emulate(arguments) => emulate::run(&arguments),
        Command::Decode(arguments) => decode::run(&arguments),
        Command::Ctl(arguments) => ctl::run(&arguments),
        Command::Lan(arguments) => lan::run(&arguments),
        Command::Doctor(arguments) => doctor::run(&arguments),
        Command::Ports => ports::run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "signscript", &mut script);
            print(script);
            Ok(())
        }
    }
}
