//! The flags that the commands share, and loading a program under them.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, NaiveDateTime, SubsecRound, Utc};
use serde_json::Value;

use super::{Failure, one_of, usage, verdict};
use crate::check::{Files, Options, check};
use crate::data::Account;
use crate::diagnostic::Diagnostic;
use crate::evaluate::Delivery;
use crate::host::console::print_diagnostic;
use crate::host::disk::{DataFiles, Disk, read_files};
use crate::host::machine;
use crate::host::state;
use crate::model::link::Link;
use crate::model::time::{instant_of, parse_local};
use crate::program::Program;
use crate::protocol::Protocol;
use crate::site::simulation::{Given, Simulation};
use crate::value;

/// Which devices to use, and how to reach them.
#[derive(clap::Args)]
pub(super) struct Choice {
    /// Only this device or group; may be repeated
    #[arg(long, value_name = "NAME")]
    device: Vec<String>,
    /// Use this protocol in place of the signs' own, or the counters'
    #[arg(long, value_name = "P", value_parser = one_of(Protocol::NAMES))]
    protocol: Option<Protocol>,
    /// Give a device or a group this link; may be repeated
    #[arg(long, value_name = "NAME=LINK", value_parser = named_link)]
    link: Vec<(String, Link)>,
}

#[derive(clap::Args)]
pub(super) struct Shared {
    #[command(flatten)]
    choice: Choice,
    /// Ignore all links and the stored state, and use virtual devices
    #[arg(long = "virtual")]
    pub is_virtual: bool,
    /// Start at this time in the program's zone, as in "2026-03-02 09:00"
    #[arg(long, value_name = "TIME", value_parser = parse_local)]
    at: Option<NaiveDateTime>,
    /// Give a source this value in place of its own; may be repeated
    #[arg(long, value_name = "NAME=JSON", value_parser = named_value)]
    pub set: Vec<(String, Value)>,
    /// The folder for `keep` values and the record of pages [default: .signscript/NAME beside the program]
    #[arg(long, value_name = "DIR")]
    pub state: Option<PathBuf>,
}

fn named_link(text: &str) -> Result<(String, Link), String> {
    let (name, link) = text
        .split_once('=')
        .filter(|(name, _)| !name.contains(':'))
        .ok_or("name the device too, as in entrance=tcp://127.0.0.1:5000")?;
    Ok((name.to_owned(), Link::parse(link)?))
}

/// What is not JSON is text, which spares Windows users a layer of quotes.
fn named_value(text: &str) -> Result<(String, Value), String> {
    let (name, json) = text.split_once('=').ok_or("name the source too, as in free=42")?;
    let value = crate::data::Reading::default()
        .parse(json.as_bytes())
        .map_err(|why| format!("{why}; the shell may have taken its quotes"))?;
    Ok((name.to_owned(), value))
}

pub(super) struct Loaded {
    pub program: Arc<Program>,
    pub options: Options,
    pub files: Vec<PathBuf>,
    pub digest: u64,
    /// What was found that does not stop it.
    pub warnings: Vec<Diagnostic>,
    /// How each fleet's table and each list of dates was read.
    pub accounts: Vec<(PathBuf, Account)>,
}

/// Prints the problems, and fails if any is an error.
pub(super) fn report(problems: &[Diagnostic]) -> Result<(), Failure> {
    problems.iter().for_each(print_diagnostic);
    verdict(!problems.iter().any(Diagnostic::is_error))
}

impl Choice {
    pub(super) fn options(&self) -> Options {
        Options { protocol: self.protocol, links: self.link.clone(), only: self.device.clone(), ..machine::options() }
    }

    pub(super) fn load(&self, path: &Path, options: Options) -> Result<Loaded, Failure> {
        self.link.iter().for_each(|(_, link)| super::speech::warn_of_slip(link));

        let checked = check(path, &Disk, &options);
        let Some(program) = checked.program else {
            if checked.diagnostics.iter().any(Diagnostic::is_error) {
                return Err(Failure::Problems(checked.diagnostics));
            }
            report(&checked.diagnostics)?;
            return Err(checked.misuse.into_iter().next().map_or(Failure::Reported, Failure::Usage));
        };

        Ok(Loaded {
            program: Arc::new(program),
            options,
            files: checked.files,
            digest: checked.digest,
            warnings: checked.diagnostics,
            accounts: checked.accounts,
        })
    }
}

impl Shared {
    /// With `offline`, no link will be opened.
    pub(super) fn options(&self, offline: bool) -> Options {
        Options { ignore_links: self.is_virtual, offline, ..self.choice.options() }
    }

    pub(super) fn load(&self, path: &Path, offline: bool) -> Result<Loaded, Failure> {
        self.load_with(path, self.options(offline))
    }

    pub(super) fn load_with(&self, path: &Path, options: Options) -> Result<Loaded, Failure> {
        let loaded = self.choice.load(path, options)?;
        for (name, _) in &self.set {
            loaded
                .program
                .find_source(name)
                .map_err(|problem| usage(format!("--set names an {}", problem.message), problem.help))?;
        }
        Ok(loaded)
    }

    pub(super) fn start(&self, program: &Program) -> Option<DateTime<Utc>> {
        self.at.map(|at| instant_of(at, program.zone))
    }

    /// The data of a run that opens nothing but local files: those files, and then `--set`.
    pub(super) fn given(&self, program: &Program, problems: &mut Vec<Diagnostic>) -> Vec<Given> {
        self.data(program, problems).given
    }

    /// Those of `--set`.
    pub(super) fn set_values(&self, program: &Program) -> Vec<Given> {
        let given = |(name, json): &(String, Value)| {
            Some(Given {
                source: program.source_named(name)?,
                value: value::from_json(json),
                delivery: Delivery::Fresh,
            })
        };
        self.set.iter().filter_map(given).collect()
    }

    /// What [`Self::given`] gives, with how the files were read.
    pub(super) fn data(&self, program: &Program, problems: &mut Vec<Diagnostic>) -> DataFiles {
        let set = self.set_values(program);
        let mut files = read_files(program, |source| set.iter().any(|given| given.source == source), problems);
        files.given.extend(set);
        files
    }

    /// Whether `--device` has left some out.
    pub(super) fn has_chosen(&self) -> bool {
        !self.choice.device.is_empty()
    }

    /// An older edition need not have the devices that the flags name.
    pub(super) fn load_older(&self, path: &Path, files: &dyn Files) -> Result<Arc<Program>, Vec<Diagnostic>> {
        let checked = check(path, files, &Options { only: Vec::new(), links: Vec::new(), ..self.options(true) });
        checked.program.map(Arc::new).ok_or(checked.diagnostics)
    }

    /// An older edition, and its data. A copy out of git has no data files beside it, so it gets the newer one's.
    pub(super) fn older(
        &self,
        path: &Path,
        newer: &Program,
        newer_given: &[Given],
    ) -> Result<(Arc<Program>, Vec<Given>), Failure> {
        let program = self.load_older(path, &Disk).map_err(Failure::Problems)?;
        let mut given = self.given(&program, &mut Vec::new());

        for other in newer_given {
            if let Some(source) = program.source_named(&newer.sources[other.source].name)
                && given.iter().all(|own| own.source != source)
            {
                given.push(Given { source, ..other.clone() });
            }
        }
        Ok((program, given))
    }

    /// The program on virtual devices. A state that is named gives its values, and is not changed.
    pub(super) fn simulate(&self, program: &Arc<Program>, start: DateTime<Utc>, given: &[Given]) -> Simulation {
        let memory = self.state.as_deref().and_then(state::peek).unwrap_or_default().memory;
        let keeps = program.globals.iter_enumerated().filter(|(_, global)| global.is_keep());
        let variables =
            keeps.filter_map(|(id, global)| Some((id, value::from_state(memory.keep.get(&global.name)?)))).collect();
        Simulation::resumed(program.clone(), start, memory, variables, given)
    }

    /// Loads a program and starts it on virtual devices. Any error in its files or its scripts fails the command.
    pub(super) fn rehearse(&self, path: &Path) -> Result<(Simulation, Vec<Given>), Failure> {
        let Loaded { program, mut warnings, .. } = self.load(path, true)?;
        let given = self.given(&program, &mut warnings);
        let mut simulation =
            self.simulate(&program, self.start(&program).unwrap_or_else(|| Utc::now().trunc_subsecs(0)), &given);
        warnings.append(&mut simulation.problems);
        report(&warnings).map(|()| (simulation, given))
    }
}

/// The same values, as if they had only just come.
pub(super) fn freshened(given: Vec<Given>) -> Vec<Given> {
    given.into_iter().map(|given| Given { delivery: Delivery::Aged(Duration::ZERO), ..given }).collect()
}
